//! Encodes the audio, in an ffmpeg of its own so that it never waits for video.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::Receiver;
use weir_ffmpeg::Result;
use weir_ffmpeg::feed::{Output, Pipeline, audio_encoder};
use weir_media::codec::{AudioCodec, SAMPLE_RATE};
use weir_media::flv;
use weir_wire::Span;

use crate::clock::Clock;
use crate::titles::live::feed::Feed;

/// An FLV audio tag's first byte for 16-bit PCM, plus 1 for stereo. It can only claim 44.1 kHz.
const PCM: u8 = 0x3e;
const MAX_TAG_SAMPLES: usize = 8192;

/// Interleaved samples, and when they reached the origin.
pub(super) type Raw = (Vec<i16>, Instant);

pub(super) async fn run(channels: u8, mut raw: Receiver<Raw>, feed: &Feed) -> Result<()> {
    let Pipeline { stdin: mut pipe, outputs: (opus, aac), process } = audio_encoder(channels)?;
    let (clock, newest) = (Clock::start(), AtomicI64::new(0));
    let writing = async {
        let (mut bytes, mut written) = (flv::HEADER.to_vec(), 0);
        while let Some((samples, arrived)) = raw.recv().await {
            for samples in samples.chunks(MAX_TAG_SAMPLES) {
                let body =
                    [PCM + channels - 1].into_iter().chain(samples.iter().flat_map(|sample| sample.to_le_bytes()));
                let millis = written * 1000 / u64::from(SAMPLE_RATE);
                bytes.extend(flv::tag(flv::AUDIO, millis as u32, &body.collect::<Vec<_>>()));
                written += samples.len() as u64 / u64::from(channels);
            }
            newest.store(clock.at(arrived).as_micros(), Relaxed);
            if pipe.write_all(&std::mem::take(&mut bytes)).await.is_err() {
                break;
            }
        }
        drop(pipe);
        Ok(())
    };
    let delay = || Span::micros(clock.now().as_micros() - newest.load(Relaxed));
    let (opus, aac) = (collect(opus, AudioCodec::Opus, feed, delay), collect(aac, AudioCodec::Aac, feed, delay));
    tokio::try_join!(writing, opus, aac, process.end()).map(drop)
}

async fn collect(output: Output, codec: AudioCodec, feed: &Feed, delay: impl Fn() -> Span) -> Result<()> {
    let mut reader = output.open().await?;
    if codec == AudioCodec::Aac {
        // The encoder's priming packet comes before time zero.
        reader.next().await?;
    }
    let mut number = 0;
    while let Some(packet) = reader.next().await? {
        feed.add_audio(codec, number, packet.data.into(), delay());
        number += 1;
    }
    Ok(())
}

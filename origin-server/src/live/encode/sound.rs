//! Encodes the sound, in an ffmpeg of its own so that it never waits for a picture.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Instant;

use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::Receiver;
use weir_wire::Span;

use super::Failure;
use super::plan::OPUS_BITRATE;
use super::process::{Output, Process};
use crate::clock::Clock;
use crate::live::feed::{Codec, Feed};
use crate::live::{flv, mp4};
use crate::store::SAMPLE_RATE;

/// An FLV sound tag's first byte for 16-bit PCM, plus 1 for stereo. It can only claim 44.1 kHz.
const PCM: u8 = 0x3e;
const MAX_TAG_SAMPLES: usize = 8192;

/// Interleaved samples, and when they reached the origin.
pub(super) type Raw = (Vec<i16>, Instant);

/// The samples go in FLV because ffmpeg reads bare PCM in blocks, of up to 100 ms.
pub(super) async fn run(channels: u8, mut raw: Receiver<Raw>, feed: &Feed) -> Result<(), Failure> {
    let mut ffmpeg = Process::new("ffmpeg");
    ffmpeg.args("-nostdin -filter_threads 1 -probesize 32 -analyzeduration 1 -f flv -i pipe:0");
    let steady = format!("-af asetrate={SAMPLE_RATE},asetpts=N/SR/TB");
    let opus = format!("-c:a libopus -b:a {} -vbr constrained -application lowdelay", OPUS_BITRATE.as_bps());
    let opus = ffmpeg.output(&format!("{steady} {opus} -frame_duration 20"))?;
    let aac =
        ffmpeg.output(&format!("{steady} -c:a aac -aac_coder fast -b:a {}", mp4::aac_bitrate(channels).as_bps()))?;
    let (running, mut pipe) = ffmpeg.start()?;
    let (clock, newest) = (Clock::start(), AtomicI64::new(0));
    let writing = async {
        let (mut bytes, mut written) = (flv::HEADER.to_vec(), 0);
        while let Some((samples, arrived)) = raw.recv().await {
            for samples in samples.chunks(MAX_TAG_SAMPLES) {
                let body =
                    [PCM + channels - 1].into_iter().chain(samples.iter().flat_map(|sample| sample.to_le_bytes()));
                let millis = written * 1000 / u64::from(SAMPLE_RATE);
                bytes.extend(flv::tag(flv::SOUND, millis as u32, &body.collect::<Vec<_>>()));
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
    let (opus, aac) = (collect(opus, Codec::Opus, feed, delay), collect(aac, Codec::Aac, feed, delay));
    tokio::try_join!(writing, opus, aac, running.finish(Failure::Encoder)).map(drop)
}

async fn collect(output: Output, codec: Codec, feed: &Feed, delay: impl Fn() -> Span) -> Result<(), Failure> {
    let mut reader = output.open().await?;
    if codec == Codec::Aac {
        // The encoder's priming packet comes before time zero.
        reader.next().await?;
    }
    let mut number = 0;
    while let Some(packet) = reader.next().await? {
        feed.add_sound(codec, number, packet.data.into(), delay());
        number += 1;
    }
    Ok(())
}

//! Decodes the audio, and encodes it as Opus and AAC. Its ffmpegs are its own, so that it never waits for video.

use std::time::Instant;

use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc;
use weir_ffmpeg::Result;
use weir_ffmpeg::feed::{Audio, Output, Pipeline, audio_decoder, audio_encoder};
use weir_media::codec::{AudioCodec, SAMPLE_RATE};
use weir_media::flv;
use weir_wire::Span;

use super::cadence::Samples;
use super::decode::{self, Raw};
use super::queue;
use crate::clock::span;
use crate::titles::live::feed::Feed;

/// An FLV audio tag's first byte for 16-bit PCM, plus 1 for stereo. It can only claim 44.1 kHz.
const PCM: u8 = 0x3e;
const MAX_TAG_SAMPLES: usize = 8192;
const QUEUE_BLOCKS: usize = 16;

pub(super) async fn run(audio: Audio, packets: queue::Reader, feed: &Feed) -> Result<()> {
    let (channels, progress) = (audio.channels, packets.progress.clone());
    let Pipeline { stdin: mut pipe, outputs: (opus, aac), process } = audio_encoder(channels)?;
    let (sender, mut decoded) = mpsc::channel(QUEUE_BLOCKS);
    let writing = async {
        let (mut bytes, mut written) = (flv::HEADER.to_vec(), 0);
        let (mut cadence, mut heard) = (Samples::new(channels), Instant::now());
        while let Some(raw) = decode::next(&mut decoded, &progress, &mut heard).await {
            let samples = match raw {
                Raw::Decoded(block) => {
                    let samples: Vec<_> = block.data.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect();
                    cadence.place(block.seconds, &samples)
                }
                Raw::Absent(until) => cadence.fill(until),
            };
            for samples in samples.chunks(MAX_TAG_SAMPLES) {
                let body =
                    [PCM + channels - 1].into_iter().chain(samples.iter().flat_map(|sample| sample.to_le_bytes()));
                let millis = written * 1000 / u64::from(SAMPLE_RATE);
                bytes.extend(flv::tag(flv::AUDIO, millis as u32, &body.collect::<Vec<_>>()));
                written += samples.len() as u64 / u64::from(channels);
            }
            if pipe.write_all(&std::mem::take(&mut bytes)).await.is_err() {
                break;
            }
        }
        drop(pipe);
        Ok(())
    };
    let delay = || span(progress.lock().arrived.elapsed());
    let (opus, aac) = (collect(opus, AudioCodec::Opus, feed, delay), collect(aac, AudioCodec::Aac, feed, delay));
    let decoding = decode::run(packets, || audio_decoder(audio), sender);
    tokio::try_join!(decoding, writing, opus, aac, process.end()).map(drop)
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

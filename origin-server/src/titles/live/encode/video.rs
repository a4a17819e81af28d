//! Decodes the video, and encodes some of the rungs in one ffmpeg, which gives each frame back before it takes the next.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::{self, Receiver, Sender};
use tracing_mutex::parkinglot::Mutex;
use weir_ffmpeg::feed::{Output, Pipeline, Video, video_decoder, video_encoder};
use weir_ffmpeg::{Result, nut};

use super::cadence::Frames;
use super::decode::{self, Raw};
use super::load::Load;
use super::queue::{self, Progress};
use crate::clock::span;
use crate::titles::live::feed::Feed;

/// Raw frames between two stages.
const QUEUE_FRAMES: usize = 1;

pub(super) struct Transcoder<'a> {
    pub feed: &'a Feed,
    /// With only the rungs that this one encodes, the lowest of which has this number in the feed.
    pub video: &'a Video,
    pub first_rung: u8,
    pub first_gop: u32,
}

impl Transcoder<'_> {
    /// Before each GOP but the first, `claim` tells how many of the rungs to encode it in. It ends at none.
    pub async fn run(&self, packets: queue::Reader, claim: impl Fn(u32) -> usize) -> Result<()> {
        let progress = packets.progress.clone();
        let ((decoder, decoded), (frames, raw)) = (mpsc::channel(QUEUE_FRAMES), mpsc::channel(QUEUE_FRAMES));
        let decoding = decode::run(packets, || video_decoder(self.video), decoder);
        tokio::try_join!(decoding, self.conform(decoded, &progress, frames), self.encode(raw, &progress, claim))
            .map(drop)
    }

    fn first_frame(&self) -> u64 {
        u64::from(self.first_gop) * u64::from(self.video.rate.gop_frames())
    }

    /// Gives one picture for each frame of the grid.
    async fn conform(
        &self,
        mut decoded: Receiver<nut::Packet>,
        progress: &Mutex<Progress>,
        frames: Sender<Bytes>,
    ) -> Result<()> {
        let (mut cadence, mut heard) = (Frames::new(self.video.rate.fps(), self.first_frame()), Instant::now());
        let (mut last, mut has_ended) = (None::<Bytes>, false);
        while !has_ended && !frames.is_closed() {
            let raw = decode::next(&mut decoded, progress, &mut heard).await;
            has_ended = raw.is_none();
            let (repeats, repeated, shown) = match raw.unwrap_or_else(|| Raw::Absent(progress.lock().absent_until)) {
                Raw::Decoded(frame) => {
                    let ((repeats, is_shown), pixels) = (cadence.place(frame.seconds), Bytes::from(frame.data));
                    let before = last.replace(pixels.clone()).unwrap_or_else(|| pixels.clone());
                    (repeats, before, is_shown.then_some(pixels))
                }
                Raw::Absent(until) => match &last {
                    Some(last) => (cadence.fill(until), last.clone(), None),
                    None => continue,
                },
            };
            for pixels in std::iter::repeat_n(repeated, repeats as usize).chain(shown) {
                if frames.send(pixels).await.is_err() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// For another number of rungs, ffmpeg is started again between two GOPs.
    async fn encode(
        &self,
        mut raw: Receiver<Bytes>,
        progress: &Mutex<Progress>,
        claim: impl Fn(u32) -> usize,
    ) -> Result<()> {
        let (mut count, mut number) = (self.video.rungs.len(), self.first_frame());
        let gop_frames = u64::from(self.video.rate.gop_frames());
        while count > 0 {
            let Pipeline { stdin: mut pipe, outputs, process } = video_encoder(self.video, &self.video.rungs[..count])?;
            let reading = Box::pin(self.collect(outputs, number, progress));
            let writing = async {
                let mut next_count = count;
                while next_count == count {
                    let Some(pixels) = raw.recv().await else { break };
                    if pipe.write_all(&pixels).await.is_err() {
                        break;
                    }
                    number += 1;
                    if number.is_multiple_of(gop_frames) {
                        next_count = claim((number / gop_frames) as u32);
                    }
                }
                drop(pipe);
                Ok(if next_count == count { 0 } else { next_count })
            };
            count = tokio::try_join!(writing, reading, process.end())?.0;
        }
        Ok(())
    }

    async fn collect(&self, outputs: Vec<Output>, first: u64, progress: &Mutex<Progress>) -> Result<()> {
        let (fps, mut readers) = (self.video.rate.fps(), Vec::new());
        for output in outputs {
            readers.push(output.open().await?);
        }
        // The deinterlacer holds a frame back.
        let held = Duration::from_secs_f64(f64::from(u8::from(self.video.interlaced)) / fps);
        let (began, mut load) = (Instant::now(), Load::new(fps));
        for number in first.. {
            let mut renditions = Vec::new();
            for reader in &mut readers {
                let Some(packet) = reader.next().await? else { return Ok(()) };
                renditions.push(packet.data.into());
            }
            let Progress { queued, arrived, .. } = *progress.lock();
            self.feed.add_video(number, (self.first_rung..).zip(renditions), span(held + arrived.elapsed()));
            if load.is_overloaded(began.elapsed().as_secs_f64(), number as f64 / fps, queued) {
                self.feed.shed();
            }
        }
        Ok(())
    }
}

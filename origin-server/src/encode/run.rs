//! Encodes some renditions, or the tracks of one sound, from any fragment on. ffmpeg works only as far as its output
//! is taken, so a run is paused by not asking for more, and ended by dropping it.

use std::io;
use std::time::Duration;

use weir_wire::Span;

use super::packets::Packets;
use super::source::Seeking;
use super::tool::{Priority, Running, Tool};
use super::{filters, outputs, seek};
use crate::store::{Fragment, Layout, Plan, SAMPLE_RATE, SourceFile, TrackId, write_fragment, write_header};
use crate::{Error, Result};

/// Sound is encoded from this many seconds early, and those packets are dropped. By then the encoder is in much the
/// same state as one that has run from the start, so a decoder passes from the one to the other without a click.
const SOUND_RUN_UP: u32 = 1;

pub(crate) struct Run {
    /// The last of them writes `packets`.
    tools: Vec<Running>,
    packets: Packets,
    layouts: Vec<Layout>,
    /// The fragment that comes next, and the first that is wanted.
    next: u32,
    first: u32,
    limit: Duration,
    /// What is added to the limit for the first fragment, where all before it must be decoded.
    approach: Duration,
}

impl Run {
    /// `tracks` are in the plan's order.
    pub async fn start(
        file: &SourceFile,
        plan: &Plan,
        tracks: &[TrackId],
        first: u32,
        priority: Priority,
    ) -> Result<Self> {
        let layouts: Vec<Layout> = tracks.iter().filter_map(|&id| plan.layout(id)).cloned().collect();
        let (source, main) = (&plan.media, layouts.first().ok_or(Error::Missing)?);
        let (mut tools, mut next) = (Vec::new(), first);
        let mut encoder = if let Some(picture) = source.picture.as_ref().filter(|_| main.is_picture()) {
            let chosen = plan.rungs.iter().zip(&plan.tracks).filter(|(_, layout)| tracks.contains(&layout.id));
            let rungs: Vec<_> = chosen.map(|(rung, _)| *rung).collect();
            let (top, frames) = (rungs.last().ok_or(Error::Missing)?, main.frames_before(first)..main.frames);
            let graph = filters::picture(picture, source.origin(), frames, top) + &filters::renditions(&rungs);
            let mut ffmpeg = seek::picture(file, source, picture, main.time_before(first), priority).await;
            ffmpeg.args("-filter_complex").args(&graph).args(&outputs::renditions(&rungs, main));
            ffmpeg
        } else {
            let number = if let TrackId::Opus(number) = main.id { number } else { 0 };
            let sound = source.sounds.get(usize::from(number)).ok_or(Error::Missing)?;
            next = first.saturating_sub(SOUND_RUN_UP);
            // What must be decoded from the start is also counted from there, which is exact across its jumps.
            let start = if let Seeking::FromStart(_) = source.seeking { 0 } else { next };
            let mut decoder = seek::sound(file, source, Span::secs(start.into()), priority);
            decoder.args("-filter_complex").args(&filters::decoded_sound(sound, source.origin(), start));
            let (decoder, decoded) = decoder.args("-map [out] -c:a pcm_f32le -f nut pipe:1").start()?;
            tools.push(decoder);
            // Each track starts with the first of its packets in the run-up.
            let first_sample = |layout: &Layout| u64::from(layout.frames_before(next)) * u64::from(layout.frame_ticks);
            let second = u64::from(start) * u64::from(SAMPLE_RATE);
            let firsts: Vec<_> = layouts.iter().map(|layout| first_sample(layout).saturating_sub(second)).collect();
            let mut ffmpeg = Tool::ffmpeg_after(decoded, priority)?;
            ffmpeg.args("-filter_complex").args(&filters::steady_sound(sound, &firsts)).args(&outputs::sound(&layouts));
            ffmpeg
        };
        let (encoder, output) = encoder.start()?;
        tools.push(encoder);
        let passed = if let Seeking::FromStart(_) = source.seeking { first } else { 0 };
        let (limit, approach) = (priority.time_limit(), Duration::from_secs(passed.into()));
        Ok(Self { tools, packets: Packets::new(output, layouts.len()), layouts, next, first, limit, approach })
    }

    /// The next fragment of each track that has one.
    pub async fn next(&mut self) -> Result<Vec<Option<Fragment>>> {
        let limit = self.limit + std::mem::take(&mut self.approach);
        let next = async {
            loop {
                match self.cut().await {
                    Ok(_) if self.next <= self.first => {}
                    Ok(fragments) => return Ok(fragments),
                    Err(cause) => return Err(self.explain(cause).await),
                }
            }
        };
        tokio::time::timeout(limit, next).await.unwrap_or(Err(Error::TooSlow(limit.as_secs())))
    }

    /// Each track's `ftyp` and `moov`, once a fragment has come.
    pub fn headers(&self) -> Result<Vec<Vec<u8>>> {
        let header = |(place, layout)| write_header(layout, &self.packets.header, place);
        self.layouts
            .iter()
            .enumerate()
            .map(header)
            .map(|made| made.map_err(|cause| Error::Encode(cause.to_string())))
            .collect()
    }

    async fn cut(&mut self) -> io::Result<Vec<Option<Fragment>>> {
        let mut fragments = Vec::new();
        for (place, layout) in self.layouts.iter().enumerate() {
            let packets = self.packets.take(place, layout.frames_in(self.next) as usize).await?;
            let write = || write_fragment(layout, layout.frames_before(self.next), &packets).map_err(io::Error::other);
            fragments.push((!packets.is_empty()).then(write).transpose()?);
        }
        self.next += 1;
        Ok(fragments)
    }

    /// Where the output has ended early, a tool may say why.
    async fn explain(&mut self, cause: io::Error) -> Error {
        if cause.kind() != io::ErrorKind::UnexpectedEof {
            return Error::Encode(cause.to_string());
        }
        let mut error = Error::Encode(format!("nothing could be decoded near second {}", self.next));
        // The encoder fails in turn if the decoder does, and the decoder if the encoder has closed its input.
        while let Some(tool) = self.tools.pop() {
            match tool.end(Error::Encode).await {
                Err(Error::Encode(complaint)) if complaint == "Broken pipe" => {}
                ended => error = ended.err().unwrap_or(error),
            }
        }
        error
    }
}

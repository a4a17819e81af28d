//! Encodes some renditions, or one audio stream's tracks, from any fragment on. ffmpeg works only as far as its output
//! is taken, so a run is paused by not asking for more, and ended by dropping it.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tokio::process::ChildStdout;
use weir_media::codec::SAMPLE_RATE;
use weir_media::h264::level;
use weir_media::mp4::{Fragment, track_header};
use weir_media::thinnable::check_gop;
use weir_media::{Layout, Plan, Rung, SLOW_FPS, Seeking, TrackId};
use weir_wire::Span;

use super::packets::{FRAGMENTED_MP4, Packets};
use super::{hardware, hardware_encoder, own_times, seek};
use crate::encoders::{self, Footage, Hardware, Tuning};
use crate::tool::{Priority, Running, Tool};
use crate::{Error, Result, filters};

/// Audio is encoded from this many seconds early, and those packets are dropped. By then the encoder is in much the
/// same state as one that has run from the start, so a decoder passes from the one to the other without a click.
const AUDIO_PRE_ROLL: u32 = 1;
/// Smaller rungs cost x264 little, and a viewer's first frame should not wait for a GPU to start.
const MIN_HARDWARE_HEIGHT: u16 = 361;

#[derive(Clone, Copy)]
pub struct Settings {
    pub priority: Priority,
    pub footage: Footage,
    /// Whether the quick ladder may use a hardware encoder.
    pub hardware: bool,
}

pub struct Run {
    /// The last of them writes `packets`.
    tools: Vec<Running>,
    packets: Packets<ChildStdout>,
    layouts: Vec<Layout>,
    /// The hardware encoder, and the index and H.264 level of each track that it makes.
    hardware: Option<(Hardware, Vec<(usize, u8)>)>,
    /// The fragment that comes next, and the first that is wanted.
    next: u32,
    first: u32,
    limit: Duration,
    /// What is added to the limit for the first fragment, where all before it must be decoded.
    seek_time: Duration,
}

impl Run {
    /// `tracks` are of one ladder or one audio stream, in the plan's order.
    pub async fn start(file: &Path, plan: &Plan, tracks: &[TrackId], first: u32, settings: Settings) -> Result<Self> {
        let layouts: Vec<Layout> = tracks.iter().filter_map(|&id| plan.layout(id)).cloned().collect();
        let unplanned = || Error::Encode("it has no such track".into());
        let (source, main, priority) = (&plan.media, layouts.first().ok_or_else(unplanned)?, settings.priority);
        let (mut tools, mut next, mut hardware) = (Vec::new(), first, None);
        let mut encoder = if let Some(video) = source.video.as_ref().filter(|_| main.is_video()) {
            let numbers: Vec<_> = layouts.iter().filter_map(|layout| layout.id.rung()).map(usize::from).collect();
            let rungs: Vec<_> = numbers.iter().map(|&number| plan.rungs[number]).collect();
            let top = rungs.last().ok_or_else(unplanned)?;
            let (frames, timing) = if main.id.ladder().is_some() {
                let frames = filters::timed_video(video, source.origin(), &own_times::filters(main, first), top);
                (frames, own_times::output_options(main.rate))
            } else {
                let frames = filters::video(video, source.origin(), main.frames_before(first)..main.frames, top);
                (frames, format!("-fps_mode cfr -r {}/{}", main.rate.frames, main.rate.seconds))
            };
            let may_accelerate = settings.hardware && main.id.ladder().is_none() && main.rate.fps() >= SLOW_FPS;
            let is_large = |rung: &Rung| rung.short_side() >= MIN_HARDWARE_HEIGHT;
            let chosen = if may_accelerate && is_large(top) { hardware_encoder().await } else { None };
            let hardware_for = |rung: &Rung| chosen.filter(|_| is_large(rung));
            let upload = |rung: &Rung| hardware_for(rung).map_or("", Hardware::upload);
            let graph = frames + &filters::renditions(&rungs, upload);
            let mut ffmpeg = seek::video(file, source, video, main.time_before(first), priority).await;
            ffmpeg.args(chosen.map_or("", Hardware::device)).args("-filter_complex").args(&graph);
            for (index, rung) in rungs.iter().enumerate() {
                let above = plan.rungs.len() - 1 - numbers[index];
                let encoder = match (main.id.ladder(), hardware_for(rung)) {
                    (Some(codec), _) => encoders::efficient(index, codec, (rung, above), main.rate, settings.footage),
                    (None, Some(chosen)) => {
                        let (_, made) = hardware.get_or_insert((chosen, Vec::new()));
                        made.push((index, level(rung.width, rung.height, main.rate.fps())));
                        chosen.h264(index, rung, main.rate)
                    }
                    (None, None) => encoders::h264(index, rung, main.rate, Tuning::File),
                };
                ffmpeg.args(&format!("-map [out{index}] {encoder}"));
            }
            ffmpeg.args(&format!("{timing} {FRAGMENTED_MP4}+frag_keyframe pipe:1"));
            ffmpeg
        } else {
            let number = main.id.audio().ok_or_else(unplanned)?.0;
            let audio = source.audio.get(usize::from(number)).ok_or_else(unplanned)?;
            next = first.saturating_sub(AUDIO_PRE_ROLL);
            // What must be decoded from the start is also counted from there, which is exact across its jumps.
            let start = if let Seeking::FromStart(_) = source.seeking { 0 } else { next };
            let mut decoder = seek::audio(file, source, Span::secs(start.into()), priority);
            decoder.args("-filter_complex").args(&filters::decoded_audio(
                audio,
                source.revision,
                source.origin(),
                start,
            ));
            let mut decoder = decoder.args("-map [out] -c:a pcm_f32le -f nut pipe:1").start()?;
            let decoded: Stdio = decoder.stdout().try_into()?;
            tools.push(decoder);
            // Each track starts with the first of its packets in the pre-roll.
            let first_sample =
                |layout: &Layout| u64::from(layout.frames_before(next)) * u64::from(layout.mp4.frame_ticks);
            let second = u64::from(start) * u64::from(SAMPLE_RATE);
            let firsts: Vec<_> = layouts.iter().map(|layout| first_sample(layout).saturating_sub(second)).collect();
            let mut ffmpeg = Tool::ffmpeg("-copyts -probesize 32 -f nut -i pipe:0", priority);
            ffmpeg.command.stdin(decoded);
            ffmpeg.args("-filter_complex").args(&filters::steady_audio(audio, &firsts));
            for (index, layout) in layouts.iter().enumerate() {
                let (_, codec) = layout.id.audio().ok_or_else(unplanned)?;
                let encoder = encoders::audio(index, codec, layout.bitrate, Tuning::File);
                ffmpeg.args(&format!("-map [out{index}] {encoder}"));
            }
            ffmpeg.args(&format!("{FRAGMENTED_MP4} -frag_duration 500000 pipe:1"));
            ffmpeg
        };
        let mut encoder = encoder.start()?;
        let packets = Packets::new(encoder.stdout(), layouts.len());
        tools.push(encoder);
        let passed = if let Seeking::FromStart(_) = source.seeking { first } else { 0 };
        let (limit, seek_time) = (priority.time_limit(), Duration::from_secs(passed.into()));
        Ok(Self { tools, packets, layouts, hardware, next, first, limit, seek_time })
    }

    /// The next fragment of each track that has one.
    pub async fn next(&mut self) -> Result<Vec<Option<Fragment>>> {
        let limit = self.limit + std::mem::take(&mut self.seek_time);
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

    /// Whether a hardware encoder may have caused `error`. If so it is rested, and a new run does without it.
    pub fn blame_hardware(&self, error: &Error) -> bool {
        self.hardware.as_ref().inspect(|(chosen, _)| hardware::rest(*chosen, error)).is_some()
    }

    /// Each track's `ftyp` and `moov`, once a fragment has come.
    pub fn headers(&self) -> Result<Vec<Vec<u8>>> {
        let headers = self.layouts.iter().enumerate();
        let headers = headers.map(|(index, layout)| track_header(&layout.mp4, &self.packets.header, index));
        headers.collect::<std::result::Result<_, _>>().map_err(|cause| Error::Encode(cause.to_string()))
    }

    async fn cut(&mut self) -> io::Result<Vec<Option<Fragment>>> {
        let mut fragments = Vec::new();
        for (index, layout) in self.layouts.iter().enumerate() {
            let packets = if layout.id.ladder().is_some() && self.next < layout.fragment_count() {
                let end = own_times::ticks_before(layout.rate, self.next + 1 - self.first);
                let mut packets = self.packets.take_before(index, end).await?;
                own_times::retime(&mut packets, layout);
                packets
            } else {
                self.packets.take(index, layout.frames_in(self.next) as usize).await?
            };
            let mut by_hardware = self.hardware.iter().flat_map(|(_, made)| made);
            if let Some(&(_, level)) = by_hardware.find(|made| made.0 == index) {
                check_gop(&packets, level).map_err(io::Error::other)?;
            }
            let write = || layout.write_fragment(layout.frames_before(self.next), &packets).map_err(io::Error::other);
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
            match tool.end().await {
                Err(Error::Encode(complaint)) if complaint == "Broken pipe" => {}
                ended => error = ended.err().unwrap_or(error),
            }
        }
        error
    }
}

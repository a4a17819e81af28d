//! Chooses a hardware encoder for the quick ladder by a trial, and rests it after a failure.

use std::process::Stdio;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::io::AsyncWriteExt;
use tokio::sync::OnceCell;
use tracing_mutex::parkinglot::Mutex;
use weir_media::h264::level;
use weir_media::thinnable::check_gop;
use weir_media::{ExactRate, Rung};
use weir_wire::Bitrate;

use super::packets::{FRAGMENTED_MP4, Packets};
use crate::encoders::{self, Hardware};
use crate::tool::{Priority, Tool, has_encoder};
use crate::{Error, Result};

/// The noise makes the encoder's rate control work.
const TRIAL_VIDEO: &str = "-f lavfi -i testsrc2=s=854x480:r=30:d=2,noise=alls=8:allf=t";
const TRIAL_RUNG: Rung = Rung { width: 854, height: 480, bitrate: Bitrate::kbps(1200) };
const TRIAL_RATE: ExactRate = ExactRate { frames: 30, seconds: 1 };
const TRIAL_GOPS: usize = 2;
const TRIAL_LIMIT: Duration = Duration::from_secs(20);
/// Of the worst frame, in dB. x264 gives over 30, and a blank or garbled frame under 15.
const MIN_PSNR: f64 = 24.0;
/// How long x264 serves after a failure. A GPU may only have been short of memory or sessions.
const REST: Duration = Duration::from_secs(600);

static CHOSEN: OnceCell<Option<Hardware>> = OnceCell::const_new();
static FAILED: Mutex<Option<Instant>> = Mutex::new(None);

/// The first encoder that passes its trial, unless that one is resting.
pub async fn hardware_encoder() -> Option<Hardware> {
    let choose = || async {
        let trials = join_all(Hardware::ALL.map(trial)).await;
        let passed = Hardware::ALL.into_iter().zip(trials).find_map(|(hardware, trial)| {
            trial.inspect_err(|error| tracing::debug!("{} fails its trial: {error}", hardware.name())).ok()?;
            Some(hardware)
        });
        passed.inspect(|hardware| tracing::info!("encoding with {}", hardware.name()))
    };
    let chosen = *CHOSEN.get_or_init(choose).await;
    chosen.filter(|_| FAILED.lock().is_none_or(|failed| failed.elapsed() >= REST))
}

pub(super) fn rest(hardware: Hardware, error: &Error) {
    if FAILED.lock().replace(Instant::now()).is_none_or(|before| before.elapsed() >= REST) {
        let (name, minutes) = (hardware.name(), REST.as_secs() / 60);
        tracing::warn!("{name} has failed ({error}), so x264 serves for {minutes} minutes; --no-hardware keeps it off");
    }
}

async fn trial(hardware: Hardware) -> Result<()> {
    let require = |holds: bool, fault: &str| holds.then_some(()).ok_or_else(|| Error::Encode(fault.into()));
    require(has_encoder(hardware.name()).await?, "ffmpeg is built without it")?;
    let mut ffmpeg = Tool::ffmpeg(&format!("{} {TRIAL_VIDEO}", hardware.device()), Priority::Foreground);
    ffmpeg.limit = TRIAL_LIMIT;
    ffmpeg.args(&format!("-vf format=yuv420p{}", hardware.upload())).args(&hardware.h264(0, &TRIAL_RUNG, TRIAL_RATE));
    let encoded = ffmpeg.args(&format!("{FRAGMENTED_MP4}+frag_keyframe pipe:1")).start()?.output().await?;
    let mut packets = Packets::new(&encoded[..], 1);
    for _ in 0..TRIAL_GOPS {
        let gop = packets.take(0, TRIAL_RATE.gop_frames() as usize).await?;
        let level = level(TRIAL_RUNG.width, TRIAL_RUNG.height, TRIAL_RATE.fps());
        let disposable = check_gop(&gop, level).map_err(|fault| Error::Encode(fault.into()))?;
        require(disposable * 3 >= gop.len(), "too few of its frames can be left out")?;
        let bytes: usize = gop.iter().map(|packet| packet.data.len()).sum();
        require(bytes <= encoders::max_gop_bytes(&TRIAL_RUNG, TRIAL_RATE), "it exceeds its bitrate")?;
    }
    require(lowest_psnr(&encoded).await?.is_some_and(|psnr| psnr >= MIN_PSNR), "its picture is wrong")
}

async fn lowest_psnr(encoded: &[u8]) -> Result<Option<f64>> {
    let compare = "[0:v]settb=1,setpts=N[made];[1:v]settb=1,setpts=N[given];[made][given]psnr=stats_file=-";
    let options = format!("-f mp4 -i pipe:0 {TRIAL_VIDEO} -lavfi {compare} -f null -");
    let mut ffmpeg = Tool::ffmpeg(&options, Priority::Foreground);
    ffmpeg.limit = TRIAL_LIMIT;
    ffmpeg.command.stdin(Stdio::piped());
    let (mut ffmpeg, mut scores) = (ffmpeg.start()?, Vec::new());
    let mut input = ffmpeg.stdin();
    let score = |line: &str| line.split(' ').find_map(|field| field.strip_prefix("psnr_avg:")?.parse::<f64>().ok());
    let (_, ended) =
        tokio::join!(async move { input.write_all(encoded).await }, ffmpeg.lines(|line| scores.extend(score(line))));
    ended.map(|()| scores.into_iter().reduce(f64::min))
}

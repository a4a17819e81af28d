//! Decodes a feed to pictures of one size and sound of one layout, with the publisher's timestamps.

use tokio::sync::mpsc::Sender;

use super::input::Arrival;
use super::load::Load;
use super::nut::Packet;
use super::plan::{Picture, Plan};
use super::process::{Output, Process};
use super::{Failure, Input};
use crate::store::SAMPLE_RATE;

/// A muxer would shift its own stream alone to avoid a negative time, and so break the sync.
const KEEP_TIMES: &str = "-output_ts_offset 1000";

pub(super) async fn run(
    mut input: Input,
    plan: &Plan,
    (pictures, sounds): (Sender<Packet>, Sender<Packet>),
    arrival: &Arrival,
    load: &Load,
) -> Result<(), Failure> {
    let mut ffmpeg = Process::new("ffmpeg");
    // Each frame thread, in a decoder or in the encoder of raw video, would hold a frame back.
    ffmpeg.args("-nostdin -max_error_rate 1 -filter_threads 1 -thread_type slice -fpsprobesize 0");
    input.give_to(&mut ffmpeg, plan.study);
    let picture = plan.picture.as_ref().map(|picture| {
        let encoder = "-fps_mode passthrough -enc_time_base 1:90000 -c:v rawvideo -threads 1";
        ffmpeg.output(&format!("-map 0:V:0 -vf {} {encoder} {KEEP_TIMES}", filters(picture)))
    });
    let sound = plan.channels.map(|channels| {
        let encoder = format!("-ac {channels} -ar {SAMPLE_RATE} -rematrix_maxval 1 -c:a pcm_s16le");
        ffmpeg.output(&format!("-map 0:a:0 {encoder} {KEEP_TIMES}"))
    });
    let (picture, sound) = (picture.transpose()?, sound.transpose()?);
    let (running, pipe) = ffmpeg.start()?;
    let blame = input.blame();
    let decoding =
        async { tokio::try_join!(forward(picture, pictures), forward(sound, sounds), running.finish(blame)) };
    let pouring = async {
        input.pour(pipe, arrival, load).await;
        std::future::pending().await
    };
    tokio::select! {
        outcome = decoding => outcome.map(drop),
        never = pouring => never,
    }
}

/// A picture that changes its shape gets black bars.
fn filters(picture: &Picture) -> String {
    let (width, height) = picture.size();
    format!(
        "{deinterlace}scale=w='clip(2*round({height}*dar/2),2,{width})':h='clip(2*round({width}/dar/2),2,{height})':\
         in_color_matrix={matrix}:out_color_matrix=bt709:out_range=tv,format=yuv420p,pad={width}:{height}:-1:-1,setsar=1",
        deinterlace = if picture.interlaced { "bwdif=mode=send_frame," } else { "" },
        matrix = picture.matrix,
    )
}

async fn forward(output: Option<Output>, packets: Sender<Packet>) -> Result<(), Failure> {
    let Some(output) = output else { return Ok(()) };
    let mut reader = output.open().await?;
    while let Some(packet) = reader.next().await? {
        if packets.send(packet).await.is_err() {
            break;
        }
    }
    Ok(())
}

//! Sources whose every frame and second can be told apart, and ways to read them back.

use std::path::Path;

use crate::fixture::tool;

const CELLS: usize = 12;
pub const SAMPLE_RATE: usize = 48_000;

/// ffmpeg's input for a picture whose cells spell each frame's number.
pub fn numbered(rate: &str, seconds: f64) -> String {
    format!(
        "-f lavfi -i color=s={CELLS}x2:r={rate}:d={seconds},format=gray,geq=lum='255*mod(floor(N/pow(2,X)),2)',\
         scale=96:64:flags=neighbor,setsar=1,format=yuv420p"
    )
}

/// ffmpeg's input for a tone that is loud from 0.5 s to 0.6 s of each second.
pub fn beeping(rate: u32, seconds: f64) -> String {
    format!("-f lavfi -i aevalsrc='if(between(mod(t,1),0.5,0.6),0.8,0.3)*sin(2*PI*997*t)':s={rate}:d={seconds}")
}

/// The number on each frame.
pub fn numbers(file: &Path) -> Vec<u32> {
    let cells = format!(
        "-i {} -vf scale={CELLS}:1:flags=area,setpts=N/TB -fps_mode passthrough -pix_fmt gray -f rawvideo",
        file.display()
    );
    let number = |cells: &[u8]| cells.iter().rev().fold(0, |number, &cell| number * 2 + u32::from(cell > 128));
    tool("ffmpeg", &cells, "-").chunks(CELLS).map(number).collect()
}

/// The sound from time zero, in mono.
pub fn samples(file: &Path) -> Vec<f32> {
    let bytes = tool("ffmpeg", &format!("-i {} -af pan=mono|c0=c0 -f f32le", file.display()), "-");
    bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect()
}

/// When each beep starts, in seconds.
fn beeps(samples: &[f32]) -> Vec<f64> {
    let threshold = 0.55 * samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    let loud: Vec<usize> = (0..samples.len()).filter(|&at| samples[at].abs() > threshold).collect();
    let later = loud.windows(2).filter(|pair| pair[1] - pair[0] > SAMPLE_RATE / 10).map(|pair| &pair[1]);
    loud.first().into_iter().chain(later).map(|&at| at as f64 / SAMPLE_RATE as f64).collect()
}

/// Asserts that there are `count` beeps, a second apart from `first` on, each within 45 ms.
#[track_caller]
pub fn assert_beeps(samples: &[f32], first: f64, count: usize) {
    let heard = beeps(samples);
    let is_on_time = |(&time, number): (&f64, u32)| (time - first - f64::from(number)).abs() < 0.045;
    assert!(heard.len() == count && heard.iter().zip(0..).all(is_on_time), "{heard:?}");
}

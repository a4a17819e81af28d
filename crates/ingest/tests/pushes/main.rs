//! Pushes by real encoders, to a host that only collects them.

mod rtmp;
mod srt;
mod takeover;

use std::collections::HashSet;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::process::{Child, Command};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tracing_mutex::parkinglot::Mutex;
use weir_ingest::{Claim, Host, Pushes, Refusal, Stream};
use weir_media::packet::{Codec, Packet};

const KEY: &str = "s3cret";
const PATIENCE: Duration = Duration::from_secs(30);
const VIDEO: &str = "-f lavfi -i testsrc2=s=64x48:r=25:d=0.6";
const AUDIO: &str = "-f lavfi -i sine=r=48000:d=0.6";
const X264: &str = "-c:v libx264 -g 10 -bf 2";

struct Collector {
    names: Mutex<HashSet<String>>,
    publishings: mpsc::UnboundedSender<Publishing>,
}

/// It lasts until this is dropped.
struct Publishing {
    stream: Stream,
    _end: oneshot::Sender<()>,
}

struct Name(Arc<Collector>, String);

#[async_trait]
impl Host for Collector {
    async fn claim(self: Arc<Self>, name: &str) -> Result<Box<dyn Claim>, Refusal> {
        let is_free = self.names.lock().insert(name.into());
        if is_free { Ok(Box::new(Name(self, name.into()))) } else { Err(Refusal::Taken) }
    }
}

#[async_trait]
impl Claim for Name {
    fn name(&self) -> &str {
        &self.1
    }

    async fn publish(&self, stream: Stream) -> Result<(), String> {
        let (_end, ended) = oneshot::channel();
        let _ = self.0.publishings.send(Publishing { stream, _end });
        let _ = ended.await;
        Ok(())
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        self.0.names.lock().remove(&self.1);
    }
}

struct Origin {
    pushes: Arc<Pushes>,
    publishings: mpsc::UnboundedReceiver<Publishing>,
}

impl Origin {
    fn new() -> Self {
        let (sender, publishings) = mpsc::unbounded_channel();
        let host = Arc::new(Collector { names: Mutex::default(), publishings: sender });
        Self { pushes: Pushes::new(host, KEY, Default::default()), publishings }
    }

    async fn rtmp(&self) -> std::net::SocketAddr {
        weir_ingest::rtmp::listen(([127, 0, 0, 1], 0).into(), None, self.pushes.clone()).await.unwrap()
    }

    async fn srt(&self, passphrase: Option<&str>) -> std::net::SocketAddr {
        let (address, passphrase) = (([127, 0, 0, 1], 0).into(), passphrase.map(Into::into));
        weir_ingest::srt::listen(address, passphrase, self.pushes.clone()).await.unwrap()
    }

    async fn next(&mut self) -> Publishing {
        timeout(PATIENCE, self.publishings.recv()).await.expect("nothing was published").unwrap()
    }
}

impl Publishing {
    async fn packet(&mut self) -> Option<Packet> {
        let Stream::Packets { packets, .. } = &mut self.stream else { panic!("these are not packets") };
        timeout(PATIENCE, packets.recv()).await.unwrap().map(|arrival| arrival.packet)
    }

    /// All its video, and all its audio.
    async fn tracks(mut self) -> (Vec<Packet>, Vec<Packet>) {
        let mut packets = Vec::new();
        while let Some(packet) = self.packet().await {
            packets.push(packet);
        }
        packets.into_iter().partition(|packet| packet.codec.is_video())
    }

    async fn bytes(mut self) -> Vec<u8> {
        let Stream::Pushed { chunks, .. } = &mut self.stream else { panic!("these are not bytes") };
        let mut bytes = Vec::new();
        while let Some(chunk) = timeout(PATIENCE, chunks.recv()).await.unwrap() {
            bytes.extend(chunk.bytes);
        }
        bytes
    }
}

fn start(program: &str, arguments: &str) -> Child {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.kill_on_drop(true).spawn().unwrap()
}

fn ffmpeg(arguments: &str) -> Child {
    start("ffmpeg", &format!("-nostdin -v warning {arguments}"))
}

/// Its output, or else its complaint.
async fn outcome(child: Child) -> Result<Vec<u8>, String> {
    let output = timeout(PATIENCE, child.wait_with_output()).await.unwrap().unwrap();
    if output.status.success() { Ok(output.stdout) } else { Err(String::from_utf8_lossy(&output.stderr).into()) }
}

/// Asserts that `packets` are those that ffmpeg encodes from `arguments`, by their times from the first and their
/// flags, and by their sizes if `are_unchanged`.
async fn assert_as_encoded(packets: &[Packet], arguments: &str, are_unchanged: bool) {
    let list = String::from_utf8(outcome(ffmpeg(&format!("{arguments} -f framecrc -"))).await.unwrap()).unwrap();
    let (ticks, per_second) = list.split("#tb 0: ").nth(1).unwrap().lines().next().unwrap().split_once('/').unwrap();
    let number = |text: &str| text.trim().parse::<f64>().unwrap();
    let rows: Vec<Vec<_>> =
        list.lines().filter(|line| !line.starts_with('#')).map(|l| l.split(',').collect()).collect();
    assert_eq!(packets.len(), rows.len(), "{arguments}");
    for (packet, row) in packets.iter().zip(&rows) {
        let time = (number(row[2]) - number(rows[0][2])) * number(ticks) / number(per_second);
        assert!(((packet.time - packets[0].time).as_secs() - time).abs() < 0.0015, "{arguments}: {row:?} {packet:?}");
        assert_eq!(
            packet.is_key,
            !row.iter().any(|field| field.starts_with(" F=") && field.ends_with('0')),
            "{arguments}: {row:?}"
        );
        assert!(!are_unchanged || packet.data.len() as f64 == number(row[4]), "{arguments}: {row:?} {packet:?}");
    }
}

/// Asserts that the frames from the last keyframe on decode by themselves.
async fn assert_decodable(video: &[Packet], format: &str) {
    use tokio::io::AsyncWriteExt;
    let tail = &video[video.iter().rposition(|packet| packet.is_key).unwrap()..];
    let mut decoder = ffmpeg(&format!("-xerror -f {format} -i - -vsync 0 -s 2x2 -pix_fmt gray -f rawvideo -"));
    let bytes: Vec<_> = tail.iter().flat_map(|packet| packet.data.clone()).collect();
    decoder.stdin.take().unwrap().write_all(&bytes).await.unwrap();
    let shown = tail.iter().filter(|packet| packet.time >= tail[0].time).count();
    assert_eq!(outcome(decoder).await.unwrap().len(), 4 * shown);
}

/// The codec's name, and for audio its rate.
fn describe(codec: &Codec) -> String {
    match codec {
        Codec::OtherVideo { name, .. } => name.escape_ascii().to_string(),
        Codec::OtherAudio { name, sample_rate, .. } => format!("{:x} {sample_rate}", u32::from_le_bytes(*name)),
        Codec::Aac(config) => format!("Aac {:x}", config.slice(..2)),
        other => format!("{other:?}"),
    }
}

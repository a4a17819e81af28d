use std::process::Command;
use std::sync::LazyLock;

use futures_util::FutureExt;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

const OPUS: &str = "-f lavfi -i sine=d=0.3 -c:a libopus";
static SAMPLE: LazyLock<Vec<u8>> = LazyLock::new(|| ffmpeg(&format!("{OPUS} {MUXER}")));

fn ffmpeg(arguments: &str) -> Vec<u8> {
    Command::new("ffmpeg").args(["-v", "error"]).args(arguments.split(' ')).arg("-").output().unwrap().stdout
}

fn read_all(bytes: &[u8]) -> io::Result<Vec<Packet>> {
    let mut reader = Reader::new(bytes);
    std::iter::from_fn(|| reader.next().now_or_never().unwrap().transpose()).collect()
}

#[test]
fn packets_are_what_ffmpeg_wrote_whatever_their_size_and_side_data() {
    let h264 = "-f lavfi -i testsrc2=s=64x48:d=1 -c:v libx264 -tune zerolatency -x264-params repeat-headers=1";
    for source in [OPUS, h264, "-f lavfi -i testsrc2=s=320x240:d=0.2 -c:v rawvideo"] {
        let packets = read_all(&ffmpeg(&format!("{source} {MUXER}"))).unwrap();
        let read: Vec<u8> = packets.into_iter().flat_map(|packet| packet.data).collect();
        let bare = ffmpeg(&format!("{source} -map 0 -flags +global_header -f data"));
        assert!(!read.is_empty() && read == bare, "{source}");
    }
}

#[test]
fn times_survive_small_steps_and_leaps() {
    let source = "-f lavfi -i testsrc2=s=16x16:r=10:d=0.5,setpts=N*N*N*N*N*N*N -fps_mode passthrough -c:v rawvideo";
    let packets = read_all(&ffmpeg(&format!("{source} {MUXER}"))).unwrap();
    let tenths: Vec<_> = packets.iter().map(|packet| ((packet.seconds + TIME_BIAS) * 10.0).round()).collect();
    assert_eq!(tenths, [0.0, 1.0, 128.0, 2187.0, 16_384.0]);
}

#[test]
fn ffmpeg_reads_what_is_written() {
    let config = vec![7; 5000].into();
    let codec = Codec::OtherVideo { name: *b"MJPG", width: 16, height: 8, config };
    let sent = [(-40, true, 1), (0, false, 200_000), (86_400_000, true, 300)].map(|(millis, is_key, size)| {
        let (time, data) = (weir_wire::MediaTime::millis(millis), vec![b'N'; size].into());
        weir_media::packet::Packet { codec: codec.clone(), time, is_key, data }
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, [header(&codec), sent.iter().flat_map(frame).collect()].concat()).unwrap();
    let bytes = ffmpeg(&format!("-copyts -i {} -c copy {MUXER}", file.path().display()));
    let read = read_all(&bytes).unwrap();
    assert!(read.iter().map(|it| &it.data[..]).eq(sent.iter().map(|it| &it.data[..])));
    assert!(read.iter().map(|it| (it.seconds * 1000.0).round()).eq([-40.0, 0.0, 86_400_000.0]));
    let mut reader = Reader::new(&bytes[..]);
    reader.next().now_or_never().unwrap().unwrap();
    assert_eq!(reader.codec, Some(codec));
}

proptest! {
    #[test]
    fn a_damaged_stream_is_refused_or_gives_packets_of_its_own_bytes(changes in vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mut bytes = SAMPLE.clone();
        for (at, value) in changes {
            *at.get_mut(&mut bytes[..400]) = value;
        }
        prop_assert!(read_all(&bytes).unwrap_or_default().iter().all(|packet| packet.data.len() < bytes.len()));
    }
}

//! MPEG-TS, as SRT and standard input carry it.
#![no_main]

use weir_media::ts;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ts::is_ts(bytes);
    let mut demuxer = ts::Demuxer::default();
    let mut packets: Vec<_> = bytes.chunks(1000).flat_map(|part| demuxer.push(part)).collect();
    packets.extend(demuxer.finish());
    assert!(packets.iter().all(|packet| !packet.data.is_empty()));
});

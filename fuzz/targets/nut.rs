//! The NUT in which ffmpeg hands over a live feed's frames.
#![no_main]

use futures_util::FutureExt;
use weir_ffmpeg::nut;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut reader = nut::Reader::new(bytes);
    while let Some(Ok(Some(packet))) = reader.next().now_or_never() {
        assert!(packet.seconds.is_finite());
    }
});

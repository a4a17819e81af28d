//! The description of an alternate: a further encoding of a rendition, with its own keyframes.

/// An encoding with long GOPs, such as an efficient rung or the source file's own video.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LongGops {
    /// The rendition that it is of.
    pub rendition: u8,
    /// The WebCodecs codec string.
    pub codec: &'static str,
    /// Frames from one keyframe to the next.
    pub gop_frames: usize,
    /// B frames between two reference frames.
    pub b_frames: usize,
    /// Its bitrate over the rendition's.
    pub bytes: f64,
    /// The decoder's time for one of its frames, over that for the rendition's.
    pub decoding: f64,
    /// The rendition has no other encoding.
    pub is_source: bool,
}

impl LongGops {
    /// As the store's efficient H.264, at 30 frames a second.
    pub fn h264(rendition: u8) -> Self {
        Self {
            rendition,
            codec: "avc1.64001f",
            gop_frames: 120,
            b_frames: 3,
            bytes: 0.6,
            decoding: 1.0,
            is_source: false,
        }
    }

    /// As the store's AV1, in which no frame is disposable.
    pub fn av1(rendition: u8) -> Self {
        Self { codec: "av01.0.05M.08", b_frames: 0, bytes: 0.4, decoding: 1.5, ..Self::h264(rendition) }
    }

    /// A source file's own H.264, as the top rendition.
    pub fn source(rendition: u8, gop_frames: usize) -> Self {
        Self { gop_frames, bytes: 1.0, is_source: true, ..Self::h264(rendition) }
    }

    /// Sets the decoder's time for one of its frames, over that for the rendition's.
    pub fn decoding(self, decoding: f64) -> Self {
        Self { decoding, ..self }
    }
}

//! Timed images beside a video.

//! Live feeds, published by real ffmpeg.

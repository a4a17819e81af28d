//! `index.json`: what a title holds. Its size does not depend on the title's length.
//!
//! Unknown fields are ignored and added ones have defaults, so a new field needs no new version.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use weir_engine::media::AUDIO_BLOCK_PACKETS;
use weir_wire::{MAX_GOP_FRAMES, MAX_RENDITIONS};

use super::{ExactRate, TrackName, VERSION};
use crate::{Error, Result};

const INDEX_FILE: &str = "index.json";
const MAX_JSON_BYTES: u64 = 256 << 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Index {
    pub version: u32,
    /// The source's path, for people and for finding titles whose source has gone.
    pub source: String,
    pub video: Option<VideoIndex>,
    pub audio: Option<AudioIndex>,
    /// The source's sound tracks besides its default one.
    #[serde(default)]
    pub other_audio: Vec<SoundIndex>,
    /// The source's own text tracks, in the order of their files.
    #[serde(default)]
    pub subtitles: Vec<TrackName>,
    #[serde(default)]
    pub thumbnails: Option<Thumbnails>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct VideoIndex {
    /// The source's width and height as displayed, which say what further rungs it could have.
    pub source_size: (u32, u32),
    pub frame_rate: ExactRate,
    /// Smallest first.
    pub renditions: Vec<RenditionIndex>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RenditionIndex {
    pub width: u16,
    pub height: u16,
    pub track: TrackIndex,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AudioIndex {
    #[serde(flatten)]
    pub sound: SoundIndex,
    pub aac: TrackIndex,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SoundIndex {
    #[serde(default)]
    pub name: TrackName,
    pub channels: u8,
    /// The Opus encoder's delay, in samples.
    pub pre_skip: u16,
    /// How long the sound lasts, in samples.
    pub length: u64,
    pub opus: TrackIndex,
}

/// A sprite of keyframes, from the first on, in rows from the top left.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Thumbnails {
    /// The GOPs from one tile to the next.
    pub gops: u32,
    /// Of one tile.
    pub width: u16,
    pub height: u16,
    pub columns: u32,
    pub count: u32,
}

/// One fragmented MP4. "Frames" are pictures or audio packets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TrackIndex {
    pub file: String,
    /// As RFC 6381 writes it.
    pub codec: String,
    pub frames: u32,
    /// The frames in every fragment but the last, which may have fewer.
    pub fragment_frames: u32,
    /// What the frames hold together, without their boxes.
    pub frame_bytes: u64,
}

impl TrackIndex {
    pub fn fragment_count(&self) -> u32 {
        self.frames.div_ceil(self.fragment_frames.max(1))
    }

    /// How many frames come before a fragment, which may be past the end.
    pub fn frames_before(&self, fragment: u32) -> u32 {
        fragment.saturating_mul(self.fragment_frames).min(self.frames)
    }

    fn is_valid(&self) -> bool {
        let stays_in_folder = Path::new(&self.file).file_name().is_some_and(|name| *name == *self.file);
        stays_in_folder && self.frames > 0 && (1..=MAX_GOP_FRAMES).contains(&(self.fragment_frames as usize))
    }
}

impl Index {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(INDEX_FILE);
        let index: Self = read_versioned(&path)?;
        if index.is_consistent() { Ok(index) } else { Err(Error::damaged(&path, "its tracks do not fit together")) }
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(INDEX_FILE);
        let json = serde_json::to_vec_pretty(self).map_err(std::io::Error::from);
        json.and_then(|json| fs::write(&path, json)).map_err(Error::in_store(&path))
    }

    pub fn is_consistent(&self) -> bool {
        let video_fits = |video: &VideoIndex| {
            let Some(first) = video.renditions.first() else { return false };
            let aligned = |track: &TrackIndex| {
                track.frames == first.track.frames && track.fragment_frames == video.frame_rate.gop_frames()
            };
            video.frame_rate.frames > 0
                && video.renditions.len() <= MAX_RENDITIONS
                && video.renditions.iter().all(|rendition| rendition.track.is_valid() && aligned(&rendition.track))
        };
        let sound_fits =
            |sound: &SoundIndex| sound.opus.is_valid() && sound.opus.fragment_frames == AUDIO_BLOCK_PACKETS;
        (self.video.is_some() || self.audio.is_some())
            && self.video.as_ref().is_none_or(video_fits)
            && self.audio.as_ref().is_none_or(|audio| audio.aac.is_valid())
            && self.sounds().all(sound_fits)
            && self.thumbnails.is_none_or(|sprite| sprite.gops > 0 && sprite.columns > 0 && sprite.count > 0)
    }

    /// Every sound track, the default one first.
    pub fn sounds(&self) -> impl Iterator<Item = &SoundIndex> {
        self.audio.iter().flat_map(|audio| std::iter::once(&audio.sound).chain(&self.other_audio))
    }
}

/// The one field that every version of the store keeps.
#[derive(Serialize, Deserialize)]
pub(super) struct Versioned {
    pub version: u32,
}

/// Reads a JSON file, checking its version before the rest, whose shape a newer version may have changed.
pub(super) fn read_versioned<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let mut json = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_JSON_BYTES).read_to_end(&mut json));
    read.map_err(|cause| Error::of_stored(path, cause))?;
    let Versioned { version } = serde_json::from_slice(&json).map_err(|cause| Error::damaged(path, cause))?;
    if version > VERSION {
        return Err(Error::NewerStore { path: path.into(), found: version });
    }
    serde_json::from_slice(&json).map_err(|cause| Error::damaged(path, cause))
}

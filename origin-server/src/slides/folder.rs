//! The folder of slides beside a source: `talk.slides` or `talk.mp4.slides` for `talk.mp4`. All of this blocks.
//!
//! No link is followed, so that nothing outside the served folders is reachable.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::fs::{Dir, Mode, OFlags};
use serde::Serialize;

use super::NOT_AN_IMAGE;
use super::name::SlideName;

/// Entries past this many are not looked at.
const MAX_ENTRIES: usize = 2000;
const MAX_IMAGE_BYTES: u64 = 8 << 20;
/// Without `NONBLOCK`, opening a named pipe would wait for ever.
const READ: OFlags = OFlags::RDONLY.union(OFlags::NOFOLLOW).union(OFlags::CLOEXEC).union(OFlags::NONBLOCK);

#[derive(Default, Serialize)]
pub(super) struct Index {
    /// In order of time.
    pub slides: Vec<Slide>,
    pub skipped: Vec<Skipped>,
}

#[derive(Serialize)]
pub(super) struct Slide {
    time: f64,
    name: String,
    label: String,
    bytes: u64,
}

#[derive(Hash, Serialize)]
pub(super) struct Skipped {
    pub name: String,
    pub cause: &'static str,
}

pub(super) struct Image {
    pub file: File,
    pub bytes: u64,
    pub content_type: &'static str,
}

pub(super) struct Folder(OwnedFd);

impl Folder {
    pub fn beside(source: &Path) -> Option<Self> {
        [source.file_name()?, source.file_stem()?].into_iter().find_map(|owner| {
            let mut name = owner.to_owned();
            name.push(".slides");
            rustix::fs::open(source.with_file_name(name), READ | OFlags::DIRECTORY, Mode::empty()).ok().map(Self)
        })
    }

    pub fn index(&self) -> Index {
        let entries = Dir::read_from(&self.0).into_iter().flatten().map_while(Result::ok);
        let names = entries.map(|entry| entry.file_name().to_string_lossy().into_owned());
        let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).take(MAX_ENTRIES + 1).collect();
        let mut index = Index::default();
        if let Some(name) = names.get(MAX_ENTRIES) {
            let cause = "it and any others are past the folder's limit of 2000 files; remove some";
            index.skipped.push(Skipped { name: name.clone(), cause });
            names.pop();
        }
        names.sort();
        for name in names {
            match self.describe(&name) {
                Ok(slide) => index.slides.push(slide),
                Err(cause) => index.skipped.push(Skipped { name, cause }),
            }
        }
        index.slides.sort_by(|a, b| a.time.total_cmp(&b.time));
        index.slides.dedup_by(|later, earlier| {
            let cause = "another slide has the same time; rename one of them";
            index.skipped.extend((later.time == earlier.time).then(|| Skipped { name: later.name.clone(), cause }));
            later.time == earlier.time
        });
        index
    }

    /// The error is the cause and the cure.
    pub fn open(&self, name: &str) -> Result<Image, &'static str> {
        const UNREADABLE: &str = "it is not a readable file; links are not followed, so copy the image here";
        SlideName::parse(name)?;
        let file = File::from(rustix::fs::openat(&self.0, name, READ, Mode::empty()).map_err(|_| UNREADABLE)?);
        let bytes = file.metadata().ok().filter(|entry| entry.is_file()).ok_or(UNREADABLE)?.len();
        if bytes > MAX_IMAGE_BYTES {
            return Err("it is over 8 MiB; save it smaller");
        }
        let mut head = [0; 12];
        let content_type = file.read_exact_at(&mut head, 0).ok().and_then(|()| content_type(&head));
        Ok(Image { file, bytes, content_type: content_type.ok_or(NOT_AN_IMAGE)? })
    }

    fn describe(&self, name: &str) -> Result<Slide, &'static str> {
        let SlideName { time, label } = SlideName::parse(name)?;
        Ok(Slide { time: time.as_secs(), name: name.into(), label: label.into(), bytes: self.open(name)?.bytes })
    }
}

/// By its bytes, so that a page or an SVG under an image's name is never served.
fn content_type(head: &[u8; 12]) -> Option<&'static str> {
    match head {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xff, 0xd8, 0xff, ..] => Some("image/jpeg"),
        [b'G', b'I', b'F', b'8', ..] => Some("image/gif"),
        [b'R', b'I', b'F', b'F', .., b'W', b'E', b'B', b'P'] => Some("image/webp"),
        [.., b'f', b't', b'y', b'p', b'a', b'v', b'i', b'f' | b's'] => Some("image/avif"),
        _ => None,
    }
}

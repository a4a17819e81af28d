//! The folder of slides beside a source: `talk.slides` or `talk.mp4.slides` for `talk.mp4`. All of this blocks.
//!
//! A link is followed only where the library allows it, so that nothing else is reachable.

use std::fs::File;
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{Dir, Mode, OFlags};

use super::index::{Index, Skipped, Slide};
use super::name::NOT_AN_IMAGE;
use crate::Error;
use crate::titles::Image;
use crate::titles::stored::links::Links;

/// Entries past this many are not looked at.
const MAX_ENTRIES: usize = 2000;
const MAX_IMAGE_BYTES: u64 = 8 << 20;
/// Without `NONBLOCK`, opening a named pipe would wait for ever.
const READ: OFlags = OFlags::RDONLY.union(OFlags::NOFOLLOW).union(OFlags::CLOEXEC).union(OFlags::NONBLOCK);

pub(super) struct Folder {
    handle: OwnedFd,
    path: PathBuf,
    links: Arc<Links>,
}

impl Folder {
    pub fn beside(source: &Path, links: &Arc<Links>) -> Option<Self> {
        [source.file_name()?, source.file_stem()?].into_iter().find_map(|owner| {
            let mut name = owner.to_owned();
            name.push(".slides");
            let path = source.with_file_name(name);
            let path = if path.is_symlink() { links.follow(&path).ok()? } else { path };
            let handle = rustix::fs::open(&path, READ | OFlags::DIRECTORY, Mode::empty()).ok()?;
            Some(Self { handle, path, links: links.clone() })
        })
    }

    pub fn index(&self) -> Index {
        let entries = Dir::read_from(&self.handle).into_iter().flatten().map_while(Result::ok);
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
            match self.open(&name) {
                Ok((slide, _)) => index.slides.push(slide),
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
    pub fn open(&self, name: &str) -> Result<(Slide, Image), &'static str> {
        const UNREADABLE: &str = "it is not a readable file; a link must stay inside the served folders";
        let slide = Slide::new(name, 0)?;
        let open = |path: &Path| rustix::fs::openat(&self.handle, path, READ, Mode::empty()).ok();
        let linked = || open(&self.links.follow(&self.path.join(name)).ok()?);
        let file = File::from(open(name.as_ref()).or_else(linked).ok_or(UNREADABLE)?);
        let bytes = file.metadata().ok().filter(|entry| entry.is_file()).ok_or(UNREADABLE)?.len();
        if bytes > MAX_IMAGE_BYTES {
            return Err("it is over 8 MiB; save it smaller");
        }
        let read = move |range: Range<u64>| {
            let mut part = vec![0; (range.end - range.start) as usize];
            file.read_exact_at(&mut part, range.start).map(|()| part).map_err(Error::of_source)
        };
        let image = Image::open(bytes, Arc::new(read)).map_err(|_| UNREADABLE)?.ok_or(NOT_AN_IMAGE)?;
        Ok((Slide { bytes, ..slide }, image))
    }
}

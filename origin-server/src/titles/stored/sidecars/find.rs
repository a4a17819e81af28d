//! Lists the folders of the sources, and those subfolders in which subtitles are kept. No file is read.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use weir_media::subtitles::MAX_TRACKS;
use weir_store::SourceFile;

use super::Sidecar;
use super::owners::{Owners, has_media};
use crate::titles::stored::discover::{Discovery, Found, has_media_extension, has_subtitle_extension, is_hidden};
use crate::titles::stored::left_out::Reason;
use crate::titles::stored::links::Links;

/// As in `Subs/clip/English/1.srt`.
const MAX_DEPTH: usize = 3;

/// The subtitle files of each source. Those that no source takes are added to what is left out. Blocks.
pub(in crate::titles::stored) fn find(found: &mut Discovery, links: &Links) -> Vec<Vec<Sidecar>> {
    let mut by_folder = HashMap::<&Path, Vec<(usize, &Found)>>::new();
    let near_subtitles: HashSet<_> =
        found.subtitle_files.iter().flat_map(|path| path.ancestors().skip(1).take(MAX_DEPTH + 1)).collect();
    for (number, source) in found.files.iter().enumerate() {
        let folder = source.path.parent().unwrap_or(Path::new(""));
        // Only a source that was named outright has a folder that has not been searched yet.
        if source.is_named || near_subtitles.contains(folder) {
            by_folder.entry(folder).or_default().push((number, source));
        }
    }
    let mut search = Search { links, taken: HashSet::new(), left_out: &mut found.left_out };
    let mut all: Vec<Vec<Sidecar>> = vec![Vec::new(); found.files.len()];
    for (folder, sources) in by_folder {
        search.beside(folder, &sources, &mut all);
    }
    let Search { taken, left_out, .. } = search;
    let strays = found.subtitle_files.iter().filter(|path| !taken.contains(*path));
    left_out.extend(strays.map(|path| (path.clone(), Reason::NoVideo)));
    for files in &mut all {
        // Those named plainly come first, so that their numbers do not depend on what else is found.
        files.sort_by_cached_key(|file| {
            (!file.is_plain, file.path.with_extension("").into_os_string(), file.path.clone())
        });
        left_out.extend(files.drain(files.len().min(MAX_TRACKS)..).map(|file| (file.path, Reason::TooManySubtitles)));
    }
    all
}

struct Search<'a> {
    links: &'a Links,
    taken: HashSet<PathBuf>,
    left_out: &'a mut Vec<(PathBuf, Reason)>,
}

/// What a folder holds, by name.
#[derive(Default)]
struct Listing {
    files: HashMap<String, PathBuf>,
    folders: Vec<(String, PathBuf)>,
}

impl Search<'_> {
    /// `sources` are those in `folder`, each with its place in `all`.
    fn beside(&mut self, folder: &Path, sources: &[(usize, &Found)], all: &mut [Vec<Sidecar>]) {
        let listing = self.list(folder);
        let name_of = |source: &Found| source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let served: HashMap<_, _> = sources.iter().map(|&(number, source)| (name_of(source), number)).collect();
        let others =
            listing.files.keys().filter(|name| !served.contains_key(*name) && has_media_extension(name.as_ref()));
        let media: Vec<String> = served.keys().chain(others).cloned().collect();
        let owners = Owners::new(&media);
        let mut pending = vec![(Vec::new(), listing)];
        while let Some((folders, Listing { files, folders: below })) = pending.pop() {
            for (name, path) in files.into_iter().filter(|(_, path)| has_subtitle_extension(path)) {
                let stem = name.rsplit_once('.').map_or("", |(stem, _)| stem);
                // A hidden one, such as macOS's `._English.srt`, goes only with a hidden source of its own name.
                let claim = owners.claim(&folders, stem).filter(|claim| claim.is_plain || !is_hidden(name.as_ref()));
                let Some(claim) = claim else { continue };
                self.taken.insert(path.clone());
                let state = self.state_of(&path).map_err(|reason| self.left_out.push((path.clone(), reason)));
                let Ok(state) = state else { continue };
                let sidecar = Sidecar { name: claim.name, path, state, is_plain: claim.is_plain };
                let numbers: HashSet<_> = claim.owners.iter().filter_map(|&owner| served.get(&media[owner])).collect();
                numbers.into_iter().for_each(|&number| all[number].push(sidecar.clone()));
            }
            let may_enter =
                |name: &str| if folders.is_empty() { owners.may_use(name) } else { folders.len() < MAX_DEPTH };
            for (name, path) in below.into_iter().filter(|(name, _)| may_enter(name)) {
                let listing = self.list(&path);
                if !has_media(listing.files.keys()) {
                    pending.push(([&folders[..], &[name]].concat(), listing));
                }
            }
        }
    }

    /// A folder that cannot be read holds nothing; the search for sources reports it.
    fn list(&self, folder: &Path) -> Listing {
        let mut listing = Listing::default();
        for entry in fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten() {
            let (name, Ok(kind)) = (entry.file_name(), entry.file_type()) else { continue };
            let (path, text) = (folder.join(&name), name.to_string_lossy().into_owned());
            if kind.is_dir() || kind.is_symlink() && self.links.follow(&path).is_ok_and(|target| target.is_dir()) {
                listing.folders.extend((!is_hidden(&name)).then_some((text, path)));
            } else if !is_hidden(&name) || has_subtitle_extension(&path) {
                listing.files.insert(text, path);
            }
        }
        listing
    }

    fn state_of(&self, path: &Path) -> Result<SourceFile, Reason> {
        let real =
            if path.is_symlink() { self.links.follow(path) } else { path.canonicalize().or(Err(Reason::Unreadable)) }?;
        let file = real.metadata().or(Err(Reason::Unreadable))?;
        if file.is_file() { Ok(SourceFile::new(real, &file)) } else { Err(Reason::NotAFile) }
    }
}

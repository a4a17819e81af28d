//! Gives each source file a distinct id.

use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Each file comes with its name, and with the id that it has had so far, which it keeps. A new one gets its name
/// without the extension. If that is taken, or wanted by another new name, it keeps the extension, so that no link to
/// one file leads to the other. Those that still clash are numbered in order.
pub(super) fn assign(files: &[(&Path, Option<&str>)]) -> Vec<String> {
    let mut given = HashSet::new();
    let kept: Vec<_> = files.iter().map(|&(_, id)| id.filter(|&id| given.insert(id.to_owned()))).collect();
    let mut sharing = HashMap::<String, HashSet<&Path>>::new();
    for (&(name, _), _) in files.iter().zip(&kept).filter(|(_, kept)| kept.is_none()) {
        sharing.entry(stem(name)).or_default().insert(name);
    }
    let preferred = files.iter().zip(&kept).map(|(&(name, _), kept)| match (kept, stem(name)) {
        (Some(id), _) => (*id).to_owned(),
        (None, stem) if sharing[&stem].len() == 1 && !given.contains(&stem) => stem,
        (None, _) => name.to_string_lossy().into_owned(),
    });
    let preferred: Vec<String> = preferred.collect();
    let mut taken: HashSet<String> = preferred.iter().cloned().collect();
    let distinct = preferred.iter().zip(kept).map(|(id, kept)| {
        let (mut candidate, mut number) = (id.clone(), 1);
        if kept.is_none() && !given.insert(id.clone()) {
            while !taken.insert(candidate.clone()) {
                number += 1;
                candidate = format!("{id}-{number}");
            }
        }
        candidate
    });
    distinct.collect()
}

fn stem(name: &Path) -> String {
    match name.file_stem() {
        // A browser would resolve `.` and `..` out of the link.
        Some(stem) if stem != "." && stem != ".." => name.with_file_name(stem),
        _ => name.into(),
    }
    .to_string_lossy()
    .into_owned()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn names_that_would_clash_keep_their_extensions() {
        let names = ["a/clip.mp4", "b.mkv", "b.mp4", "c.mp4", "c.mp4", "...mp4"].map(|name| (Path::new(name), None));
        assert_eq!(assign(&names), ["a/clip", "b.mkv", "b.mp4", "c", "c-2", "...mp4"]);
    }

    proptest! {
        #[test]
        fn every_file_gets_its_own_id_and_keeps_it(files in vec((r"[ab](-2)?(\.mp4|\.ts){0,2}", any::<bool>()), 0..12)) {
            let early = files.iter().filter(|file| file.1).map(|file| (Path::new(&file.0), None));
            let earlier = assign(&early.collect::<Vec<_>>());
            let mut known = earlier.iter().map(String::as_str);
            let all: Vec<_> = files.iter().map(|(name, early)| (Path::new(name), early.then(|| known.next().unwrap()))).collect();
            let ids = assign(&all);
            prop_assert_eq!(ids.iter().collect::<HashSet<_>>().len(), files.len());
            prop_assert!(all.iter().zip(&ids).all(|((_, known), id)| known.is_none_or(|known| known == id)));
        }
    }
}

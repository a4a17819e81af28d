//! Gives each source file a distinct id.

use std::collections::{HashMap, HashSet};
use std::path::Path;

/// A name without its extension. Names that would then clash keep it, so that no link to one leads to the other;
/// those that still clash are numbered in order.
pub(super) fn assign(names: &[&Path]) -> Vec<String> {
    let mut sharing = HashMap::<String, HashSet<&Path>>::new();
    for &name in names {
        sharing.entry(stem(name)).or_default().insert(name);
    }
    let preferred = names.iter().map(|name| match stem(name) {
        stem if sharing[&stem].len() == 1 => stem,
        _ => name.to_string_lossy().into_owned(),
    });
    let preferred: Vec<String> = preferred.collect();
    let mut taken: HashSet<String> = preferred.iter().cloned().collect();
    let mut given = HashSet::new();
    let distinct = preferred.iter().map(|id| {
        let (mut candidate, mut number) = (id.clone(), 1);
        if !given.insert(id) {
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
        let names = ["a/clip.mp4", "b.mkv", "b.mp4", "c.mp4", "c.mp4", "...mp4"].map(Path::new);
        assert_eq!(assign(&names), ["a/clip", "b.mkv", "b.mp4", "c", "c-2", "...mp4"]);
    }

    proptest! {
        #[test]
        fn every_file_gets_its_own_id(names in vec(r"[ab](-2)?(\.mp4|\.ts){0,2}", 0..12)) {
            let ids = assign(&names.iter().map(Path::new).collect::<Vec<_>>());
            prop_assert_eq!(ids.iter().collect::<HashSet<_>>().len(), names.len());
        }
    }
}

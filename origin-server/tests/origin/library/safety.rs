//! The store under a kill, a full disk and a second process; and `weir store`.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use super::marks::{assert_beeps, beeping, numbered, numbers, samples};
use super::waiting::endless;
use crate::fixture::{Fixture, TINY, assert_line, damage, log, tool, wait_for};

fn marked() -> Fixture {
    Fixture::with("clip.mkv", &format!("{} {} -c:a flac", numbered("10", 40.0), beeping(8000, 40.0)))
}

fn assert_whole(fixture: &Fixture) {
    assert_eq!(numbers(&fixture.stored("64p.mp4")[0]), (0..400).collect::<Vec<_>>());
    assert_beeps(&samples(&fixture.stored("aac.mp4")[0]), 0.5, 40);
    assert_eq!((fixture.pieces().len(), fs::read_dir(fixture.path("store/weir-drafts")).unwrap().count()), (0, 0));
}

#[test]
fn a_kill_loses_nothing_that_was_stored_and_work_resumes() {
    let fixture = endless();
    let kill_at = |count: usize| {
        let mut weir = fixture.weir("prepare").arg(fixture.media()).stderr(Stdio::null()).spawn().unwrap();
        wait_for("pieces", || (fixture.pieces().len() >= count).then_some(()));
        weir.kill().unwrap();
        weir.wait().unwrap();
        let stamped = |piece: PathBuf| (piece.metadata().unwrap().modified().unwrap(), piece);
        fixture.pieces().into_iter().map(stamped).collect::<Vec<_>>()
    };
    let first = kill_at(4);
    let second = kill_at(first.len() + 4);
    assert!(first.iter().all(|piece| second.contains(piece)));
    tool("ffmpeg", &format!("-i {} -f null", second.iter().max().unwrap().1.display()), "-");
    assert_line(&report(&fixture, &["--verify"]), &["damaged files removed: 0"]);

    // Each track's pieces follow one another from its start, with nothing made twice.
    let names = second.iter().map(|(_, piece)| piece.file_stem().unwrap().to_str().unwrap());
    let ranges = names.filter_map(|name| name.strip_prefix("opus.")?.split_once('+'));
    let mut ranges: Vec<(u32, u32)> =
        ranges.map(|(first, count)| (first.parse().unwrap(), count.parse().unwrap())).collect();
    ranges.sort();
    assert!(ranges[0].0 == 0 && ranges.windows(2).all(|pair| pair[0].0 + pair[0].1 == pair[1].0), "{ranges:?}");
}

#[test]
fn a_full_disk_is_named_and_what_was_stored_is_kept() {
    let fixture = marked();
    // Writes past 32 kB fail, as they do on a full disk.
    let mut cramped = Command::new("sh");
    let weir = fixture.weir("prepare");
    cramped.args(["-c", "trap '' XFSZ; ulimit -f 64; exec \"$@\"", "sh"]).arg(weir.get_program()).args(weir.get_args());
    let output = cramped.arg(fixture.media()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_line(&log(&output), &["clip.mkv", "make room"]);
    assert!(!fixture.pieces().is_empty());
    assert_line(&report(&fixture, &[]), &["partial", "clip.mkv"]);

    assert!(!fixture.prepare("").contains("damaged"));
    assert_whole(&fixture);
}

#[test]
fn two_processes_share_the_work_of_one_store() {
    let fixture = marked();
    fixture.make("sound.wav", "-f lavfi -i sine=d=0.5");
    let start = || fixture.weir("prepare").arg(fixture.media()).stderr(Stdio::piped()).spawn().unwrap();
    let outputs = [start(), start()].map(|weir| weir.wait_with_output().unwrap());
    let logs = outputs.each_ref().map(log).concat();
    assert!(outputs.iter().all(|output| output.status.success()), "{logs}");
    assert_eq!(logs.matches("prepared").count(), 2, "{logs}");
    fixture.prepare("");
    report(&fixture, &["--remove", fixture.media().join("sound.wav").to_str().unwrap()]);
    assert_whole(&fixture);
}

fn report(fixture: &Fixture, flags: &[&str]) -> String {
    let output = fixture.weir("store").args(flags).output().unwrap();
    assert!(output.status.success(), "{}", log(&output));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_store_shows_its_space_and_gives_it_back() {
    let fixture = Fixture::with("kept.mp4", TINY);
    let gone = fixture.make("gone.mp4", TINY);
    fixture.prepare("");
    fs::remove_file(gone).unwrap();
    let listed = report(&fixture, &[]);
    assert_line(&listed, &["kB", "ready", "kept.mp4"]);
    assert_line(&listed, &["kB", "unused", "gone.mp4"]);
    assert_line(&listed, &["--prune", "would free"]);
    assert_line(&report(&fixture, &["--prune"]), &["titles removed: 1"]);

    damage(&fixture.stored("48p.mp4")[0]);
    assert_line(&report(&fixture, &["--verify"]), &["damaged files removed: 1"]);
    damage(&fixture.stored("index.json")[0]);
    assert_line(&fixture.prepare(""), &["index.json is damaged"]);
    assert_line(&report(&fixture, &[]), &["ready", "kept.mp4"]);
    report(&fixture, &["--remove", fixture.media().to_str().unwrap()]);
    assert_eq!(fs::read_dir(fixture.path("store/titles")).unwrap().count(), 0);
}

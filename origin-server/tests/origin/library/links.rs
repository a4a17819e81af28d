//! Which links are followed, what is left out, and the order of the rest.

use std::fs;
use std::os::unix::fs::symlink;

use super::folders::{ids, wait_for_ids};
use crate::fixture::{Fixture, TINY, assert_line, wait_for_state};

const SRT: &str = "0:00:00,1 --> 0:00:00,5\nHello\n";

/// Copies the fixture's `clip.mp4` to each of these names.
fn copy_to(fixture: &Fixture, names: &[&str]) {
    for path in names.iter().map(|name| fixture.media().join(name)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::copy(fixture.media().join("clip.mp4"), path).unwrap();
    }
}

#[test]
fn links_are_followed_within_the_served_folders_and_beyond_them_on_request() {
    let fixture = Fixture::with("clip.mp4", TINY);
    copy_to(&fixture, &[".raw/download", "show/1.mp4", "../second/b.mp4", "../outside/secret.mp4"]);
    fixture.make(".raw/slides/0.png", &format!("{TINY} -frames:v 1"));
    fs::write(fixture.media().join(".raw/words"), SRT).unwrap();
    for (link, target) in [
        ("show/2.mp4", "../.raw/download"),
        ("show/2.en.srt", "../.raw/words"),
        ("show/2.slides", "../.raw/slides"),
        (".raw/slides/1.png", "0.png"),
        ("show/up", ".."),
        ("best", "show"),
        ("far.mp4", "../second/b.mp4"),
        ("out", "../outside"),
        ("gone.mp4", "nothing"),
    ] {
        symlink(target, fixture.media().join(link)).unwrap();
    }
    let second = fixture.path("second").display().to_string();
    let origin = fixture.serve_as_is(&second);
    let inside = ["b", "best/1", "best/2", "clip", "far", "show/1", "show/2"];
    assert_eq!(ids(&origin), inside);
    for id in ["best/2", "show/2"] {
        wait_for_state(&origin, id, "ready");
        assert!(origin.text(&format!("/subtitles/{id}/0.vtt")).contains("Hello"));
        assert_eq!(origin.get(&format!("/slides/{id}/1.png")).status(), 200);
    }
    assert_line(&origin.log(), &["media/out\"", "left out", "--follow-links"]);
    assert_line(&origin.log(), &["show/up\"", "a folder that holds it"]);
    assert_line(&origin.log(), &["gone.mp4", "leads nowhere"]);

    // A new file is listed by both of the ways to it.
    copy_to(&fixture, &["show/3.mp4"]);
    wait_for_ids(&origin, &["b", "best/1", "best/2", "best/3", "clip", "far", "show/1", "show/2", "show/3"]);
    assert_eq!(origin.log().matches("gone.mp4").count(), 1);
    drop(origin);
    assert!(ids(&fixture.serve_as_is("--follow-links")).contains(&"out/secret".into()));
}

#[test]
fn links_that_multiply_are_cut_short() {
    let fixture = Fixture::with(".24/clip.mp4", TINY);
    symlink(".0", fixture.media().join("start")).unwrap();
    for level in 0..24 {
        let folder = fixture.media().join(format!(".{level}"));
        fs::create_dir(&folder).unwrap();
        ["a", "b"].iter().for_each(|link| symlink(format!("../.{}", level + 1), folder.join(link)).unwrap());
    }
    let origin = fixture.serve_as_is("");
    assert_eq!(ids(&origin).len(), 16);
    assert_line(&origin.log(), &["left out", "too many ways"]);
}

#[test]
fn titles_come_in_natural_order_and_the_log_accounts_for_the_rest() {
    let fixture = Fixture::with("clip.mp4", TINY);
    copy_to(&fixture, &["Part 10.mp4", "part 2.mp4", "Season 10/1.mp4", "Season 9/1.mp4", "Écho.mp4"]);
    let junk = ["Season 9/@eaDir/1.mp4/SYNOPHOTO_FILM_M.mp4", "#recycle/a.mp4", "$Recycle.Bin/a.mp4", "._clip.mp4"];
    copy_to(&fixture, &junk);
    copy_to(&fixture, &["a.nfo", "b.NFO", "c.nfo", "disc.iso", "clip.sup", "stray.srt"]);
    let origin = fixture.serve_as_is("");
    assert_eq!(ids(&origin), ["clip", "Écho", "part 2", "Part 10", "Season 9/1", "Season 10/1"]);
    for (name, why) in [
        ("@eaDir", "NAS"),
        ("#recycle", "NAS"),
        ("$Recycle.Bin", "NAS"),
        ("._clip.mp4", "hidden"),
        ("a.nfo", "extension"),
        ("2 more", "--verbose"),
        ("disc.iso", "extension"),
        ("clip.sup", "pictures"),
        ("stray.srt", "no video"),
    ] {
        assert_line(&origin.log(), &[name, "left out", why]);
    }
    drop(origin);
    assert_line(&fixture.serve_as_is("--verbose").log(), &["c.nfo", "left out"]);
}

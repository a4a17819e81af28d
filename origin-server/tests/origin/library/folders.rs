//! Files that come, change and go while they are served, and their names.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use crate::fixture::{Fixture, TINY, wait_for, wait_for_state};
use crate::origin::Origin;

pub fn ids(origin: &Origin) -> Vec<String> {
    origin.json("/api/titles").as_array().unwrap().iter().map(|title| title["id"].as_str().unwrap().into()).collect()
}

pub fn wait_for_ids(origin: &Origin, expected: &[&str]) {
    wait_for(&format!("{expected:?}"), || (ids(origin) == expected).then_some(()));
}

#[test]
fn files_that_come_change_and_go_are_noticed_and_no_id_moves() {
    let fixture = Fixture::with("clip.mp4", TINY);
    fixture.make("other.mp4", TINY);
    let origin = fixture.serve_as_is("");
    fixture.make("clip.MKV", "-f lavfi -i testsrc2=s=64x48:r=10:d=2");
    fixture.make("new folder/third.mp4", TINY);
    fixture.make("other.mp4", "-f lavfi -i testsrc2=s=64x48:r=10:d=3");
    fs::write(fixture.media().join("clip.mp4.srt"), "0:00:00,1 --> 0:00:00,5\nHello\n").unwrap();
    wait_for_ids(&origin, &["clip", "clip.MKV", "new folder/third", "other"]);
    wait_for("the change", || (origin.json("/api/titles/other")["duration"] == 3.0).then_some(()));
    assert!(origin.text("/subtitles/clip/0.vtt").contains("Hello"));

    fs::remove_dir_all(fixture.media().join("new folder")).unwrap();
    wait_for_ids(&origin, &["clip", "clip.MKV", "other"]);
    drop(origin);
    let origin = fixture.serve_as_is("");
    assert_eq!(["clip", "clip.MKV"].map(|id| origin.json(&format!("/api/titles/{id}"))["duration"].take()), [1.0, 2.0]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_is_left_alone_until_its_copy_is_closed() {
    let fixture = Fixture::new();
    let whole = fs::read(fixture.make("../whole.ts", "-f lavfi -i testsrc2=s=64x48:r=25:d=4")).unwrap();
    let origin = fixture.serve_as_is("");
    // Once a file has been noticed, the folder is being watched.
    fixture.make("first.mp4", TINY);
    wait_for_ids(&origin, &["first"]);
    let mut copy = File::create(fixture.media().join("clip.ts")).unwrap();
    copy.write_all(&whole[..whole.len() / 2]).unwrap();
    fixture.make("later.mp4", TINY);
    wait_for_ids(&origin, &["first", "later"]);

    copy.write_all(&whole[whole.len() / 2..]).unwrap();
    drop(copy);
    assert_eq!(wait_for_state(&origin, "clip", "ready")["duration"], 4.0);
}

#[test]
fn only_media_within_the_folder_is_a_title() {
    let fixture = Fixture::with("Доклад 講義 50%.MOV", TINY);
    let (outside, within) = (fixture.make("../outside/secret.mp4", TINY), |name: &str| fixture.media().join(name));
    fixture.make("talk.slides/1.png", &format!("{TINY} -frames:v 1"));
    fs::copy(&outside, within(".hidden.mp4")).unwrap();
    symlink(&outside, within("link.mp4")).unwrap();
    symlink(outside.parent().unwrap(), within("linked")).unwrap();
    let playlist = format!("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n", outside.display());
    fs::write(within("playlist.mp4"), playlist).unwrap();
    // macOS refuses names that are not UTF-8.
    let has_latin = fs::copy(&outside, fixture.media().join(OsStr::from_bytes(b"caf\xe9.mp4"))).is_ok();

    let origin = fixture.serve_as_is("");
    assert_eq!(ids(&origin), ["caf\u{fffd}", "playlist", "Доклад 講義 50%"][usize::from(!has_latin)..]);
    wait_for_state(&origin, "playlist", "failed");
    wait_for_state(&origin, "Доклад 講義 50%", "ready");
    assert_eq!(origin.get("/download/caf%EF%BF%BD").status() == 200, has_latin);
    for id in ["link", "linked/secret", "..%2Foutside%2Fsecret"] {
        assert_eq!(origin.get(&format!("/download/{id}")).status(), 404, "{id}");
    }
}

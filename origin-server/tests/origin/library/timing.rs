//! Sources whose timelines are awkward keep every frame, their length, and their sound in step.

use std::fs;

use super::marks::{assert_beeps, beeping, numbered, numbers, samples};
use crate::fixture::{Fixture, tool};

/// The number on each frame of the prepared title.
#[track_caller]
fn prepared(fixture: &Fixture) -> Vec<u32> {
    let log = fixture.prepare("");
    assert!(log.contains("titles ready: 1"), "{log}");
    numbers(&fixture.stored("64p.mp4")[0])
}

fn counting(frames: impl Iterator<Item = u32>) -> Vec<u32> {
    frames.collect()
}

#[test]
fn an_edit_list_hides_what_it_cuts() {
    let fixture = Fixture::with("whole.mp4", &format!("{} {}", numbered("20", 4.0), beeping(48_000, 4.0)));
    let whole = fixture.path("whole.mp4");
    fs::rename(fixture.media().join("whole.mp4"), &whole).unwrap();
    fixture.make("clip.mp4", &format!("-ss 1.25 -i {} -c copy", whole.display()));
    assert_eq!(prepared(&fixture), counting(25..80));
    assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 0.25, 3);
}

#[test]
fn sound_that_starts_late_and_ends_early_keeps_its_place() {
    let inputs = format!("{} -itsoffset 1.3 {} -c:a flac", numbered("20", 5.0), beeping(44_100, 2.0));
    let fixture = Fixture::with("clip.mkv", &inputs);
    assert_eq!(prepared(&fixture), counting(0..100));
    assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 1.8, 2);
}

#[test]
fn a_picture_that_starts_late_is_a_still_until_then() {
    let inputs =
        format!("-itsoffset 2 {} {} -fps_mode passthrough -c:a flac", numbered("20", 1.0), beeping(48_000, 4.0));
    let fixture = Fixture::with("clip.mkv", &inputs);
    assert_eq!(prepared(&fixture), counting((0..60).map(|frame: u32| frame.saturating_sub(40))));
    assert_beeps(&samples(&fixture.stored("aac.mp4")[0]), 0.5, 4);
}

#[test]
fn a_track_that_begins_late_in_a_recording_is_found() {
    // A transport stream announces it from the start, and a program stream does not.
    for (name, codecs) in
        [("clip.ts", "-c:v libx264 -c:a ac3"), ("clip.mpg", "-c:v mpeg2video -flags +low_delay -q:v 2 -c:a mp2")]
    {
        let inputs = format!("-itsoffset 12 {} {} -fps_mode passthrough", numbered("25", 1.0), beeping(48_000, 13.0));
        let fixture = Fixture::with(name, &format!("{inputs} {codecs}"));
        assert_eq!(prepared(&fixture), counting((0..325).map(|frame: u32| frame.saturating_sub(300))), "{name}");
        assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 0.5, 13);
        assert!(fixture.prepare("--codecs h264").contains("added h264"), "{name}");

        let inputs = format!("{} -itsoffset 12 {}", numbered("25", 14.0), beeping(48_000, 2.0));
        let fixture = Fixture::with(name, &format!("{inputs} {codecs}"));
        assert_eq!(prepared(&fixture), counting(0..350), "{name}");
        assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 12.5, 2);
    }
}

#[test]
fn a_late_track_is_found_in_a_recording_that_is_too_large_to_read_through() {
    let inputs = format!("{} -itsoffset 20 {}", numbered("10", 30.0), beeping(48_000, 3.0));
    let fixture = Fixture::with("clip.ts", &format!("{inputs} -c:v libx264 -c:a aac -muxrate 6M"));
    assert_eq!(fixture.serve_as_is("").json("/api/titles/clip")["audio"]["channels"], 1);
}

#[test]
fn audio_before_the_first_keyframe_is_kept_if_it_leads_by_over_a_second() {
    // The cut leaves that many seconds before the keyframe at 10 s. The longest is more than ffmpeg looks through.
    let inputs =
        format!("{} {} -c:v libx264 -bf 0 -g 200 -sc_threshold 0", numbered("20", 11.0), beeping(48_000, 11.0));
    let whole = Fixture::with("whole.ts", &format!("{inputs} -c:a ac3"));
    for (lead, kept) in [(0.5, 0), (3.0, 3), (9.0, 9)] {
        let cut = format!("-i {} -ss {} -c copy -copyinkf", whole.media().join("whole.ts").display(), 10.0 - lead);
        let fixture = Fixture::with("clip.ts", &cut);
        let frames = prepared(&fixture);
        assert!(frames.len().abs_diff(20 * (kept + 1)) <= 1, "{lead}: {}", frames.len());
        let (still, moving) = frames.split_at(frames.len() - 20);
        assert!(still.iter().all(|&frame| frame == 200) && moving == counting(200..220), "{lead}: {frames:?}");
        assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 0.5, kept + 1);
    }
}

#[test]
fn b_frames_in_avi_do_not_make_the_picture_late() {
    let inputs = format!("{} {} -c:v libx264 -c:a pcm_s16le", numbered("20", 2.0), beeping(48_000, 2.0));
    let fixture = Fixture::with("clip.avi", &inputs);
    assert_eq!(prepared(&fixture), counting(0..40));
    assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 0.5, 2);
}

#[test]
fn very_low_and_high_frame_rates_keep_their_speed() {
    assert_eq!(prepared(&Fixture::with("clip.mp4", &numbered("1/4", 12.0))), [0, 1, 2]);
    assert_eq!(prepared(&Fixture::with("clip.mp4", &numbered("120", 1.0))), counting((0..120).step_by(2)));
}

#[test]
fn a_bare_stream_without_timestamps_plays() {
    let fixture = Fixture::with("clip.m2v", &format!("{} -bf 2 -q:v 2", numbered("25", 2.0)));
    assert_eq!(prepared(&fixture), counting(0..50));
}

#[test]
fn a_truncated_file_is_as_long_as_what_is_left_of_it() {
    for (name, flags) in [("clip.mp4", "-movflags faststart"), ("clip.mkv", "")] {
        let fixture = Fixture::with(name, &format!("{} -c:v mjpeg {flags}", numbered("20", 20.0)));
        let file = fs::File::options().write(true).open(fixture.media().join(name)).unwrap();
        file.set_len(file.metadata().unwrap().len() / 2).unwrap();
        let frames = prepared(&fixture);
        assert!((170..230).contains(&frames.len()), "{name}: {}", frames.len());
        assert_eq!(frames[..170], counting(0..170));
    }
}

#[test]
fn a_change_of_size_and_channels_midway_keeps_shape_and_sync() {
    let fixture = Fixture::new();
    let part = |size: &str, channels: u32, start: u32| {
        let picture = format!("-f lavfi -i color=white:s={size}:r=25:d=4 -c:v libx264 -bf 0");
        let codecs = format!("-c:a ac3 -ac {channels} -output_ts_offset {start}");
        let part = fixture.make("clip.ts", &format!("{} {picture} {codecs}", beeping(48_000, 4.0)));
        fs::read(part).unwrap()
    };
    let parts = [part("96x64", 2, 10), part("128x128", 1, 14)].concat();
    fs::write(fixture.media().join("clip.ts"), parts).unwrap();
    assert_eq!(prepared(&fixture).len(), 200);
    let row = format!(
        "-i {} -vf crop=96:2,scale=6:1:flags=area -pix_fmt gray -f rawvideo",
        fixture.stored("64p.mp4")[0].display()
    );
    let lit: Vec<bool> = tool("ffmpeg", &row, "-").iter().map(|&cell| cell > 128).collect();
    assert_eq!((&lit[..6], &lit[lit.len() - 6..]), (&[true; 6][..], &[false, true, true, true, true, false][..]));
    assert_beeps(&samples(&fixture.stored("opus.mp4")[0]), 0.5, 8);
}

//! Timed images beside a video.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::{Value, json};

use crate::fixture::{Fixture, TINY, assert_line};

const STILL: &str = "-f lavfi -i testsrc2=s=640x480,noise=alls=30 -frames:v 1";

fn column(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|entry| entry[key].clone()).collect()
}

#[test]
fn slides_are_listed_by_time_and_sent_whole_or_in_ranges_in_the_image_class() {
    let fixture = Fixture::with("talks/één.mp4", TINY);
    fixture.make("bare.mp4", TINY);
    let png = fs::read(fixture.make("talks/één.slides/1m30s Why #1?.png", STILL)).unwrap();
    fixture.make("talks/één.slides/9.JPG", STILL);
    let origin = fixture.serve("");

    let index = origin.json("/slides/talks/%C3%A9%C3%A9n/index.json");
    assert_eq!(column(&index["slides"], "time"), json!([9.0, 90.0]));
    let expected = json!({"time": 90.0, "name": "1m30s Why #1?.png", "label": "Why #1?", "bytes": png.len()});
    assert_eq!(index["slides"][1], expected);
    assert_eq!(origin.json("/slides/bare/index.json"), json!({"slides": [], "skipped": []}));

    let path = "/slides/talks/%C3%A9%C3%A9n/1m30s%20Why%20%231%3F.png";
    let whole = origin.get(path);
    assert!(whole.headers()["content-type"] == "image/png" && *whole.body() == png);
    assert!(origin.metric("weir_sent_bytes_total{class=\"images\"}") >= png.len() as f64);
    let ranged = |range: &str| {
        let request = ureq::get(origin.url(path)).header("range", range);
        request.config().http_status_as_error(false).proxy(None).build().call().unwrap()
    };
    let mut part = ranged("bytes=5-70004");
    assert_eq!(part.status(), 206);
    assert_eq!(part.headers()["content-range"], format!("bytes 5-70004/{}", png.len()));
    assert!(part.body_mut().read_to_vec().unwrap() == png[5..70_005]);
    assert_eq!(ranged("bytes=99999999-").status(), 416);
}

#[test]
fn only_true_images_inside_the_folder_are_served_and_the_rest_are_explained_once() {
    let fixture = Fixture::with("talk.mp4", TINY);
    fixture.make("linked.mp4", TINY);
    let (good, outside) = (fixture.make("talk.slides/0.png", STILL), fixture.path("1.png"));
    let folder = good.parent().unwrap();
    for copy in [&outside, &folder.join("0s.png"), &folder.join("Slide7.png"), &folder.join("4.png")] {
        fs::copy(&good, copy).unwrap();
    }
    fs::File::options().write(true).open(folder.join("4.png")).unwrap().set_len(9 << 20).unwrap();
    for name in ["2.svg", "3.png"] {
        fs::write(folder.join(name), "<svg xmlns='http://www.w3.org/2000/svg' onload='alert(1)'/>").unwrap();
    }
    symlink(&outside, folder.join("1.png")).unwrap();
    symlink(fixture.path(""), fixture.media().join("linked.slides")).unwrap();
    let origin = fixture.serve("");

    let index = origin.json("/slides/talk/index.json");
    assert_eq!(column(&index["slides"], "name"), json!(["0.png"]));
    assert_eq!(column(&index["skipped"], "name"), json!(["1.png", "2.svg", "3.png", "4.png", "Slide7.png", "0s.png"]));
    assert_eq!(origin.json("/slides/talk/index.json"), index);
    assert_line(&origin.log(), &["Slide7.png", "does not start with a time", "1m30s.png"]);
    assert_eq!(origin.log().matches("Slide7.png").count(), 1);

    assert_eq!(origin.json("/slides/linked/index.json")["slides"], json!([]));
    let paths =
        "talk/1.png talk/2.svg talk/3.png talk/4.png talk/..%2F..%2F1.png talk%2F0.png linked/1.png absent/0.png";
    for path in paths.split(' ') {
        assert_eq!(origin.get(&format!("/slides/{path}")).status(), 404, "{path}");
    }
}

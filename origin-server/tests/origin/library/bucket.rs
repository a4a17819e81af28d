//! Origins that share titles through a bucket, on a real S3 server.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{env, fs, thread};

use weir_wire::{ErrorKind, MediaTime, Notice};

use super::captions::{assert_rip, rip};
use super::marks::{beeping, numbered, numbers};
use crate::deploy::servers::{Server, free_port};
use crate::fixture::{Fixture, TINY, assert_line, log, wait_for, wait_for_state};
use crate::origin::{Origin, weir};
use crate::watch::{join, last_notice, open, play_frames, until};

pub const STORE: &str = "s3://videos/site";

const SLOW_ANSWER: Duration = Duration::from_millis(700);
const SIGNATURE: &str = "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/s3/aws4_request, Signature=0";

/// The server, behind a relay that can be slowed or cut.
pub struct S3 {
    _server: Server,
    port: u16,
    relay_port: u16,
    line: Arc<Line>,
}

#[derive(Default)]
struct Line {
    is_slow: AtomicBool,
    is_cut: AtomicBool,
    /// Reads of a title that were cut off.
    refused: AtomicUsize,
    refuses_records: AtomicBool,
    refuses_leases: AtomicBool,
    /// The path of each upload.
    puts: Mutex<Vec<String>>,
}

impl S3 {
    pub async fn start() -> Self {
        let (port, moto) = (free_port(), env::home_dir().unwrap().join(".cache/weir-tests/moto/bin/moto_server"));
        let _server = Server::start(Command::new(moto).args(["-H", "127.0.0.1", "-p", &port.to_string()]), port).await;
        let relay = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay_port = relay.local_addr().unwrap().port();
        let s3 = Self { _server, port, relay_port, line: Arc::default() };
        let line = s3.line.clone();
        thread::spawn(move || {
            for client in relay.incoming().flatten() {
                let Ok(server) = TcpStream::connect(("127.0.0.1", port)) else { return };
                for (from, to) in [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)] {
                    let line = line.clone();
                    thread::spawn(move || forward(from, to, &line));
                }
            }
        });
        s3.put("", b"");
        s3
    }

    pub fn put(&self, key: &str, bytes: &[u8]) {
        // The server wants to see a signature, and does not check it.
        let request =
            ureq::put(format!("http://127.0.0.1:{}/videos/{key}", self.port)).header("Authorization", SIGNATURE);
        request.config().proxy(None).build().send(bytes).unwrap();
    }

    pub fn get(&self, key: &str) -> Vec<u8> {
        let request =
            ureq::get(format!("http://127.0.0.1:{}/videos/{key}", self.port)).header("Authorization", SIGNATURE);
        request.config().proxy(None).build().call().unwrap().body_mut().read_to_vec().unwrap()
    }

    /// As a server that has no conditional writes.
    pub fn refuse_leases(&self) {
        self.line.refuses_leases.store(true, Ordering::Relaxed);
    }

    pub fn keys(&self) -> Vec<String> {
        let request = ureq::get(format!("http://127.0.0.1:{}/videos", self.port)).config().proxy(None).build();
        let listing = request.call().unwrap().body_mut().read_to_string().unwrap();
        listing.split("<Key>").skip(1).map(|rest| rest.split('<').next().unwrap().into()).collect()
    }

    /// With keys of its own, and nothing of this machine's, so that it asks no other server for any.
    pub fn weir(&self, fixture: &Fixture, subcommand: &str, store: &str) -> Command {
        let mut command = weir(subcommand, store.as_ref());
        command.arg("--work-dir").arg(fixture.path("work")).env_clear().env("PATH", env::var_os("PATH").unwrap());
        command.env("AWS_ENDPOINT", format!("http://127.0.0.1:{}", self.relay_port));
        command.envs([("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test")]);
        command
    }
}

impl Line {
    /// As Google's S3 mode, it has no `DeleteObjects`. As MinIO, it takes no key with a segment of over 255 bytes.
    fn refusal(&self, bytes: &[u8]) -> Option<&'static str> {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]);
        let (method, rest) = head.split_once(" /videos")?;
        let path = percent_encoding::percent_decode_str(rest.split(' ').next()?).decode_utf8_lossy();
        self.puts.lock().unwrap().extend((method == "PUT").then(|| path.to_string()));
        match method {
            "POST" if path.contains("?delete") => Some("501 Not Implemented"),
            "PUT" if path.ends_with(".json") && self.refuses_records.load(Ordering::Relaxed) => Some("403 Forbidden"),
            "PUT" if path.contains("/leases/") && self.refuses_leases.load(Ordering::Relaxed) => {
                Some("400 Bad Request")
            }
            "PUT" | "GET" | "DELETE" if path.split('/').any(|segment| segment.len() > 255) => Some("400 Bad Request"),
            _ => None,
        }
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, line: &Line) {
    let mut bytes = [0; 1 << 14];
    while let Ok(count @ 1..) = from.read(&mut bytes) {
        if line.is_slow.load(Ordering::Relaxed) && bytes.starts_with(b"GET ") {
            thread::sleep(SLOW_ANSWER);
        }
        if line.is_cut.load(Ordering::Relaxed) {
            line.refused.fetch_add(usize::from(bytes.starts_with(b"GET /videos/site/titles")), Ordering::Relaxed);
            let _ = from.shutdown(Shutdown::Both);
            break;
        }
        if let Some(answer) = line.refusal(&bytes[..count]) {
            let _ = write!(from, "HTTP/1.1 {answer}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n");
            // Closing with the request's body unread would reset the connection.
            let _ = std::io::copy(&mut from, &mut std::io::sink());
            break;
        }
        if to.write_all(&bytes[..count]).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Both);
}

#[track_caller]
fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", log(&output));
    log(&output) + &String::from_utf8_lossy(&output.stdout)
}

#[tokio::test]
async fn an_origin_with_no_files_serves_what_others_put_in_the_bucket() {
    let s3 = S3::start().await;
    let fixture = Fixture::with("clip.mkv", &format!("{} {} -c:a flac", numbered("10", 6.0), beeping(8000, 6.0)));
    let prepare = || run(s3.weir(&fixture, "prepare", STORE).arg(fixture.media()));
    assert_line(&prepare(), &["uploaded \"clip\""]);
    fs::write(fixture.media().join("clip.de.srt"), "0:00:00,1 --> 0:00:00,5\nHallo\n").unwrap();
    assert!(!prepare().contains("encoding"));

    let elsewhere = Fixture::new();
    let origin = Origin::start(s3.weir(&elsewhere, "serve", STORE).env("PATH", ""));
    assert_eq!(origin.json("/api/titles/clip")["subtitles"][0]["label"], "German");
    assert!(origin.text("/subtitles/clip/0.vtt").contains("Hallo"));
    assert_eq!(origin.get("/poster/clip").status(), 200);

    // A viewer who comes while the bucket is away plays once it is back.
    assert_eq!(origin.get("/hls/clip/master.m3u8").status(), 200);
    s3.line.is_cut.store(true, Ordering::Relaxed);
    let mut viewer = join(&origin).await;
    wait_for("retries", || (s3.line.refused.load(Ordering::Relaxed) >= 4).then_some(()));
    s3.line.is_cut.store(false, Ordering::Relaxed);
    play_frames(&mut viewer, 3).await;
    viewer.receiver.seek(viewer.clock.now(), MediaTime::secs(5.0));
    until(&mut viewer, |seen| seen.frames.last() > Some(&MediaTime::secs(5.0))).await;
    fs::write(fixture.path("download.mp4"), origin.get("/download/clip").body()).unwrap();
    assert_eq!(numbers(&fixture.path("download.mp4")), (0..60).collect::<Vec<_>>());

    // An origin with a folder uploads what it has finished, and keeps no copy.
    let id = "a b/é 50%?";
    fixture.make(&format!("{id}.mp4"), TINY);
    let encoder = Origin::start(s3.weir(&fixture, "serve", STORE).arg(fixture.media()));
    wait_for_state(&origin, id, "ready");
    assert_eq!(origin.get("/hls/a%20b/%C3%A9%2050%25%3F/48p-0.m4s").status(), 200);
    let titles = fs::read_dir(fixture.path("work")).unwrap().next().unwrap().unwrap().path().join("titles");
    wait_for("the copy removed", || fs::read_dir(&titles).unwrap().next().is_none().then_some(()));
    assert!(!encoder.log().contains("\"clip\""), "{}", encoder.log());
}

#[tokio::test]
async fn a_slow_bucket_is_ridden_out_and_one_that_stays_away_is_reported() {
    let s3 = S3::start().await;
    let fixture = Fixture::with("clip.mp4", TINY);
    fixture.make("other.mp4", TINY);
    run(s3.weir(&fixture, "prepare", STORE).arg(fixture.media()));
    let origin = Origin::start(&mut s3.weir(&Fixture::new(), "serve", STORE));

    s3.line.is_slow.store(true, Ordering::Relaxed);
    play_frames(&mut join(&origin).await, 5).await;
    assert!(!origin.log().contains("ERROR"), "{}", origin.log());

    s3.line.is_slow.store(false, Ordering::Relaxed);
    s3.line.is_cut.store(true, Ordering::Relaxed);
    let notice = last_notice(&mut open(&origin, "/wt/other?v=1").await).await;
    let is_told = matches!(&notice, Notice::Failed { kind: ErrorKind::Store, message } if message.contains("bucket"));
    assert!(is_told, "{notice:?}");
    assert_line(&origin.log(), &["cannot use", STORE]);
    // What is cached plays on, and the rest returns with the bucket.
    play_frames(&mut join(&origin).await, 5).await;
    s3.line.is_cut.store(false, Ordering::Relaxed);
    wait_for("the title back", || (origin.get("/download/other").status() == 200).then_some(()));
}

#[tokio::test]
async fn slides_go_with_their_title_and_only_changed_ones_are_uploaded_again() {
    let s3 = S3::start().await;
    let fixture = Fixture::with("talk.mp4", TINY);
    let still = |name: &str, size: &str| {
        let noise = format!("-f lavfi -i testsrc2=s={size},noise=alls=30 -frames:v 1");
        fs::read(fixture.make(&format!("talk.slides/{name}"), &noise)).unwrap()
    };
    let (large, _) = (still("0 Title.png", "960x720"), still("1.jpg", "64x48"));
    let prepare = || run(s3.weir(&fixture, "prepare", STORE).arg(fixture.media()));
    prepare();
    let origin = Origin::start(&mut s3.weir(&Fixture::new(), "serve", STORE));
    assert_eq!(origin.json("/slides/talk/index.json")["slides"][0]["label"], "Title");
    // Across two of the cache's blocks.
    let part = origin.get_with("/slides/talk/0%20Title.png", &[("range", "bytes=500000-599999")]);
    assert!(part.headers()["content-type"] == "image/png" && *part.body() == large[500_000..600_000]);

    let before = s3.keys().len();
    fs::remove_file(fixture.media().join("talk.slides/1.jpg")).unwrap();
    let added = still("2.jpg", "80x60");
    prepare();
    assert_eq!(s3.keys().len(), before + 2, "the new image, and the new list");
    wait_for("the new slide", || (*origin.get("/slides/talk/2.jpg").body() == added).then_some(()));
    assert_eq!(origin.get("/slides/talk/1.jpg").status(), 404);
}

#[tokio::test]
async fn a_wrong_or_damaged_bucket_is_named_with_its_cure() {
    let s3 = S3::start().await;
    let fixture = Fixture::with("clip.mp4", TINY);
    for (store, cause) in [("s3://absent", "NoSuchBucket"), ("gs://videos", "it is not s3://BUCKET")] {
        let output = s3.weir(&fixture, "prepare", store).arg(fixture.media()).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_line(&log(&output), &["cannot use", store, cause]);
    }
    run(s3.weir(&fixture, "prepare", STORE).arg(fixture.media()));
    assert_line(&run(s3.weir(&fixture, "store", STORE).arg("--prune")), &["kB", "ready", "\"clip\""]);

    s3.put(s3.keys().iter().find(|key| key.ends_with("48p.mp4")).unwrap(), &[0; 5000]);
    let origin = Origin::start(&mut s3.weir(&fixture, "serve", STORE));
    assert_line(&origin.text("/download/clip"), &["cannot be played", "damaged"]);
    assert_line(&origin.log(), &["48p.mp4", "damaged", "weir store --verify"]);
    assert_line(&run(s3.weir(&fixture, "store", STORE).arg("--verify")), &["damaged files removed: 1"]);
    assert_eq!(s3.keys(), [""; 0]);
}

#[tokio::test]
async fn ids_of_any_length_fit_the_keys_and_their_titles_can_be_replaced_and_removed() {
    let s3 = S3::start().await;
    let fixture = rip();
    let ids = ["я".repeat(43), format!("{}/{}", "講".repeat(80), "義".repeat(20))];
    let make = |arguments: &str| ids.each_ref().map(|id| fixture.make(&format!("{id}.mp4"), arguments));
    make("-f lavfi -i sine=d=1");
    run(s3.weir(&fixture, "prepare", STORE).arg(fixture.media()));
    make("-f lavfi -i sine=d=2");
    let prepare = || run(s3.weir(&fixture, "prepare", STORE).arg(fixture.media()));
    assert_eq!([prepare(), prepare()].map(|log| log.matches("uploaded").count()), [2, 0]);

    // An older origin reads a record only at this depth, and takes its id from the key.
    let records = || s3.keys().iter().filter_map(|key| Some(key.strip_prefix("site/library/")?.to_owned())).collect();
    let listed: Vec<String> = records();
    assert!(listed.len() == 3 && listed.iter().all(|key| key.split('/').count() == 2), "{listed:?}");
    assert!(listed.iter().any(|key| key.starts_with(&format!("{}/", ids[0]))), "{listed:?}");

    let origin = Origin::start(&mut s3.weir(&Fixture::new(), "serve", STORE));
    assert_rip(&origin);
    for id in &ids {
        assert_eq!(wait_for("its record", || wait_for_state(&origin, id, "ready")["duration"].as_f64()).round(), 2.0);
        run(s3.weir(&fixture, "store", STORE).arg("--remove").arg(id));
    }
    assert_eq!(records().len(), 1);
}

#[tokio::test]
async fn a_refused_record_is_reported_and_no_file_is_uploaded_twice() {
    let s3 = S3::start().await;
    let fixture = Fixture::with("clip.mp4", &format!("{TINY} -pix_fmt yuv420p"));
    fs::write(fixture.media().join("clip.srt"), "0:00:00,1 --> 0:00:00,5\nHallo\n").unwrap();
    // It shares the local copy, which must stay until both are uploaded.
    std::os::unix::fs::symlink("clip.mp4", fixture.media().join("link.mp4")).unwrap();
    s3.line.refuses_records.store(true, Ordering::Relaxed);
    assert!(!s3.weir(&fixture, "prepare", STORE).arg(fixture.media()).output().unwrap().status.success());
    let origin = Origin::start(s3.weir(&fixture, "serve", STORE).arg(fixture.media()));
    let error = wait_for("the error", || origin.json("/api/titles/clip")["error"].as_str().map(String::from));
    assert_line(&error, &["upload", "403 Forbidden", "after 5 s"]);
    assert_eq!(origin.get("/download/clip").status(), 200);

    s3.line.refuses_records.store(false, Ordering::Relaxed);
    wait_for("both uploads", || (origin.log().matches("uploaded").count() == 2).then_some(()));
    assert!(origin.json("/api/titles/clip")["error"].is_null());
    let mut files = s3.line.puts.lock().unwrap().clone();
    files.retain(|path| path.contains("/titles/"));
    assert!(files.iter().any(|path| path.ends_with("source-copy.mp4")), "{files:?}");
    assert_eq!(files.len(), s3.keys().len() - 2, "{files:?}");
    assert_eq!(files.iter().filter(|path| path.ends_with("48p.mp4")).count(), 2, "{files:?}");
}

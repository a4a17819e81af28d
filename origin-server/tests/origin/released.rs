//! What the release 31de73d stored, answered and accepted still holds. `tests/released` has its files.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, UNIX_EPOCH};

use ring::digest::{SHA256, digest};
use serde_json::{Value, json};
use weir_engine::Event;

use crate::fixture::{Fixture, assert_line, log, probe};
use crate::library::bucket::{S3, STORE};
use crate::origin::Origin;
use crate::watch::{join, until_event};

const SOURCE_CHANGED: Duration = Duration::from_secs(1_700_000_000);
const FRAMES: usize = 25;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

/// Every file below a folder, by its path from there.
fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = Path::new(path.file_name().unwrap());
        if path.is_dir() {
            files.extend(files_in(&path).into_iter().map(|(below, bytes)| (name.join(below), bytes)));
        } else {
            files.insert(name.into(), fs::read(&path).unwrap());
        }
    }
    files
}

fn copy(from: &Path, to: &Path) {
    for (name, bytes) in files_in(from) {
        fs::create_dir_all(to.join(&name).parent().unwrap()).unwrap();
        fs::write(to.join(name), bytes).unwrap();
    }
}

fn with_source() -> Fixture {
    let fixture = Fixture::new();
    copy(&released("media"), &fixture.media());
    let source = File::options().write(true).open(fixture.media().join("clip.mkv")).unwrap();
    source.set_modified(UNIX_EPOCH + SOURCE_CHANGED).unwrap();
    fixture
}

/// A title's folder is named after its source's path, which differs here.
fn with_source_and_store() -> Fixture {
    let fixture = with_source();
    copy(&released("folder"), &fixture.path("store"));
    let folder_for = |source: &str| {
        let hash = digest(&SHA256, source.as_bytes());
        fixture
            .path("store/titles")
            .join(hash.as_ref()[..16].iter().map(|byte| format!("{byte:02x}")).collect::<String>())
    };
    let source = fixture.media().join("clip.mkv").canonicalize().unwrap();
    let (then, now) = ("/srv/videos/clip.mkv", source.to_str().unwrap());
    fs::rename(folder_for(then), folder_for(now)).unwrap();
    let index = fixture.stored("index.json").remove(0);
    fs::write(&index, fs::read_to_string(&index).unwrap().replace(then, now)).unwrap();
    fixture
}

/// With no ffmpeg to be found, nothing can be encoded again.
fn without_ffmpeg(command: &mut Command) -> &mut Command {
    command.env("PATH", "").stdin(Stdio::null())
}

/// A later release may add fields.
fn holds(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| holds(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| holds(now, then))
        }
        _ => now == then,
    }
}

/// Without the tags and attributes that they overlook.
fn as_released_players_read(master: &str) -> String {
    let entries =
        master.split_inclusive("\n").filter(|line| !line.starts_with("#EXT-X-MEDIA:") && !line.contains("I-FRAME"));
    let text: String = entries.collect();
    let entries = text.split("#EXT-X-STREAM-INF").filter(|entry| !entry.contains('\r')).collect::<Vec<_>>();
    entries.join("#EXT-X-STREAM-INF").replace(",SUBTITLES=\"subtitles\",CLOSED-CAPTIONS=NONE", "")
}

/// The two stores come from two runs of the encoder, so only the folder's has the recorded bytes.
fn assert_answers(origin: &Origin, has_same_bytes: bool) {
    let answers: Vec<Value> = serde_json::from_slice(&fs::read(released("answers.json")).unwrap()).unwrap();
    // Links now end in the title's version.
    let version = origin.json("/api/titles/clip")["poster"].as_str().unwrap().replace("/poster/clip", "");
    for then in answers {
        let path = then["path"].as_str().unwrap();
        let now = origin.get(path);
        assert_eq!(now.status().as_u16(), then["status"], "{path}");
        for (name, value) in then["headers"].as_object().unwrap() {
            assert_eq!(now.headers().get(name).map(|value| value.to_str().unwrap()), value.as_str(), "{path} {name}");
        }
        let mut body = now.into_body();
        if let Ok(text) = str::from_utf8(&body) {
            let text = text.replace(&version, "");
            body = if path.ends_with("master.m3u8") { as_released_players_read(&text) } else { text }.into();
        }
        let (json, text) = (serde_json::from_slice(&body).unwrap_or_default(), String::from_utf8_lossy(&body));
        let listed = |key: &str| then[key].as_array().into_iter().flatten().map(|word| word.as_str().unwrap());
        assert!(then["json"].is_null() || holds(&json, &then["json"]), "{path}: {json}");
        assert!(listed("keys").all(|key| json.get(key).is_some()), "{path}: {json}");
        assert_eq!(listed("words").find(|words| !text.contains(words)), None, "{path}");
        assert!(then["crc32"].is_null() || !has_same_bytes || crc32fast::hash(&body) == then["crc32"], "{path}");
    }
}

async fn assert_plays_whole(origin: &Origin, fixture: &Fixture) {
    let mut viewer = join(origin).await;
    until_event(&mut viewer, Event::Ended).await;
    assert!(!viewer.seen.frames.is_empty() && viewer.seen.audio_packets > 0);
    fs::write(fixture.path("download.mp4"), origin.get("/download/clip").body()).unwrap();
    assert_eq!(probe("-select_streams v -show_entries frame=width", fixture.path("download.mp4")), ["426"; FRAMES]);
}

#[tokio::test]
async fn its_folder_opens_whole_and_every_route_answers_as_it_did() {
    let fixture = with_source_and_store();
    let before = files_in(&fixture.path("store/titles"));
    let prepared = without_ffmpeg(fixture.weir("prepare").arg(fixture.media())).output().unwrap();
    assert!(prepared.status.success(), "{}", log(&prepared));
    let origin =
        Origin::start(without_ffmpeg(fixture.weir("serve").arg(fixture.media()).args(["--demo", "--live", "cam=-"])));
    assert_answers(&origin, true);
    // Its second audio track is stored only in Opus.
    assert!(probe("-show_entries stream=codec_name", origin.url("/hls/clip/master_1.m3u8")).contains(&"opus".into()));
    assert_plays_whole(&origin, &fixture).await;
    assert!(files_in(&fixture.path("store/titles")) == before);
}

#[test]
fn its_titles_gain_the_efficient_ladders_on_request() {
    let fixture = with_source_and_store();
    assert!(!fixture.prepare("--codecs h264,av1").contains("added"));
    assert_line(&fixture.prepare("--codecs h264,av1 --upgrade"), &["added av1"]);
    let title = fixture.serve_as_is("--codecs h264,av1").json("/api/titles/clip");
    assert!(title["state"] == "ready" && title["codecs"] == json!(["h264", "av1"]), "{title}");
}

#[tokio::test]
async fn its_bucket_opens_whole_and_is_not_uploaded_again() {
    let (s3, fixture) = (S3::start().await, with_source());
    for (key, bytes) in files_in(&released("bucket")) {
        s3.put(key.to_str().unwrap(), &bytes);
    }
    let before = s3.keys();
    let prepared = without_ffmpeg(s3.weir(&fixture, "prepare", STORE).arg(fixture.media())).output().unwrap();
    assert!(prepared.status.success() && !log(&prepared).contains("uploaded"), "{}", log(&prepared));
    let origin = Origin::start(without_ffmpeg(s3.weir(&fixture, "serve", STORE).args(["--demo", "--live", "cam=-"])));
    assert_answers(&origin, false);
    assert_plays_whole(&origin, &fixture).await;
    assert_eq!(s3.keys(), before);
}

#[test]
fn its_flags_remain() {
    let mut helps = BTreeMap::new();
    for line in fs::read_to_string(released("flags.txt")).unwrap().lines() {
        let (command, flag) = line.split_once(' ').unwrap();
        let help = helps.entry(command.to_owned()).or_insert_with(|| {
            let output = Command::new(env!("CARGO_BIN_EXE_weir")).args([command, "--help"]).output().unwrap();
            String::from_utf8(output.stdout).unwrap()
        });
        let declares = |row: &str| {
            // A row starts with its flag, or with the flag's short form.
            let words = row.split_whitespace().skip_while(|word| word.ends_with(','));
            words.take(flag.split(' ').count()).eq(flag.split(' '))
        };
        assert!(help.lines().any(declares), "weir {line}");
    }
    assert_eq!(helps.len(), 6);
}

/// This has only to compile: each public item is where it was, with the same types.
#[allow(dead_code)]
async fn its_rust_items_remain(cli: weir::Cli, paths: &[PathBuf]) -> weir::Result<()> {
    use std::sync::Arc;

    let open: fn(&Path) -> Result<weir::Store, weir::Error> = weir::Store::open;
    let store = open(&weir::Store::default_root()?)?.clone();
    let _: &Path = store.root();
    let _: Arc<weir::Library> = weir::Library::prepare(paths, &store, 720).await?;
    let library = weir::Library::start(paths, &store, 720).await?;
    let _: (bool, Option<PathBuf>, String) = (library.has(""), library.source_path(""), library.entry_path());
    let title: Option<weir::Result<Arc<weir::StoredTitle>>> = library.title("").await;
    let source: Option<weir::StoreSource> = title.ok_or(weir::Error::Missing)??.source(0, Arc::default());
    let watch: Option<weir::SourceWatch> = source.map(|source| source.watch());
    let _: Option<(Option<String>, bool)> = watch.map(|watch| (watch.failure(), watch.is_waiting()));
    let _ = (weir::Clock::start().now(), weir::bind_udp, weir::quic_settings, weir::Cli::load);
    cli.start_log();
    cli.run().await
}

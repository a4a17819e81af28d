//! Tiny sources that ffmpeg makes, each test's in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

use crate::origin::{Origin, weir};

/// Two renditions' worth of picture, with sound.
pub const CLIP: &str = "-f lavfi -i testsrc2=s=426x240:r=30:d=3 -f lavfi -i sine=d=3 -ac 2 -preset ultrafast";
pub const LONG_CLIP: &str = "-f lavfi -i testsrc2=s=64x48:r=15:d=60";
pub const TINY: &str = "-f lavfi -i testsrc2=s=64x48:r=10:d=1";

pub struct Fixture(TempDir);

impl Fixture {
    pub fn new() -> Self {
        let fixture = Self(TempDir::new().unwrap());
        fs::create_dir(fixture.media()).unwrap();
        fixture
    }

    /// One source, made by ffmpeg with `arguments`.
    pub fn with(name: &str, arguments: &str) -> Self {
        let fixture = Self::new();
        fixture.make(name, arguments);
        fixture
    }

    pub fn make(&self, name: &str, arguments: &str) -> PathBuf {
        let path = self.media().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        tool("ffmpeg", &format!("-y {arguments}"), format!("file:{}", path.display()));
        path
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn media(&self) -> PathBuf {
        self.path("media")
    }

    pub fn weir(&self, subcommand: &str) -> Command {
        weir(subcommand, &self.path("store"))
    }

    /// Encodes all that can be, and gives the log.
    pub fn prepare(&self, flags: &str) -> String {
        log(&self.weir("prepare").arg(self.media()).args(flags.split_whitespace()).output().unwrap())
    }

    /// Serves titles that are fully encoded, so that the encoder is idle.
    pub fn serve(&self, flags: &str) -> Origin {
        let lines = flags.split_whitespace().skip_while(|&flag| flag != "--max-lines").take(2);
        self.prepare(&lines.collect::<Vec<_>>().join(" "));
        self.serve_as_is(flags)
    }

    pub fn serve_as_is(&self, flags: &str) -> Origin {
        Origin::start(self.weir("serve").arg(self.media()).args(flags.split_whitespace()))
    }

    /// Every stored file of this name.
    pub fn stored(&self, name: &str) -> Vec<PathBuf> {
        self.files().filter(|file| file.ends_with(name)).collect()
    }

    /// Every stored piece that is not joined yet.
    pub fn pieces(&self) -> Vec<PathBuf> {
        self.files().filter(|file| file.file_name().unwrap().to_string_lossy().contains('+')).collect()
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let children = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
        children(self.path("store/titles")).flat_map(children).flat_map(children)
    }
}

/// Runs ffmpeg or ffprobe, which must not complain, and gives what it wrote.
pub fn tool(name: &str, arguments: &str, last: impl AsRef<Path>) -> Vec<u8> {
    let mut command = Command::new(name);
    command.env_remove("http_proxy").args(["-v", "error"]).args(arguments.split_whitespace()).arg(last.as_ref());
    let output = command.output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{name} {arguments}: {}", log(&output));
    output.stdout
}

/// The lines of ffprobe's answer.
pub fn probe(arguments: &str, input: impl AsRef<Path>) -> Vec<String> {
    let answer = String::from_utf8(tool("ffprobe", &format!("-of csv=p=0 {arguments}"), input)).unwrap();
    answer.split_whitespace().map(|line| line.trim_end_matches(',').into()).collect()
}

pub fn log(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Asserts that one line of `log` holds all of `words`.
#[track_caller]
pub fn assert_line(log: &str, words: &[&str]) {
    assert!(log.lines().any(|line| words.iter().all(|word| line.contains(word))), "no line has {words:?}:\n{log}");
}

/// Polls until `look` finds something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(60), "never saw {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Waits until a title is listed in this state, and gives its entry.
#[track_caller]
pub fn wait_for_state(origin: &Origin, id: &str, state: &str) -> Value {
    let is_it = |title: &&Value| title["id"] == id && title["state"] == state;
    wait_for(&format!("{id} {state}"), || origin.json("/api/titles").as_array()?.iter().find(is_it).cloned())
}

/// Changes one byte in the middle of a file.
pub fn damage(file: &Path) {
    let mut bytes = fs::read(file).unwrap();
    let at = bytes.len() / 2;
    bytes[at] ^= 0xff;
    fs::write(file, bytes).unwrap();
}

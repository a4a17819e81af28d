//! Tiny sources that ffmpeg makes, each test's in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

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

    pub fn serve(&self, flags: &str) -> Origin {
        Origin::start(self.weir("serve").arg(self.media()).args(flags.split_whitespace()))
    }

    /// Every stored file of this name.
    pub fn stored(&self, name: &str) -> Vec<PathBuf> {
        let children = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let editions = children(self.path("store/titles")).flat_map(children);
        editions.map(|edition| edition.join(name)).filter(|file| file.exists()).collect()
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

/// Changes one byte near the end of a file.
pub fn damage(file: &Path) {
    let mut bytes = fs::read(file).unwrap();
    let at = bytes.len() - 10;
    bytes[at] ^= 0xff;
    fs::write(file, bytes).unwrap();
}

//! Several `weir prepare` machines on one bucket. Each has its own work folder, so they share nothing else.

use std::fs::{self, File};
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use super::bucket::{S3, STORE};
use crate::fixture::{Fixture, LONG_CLIP, TINY, assert_line, wait_for};

struct Machine {
    child: Child,
    own: Fixture,
}

impl Machine {
    fn start(s3: &S3, files: &Fixture, lease: &str) -> Self {
        let own = Fixture::new();
        let mut command = s3.weir(&own, "prepare", STORE);
        command.arg(files.media()).args(["--lease", lease, "--codecs", "none"]);
        Self { child: command.stderr(File::create(own.path("log")).unwrap()).spawn().unwrap(), own }
    }

    fn log(&self) -> String {
        fs::read_to_string(self.own.path("log")).unwrap()
    }

    fn wait_for_line(&self, words: &str) {
        wait_for(words, || self.log().contains(words).then_some(()));
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    fn finish(mut self) -> String {
        assert!(wait_for("its end", || self.child.try_wait().unwrap()).success(), "{}", self.log());
        self.log()
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn count(s3: &S3, folder: &str) -> usize {
    s3.keys().iter().filter(|key| key.starts_with(&format!("site/{folder}/"))).count()
}

#[tokio::test]
async fn three_machines_encode_each_file_once() {
    let (s3, files) = (S3::start().await, Fixture::new());
    for number in 0..6 {
        files.make(&format!("{number}.mp4"), TINY);
    }
    let logs = [(); 3].map(|()| Machine::start(&s3, &files, "30")).map(Machine::finish);
    for number in 0..6 {
        let encoders = logs.iter().filter(|log| log.contains(&format!("prepared \"{number}\"")));
        assert_eq!(encoders.count(), 1, "{logs:#?}");
    }
    assert!(logs.iter().filter(|log| log.contains("uploaded")).count() > 1, "{logs:#?}");
    assert_eq!((count(&s3, "library"), count(&s3, "leases")), (6, 0));
}

#[tokio::test]
async fn the_work_of_a_machine_that_is_killed_or_frozen_is_taken_up() {
    for signal in [Signal::KILL, Signal::STOP] {
        let (s3, files) = (S3::start().await, Fixture::with("clip.mp4", LONG_CLIP));
        let first = Machine::start(&s3, &files, "2");
        first.wait_for_line("encoding \"clip\"");
        first.signal(signal);
        let log = Machine::start(&s3, &files, "30").finish();
        for words in [["another machine", "clip"], ["fallen silent", "clip"], ["uploaded", "clip"]] {
            assert_line(&log, &words);
        }
        if signal == Signal::STOP {
            first.signal(Signal::CONT);
            let log = first.finish();
            assert!(log.contains("another has taken over") && !log.contains("uploaded"), "{log}");
        }
        assert_eq!((count(&s3, "library"), count(&s3, "leases")), (1, 0));
    }
}

#[tokio::test]
async fn a_bucket_without_conditional_writes_still_takes_titles() {
    let (s3, files) = (S3::start().await, Fixture::with("clip.mp4", TINY));
    s3.refuse_leases();
    assert_line(&Machine::start(&s3, &files, "30").finish(), &["takes no leases", "400"]);
    assert_eq!(count(&s3, "library"), 1);
}

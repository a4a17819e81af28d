//! Places processes on cores, and reads what they have used.

use std::fs;
use std::ops::Range;
use std::process::Command;
use std::time::{Duration, Instant};

use tokio::time::sleep_until;

/// What a server used within a window.
pub struct Cost {
    pub cpu: Duration,
    /// Payload that reached the viewers.
    pub bytes: usize,
    /// Resident at the window's end.
    pub memory: u64,
    /// If this fills their core, the figures are the load generator's limit and not the server's.
    pub viewers_cpu: Duration,
}

impl Cost {
    /// Watches process `pid` through the `window`. The caller fills in `bytes`.
    pub async fn of(pid: u32, window: Range<Instant>) -> Self {
        let read = || [pid, std::process::id()].map(cpu_time);
        sleep_until(window.start.into()).await;
        let before = read();
        sleep_until(window.end.into()).await;
        let after = read();
        Self { cpu: after[0] - before[0], bytes: 0, memory: resident_bytes(pid), viewers_cpu: after[1] - before[1] }
    }

    pub fn nanos_a_byte(&self) -> f64 {
        self.cpu.as_nanos() as f64 / self.bytes as f64
    }
}

/// A process that is killed when this is dropped.
pub struct Child(std::process::Child);

impl Child {
    pub fn start(command: &mut Command) -> Self {
        Self(
            command
                .spawn()
                .unwrap_or_else(|cause| panic!("cannot run {command:?} ({cause}); run scripts/setup --test")),
        )
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The first core for the server, and the rest for the viewers.
pub struct Cores {
    server: String,
    viewers: String,
}

impl Cores {
    pub fn split() -> Self {
        let list = status_field(std::process::id(), "Cpus_allowed_list");
        let ranges = list.split(',').map(|range| range.split_once('-').unwrap_or((range, range)));
        let cores = ranges.flat_map(|(first, last)| first.parse::<u32>().unwrap()..=last.parse().unwrap());
        let cores: Vec<_> = cores.map(|core| core.to_string()).collect();
        assert!(cores.len() >= 2, "this needs two cores");
        Self { server: cores[0].clone(), viewers: cores[1..].join(",") }
    }

    /// The server gets every core, and shares them with the viewers.
    pub fn shared() -> Self {
        let all = status_field(std::process::id(), "Cpus_allowed_list");
        Self { server: all.clone(), viewers: all }
    }

    /// Processes that `start` starts get the server's core. Threads started afterwards get the viewers'.
    pub fn start_server<T>(&self, start: impl FnOnce() -> T) -> T {
        pin_main_thread(&self.server);
        let server = start();
        pin_main_thread(&self.viewers);
        server
    }
}

fn pin_main_thread(cores: &str) {
    let mut taskset = Command::new("taskset");
    let output = taskset.args(["-pc", cores, &std::process::id().to_string()]).output();
    assert!(output.is_ok_and(|output| output.status.success()), "cannot run taskset; install util-linux");
}

/// User and system time of all its threads, past and present.
pub fn cpu_time(pid: u32) -> Duration {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    let after_name = stat.rsplit(") ").next().unwrap();
    let ticks: u64 = after_name.split(' ').skip(11).take(2).map(|field| field.parse::<u64>().unwrap()).sum();
    Duration::from_millis(10 * ticks)
}

pub fn resident_bytes(pid: u32) -> u64 {
    1024 * status_field(pid, "VmRSS").trim_end_matches(" kB").parse::<u64>().unwrap()
}

fn status_field(pid: u32, name: &str) -> String {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap().trim().into()
}

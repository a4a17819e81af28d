//! Places processes on cores, and reads what they have used.

use std::fs;
use std::time::Duration;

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

    /// Processes that `start` starts get the server's core. Threads started afterwards get the viewers'.
    pub fn start_server<T>(&self, start: impl FnOnce() -> T) -> T {
        pin_main_thread(&self.server);
        let server = start();
        pin_main_thread(&self.viewers);
        server
    }
}

fn pin_main_thread(cores: &str) {
    let mut taskset = std::process::Command::new("taskset");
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

//! The `weir-lab` binary, as a user runs it.
#![cfg(feature = "cli")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

const LINK: &str = "[link]\nkbps = 2000\nrtt_ms = 40\n";

/// A folder to run the binary in.
struct Bench(PathBuf);

impl Bench {
    fn new(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("weir-lab").join(name);
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        Self(folder)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.0.join(name), content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }

    /// What it printed, or its error.
    fn run(&self, arguments: &[&str]) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_weir-lab"));
        let output = command.current_dir(&self.0).args(arguments).args(["--out", "out"]).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        assert_ne!(output.status.code(), Some(101), "it panicked: {}", text(output.stderr));
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    /// The figure in a column of the JSON report's first table.
    fn figure(&self, row: &str, column: usize) -> f64 {
        let report: Value = serde_json::from_str(&self.read("out/report.json")).unwrap();
        let rows = report["sections"][0]["table"]["rows"].as_array().unwrap();
        rows.iter().find(|cells| cells[0] == row).unwrap()[column]["mean"].as_f64().unwrap()
    }
}

#[test]
fn a_scenario_gives_json_and_a_page_on_which_its_title_stays_text() {
    let bench = Bench::new("run");
    bench
        .write("a.toml", format!("title = '<script>&'\nseconds = 20\nseeds = 2\n{LINK}"))
        .run(&["run", "a.toml"])
        .unwrap();
    assert!(bench.figure("Viewer 1: frames a second", 1) > 25.0);
    let page = bench.read("out/report.html");
    assert!(page.contains("<h1>&lt;script&gt;&amp;</h1>") && !page.contains("<script"));
    assert_eq!(page.matches("<svg").count(), 8);
}

#[test]
fn every_example_runs_without_a_violation() {
    let bench = Bench::new("examples");
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios")).unwrap() {
        let path = entry.unwrap().path();
        bench.run(&["run", path.to_str().unwrap(), "--seeds", "1"]).unwrap();
        assert_eq!(bench.figure("Viewer 1: violations", 1), 0.0, "{}", path.display());
    }
}

#[test]
fn a_file_saved_on_windows_means_the_same() {
    let (bench, text) = (Bench::new("encodings"), format!("title = 'Café'\nseconds = 3\n{LINK}"));
    let plain = bench.write("a.toml", &text).run(&["run", "a.toml"]).unwrap();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for bytes in [marked.encode_utf16().flat_map(u16::to_le_bytes).collect(), marked.into_bytes()] {
        assert_eq!(bench.write("a.toml", bytes).run(&["run", "a.toml"]).unwrap(), plain);
    }
    let legacy = bench.write("a.toml", b"\ntitle = 'Caf\xe9'").run(&["run", "a.toml"]).unwrap_err();
    assert!(legacy.contains("line 2 of a.toml is not UTF-8"), "{legacy}");
}

#[test]
fn a_mistake_is_named_with_its_cure() {
    let bench = Bench::new("mistakes");
    for (text, expected) in [
        (String::new(), "Give it both `kbps` and `rtt_ms`"),
        (format!("{LINK}jiter_ms = 3"), "unknown field `jiter_ms`, expected one of"),
        (format!("{LINK}loss_percent = 120"), "Give a percentage from 0 to 100"),
        (format!("{LINK}loss_percent = nan"), "line 4"),
        (format!("{LINK}queue_kb = '60 kB'"), "without quotes or a unit"),
        (format!("{LINK}loss_burst = 3"), "Add `loss_percent`"),
        (format!("{LINK}[origin]\nrate_control = 'vegas'"), "scp"),
        (format!("{LINK}[[viewer]]\naction = [{{ at_s = 1 }}]"), "must do one thing"),
        (format!("seconds = 86400\n{LINK}[[flow]]\nkind = 'reno'"), "Lower `seconds`"),
        ("[link]\ntrace = 'gone.json'".into(), "cannot read gone.json"),
    ] {
        let error = bench.write("a.toml", &text).run(&["run", "a.toml"]).unwrap_err();
        assert!(error.contains(expected) && error.contains("a.toml"), "{text}\n{error}");
    }
}

#[test]
fn a_folder_of_traces_gives_a_row_for_each() {
    let bench = Bench::new("traces");
    assert!(bench.run(&["traces", "."]).unwrap_err().contains("holds no .json file"));
    for (name, kbps) in [("slow.json", 500), ("fast.json", 4000)] {
        bench.write(name, format!(r#"[{{"duration_ms": 1000, "bandwidth_kbps": {kbps}, "latency_ms": 100}}]"#));
    }
    bench.run(&["traces", ".", "--seconds", "20"]).unwrap();
    assert_eq!(bench.figure("Mean", 1).round(), 2250.0);
    assert!(bench.figure("fast", 2) > 1.5 * bench.figure("slow", 2));
}

#[test]
fn whole_sessions_are_compared_with_bola_on_either_half_of_the_traces() {
    let bench = Bench::new("sessions");
    let step =
        |seconds: u32, kbps| format!(r#"{{"duration_ms": {seconds}000, "bandwidth_kbps": {kbps}, "latency_ms": 100}}"#);
    bench.write("a.json", format!("[{}]", step(1, 6000)));
    assert!(bench.run(&["sessions", ".", "--half", "2"]).unwrap_err().contains("only one trace"));
    bench.write("b.json", format!("[{}, {}]", step(40, 2000), step(60, 0)));

    bench.run(&["sessions", ".", "--seconds", "60", "--half", "1"]).unwrap();
    for player in ["Weir", "BOLA, 40 s buffer"] {
        let [lines, frozen, bytes] = [1, 2, 6].map(|column| bench.figure(player, column));
        assert!(lines > 620.0 && frozen == 0.0 && (1.0..1.2).contains(&bytes), "{player}: {lines} {frozen} {bytes}");
    }
    // Only the lowest rung is buffered far enough to outlast the outage.
    bench.run(&["sessions", ".", "--seconds", "100", "--half", "2"]).unwrap();
    assert!(bench.figure("BOLA, 40 s buffer", 2) > 20.0);
    assert_eq!([1, 2].map(|column| bench.figure("The lowest rung, 120 s buffer", column)), [144.0, 0.0]);
}

#[test]
fn each_guard_is_measured_with_and_without() {
    let bench = Bench::new("guards");
    assert!(bench.run(&["guards", "--traces", "."]).unwrap_err().contains("holds no .json file"));
    bench.write("a.json", r#"[{"duration_ms": 1000, "bandwidth_kbps": 1500, "latency_ms": 100}]"#);
    bench.write("page.md", "<!-- guards -->\n<!-- /guards -->\n");
    bench.run(&["guards", "--seeds", "1", "--traces", ".", "--update", "page.md"]).unwrap();
    for guard in ["Cushion, and room for an ACK", "Ignoring random loss", "Competing-flow detector", "Padding"] {
        assert!(bench.figure(guard, 3) > 1.2 * bench.figure(guard, 4), "{guard}");
    }
    assert!(bench.figure("Limit on the decoder's load", 3) < bench.figure("Limit on the decoder's load", 4));
    assert!(bench.read("page.md").contains("| Up-switch hold-down | The same |"));
}

#[test]
fn the_models_take_their_parameters_from_flags() {
    let bench = Bench::new("models");
    bench.run(&["pll", "--lowpass", "0.01", "--limit", "10"]).unwrap();
    assert!((bench.figure("Largest phase error", 1) - 10.206).abs() < 1e-3);
    assert!(bench.figure("Input guard fires at step", 1) < bench.figure("Performance guard fires at step", 1));
    bench.run(&["pll", "--delay", "2", "--steps", "20000"]).unwrap();

    bench.run(&["flow-control", "--bandwidths", "9", "--steps", "10000"]).unwrap();
    assert!((bench.figure("Dropped, %", 1) - 10.0).abs() < 0.1);

    bench.run(&["first-passage", "--buffer-mbit", "10", "--seeds", "1"]).unwrap();
    assert!((bench.figure("10 Mbit, exact", 1) - 0.825).abs() < 1e-3);
    assert!(bench.run(&["first-passage", "--low-kbps", "900"]).unwrap_err().contains("low < calm < busy < high"));
}

#[test]
fn updating_a_page_replaces_its_figures_and_keeps_its_prose() {
    let bench = Bench::new("page");
    bench.write("page.md", "Before.\n<!-- pll -->\nstale\n<!-- /pll -->\nAfter.\n");
    bench.run(&["papers", "pll", "--update", "page.md"]).unwrap();
    let page = bench.read("page.md");
    assert!(page.starts_with("Before.\n") && page.ends_with("After.\n") && !page.contains("stale"));
    assert!(page.contains("| 10.206 |") && page.contains("(plots/pll-1.svg)"));
    assert!(bench.read("plots/pll-1.svg").starts_with("<svg"));
    assert!(bench.run(&["papers", "smoothness", "--update", "page.md"]).unwrap_err().contains("has no place"));
}

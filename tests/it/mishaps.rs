//! What a run leaves when it is signalled, runs out of room, or finds its checkpoint damaged.
#![cfg(unix)]

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use crate::resume::*;
use crate::support::*;

/// A case of moments and tracked particles that takes little time for each output.
pub const SMALL: &str = r#"(domain: (cells: [8, 8], size: [1, 1]), carrier: Formula(u: "sin(2*pi*y)", v: "sin(2*pi*x)", cells: 8),
    particles: {"ag": (model: AnisotropicGaussian, drag: Tau(0.3)), "ref": (model: Lagrangian(count: 200), drag: Tau(0.3))},
    time: (end: 1), output: (slices: [], report: false))"#;

/// A run that is far from its end.
fn under_way(desk: &Desk) -> Child {
    under_way_with(desk, libc::SIG_DFL)
}

/// The same, where it inherits `on_hangup` for SIGHUP, however the tests themselves were started.
fn under_way_with(desk: &Desk, on_hangup: libc::sighandler_t) -> Child {
    let endless = ["--set", "time.end=1e5", "--set", "output=(stats: (every: 0.25), slices: [])"];
    let arguments = [&["run", "case.ron", "--out", "out", "--backend", "cpu"], &endless[..]].concat();
    let mut command = desk.command(&arguments);
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGHUP, on_hangup);
            Ok(())
        })
    };
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    // Rows reach the disk as they are made.
    while std::fs::read_to_string(desk.path("out/ref/stats.csv")).map_or(0, |text| text.lines().count()) < 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    child
}

fn send(child: &Child, signal: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

/// Takes a run that was [`under_way`] a little past its checkpoint, and compares it with an unbroken one.
fn assert_resumes_to_the_same_bits(desk: &Desk) {
    let end = format!("time.end={}", desk.summary()["checkpoint"]["time"].as_f64().unwrap().ceil() + 1.0);
    let shorter = ["--set", &end, "--set", "output=(stats: (every: 0.25), slices: [])"];
    desk.run("cpu", &[&shorter[..], &["--resume"]].concat()).expect(0, &["Resuming"]);
    assert_results(desk, &unbroken(desk, "cpu", &shorter));
}

#[test]
fn a_signal_saves_the_run_and_a_second_run_is_kept_out() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let desk = desk_for("turbulence");
        let mut child = under_way(&desk);
        send(&child, "STOP");
        for flag in ["--overwrite", "--resume", "--quiet"] {
            desk.run("cpu", &[flag]).expect(2, &["another run"]);
        }
        send(&child, signal);
        send(&child, "CONT");
        assert_eq!(child.wait().unwrap().code(), Some(status));
        assert_eq!(desk.summary()["status"], "interrupted");
        assert_resumes_to_the_same_bits(&desk);
    }
}

#[test]
fn each_warning_of_a_batch_system_saves_the_run() {
    let desk = Desk::with_case(SMALL);
    for (signal, number) in
        [("USR1", libc::SIGUSR1), ("USR2", libc::SIGUSR2), ("HUP", libc::SIGHUP), ("XCPU", libc::SIGXCPU)]
    {
        _ = std::fs::remove_dir_all(desk.path("out"));
        let mut child = under_way(&desk);
        send(&child, signal);
        assert_eq!(child.wait().unwrap().code(), Some(128 + number), "{signal}");
        assert_resumes_to_the_same_bits(&desk);
    }
}

#[test]
fn a_hangup_that_was_ignored_stays_ignored() {
    let desk = Desk::with_case(SMALL);
    let mut child = under_way_with(&desk, libc::SIG_IGN);
    send(&child, "HUP");
    let rows = || desk.read("out/ref/stats.csv").lines().count();
    let before = rows();
    while rows() < before + 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    send(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(143));
}

#[test]
fn a_second_signal_does_not_wait_for_the_checkpoint() {
    let desk = desk_for("turbulence");
    let mut child = under_way(&desk);
    // Nobody reads this pipe, so the checkpoint never ends.
    assert!(
        Command::new("mkfifo")
            .arg(desk.path("out/checkpoint_0000.motes.partial"))
            .status()
            .unwrap()
            .success()
    );
    // Warnings may come again and again, and the first SIGINT after them still waits.
    for signal in ["XCPU", "XCPU", "USR1", "INT"] {
        send(&child, signal);
        std::thread::sleep(std::time::Duration::from_millis(150));
        assert!(child.try_wait().unwrap().is_none(), "{signal}");
    }
    while child.try_wait().unwrap().is_none() {
        send(&child, "INT");
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!desk.path("out/summary.json").exists());
}

/// Resumes `out` under a limit of the shell's.
fn limited(desk: &Desk, limit: &str, more: &[&str]) -> Outcome {
    let mut shell = Command::new("sh");
    shell.current_dir(desk.path("")).args([
        "-c",
        &format!(r#"ulimit {limit}; exec "$0" "$@""#),
        env!("CARGO_BIN_EXE_motes"),
    ]);
    Outcome::of(
        shell
            .args(["run", "case.ron", "--out", "out", "--backend", "cpu", "--threads", "1", "--resume"])
            .args(more),
    )
}

#[test]
fn a_file_that_cannot_grow_fails_the_run_and_leaves_only_whole_files() {
    // In blocks of 512 bytes: limits that are met by a table, by each format of fields, by the checkpoint, and
    // by a record for the report, which would otherwise be the first to meet them.
    let formats = |format: &str| format!("output.fields.formats=[{format}]");
    for (blocks, change, file) in [
        (4, "output.stats.every=0.01".into(), ".csv"),
        (16, formats("Npz"), ".npz"),
        (16, formats("Vti"), ".vti"),
        (16, formats("Hdf5"), ".h5"),
        (20, formats(""), ".motes"),
        (20, formats(""), "survey.ron"),
    ] {
        let (desk, report) = (desk_for("turbulence"), format!("output.report={}", file == "survey.ron"));
        let more = ["--set", &change, "--set", "output.checkpoint=(every: 0.5)", "--set", &report];
        let whole = unbroken(&desk, "cpu", &more);
        desk.run("cpu", &[&more[..], &["--set", "time.end=0"]].concat()).expect(0, &[]);
        let failure = limited(&desk, &format!("-f {blocks}"), &[&more[..], &["--quiet"]].concat());
        let failure = failure.expect(1, &["cannot write", file, "--resume"]);
        // The case is too small to be free of warnings.
        let said = Vec::from_iter(failure.stderr.lines().skip_while(|line| line.starts_with("warning: ")));
        assert!(said[0].starts_with("error: ") && said.len() == 3, "{}", failure.stderr);
        for (name, bytes) in results(&desk, "out") {
            let is_begun =
                name.ends_with(".csv") && bytes.ends_with(b"\n") && whole[&name].starts_with(&bytes);
            // These are written anew as a run goes on. Plots are of the run as far as it came.
            let is_earlier = name.ends_with(".pvd") || name == ".report/survey.ron";
            let is_plot = name.starts_with("plots/")
                && bytes.ends_with(if name.ends_with(".svg") { b"</svg>\n" } else { b"\n" })
                && whole.contains_key(&name);
            assert!(is_plot || is_begun || is_earlier || whole[&name] == bytes, "{name}");
        }
        // The report refuses a record that is not whole.
        desk.motes(&["report", "out", "--out", "page"]).expect(0, &[]);
        assert_eq!(checkpoints(&desk), ["checkpoint_0000.motes"]);
        desk.run("cpu", &[&more[..], &["--resume"]].concat()).expect(0, &["Resuming"]);
        assert_results(&desk, &whole);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_case_that_is_past_the_limit_of_the_process_is_refused() {
    let desk = desk_for("turbulence");
    for limit in ["-v 600000", "-d 600000"] {
        limited(&desk, limit, &["--set", "particles.ag.cells=[256, 256, 256]"])
            .expect(2, &["the case needs", "MiB is available"]);
        assert!(!desk.path("out").exists());
    }
}

#[test]
fn a_damaged_checkpoint_is_named_and_the_one_before_it_is_used() {
    let (desk, every) = (desk_for("turbulence"), ["--set", "output.checkpoint=(every: 0.5)"]);
    let whole = unbroken(&desk, "cpu", &every);
    let cut = |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() / 2);
    let change = |bytes: &mut Vec<u8>| bytes[9000] ^= 1;
    let spoil = |number: usize, how: fn(&mut Vec<u8>)| {
        let path = desk.path(&format!("out/checkpoint_000{number}.motes"));
        let mut bytes = std::fs::read(&path).unwrap();
        how(&mut bytes);
        std::fs::write(path, bytes).unwrap();
    };
    desk.run("cpu", &every).expect(0, &[]);
    for how in [cut, change, Vec::clear] {
        spoil(2, how);
        let words = ["checkpoint_0002.motes is damaged", "Resuming from checkpoint_0001.motes"];
        desk.run("cpu", &[&every[..], &["--resume"]].concat()).expect(0, &words);
        assert_results(&desk, &whole);
    }
    spoil(1, cut);
    spoil(2, change);
    desk.run("cpu", &["--resume"])
        .expect(2, &["0001.motes is damaged", "0002.motes is damaged", "--overwrite"]);
    assert_results(&desk, &whole);

    // A later version's is not taken for a damaged one. The first record's heading and version lie in bytes 8 to 30.
    spoil(2, |bytes| {
        bytes[26] = 2;
        let checksum = crc32fast::hash(&bytes[8..30]);
        bytes[30..34].copy_from_slice(&checksum.to_le_bytes());
    });
    desk.run("cpu", &["--resume"]).expect(2, &["format 2", "version"]);
}

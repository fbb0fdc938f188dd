//! What a run leaves when a call to the system fails. `tests/preload/faults.c` makes it fail.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::path::Path;

use libc::{EDQUOT, EINVAL, EIO, ENOSPC, ENOSYS, EOPNOTSUPP};

use crate::mishaps::SMALL;
use crate::resume::*;
use crate::support::*;

const OUTPUT: [&str; 2] = [
    "--set",
    "output=(slices: [], report: false, stats: (every: 0.25), checkpoint: (every: 0.25),
        fields: (every: 0.25, names: [\"n\"], formats: [Npz, Vti, Hdf5]))",
];

/// Resumes `out`, while `call` fails with `code` for the paths that hold `file`.
fn resume_with(desk: &Desk, library: &Path, (call, code, file): (&str, i32, &str), more: &[&str]) -> Outcome {
    let mut command = desk.command(&["run", "case.ron", "--out", "out", "--backend", "cpu", "--resume"]);
    command.env("LD_PRELOAD", library).env("FAULT_CALL", call).env("FAULT_FILE", file);
    Outcome::of(command.env("FAULT_CODE", code.to_string()).args(more))
}

#[test]
fn an_error_at_write_sync_or_close_fails_the_run_and_keeps_its_checkpoints() {
    let desk = Desk::with_case(SMALL);
    let library = preload(&desk, "cc", "faults");
    let whole = unbroken(&desk, "cpu", &OUTPUT);
    desk.run("cpu", &[&OUTPUT[..], &["--set", "time.end=0.5"]].concat()).expect(0, &[]);
    let saved = || {
        let read = |name: String| (std::fs::read(desk.path("out").join(&name)).unwrap(), name);
        Vec::from_iter(checkpoints(&desk).into_iter().map(read))
    };
    let good = saved();
    assert_eq!(good.len(), 2);
    for fault in [
        ("write", ENOSPC, ".motes.partial"),
        ("sync", EDQUOT, ".motes.partial"),
        ("close", EDQUOT, ".motes.partial"),
        ("sync", EDQUOT, ".npz"),
        ("close", EDQUOT, ".vti"),
        ("sync", EIO, ".h5"),
        ("write", ENOSPC, ".csv"),
        ("sync", EIO, ".csv"),
        ("close", EIO, ".csv"),
        ("close", EIO, ".pvd"),
    ] {
        let file = fault.2.trim_end_matches(".partial");
        resume_with(&desk, &library, fault, &OUTPUT)
            .expect(1, &["cannot write", file, "t = 0.5:", "--resume"]);
        assert!(saved() == good, "{fault:?}");
        for (name, bytes) in results(&desk, "out") {
            let is_begun =
                name.ends_with(".csv") && bytes.ends_with(b"\n") && whole[&name].starts_with(&bytes);
            let is_list = name.ends_with(".pvd") && bytes.ends_with(b"/>\n</Collection>\n</VTKFile>\n");
            assert!(is_begun || is_list || whole[&name] == bytes, "{fault:?}: {name}");
        }
    }
    desk.run("cpu", &[&OUTPUT[..], &["--resume"]].concat()).expect(0, &["at t = 0.5"]);
    assert_results(&desk, &whole);
}

#[test]
fn a_file_system_that_cannot_sync_is_no_failure() {
    let desk = Desk::with_case(SMALL);
    let library = preload(&desk, "cc", "faults");
    for (code, end) in [(EINVAL, "time.end=0.25"), (ENOSYS, "time.end=0.5"), (EOPNOTSUPP, "time.end=1")] {
        resume_with(&desk, &library, ("sync", code, "/"), &[&OUTPUT[..], &["--set", end]].concat())
            .expect(0, &[]);
    }
    assert_results(&desk, &unbroken(&desk, "cpu", &OUTPUT));
}

#[test]
fn exhausted_memory_fails_the_run() {
    let desk = Desk::with_case(SMALL);
    let library = preload(&desk, "cc", "faults");
    resume_with(&desk, &library, ("allocate", 0, ""), &["--set", "particles.ag.cells=[2048, 2048]"])
        .expect(1, &["out of memory", "--resume"]);
}

//! What ranks send each other in a step, by MPI's own count; and how they stop, though halos go to neighbours only.
#![cfg(all(feature = "mpi", target_os = "linux"))]

use std::process::Stdio;

use crate::ranks::{RUN, launcher};
use crate::resume::*;
use crate::support::*;

/// Four ranks in a ring, of which each has one that is no neighbour. The halos are too long to be sent at once.
const RING: &str = r#"(domain: (cells: [256, 16], size: [16, 1]), carrier: Formula(u: "1", v: "0.5 + t", cells: 4),
    particles: {"p": (model: AnisotropicGaussian, drag: Tau(1), initial: Formula(n: "2 + sin(2*pi*y)", e: "0.01"))},
    time: (end: 0.1, step: 0.01), output: (slices: [], report: false))"#;

fn on_four_ranks(desk: &Desk, more: &[&str]) -> std::process::Command {
    launcher(desk, &vec![[&RUN[..], &["--backend", "cpu", "--threads", "1"], more].concat(); 4])
}

/// What `tests/preload/count_mpi.c` has counted on `rank`.
fn counts(desk: &Desk, rank: usize) -> serde_json::Value {
    serde_json::from_str(&desk.read(&format!("counts_{rank}.json"))).unwrap()
}

#[test]
fn a_step_has_one_collective_and_sends_only_to_neighbours() {
    let desk = Desk::with_case(RING);
    let library = preload(&desk, "mpicc", "count_mpi");
    // The two runs differ only by ten more steps.
    let [short, long] = ["time.end=0.1", "time.end=0.2"].map(|end| {
        Outcome::of(on_four_ranks(&desk, &["--overwrite", "--set", end]).env("LD_PRELOAD", &library))
            .expect(0, &[]);
        (
            desk.summary()["particles"]["p"]["steps"].as_i64().unwrap(),
            [0, 1, 2, 3].map(|rank| counts(&desk, rank)),
        )
    });
    assert_eq!([short.0, long.0], [10, 20]);
    for rank in 0..4 {
        let more = |key: &str| long.1[rank][key].as_i64().unwrap() - short.1[rank][key].as_i64().unwrap();
        assert_eq!(more("collectives"), 10, "rank {rank}");
        let sent = [0, 1, 2, 3].map(|distance| more(&format!("to {}", (rank + distance) % 4)));
        assert!(sent[1] >= 10 && sent == [0, sent[1], 0, sent[1]], "rank {rank}: {sent:?}");
    }
}

/// The carrier's own steps lie between those of the particles, and must not bring collectives with them.
#[test]
fn a_step_in_turbulence_has_one_collective_too() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [8, 8, 8], size: [6, 6, 6]), time: (end: 1), output: (slices: [], report: false),
            carrier: Turbulence(cells: 8, viscosity: 0.02, dissipation: 0.1, band: [1, 2]),
            particles: {"p": (model: Monokinetic, drag: Tau(1))})"#,
    );
    let library = preload(&desk, "mpicc", "count_mpi");
    let [short, long] = ["time.end=1", "time.end=4"].map(|end| {
        let arguments = [&RUN[..], &["--backend", "cpu", "--overwrite", "--set", end]].concat();
        Outcome::of(launcher(&desk, &vec![arguments; 2]).env("LD_PRELOAD", &library)).expect(0, &[]);
        [&counts(&desk, 1)["collectives"], &desk.summary()["particles"]["p"]["steps"]]
            .map(|count| count.as_i64().unwrap())
    });
    assert!(long[1] > short[1] + 5);
    assert_eq!(long[0] - short[0], long[1] - short[1]);
}

#[test]
fn mpi_is_called_while_halos_are_under_way() {
    let desk = Desk::with_case(RING);
    let library = preload(&desk, "mpicc", "count_mpi");
    // Planes this wide go in parts, with a sweep of one part while the next travels.
    let wide = ["--backend", "cpu", "--threads", "1", "--set", "domain=(cells: [2048, 32], size: [64, 1])"];
    Outcome::of(launcher(&desk, &vec![[&RUN[..], &wide].concat(); 2]).env("LD_PRELOAD", &library))
        .expect(0, &[]);
    let probes = |rank| counts(&desk, rank)["probes"].as_i64().unwrap();
    assert!(probes(0) + probes(1) > 0);
}

/// The leader fails to write a row, while its neighbours go on to send it halos and the fourth rank to wait for theirs.
#[cfg(target_env = "gnu")]
#[test]
fn a_rank_that_fails_between_two_steps_ends_those_that_wait_for_its_halos() {
    let desk = Desk::with_case(RING);
    let library = preload(&desk, "cc", "faults");
    let mut command = on_four_ranks(&desk, &["--set", "time.end=1", "--set", "output.stats.every=0.02"]);
    command.env("LD_PRELOAD", library).env("FAULT_CALL", "write").env("FAULT_CODE", libc::ENOSPC.to_string());
    let failure =
        Outcome::of(command.env("FAULT_FILE", "p/stats.csv")).expect(1, &["p/stats.csv", "No space"]);
    assert_eq!(failure.stderr.matches("error: ").count(), 1, "{}", failure.stderr);
    assert_eq!(desk.summary()["status"], "failed");
    assert_eq!(desk.summary()["particles"]["p"]["steps"], 0);
}

#[test]
fn a_warning_to_mpirun_saves_a_run_that_resumes_to_the_same_bits() {
    let desk = Desk::with_case(RING);
    let steady = ["--set", r#"carrier.v="0.5""#, "--set", "output.stats.every=0.05"];
    let mut command = on_four_ranks(&desk, &[&steady[..], &["--set", "time.end=1e4"]].concat());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !desk.path("out/p/stats.csv").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    Outcome::of(std::process::Command::new("sh").args(["-c", &format!("kill -USR1 {}", child.id())]))
        .expect(0, &[]);
    assert_eq!(child.wait().unwrap().code(), Some(128 + libc::SIGUSR1));
    let end = format!("time.end={}", desk.summary()["checkpoint"]["time"].as_f64().unwrap() + 0.1);
    let shorter = [&steady[..], &["--set", &end]].concat();
    desk.run("cpu", &[&shorter[..], &["--resume"]].concat()).expect(0, &["Resuming"]);
    assert_results(&desk, &unbroken(&desk, "cpu", &shorter));
}

/// No step of particles carries the wish here.
#[test]
fn ranks_stop_within_a_spin_up() {
    let desk = desk_for("turbulence");
    let spinning = [
        "--backend",
        "cpu",
        "--max-wall",
        "1ns",
        "--set",
        "carrier.spin_up=1000",
        "--set",
        r#"particles={"p": (model: Monokinetic, drag: Tau(1))}"#,
        "--set",
        "output=()",
    ];
    Outcome::of(&mut launcher(&desk, &vec![[&RUN[..], &spinning].concat(); 2])).expect(143, &[]);
    // The wish arises after the first step, and the fourth silent one after that has a roll call of its own.
    assert_eq!(desk.summary()["carrier"]["steps"], 5);
}

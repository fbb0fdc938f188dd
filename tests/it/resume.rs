//! Checkpoints: a run that stops, however it stops, goes on to the bits of one that did not.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Instant;

use crate::support::*;

/// The cases in `tests/checkpoints`, each with its tier on the GPU.
const CASES: [(Tier, &str); 3] = [(Quick, "turbulence"), (Full, "jet"), (Full, "kinetic")];
/// A limit that is up at once, so that the run takes one step and stops.
const ONE_STEP: [&str; 3] = ["--resume", "--max-wall", "1ns"];

pub fn fixture(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/checkpoints").join(file)
}

pub fn desk_for(name: &str) -> Desk {
    Desk::with_case(std::fs::read(fixture(&format!("{name}.ron"))).unwrap())
}

/// The files in the subfolders of `folder`. There must be statistics among them.
pub fn results(desk: &Desk, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let owners = desk.list(folder).into_iter().filter(|name| desk.path(folder).join(name).is_dir());
    let files = owners.flat_map(|owner| {
        desk.list(&format!("{folder}/{owner}")).into_iter().map(move |file| format!("{owner}/{file}"))
    });
    let files = Vec::from_iter(files);
    assert!(files.iter().any(|file| file.ends_with("stats.csv")), "{folder} has only {files:?}");
    files
        .into_iter()
        .map(|file| (file.clone(), std::fs::read(desk.path(folder).join(file)).unwrap()))
        .collect()
}

/// The results of the case in one go.
pub fn unbroken(desk: &Desk, backend: &str, more: &[&str]) -> BTreeMap<String, Vec<u8>> {
    desk.motes(&[&["run", "case.ron", "--out", "whole", "--overwrite", "--backend", backend], more].concat())
        .expect(0, &[]);
    results(desk, "whole")
}

#[track_caller]
pub fn assert_results(desk: &Desk, expected: &BTreeMap<String, Vec<u8>>) {
    let found = results(desk, "out");
    assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()));
    expected.iter().for_each(|(file, bytes)| assert!(found[file] == *bytes, "{file} differs"));
}

pub fn checkpoints(desk: &Desk) -> Vec<String> {
    desk.list("out").into_iter().filter(|name| name.starts_with("checkpoint")).collect()
}

/// Runs the case a step at a time, on threads and slabs that keep changing. Returns how often it stopped.
pub fn step_by_step(desk: &Desk, more: &[&str]) -> usize {
    let stops = (0..1000).take_while(|stop| {
        let [threads, slabs] = [1 + stop % 2, 1 + stop % 3].map(|count| count.to_string());
        let outcome =
            desk.run("cpu", &[&ONE_STEP[..], &["--threads", &threads, "--slabs", &slabs], more].concat());
        let is_finished = outcome.status == Some(0);
        outcome.expect(if is_finished { 0 } else { 143 }, &[]);
        !is_finished
    });
    stops.count()
}

#[test]
fn a_run_resumes_between_any_two_steps() {
    for (name, precision) in
        variants([(Quick, ("turbulence", "f32")), (Full, ("jet", "f32")), (Full, ("kinetic", "f64"))])
    {
        let (desk, more) = (desk_for(name), ["--precision", precision]);
        assert!(step_by_step(&desk, &more) > 20);
        assert_results(&desk, &unbroken(&desk, "cpu", &more));
        assert_eq!(checkpoints(&desk).len(), 2);
    }
}

#[test]
fn every_scheme_resumes_on_a_frozen_carrier() {
    let population = |(index, (model, scheme))| {
        format!(r#""p{index}": (model: {model}, scheme: {scheme}, drag: Tau(0.3)),"#)
    };
    let populations: String =
        every_pair().into_iter().chain(TRIANGLE_PAIRS).enumerate().map(population).collect();
    let desk = Desk::with_case(format!(
        r#"(domain: (cells: [19, 7], size: [1, 1]), carrier: Synthetic(rms: 1, cells: 16), time: (end: 0.4),
        output: (checkpoint: (every: 0.2), slices: []), particles: {{{populations}
            "explicit": (model: AnisotropicGaussian, drag: Tau(0.3), subgrid: (stress: 0.1, time_scale: 1),
                scheme: LagrangeProjection(acoustics: Explicit, impedance: Global))}})"#
    ));
    for precision in ["f32", "f64"] {
        let whole = unbroken(&desk, "cpu", &["--precision", precision]);
        desk.run(
            "cpu",
            &["--overwrite", "--precision", precision, "--set", "output.checkpoint=(every: 0.2)"],
        )
        .expect(0, &[]);
        std::fs::remove_file(desk.path("out/checkpoint_0002.motes")).unwrap();
        desk.run("cpu", &["--resume", "--slabs", "3"]).expect(0, &["at t = 0.2", precision]);
        assert_results(&desk, &whole);
    }
}

#[test]
fn twenty_steps_are_ten_and_ten_on_each_back_end() {
    for backend in gpu_from(Full, ["cpu", "gpu"]) {
        let (desk, step) = (desk_for("turbulence"), ["--set", "time.step=0.05"]);
        desk.run(backend, &[&step[..], &["--set", "time.end=0.5", "--set", "output.checkpoint=()"]].concat())
            .expect(0, &[]);
        assert_eq!(desk.summary()["particles"]["ref"]["steps"], 10);
        // These leave some populations between the carrier's frames.
        for _ in 0..2 {
            desk.run(backend, &[&step[..], &ONE_STEP].concat()).expect(143, &["--max-wall", "--resume"]);
            assert_eq!(desk.summary()["status"], "interrupted");
        }
        desk.run(backend, &[&step[..], &["--resume", "--slabs", "2"]].concat()).expect(0, &[]);
        assert_eq!(desk.summary()["particles"]["ref"]["steps"], 20);
        assert_results(&desk, &unbroken(&desk, backend, &step));
    }
}

/// Holds the last statistics of each population in `out` to those in `whole`.
fn assert_ends_alike(desk: &Desk, but: &[&str]) {
    let is_compared = |file: &String| file.ends_with("stats.csv") && !but.contains(&file.as_str());
    for file in results(desk, "whole").into_keys().filter(is_compared) {
        let columns: &[&str] = if file.starts_with("carrier") {
            &["time", "energy"]
        } else {
            &["mass", "segregation", "total_energy"]
        };
        for column in columns {
            let [found, expected] = ["out", "whole"]
                .map(|folder| desk.column(&format!("{folder}/{file}"), column).pop().unwrap());
            assert_near(found, expected, 1e-4 * expected, (&file, column));
        }
    }
}

/// These files were written by a released version, between two steps. They must never be written again.
#[test]
fn checkpoints_of_format_1_go_on_on_each_back_end() {
    for (gpu_tier, name) in CASES {
        let desk = desk_for(name);
        unbroken(&desk, "cpu", &[]);
        for backend in gpu_from(gpu_tier, ["cpu", "gpu"]) {
            resume_fixture(&desk, name, backend, &[]);
            assert!(desk.column("out/carrier/stats.csv", "time")[0] > 0.0);
            // The next test has that population.
            assert_ends_alike(&desk, &["jet/stats.csv"]);
        }
    }
}

/// The release let mass in by the `Outflow` beside the jet, so its state at t = 0.2 is not that of a run from the start.
/// The values are those of the release's own tables.
#[test]
fn a_jet_of_format_1_goes_on_from_the_state_that_was_saved() {
    let (desk, [saved, end]) = (desk_for("jet"), [0.2, 0.209_375]);
    for backend in gpu_from(Full, ["cpu", "gpu"]) {
        resume_fixture(&desk, "jet", backend, &["--set", &format!("time.end={end}")]);
        let [mass, mass_in, mass_out, n_max] = ["mass", "mass_in", "mass_out", "n_max"]
            .map(|column| desk.column("out/jet/stats.csv", column)[0]);
        assert_near(mass - mass_in + mass_out, 1.0, 1e-6, backend);
        assert_near(mass_in, 0.405429 + (end - saved) * (2.0 + 0.5 * (saved + end)), 1e-4, backend);
        assert_near(n_max / 4.339_157, 1.0, 1e-4, backend);
    }
}

fn resume_fixture(desk: &Desk, name: &str, backend: &str, more: &[&str]) {
    _ = std::fs::remove_dir_all(desk.path("out"));
    std::fs::create_dir(desk.path("out")).unwrap();
    std::fs::copy(fixture(&format!("{name}-1.motes")), desk.path("out/checkpoint_0007.motes")).unwrap();
    desk.run(backend, &[&["--resume", "--slabs", "2"], more].concat())
        .expect(0, &["Resuming from checkpoint_0007.motes"]);
}

#[test]
fn a_checkpoint_of_the_gpu_goes_on_there_or_on_the_cpu() {
    for name in variants(CASES) {
        let desk = desk_for(name);
        let every = format!(
            "output.checkpoint=(every: {})",
            motes::Case::load(desk.path("case.ron"), &[]).unwrap().end() / 2.0
        );
        let whole = unbroken(&desk, "gpu", &["--set", &every]);
        // A copy without the hidden files, and without the last checkpoint.
        for backend in ["gpu", "cpu"] {
            _ = std::fs::remove_dir_all(desk.path("out"));
            for file in whole.keys().map(String::as_str).chain(["case.ron", "checkpoint_0001.motes"]) {
                std::fs::create_dir_all(desk.path("out").join(file).parent().unwrap()).unwrap();
                std::fs::copy(desk.path("whole").join(file), desk.path("out").join(file)).unwrap();
            }
            desk.run(backend, &["--resume", "--slabs", "2", "--set", &every]).expect(0, &["Resuming"]);
            if backend == "gpu" { assert_results(&desk, &whole) } else { assert_ends_alike(&desk, &[]) }
        }
    }
}

#[test]
fn a_run_that_is_killed_at_any_moment_resumes_to_the_same_bits() {
    let desk = desk_for("turbulence");
    // Checkpoints after every step take most of the time, so most kills fall within one.
    let often = [
        "--set",
        r#"output.checkpoint=(wall: "1ns")"#,
        "--set",
        "particles.ref.model.count=1e5",
        "--set",
        "time.end=2",
    ];
    let start = Instant::now();
    let whole = unbroken(&desk, "cpu", &often);
    let (length, mut dice, mut kills, mut partial) = (start.elapsed(), Dice::new(7), 0, 0);
    while kills < 40 || partial == 0 {
        _ = std::fs::remove_dir_all(desk.path("out"));
        let arguments =
            [&["run", "case.ron", "--out", "out", "--backend", "cpu", "--resume"], &often[..]].concat();
        for attempt in 0.. {
            let mut child = desk.command(&arguments).stderr(Stdio::null()).spawn().unwrap();
            // The waits grow, so that a machine that has become busy still gets to the end.
            std::thread::sleep(length.mul_f64(dice.fraction() * 0.15 * (1.0 + f64::from(attempt) / 20.0)));
            child.kill().unwrap();
            if let Some(status) = child.wait().unwrap().code() {
                assert_eq!(status, 0);
                break;
            }
            kills += 1;
            partial += usize::from(
                desk.path("out").exists() && checkpoints(&desk).iter().any(|name| name.ends_with("partial")),
            );
        }
        assert_results(&desk, &whole);
        assert!(desk.list("out").iter().all(|name| !name.ends_with("partial")));
        assert!(kills < 2000, "no kill fell within a checkpoint");
    }
}

#[test]
fn a_later_end_and_a_halved_interval_add_to_the_files() {
    let desk = desk_for("turbulence");
    desk.run("cpu", &["--set", "output.checkpoint=(every: 0.5)", "--set", "output.slices=[(every: 0.5)]"])
        .expect(0, &[]);
    let before = results(&desk, "out");
    let changes =
        ["time.end=1.5", "output.stats.every=0.125", "output.fields.every=0.25", "particles.ag.cfl=0.5"];
    let arguments = ["run", "out/case.ron", "--out", "out", "--backend", "cpu", "--resume"];
    // The second time, there is nothing left to do.
    for _ in 0..2 {
        desk.motes(&[&arguments[..], &changes.map(|change| ["--set", change]).concat()].concat())
            .expect(0, &[]);
        assert_eq!(
            desk.column("out/ag/stats.csv", "time"),
            [0.0, 0.25, 0.5, 0.75, 1.0, 1.125, 1.25, 1.375, 1.5]
        );
        let after = results(&desk, "out");
        let is_remade =
            |file: &str| file.ends_with("pvd") || file.ends_with("ron") || file.starts_with("plots");
        assert!(before.iter().all(|(file, bytes)| is_remade(file) || after[file].starts_with(bytes)));
        for (index, time) in [0.0, 0.5, 1.0, 1.25, 1.5].into_iter().enumerate() {
            assert_eq!(desk.array(&format!("out/ag/fields_{index:04}.npz"), "time"), [time]);
            assert!(
                desk.read("out/ag/fields.pvd").contains(&format!(r#""{time}" file="fields_{index:04}.vti""#))
            );
        }
        assert!(after.contains_key("ag/n_z_0003.png") && !after.contains_key("ag/fields_0005.npz"));
        assert_eq!(checkpoints(&desk), ["checkpoint_0002.motes", "checkpoint_0003.motes"]);
    }
}

#[test]
fn another_case_is_refused_with_what_differs() {
    let desk = desk_for("turbulence");
    desk.run("cpu", &["--set", "output.checkpoint=()"]).expect(0, &[]);
    let before = (results(&desk, "out"), desk.read("out/case.ron"), desk.read("out/summary.json"));
    for (change, words) in [
        ("domain.cells=[9, 6, 6]", &["`domain.cells` was [9, 6, 5], and is now [9, 6, 6]"][..]),
        ("particles.ag.model=Monokinetic", &["particles.ag.model", "AnisotropicGaussian", "Monokinetic"]),
        ("particles.ag.scheme=FirstOrder", &["particles.ag.scheme", "Hancock"]),
        ("particles.ag.drag=Stokes(2)", &["particles.ag.drag"]),
        ("particles.ref.model.count=301", &["particles.ref.model.count", "300"]),
        ("particles.more=(model: Monokinetic, drag: Free)", &["`particles.more` was left out"]),
        ("carrier.seed=2", &["carrier.seed"]),
        ("time.end=0.5", &["t = 1", "time.end"]),
    ] {
        desk.run("cpu", &["--resume", "--set", change]).expect(2, words);
    }
    desk.run("cpu", &["--resume", "--precision", "f64"]).expect(2, &["--precision f32"]);
    desk.run("cpu", &["--resume", "--overwrite"]).expect(2, &[]);
    desk.run("cpu", &["--resume", "--max-wall", "23"]).expect(2, &["23h"]);
    std::fs::remove_file(desk.path("out/checkpoint_0000.motes")).unwrap();
    desk.run("cpu", &["--resume"]).expect(2, &["no checkpoint", "--overwrite"]);
    assert!(before == (results(&desk, "out"), desk.read("out/case.ron"), desk.read("out/summary.json")));
}

#[test]
fn a_checkpoint_from_elsewhere_never_replaces_results() {
    let desk = desk_for("turbulence");
    let plant =
        |name: &str| std::fs::copy(fixture("turbulence-1.motes"), desk.path("out").join(name)).unwrap();
    desk.run("cpu", &["--set", "carrier.seed=2", "--set", "output.checkpoint=()"]).expect(0, &[]);
    let before = results(&desk, "out");
    for name in ["checkpoint_0000.motes", "checkpoint_0001.motes"] {
        plant(name);
        desk.run("cpu", &["--resume"]).expect(2, &["another run's"]);
    }
    desk.run("cpu", &["--overwrite"]).expect(2, &["checkpoint_0001.motes", "no run wrote"]);
    assert_results(&desk, &before);
}

#[test]
fn an_input_may_move_but_not_change() {
    let desk = desk_for("turbulence");
    unbroken(&desk, "cpu", &[]);
    let from = |file: &str, status: i32| {
        let initial = format!("particles.ag.initial=File({file:?})");
        desk.run("cpu", &["--resume", "--set", &initial, "--set", "output.checkpoint=()"])
            .expect(status, &[])
            .stderr
    };
    from("whole/ag/fields_0001.npz", 0);
    std::fs::rename(desk.path("whole/ag/fields_0001.npz"), desk.path("moved.npz")).unwrap();
    from("moved.npz", 0);
    assert!(from("whole/ag/fields_0002.npz", 2).contains("not the file"));
}

#[test]
fn the_library_resumes_and_keeps_a_scheme_that_is_left_open() {
    let text = r#"(domain: (cells: [16], size: [1]), time: (end: 1), output: (checkpoint: (every: 0.5), stats: (every: 0.5)),
        particles: {"p": (model: Monokinetic, initial: Formula(n: "1 + (x < 0.5)", u: "1"))})"#;
    let (desk, [cpu, _], first_order) = (Desk::with_case(text), both(), "particles.p.scheme=FirstOrder");
    motes::run(&motes::Case::parse(text, &[first_order, "time.end=0.5"]).unwrap(), &cpu, desk.path("out"))
        .unwrap();
    motes::resume(&parse(text), &cpu, desk.path("out")).unwrap();
    assert!(desk.read("out/case.ron").contains("FirstOrder"));
    unbroken(&desk, "cpu", &["--set", first_order]);
    assert_eq!(desk.read("out/p/stats.csv"), desk.read("whole/p/stats.csv"));
}

#[test]
fn a_spun_up_carrier_serves_other_cases_and_grids() {
    let desk = desk_for("turbulence");
    let mut whole = unbroken(&desk, "cpu", &[]);
    let reuse = [
        "--overwrite",
        "--set",
        r#"carrier.initial=File("whole/carrier/spun_up.motes")"#,
        "--set",
        "carrier.spin_up=0",
    ];
    desk.run("cpu", &reuse).expect(0, &[]);
    whole.retain(|file, _| {
        file.starts_with("ag") || file.starts_with("ref") || file.ends_with("spectrum.csv")
    });
    assert!(
        ["ag/stats.csv", "ref/stats.csv", "carrier/spectrum.csv"]
            .iter()
            .all(|file| whole.contains_key(*file))
    );
    let reused = results(&desk, "out");
    assert!(whole.iter().all(|(file, bytes)| reused[file] == *bytes));

    // Every third cell centre of 24 is one of 8. Without forcing, the energy is taken from the file.
    let finer =
        ["carrier.cells=24", "carrier.dissipation=0", "particles={}", "output=(slices: [])", "time.end=0"];
    desk.run("cpu", &[&reuse[..], &finer.map(|change| ["--set", change]).concat()].concat()).expect(0, &[]);
    let [coarse, fine] =
        ["whole", "out"].map(|folder| desk.array(&format!("{folder}/carrier/fields_0000.npz"), "v"));
    let shared: Vec<f64> =
        (0..512).map(|i| fine[3 * (i % 8) + 72 * (i / 8 % 8) + 1728 * (i / 64) + 1 + 24 + 576]).collect();
    assert!(distance(&coarse, &shared) < 1e-5 * largest(coarse.clone()));
    let energy = desk.column("whole/carrier/stats.csv", "energy")[0];
    assert!(desk.read("out/case.ron").contains(&format!("energy: {}", &energy.to_string()[..6])));
    desk.run("cpu", &["--overwrite", "--set", r#"carrier.initial=File("case.ron")"#])
        .expect(2, &["carrier.initial", "case.ron"]);
}

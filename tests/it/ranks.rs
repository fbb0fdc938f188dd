//! Runs over several MPI ranks on this machine, held to those of one process.
#![cfg(feature = "mpi")]

use std::process::{Command, Stdio};

use crate::resume::*;
use crate::support::*;

pub const RUN: [&str; 4] = ["run", "case.ron", "--out", "out"];

/// `mpirun`, with a rank for each list of arguments. A rank that hangs fails the test after five minutes.
pub fn launcher(desk: &Desk, ranks: &[Vec<&str>]) -> Command {
    let mut command = Command::new("mpirun");
    command.current_dir(desk.path("")).env("MPIEXEC_TIMEOUT", "300");
    // Open MPI's settings: shared memory alone, more ranks than cores, and leave to run in a container.
    let settings = [
        ("MCA_pml", "ob1"),
        ("MCA_btl", "self,vader"),
        ("MCA_oob_tcp_if_include", "lo"),
        ("MCA_btl_vader_single_copy_mechanism", "none"),
        ("MCA_rmaps_base_oversubscribe", "1"),
        ("MCA_hwloc_base_binding_policy", "none"),
        ("MCA_mpi_yield_when_idle", "1"),
        ("MCA_odls_base_sigkill_timeout", "0"),
        ("ALLOW_RUN_AS_ROOT", "1"),
        ("ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ];
    command.envs(settings.map(|(name, value)| (format!("OMPI_{name}"), value)));
    for (rank, arguments) in ranks.iter().enumerate() {
        // Each rank leaves its process's number in a file.
        command.args((rank > 0).then_some(":")).args([
            "-n",
            "1",
            "sh",
            "-c",
            &format!(r#"echo $$ >pid{rank}; exec "$0" "$@""#),
        ]);
        command.arg(env!("CARGO_BIN_EXE_motes")).args(arguments);
    }
    command
}

fn run_on(desk: &Desk, ranks: usize, backend: &str, more: &[&str]) -> Outcome {
    let arguments = [&RUN[..], &["--backend", backend], more].concat();
    let outcome = Outcome::of(&mut launcher(desk, &vec![arguments; ranks]));
    assert!(outcome.stderr.matches("error: ").count() <= 1, "{}", outcome.stderr);
    outcome
}

/// The turbulent case, with only what runs on several ranks. Its 5 layers split unequally over 2 and over 3.
const EXPLICIT: [&str; 6] = [
    "--set",
    "particles.les_0.5.scheme=LagrangeProjection(acoustics: Explicit)",
    "--set",
    "output.slices=[(normal: X, every: 0.5), (normal: Diagonal, shared_range: true, every: 0.5)]",
    "--set",
    "output.filter=[4, 4, 3]",
];

#[test]
fn one_two_and_three_ranks_give_the_bits_of_one_process() {
    let three_rows = ["--set", "particles.mesh.cells=[3, 4]"];
    for (name, more, gpu_tier) in [("turbulence", &EXPLICIT[..], Quick), ("jet", &three_rows, Full)] {
        for backend in gpu_from(gpu_tier, ["cpu", "gpu"]) {
            let desk = desk_for(name);
            let whole = unbroken(&desk, backend, more);
            for ranks in 1..=3 {
                run_on(&desk, ranks, backend, &[more, &["--overwrite"]].concat()).expect(0, &["Finished"]);
                assert_eq!(desk.summary()["ranks"], ranks);
                assert_results(&desk, &whole);
            }
        }
    }
}

/// Grids that are large enough for a plane to go in parts, a GPU's rank to have inner slabs, and particles to
/// change ranks in several rounds. The initial file is read in partitions.
#[test]
fn every_explicit_scheme_runs_on_thick_slabs() {
    for (backend, cells, boundary) in variants([
        (Quick, ("cpu", "[37, 23]", "Wall, Outflow")),
        (Full, ("cpu", "[21, 23]", "Ends(Sticky, Wall), Ends(Sticky, Open)")),
        (Full, ("cpu", "[150]", "Wall")),
        (Full, ("cpu", "[35, 13, 7]", "Wall, Outflow, Periodic")),
        (Full, ("gpu", "[9, 131]", "Wall, Outflow")),
    ]) {
        let dims = cells.split(',').count();
        let pairs = match backend {
            "gpu" => vec![(CLOSURES[2], HANCOCK)],
            _ => every_pair_from(if dims == 2 { Full } else { Thorough }),
        };
        let population = |(index, (model, scheme))| {
            format!(
                r#""p{index}": (model: {model}, scheme: {scheme}, drag: Tau(0.3), initial: File("start/p/fields_0000.npz")),"#
            )
        };
        let triangles = TRIANGLE_PAIRS.into_iter().filter(|_| dims == 2 && backend == "cpu");
        let populations: String = pairs.into_iter().chain(triangles).enumerate().map(population).collect();
        let (last, count, end) = [("x", 1.2e6, 0.1), ("y", 5e3, 0.25), ("z", 5e3, 0.25)][dims - 1];
        let desk = Desk::with_case(format!(
            r#"(domain: (cells: {cells}, size: {:?}, boundary: [{boundary}]), time: (end: {end}), gravity: {:?},
                carrier: Formula(u: "sin(7*{last})"), output: (slices: [], particles: (count: 1000)), particles: {{{populations}
                    "ref": (model: Lagrangian(count: {count}), drag: Tau(0.3), initial: Formula(e: "1"))}})"#,
            vec![1; dims],
            vec![-2; dims],
        ));
        let start = format!(
            r#"particles={{"p": (model: AnisotropicGaussian, drag: Free,
                    initial: Formula(n: "(sin(9*x + 5*{last}) > -0.5) * (1 + x)", u: "cos(20*x)", e: "(x > 0.5) / 9"))}}"#
        );
        let first = ["run", "case.ron", "--out", "start", "--backend", "cpu", "--set", &start];
        desk.motes(&[&first[..], &["--set", "time.end=0", "--set", "output=()"]].concat()).expect(0, &[]);
        let whole = unbroken(&desk, backend, &[]);
        run_on(&desk, 2, backend, &[]).expect(0, &[]);
        assert_results(&desk, &whole);
        if backend == "cpu" {
            run_on(&desk, 3, backend, &["--overwrite", "--slabs", "5", "--threads", "2"]).expect(0, &[]);
            assert_results(&desk, &whole);
        }
    }
}

#[test]
fn each_rank_takes_its_part_of_a_file_that_is_turned_round_or_interpolated() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [2, 20], size: [2, 20], boundary: [Wall, Wall]), time: (end: 0), output: (slices: []),
            particles: {"falling": (model: Monokinetic, initial: File("falling.vtk")),
                "uneven": (model: Monokinetic, initial: File("uneven.csv"))})"#,
    );
    let values: String = (0..40).map(|point| format!("{} ", 19.5 - f64::from(point / 2))).collect();
    let image = "# vtk DataFile Version 3.0\nn\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 2 20 1\n\
                 ORIGIN 0.5 19.5 0\nSPACING 1 -1 1\nPOINT_DATA 40\nSCALARS n float\nLOOKUP_TABLE default\n";
    std::fs::write(desk.path("falling.vtk"), format!("{image}{values}")).unwrap();
    let rows = [0, 4, 20].map(|y| format!("0.5,{y},{y}\n1.5,{y},{y}\n")).concat();
    std::fs::write(desk.path("uneven.csv"), format!("x,y,n\n{rows}")).unwrap();
    run_on(&desk, 2, "cpu", &[]).expect(0, &["turned round", "interpolated"]);
    let heights: Vec<f64> = (0..40).map(|cell| f64::from(cell / 2) + 0.5).collect();
    for name in ["falling", "uneven"] {
        assert_eq!(desk.array(&format!("out/{name}/fields_0000.npz"), "n"), heights, "{name}");
    }
}

#[test]
fn three_ranks_resume_on_two_and_then_on_one() {
    for backend in gpu_from(Full, ["cpu", "gpu"]) {
        let desk = desk_for("turbulence");
        let more = |extra: &[&'static str]| [&EXPLICIT[..], &["--resume"], extra].concat();
        run_on(&desk, 3, backend, &more(&["--set", "time.end=0.5", "--set", "output.checkpoint=()"]))
            .expect(0, &[]);
        run_on(&desk, 2, backend, &more(&["--max-wall", "1ns"])).expect(143, &["Resuming"]);
        run_on(&desk, 2, backend, &more(&[])).expect(0, &[]);
        let whole = unbroken(&desk, backend, &EXPLICIT);
        assert_results(&desk, &whole);
        // The checkpoint between two steps is the older one.
        std::fs::remove_file(desk.path("out/checkpoint_0002.motes")).unwrap();
        desk.run(backend, &more(&[])).expect(0, &["checkpoint_0001"]);
        assert_results(&desk, &whole);
    }
}

#[test]
fn the_others_outlive_a_population_that_fails_and_all_ranks_warn_alike() {
    let desk = Desk::with_case(crate::health::FALLING);
    let walls = ["--set", "domain.boundary=[Ends(Sticky, Wall)]", "--set", "output.fields=(every: 0.2)"];
    for more in [&[][..], &walls] {
        desk.motes(
            &[&["run", "case.ron", "--out", "whole", "--overwrite", "--backend", "cpu"], more].concat(),
        )
        .expect(1, &["\"fine\""]);
        let whole: serde_json::Value = serde_json::from_str(&desk.read("whole/summary.json")).unwrap();
        run_on(&desk, 2, "cpu", &[more, &["--overwrite"]].concat())
            .expect(1, &["\"fine\"", "run to the end"]);
        assert_results(&desk, &results(&desk, "whole"));
        assert_eq!(desk.summary()["warnings"], whole["warnings"]);
    }
    run_on(&desk, 3, "cpu", &[&walls[..], &["--resume", "--set", "time.step=0.004"]].concat()).expect(0, &[]);
}

#[test]
fn what_cannot_be_distributed_is_refused_up_front() {
    let few = ["--set", r#"particles={"few": (model: Lagrangian(count: 2), drag: Free)}"#];
    for (name, more, words) in [
        ("jet", &[][..], &["particles.mesh", "2 layers", "3 ranks"][..]),
        ("jet", &few, &["2 particles"]),
        ("turbulence", &[], &["particles.les_0.5", "Implicit"]),
        ("kinetic", &[], &["`Kinetic`"]),
        ("kinetic", &["--no-such-flag"], &["--no-such-flag"]),
    ] {
        let desk = desk_for(name);
        run_on(&desk, 3, "cpu", more).expect(2, words);
        assert!(!desk.path("out").exists());
    }
    let desk = desk_for("jet");
    let other =
        |more: &[&'static str]| Outcome::of(&mut launcher(&desk, &[RUN.into(), [&RUN[..], more].concat()]));
    other(&["--set", "time.end=1"]).expect(2, &["rank 1 has another case"]);
    other(&["--adapter", "99"]).expect(2, &["error: rank 1: --adapter"]);
    Outcome::of(&mut launcher(&desk, &[vec!["bench"], vec!["bench"]])).expect(2, &["without mpirun"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_on_one_rank_ends_all_with_one_message() {
    let text = r#"(domain: (cells: [6, 30], size: [1, 1]), carrier: Formula(u: "1"), time: (end: 1),
            particles: {"p": (model: Monokinetic, drag: Tau(1), initial: Formula(n: "1 + y"))},
            output: (stats: (every: 0.25), fields: (every: 0.25)))"#;
    let desk = Desk::with_case(text);
    // Before the run: only the last rank's cells are not realizable.
    run_on(&desk, 3, "cpu", &["--set", r#"particles.p.initial.n="0.9 - y""#])
        .expect(2, &["error: rank 2: ", "not realizable"]);

    // During it: each rank reads a series from its own working folder, and one copy of a snapshot is spoiled.
    desk.run("cpu", &[]).expect(0, &[]);
    std::fs::rename(desk.path("out/carrier"), desk.path("gas")).unwrap();
    std::fs::create_dir_all(desk.path("other/gas")).unwrap();
    for file in desk.list("gas") {
        let mut bytes = std::fs::read(desk.path("gas").join(&file)).unwrap();
        if file == "fields_0003.npz" {
            bytes[1000] ^= 1;
        }
        std::fs::write(desk.path("other/gas").join(file), bytes).unwrap();
    }
    let series = [
        "--overwrite",
        "--backend",
        "cpu",
        "--set",
        r#"carrier=Files(paths: ["/proc/self/cwd/gas/fields_*.npz"])"#,
    ];
    std::fs::write(desk.path("other/case.ron"), text).unwrap();
    let mut command = launcher(&desk, &[[&RUN[..], &series].concat()]);
    command
        .args([":", "-n", "1", "-wdir"])
        .arg(desk.path("other"))
        .arg(env!("CARGO_BIN_EXE_motes"))
        .args(RUN)
        .args(series);
    let failure = Outcome::of(&mut command).expect(1, &["error: rank 1: ", "fields_0003.npz", "--resume"]);
    assert_eq!(failure.stderr.matches("error: ").count(), 1);
    assert_eq!(desk.summary()["status"], "failed");
    assert_eq!(desk.column("out/p/stats.csv", "time"), [0.0, 0.25, 0.5]);
}

/// Starts an endless run on three ranks, sends `signal` to rank 1, and returns how it ended.
fn signalled(desk: &Desk, signal: &str) -> Option<i32> {
    let endless = [
        &RUN[..],
        &["--backend", "cpu"],
        &EXPLICIT,
        &["--set", "time.end=1e5", "--set", "output=(stats: (every: 0.25))"],
    ];
    let mut child = launcher(desk, &vec![endless.concat(); 3])
        .stderr(Stdio::null())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while !desk.path("out/ref/stats.csv").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let kill = format!("kill -{signal} {}", desk.read("pid1"));
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    child.wait().unwrap().code()
}

#[test]
fn a_signal_to_one_rank_saves_and_ends_all() {
    let desk = desk_for("turbulence");
    assert_eq!(signalled(&desk, "INT"), Some(130));
    assert_eq!(desk.summary()["status"], "interrupted");
    assert_eq!(checkpoints(&desk).len(), 1);
    assert_eq!(signalled(&desk_for("turbulence"), "KILL"), Some(137));
}

//! The output folder: its times, its files, and what is left when a run stops.

use crate::support::*;

const CASE: &str = r#"(
    domain: (cells: [16, 12], size: [1, 1]),
    carrier: Formula(u: "sin(2*pi*y)", v: "cos(2*pi*x)"),
    particles: {"p": (model: AnisotropicGaussian, drag: Tau(0.5)), "q": (model: Lagrangian(count: 1000), drag: Tau(0.5))},
    time: (end: 1),
)"#;

#[test]
fn the_default_output_is_as_documented() {
    for backend in ["cpu", "gpu"] {
        let desk = Desk::with_case(CASE);
        desk.motes(&["run", "case.ron", "--backend", backend, "--threads", "2"])
            .expect(0, &["Wrote out/case"]);
        assert_eq!(
            desk.list("out/case"),
            [
                ".motes-files",
                ".report",
                "carrier",
                "case.ron",
                "p",
                "plots",
                "q",
                "report.html",
                "summary.json"
            ]
        );
        assert_eq!(desk.list("out/case/p"), ["fields_0000.npz", "n_z_0000.png", "stats.csv"]);
        assert!(
            desk.read("out/case/p/stats.csv")
                .starts_with("time,mass,n_min,n_max,segregation,total_energy,internal_energy,")
        );
        assert_eq!(desk.column("out/case/q/stats.csv", "time"), [0.0, 1.0]);

        let summary: serde_json::Value = serde_json::from_str(&desk.read("out/case/summary.json")).unwrap();
        for (key, value) in [
            ("status", "finished"),
            ("backend", backend),
            ("precision", "f32"),
            ("version", env!("CARGO_PKG_VERSION")),
        ] {
            assert_eq!(summary[key], value);
        }
        assert!(summary["adapter"].is_string() && summary["threads"] == 2 && summary["time"] == 1.0);
        assert!(
            summary["wall_seconds"].is_number()
                && summary["carrier"]["steps"] == 0
                && summary["carrier"]["seconds"].is_number()
        );
        for (name, updates) in [("p", 192.0), ("q", 1000.0)] {
            let [steps, seconds, rate, bytes] = ["steps", "seconds", "updates_per_second", "bytes"]
                .map(|key| summary["particles"][name][key].as_f64().unwrap());
            assert_near(rate * seconds / steps, updates, 1e-6, name);
            assert!(bytes > 16.0 * updates);
        }
    }
}

#[test]
fn outputs_fall_on_exact_multiples_and_once_at_the_end() {
    let tenths = vec![0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0];
    for (every, times) in [(0.1, tenths), (0.3, vec![0.0, 0.3, 0.6, 0.9, 1.0]), (5.0, vec![0.0, 1.0])] {
        let desk = Desk::with_case(CASE);
        let output =
            format!("output=(stats: (every: {every}), fields: (every: {every}), slices: [(every: {every})])");
        desk.run("cpu", &["--set", &output]).expect(0, &[]);
        assert_eq!(desk.column("out/p/stats.csv", "time"), times);
        assert_eq!(desk.list("out/p").len(), 2 * times.len() + 1);
        for (index, time) in times.into_iter().enumerate() {
            assert_eq!(desk.array(&format!("out/p/fields_{index:04}.npz"), "time"), [time]);
        }
    }
}

#[test]
fn the_written_case_runs_again_to_the_same_bits() {
    let desk = Desk::with_case(CASE);
    desk.run("cpu", &["--set", "particles.p.drag=Tau(0.1)", "--quiet"]).expect(0, &[]);
    assert!(desk.read("out/case.ron").contains("Hancock"));
    let again =
        desk.motes(&["run", "out/case.ron", "--out", "again", "--backend", "cpu", "--quiet"]).expect(0, &[]);
    assert_eq!(again.stdout + &again.stderr, "");
    for file in ["case.ron", "p/fields_0000.npz", "q/stats.csv", "p/n_z_0000.png"] {
        let [first, second] =
            ["out", "again"].map(|folder| std::fs::read(desk.path(&format!("{folder}/{file}"))).unwrap());
        assert!(first == second, "{file}");
    }
}

#[test]
fn overwriting_removes_only_what_a_run_wrote() {
    let desk = Desk::with_case(CASE);
    let all =
        "output=(fields: (every: 0.25, formats: [Npz, Vti, Hdf5]), particles: (), checkpoint: (every: 0.5))";
    desk.run("cpu", &["--set", all]).expect(0, &[]);
    for file in ["out/notes.txt", "out/p/plot.png"] {
        std::fs::write(desk.path(file), "mine").unwrap();
    }
    let smaller = ["--set", r#"particles={"p": (model: Monokinetic, drag: Free)}"#, "--overwrite"];
    desk.run("cpu", &smaller[..2]).expect(2, &["--overwrite"]);
    // Bad input is found before anything is removed.
    desk.run("cpu", &["--overwrite", "--set", r#"particles.p.initial=Formula(n: "-1")"#]).expect(2, &[]);
    assert_eq!(desk.list("out/p").len(), 24);
    desk.run("cpu", &smaller).expect(0, &[]);
    assert_eq!(
        desk.list("out"),
        [
            ".motes-files",
            ".report",
            "carrier",
            "case.ron",
            "notes.txt",
            "p",
            "plots",
            "report.html",
            "summary.json"
        ]
    );
    assert_eq!(desk.list("out/p"), ["fields_0000.npz", "n_z_0000.png", "plot.png", "stats.csv"]);
    // The user's own case file is not a result.
    desk.motes(&["run", "case.ron", "--out", ".", "--overwrite"]).expect(2, &["case.ron"]);
    assert_eq!(desk.read("case.ron"), CASE);
}

#[test]
fn a_run_that_blows_up_names_time_and_cell_and_keeps_its_output() {
    for backend in ["cpu", "gpu"] {
        for gas in ["sqrt(0.55 - t) + 0*x", "if(t < 0.55, 1, 1e25) * (x > 0.5)"] {
            let desk = Desk::with_case(CASE);
            let arguments = [
                "--set",
                &format!("carrier.u={gas:?}"),
                "--set",
                "output=(stats: (every: 0.25), fields: (every: 0.25))",
            ];
            desk.run(backend, &arguments).expect(1, &["t = 0.5", "cell ["]);
            assert_eq!(desk.summary()["status"], "failed");
            assert_eq!(desk.column("out/p/stats.csv", "time"), [0.0, 0.25, 0.5]);
            assert_eq!(desk.array("out/p/fields_0002.npz", "time"), [0.5]);
        }
    }
}

#[test]
fn the_library_writes_a_folder_and_refuses_bad_requests() {
    let (desk, case, [cpu, _]) = (Desk::with_case(""), parse(CASE), both());
    motes::run(&case, &cpu, desk.path("out")).unwrap();
    let mut simulation = finish(&case, &cpu);
    assert!(distance(&values(&mut simulation, "p", "n"), &desk.array("out/p/fields_0000.npz", "n")) == 0.0);
    let refusals = [
        motes::run(&case, &cpu, desk.path("out")).unwrap_err(),
        simulation.advance_to(0.5).unwrap_err(),
        simulation.advance_to(f64::NAN).unwrap_err(),
        simulation.field("p", "w").unwrap_err(),
        simulation.statistics("r").unwrap_err(),
    ];
    assert!(refusals.iter().all(|error| error.kind() == motes::ErrorKind::Input));
    simulation.advance_to(1.5).unwrap();
}

/// Linux counts the bytes that a shell's children have written, which unlike their time do not depend on the load.
#[cfg(target_os = "linux")]
#[test]
fn ten_times_the_frames_write_ten_times_the_bytes() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [8], size: [1]), particles: {"p": (model: Monokinetic)}, time: (end: 1),
            output: (fields: (every: 1, formats: [Vti]), slices: [], report: false))"#,
    );
    let [few, many] = [20, 200].map(|end| {
        let script = format!(
            r#""$0" run case.ron --out out --overwrite --backend cpu --set time.end={end} && cat /proc/$$/io"#
        );
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(desk.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_motes")]);
        let counts = Outcome::of(&mut shell).expect(0, &[]).stdout;
        counts.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse::<u64>().unwrap()
    });
    assert!(many > 5 * few && many < 12 * few, "{few} and {many}");
    let entry = |time| format!("<DataSet timestep=\"{time}\" file=\"fields_{time:04}.vti\"/>\n");
    let entries: String = (0..=200).map(entry).collect();
    assert!(
        desk.read("out/p/fields.pvd")
            .ends_with(&format!("<Collection>\n{entries}</Collection>\n</VTKFile>\n"))
    );
}

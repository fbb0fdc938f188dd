//! The commands, and the choice of device.

use crate::support::*;

#[test]
fn every_shipped_case_is_listed_written_and_valid() {
    let desk = Desk::with_case("");
    let list = desk.motes(&["new"]).expect(0, &[]).stdout;
    for folder in ["", "verification"] {
        let entries = std::fs::read_dir(shipped("hit").with_file_name(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let cases = Vec::from_iter(entries.filter(|path| path.is_file()));
        assert!(cases.len() > 10, "{cases:?}");
        for path in cases {
            let name = path.file_stem().unwrap().to_str().unwrap();
            assert!(list.contains(name), "{name}");
            desk.motes(&["new", name]).expect(0, &[]);
            assert_eq!(desk.read(&format!("{name}.ron")), std::fs::read_to_string(&path).unwrap());
            assert_eq!(motes::Case::load(&path, &[]).unwrap().warnings().count(), 0, "{name}");
        }
    }
    desk.motes(&["new", "hit"]).expect(2, &["exists"]);
    desk.motes(&["new", "hot"]).expect(2, &["`hit`"]);
    desk.motes(&["check", "hit.ron"]).expect(0, &["64 × 64 × 64", "MiB", "n_z_"]);
    assert!(!desk.path("out").exists());
}

#[test]
fn the_relaxation_cases_run_and_run_again_as_written() {
    let flat = ["injected-jets", "vortices-subcritical", "vortices-supercritical", "heated-band"]
        .map(|name| (name, vec!["domain.cells=[32, 32]"]));
    let les = vec![
        "domain.cells=[12, 12, 12]",
        "carrier.cells=32",
        "carrier.spin_up=0",
        "time.end=1",
        "particles.full.model.count=99",
        "particles.filtered.model.count=99",
    ];
    for (name, sets) in flat.into_iter().chain([("les", les), ("verification/subgrid-diffusion", vec![])]) {
        let desk = Desk::with_shipped(name);
        desk.run("cpu", &sets.into_iter().flat_map(|set| ["--set", set]).collect::<Vec<_>>())
            .expect(0, &["Finished"]);
        desk.motes(&["run", "out/case.ron", "--out", "again", "--backend", "cpu"]).expect(0, &[]);
        assert_eq!(desk.read("again/case.ron"), desk.read("out/case.ron"));
    }
}

#[test]
fn adapters_are_listed_and_chosen() {
    let desk = Desk::with_shipped("verification/delta-shock");
    desk.run("gpu", &[]).expect(0, &["Using the GPU"]);
    let adapter = desk.summary()["adapter"].as_str().unwrap().to_string();
    desk.motes(&["devices"]).expect(0, &[&adapter, "f64"]);

    let run = |backend: &str, variables: &[(&str, &str)]| {
        let arguments = ["run", "case.ron", "--out", "out", "--overwrite", "--backend", backend];
        Outcome::of(desk.command(&arguments).envs(variables.iter().copied()))
    };
    for backend in ["auto", "gpu"] {
        run(backend, &[("WGPU_ADAPTER_NAME", "no such card")]).expect(2, &["no such card", &adapter]);
    }
    run("gpu", &[("WGPU_ADAPTER_NAME", &adapter.to_uppercase())]).expect(0, &[&adapter]);
    let no_driver =
        [("WGPU_BACKEND", "vulkan"), ("VK_ICD_FILENAMES", "none.json"), ("VK_DRIVER_FILES", "none.json")];
    run("gpu", &no_driver).expect(2, &["mesa-vulkan-drivers"]);
    run("auto", &no_driver).expect(0, &["Using the CPU", "because"]);
    assert_eq!(desk.summary()["backend"], "cpu");
}

#[test]
fn an_adapter_is_chosen_by_number_or_name() {
    let desk = Desk::with_shipped("verification/delta-shock");
    desk.motes(&["check", "case.ron", "--backend", "gpu", "--adapter", "0"]).expect(0, &["Using the GPU"]);
    desk.motes(&["check", "case.ron", "--adapter", "99"]).expect(2, &["--adapter \"99\" matches no adapter"]);
}

/// The variables are set by hand, so an MPI finds no other process.
#[test]
fn a_process_that_cannot_join_those_of_its_launcher_stops() {
    let desk = Desk::with_shipped("hit");
    let remedy = if cfg!(feature = "mpi") { "--mpi=" } else { "--features mpi" };
    let open_mpi = ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"];
    let others = [
        ["PMI_RANK", "PMI_SIZE"],
        ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
        ["PALS_RANKID", "PALS_LOCAL_SIZE"],
    ];
    for [rank, size] in others.into_iter().chain([open_mpi]) {
        // Open MPI then starts no daemon and opens no network.
        let quiet =
            [("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self")];
        let launched = |arguments: &[&str]| {
            Outcome::of(desk.command(arguments).envs(quiet).envs([(rank, "0"), (size, "4")]))
        };
        launched(&["run", "case.ron"]).expect(2, &["at least 4", remedy, &format!("unset {rank}")]);
        assert_eq!(desk.list(""), ["case.ron"]);
        launched(&["new"]).expect(0, &["taylor-green"]);
        launched(&["--help"]).expect(0, &["Usage"]);
    }
}

#[test]
fn written_shaders_compile_alone() {
    use wgpu::naga;
    for precision in ["f32", "f64"] {
        let desk = Desk::with_shipped("hit");
        desk.motes(&["shaders", "case.ron", "--out", "wgsl", "--precision", precision]).expect(0, &[]);
        let files = desk.list("wgsl");
        assert!(files.len() > 20 && files.iter().any(|file| file.contains("sweep_z")), "{files:?}");
        for file in files {
            let module = naga::front::wgsl::parse_str(&desk.read(&format!("wgsl/{file}"))).unwrap();
            let mut validator = naga::valid::Validator::new(
                naga::valid::ValidationFlags::all(),
                naga::valid::Capabilities::FLOAT64,
            );
            validator.validate(&module).unwrap();
            assert!(module.overrides.is_empty());
        }
    }
}

/// Mesa's software adapter binds ten moments of 149³ cells at most.
#[test]
fn ten_moments_at_160_cubed_run_on_the_gpu_within_100_bytes_a_cell() {
    let case = r#"(domain: (cells: [160, 160, 160], size: [1, 1, 1]), time: (end: 0.002), output: (fields: (formats: [])),
        particles: {"p": (model: AnisotropicGaussian, initial: Formula(n: "1 + (z > 0.5)", w: "1", e: "0.1"))})"#;
    let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
        let desk = Desk::with_case(case);
        desk.run(backend, &[]).expect(0, &[]);
        assert!(desk.summary()["particles"]["p"]["bytes"].as_f64().unwrap() <= 100.0 * 160f64.powi(3));
        desk.column("out/p/stats.csv", "segregation")
    });
    assert!(cpu[0] - cpu[1] > 1e-4 && distance(&cpu, &gpu) < 1e-6, "{cpu:?} against {gpu:?}");
}

#[test]
fn the_benchmark_reports_every_model() {
    let names = [
        "anisotropic",
        "tracked",
        "kinetic",
        "carrier",
        "isotropic",
        "monokinetic",
        "hancock",
        "galerkin",
        "suliciu",
        "bouchut",
        "hybrid",
        "explicit",
        "implicit",
    ];
    for (backend, is_all) in gpu_from(Full, [("cpu", true), ("gpu", Thorough.is_reached())]) {
        let mut arguments =
            vec!["bench", "--backend", backend, "--cells", "16", "--seconds", "0.01", "--json"];
        let names = if is_all { &names[..] } else { &names[..4] };
        arguments.extend(names.iter().filter(|_| !is_all).flat_map(|name| ["--only", name]));
        let report: serde_json::Value =
            serde_json::from_str(&Desk::with_case("").motes(&arguments).expect(0, &[]).stdout).unwrap();
        assert!(report["copy_bytes_per_second"].as_f64().unwrap() > 0.0);
        for name in names {
            assert!(report["results"][name]["updates_per_second"].as_f64().unwrap() > 0.0, "{name}");
        }
    }
}

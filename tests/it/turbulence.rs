//! The pseudo-spectral carrier, and the main case.

use crate::support::*;

fn carrier_alone(carrier: &str, end: f64, every: f64) -> Desk {
    Desk::with_case(format!(
        "(domain: (cells: [1, 1, 1], size: [{0}, {0}, {0}]), carrier: Turbulence({carrier}), particles: {{}},
        time: (end: {end}), output: (stats: (every: {every})))",
        std::f64::consts::TAU
    ))
}

fn velocity(desk: &Desk) -> Vec<f64> {
    ["u", "v", "w"].map(|name| desk.array("out/carrier/fields_0000.npz", name)).concat()
}

#[test]
fn the_taylor_green_vortex_decays_as_its_series_says() {
    for (cells, backend) in [15, 16, 24].into_iter().flat_map(|cells| [(cells, "cpu"), (cells, "gpu")]) {
        let carrier =
            format!("cells: {cells}, viscosity: 0.01, dissipation: 0, energy: 0.125, initial: TaylorGreen");
        let desk = carrier_alone(&carrier, 0.5, 0.25);
        desk.run(backend, &[])
            .expect(0, if (cells, backend) == (15, "gpu") { &["computed on the CPU"] } else { &[] });
        let spectral = desk.column("out/carrier/stats.csv", "energy")[2];
        assert_near(
            1.5 * mean(velocity(&desk).iter().map(|u| u * u)) / spectral,
            1.0,
            1e-5,
            (cells, backend),
        );
        // Taylor and Green (1937), to t⁴, with R = 1/ν. The term in t² is vortex stretching.
        let (t, r) = (0.5f64, 100.0f64);
        let series = 1.0 - 6.0 * t / r + (5.0 / 48.0 + 18.0 / (r * r)) * t * t
            - (5.0 / 3.0 + 36.0 / (r * r)) * t.powi(3) / r
            + (50.0 / (99.0 * 64.0) + 1835.0 / (9.0 * 16.0 * r * r) + 54.0 / r.powi(4)) * t.powi(4);
        assert_near(
            desk.column("out/carrier/stats.csv", "dissipation")[2] / (0.75 / r),
            series,
            1e-4,
            (cells, backend),
        );
    }
}

#[test]
fn power_less_dissipation_is_the_gain_in_energy() {
    for backend in gpu_from(Full, ["cpu", "gpu"]) {
        let desk = carrier_alone(
            "cells: 32, viscosity: 0.02, dissipation: 0.1, band: [1, 2.5], energy: 0.1",
            2.0,
            0.05,
        );
        desk.run(backend, &[]).expect(0, &[]);
        let [energy, dissipation] =
            ["energy", "dissipation"].map(|name| desk.column("out/carrier/stats.csv", name));
        assert_near(energy[0], 0.1, 1e-6, backend);
        for row in (0..40).step_by(2) {
            let lost = (dissipation[row] + 4.0 * dissipation[row + 1] + dissipation[row + 2]) / 6.0;
            assert_near((energy[row + 2] - energy[row]) / 0.1, 0.1 - lost, 5e-5, (backend, row));
        }
        let spectrum = desk.column("out/carrier/spectrum.csv", "spectrum");
        assert_near(spectrum[spectrum.len() / 41 * 40..].iter().sum(), energy[40], 1e-6, backend);
    }
}

#[test]
fn the_transforms_agree_on_both_back_ends_for_every_radix() {
    for (cells, precision, tolerance) in variants([
        (Quick, (8, "f64", 1e-12)),
        (Quick, (9, "f64", 1e-12)),
        (Quick, (18, "f64", 1e-12)),
        (Full, (48, "f32", 1e-5)),
        (Full, (27, "f32", 1e-5)),
    ]) {
        let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
            let desk = carrier_alone(
                &format!("cells: {cells}, viscosity: 0.05, dissipation: 0.1, band: [1, 2.5]"),
                0.1,
                0.01,
            );
            let outcome = desk.run(backend, &["--precision", precision]).expect(0, &[]);
            assert!(!outcome.stderr.contains("computed on the CPU"));
            velocity(&desk)
        });
        assert!(largest(cpu.iter().copied()) > 0.3);
        assert_near(distance(&cpu, &gpu), 0.0, tolerance, cells);
    }
}

/// `hit.ron` as shipped, but for fewer tracked particles.
#[test]
fn the_main_case_matches_the_paper_and_clusters() {
    let desk = Desk::with_shipped("hit");
    desk.run("cpu", &["--set", "particles.ref.model.count=1e6"]).expect(0, &["Finished"]);
    // Table 1 of Sabat et al. (2019).
    for (name, published) in [("energy", 6.67e-3), ("dissipation", 6.35e-4)] {
        let measured = mean(desk.column("out/carrier/stats.csv", name));
        println!("mean {name}: {measured:.3e}");
        assert_near(measured / published, 1.0, 0.1, name);
    }
    let last =
        |name: &str, column: &str| *desk.column(&format!("out/{name}/stats.csv"), column).last().unwrap();
    let [ag, tracked, mk] = ["ag", "ref", "mk"].map(|name| last(name, "segregation"));
    assert!(1.3 < ag && ag < tracked && tracked < mk, "{ag}, {tracked}, {mk}");
    assert_near(last("ag", "total_energy") / last("ref", "total_energy"), 1.0, 0.1, "total energy");
    for name in ["ag", "ref", "mk"] {
        assert_near(last(name, "mass"), 125.0, 1e-3, name);
        assert!(desk.path(&format!("out/{name}/n_z_0004.png")).exists());
    }
}

const SMALL_HIT: [&str; 5] = [
    "domain.cells=[24, 24, 24]",
    "carrier.cells=32",
    "carrier.spin_up=2",
    "time.end=6",
    "particles.ref.model.count=1e5",
];

#[test]
fn the_main_case_agrees_on_both_back_ends() {
    let case = load("hit", &SMALL_HIT);
    let [mut cpu, mut gpu] = both().map(|options| finish(&case, &options));
    for name in case.populations() {
        let (cpu, gpu) = (cpu.statistics(name).unwrap(), gpu.statistics(name).unwrap());
        assert!(cpu.segregation > 1.02, "{cpu:?}");
        assert_near(gpu.segregation, cpu.segregation, 1e-3, name);
        assert_near(gpu.total_energy / cpu.total_energy, 1.0, 1e-4, name);
    }
}

/// `tests/run` keeps wgpu's bounds checks in the shaders of this process. Users run without them.
#[test]
fn the_main_case_gives_the_same_without_bounds_checks() {
    let desk = Desk::with_shipped("hit");
    // With no output before the end, the program takes the steps that the library takes.
    let sets = SMALL_HIT.into_iter().chain(["output.stats.every=6"]).flat_map(|set| ["--set", set]);
    let mut command = desk.command(&["run", "case.ron", "--out", "out", "--backend", "gpu"]);
    Outcome::of(command.args(sets).env_remove("MOTES_CHECK_SHADERS")).expect(0, &["Using the GPU"]);
    let case = load("hit", &SMALL_HIT);
    let mut checked = finish(&case, &both()[1]);
    for name in case.populations() {
        let statistics = checked.statistics(name).unwrap();
        for (column, expected) in [
            ("mass", statistics.mass),
            ("segregation", statistics.segregation),
            ("total_energy", statistics.total_energy),
        ] {
            let unchecked = desk.column(&format!("out/{name}/stats.csv"), column)[1];
            assert_near(unchecked / expected, 1.0, 1e-4, (name, column));
        }
    }
}

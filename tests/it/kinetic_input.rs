//! Kinetic cases through the program: what is refused, what is warned of, and what is written.

use crate::bad_input::assert_refused;
use crate::support::*;

const GOOD: &str = r#"(
    domain: (cells: [12, 8], size: [1.5, 1], boundary: [Wall, Wall]),
    carrier: NavierStokes(viscosity: 1, loading: 2),
    particles: {"p": (model: Kinetic(velocity_cells: 16, velocity_max: 6), drag: Tau(0.1))},
    time: (end: 0.1),
)"#;

fn flags<'a>(overrides: &[&'a str]) -> Vec<&'a str> {
    overrides.iter().flat_map(|set| ["--set", set]).collect()
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let inflow = |state: &str| format!("particles.p.inflow=[(side: XLow, state: {state})]");
    for (assignment, words) in [
        (r#"particles.p.initial=Formula(u: "4*y")"#, &["too narrow", "velocity_max", "7 or more"][..]),
        ("particles.p.model.velocity_max=2", &["too narrow"]),
        (&inflow(r#"Formula(u: "5")"#), &["inflow at low x", "too narrow"]),
        (&inflow(r#"Formula(n: "-1")"#), &["inflow at low x", "`n`"]),
        (&inflow(r#"Distribution("u < -1")"#), &["state", "into the box"]),
        (&inflow(r#"Distribution("v")"#), &["state", "0 or more"]),
        (&inflow(r#"Distribution("x")"#), &["state", "`x`"]),
        ("particles.p.model.velocity_cells=15", &["velocity_cells", "even"]),
        ("particles.p.model.velocity_cells=1e9", &["velocity_cells", "256"]),
        ("particles.p.model.velocity_max=20", &["too coarse", "28 or more"]),
        ("particles.p.model.velocity_max=0", &["velocity_max"]),
        ("time.step=0.01", &["time.step", "stability limit", "0.0066"]),
        ("time.cfl=0.5", &["time.cfl", "0.25"]),
        ("carrier.lid=7", &["carrier.lid", "velocity_max"]),
        ("carrier.viscosity=0", &["carrier.viscosity"]),
        ("carrier.loading=-1", &["carrier.loading"]),
        ("carrier=Still", &["particles.p.model", "NavierStokes"]),
        ("particles.p.model=Monokinetic", &["particles.p.model", "`Kinetic`"]),
        ("particles.q=(model: Kinetic(), drag: Tau(1))", &["exactly one"]),
        ("particles={}", &["exactly one", "loading: 0"]),
        ("particles.p.scheme=Hancock", &["scheme", "`Kinetic` takes `Bdf`"]),
        ("particles.p.scheme=Bdf(order: 3)", &["scheme.order"]),
        ("particles.p.scheme=Bdf(sweeps: 3)", &["scheme.sweeps"]),
        ("particles.p.drag=Stokes(1)", &["drag", "Tau"]),
        ("particles.p.filter_width=0.1", &["filter_width"]),
        ("particles.p.cells=[8, 1]", &["cells", "2 or more"]),
        ("particles.p.cells=[65536, 65536]", &["memory"]),
        (r#"particles.p.initial=Formula(e: "2")"#, &["initial.e", "temperature 1"]),
        (r#"particles.p.initial=Distribution("1")"#, &["initial", "inflow"]),
        ("domain.boundary=[Wall, Periodic]", &["domain.boundary", "[Wall, Wall]"]),
        ("domain=(cells: [8], size: [1])", &["2D"]),
        (r#"output.slices=[(field: "f", point: [2, 0])]"#, &["point", "outside"]),
        (r#"output.slices=[(field: "f", arrows: Carrier)]"#, &["velocities"]),
        ("output.slices=[(point: [0, 0])]", &["point", r#""f""#]),
        ("output.slices=[(normal: X, arrows: Carrier)]", &["arrows", "plane"]),
        (r#"output.slices=[(field: "vorticty")]"#, &["`vorticity`"]),
    ] {
        assert_refused(GOOD, &["--backend", "cpu", "--set", assignment], words);
    }
    let other = GOOD.replace("NavierStokes(viscosity: 1, loading: 2)", "Still");
    let moments = |more: &str, words: &[&str]| {
        assert_refused(&other, &flags(&["particles.p.model=Monokinetic", more]), words);
    };
    moments("particles.p.scheme=Bdf(order: 2)", &["`Kinetic` takes `Bdf`"]);
    moments(r#"output.slices=[(field: "pressure")]"#, &["no population has"]);
    moments("output.slices=[(streamlines: Carrier)]", &["at rest"]);
    assert_refused(
        GOOD,
        &["--backend", "gpu", "--set", "particles.p.model.velocity_cells=256"],
        &["workgroups hold"],
    );
}

#[test]
fn mass_at_the_edge_of_the_range_is_warned_of_once() {
    for backend in ["cpu", "gpu"] {
        let desk = Desk::with_case(GOOD);
        let falling = flags(&["gravity=[0, -40]", "particles.p.drag=Tau(10)"]);
        let outcome =
            desk.run(backend, &[&falling[..], &["--quiet"]].concat()).expect(0, &["warning", "velocity_max"]);
        assert_eq!(outcome.stderr.lines().count(), 1);
        assert!(desk.summary()["warnings"][0].as_str().unwrap().contains("edge of the velocity range"));
    }
}

#[test]
fn a_slot_is_warned_of_only_if_nothing_enters_by_it() {
    for (condition, warnings) in [("abs(y - 0.53) < 0.01", 0), ("y > 1", 1)] {
        let inflow = format!(r#"particles.p.inflow=[(side: XHigh, where: "{condition}", state: Formula())]"#);
        assert_eq!(motes::Case::parse(GOOD, &[&inflow]).unwrap().warnings().count(), warnings, "{condition}");
    }
}

#[test]
fn a_fluid_that_runs_away_or_cannot_be_solved_is_an_error() {
    for (overrides, words) in [
        (
            &["gravity=[0, -400]", "carrier.viscosity=0.01", "time.end=1"][..],
            &["the fluid reaches", "velocity_max"][..],
        ),
        (&["gravity=[0, -1]", "carrier.loading=1e50"], &["did not converge"]),
    ] {
        let dam = ["particles.p.drag=Tau(1e-6)", r#"particles.p.initial=Formula(n: "exp(-80*x)*1e3")"#];
        let desk = Desk::with_case(GOOD);
        desk.run("cpu", &flags(&[overrides, &dam].concat())).expect(1, words);
        assert_eq!(desk.summary()["status"], "failed");
    }
}

#[test]
fn the_shipped_cases_run_without_a_warning_and_run_again_as_written() {
    for name in ["volcano", "dam", "injection", "cavity", "verification/kinetic-convergence"] {
        let desk = Desk::with_shipped(name);
        let outcome =
            desk.run("cpu", &flags(&["domain.cells=[12, 12]", "time.end=0.2"])).expect(0, &["Finished"]);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        desk.motes(&["run", "out/case.ron", "--out", "again", "--backend", "cpu"]).expect(0, &[]);
        for file in ["case.ron", "p/stats.csv", "carrier/stats.csv"] {
            assert_eq!(desk.read(&format!("again/{file}")), desk.read(&format!("out/{file}")));
        }
        // Any output is a valid start.
        let restart = flags(&[r#"particles.p.initial=File("p/fields_0000.npz")"#]);
        desk.motes(&[&["check", "out/case.ron", "--backend", "cpu"], &restart[..]].concat()).expect(0, &[]);
    }
}

#[test]
fn the_fluid_and_the_distribution_are_written_and_drawn() {
    let desk = Desk::with_case(GOOD);
    let slices = r#"output.slices=[(), (name: "lines", streamlines: Carrier), (name: "arrows", arrows: Particles),
        (field: "f", log: true), (field: "vorticity"), (field: "carrier_u", normal: X)]"#;
    let sets = flags(&["carrier.lid=1", "particles.p.cells=[15, 10]", "output.filter=[4, 3]", slices]);
    let planned =
        desk.motes(&[&["check", "case.ron"], &sets[..]].concat()).expect(0, &["vorticity_z_0000.png"]);
    assert!(planned.stdout.contains("BDF2, 16² velocities"));
    desk.run("cpu", &sets).expect(0, &[]);
    assert_eq!(
        desk.list("out/carrier"),
        ["carrier_u_x_0000.png", "fields_0000.npz", "stats.csv", "vorticity_z_0000.png"]
    );
    assert_eq!(
        desk.list("out/p"),
        ["arrows_0000.png", "f_0000.png", "fields_0000.npz", "lines_0000.png", "n_z_0000.png", "stats.csv"]
    );
    let white = |file: &str| {
        let picture = desk.picture(&format!("out/p/{file}_0000.png"));
        (200..700)
            .flat_map(|x| (150..550).map(move |y| (x, y)))
            .filter(|&(x, y)| picture[y][x] == [255; 3])
            .count()
    };
    assert!(white("n_z") == 0 && white("lines") > 1000 && white("arrows") > 100);

    // By Stokes' theorem, the vorticity adds up to minus the lid's speed times its length.
    assert_near(
        1.5 * mean(desk.array("out/carrier/fields_0000.npz", "vorticity")),
        -1.5,
        1e-5,
        "circulation",
    );
    assert_near(mean(desk.array("out/carrier/fields_0000.npz", "pressure")), 0.0, 1e-5, "pressure");
    assert_eq!(desk.array("out/carrier/fields_0000.npz", "u").len(), 150);
    assert_near(mean(desk.array("out/p/fields_0000.npz", "sxx")), 1.0, 0.05, "temperature");
    for (column, start) in
        [("mass", 1.5), ("internal_energy", 1.0), ("segregation", 1.0), ("equilibrium_distance", 0.0)]
    {
        assert_near(desk.column("out/p/stats.csv", column)[0], start, 1e-6, column);
    }
    let summary = desk.summary();
    assert_eq!(summary["carrier"]["steps"], summary["particles"]["p"]["steps"]);
}

#[test]
fn the_papers_finest_grid_runs_within_20_bytes_a_cell() {
    let energy = |backend| {
        let desk = Desk::with_shipped("dam");
        desk.run(backend, &flags(&["domain.cells=[128, 128]", "time.end=2e-4", "output=(slices: [])"]))
            .expect(0, &[]);
        assert!(
            desk.summary()["particles"]["p"]["bytes"].as_f64().unwrap() <= 20.0 * 128f64.powi(2) * 1024.0
        );
        desk.column("out/carrier/stats.csv", "energy")[1]
    };
    let cpu = energy("cpu");
    if Full.is_reached() {
        assert_near(energy("gpu") / cpu, 1.0, 1e-4, cpu);
    }
}

#[test]
fn any_model_can_have_the_gas_drawn_over_it() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [6, 5, 4], size: [1, 1, 1]), carrier: Formula(u: "sin(2*pi*z)", w: "0.3"), time: (end: 0.1),
        particles: {"p": (model: Monokinetic, drag: Tau(1))},
        output: (slices: [(normal: Y), (name: "gas", normal: Y, streamlines: Carrier), (name: "own", normal: Y, arrows: Particles)]))"#,
    );
    desk.run("cpu", &[]).expect(0, &[]);
    let size = |file: &str| std::fs::metadata(desk.path(&format!("out/p/{file}_0000.png"))).unwrap().len();
    assert!(size("gas") > 2 * size("n_y") && size("own") > size("n_y"));
}

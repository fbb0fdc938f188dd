//! `Open`, `Sticky` and `Ends`, and the mass that crosses the sides.

use motes::Case;

use crate::resume::{assert_results, step_by_step, unbroken};
use crate::support::*;

#[test]
fn a_stream_leaves_and_nothing_enters_behind_it() {
    let rows = [
        ("[24]", "[2]", "Sticky", r#"u: "2""#, 0.6),
        ("[24, 20]", "[2, 1]", "Ends(Open, Wall), Ends(Open, Sticky)", r#"u: "-2", v: "0.5""#, 0.6 * 0.8),
        (
            "[3, 16, 24]",
            "[1, 2, 1]",
            "Periodic, Open, Ends(Sticky, Open)",
            r#"u: "1", v: "1", w: "-1""#,
            0.8 * 0.6,
        ),
    ];
    for (dims, (cells, size, boundary, velocity, share)) in (1..).zip(rows) {
        for options in gpu_from(if dims == 2 { Quick } else { Full }, both()) {
            let others = if dims == 2 { Full } else { Thorough };
            let mut pairs = pairs_on(options.backend, |pair| if pair.1 == HANCOCK { Quick } else { others });
            pairs.extend(&TRIANGLE_PAIRS[..if dims == 2 && others.is_reached() { 1 } else { 0 }]);
            let own = format!(r#"initial: Formula(n: "3", {velocity})"#);
            let case = parse(&format!(
                r#"(domain: (cells: {cells}, size: {size}, boundary: [{boundary}]), time: (end: 0.4),
                particles: {{{} "tracked": (model: Lagrangian(count: 1e5), {own})}})"#,
                populations(&pairs, &own)
            ));
            let mut simulation = finish(&case, &options);
            for name in case.populations() {
                let what = (name.parse().map(|index: usize| pairs[index]), dims, &options);
                let end = simulation.statistics(name).unwrap();
                assert_near(end.mass / 6.0, share, 4e-3, &what);
                assert_near(end.mass + end.mass_out, 6.0, 2e-5, &what);
                assert_near(end.mass_in, 0.0, 1e-9, &what);
            }
            assert_eq!(simulation.warnings().next(), None);
        }
    }
}

#[test]
fn a_warm_cloud_leaks_at_the_rate_of_its_rarefaction() {
    // With γ = 3 the side is sonic, with half of n and half of the speed of sound √3.
    let mut pairs = every_pair_from(Full);
    pairs.retain(|pair| pair.0.contains("Gaussian"));
    let case = parse(&format!(
        "(domain: (cells: [400], size: [1], boundary: [Ends(Open, Sticky)]), time: (end: 0.2), particles: {{{}}})",
        populations(&pairs, r#"initial: Formula(e: "0.5")"#)
    ));
    let mut simulation = finish(&case, &both()[0]);
    for (name, pair) in zip_equal(case.populations(), pairs) {
        let rate = simulation.statistics(name).unwrap().mass_out / (2.0 * 0.2);
        assert_near(rate / (0.25 * 3f64.sqrt()), 1.0, 0.02, pair);
    }
}

#[test]
fn a_wall_at_one_end_is_a_plane_of_symmetry() {
    // The speed of sound of a cold cell is the root of its rounding, so the two agree to about 1e-8 a step.
    let state = r#"drag: Tau(0.5), initial: Formula(n: "2 + cos(9*x)", u: "sin(2*x)")"#;
    let pairs = every_pair_from(Full);
    let run = |domain: &str| {
        let text = format!(
            r#"(domain: ({domain}), carrier: Formula(u: "x"), time: (end: 0.5, step: 0.002), particles: {{{}}})"#,
            populations(&pairs, state)
        );
        finish(&parse(&text), &double()[0])
    };
    let mut whole = run("cells: [32], size: [2], origin: [-1], boundary: [Open]");
    for (half, cells) in
        [("[-1], boundary: [Ends(Open, Wall)]", 0..16), ("[0], boundary: [Ends(Wall, Open)]", 16..32)]
    {
        let mut half = run(&format!("cells: [16], size: [1], origin: {half}"));
        for (index, pair) in pairs.iter().enumerate() {
            let name = &index.to_string();
            let n = values(&mut whole, name, "n");
            assert_near(distance(&values(&mut half, name, "n"), &n[cells.clone()]), 0.0, 1e-6, pair);
            let [half, whole] = [&mut half, &mut whole].map(|run| run.statistics(name).unwrap().mass_out);
            assert_near(2.0 * half, whole, 1e-6, pair);
        }
    }
}

#[test]
fn what_has_crossed_does_not_depend_on_slabs_threads_or_resumes() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [6, 24], size: [1, 2], boundary: [Ends(Outflow, Sticky), Ends(Sticky, Wall)]),
        gravity: [1, -3], carrier: Formula(u: "sin(3*y)"), time: (end: 0.2),
        particles: {"p": (model: AnisotropicGaussian, scheme: [Hancock, Muscl(limiter: Minmod)], drag: Tau(0.4),
            initial: Formula(n: "1 + x*y", e: "0.2"),
            inflow: [(side: YHigh, where: "(x < 0.4)*(t < 0.1)", state: Formula(n: "2", v: "-1"))])},
        output: (slices: [], report: false))"#,
    );
    assert!(step_by_step(&desk, &[]) > 8);
    let whole = unbroken(&desk, "cpu", &[]);
    assert!(whole.contains_key("p-hancock/deposit_x_high_0000.npz"));
    assert_results(&desk, &whole);
    if Full.is_reached() {
        let whole = unbroken(&desk, "gpu", &[]);
        let more = ["--slabs", "3", "--set", "output.checkpoint=()"];
        desk.run("gpu", &[&more[..], &["--overwrite", "--max-wall", "1ns"]].concat()).expect(143, &[]);
        desk.run("gpu", &[&more[..], &["--resume"]].concat()).expect(0, &["Resuming"]);
        assert_results(&desk, &whole);
    }
}

#[test]
fn a_boundary_that_a_model_cannot_take_is_refused_by_name() {
    let subgrid = "model: IsotropicGaussian, drag: Tau(1), subgrid: (stress: 1, time_scale: 1)";
    let kinetic = "model: Kinetic(), drag: Tau(1)";
    for (cells, boundary, population, words) in [
        ("8, 8", "Wall, Open", subgrid, &["subgrid", "`Open`", "low y"][..]),
        ("8, 8", "Ends(Wall, Sticky), Wall", subgrid, &["subgrid", "`Sticky`", "high x"]),
        ("8, 1", "Wall, Sticky", "model: Monokinetic", &["one cell along y"]),
        ("3, 8", "Ends(Wall, Open), Wall", "model: Monokinetic", &["4 cells or more"]),
        ("8, 8", "Wall, Ends(Periodic, Wall)", "model: Monokinetic", &["`Periodic`", "ends of y"]),
        ("8, 8", "Wall, Ends(Wall, Sticky)", kinetic, &["Wall"]),
    ] {
        let carrier = if population == kinetic { "NavierStokes(viscosity: 1, loading: 1)" } else { "Still" };
        let text = format!(
            r#"(domain: (cells: [{cells}], size: [1, 1], boundary: [{boundary}]), carrier: {carrier}, time: (end: 1),
            particles: {{"p": ({population})}})"#
        );
        let error = Case::parse(&text, &[]).map(|_| ()).unwrap_err().to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}

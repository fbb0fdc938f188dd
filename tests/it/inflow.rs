//! Injection through part of a side.

use crate::support::*;

#[test]
fn a_jet_enters_a_vacuum_with_its_own_flux_and_state() {
    let population = |(index, (model, scheme))| {
        format!(
            r#""p{index}": (model: {model}, scheme: {scheme}, initial: Formula(n: "0"),
            inflow: [(side: YHigh, where: "abs(x - 0.5) < 0.25", state: Formula(n: "3", v: "-2"))]),"#
        )
    };
    for options in &both() {
        let mut pairs = pairs_on(options.backend, |&(model, scheme)| {
            if scheme == HANCOCK || model.starts_with("Hybrid") { Quick } else { Thorough }
        });
        if options.backend == motes::Backend::Cpu || Thorough.is_reached() {
            pairs.extend(TRIANGLE_PAIRS);
        }
        let populations: String = pairs.iter().copied().enumerate().map(population).collect();
        let case = parse(&format!(
            "(domain: (cells: [8, 100], size: [1, 1], boundary: [Periodic, Wall]), time: (end: 0.2), particles: {{{populations}}})"
        ));
        let mut simulation = finish(&case, options);
        for (name, &(model, _)) in zip_equal(case.populations(), &pairs) {
            let (statistics, what) = (simulation.statistics(name).unwrap(), (name, options));
            assert_near(statistics.mass, 0.6, 1e-5, what);
            // A wall drags a little on what a Gaussian closure lets spread along it.
            assert_near(
                statistics.momentum[1],
                -1.2,
                if model.ends_with("Gaussian") { 0.012 } else { 1e-4 },
                what,
            );
            let n = values(&mut simulation, name, "n");
            // The isotropic closure turns that into heat, which widens the jet's edges.
            let tolerance = if model == "IsotropicGaussian" { 0.3 } else { 0.02 };
            let miss = distance(&n[95 * 8..96 * 8], &[0.0, 0.0, 3.0, 3.0, 3.0, 3.0, 0.0, 0.0]);
            assert!(miss < tolerance && (n[95 * 8 + 3] - 3.0).abs() < 0.01, "{what:?}: {miss}");
        }
    }
}

#[test]
fn a_pulse_enters_by_any_side_and_the_rest_stays_a_wall() {
    for (side, velocity, across) in [
        ("XLow", r#"u: "1""#, "y"),
        ("XHigh", r#"u: "-1""#, "z"),
        ("YLow", r#"v: "1""#, "z"),
        ("YHigh", r#"v: "-1""#, "x"),
        ("ZLow", r#"w: "1""#, "x"),
        ("ZHigh", r#"w: "-1""#, "y"),
    ] {
        // The root is a number only where the inflow is open.
        let case = parse(&format!(
            r#"(domain: (cells: [20, 24, 28], size: [1, 1, 1], boundary: [Wall, Wall, Wall]), time: (end: 0.5),
            particles: {{"p": (model: Monokinetic, initial: Formula(n: "0"), inflow: [
                (side: {side}, where: "{across} < 0.25", state: Formula(n: "sin(2*pi*t)^2 + 0*sqrt(0.25 - {across})", {velocity}))])}})"#
        ));
        let mut simulation = finish(&case, &both()[0]);
        assert_near(simulation.statistics("p").unwrap().mass, 0.0625, 1e-5, side);
        let (n, axis) = (values(&mut simulation, "p", "n"), "xyz".find(across).unwrap());
        let (stride, cells) = ([1, 20, 480][axis], [20, 24, 28][axis]);
        assert!(
            largest((0..n.len()).filter(|cell| cell / stride % cells > cells / 4).map(|cell| n[cell])) < 1e-6,
            "{side}"
        );
    }
}

#[test]
fn an_inflow_that_goes_wrong_for_a_moment_is_refused() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [500], size: [1], boundary: [Wall]), time: (end: 1), particles: {
        "p": (model: Monokinetic, inflow: [(side: XLow, state: Formula(n: "if(abs(t - 0.508) < 0.005, -1, 1)", u: "1"))])})"#,
    );
    desk.run("cpu", &[]).expect(2, &["inflow at low x", "t = 0.503", "`n`"]);
}

//! Away from smooth, warm data: the step beside a vacuum, cold streams, and tracers.

use motes::{Backend, Case, Options, Precision};

use crate::support::*;

const TRACKED: &str = r#""tracked": (model: Lagrangian(count: 2000), KEYS)"#;

/// The pairs that have a pressure, and so a shock that can run into a thinning tail.
fn warm_pairs(backend: Backend) -> Vec<Pair> {
    let pairs = pairs_on(backend, |&(_, scheme)| if scheme == HANCOCK { Quick } else { Thorough });
    let mut pairs = Vec::from_iter(pairs.into_iter().filter(|pair| pair.0.contains("Gaussian")));
    if !pairs.contains(&(CLOSURES[1], HANCOCK)) {
        pairs.push((CLOSURES[1], HANCOCK));
    }
    pairs
}

/// The steps that `scheme` may take for each of Hancock's, by their default `cfl`.
fn steps_for_one(scheme: &str) -> f64 {
    let own = [(HANCOCK, 0.9), (GALERKIN[0], 0.3), (GALERKIN[1], 0.15), (TRIANGLES, 0.08)];
    0.9 / own.into_iter().find(|row| row.0 == scheme).map_or(0.45, |row| row.1)
}

/// A case of `keys`, with a population of `own` keys for each pair. They are named by their places.
fn case_of(keys: &str, pairs: &[Pair], own: &str, more: &str) -> Case {
    let populations = populations(pairs, own);
    parse(&format!("({keys}, particles: {{{populations} {}}})", more.replace("KEYS", own)))
}

fn rounding(options: &Options) -> f64 {
    if options.precision == Precision::F32 { 2e-5 } else { 1e-12 }
}

#[test]
fn dust_settles_on_a_floor_in_few_steps() {
    let keys = "domain: (cells: [64], size: [1], boundary: [Wall]), gravity: [-1], time: (end: 20)";
    for options in all_four_from(Quick, Thorough) {
        let pairs = warm_pairs(options.backend);
        let mut simulation = finish(&case_of(keys, &pairs, "drag: Tau(1)", TRACKED), &options);
        let tracked = simulation.steps("tracked").unwrap() as f64;
        for (index, pair) in pairs.iter().enumerate() {
            let (name, what) = (&index.to_string(), (pair, &options));
            let steps = simulation.steps(name).unwrap() as f64;
            println!("{what:?}: {steps} steps, and {tracked} of tracked particles");
            assert!(steps <= 3.0 * tracked * steps_for_one(pair.1), "{steps}: {what:?}");
            assert_near(simulation.statistics(name).unwrap().mass, 1.0, rounding(&options), what);
            let low: f64 = values(&mut simulation, name, "n")[..8].iter().sum();
            assert!(low > 0.99 * 64.0, "{low}: {what:?}");
        }
    }
}

#[test]
fn a_cold_slab_bounces_in_few_steps_and_keeps_its_energy() {
    let keys = "domain: (cells: [64], size: [1], boundary: [Wall]), time: (end: 3)";
    let slab = r#"initial: Formula(n: "abs(x - 0.75) < 0.125", u: "1")"#;
    for options in all_four_from(Quick, Thorough) {
        let pairs = warm_pairs(options.backend);
        let mut simulation = finish(&case_of(keys, &pairs, slab, TRACKED), &options);
        let tracked = simulation.steps("tracked").unwrap() as f64;
        for (index, pair) in pairs.iter().enumerate() {
            let (name, what) = (&index.to_string(), (pair, &options));
            let (steps, end) = (simulation.steps(name).unwrap() as f64, simulation.statistics(name).unwrap());
            println!("{what:?}: {steps} of {tracked} steps, energy {:.1e}", end.total_energy - 0.5);
            assert!(steps <= 3.0 * tracked * steps_for_one(pair.1), "{steps}: {what:?}");
            assert_near(end.mass, 0.25, rounding(&options), what);
            assert_near(end.total_energy, 0.5, rounding(&options), what);
        }
    }
}

#[test]
fn a_jet_meets_a_wall_in_few_steps() {
    let keys = r#"domain: (cells: [48, 16], size: [0.12, 0.04], boundary: [Outflow, Wall]),
        carrier: Formula(u: "10"), time: (end: 0.008)"#;
    let jet = r#"drag: Tau(0.02744), initial: Formula(n: "0"),
        inflow: [(side: YLow, where: "abs(x - 0.02) < 0.0025", state: Formula(n: "6e7", v: "15"))]"#;
    // Tracked particles cross half a cell in a step.
    let tracked = 0.008 * 15.0 / (0.5 * 0.0025);
    for options in gpu_from(Full, both()) {
        let mut pairs = warm_pairs(options.backend);
        pairs.extend((options.backend == Backend::Cpu).then_some(TRIANGLE_PAIRS[1]));
        let mut simulation = finish(&case_of(keys, &pairs, jet, ""), &options);
        for (index, pair) in pairs.iter().enumerate() {
            let (name, what) = (&index.to_string(), (pair, &options));
            let (steps, end) = (simulation.steps(name).unwrap() as f64, simulation.statistics(name).unwrap());
            println!("{what:?}: {steps} steps, and {tracked} of tracked particles");
            assert!(steps <= 3.0 * tracked * steps_for_one(pair.1), "{steps}: {what:?}");
            assert_near((end.mass + end.mass_out) / end.mass_in, 1.0, rounding(&options), what);
        }
    }
}

#[test]
fn every_population_of_a_settling_sweep_finishes() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [64], size: [1], boundary: [Wall]), carrier: Formula(u: "0"), gravity: [-1], time: (end: 50),
        particles: {"p": (model: [AnisotropicGaussian, IsotropicGaussian, Monokinetic, Lagrangian(count: 500)],
            drag: Tau([1e-3, 0.1, 10]))}, output: (stats: (every: 25), report: false, slices: []))"#,
    );
    for backend in gpu_from(Full, ["cpu", "gpu"]) {
        desk.run(backend, &["--overwrite"]).expect(0, &["Finished"]);
        let names = Vec::from_iter(desk.list("out").into_iter().filter(|name| name.starts_with("p-")));
        assert_eq!(names.len(), 12);
        for name in names {
            assert!(distance(&desk.column(&format!("out/{name}/stats.csv"), "mass"), &[1.0; 3]) < 1e-4);
        }
    }
}

#[test]
fn fast_cells_are_warned_of_if_they_matter_and_if_they_set_the_step_in_vain() {
    let warnings = |keys: &str, own: &str, options: &Options| {
        let simulation = finish(&case_of(keys, &[(CLOSURES[2], HANCOCK)], own, ""), options);
        String::from_iter(simulation.warnings())
    };
    let line = "domain: (cells: [64], size: [1], boundary: [Wall]), time: (end: 1)";
    for options in both() {
        let thin = r#"initial: Formula(n: "(x < 0.5) + 1e-12", u: "100*(x > 0.9)", e: "1e-4")"#;
        let found = warnings(line, thin, &options);
        assert!(found.contains("set by nearly empty cells"), "{found}");
        assert_eq!(warnings(line, r#"initial: Formula(n: "(x < 0.5) + 1e-12", e: "1")"#, &options), "");
    }
    let duct = r#"domain: (cells: [96, 32], size: [0.12, 0.04], boundary: [Outflow, Wall]),
        carrier: Formula(u: "10"), time: (end: 0.008)"#;
    let jet = r#"drag: Tau(0.02744), initial: Formula(n: "0"),
        inflow: [(side: YLow, where: "abs(x - 0.02) < 0.001", state: Formula(n: "6e7", v: "15"))]"#;
    for options in gpu_from(Full, both()) {
        let found = warnings(duct, jet, &options);
        assert!(found.contains("held back") && found.contains("`cfl`"), "{found}");
    }
}

#[test]
fn a_cold_stripe_rides_a_fast_stream_unchanged() {
    let keys = r#"domain: (cells: [16, 32], size: [1, 0.01], boundary: [Periodic, Wall]),
        carrier: Formula(u: "10"), time: (end: 0.1)"#;
    let stripe = r#"drag: Tau(0.03), initial: Formula(n: "abs(y - 0.005) < 0.000625", u: "10")"#;
    for options in both() {
        // The isotropic closure has one variance for all axes, and warns.
        let mut pairs = pairs_on(options.backend, |pair| if pair.1 == HANCOCK { Quick } else { Thorough });
        pairs.retain(|pair| [CLOSURES[0], CLOSURES[2]].contains(&pair.0));
        let mut simulation = finish(&case_of(keys, &pairs, stripe, ""), &options);
        for (index, pair) in pairs.iter().enumerate() {
            let n_max = simulation.statistics(&index.to_string()).unwrap().n_max;
            assert_near(n_max, 1.0, 1e-3, (pair, &options));
        }
    }
}

#[test]
fn tracers_stay_uniform_at_stagnation_points_or_the_run_warns() {
    let keys = r#"domain: (cells: [32, 32], size: [1, 1]), time: (end: 2),
        carrier: Formula(u: "sin(2*pi*x)*cos(2*pi*y)", v: "-cos(2*pi*x)*sin(2*pi*y)")"#;
    for options in both() {
        let mut pairs = pairs_on(options.backend, |_| Quick);
        pairs.retain(|pair| pair.1 != SCHEMES[0] && !pair.1.contains("order: 1"));
        if options.backend == Backend::Gpu && !Thorough.is_reached() {
            pairs = vec![(CLOSURES[0], HANCOCK)];
        }
        let mut simulation = finish(&case_of(keys, &pairs, "drag: Tau(1e-7)", ""), &options);
        for (index, pair) in pairs.iter().enumerate() {
            let end = simulation.statistics(&index.to_string()).unwrap();
            println!("{pair:?}: n from {:.3} to {:.3}", end.n_min, end.n_max);
            let warning = format!("\"{index}\": its τ is shorter than its steps");
            let is_warned = simulation.warnings().any(|words| words.contains(&warning));
            assert_eq!(is_warned, pair.0.contains("Gaussian") && pair.1 == GALERKIN[1], "{pair:?}");
            let factor = if pair.1 == HANCOCK { 1.1 } else { 1.6 };
            let is_uniform = end.n_min > 1.0 / factor && end.n_max < factor;
            assert!(is_uniform != is_warned, "{pair:?}, {options:?}: {end:?}");
        }
    }
}

//! The Suliciu and Bouchut schemes, and the hybrid model. `--nocapture` prints the errors.
//!
//! The reference values are those of an independent implementation of the same scheme in f64.

use motes::{Options, Precision, Simulation};

use crate::references::riemann_error;
use crate::support::*;

/// A density on [`low`, `high`].
struct Profile {
    n: Vec<f64>,
    low: f64,
    high: f64,
}

impl Profile {
    fn of(simulation: &mut Simulation, name: &str, low: f64, high: f64) -> Self {
        Self { n: values(simulation, name, "n"), low, high }
    }

    /// Each cell's centre, and its mass less that of `exact`.
    fn excess(&self, exact: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
        let spacing = (self.high - self.low) / self.n.len() as f64;
        let at = |cell: usize, fraction: f64| self.low + (cell as f64 + fraction) * spacing;
        let average =
            |cell: usize| mean((0..600).map(|point| exact(at(cell, (f64::from(point) + 0.5) / 600.0))));
        self.n.iter().enumerate().map(|(cell, n)| (at(cell, 0.5), (n - average(cell)) * spacing)).collect()
    }
}

fn l1(excess: &[(f64, f64)]) -> f64 {
    excess.iter().map(|cell| cell.1.abs()).sum()
}

fn centroid(excess: &[(f64, f64)]) -> f64 {
    excess.iter().map(|(x, mass)| x * mass).sum::<f64>() / excess.iter().map(|cell| cell.1).sum::<f64>()
}

fn run(
    name: &str,
    population: &str,
    cells: usize,
    scheme: &str,
    more: &[&str],
    options: &Options,
) -> Simulation {
    let sets = [format!("domain.cells=[{cells}]"), format!("particles.{population}.scheme={scheme}")];
    finish(&load(&format!("verification/{name}"), &[&[sets[0].as_str(), &sets[1]], more].concat()), options)
}

const ORDERS: [&str; 2] = ["Suliciu(order: 1)", "Suliciu(order: 2)"];

fn pressureless_error(cells: usize, scheme: &str, options: &Options) -> f64 {
    let profile =
        Profile::of(&mut run("pressureless", "first", cells, scheme, &[], options), "first", -1.0, 1.0);
    let exact =
        |x: f64| 0.5 + 0.5 * (f64::from((0.2..0.6).contains(&x)) - f64::from((-0.75..-0.3).contains(&x)));
    let error = l1(&profile.excess(exact));
    println!("pressureless {scheme} {cells} {options:?}: {error:.3e}");
    error
}

#[test]
fn the_pressureless_test_has_the_reference_errors() {
    for (cells, references) in
        [(80, [1.098e-1, 6.742e-2]), (320, [5.015e-2, 2.680e-2]), (1280, [2.303e-2, 1.076e-2])]
    {
        for options in all_four_from(Quick, Never) {
            for (scheme, reference) in ORDERS.into_iter().zip(references) {
                assert_near(
                    pressureless_error(cells, scheme, &options) / reference,
                    1.0,
                    0.01,
                    (scheme, cells, &options),
                );
            }
            // At first order both schemes are upwind. At second, the paper finds Bouchut's the sharper.
            assert_near(
                pressureless_error(cells, "Bouchut(order: 1)", &options) / references[0],
                1.0,
                0.01,
                cells,
            );
            assert!(pressureless_error(cells, "Bouchut(order: 2)", &options) < 0.9 * references[1]);
        }
    }
}

/// The rarefaction of the gas (1, 0, 1.1) at x/t = `speed`.
fn fan(speed: f64) -> f64 {
    let sound = (1.4f64 * 1.1).sqrt();
    (1.0 - (sound + speed) / (6.0 * sound)).clamp(0.0, 1.0).powi(5)
}

#[test]
fn the_hybrid_sod_tube_has_the_reference_errors() {
    let exact = |x: f64| match (x - 0.5) / 0.1644 {
        speed @ ..1.240_518_30 => fan(speed).max(0.327_828_25),
        ..1.488_621_96 => 0.75,
        _ => 0.125,
    };
    for (cells, steps, references) in [
        (80, 59.0, [2.736e-2, 1.869e-2]),
        (320, 237.0, [1.401e-2, 6.779e-3]),
        (1280, 945.0, [5.949e-3, 2.317e-3]),
    ] {
        for ((scheme, reference), options) in
            ORDERS.into_iter().zip(references).flat_map(|pair| all_four().map(move |o| (pair, o)))
        {
            let mut simulation = run("hybrid-sod", "p", cells, scheme, &[], &options);
            let (error, what) =
                (l1(&Profile::of(&mut simulation, "p", 0.0, 1.0).excess(exact)), (scheme, cells, &options));
            println!("sod {what:?}: {error:.3e} in {:?} steps", simulation.steps("p"));
            assert_near(error / reference, 1.0, 0.01, what);
            assert_near(simulation.steps("p").unwrap() as f64, steps, 1.0, what);
            // The gas ahead of the shock is still exactly cold.
            assert!(
                values(&mut simulation, "p", "e")[cells * 85 / 100..].iter().all(|&e| e == 0.0),
                "{what:?}"
            );
            let s = simulation.statistics("p").unwrap();
            let totals = [s.mass, s.momentum[0], s.total_energy * s.mass];
            let tolerance = if options.precision == Precision::F64 { 1e-8 } else { 1e-5 };
            assert!(
                cells == 80 || distance(&totals, &[0.5625, 0.18084, 1.375]) < tolerance,
                "{what:?}: {totals:?}"
            );
        }
    }
}

#[test]
fn hot_gas_expands_into_a_vacuum_with_the_reference_errors() {
    let vacuum = [r#"particles.p.initial=Formula(n: "x < 0.3", e: "2.75")"#, "time.end=0.1"];
    for (cells, references) in [(80, [8.823e-3, 5.717e-3]), (320, [4.077e-3, 1.703e-3])] {
        for ((scheme, reference), options) in
            ORDERS.into_iter().zip(references).flat_map(|pair| all_four().map(move |o| (pair, o)))
        {
            let mut simulation = run("hybrid-sod", "p", cells, scheme, &vacuum, &options);
            let error = l1(&Profile::of(&mut simulation, "p", 0.0, 1.0).excess(|x| fan((x - 0.3) / 0.1)));
            println!("vacuum {scheme} {cells} {options:?}: {error:.3e} in {:?} steps", simulation.steps("p"));
            assert_near(error / reference, 1.0, 0.03, (scheme, cells, &options));
        }
    }
}

fn delta_shock_place(simulation: &mut Simulation) -> f64 {
    let excess = Profile::of(simulation, "mk", -1.0, 1.0).excess(|x| if x < 1.0 / 6.0 { 1.0 } else { 0.25 });
    assert_near(excess.iter().map(|cell| cell.1).sum(), 0.5, 1e-4, "the shock's mass");
    centroid(&excess)
}

#[test]
fn a_delta_shock_moves_at_its_exact_speed() {
    for options in both() {
        for (cells, references) in
            [(80, [0.17153, 0.17484]), (320, [0.16794, 0.17090]), (1280, [0.16699, 0.16861])]
        {
            for (scheme, reference) in ORDERS.into_iter().zip(references) {
                assert_near(
                    delta_shock_place(&mut run("delta-shock", "mk", cells, scheme, &[], &options)),
                    reference,
                    5e-4,
                    (scheme, cells),
                );
            }
        }
        for (_, scheme) in variants_by(every_pair(), |pair| if pair.0 == CLOSURES[0] { Quick } else { Never })
        {
            let miss =
                6.0 * delta_shock_place(&mut run("delta-shock", "mk", 320, scheme, &[], &options)) - 1.0;
            println!("delta shock {scheme}: {:+.1} %", 100.0 * miss);
            assert_near(miss, 0.0, if scheme.contains("Central") { 0.05 } else { 0.03 }, scheme);
        }
        assert_near(
            6.0 * delta_shock_place(&mut finish(&load("verification/delta-shock", &[]), &options)),
            1.0,
            0.03,
            "the default",
        );
    }
}

#[test]
fn a_shock_meets_a_delta_shock() {
    for (scheme, [error, place, peak]) in
        ORDERS.into_iter().zip([[1.187e-1, 0.84589, 13.98], [9.468e-2, 0.84616, 15.11]])
    {
        for options in BACKENDS.map(|backend| options(backend, Precision::F64)) {
            let mut before = run("shock-delta-shock", "p", 120, scheme, &["time.end=0.3"], &options);
            let excess = Profile::of(&mut before, "p", 0.0, 1.5).excess(|x| if x < 0.56 { 6.0 } else { 1.0 });
            assert_near(l1(&excess[..56]) / error, 1.0, 0.01, scheme);
            assert_near(centroid(&excess[56..]), place, 5e-4, scheme);
            assert_eq!(largest(values(&mut before, "p", "e")[56..].to_vec()), 0.0, "the δ-shock is cold");
            let after = run("shock-delta-shock", "p", 120, scheme, &[], &options).statistics("p").unwrap();
            assert_near(after.n_max / peak, 1.0, 0.01, scheme);
            assert!(distance(&[after.mass, after.momentum[0]], &[7.4, 5.04]) < 1e-8, "{after:?}");
        }
    }
}

#[test]
fn a_stiffened_gas_is_an_ideal_one_with_its_pressure_shifted() {
    // With γ = 3 and p∞ = 1, the pressures 5 and 1 take e = (p + γp∞)/((γ − 1)n).
    let error = |cells: usize, options: &Options| {
        let stiffened = [
            "particles.p.model=Hybrid(gamma: 3, stiffness: 1)",
            r#"particles.p.initial=Formula(n: "if(x < 0.5, 1, 0.5)", e: "4")"#,
            "time.end=0.08",
        ];
        let n = values(&mut run("hybrid-sod", "p", cells, ORDERS[1], &stiffened, options), "p", "n");
        riemann_error(&n, 3.0, [[1.0, 0.0, 6.0], [0.5, 0.0, 2.0]], 0.08)
    };
    for options in both() {
        let (coarse, fine) = (error(200, &options), error(800, &options));
        assert!(fine < 1.5e-3 && coarse / fine > 2.5, "{coarse:e}, {fine:e}");
    }
}

#[test]
fn the_hybrid_scheme_is_second_order_across_the_axes() {
    // A density wave and a shear ride on a flow along the diagonal, at a uniform pressure, for one period.
    for (dims, coarse, gpu_tier) in variants([(Quick, (2, 64, Quick)), (Full, (3, 48, Never))]) {
        let phase = format!("2*pi*({})", ["x", "y", "z"][..dims].join(" + "));
        let error = |cells: usize, options: &Options| {
            let case = parse(&format!(
                r#"(domain: (cells: {:?}, size: {:?}), time: (end: {}), particles: {{"p": (model: Hybrid(gamma: 1.4), initial: Formula(
                n: "1 + 0.2*sin({phase})", e: "0.5/(1 + 0.2*sin({phase}))", u: "1 + 0.1*cos({phase})", v: "1 - 0.1*cos({phase})", {}))}})"#,
                vec![cells; dims],
                vec![1; dims],
                1.0 / dims as f64,
                if dims == 3 { r#"w: "1""# } else { "" }
            ));
            let mut simulation = start(&case, options);
            let before = ["n", "u"].map(|field| (field, values(&mut simulation, "p", field)));
            simulation.advance_to(case.end()).unwrap();
            before.map(|(field, before)| mean_distance(&before, &values(&mut simulation, "p", field)))
        };
        for options in gpu_from(gpu_tier, both()) {
            let (coarse, fine) = (error(coarse, &options), error(2 * coarse, &options));
            // Minmod flattens extrema, and holds the order a little below 2.
            assert!(coarse[0] / fine[0] > 2.9 && coarse[1] / fine[1] > 2.9, "{dims}D: {coarse:?}, {fine:?}");
        }
    }
}

#[test]
fn the_energy_relaxes_to_its_target() {
    // From cold with τ = 1, de/dt = −2(e − t) gives e = t − (1 − exp(−2t))/2.
    let case = parse(
        r#"(domain: (cells: [200], size: [400]), time: (end: 2), particles: {
        "p": (model: Hybrid(gamma: 1.4, target_energy: "t * (x < 200)"), drag: Tau(1))})"#,
    );
    for options in both() {
        let e = values(&mut finish(&case, &options), "p", "e");
        assert_near(e[50], 2.0 - 0.5 * (1.0 - (-4f64).exp()), 1e-5, &options);
        assert_eq!(e[150], 0.0);
    }
}

#[test]
fn a_target_need_not_hold_past_the_end() {
    let case = parse(
        r#"(domain: (cells: [4], size: [1]), time: (end: 0.7), particles: {
        "p": (model: Hybrid(target_energy: "(0.7 - t) * (1 + (t > 0.123))"), drag: Tau(1e-3))})"#,
    );
    // It lags the target by τ/2.
    assert_near(values(&mut finish(&case, &both()[0]), "p", "e")[0], 1e-3, 1e-5, "e");
}

#[test]
fn a_heated_band_keeps_two_parcels_apart() {
    for options in both() {
        let mut simulation =
            finish(&load("heated-band", &["domain.cells=[64, 64]", "carrier.cells=64"]), &options);
        let [cold, hybrid] = ["cold", "hybrid"].map(|name| simulation.statistics(name).unwrap());
        assert_near(hybrid.mass / cold.mass, 1.0, 1e-5, &options);
        assert!(cold.n_max > 2.0 * hybrid.n_max && hybrid.n_min >= 0.0, "{cold:?}, {hybrid:?}");
    }
}

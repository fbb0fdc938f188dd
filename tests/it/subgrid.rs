//! The subgrid model and the Lagrange–projection scheme. `--nocapture` prints the errors.
//!
//! The reference values are those of an independent implementation of the same scheme in f64.

use std::f64::consts::{PI, TAU};

use motes::Options;

use crate::support::*;

const PAPER: &str = "order: 1, impedance: Global";

/// A Gaussian bump on [−1, 1] that drifts, and diffuses with the coefficient 0.1 until t = 0.2.
#[derive(Debug, Clone)]
struct Bump {
    model: &'static str,
    stokes: f64,
    cells: usize,
    gas: &'static [f64],
    /// Explicit if there is none, and implicit with the step of its own choice if it is 0.
    step: Option<f64>,
    scheme: String,
}

impl Bump {
    fn new(stokes: f64, step: Option<f64>, scheme: &str) -> Self {
        Self { model: "IsotropicGaussian", stokes, cells: 100, gas: &[0.0], step, scheme: scheme.into() }
    }

    /// The L1 error against the limit's cell averages, and the steps.
    fn run(&self, options: &Options) -> (f64, f64) {
        let (Self { model, stokes, cells, gas, scheme, .. }, dims) = (self, self.gas.len());
        let width = if dims == 1 { 0.01 } else { 0.1f64 };
        let average = |cell: usize, drift: f64, time: f64| {
            let variance = width * width + 0.2 * time;
            let at = |x: f64| {
                [-2.0, 0.0, 2.0]
                    .map(|image| (-(x - drift * time + image).powi(2) / (2.0 * variance)).exp())
                    .iter()
                    .sum()
            };
            width / variance.sqrt()
                * mean((0..500).map(|point| {
                    at((cell as f64 + (f64::from(point) + 0.5) / 500.0) * 2.0 / *cells as f64 - 1.0)
                }))
        };
        // Sampled at the cells' own points, a bump of half a cell's width would lose some of its mass.
        let start = match dims {
            1 => (cells * 45 / 100..cells * 55 / 100)
                .map(|i| format!(" + {:e}*(floor((x + 1)*{cells}/2) == {i})", average(i, 0.0, 0.0)))
                .collect(),
            _ => format!(" + exp(-({})/0.02)", ["x^2", "y^2", "z^2"][..dims].join(" + ")),
        };
        let velocity: String =
            ["u", "v", "w"].iter().zip(*gas).map(|(name, speed)| format!(r#"{name}: "{speed}", "#)).collect();
        let step =
            self.step.filter(|step| *step > 0.0).map_or(String::new(), |step| format!("step: {step:e}"));
        let case = parse(&format!(
            r#"(domain: (cells: {:?}, size: {:?}, origin: {:?}), carrier: Formula({velocity}), time: (end: 0.2, {step}),
            particles: {{"p": (model: {model}, drag: Tau({stokes:e}), subgrid: (stress: 0.1, time_scale: 1),
                scheme: LagrangeProjection(acoustics: {}, {scheme}), initial: Formula(n: "1{start}"))}})"#,
            vec![cells; dims],
            vec![2; dims],
            vec![-1; dims],
            if self.step.is_some() { "Implicit" } else { "Explicit" }
        ));
        let mut simulation = finish(&case, options);
        let factors: Vec<Vec<f64>> =
            gas.iter().map(|&drift| (0..*cells).map(|cell| average(cell, drift, 0.2)).collect()).collect();
        let exact = |cell: usize| {
            1.0 + (0..dims).map(|axis| factors[axis][cell / cells.pow(axis as u32) % cells]).product::<f64>()
        };
        let error = 2f64.powi(dims as i32)
            * mean(
                values(&mut simulation, "p", "n").iter().enumerate().map(|(cell, n)| (n - exact(cell)).abs()),
            );
        let steps = simulation.steps("p").unwrap();
        println!("{self:?} {:?} {:?}: {error:.3e} in {steps} steps", options.backend, options.precision);
        (error, steps as f64)
    }
}

#[test]
fn the_papers_scheme_and_the_baseline_have_the_reference_errors() {
    let references = [
        (0.1, None, 44.0, [1.068e-2, 1.031e-2]),
        (0.01, None, 129.0, [1.023e-3, 1.001e-3]),
        (1e-3, None, 400.0, [1.703e-4, 5.023e-3]),
        (1e-4, None, 1259.0, [4.354e-5, 1.173e-2]),
        (1e-6, None, 12566.0, [4.376e-5, 2.784e-2]),
        (0.1, Some(0.2), 1.0, [3.543e-2, 3.623e-2]),
        (1e-3, Some(5e-3), 40.0, [1.537e-3, 1.998e-2]),
        (1e-3, Some(0.025), 8.0, [9.019e-3, 2.243e-2]),
        (1e-4, Some(5e-4), 400.0, [1.653e-4, 2.257e-2]),
        (1e-4, Some(2.5e-3), 80.0, [6.725e-4, 2.830e-2]),
        (1e-6, Some(5e-4), 400.0, [1.172e-4, 2.860e-2]),
        (1e-8, Some(5e-4), 400.0, [1.129e-4, 2.860e-2]),
    ];
    for ((stokes, step, steps, [preserving, baseline]), options) in references.into_iter().flat_map(|row| {
        let tier = match row.0 {
            1e-3 => Quick,
            // Over ten thousand steps.
            _ if row.2 > 1e4 => Thorough,
            _ => Full,
        };
        gpu_from(tier, double()).into_iter().map(move |options| (row, options))
    }) {
        let (error, taken) = Bump::new(stokes, step, PAPER).run(&options);
        assert_near(error / preserving, 1.0, 0.01, (stokes, step, &options));
        assert_near(taken, steps, 1.0, (stokes, step, &options));
        let (error, _) = Bump::new(stokes, step, &format!("{PAPER}, preserving: false")).run(&options);
        assert_near(error / baseline, 1.0, 0.01, (stokes, step, &options));
    }
}

#[test]
fn variations_have_the_reference_errors_and_the_defaults_none_larger() {
    let (explicit, implicit) = (Bump::new(1e-4, None, PAPER), Bump::new(1e-8, Some(5e-4), PAPER));
    let flat = Bump { cells: 50, gas: &[0.0, 0.0], step: Some(2e-3), ..implicit.clone() };
    for options in gpu_from(Full, double()) {
        for (bump, reference) in [
            (explicit.clone(), 4.354e-5),
            (Bump { cells: 200, ..explicit.clone() }, 1.705e-5),
            (Bump { gas: &[1.0], ..explicit.clone() }, 1.097e-3),
            (Bump { gas: &[1.0], ..implicit.clone() }, 1.055e-3),
            (flat.clone(), 9.696e-4),
            (Bump { gas: &[1.0, 0.5], ..flat.clone() }, 4.600e-3),
        ] {
            assert_near(bump.run(&options).0 / reference, 1.0, 0.01, &bump);
            assert!(Bump { scheme: String::new(), ..bump }.run(&options).0 < reference);
        }
        for (bump, reference) in [(&explicit, 4.267e-5), (&implicit, 1.207e-4)] {
            assert_near(
                Bump { scheme: String::new(), ..bump.clone() }.run(&options).0 / reference,
                1.0,
                0.01,
                "a local impedance",
            );
        }
    }
}

#[test]
fn the_explicit_scheme_is_a_hundred_times_more_accurate_than_the_baseline() {
    for options in both() {
        let [preserving, baseline] =
            ["", "preserving: false"].map(|scheme| Bump::new(1e-4, None, scheme).run(&options).0);
        assert!(baseline > 100.0 * preserving);
    }
}

#[test]
fn the_implicit_steps_and_error_stay_flat_as_the_stokes_number_falls() {
    let grids: [(&[f64], usize, f64); 3] =
        [(&[0.0], 100, 3.2e-4), (&[0.5, 0.25], 40, 4.6e-3), (&[0.0; 3], 24, 3e-3)];
    for (model, (gas, cells, bound)) in
        CLOSURES[1..].iter().flat_map(|model| grids.map(|grid| (*model, grid)))
    {
        for options in gpu_from(if gas.len() < 3 { Full } else { Thorough }, both()) {
            let [first, others @ ..] = [1e-4, 1e-7, 1e-10]
                .map(|stokes| Bump { model, gas, cells, ..Bump::new(stokes, Some(0.0), "") }.run(&options));
            assert!(first.0 < bound, "{model} {gas:?}: {first:?}");
            for (error, steps) in others {
                assert!(
                    (0.7..1.05).contains(&(error / first.0)) && (steps - first.1).abs() <= 1.0,
                    "{model} {gas:?}: {first:?}, {others:?}"
                );
            }
        }
    }
}

#[test]
fn the_error_falls_at_second_order_in_a_moving_gas() {
    for options in gpu_from(Full, double()) {
        let errors = [100, 200, 400].map(|cells| {
            Bump { cells, gas: &[1.0], ..Bump::new(1e-8, Some(5.0 / (cells * cells) as f64), "") }
                .run(&options)
                .0
        });
        assert!(errors.windows(2).all(|pair| (pair[0] / pair[1]).log2() > 1.7), "{errors:?}");
    }
}

#[test]
fn coefficients_that_vary_in_space_give_the_limit_equation() {
    // ∂n/∂t + ∂(nu)/∂x = ∂(S·T ∂n/∂x)/∂x between walls, by central differences on a grid five times finer.
    let (diffusivity, gas) =
        (|x: f64| (0.1 + 0.08 * (TAU * x).sin()) * (1.0 + x), |x: f64| 0.5 * (PI * x).sin());
    let mut limit: Vec<f64> =
        (0..400).map(|i| 1.0 + 0.5 * (3.0 * PI * (f64::from(i) + 0.5) / 400.0).cos()).collect();
    for _ in 0..10_000 {
        let flux = |face: usize| match (face, face as f64 / 400.0) {
            (0 | 400, _) => 0.0,
            (_, x) => {
                0.5 * gas(x) * (limit[face - 1] + limit[face])
                    - 400.0 * diffusivity(x) * (limit[face] - limit[face - 1])
            }
        };
        limit = (0..400).map(|i| limit[i] - 1e-5 * 400.0 * (flux(i + 1) - flux(i))).collect();
    }
    let limit: Vec<f64> = limit.chunks(5).map(|cells| mean(cells.to_vec())).collect();
    for (acoustics, tau, step) in [("Implicit", 1e-9, "step: 5e-5"), ("Explicit", 1e-5, "")] {
        let case = parse(&format!(
            r#"(domain: (cells: [80], size: [1], boundary: [Wall]), carrier: Formula(u: "0.5*sin(pi*x)", cells: 80), time: (end: 0.1, {step}),
            particles: {{"p": (model: AnisotropicGaussian, drag: Tau({tau}), scheme: LagrangeProjection(acoustics: {acoustics}),
                subgrid: (stress: "0.1 + 0.08*sin(2*pi*x)", time_scale: "1 + x"), initial: Formula(n: "1 + 0.5*cos(3*pi*x)"))}})"#
        ));
        for options in both() {
            let miss = distance(&values(&mut finish(&case, &options), "p", "n"), &limit);
            println!("varying coefficients, {acoustics}: {miss:.2e}");
            assert_near(miss, 0.0, 2e-3, (acoustics, &options));
        }
    }
}

#[test]
fn an_anisotropic_stress_diffuses_with_its_cross_terms() {
    // The wave cos(k·x) decays at the rate k·S·k, and Σ settles at S/(1 + St).
    for (wave, rate) in [("x + y + z", 0.30), ("x - y + z", 0.06), ("x - z", 0.20), ("y - z", 0.08)] {
        let case = parse(&format!(
            r#"(domain: (cells: [32, 32, 32], size: [{TAU}, {TAU}, {TAU}]), time: (end: 2, step: 0.02), particles: {{
            "p": (model: AnisotropicGaussian, drag: Tau(1e-8), initial: Formula(n: "1 + 0.01*cos({wave})"),
                subgrid: (stress: Tensor(sxx: 0.12, syy: 0.06, szz: 0.04, sxy: 0.05, sxz: -0.02, syz: 0.01), time_scale: 1))}})"#
        ));
        let (mut before, mut after) = (start(&case, &both()[0]), finish(&case, &both()[0]));
        let [from, to] =
            [&mut before, &mut after].map(|simulation| simulation.statistics("p").unwrap().segregation - 1.0);
        assert_near((from / to).ln() / 4.0, rate, 0.006, wave);
        assert_near(mean(values(&mut after, "p", "sxz")), -0.02, 1e-4, wave);
    }
}

#[test]
fn heavy_particles_reach_the_models_variance_and_diffusivity() {
    // Σ → S/(1 + St), and long after τ the diffusivity τ(Σ + λ) is S·T again.
    for (model, options) in CLOSURES[1..].iter().flat_map(|model| both().map(|options| (model, options))) {
        let case = parse(&format!(
            r#"(domain: (cells: [128, 1], size: [{}, 1]), gravity: [0, -3], time: (end: 60), particles: {{
            "p": (model: {model}, drag: Tau(1), subgrid: (stress: 0.3, time_scale: 0.5), initial: Formula(n: "1 + 0.01*cos(x/5)"))}})"#,
            5.0 * TAU
        ));
        let mut simulation = start(&case, &options);
        let [from, to] = [20.0, 60.0].map(|time| {
            simulation.advance_to(time).unwrap();
            simulation.statistics("p").unwrap().segregation - 1.0
        });
        assert_near((from / to).ln() / 80.0 * 25.0, 0.15, 0.005, (model, &options));
        assert_near(mean(values(&mut simulation, "p", "e")), 0.1, 1e-3, (model, &options));
        assert_near(mean(values(&mut simulation, "p", "v")), -3.0, 1e-4, (model, &options));
    }
}

#[test]
fn a_filter_damps_a_wave_and_its_stress_is_what_it_removed() {
    // A box of half a wavelength keeps 2/π of sin x, and leaves the variance ½ − (2/π)² sin²x. Light particles
    // take on both. Nothing varies along y, so nothing moves them.
    let case = parse(&format!(
        r#"(domain: (cells: [96, 3, 1], size: [{TAU}, {TAU}, 1]), carrier: Formula(v: "sin(x)", w: "-2*sin(x)", cells: 96), time: (end: 1e-3),
        particles: {{"bare": (model: Monokinetic, drag: Tau(1e-9), filter_width: {PI}),
            "subgrid": (model: AnisotropicGaussian, drag: Tau(1e-9), filter_width: {PI}, subgrid: (stress: Filter, time_scale: 1)),
            "isotropic": (model: IsotropicGaussian, drag: Tau(1e-9), filter_width: {PI}, subgrid: (stress: Filter, time_scale: 1e-3))}})"#
    ));
    let kept: Vec<f64> = (0..288).map(|i| 2.0 / PI * ((f64::from(i) + 0.5) * TAU / 96.0).sin()).collect();
    let removed = |factor: f64| kept.iter().map(|v| factor * (0.5 - v * v)).collect::<Vec<_>>();
    for options in gpu_from(Full, both()) {
        let mut simulation = finish(&case, &options);
        for (name, field, exact) in [
            ("bare", "v", kept.clone()),
            ("subgrid", "syy", removed(1.0)),
            ("subgrid", "syz", removed(-2.0)),
            ("subgrid", "szz", removed(4.0)),
            ("isotropic", "e", removed(2.5)),
        ] {
            assert_near(
                distance(&values(&mut simulation, name, field), &exact),
                0.0,
                5e-3,
                (name, field, &options),
            );
        }
    }
}

#[test]
fn a_fixed_step_that_proves_too_long_is_an_error() {
    let case = parse(
        r#"(domain: (cells: [50], size: [1]), time: (end: 1, step: 0.5), particles: {
        "p": (model: IsotropicGaussian, drag: Tau(1e-3), subgrid: (stress: 1, time_scale: 1), initial: Formula(n: "0.1 + (x < 0.5)"))})"#,
    );
    for options in both() {
        assert!(
            start(&case, &options)
                .advance_to(1.0)
                .unwrap_err()
                .to_string()
                .contains("`time.step` is too long")
        );
    }
}

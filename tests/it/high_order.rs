//! The Hancock and Galerkin schemes: their orders, their sharpness, and their stability. `--nocapture` prints figures.

use std::f64::consts::TAU;

use motes::{Backend, Precision};

use crate::converge::{column, converge};
use crate::references::{RIEMANN_PROBLEMS, riemann_error};
use crate::support::*;

/// Each scheme, with the least order that it must show.
const ORDERS: [(&str, f64); 4] = [(HANCOCK, 1.9), (GALERKIN[0], 1.9), (GALERKIN[1], 2.8), (TRIANGLES, 1.9)];

/// Asserts the order of the density's L1 error between the last two rungs.
#[track_caller]
fn assert_order(desk: &Desk, name: &str, scheme: &str, flags: &str, least: f64) {
    let scheme = scheme.replace(' ', "");
    let rows = converge(desk, &format!("--population {name} --set particles.{name}.scheme={scheme} {flags}"));
    let (errors, orders) = (column(&rows[name]["n"], "l1"), column(&rows[name]["n"], "order_l1"));
    println!("{name} {scheme}: error {:.2e}, orders {orders:.2?}", errors[errors.len() - 1]);
    assert!(orders[orders.len() - 1] >= least, "{name} {scheme}: {errors:?}, {orders:?}");
}

#[test]
fn a_smooth_wave_converges_at_the_design_order() {
    let desk = Desk::with_shipped("verification/smooth-wave");
    for (scheme, order) in ORDERS {
        for name in ["mk", "ig", "ag"].into_iter().take(if scheme == TRIANGLES { 2 } else { 3 }) {
            assert_order(&desk, name, scheme, "--set domain.cells=[64,48] --cells 32,64", order);
        }
    }
    // Where only the density varies in a cold flow, its strips are all there is to Hancock.
    assert_order(&desk, "mk", HANCOCK, "", 6.5);
}

#[test]
fn ten_moments_converge_at_the_design_order_in_3d() {
    let fields = |time: &str| {
        let n = format!("(1 + 0.5*sin(2*pi*(x - y + z - 0.75*{time})))");
        let stress =
            [("sxx", 0.15), ("syy", 0.1), ("szz", 0.05), ("sxy", 0.03), ("sxz", -0.02), ("syz", 0.01)];
        let covariance = stress.map(|(name, value)| format!(r#"{name}: "{value}/{n}","#)).concat();
        format!(r#"Formula(n: "{n}", u: "1", v: "0.5", w: "0.25", {covariance})"#)
    };
    let desk = Desk::with_case(format!(
        r#"(domain: (cells: [20, 20, 20], size: [1, 1, 1]), time: (end: 0.1),
        particles: {{"p": (model: AnisotropicGaussian, initial: {}, exact: {})}})"#,
        fields("0"),
        fields("t")
    ));
    for (scheme, order) in &ORDERS[1..3] {
        assert_order(&desk, "p", scheme, "--cells 10,20", *order);
    }
}

/// The place at time 0 of what is at x, for a velocity that is `speed` at that place and never changes.
fn foot(speed: &str) -> String {
    (0..16).fold("x".into(), |place, _| format!("(x - t*({}))", speed.replace('X', &place)))
}

#[test]
fn steepening_waves_converge_at_the_design_order() {
    // Without pressure, particles fly freely.
    let cold = format!("1/(1 + 0.2*pi*t*cos(2*pi*{}))", foot("0.3 + 0.1*sin(2*pi*X)"));
    // In 1D with Σ = n²/3, u ± n obey Burgers' equation. Here u − n = −1.
    let warm = format!("1 + 0.05*sin(2*pi*{})", foot("1 + 0.1*sin(2*pi*X)"));
    let desk = Desk::with_case(format!(
        r#"(domain: (cells: [256, 8], size: [1, 0.0625]), time: (end: 0.5), particles: {{
        "cold": (model: Monokinetic, initial: Formula(u: "0.3 + 0.1*sin(2*pi*x)"), exact: Formula(n: "{cold}")),
        "warm": (model: AnisotropicGaussian, exact: Formula(n: "{warm}"),
            initial: Formula(n: "1 + 0.05*sin(2*pi*x)", u: "0.05*sin(2*pi*x)", sxx: "(1 + 0.05*sin(2*pi*x))^2/3", syy: "0.1"))}})"#
    ));
    for (scheme, order) in &ORDERS[1..] {
        assert_order(&desk, "cold", scheme, "--cells 128,256", *order);
    }
    for (scheme, order) in &ORDERS[..3] {
        assert_order(&desk, "warm", scheme, "--cells 64,128", *order);
    }
}

#[test]
fn with_drag_the_splitting_leaves_second_order() {
    // In the gas (−x, y) with τ = 0.1, particles at rest are stretched by X(t) and Y(t): τX'' + X' ± X = 0.
    let stretch = |strain: f64| {
        let [a, b] = [1.0, -1.0].map(|sign| (-1.0 + sign * (1.0 + 0.4 * strain).sqrt()) / 0.2);
        format!("((({b})*exp(({a})*t) - ({a})*exp(({b})*t))/({}))", b - a)
    };
    let density = |x: &str, y: &str| format!("(1 + exp(-20*((x/{x})^2 + (y/{y})^2)))/({x}*{y})");
    let desk = Desk::with_case(format!(
        r#"(domain: (cells: [64, 64], size: [3, 3], origin: [-1.5, -1.5], boundary: [Outflow, Outflow]), time: (end: 0.3),
        carrier: Formula(u: "-x", v: "y"),
        particles: {{"p": (model: Monokinetic, drag: Tau(0.1), initial: Formula(n: "{0} - 1"), exact: Formula(n: "{1} - 1/({2}*{3})"))}})"#,
        density("1", "1"),
        density(&stretch(-1.0), &stretch(1.0)),
        stretch(-1.0),
        stretch(1.0),
    ));
    for (scheme, _) in ORDERS {
        assert_order(&desk, "p", scheme, "--cells 48,96", 1.9);
    }
}

#[test]
fn galerkin_starts_from_the_cells_means() {
    // The mean of x²y² over the first cell is 1/(9·cells²). An axis of one cell has no nodes.
    for (scheme, cells) in [(GALERKIN[0], [4, 1]), (GALERKIN[1], [1, 1]), (GALERKIN[1], [3, 2])] {
        let case = parse(&format!(
            r#"(domain: (cells: {cells:?}, size: [1, 1]), time: (end: 0.1),
            particles: {{"p": (model: Monokinetic, scheme: {scheme}, initial: Formula(n: "(x*y)^2"))}})"#
        ));
        for options in both() {
            let first = values(&mut finish(&case, &options), "p", "n")[0];
            let exact = 1.0 / (9.0 * f64::from(cells[0] * cells[1]).powi(2));
            assert_near(first / exact, 1.0, 1e-5, (scheme, cells, &options));
        }
    }
}

#[test]
fn riemann_problems_are_sharper_than_with_the_papers_scheme() {
    for (number, (states, [minmod, _])) in (1..).zip(RIEMANN_PROBLEMS) {
        for scheme in [HANCOCK, GALERKIN[0], GALERKIN[1]] {
            for (cells, reference) in [100, 400].into_iter().zip(minmod) {
                let sets = [format!("domain.cells=[{cells}, 1]"), format!("particles.ag.scheme={scheme}")];
                let case = load(&format!("verification/riemann-{number}"), &[&sets[0], &sets[1]]);
                let tier = if (cells, scheme) == (100, HANCOCK) { Quick } else { Full };
                for options in gpu_from(tier, both()) {
                    let n = values(&mut finish(&case, &options), "ag", "n");
                    let fraction = riemann_error(&n, 3.0, states, case.end()) / reference;
                    println!(
                        "riemann {number} {scheme} {cells} {:?}: {fraction:.2} of minmod's error",
                        options.backend
                    );
                    assert!(fraction < 0.8, "{number} {scheme} {cells} {options:?}: {fraction}");
                }
            }
        }
    }
}

#[test]
fn triangles_solve_the_riemann_problems_along_each_axis() {
    // In 2D the isotropic closure is a gas with the exponent 2, whose e is p/n.
    for (states, _) in RIEMANN_PROBLEMS {
        for (axis, velocity) in [(0, "u"), (1, "v")] {
            let order = |along: &str, across: &str| [[along, across], [across, along]][axis].join(", ");
            let jump = |value: fn([f64; 3]) -> f64| {
                format!("if({} < 0, {}, {})", &"xy"[axis..=axis], value(states[0]), value(states[1]))
            };
            let state = format!(
                r#"n: "{}", {velocity}: "{}", e: "{}""#,
                jump(|w| w[0]),
                jump(|w| w[1]),
                jump(|w| w[2] / w[0])
            );
            let case = parse(&format!(
                r#"(domain: (cells: [{}], size: [{}], origin: [-0.5, -0.5], boundary: [{}]), time: (end: 0.05), particles: {{
                "dg": (model: IsotropicGaussian, scheme: {TRIANGLES}, initial: Formula({state})),
                "fv": (model: IsotropicGaussian, scheme: Muscl(limiter: Minmod), initial: Formula({state}))}})"#,
                order("100", "2"),
                order("1", "0.03"),
                order("Outflow", "Periodic"),
            ));
            for options in gpu_from(if axis == 0 { Full } else { Thorough }, both()) {
                let mut simulation = finish(&case, &options);
                let [dg, fv] = ["dg", "fv"].map(|name| {
                    let line = values(&mut simulation, name, "n").into_iter().step_by(1 + axis).take(100);
                    riemann_error(&line.collect::<Vec<_>>(), 2.0, states, 0.05)
                });
                assert!(dg < 0.8 * fv, "{states:?} along {axis} {options:?}: {dg} against {fv}");
                assert_eq!(simulation.statistics("dg").unwrap().clamps, 0);
            }
        }
    }
}

#[test]
fn noise_on_a_warm_stream_dies_out_at_the_largest_step() {
    // The speed of sound is 1. Waves that each take their own face's speeds would grow at rest, by 0.5 a step.
    for (scheme, cfl) in [(HANCOCK, 0.95), (GALERKIN[0], 0.33), (GALERKIN[1], 0.16), (TRIANGLES, 0.08)] {
        for mach in [0.0, 0.5, 1.1, 5.0] {
            let noise = "1e-3*sin(43758.5453*sin(12.9898*floor(x) + 78.233*floor(y)))";
            let case = parse(&format!(
                r#"(domain: (cells: [24, 24], size: [24, 24]), time: (end: {}, cfl: {cfl}), particles: {{
                "p": (model: IsotropicGaussian, scheme: {scheme}, initial: Formula(u: "{mach} + {noise}", v: "{mach}", e: "0.5"))}})"#,
                200.0 / (1.0 + mach)
            ));
            let u = values(&mut finish(&case, &options(Backend::Cpu, Precision::F64)), "p", "u");
            let left = mean(u.iter().map(|u| (u - mach).powi(2))).sqrt();
            assert!(left < 5e-4, "{scheme} at Mach {mach}: {left} of 7e-4");
        }
    }
}

#[test]
fn galerkin_segregates_as_muscl_does_on_twice_the_cells() {
    let case = load("galerkin-subcritical", &["particles.ref.model.count=500000", "output.stats=(every: 4)"]);
    let mut simulation = finish(&case, &both()[0]);
    let mut segregation = |name: &str| simulation.statistics(name).unwrap().segregation;
    let muscl = ["mk-muscl-128", "mk-muscl-256", "ref"].map(&mut segregation);
    let galerkin = ["mk-galerkin-64", "mk-galerkin-128"].map(&mut segregation);
    println!("MUSCL and tracked {muscl:.3?}, Galerkin {galerkin:.3?}");
    for (rung, galerkin) in galerkin.into_iter().enumerate() {
        // In this flow it is a little ahead, and still short of MUSCL's next grid.
        let is_near = (1.0..1.15).contains(&(galerkin / muscl[rung]));
        assert!(is_near && galerkin < muscl[rung + 1], "{galerkin} against {muscl:?}");
    }
}

#[test]
fn particles_far_lighter_than_a_step_cluster_no_more_than_they_should() {
    // To first order in τ, n − 1 grows as τt ∇u:∇uᵀ, which in these vortices has an rms of 4π²τt.
    // A step is 0.028, so drag towards the gas at a cell's centre would make them cluster as τ = 0.014.
    let case = parse(
        r#"(domain: (cells: [32, 32], size: [1, 1]), time: (end: 0.5),
        carrier: Formula(u: "sin(2*pi*x)*cos(2*pi*y)", v: "-cos(2*pi*x)*sin(2*pi*y)"),
        particles: {"p": (model: AnisotropicGaussian, drag: Tau(1e-5))})"#,
    );
    for options in both() {
        let spread = (finish(&case, &options).statistics("p").unwrap().segregation - 1.0).sqrt();
        println!("{options:?}: {spread}");
        assert!(spread < 0.2 * TAU * TAU * 0.014 * 0.5, "{options:?}: {spread}");
    }
}

/// The mean over `boxes`² boxes of |n − n_ref|.
fn box_error(simulation: &mut motes::Simulation, name: &str, boxes: usize) -> f64 {
    let [n, reference] = [name, "ref"].map(|name| {
        let (n, mut means) = (values(simulation, name, "n"), vec![0.0; boxes * boxes]);
        let (side, ratio) = (n.len().isqrt(), n.len().isqrt() / boxes);
        for (cell, n) in n.iter().enumerate() {
            means[cell / side / ratio * boxes + cell % side / ratio] += n / (ratio * ratio) as f64;
        }
        means
    });
    mean_distance(&n, &reference)
}

#[test]
fn in_a_smooth_flow_the_default_beats_the_papers_scheme_on_half_the_cells() {
    let modes = [(1.0, 0.0), (0.0, 2.0), (1.0, -2.0), (3.0, 1.0), (2.0, 3.0), (-4.0, 1.0), (2.0, -4.0)];
    let [u, v] = [0, 1].map(|axis| {
        let term = |(index, (kx, ky)): (usize, &(f64, f64))| {
            let amplitude = 0.155 * [*ky, -kx][axis] / kx.hypot(*ky);
            format!("({amplitude})*cos(({})*x + ({})*y + {})", TAU * kx, TAU * ky, index * index)
        };
        modes.iter().enumerate().map(term).collect::<Vec<_>>().join(" + ")
    });
    for tau in [0.02, 0.04, 0.08] {
        let case = parse(&format!(
            r#"(domain: (cells: [64, 64], size: [1, 1]), carrier: Formula(u: "{u}", v: "{v}", cells: 256), time: (end: 1), particles: {{
            "default": (model: AnisotropicGaussian, drag: Tau({tau})),
            "paper": (model: AnisotropicGaussian, drag: Tau({tau}), cells: [128, 128], scheme: Muscl(limiter: Minmod)),
            "ref": (model: Lagrangian(count: 500000), drag: Tau({tau}), cells: [32, 32])}})"#
        ));
        let mut simulation = finish(&case, &both()[0]);
        let [default, paper] = ["default", "paper"].map(|name| box_error(&mut simulation, name, 32));
        println!("τ = {tau}: {default:.4} against {paper:.4}");
        assert!(default < paper, "τ = {tau}: {default} against {paper}");
    }
}

//! The moment schemes against exact solutions, on both back ends. `--nocapture` prints the errors.
//!
//! The bounds are the errors of an independent implementation of the same scheme, plus 10 %.

use motes::{Backend, Precision};

use crate::exact::{Cloud, Gas, riemann_density};
use crate::support::*;

const LIMITERS: [&str; 2] = ["Minmod", "MonotonizedCentral"];

/// Each problem's states, and for each limiter the errors on 100 and 400 cells.
pub const RIEMANN_PROBLEMS: [([Gas; 2], [[f64; 2]; 2]); 4] = [
    ([[1.0, 0.0, 2.0], [0.125, 0.0, 0.2]], [[1.179e-2, 4.635e-3], [7.289e-3, 2.568e-3]]),
    ([[1.0, 1.0, 1.0], [1.0, -1.0, 1.0]], [[1.261e-2, 3.258e-3], [9.676e-3, 2.625e-3]]),
    ([[2.0, -0.5, 1.5], [1.0, 1.0, 1.0]], [[2.133e-2, 6.237e-3], [1.441e-2, 3.692e-3]]),
    ([[1.0, -5.0, 2.0], [1.0, 5.0, 2.0]], [[2.414e-2, 9.000e-3], [1.956e-2, 6.188e-3]]),
];

/// The mean of |n − n_exact| on [−½, ½], with the exact density averaged over each cell.
pub fn riemann_error(n: &[f64], gamma: f64, [left, right]: [Gas; 2], time: f64) -> f64 {
    let exact = riemann_density(gamma, left, right);
    let place =
        |cell: usize, point: i32| (cell as f64 + (f64::from(point) + 0.5) / 200.0) / n.len() as f64 - 0.5;
    let average = |cell: usize| mean((0..200).map(|point| exact(place(cell, point) / time)));
    mean(n.iter().enumerate().map(|(cell, n)| (n - average(cell)).abs()))
}

#[test]
fn riemann_problems_have_the_reference_errors() {
    for (number, (states, references)) in (1..).zip(RIEMANN_PROBLEMS) {
        for (limiter, references) in LIMITERS.into_iter().zip(references) {
            for (cells, reference) in [100, 400].into_iter().zip(references) {
                let sets =
                    [format!("domain.cells=[{cells}, 1]"), format!("particles.ag.scheme.limiter={limiter}")];
                let case = load(&format!("verification/riemann-{number}"), &[&sets[0], &sets[1]]);
                for options in all_four_from(if cells == 100 { Quick } else { Full }, Thorough) {
                    let n = values(&mut finish(&case, &options), "ag", "n");
                    let error = riemann_error(&n, 3.0, states, case.end());
                    let what = format!("riemann {number} {limiter} {cells} {options:?}: {error:.3e}");
                    println!("{what}");
                    assert!(error <= 1.1 * reference, "{what}");
                }
            }
        }
    }
}

#[test]
fn shear_waves_leave_the_exact_middle_state() {
    let exact =
        [("n", 1.5), ("u", 0.0), ("v", 0.0), ("sxx", 4.0 / 1.5), ("sxy", 6f64.sqrt() / 1.5), ("syy", 2.0)];
    for options in both() {
        let [coarse, fine] = [400, 1600].map(|cells| {
            let case = load("verification/riemann-2", &[&format!("domain.cells=[{cells}, 1]")]);
            let mut simulation = finish(&case, &options);
            // 0.05 < x < 0.15: past the start-up error at the centre, and short of the shear wave.
            let middle = cells * 55 / 100..cells * 65 / 100;
            let miss = |(field, exact): (&str, f64)| {
                (mean(values(&mut simulation, "ag", field)[middle.clone()].to_vec()) - exact) / exact.max(1.0)
            };
            largest(exact.map(miss))
        });
        // The smeared shear wave leaves heat in syy, which falls as Δx^⅔.
        assert!(fine < 0.01 && coarse / fine > 2.5, "{options:?}: {coarse}, {fine}");
    }
}

#[test]
fn the_isotropic_closure_is_a_gas_with_the_exponent_of_its_dimension() {
    let domains = [(1.0, ""), (2.0, ", 1"), (3.0, ", 1, 1")];
    for ((dims, ones), scheme) in
        domains.into_iter().flat_map(|domain| [(domain, SCHEMES[2]), (domain, "Suliciu(order: 2)")])
    {
        let case = parse(&format!(
            r#"(domain: (cells: [400{ones}], size: [1{ones}], origin: [-0.5{ones}], boundary: [Outflow{}]), time: (end: 0.15),
            particles: {{"p": (model: IsotropicGaussian, scheme: {scheme},
                initial: Formula(n: "if(x < 0, 1, 0.125)", e: "{dims}/2 * if(x < 0, 1, 0.8)"))}})"#,
            ones.replace('1', "Wall"),
        ));
        for options in both() {
            let n = values(&mut finish(&case, &options), "p", "n");
            let error = |gamma| riemann_error(&n, gamma, [[1.0, 0.0, 1.0], [0.125, 0.0, 0.1]], 0.15);
            // The first ten-moment problem, a like shock tube, has 2.6e-3, or 4.6e-3 with minmod.
            let bound = if scheme == SCHEMES[2] { 2.6e-3 } else { 4.6e-3 };
            assert!(error((dims + 2.0) / dims) < bound, "{dims}D: {}", error((dims + 2.0) / dims));
            assert!(error((dims + 3.0) / (dims + 1.0)) > 1.5 * error((dims + 2.0) / dims), "{dims}D");
        }
    }
}

/// The density's error, and the covariance's in the middle of the cloud, relative to the largest entry.
fn cloud_errors(
    name: &str,
    cloud: &Cloud,
    limiter: &str,
    cells: usize,
    options: &motes::Options,
) -> [f64; 2] {
    let dims = cloud.covariance.len();
    let sets =
        [format!("domain.cells={:?}", vec![cells; dims]), format!("particles.ag.scheme.limiter={limiter}")];
    let mut simulation = finish(&load(name, &[&sets[0], &sets[1]]), options);
    let centre: usize = (0..dims as u32).map(|axis| cells / 2 * cells.pow(axis)).sum();
    let pairs = (0..dims).flat_map(|i| (i..dims).map(move |j| (i, j)));
    let miss = pairs.map(|(i, j)| {
        let field = format!("s{}{}", &"xyz"[i..=i], &"xyz"[j..=j]);
        values(&mut simulation, "ag", &field)[centre] - cloud.covariance[i][j]
    });
    let covariance = largest(miss) / largest(cloud.covariance.concat());
    let density = cloud.error(&values(&mut simulation, "ag", "n"), cells);
    println!("{name} {limiter} {cells} {options:?}: n {density:.3e}, covariance {covariance:.3e}");
    [density, covariance]
}

#[test]
fn the_gaussian_cloud_has_the_reference_errors() {
    let cloud = Cloud::new(&[&[-1.0, 1.0], &[0.0, 1.0]]);
    assert!(distance(&cloud.covariance.concat(), &[5.9926e-3, -0.6640e-3, -0.6640e-3, 1.8290e-3]) < 1e-7);
    let references = [[1.231e-1, 3.525e-2, 1.158e-2], [8.552e-2, 1.765e-2, 3.294e-3]];
    for (limiter, references) in LIMITERS.into_iter().zip(references) {
        for ((cells, gpu_tier), reference) in
            [(32, Quick), (64, Full), (128, Thorough)].into_iter().zip(references)
        {
            for options in all_four_from(gpu_tier, Never) {
                let [density, covariance] =
                    cloud_errors("verification/gaussian-cloud", &cloud, limiter, cells, &options);
                assert!(density <= 1.1 * reference, "{limiter} {cells} {options:?}: {density}");
                assert!(cells < 128 || covariance < 0.05, "{limiter} {options:?}: {covariance}");
            }
        }
    }
}

#[test]
fn the_gaussian_cloud_converges_at_second_order_in_3d() {
    let cloud = Cloud::new(&[&[-1.0, 1.0, 0.0], &[0.0, 0.5, 1.0], &[-0.5, 0.0, 0.5]]);
    for options in gpu_from(Full, both()) {
        let [coarse, fine] = [24, 48].map(|cells| {
            cloud_errors("verification/gaussian-cloud-3d", &cloud, LIMITERS[1], cells, &options)
        });
        assert!(fine[0] < 0.06 && coarse[0] / fine[0] > 3.5, "{options:?}: {coarse:?}, {fine:?}");
        assert!(fine[1] < 0.15 && coarse[1] / fine[1] > 2.0, "{options:?}: {coarse:?}, {fine:?}");
    }
}

#[test]
fn slip_decays_exponentially_at_any_stiffness() {
    let taus = [1e6, 1e3, 10.0, 1.0, 0.1, 1e-3, 1e-6];
    let galerkin =
        [GALERKIN[0], GALERKIN[1], TRIANGLES].map(|scheme| format!("IsotropicGaussian, scheme: {scheme}"));
    for model in
        CLOSURES.into_iter().chain(["Lagrangian(count: 100)"]).chain(galerkin.iter().map(String::as_str))
    {
        // Triangles need a mesh, which is so coarse that the step is allowed.
        let (domain, gravity) = match model.contains("Galerkin") {
            true => ("cells: [2, 2], size: [200, 200]", "0.5, 0"),
            false => ("cells: [1], size: [1]", "0.5"),
        };
        let warmth = if model.contains("Gaussian") { r#", e: "0.5""# } else { "" };
        let population = |tau| {
            format!(r#""{tau}": (model: {model}, drag: Tau({tau}), initial: Formula(u: "3"{warmth})),"#)
        };
        let case = parse(&format!(
            r#"(domain: ({domain}), carrier: Formula(u: "1"), gravity: [{gravity}], time: (end: 3, step: 1),
            particles: {{{}}})"#,
            taus.map(population).concat()
        ));
        for options in all_four_from(Quick, Full) {
            let tolerance = if options.precision == Precision::F32 { 3e-6 } else { 1e-12 };
            let mut simulation = finish(&case, &options);
            for tau in taus {
                let (name, lost) = (tau.to_string(), -(-3.0f64 / tau).exp_m1());
                let u = 3.0 + (1.0 + 0.5 * tau - 3.0) * lost;
                // Tracked particles are deposited in steps of 2⁻³⁰.
                let quantum = if model.starts_with("Lagrangian") { 1e-8 } else { 0.0 };
                assert_near(
                    values(&mut simulation, &name, "u")[0],
                    u,
                    tolerance + quantum,
                    (model, tau, &options),
                );
                if !warmth.is_empty() {
                    let e = values(&mut simulation, &name, "e")[0];
                    assert_near(e, 0.5 * (1.0 - lost).powi(2), tolerance * u * u, (model, tau, &options));
                }
            }
        }
    }
}

#[test]
fn a_wall_is_a_mirror() {
    // The state is even about x = 0 and x = 1, so half of a periodic box is a walled one.
    let case = |cells: usize, size: usize, boundary: &str, scheme: &str| {
        parse(&format!(
            r#"(domain: (cells: [{cells}, 6], size: [{size}, 1], boundary: [{boundary}, Periodic]), time: (end: 0.5, step: 0.0025),
            particles: {{"p": (model: AnisotropicGaussian, scheme: {scheme}, initial: Formula(n: "1 + 0.5*cos(pi*x)*sin(2*pi*y)",
                u: "sin(pi*x)", v: "cos(pi*x)", sxx: "0.2", syy: "0.1", sxy: "0.1*sin(pi*x)"))}})"#
        ))
    };
    let on_cpu = [SCHEMES[2], GALERKIN[0], GALERKIN[1]].map(|scheme| (Backend::Cpu, scheme));
    for (backend, scheme) in BACKENDS.map(|backend| (backend, HANCOCK)).into_iter().chain(on_cpu) {
        let options = options(backend, Precision::F64);
        let walled = fields(&mut finish(&case(20, 1, "Wall", scheme), &options), "p");
        let whole = fields(&mut finish(&case(40, 2, "Periodic", scheme), &options), "p");
        for ((field, walled), (_, whole)) in zip_equal(&walled, whole) {
            let half: Vec<f64> = whole.chunks(40).flat_map(|row| row[..20].to_vec()).collect();
            assert!(distance(walled, &half) < 1e-11, "{field} of {scheme} on {backend:?}");
        }
    }
}

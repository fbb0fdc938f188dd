//! Tracked particles.

use crate::exact::Cloud;
use crate::support::*;

#[test]
fn they_follow_the_gaussian_cloud() {
    let cloud = Cloud::new(&[&[-1.0, 1.0], &[0.0, 1.0]]);
    let tracked = r#"particles={"ref": (model: Lagrangian(count: 400_000), drag: Tau(1), cells: [32, 32],
        initial: Formula(n: "exp(-(x^2 + y^2) / (2*0.15^2)) / (2*pi*0.15^2)", sxx: "0.2^2", syy: "0.2^2"))}"#;
    for options in gpu_from(Full, both()) {
        let n = values(&mut finish(&load("verification/gaussian-cloud", &[tracked]), &options), "ref", "n");
        // About a hundred cells hold them, so counting alone gives √(2/π · 100/400000) = 0.013.
        assert_near(cloud.error(&n, 32), 0.0, 0.02, &options);
    }
}

#[test]
fn their_step_is_second_order_at_any_inertia() {
    for tau in [1.0f64, 1e-6] {
        // In u = x from rest at x₀, x = x₀ (r₊ exp(r₋t) − r₋ exp(r₊t))/(r₊ − r₋), where τr² + r = 1.
        let (fast, slow) =
            ((-1.0 - (1.0 + 4.0 * tau).sqrt()) / (2.0 * tau), 2.0 / (1.0 + (1.0 + 4.0 * tau).sqrt()));
        let stretch = (slow * fast.exp() - fast * slow.exp()) / (slow - fast);
        for options in both() {
            let [coarse, fine] = [0.1, 0.05].map(|step| {
                let case = parse(&format!(
                    r#"(domain: (cells: [1000000], size: [4], boundary: [Outflow]), carrier: Formula(u: "x", cells: 4),
                    time: (end: 1, step: {step}), particles: {{"p": (model: Lagrangian(count: 1), drag: Tau({tau}),
                        initial: Formula(n: "(x > 1)*(x < 1.000004)"))}})"#
                ));
                let cell = values(&mut finish(&case, &options), "p", "n").iter().position(|&n| n > 0.0).unwrap();
                (4e-6 * cell as f64 - stretch).abs()
            });
            assert!(coarse < 5e-3 && coarse / fine > 3.3, "tau {tau}, {options:?}: {coarse:e}, {fine:e}");
        }
    }
}

#[test]
fn none_is_lost_at_a_face_in_ten_thousand_steps() {
    for boundary in ["Periodic", "Wall"] {
        // They start within 2⁻¹⁸ of both faces, and steps of 1e-9 to 0.2 of the box take them across.
        let case = parse(&format!(
            r#"(domain: (cells: [262144], size: [1], boundary: [{boundary}]), time: (end: 2000, step: 0.2),
            particles: {{"p": (model: Lagrangian(count: 1000), initial: Formula(
                n: "abs(x - 0.5) > 0.5 - 2^-18", u: "sin(1e9*x) * 10^(-8*mod(1e8*x, 1))"))}})"#
        ));
        for options in gpu_from(Full, both()) {
            let (mut before, mut after) = (start(&case, &options), finish(&case, &options));
            assert_eq!(after.steps("p").unwrap(), 10_000);
            let (before, after) = (before.statistics("p").unwrap(), after.statistics("p").unwrap());
            assert_eq!((after.mass, after.total_energy), (before.mass, before.total_energy), "{boundary}");
        }
    }
}

#[test]
fn walls_reflect_and_outflow_removes() {
    let case = |boundary: &str| {
        parse(&format!(
            r#"(domain: (cells: [4], size: [1], boundary: [{boundary}]), time: (end: 0.5),
            particles: {{"p": (model: Lagrangian(count: 100_000), initial: Formula(n: "x > 0.25", u: "1"))}})"#
        ))
    };
    for options in both() {
        let mut walled = finish(&case("Wall"), &options);
        assert!(distance(&values(&mut walled, "p", "n"), &[0.0, 0.0, 1.0, 2.0]) < 0.03);
        assert!(distance(&values(&mut walled, "p", "u"), &[0.0, 0.0, -1.0, 0.0]) < 0.03);
        assert!(distance(&values(&mut walled, "p", "sxx"), &[0.0, 0.0, 0.0, 1.0]) < 0.03);
        assert!(
            distance(&values(&mut finish(&case("Outflow"), &options), "p", "n"), &[0.0, 0.0, 0.0, 1.0])
                < 0.03
        );
    }
}

#[test]
fn counting_noise_is_taken_out_of_the_statistics() {
    // Two particles a box: uncorrected, the segregation would be 1.5 and the internal energy 43 % short.
    let case = parse(
        r#"(domain: (cells: [50, 50, 40], size: [1, 1, 1]), time: (end: 0), particles: {
        "p": (model: Lagrangian(count: 200_000), initial: Formula(u: "2", sxx: "0.3", syy: "0.2", szz: "0.1", sxy: "0.2"))})"#,
    );
    for options in both() {
        let statistics = start(&case, &options).statistics("p").unwrap();
        assert_near(statistics.segregation, 1.0, 0.01, &options);
        assert_near(statistics.internal_energy, 0.3, 0.005, &options);
        assert_near(statistics.total_energy, 2.3, 0.01, &options);
    }
}

//! Carriers other than turbulence, and how populations read them.

use std::f64::consts::TAU;

use crate::support::*;

#[test]
fn particles_at_rest_follow_a_gas_that_starts_at_rest() {
    // u_gas = sin t and τ = 1 give u = (sin t − cos t + exp(−t))/2.
    let exact = 0.5 * (3f64.sin() - 3f64.cos() + (-3f64).exp());
    let case = parse(
        r#"(domain: (cells: [16], size: [1]), carrier: Formula(u: "sin(t)"), time: (end: 3), particles: {
        "moments": (model: IsotropicGaussian, drag: Tau(1), initial: Formula(n: "1 + 0.5*sin(2*pi*x)")),
        "tracked": (model: Lagrangian(count: 100), drag: Tau(1))})"#,
    );
    for options in both() {
        let mut simulation = finish(&case, &options);
        for name in case.populations() {
            let statistics = simulation.statistics(name).unwrap();
            assert_near(statistics.momentum[0] / statistics.mass, exact, 1e-3, (name, &options));
            assert!(statistics.n_min >= 0.0);
        }
    }
}

#[test]
fn a_linear_gas_is_read_exactly_up_to_the_boundary() {
    let case = parse(
        r#"(domain: (cells: [9, 5, 7], size: [9, 5, 7], boundary: [Outflow, Wall, Outflow]), time: (end: 1e-9),
        carrier: Formula(u: "x + 2*y - z", v: "z", w: "1 - x", cells: [4, 3, 11]),
        particles: {"p": (model: Monokinetic, drag: Tau(1e-15))})"#,
    );
    let at = |formula: fn(f64, f64, f64) -> f64| -> Vec<f64> {
        (0..315)
            .map(|i| formula(f64::from(i % 9) + 0.5, f64::from(i / 9 % 5) + 0.5, f64::from(i / 45) + 0.5))
            .collect()
    };
    for options in both() {
        let mut simulation = finish(&case, &options);
        for (field, exact) in
            [("u", at(|x, y, z| x + 2.0 * y - z)), ("v", at(|_, _, z| z)), ("w", at(|x, _, _| 1.0 - x))]
        {
            assert_near(distance(&values(&mut simulation, "p", field), &exact), 0.0, 1e-5, (field, &options));
        }
    }
}

#[test]
fn a_synthetic_field_has_its_speed_and_time_scale_and_no_divergence() {
    for (dims, cells) in [(2, 256usize), (3, 96)] {
        let desk = Desk::with_case(format!(
            "(domain: (cells: {:?}, size: {:?}), carrier: Synthetic(rms: 0.1, kolmogorov_time: 0.9, cells: {cells}),
            particles: {{}}, time: (end: 0))",
            vec![4; dims],
            vec![3; dims]
        ));
        desk.run("cpu", &[]).expect(0, &[]);
        let velocity: Vec<_> = ["u", "v", "w"][..dims]
            .iter()
            .map(|name| desk.array("out/carrier/fields_0000.npz", name))
            .collect();
        assert_near(mean(velocity.concat().iter().map(|u| u * u)).sqrt(), 0.1, 1e-6, dims);
        // ∂u_i/∂x_j by fourth-order differences.
        let gradient = |i: usize, j: usize, cell: usize| {
            let stride = cells.pow(j as u32);
            let at = |shift: usize| {
                velocity[i][cell - cell / stride % cells * stride + (cell / stride + shift) % cells * stride]
            };
            (8.0 * (at(1) - at(cells - 1)) - (at(2) - at(cells - 2))) * cells as f64 / 36.0
        };
        let every_cell = || 0..velocity[0].len();
        let strain = |cell| {
            (0..dims * dims)
                .map(|k| {
                    (gradient(k / dims, k % dims, cell) + gradient(k % dims, k / dims, cell)).powi(2) / 2.0
                })
                .sum()
        };
        assert_near(mean(every_cell().map(strain)).sqrt().recip(), 0.9, 0.005, dims);
        let divergence = |cell| (0..dims).map(|i| gradient(i, i, cell)).sum::<f64>().powi(2);
        assert_near(mean(every_cell().map(divergence)).sqrt(), 0.0, 0.005, dims);
    }
}

#[test]
fn written_fields_serve_as_a_carrier_and_as_an_initial_state() {
    for backend in ["cpu", "gpu"] {
        let desk = Desk::with_case(format!(
            r#"(domain: (cells: [12, 10], size: [{TAU}, {TAU}]), carrier: Formula(u: "sin(y)", v: "cos(x + y)"),
            time: (end: 1), output: (fields: (every: 1), slices: []), particles: {{"p": (model: AnisotropicGaussian,
                drag: Tau(0.5), initial: Formula(n: "2 + sin(x)", v: "cos(y)", sxx: "0.2", syy: "0.1", sxy: "0.1*sin(x)"))}})"#
        ));
        desk.run(backend, &[]).expect(0, &[]);
        std::fs::rename(desk.path("out"), desk.path("first")).unwrap();
        let files = [
            r#"carrier=File("first/carrier/fields_0000.npz")"#,
            r#"particles.p.initial=File("first/p/fields_0000.npz")"#,
        ];
        desk.run(backend, &["--set", files[0], "--set", files[1]]).expect(0, &[]);
        for field in ["n", "u", "sxy"] {
            let [first, second] =
                ["first", "out"].map(|folder| desk.array(&format!("{folder}/p/fields_0001.npz"), field));
            assert_near(distance(&first, &second), 0.0, 2e-5, (field, backend));
        }
    }
}

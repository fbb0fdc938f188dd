//! The paths of single tracked particles: their order, and what they do at the sides of the box.

use std::f64::consts::{PI, TAU};

use crate::resume::{assert_results, fixture, step_by_step, unbroken};
use crate::support::*;

/// A particle in 2D: x, y, u and v.
type State = [f64; 4];

/// Runs a case that lists its particles at the start and at the end. `keys` are all its others.
fn run(keys: &str, end: f64, backend: &str, precision: &str) -> Desk {
    let desk = Desk::with_case(format!(
        "({keys}, time: (end: {end}), output: (stats: (every: {end}), particles: (every: {end}), slices: [], report: false))"
    ));
    desk.run(backend, &["--precision", precision]).expect(0, &[]);
    desk
}

fn listed(desk: &Desk, name: &str, number: usize) -> Vec<State> {
    let [x, y, u, v] =
        ["x", "y", "u", "v"].map(|array| desk.array(&format!("out/{name}/particles_000{number}.npz"), array));
    (0..x.len()).map(|i| [x[i], y[i], u[i], v[i]]).collect()
}

/// Each particle at the start and at the end.
fn paths(desk: &Desk, name: &str) -> Vec<(State, State)> {
    zip_equal(listed(desk, name, 0), listed(desk, name, 1)).collect()
}

fn runge_kutta(rate: &dyn Fn(State, f64) -> State, state: State, time: f64, step: f64) -> State {
    let on = |slope: State, by: f64| -> State { std::array::from_fn(|i| state[i] + by * slope[i]) };
    let a = rate(state, time);
    let b = rate(on(a, 0.5 * step), time + 0.5 * step);
    let c = rate(on(b, 0.5 * step), time + 0.5 * step);
    let d = rate(on(c, step), time + step);
    on(std::array::from_fn(|i| a[i] + 2.0 * (b[i] + c[i]) + d[i]), step / 6.0)
}

/// The state at t = 1 in a vortex that speeds up, under unit gravity and above a wall at y = `floor`.
fn in_vortex(mut state: State, tau: f64, floor: f64) -> State {
    const STEPS: u32 = 10_000;
    let step = 1.0 / f64::from(STEPS);
    let gas = |[x, y, ..]: State, time: f64| [-(1.0 + 2.0 * time) * y, (1.0 + 2.0 * time) * x];
    let rate = |state: State, time: f64| {
        let ([u, v], is_down) = (gas(state, time), state[1] <= floor);
        if tau < 1e-6 {
            return [u, if is_down { v.max(0.0) } else { v }, 0.0, 0.0];
        }
        let rise = (v - state[3]) / tau - 1.0;
        let is_resting = state[1] == floor && state[3] == 0.0;
        [state[2], state[3], (u - state[2]) / tau, if is_resting { rise.max(0.0) } else { rise }]
    };
    for time in (0..STEPS).map(|index| f64::from(index) * step) {
        let mut next = runge_kutta(&rate, state, time, step);
        if next[1] < floor && tau > 1e-6 {
            let before = step * (state[1] - floor) / (state[1] - next[1]);
            let [x, _, u, v] = runge_kutta(&rate, state, time, before);
            next = runge_kutta(&rate, [x, floor, u, v.abs()], time + before, step - before);
        }
        state = if next[1] < floor { [next[0], floor, next[2], 0.0] } else { next };
    }
    if tau < 1e-6 {
        [state[2], state[3], _, _] = rate(state, 1.0);
    }
    state
}

#[test]
fn position_and_velocity_are_second_order_at_any_inertia_and_at_a_wall() {
    const TAUS: [f64; 6] = [10.0, 1.0, 0.1, 0.01, 0.001, 1e-9];
    let population = |tau| {
        format!(
            r#""{tau}": (model: Lagrangian(count: 24), drag: Tau({tau}),
                initial: Formula(n: "(x < -0.3)*(x > -0.7)*(abs(y) < 0.2)", u: "-y", v: "x")),"#
        )
    };
    for floor in [-2.0, -0.25] {
        let desk = Desk::with_case(format!(
            r#"(domain: (cells: [4, 4], size: [4, 4], origin: [-2, {floor}], boundary: [Open, Wall]), gravity: [0, -1],
            carrier: Formula(u: "-(1 + 2*t)*y", v: "(1 + 2*t)*x", cells: 4), particles: {{{}}}, time: (end: 1),
            output: (stats: (every: 1), particles: (every: 1), slices: [], report: false))"#,
            TAUS.map(population).concat()
        ));
        let mut exact = None;
        for backend in ["cpu", "gpu"] {
            // The shortest steps are slow on a software adapter, and at the wall they show the rounding of positions.
            let counts =
                &[64.0, 256.0, 512.0, 1024.0][..if backend == "cpu" && floor < -1.0 { 4 } else { 2 }];
            let ends = Vec::from_iter(counts.iter().map(|count: &f64| {
                let step = format!("time.step={}", count.recip());
                desk.run(backend, &["--overwrite", "--precision", "f64", "--set", &step]).expect(0, &[]);
                TAUS.map(|tau| listed(&desk, &tau.to_string(), 1))
            }));
            let exact = exact.get_or_insert_with(|| {
                TAUS.map(|tau| {
                    Vec::from_iter(
                        listed(&desk, &tau.to_string(), 0).iter().map(|&start| in_vortex(start, tau, floor)),
                    )
                })
            });
            for (index, tau) in TAUS.into_iter().enumerate() {
                // One multiple of Δt² bounds the error at every τ.
                for (what, first, bound) in [("position", 0, 1.0), ("velocity", 2, 8.0)] {
                    let errors = Vec::from_iter(ends.iter().map(|ends| {
                        let pairs = zip_equal(&ends[index], &exact[index]);
                        // A bounce at the very end may fall on either side of it, and flips v.
                        let unsigned =
                            |value: f64| if first == 2 && floor > -1.0 { value.abs() } else { value };
                        mean(pairs.map(|(a, b)| {
                            (a[first] - b[first]).hypot(unsigned(a[first + 1]) - unsigned(b[first + 1]))
                        }))
                    }));
                    let orders = Vec::from_iter(
                        (1..counts.len()).map(|i| (errors[i - 1] / errors[i]).log(counts[i] / counts[i - 1])),
                    );
                    let shown = String::from_iter(errors.iter().map(|error| format!("{error:.2e}, ")));
                    println!("{backend}, floor {floor}, τ = {tau}, {what}: {shown}orders {orders:.2?}");
                    assert!(errors[0] < bound / 4096.0 && errors[1] < bound / 65536.0);
                    // The error's factor depends on Δt/τ, so the order shows only between steps that are far from τ.
                    assert!(orders.get(if tau == 0.01 { 2 } else { 0 }).is_none_or(|&order| order > 1.85));
                }
            }
        }
    }
}

#[test]
fn without_drag_a_bouncing_particle_keeps_its_energy() {
    // Gravity points into a corner, at the low end of x and the high end of y. The low ones bounce many times a step.
    let keys = r#"domain: (cells: [2, 2], size: [1, 1], boundary: [Wall, Wall]), gravity: [-1, 2], particles: {
        "high": (model: Lagrangian(count: 60), initial: Formula(e: "0.5")),
        "low": (model: Lagrangian(count: 60), initial: Formula(n: "(x < 0.002)*(y > 0.998)"))}"#;
    for backend in gpu_from(Full, ["cpu", "gpu"]) {
        for (precision, rounding) in [("f64", 0.0), ("f32", 1e-4)] {
            let desk = run(keys, 500.0, backend, precision);
            for name in ["high", "low"] {
                let energies = |[x, y, u, v]: State| [x + 0.5 * u * u, 2.0 * (1.0 - y) + 0.5 * v * v];
                let changes = paths(&desk, name).into_iter().flat_map(|(start, end)| {
                    // Each step rounds the position to 2⁻³¹.
                    zip_equal(energies(start), energies(end)).map(|(a, b)| (b - a) / (2e-7 + rounding * a))
                });
                let change = largest(changes);
                println!("{backend}, {precision}, {name}: {change:.2} of the tolerance");
                assert!(change < 1.0);
            }
        }
    }
}

#[test]
fn with_drag_particles_come_to_rest_on_the_floor_and_slide_along_it() {
    for (tau, end) in [(10.0, 320.0), (0.1, 20.0), (1e-3, 1100.0), (1e-12, 1.1e12)] {
        // The gas moves as fast as they fall.
        let keys = format!(
            r#"domain: (cells: [4, 16], size: [1, 1], boundary: [Periodic, Wall]), gravity: [0, -1],
            carrier: Formula(u: "{0}"), particles: {{"p": (model: Lagrangian(count: 100), drag: Tau({tau}))}}"#,
            f64::min(tau, 0.1)
        );
        for backend in ["cpu", "gpu"] {
            for [_, y, u, v] in listed(&run(&keys, end, backend, "f32"), "p", 1) {
                assert_eq!([y, v], [0.0; 2], "τ = {tau}, {backend}");
                assert_near(u / tau.min(0.1), 1.0, 1e-5, (tau, backend));
            }
        }
    }
}

#[test]
fn a_particle_that_leaves_rests_where_it_first_crossed_a_side() {
    // Gravity would bring back those that reach the top. The floor reflects, and so does the high end of x.
    let keys = r#"domain: (cells: [2, 2], size: [1, 1], origin: [3, 0], boundary: [Ends(Open, Wall), Ends(Wall, Sticky)]),
        gravity: [0, -4], particles: {"p": (model: Lagrangian(count: 2000), initial: Formula(sxx: "1", syy: "2"))}"#;
    for (backend, precision) in [("cpu", "f32"), ("gpu", "f32"), ("cpu", "f64")] {
        let mut counts = [0; 3];
        for ([x, y, u, v], end) in paths(&run(keys, 1.0, backend, precision), "p") {
            // Time runs from a launch at the floor, so that y = wt − 2t² in each flight.
            let launch = (v * v + 8.0 * y).sqrt();
            let age = (launch - v) / 4.0;
            let to_top = ((launch - (launch * launch - 8.0).sqrt()) / 4.0 - age).rem_euclid(0.5 * launch);
            let to_left = if u < 0.0 { (3.0 - x) / u } else { (5.0 - x) / u };
            let time = to_top.min(to_left).min(1.0);
            let flown = (age + time) % (0.5 * launch);
            let exact = [4.0 - (x + u * time - 4.0).abs(), flown * (launch - 2.0 * flown)];
            assert_near(distance(&end[..2], &exact), 0.0, 1e-4, (backend, [x, y, u, v]));
            assert_eq!([end[0] < 3.0, end[1] > 1.0], [time == to_left, time == to_top]);
            assert_eq!(end[2..] == [0.0; 2], time < 1.0);
            counts[usize::from(time == to_left) + 2 * usize::from(time == to_top)] += 1;
        }
        assert!(counts.iter().all(|&count| count > 200), "{counts:?}");
    }
}

#[test]
fn the_gas_does_not_move_a_particle_that_has_left() {
    let keys = r#"domain: (cells: [16, 16], size: [1, 1], boundary: [Outflow, Periodic]),
        carrier: Formula(u: "1", v: "0.3"),
        particles: {"p": (model: Lagrangian(count: 99), drag: Tau(0.001), initial: Formula(u: "1", v: "0.3"))}"#;
    for backend in ["cpu", "gpu"] {
        for ([x, y, ..], end) in paths(&run(keys, 2.0, backend, "f32"), "p") {
            let exact = [1.0, (y + 0.3 * (1.0 - x)).fract(), 0.0, 0.0];
            assert_near(distance(&end, &exact), 0.0, 1e-6, backend);
        }
    }
}

#[test]
fn the_motion_does_not_depend_on_the_cells_that_count_the_particles() {
    let cells = ["[8, 8]", "[8, 1]", "[1, 1]", "[50, 3]"];
    let population = |(index, cells)| {
        format!(
            r#""p{index}": (model: Lagrangian(count: 50), drag: Tau(0.1), cells: {cells}, initial: Formula(n: "y", u: "1")),"#
        )
    };
    let keys = format!(
        r#"domain: (cells: [8, 8], size: [1, 1], boundary: [Periodic, Wall]), gravity: [0, -1],
        carrier: Formula(u: "y", v: "sin(pi*y)", cells: 8), particles: {{{}}}"#,
        String::from_iter(cells.into_iter().enumerate().map(population))
    );
    for backend in ["cpu", "gpu"] {
        let desk = run(&keys, 1.0, backend, "f32");
        let first = paths(&desk, "p0");
        assert!(mean(first.iter().map(|(start, end)| end[1] - start[1])) > 0.1);
        (1..cells.len())
            .for_each(|index| assert!(paths(&desk, &format!("p{index}")) == first, "{}", cells[index]));
    }
}

#[test]
fn along_a_domain_of_one_cell_particles_move_only_if_the_gas_varies() {
    for (carrier, travelled) in [(r#"v: "0.1""#, 0.0), (r#"v: "0.1 + 1e-9*y", cells: 4"#, 0.1)] {
        let keys = format!(
            r#"domain: (cells: [4, 1], size: [1, 1], boundary: [Periodic, Wall]), carrier: Formula({carrier}),
            particles: {{"p": (model: Lagrangian(count: 50), drag: Tau(1e-9))}}"#
        );
        for (start, end) in paths(&run(&keys, 1.0, "cpu", "f32"), "p") {
            assert_near(end[1], f64::min(start[1] + travelled, 1.0), 1e-6, carrier);
        }
    }
}

/// A released version wrote this file at t = 0.5, with no motion along y until then. It must never be written again.
#[test]
fn a_checkpoint_with_one_counting_cell_on_a_bounded_axis_goes_on() {
    for backend in ["cpu", "gpu"] {
        let desk = Desk::with_case(std::fs::read(fixture("profile.ron")).unwrap());
        desk.run(backend, &[]).expect(0, &[]);
        let starts = listed(&desk, "p", 0);
        std::fs::remove_dir_all(desk.path("out")).unwrap();
        std::fs::create_dir(desk.path("out")).unwrap();
        std::fs::copy(fixture("profile-1.motes"), desk.path("out/checkpoint_0001.motes")).unwrap();
        desk.run(backend, &["--resume"]).expect(0, &["Resuming"]);
        for ([x, y, ..], end) in zip_equal(starts, listed(&desk, "p", 2)) {
            let exact = [x, 1.0 - (y - 0.75).abs(), 1.0, 0.5f64.copysign(0.75 - y)];
            assert_near(distance(&end, &exact), 0.0, 1e-6, backend);
        }
    }
}

#[test]
fn light_particles_in_a_stream_resume_between_any_two_steps() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [2, 4], size: [8, 1], boundary: [Periodic, Ends(Wall, Sticky)]), gravity: [0, -1],
        carrier: Formula(u: "40 + y*t", v: "9*sin(90*t)*y", cells: 4), time: (end: 0.02),
        particles: {"p": (model: Lagrangian(count: 70), drag: Tau(0.003), initial: Formula(u: "39"))},
        output: (particles: (), slices: [], report: false))"#,
    );
    assert!(step_by_step(&desk, &[]) > 8);
    assert_results(&desk, &unbroken(&desk, "cpu", &[]));
}

#[test]
fn f32_resolves_drag_in_a_fast_stream() {
    // A step changes a velocity by under a fifth of what f32 resolves at 3000.
    let keys = r#"domain: (cells: [4, 4], size: [1, 1]), carrier: Formula(u: "3000 + 0.1*sin(2*pi*y)"),
        particles: {"p": (model: Lagrangian(count: 60), drag: Tau(0.2), initial: Formula(u: "3000"))}"#;
    for backend in ["cpu", "gpu"] {
        let desk = run(keys, 0.1, backend, "f32");
        for ([x, y, ..], end) in paths(&desk, "p") {
            let (gas, lost) = (0.1 * (TAU * y).sin(), 1.0 - (-0.5f64).exp());
            assert_near(end[2], 3000.0 + gas * lost, 5e-4, backend);
            assert_near((PI * (end[0] - x - gas * (0.1 - 0.2 * lost))).sin(), 0.0, 1e-4, backend);
        }
        let internal = desk.column("out/p/stats.csv", "internal_energy")[1];
        // The mean variance of u within the four rows of boxes is (1 − 8/π²)/2 of its amplitude's square.
        assert_near(internal, 7.3e-5, 3e-5, backend);
        let mean_u = mean(listed(&desk, "p", 1).iter().map(|end| end[2]));
        assert_near(desk.column("out/p/stats.csv", "momentum_x")[1], mean_u, 1e-4, backend);
        assert_near(desk.column("out/p/stats.csv", "total_energy")[1], 0.5 * mean_u * mean_u, 0.3, backend);
    }
}

#[test]
fn tracers_do_not_gather_at_walls() {
    let keys = r#"domain: (cells: [16, 16], size: [1, 1], boundary: [Wall, Ends(Wall, Sticky)]),
        carrier: Formula(u: "sin(pi*x)^2*sin(2*pi*y)", v: "-sin(2*pi*x)*sin(pi*y)^2", cells: 16),
        particles: {"p": (model: Lagrangian(count: 4000), drag: Tau(1e-6))}"#;
    for backend in ["cpu", "gpu"] {
        let ends = listed(&run(keys, 20.0, backend, "f32"), "p", 1);
        let near = ends.iter().filter(|[x, y, ..]| (x - 0.5).abs().max((y - 0.5).abs()) > 0.499).count();
        // A uniform cloud has 16 ± 4 there.
        assert!((4..=28).contains(&near), "{near} on {backend}");
    }
}

#[test]
fn every_model_reads_no_flow_through_a_wall_unless_one_is_given() {
    // The gas is sucked through the floor where x > 1/2. Cells at y = 1/128 lie well past the carrier's last centre.
    let case = parse(
        r#"(domain: (cells: [2, 64], size: [1, 1], boundary: [Open, Wall]), time: (end: 1e-9),
        carrier: Formula(v: "y*(1 - y) - (x > 0.5)", cells: [8, 4]), particles: {
            "cells": (model: Monokinetic, drag: Tau(1e-15)),
            "tracked": (model: Lagrangian(count: 20000), drag: Tau(1e-15), cells: [8, 64])})"#,
    );
    for options in both() {
        let mut simulation = finish(&case, &options);
        for (name, columns, tolerance) in [("cells", 2, 1e-6), ("tracked", 8, 2e-3)] {
            let v = values(&mut simulation, name, "v");
            for row in [0, 3, 60, 63] {
                let y = (row as f64 + 0.5) / 64.0;
                assert_near(v[row * columns], y * (1.0 - y), tolerance, (name, row, &options));
                // A flow through the wall keeps the line through the last two centres.
                let line = 0.5 * y.min(1.0 - y) + 3.0 / 64.0;
                assert_near(v[(row + 1) * columns - 1], line - 1.0, tolerance, (name, row, &options));
            }
        }
    }
}

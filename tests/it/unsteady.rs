//! Carriers, targets and inflows that change in time: each is followed by its own variation.

use std::f64::consts::PI;

use motes::{Case, Options, Simulation};

use crate::resume::{assert_results, unbroken};
use crate::support::*;

fn cpu() -> Options {
    double()[0].clone()
}

/// Runs to `time` in so many equal `calls`, as outputs would.
fn run_to(case: &Case, options: &Options, time: f64, calls: u32) -> Simulation {
    let mut simulation = start(case, options);
    (1..=calls).for_each(|call| simulation.advance_to(time * f64::from(call) / f64::from(calls)).unwrap());
    simulation
}

fn mean_velocity(simulation: &mut Simulation, name: &str) -> f64 {
    let statistics = simulation.statistics(name).unwrap();
    statistics.momentum[0] / statistics.mass
}

/// Heavy particles of each kind of stepper, at rest in the gas `u`.
fn in_gas(u: &str, time: &str) -> Case {
    parse(&format!(
        r#"(domain: (cells: [8], size: [1]), carrier: Formula(u: "{u}"), time: ({time}), particles: {{
        "moments": (model: Monokinetic, drag: Tau(1000)),
        "tracked": (model: Lagrangian(count: 8), drag: Tau(1000))}})"#
    ))
}

#[test]
fn a_gust_gives_its_impulse_whatever_the_end_and_the_outputs() {
    let exact = 0.05 * PI.sqrt() / 1000.0 * (-0.199f64).exp();
    for options in gpu_from(Full, both()) {
        for (end, calls) in [(200.0, 1), (200.0, 200), (200.0, 37), (0.0, 1), (0.5, 400), (1e5, 1)] {
            let case = in_gas("exp(-((t - 1)/0.05)^2)", &format!("end: {end}"));
            let mut simulation = run_to(&case, &options, 200.0, calls);
            for name in case.populations() {
                assert_near(
                    mean_velocity(&mut simulation, name) / exact,
                    1.0,
                    2e-4,
                    (name, end, calls, &options),
                );
                assert!(simulation.steps(name).unwrap() < 2500);
            }
        }
    }
}

#[test]
fn a_gust_on_a_fast_stream_gives_the_same_impulse() {
    // One cell sets no step, so only the frames can find the gust.
    for end in [2.0, 0.0] {
        let case = parse(&format!(
            r#"(domain: (cells: [1], size: [1e4]), carrier: Formula(u: "3000 + 0.1*exp(-((t - 1)/0.05)^2)"), time: (end: {end}),
            particles: {{"p": (model: Monokinetic, drag: Tau(1000), initial: Formula(u: "3000"))}})"#
        ));
        let gained = mean_velocity(&mut run_to(&case, &cpu(), 2.0, 1), "p") - 3000.0;
        assert_near(gained / (0.1 * 0.05 * PI.sqrt() / 1000.0 * (-0.001f64).exp()), 1.0, 2e-3, end);
    }
}

#[test]
fn a_wave_in_a_fast_stream_drives_particles_as_it_does_at_rest() {
    // By the end, the stream has passed through the box a whole number of times.
    let velocities = |speed: f64, options: &Options| {
        let case = parse(&format!(
            r#"(domain: (cells: [8], size: [1]), carrier: Formula(u: "{speed} + 0.1*sin(2*pi*(x - {speed}*t))", cells: 32),
            time: (end: 0.1), particles: {{"p": (model: Lagrangian(count: 64), drag: Tau(0.1), initial: Formula(u: "{speed}"))}})"#
        ));
        Vec::from_iter(values(&mut finish(&case, options), "p", "u").iter().map(|u| u - speed))
    };
    for options in gpu_from(Thorough, both()) {
        let [still, moving] = [0.0, 300.0].map(|speed| velocities(speed, &options));
        let (peak, error) = (largest(still.iter().copied()), distance(&still, &moving));
        println!("{error:.1e} of {peak:.3}");
        assert!(peak > 0.05 && error < 0.01 * peak, "{still:?}, {moving:?}");
    }
}

#[test]
fn jumps_kinks_and_roots_in_the_gas_give_their_impulse() {
    // Each with ∫ u exp((t − 2)/τ) dt, to first order in 1/τ: the integral of u, and the time of its centre.
    for (u, integral, centre) in [
        ("(t > 1)*(t < 1 + 1e-7)", 1e-7, 1.0),
        ("mod(t, 0.1) < 0.01", 0.2, 0.955),
        ("max(0, 1 - 1000*abs(t - 0.7))", 1e-3, 0.7),
        ("sqrt(t)", 8f64.sqrt() / 1.5, 1.2),
        ("1e6*(abs(t - 1.5) < 1e-7)", 0.2, 1.5),
    ] {
        let case = in_gas(u, "end: 2");
        let mut simulation = finish(&case, &cpu());
        for name in case.populations() {
            let exact = integral / 1000.0 * ((centre - 2.0) / 1000.0f64).exp();
            assert_near(mean_velocity(&mut simulation, name) / exact, 1.0, 1e-4, (u, name));
        }
    }
}

#[test]
fn a_narrow_moving_jet_pushes_every_cell_alike() {
    // It passes each cell in 0.01, and the particles hardly move.
    let case = parse(
        r#"(domain: (cells: [64], size: [1]), carrier: Formula(u: "exp(-((x - 10*(t - 5))/0.1)^2)"), time: (end: 50),
        particles: {"p": (model: Monokinetic, drag: Tau(1e9))})"#,
    );
    let u = values(&mut finish(&case, &cpu()), "p", "u");
    assert_near(largest(u.iter().map(|u| u / (0.01 * PI.sqrt() / 1e9) - 1.0)), 0.0, 1e-4, "u");
}

#[test]
fn the_subgrid_model_is_carried_by_a_gust() {
    // The centre of a cloud moves by the integral of the gas's velocity.
    let case = parse(
        r#"(domain: (cells: [100], size: [1]), carrier: Formula(u: "10*(abs(t - 1) < 0.005)"), time: (end: 2), particles: {
        "p": (model: IsotropicGaussian, drag: Tau(1e-3), subgrid: (stress: 1e-4, time_scale: 1),
            initial: Formula(n: "1e-6 + exp(-((x - 0.4)/0.05)^2)"))})"#,
    );
    let n = values(&mut finish(&case, &cpu()), "p", "n");
    let centre =
        (0..).zip(&n).map(|(i, n)| (f64::from(i) + 0.5) / 100.0 * n).sum::<f64>() / n.iter().sum::<f64>();
    assert_near(centre, 0.5, 1e-3, "centre");
}

#[test]
fn a_gust_in_one_snapshot_of_a_series_is_not_stepped_over() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [4], size: [100]), carrier: Formula(u: "abs(t - 1) < 0.1", cells: 4), time: (end: 2),
        output: (stats: (every: 2), fields: (every: 0.25), slices: [], report: false), particles: {
        "moments": (model: Monokinetic, drag: Tau(1000)), "tracked": (model: Lagrangian(count: 8), drag: Tau(1000))})"#,
    );
    desk.run("cpu", &[]).expect(0, &[]);
    std::fs::rename(desk.path("out"), desk.path("first")).unwrap();
    let series = r#"carrier=Files(paths: ["first/carrier/fields_*.npz"])"#;
    desk.run("cpu", &["--set", series, "--set", "output.fields=(every: 2)"]).expect(0, &[]);
    for name in ["moments", "tracked"] {
        let momentum = desk.column(&format!("out/{name}/stats.csv"), "momentum_x")[1];
        assert_near(momentum / (100.0 * 0.25 / 1000.0 * (-0.001f64).exp()), 1.0, 1e-5, name);
    }
}

#[test]
fn a_flash_of_target_energy_heats_by_its_integral() {
    for time in ["end: 20", "end: 0", "end: 20, step: 0.125"] {
        let case = parse(&format!(
            r#"(domain: (cells: [4], size: [100]), time: ({time}), particles: {{
            "p": (model: Hybrid(target_energy: "abs(t - 1.01) < 0.001"), drag: Tau(100))}})"#
        ));
        let exact = (-0.02 * (20.0 - 1.011f64)).exp() - (-0.02 * (20.0 - 1.009f64)).exp();
        assert_near(values(&mut run_to(&case, &cpu(), 20.0, 1), "p", "e")[0] / exact, 1.0, 1e-8, time);
    }
}

#[test]
fn a_fixed_step_that_passes_over_a_gust_is_warned_of() {
    for (u, warns) in [("abs(t - 1.08) < 0.001", true), ("abs(t - 1.02) < 0.001", true), ("sin(t)", false)] {
        let simulation = run_to(&in_gas(u, "end: 2, step: 0.1"), &cpu(), 2.0, 3);
        let is_warned = simulation.warnings().any(|warning| warning.contains("`time.step`"));
        assert_eq!(is_warned, warns, "{u}");
    }
}

#[test]
fn the_unit_of_speed_comes_from_the_whole_grid_and_run() {
    let densest = |u: &str, start: &str, speed: f64| {
        let [u, start] = [u, start].map(|text| text.replace('@', &speed.to_string()));
        let case = parse(&format!(
            r#"(domain: (cells: [256], size: [1]), carrier: Formula(u: "{u}"), time: (end: {}), particles: {{
            "p": (model: AnisotropicGaussian, drag: Tau({}), initial: Formula(u: "{start}"))}})"#,
            0.02 / speed,
            0.005 / speed
        ));
        finish(&case, &both()[0]).statistics("p").unwrap().n_max
    };
    for (u, start) in [
        ("@*(abs(x - 0.3) < 0.003)", "0"),
        ("@*(abs(x - 0.3) < 0.003)*(abs(@*t - 0.005) < 0.002)", "0"),
        ("t - t", "@*sin(20*pi*x)"),
        ("sin(x)*(t > 1/@)", "@*sin(20*pi*x)"),
    ] {
        let [slow, plain] = [2f64.powi(-30), 1.0].map(|speed| densest(u, start, speed));
        assert!(plain > 1.05, "{u}: {plain}");
        assert_near(slow, plain, 1e-4, u);
    }
}

/// An empty tube with an inflow at its low end.
fn tube(boundary: &str, population: &str, inflow: &str, time: &str) -> Case {
    parse(&format!(
        r#"(domain: (cells: [64], size: [4], boundary: [{boundary}]), time: ({time}), particles: {{
        "p": ({population}, initial: Formula(n: "0"), inflow: [{inflow}])}})"#
    ))
}

/// The keys of an inflow, and the mass that it lets in by t = 2.
const PULSES: [(&str, f64); 8] = [
    (r#"state: Formula(n: "(t > 1)*(t < 1.01)", u: "1")"#, 0.01),
    (r#"where: "t < 0.5", state: Formula(u: "1")"#, 0.5),
    (r#"where: "abs(t - 0.777) < 5e-9", state: Formula(u: "1")"#, 1e-8),
    (r#"where: "mod(t, 0.1) < 0.01", state: Formula(n: "2", u: "1")"#, 0.4),
    (r#"state: Formula(n: "exp(-((t - 1)/0.001)^2)", u: "1")"#, 1.772_453_850_9e-3),
    (r#"state: Formula(n: "sin(3*pi*t)^2", u: "1")"#, 1.0),
    (r#"state: Formula(n: "sqrt(t)", u: "1")"#, 1.885_618_083_2),
    (r#"state: Formula(u: "1 + 0.25*t")"#, 2.5),
];

#[test]
fn a_pulse_lets_in_its_mass_whatever_the_end_the_outputs_and_the_step() {
    for (keys, mass) in PULSES {
        for (boundary, time, calls) in [
            ("Wall", "end: 2", 1),
            ("Outflow", "end: 2", 7),
            ("Open", "end: 0", 1),
            ("Wall", "end: 3", 20),
            ("Outflow", "end: 2, step: 0.0137", 1),
        ] {
            let case = tube(boundary, "model: Monokinetic", &format!("(side: XLow, {keys})"), time);
            let found = run_to(&case, &cpu(), 2.0, calls).statistics("p").unwrap().mass;
            assert_near(found / mass, 1.0, 1e-5, (keys, boundary, time));
        }
    }
}

#[test]
fn a_pulse_that_has_hit_the_far_wall_stays_there() {
    let case = tube("Wall", "model: Monokinetic", &format!("(side: XLow, {})", PULSES[0].0), "end: 200");
    for options in gpu_from(Full, both()) {
        let n = values(&mut finish(&case, &options), "p", "n");
        assert_near(n[63] * 4.0 / 64.0 / 0.01, 1.0, 1e-4, &options);
    }
}

#[test]
fn every_scheme_lets_in_a_pulse() {
    let inflow = r#"(side: YLow, where: "abs(t - 0.2) < 0.005", state: Formula(n: "2", v: "1"))"#;
    for options in gpu_from(Full, both()) {
        let pairs = match options.backend {
            motes::Backend::Cpu => [every_pair(), TRIANGLE_PAIRS.into()].concat(),
            _ => vec![(CLOSURES[2], HANCOCK)],
        };
        for (model, scheme) in pairs {
            let case = parse(&format!(
                r#"(domain: (cells: [2, 16], size: [1, 1], boundary: [Periodic, Outflow]), time: (end: 0.3), particles: {{
                "p": (model: {model}, scheme: {scheme}, initial: Formula(n: "0"), inflow: [{inflow}])}})"#
            ));
            let mass = finish(&case, &options).statistics("p").unwrap().mass;
            // Galerkin's polynomials turn a pulse thinner than a cell into some heat, which then changes the flux.
            assert_near(
                mass / 0.02,
                1.0,
                if scheme.starts_with("Galerkin") { 1e-2 } else { 1e-4 },
                (model, scheme, &options),
            );
        }
    }
}

#[test]
fn inflows_that_take_turns_within_a_fixed_step_both_count() {
    let inflows = r#"(side: XLow, state: Formula(u: "1")), (side: XLow, where: "t > 1.005", state: Formula(n: "3", u: "1"))"#;
    let case = tube("Wall", "model: Monokinetic", inflows, "end: 2, step: 0.02");
    assert_near(finish(&case, &cpu()).statistics("p").unwrap().mass, 1.005 + 3.0 * 0.995, 1e-9, "mass");
}

#[test]
fn a_moving_nozzle_lets_in_its_mass() {
    // It crosses the whole side, so each point is open for as long.
    for (width, time) in [(0.2, "end: 0.5"), (0.002, "end: 0.5"), (0.2, "end: 0.5, step: 0.05")] {
        let case = parse(&format!(
            r#"(domain: (cells: [8, 8], size: [2, 1], boundary: [Open, Periodic]), time: ({time}), particles: {{
            "p": (model: Monokinetic, initial: Formula(n: "0"),
                inflow: [(side: XLow, where: "abs(y + 0.3 - 4*t) < {width}/2", state: Formula(u: "0.5"))])}})"#
        ));
        let mass = finish(&case, &cpu()).statistics("p").unwrap().mass;
        assert_near(mass / (0.5 * width / 4.0), 1.0, 1e-4, (width, time));
    }
}

#[test]
fn a_distribution_enters_in_proportion_to_the_time_that_it_is_let_in() {
    let mass = |keys: &str, end: f64, calls: u32| {
        let case = parse(&format!(
            r#"(domain: (cells: [12, 2], size: [6, 1], boundary: [Wall, Wall]), time: (end: {end}),
            carrier: NavierStokes(viscosity: 1, loading: 0, lid: 0), particles: {{
            "p": (model: Kinetic(velocity_cells: 8, velocity_max: 4), drag: Free, initial: Formula(n: "0"),
                inflow: [(side: XLow, where: "{keys}", state: Distribution("u > 1"))])}})"#
        ));
        run_to(&case, &cpu(), 0.3, calls).statistics("p").unwrap().mass
    };
    // The flux is 8 × (1.5 + 2.5 + 3.5), through a side of length 1.
    for (keys, time) in
        [("1", 0.3), ("abs(t - 0.11) < 5e-5", 1e-4), ("mod(t, 0.07) < 0.03", 0.14), ("y < t", 0.045)]
    {
        for (end, calls) in [(0.3, 1), (0.0, 7)] {
            assert_near(mass(keys, end, calls) / (60.0 * time), 1.0, 1e-4, (keys, end));
        }
    }
}

#[test]
fn an_inflow_limits_the_step_along_its_own_axis_and_in_its_own_time() {
    let steps = |inflow: &str| {
        let case = parse(&format!(
            r#"(domain: (cells: [32, 32], size: [100, 1], boundary: [Outflow, Wall]), time: (end: 100), particles: {{
            "p": (model: Monokinetic, initial: Formula(u: "1"), inflow: [{inflow}])}})"#
        ));
        run_to(&case, &both()[0], 99.0, 1).steps("p").unwrap()
    };
    let plain = steps("");
    assert!(plain <= 36, "{plain}");
    assert_eq!(steps(r#"(side: XLow, state: Formula(u: "1"))"#), plain);
    assert_eq!(steps(r#"(side: XLow, state: Formula(u: "1 + 3*(t > 99.5)"))"#), plain);
}

#[test]
fn what_cannot_be_followed_is_refused_with_its_key_and_time() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [4], size: [1], boundary: [Wall]), carrier: Formula(u: "1"), time: (end: 2),
        particles: {"p": (model: Hybrid(), drag: Tau(1))})"#,
    );
    for (formula, words) in [
        ("2 + sin(1/(t - 1))", ["too fast to follow at t = 0.99", "`time.end`"]),
        ("1 + 0.01*sin(1e12*t)", ["too fast to follow at t = 0:", "`time.end`"]),
        ("1/(t - 0.7)^2", ["without bound at t = 0.7", "`time.end`"]),
    ] {
        for (setting, key) in [
            (r#"carrier.u="@""#, "carrier: `u`"),
            (r#"particles.p.model=Hybrid(target_energy: "@")"#, "`target_energy`"),
            (r#"particles.p.inflow=[(side: XHigh, state: Formula(n: "@"))]"#, "inflow at high x: `n`"),
        ] {
            desk.run("cpu", &["--set", &setting.replace('@', formula)]).expect(2, &[key, words[0], words[1]]);
        }
    }
    // Past the end it is refused only once the library is asked to go there.
    let mut simulation = finish(&in_gas("(t > 1)*sin(1e12*t)", "end: 1"), &cpu());
    assert!(simulation.advance_to(2.0).unwrap_err().to_string().contains("too fast"));
}

#[test]
fn only_an_inflow_that_never_opens_is_warned_of() {
    for (condition, warnings) in [("abs(t - 0.777) < 1e-9", 0), ("t > 3", 1)] {
        let inflow = format!(r#"(side: XLow, where: "{condition}", state: Formula(u: "1"))"#);
        let case = tube("Wall", "model: Monokinetic", &inflow, "end: 2");
        assert_eq!(case.warnings().filter(|warning| warning.contains("nothing enters")).count(), warnings);
    }
}

#[test]
fn a_run_resumes_at_every_jump() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [4], size: [1], boundary: [Open]), carrier: Formula(u: "t*(t > 0.2)"), time: (end: 0.5),
        output: (stats: (every: 0.25), slices: [], report: false), particles: {
        "p": (model: Hybrid(target_energy: "t < 0.3"), drag: Tau(0.5),
            inflow: [(side: XLow, where: "mod(t, 0.2) < 0.05", state: Formula(u: "1"))])})"#,
    );
    let stops =
        (0..200).take_while(|_| desk.run("cpu", &["--resume", "--max-wall", "1ns"]).status == Some(143));
    assert!(stops.count() > 10);
    assert_results(&desk, &unbroken(&desk, "cpu", &[]));
}

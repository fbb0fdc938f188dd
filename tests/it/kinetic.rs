//! The kinetic model in its fluid: reference values, limits, orders and symmetries. `--nocapture` prints figures.

use motes::{Backend, Case, Options, Precision, Simulation};

use crate::converge::{column, converge};
use crate::support::*;

const COARSE: [&str; 2] = ["domain.cells=[16, 16]", "time.end=0.1"];
const FEWER_VELOCITIES: &str = "particles.p.model.velocity_cells=16";

/// A shipped case with the relaxation time `tau`.
fn with_tau(name: &str, tau: f64, overrides: &[&str]) -> Case {
    load(name, &[&[format!("particles.p.drag=Tau({tau})").as_str()], overrides].concat())
}

fn fluid(simulation: &mut Simulation, field: &str) -> Vec<f64> {
    simulation.fluid_field("p", field).unwrap().values
}

fn fluid_energy(simulation: &mut Simulation) -> f64 {
    ["u", "v"].map(|axis| 0.5 * mean(fluid(simulation, axis).iter().map(|u| u * u))).iter().sum()
}

fn equilibrium_distance(simulation: &mut Simulation) -> f64 {
    simulation.statistics("p").unwrap().equilibrium_distance.unwrap()
}

/// What a reference row gives besides the distance to equilibrium, the fluid's energy and the greatest n.
#[derive(Clone, Copy)]
enum Other {
    None,
    FirstDistance(f64),
    Mass(f64),
    Height(f64),
}

/// The references are from an independent NumPy implementation of the same scheme.
#[track_caller]
fn assert_reference(case: &Case, options: &Options, steps: u64, reference: [f64; 3], other: Other) {
    let (relative, absolute) = if options.precision == Precision::F32 { (1e-4, 1e-7) } else { (1e-5, 0.0) };
    let near = |value: f64, exact: f64, more: f64| {
        assert_near(value, exact, relative * exact + more, (reference, options));
    };
    let mut simulation = start(case, options);
    simulation.advance_to(case.end() / steps as f64).unwrap();
    let first = equilibrium_distance(&mut simulation);
    simulation.advance_to(case.end()).unwrap();
    assert_eq!(simulation.steps("p").unwrap(), steps);
    let (statistics, n) = (simulation.statistics("p").unwrap(), values(&mut simulation, "p", "n"));
    near(statistics.equilibrium_distance.unwrap(), reference[0], absolute);
    // In f32 a velocity is known to two last places of the thermal speed. That shows once the flow has all but stopped.
    let has_stopped = options.precision == Precision::F32 && steps > 48;
    let resolution = 2.0 * f64::from(f32::EPSILON) * (2.0 * reference[1]).sqrt();
    near(fluid_energy(&mut simulation), reference[1], if has_stopped { resolution } else { 0.0 });
    near(statistics.n_max, reference[2], 0.0);
    match other {
        Other::None => {}
        Other::FirstDistance(exact) => near(first, exact, absolute),
        Other::Mass(exact) => near(statistics.mass, exact, 0.0),
        Other::Height(exact) => {
            let moment = mean((0..).zip(&n).map(|(cell, n)| n * (f64::from(cell / 16) + 0.5) / 16.0));
            near(moment / statistics.mass, exact, 0.0);
        }
    }
}

/// The paper's cases on 16² cells.
fn assert_coarse_references(options: &Options) {
    use Other::*;
    let rows = [
        ("volcano", 1.0, "", [1.529118e-1, 5.802192e-6, 0.8006834], FirstDistance(7.373852e-2)),
        ("volcano", 1e-1, "", [9.000002e-2, 1.379867e-4, 0.8569505], FirstDistance(7.064161e-2)),
        ("volcano", 1e-2, "", [1.355725e-2, 7.420671e-5, 0.9707285], FirstDistance(4.977505e-2)),
        ("volcano", 1e-3, "", [1.417063e-3, 4.481831e-5, 1.003316], FirstDistance(1.269347e-2)),
        ("volcano", 1e-4, "", [1.426398e-4, 4.227686e-5, 1.006631], FirstDistance(1.509760e-3)),
        ("volcano", 1e-5, "", [1.427368e-5, 4.202633e-5, 1.006960], FirstDistance(1.539378e-4)),
        (
            "volcano",
            1e-5,
            "particles.p.scheme=Bdf(order: 1)",
            [1.430613e-5, 4.850849e-5, 1.006611],
            Mass(0.2355911),
        ),
        ("dam", 1.0, "", [3.632813e-1, 2.630434e-5, 1.510003], Height(0.4580794)),
        ("dam", 1e-5, "", [4.401416e-5, 4.378986e-3, 1.005520], Height(0.4960492)),
        ("injection", 1.0, "", [5.706213e-1, 2.438648e-5, 5.714652], Mass(0.2981250)),
        ("injection", 1e-2, "", [8.344409e-2, 8.336919e-4, 15.27872], Mass(0.2797335)),
        ("injection", 1e-4, "", [1.005347e-3, 1.794030e-3, 20.55002], Mass(0.2630479)),
        ("cavity", 1e-5, "", [7.922917e-6, 1.209298e-1, 1.010678], Height(0.2585966)),
        ("cavity", 1e-5, "carrier.viscosity=0.0025", [7.749706e-6, 1.291504e-3, 1.000650], Height(0.2525206)),
    ];
    // Every third row still has each of the four cases.
    let tier_of = |from_last: usize| match from_last {
        _ if options.backend == Backend::Cpu => Quick,
        0 => Quick,
        _ if from_last.is_multiple_of(3) => Full,
        _ => Thorough,
    };
    for (name, tau, more, reference, other) in variants((0..).map(tier_of).zip(rows.into_iter().rev())) {
        let overrides: Vec<&str> =
            COARSE.into_iter().chain(Some(more).filter(|more| !more.is_empty())).collect();
        assert_reference(&with_tau(name, tau, &overrides), options, 48, reference, other);
    }
}

fn assert_fine_references(options: &Options) {
    let run = |tau: f64, reference, other| {
        assert_reference(&with_tau("volcano", tau, &[]), options, 450, reference, other)
    };
    run(1.0, [7.827468e-2, 1.617349e-8, 0.2415923], Other::Mass(0.2355862));
    run(1e-5, [1.393374e-5, 9.950873e-9, 0.9896698], Other::None);
}

/// A stream-function solver of that limit gives an energy of 2.338e-3. The paper's projection gives 6.5e-4.
fn assert_variable_density_limit(cells: usize, reference: f64, options: &Options) {
    let (cells, start) = (
        format!("domain.cells=[{cells}, {cells}]"),
        r#"particles.p.initial=Formula(n: "0.5*(1 + cos(pi*x))")"#,
    );
    let case = with_tau("dam", 1e-6, &[&cells, start, FEWER_VELOCITIES, "time.end=0.25"]);
    assert_near(fluid_energy(&mut finish(&case, options)), reference, 1e-4 * reference, (&cells, options));
}

#[test]
fn the_papers_cases_match_their_references() {
    all_four_from(Quick, Thorough).iter().for_each(assert_coarse_references);
}

#[test]
fn the_volcano_matches_its_references_at_the_papers_resolution() {
    let [cpu, gpu] = both();
    variants([(Quick, cpu), (Thorough, gpu), (Full, options(Backend::Cpu, Precision::F64))])
        .iter()
        .for_each(assert_fine_references);
}

#[test]
fn light_particles_and_their_fluid_move_as_one_fluid_of_variable_density() {
    for (cells, reference, gpu_tier) in [(16, 2.400789e-3, Full), (32, 2.361867e-3, Thorough)] {
        for options in gpu_from(gpu_tier, both()) {
            assert_variable_density_limit(cells, reference, &options);
        }
    }
}

#[test]
fn the_distance_to_equilibrium_goes_with_the_relaxation_time_at_one_step() {
    for tau in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6] {
        let mut simulation =
            finish(&with_tau("volcano", tau, &COARSE), &options(Backend::Cpu, Precision::F64));
        assert_near(equilibrium_distance(&mut simulation) / tau, 1.4, 0.05, tau);
        assert_eq!(simulation.steps("p").unwrap(), 48);
    }
    // Far past what f32 can resolve, the answer stays that of the limit.
    let mut simulation = finish(&with_tau("volcano", 1e-40, &COARSE), &both()[0]);
    assert!(equilibrium_distance(&mut simulation) < 2e-7);
    assert_near(fluid_energy(&mut simulation), 4.2e-5, 1e-8, "energy");
}

#[test]
fn the_orders_in_space_match_their_references() {
    let desk = Desk::with_shipped("verification/kinetic-convergence");
    for (tau, references) in [
        (1.0, [[4.76e-3, 1.68e-3], [1.69e-2, 4.51e-3]]),
        (1e-2, [[1.55e-3, 4.75e-4], [1.74e-2, 4.80e-3]]),
        (1e-5, [[1.75e-3, 5.32e-4], [1.93e-2, 5.26e-3]]),
    ] {
        let rows = converge(&desk, &format!("--set {FEWER_VELOCITIES} --set particles.p.drag=Tau({tau})"));
        for (quantity, reference) in ["f_difference", "carrier_difference"].into_iter().zip(references) {
            let [found, order] = ["value", "order"].map(|name| column(&rows["p"][quantity], name));
            println!("τ = {tau}: {quantity} {found:?}, order {order:.2?}");
            (0..2).for_each(|rung| assert_near(found[rung] / reference[rung], 1.0, 0.01, (tau, quantity)));
            assert_near(order[0], (reference[0] / reference[1]).log2(), 0.03, (tau, quantity));
        }
    }
}

#[test]
fn outputs_between_steps_do_not_cost_the_order_in_time() {
    let run = |steps: u32, is_interrupted: bool| {
        let step = 0.05 / f64::from(steps);
        let sets = ["domain.cells=[12, 12]", FEWER_VELOCITIES, &format!("time.step={step}")];
        let case = with_tau("verification/kinetic-convergence", 1.0, &sets);
        let mut simulation = start(&case, &options(Backend::Cpu, Precision::F64));
        // Each stop leaves a part of a step, from most of one down to rounding.
        let (mut time, mut parts) = (0.0, [2.7, 3.01, 1e-13, 1.3, 2.0001].into_iter().cycle());
        while is_interrupted && time < 0.05 {
            simulation.advance_to(time).unwrap();
            time += step * parts.next().unwrap();
        }
        simulation.advance_to(0.05).unwrap();
        [
            simulation.distribution("p").unwrap().values,
            fluid(&mut simulation, "u"),
            fluid(&mut simulation, "pressure"),
        ]
    };
    let exact = run(1280, false);
    let errors = [40, 160].map(|steps| {
        let found = run(steps, true);
        [0, 1, 2].map(|field| mean_distance(&found[field], &exact[field]))
    });
    let orders = [0, 1, 2].map(|field| (errors[0][field] / errors[1][field]).log(4.0));
    println!("errors {errors:?}, orders {orders:.2?}");
    assert!(orders[0] > 1.85 && orders[1] > 1.85 && orders[2] > 0.9, "{orders:?}");
}

#[test]
fn mass_and_divergence_hold_to_rounding() {
    let sets =
        ["domain.cells=[13, 10]", "domain.size=[1.5, 1]", "gravity=[3, -5]", FEWER_VELOCITIES, "time.end=2"];
    let single = ("f32", f32::EPSILON.into(), 1e-9);
    let double = ("f64", f64::EPSILON, 1e-12);
    for (backend, (precision, epsilon, divergence)) in variants([
        (Quick, ("cpu", single)),
        (Quick, ("cpu", double)),
        (Full, ("gpu", single)),
        (Thorough, ("gpu", double)),
    ]) {
        let desk = Desk::with_shipped("cavity");
        let flags: Vec<&str> =
            sets.iter().flat_map(|set| ["--set", set]).chain(["--precision", precision]).collect();
        desk.run(backend, &flags).expect(0, &[]);
        let mass = desk.column("out/p/stats.csv", "mass");
        let worst = [
            largest(mass.iter().map(|now| now / mass[0] - 1.0)),
            largest(desk.column("out/carrier/stats.csv", "divergence")),
        ];
        println!("{backend} {precision}: drift and divergence {worst:?}");
        // A tenth of the last place in each step.
        let drift = 0.1 * epsilon * desk.column("out/p/stats.csv", "steps")[4];
        assert!(worst[0] < drift && worst[1] < divergence, "{backend} {precision}: {worst:?}");
        assert!(desk.column("out/carrier/stats.csv", "energy")[4] > 0.05);
    }
}

#[test]
fn the_cavity_agrees_with_ghia_ghia_and_shin() {
    // With n = 1 the mixture has the density 3, so Re = 3 · 2/ν = 100. Their tables I and II, of 1982:
    let along_y = [
        (0.9766, 0.84123),
        (0.9688, 0.78871),
        (0.9609, 0.73722),
        (0.9531, 0.68717),
        (0.8516, 0.23151),
        (0.7344, 0.00332),
        (0.6172, -0.13641),
        (0.5, -0.20581),
        (0.4531, -0.21090),
        (0.2813, -0.15662),
        (0.1719, -0.10150),
        (0.1016, -0.06434),
        (0.0703, -0.04775),
        (0.0625, -0.04192),
        (0.0547, -0.03717),
    ];
    let along_x = [
        (0.9688, -0.05906),
        (0.9609, -0.07391),
        (0.9531, -0.08864),
        (0.9453, -0.10313),
        (0.9063, -0.16914),
        (0.8594, -0.22445),
        (0.8047, -0.24533),
        (0.5, 0.05454),
        (0.2344, 0.17527),
        (0.2266, 0.17507),
        (0.1563, 0.16077),
        (0.0938, 0.12317),
        (0.0781, 0.10890),
        (0.0703, 0.10091),
        (0.0625, 0.09233),
    ];
    let sets = [
        "domain.cells=[32, 32]",
        FEWER_VELOCITIES,
        "carrier.viscosity=0.06",
        "particles.p.initial=Formula()",
        "time.end=10",
    ];
    let mut simulation = finish(&load("cavity", &sets), &both()[0]);
    for (field, [along, across], table, tolerance) in
        [("u", [32, 1], along_y, 0.025), ("v", [1, 32], along_x, 0.01)]
    {
        let values = fluid(&mut simulation, field);
        let on_centre_line =
            |index: usize| 0.25 * (values[index * along + 15 * across] + values[index * along + 16 * across]);
        let deviation = largest(table.map(|(at, exact): (f64, f64)| {
            let place = 32.0 * at - 0.5;
            (1.0 - place.fract()) * on_centre_line(place as usize)
                + place.fract() * on_centre_line(place as usize + 1)
                - exact
        }));
        println!("{field}: {deviation:.4}");
        assert!(deviation < tolerance, "{field}: {deviation}");
    }
}

/// A box with `more` in its population, and `top` among the case's keys.
fn boxed(cells: [usize; 2], size: [f64; 2], top: &str, more: &str) -> Case {
    parse(&format!(
        r#"(domain: (cells: {cells:?}, size: {size:?}, boundary: [Wall, Wall]), carrier: NavierStokes(viscosity: 0.1, loading: 2),
        {top}, particles: {{"p": (model: Kinetic(velocity_cells: 14, velocity_max: 5), {more})}})"#
    ))
}

#[test]
fn under_gravity_the_particles_settle_into_the_barometric_profile() {
    // At temperature 1, n is exp(g·x). Their own pressure then carries their weight, and the fluid's is uniform.
    let case = boxed([10, 16], [0.5, 1.0], "gravity: [0.6, -1], time: (end: 8)", "drag: Tau(0.3)");
    let mut simulation = finish(&case, &both()[0]);
    let exact: Vec<f64> =
        (0..160).map(|cell| (0.03 * f64::from(cell % 10) - f64::from(cell / 10) / 16.0).exp()).collect();
    let scale = mean(exact.iter().copied());
    let error = mean(
        zip_equal(values(&mut simulation, "p", "n"), &exact).map(|(n, exact)| (n - exact / scale).abs()),
    );
    println!("{error}");
    assert!(error < 0.01, "{error}");
    assert_near(mean(values(&mut simulation, "p", "e")), 1.0, 0.02, "temperature");

    // Light particles have no time to settle, and the fluid carries their weight: ∇p = κ n g.
    let case = boxed([10, 16], [0.5, 1.0], "gravity: [0.6, -1], time: (end: 0.1)", "drag: Tau(1e-6)");
    let pressure = fluid(&mut finish(&case, &both()[0]), "pressure");
    let exact: Vec<f64> = (0..160)
        .map(|cell| 0.06 * (f64::from(cell % 10) - 4.5) - (f64::from(cell / 10) - 7.5) / 8.0)
        .collect();
    assert_near(distance(&pressure, &exact), 0.0, 0.01, "hydrostatic");
}

#[test]
fn a_maxwellian_enters_at_its_one_way_flux() {
    // For a mean of 1 that is φ(1) + Φ(1). The slot is 0.3 wide, and its density rises as 1 + 10t.
    let inflow = r#"drag: Free, initial: Formula(n: "0"),
        inflow: [(side: YHigh, where: "abs(x - 0.47) < 0.15", state: Formula(n: "1e-9*(1 + 10*t)", v: "-1"))]"#;
    for options in both() {
        let mass = finish(&boxed([9, 20], [1.0, 1.0], "time: (end: 0.1)", inflow), &options)
            .statistics("p")
            .unwrap()
            .mass;
        assert_near(mass / (1e-9 * 0.3 * 0.15 * (0.241971 + 0.841345)), 1.0, 0.01, &options);
    }
}

/// A lopsided box with gravity and a slot, in the coordinates `[x, y]` with the velocities `[u, v]`.
fn lopsided(is_transposed: bool, [a, b]: [f64; 2], scheme: &str) -> Case {
    let order = |pair: [&'static str; 2]| if is_transposed { [pair[1], pair[0]] } else { pair };
    let ([x, y], [u, v], [side, _]) = (order(["x", "y"]), order(["u", "v"]), order(["X", "Y"]));
    let (x, y) = (format!("({a}*({x} - 0.6))"), format!("({b}*({y} - 0.35))"));
    let (mut cells, mut size, mut gravity) = ([19, 7], [1.2, 0.7], [2.0 * a, -3.0 * b]);
    if is_transposed {
        cells.reverse();
        size.reverse();
        gravity.reverse();
    }
    let end = if a > 0.0 { "Low" } else { "High" };
    let population = format!(
        r#"drag: Tau(0.02), scheme: {scheme},
        initial: Formula(n: "max(0, 0.6 + sin(5*{x} + 7*{y}))", {u}: "{a}*cos(9*{y} + 1)", {v}: "{b}*({x} > 0.1)"),
        inflow: [(side: {side}{end}, where: "{y} > 0.07", state: Distribution("({a}*{u} > 1)*exp(-({b}*{v} - 1)^2 - {u}^2/4)"))]"#
    );
    boxed(cells, size, &format!("gravity: {gravity:?}, time: (end: 0.05)"), &population)
}

#[test]
fn mirrored_and_transposed_boxes_give_the_same_flow_on_both_back_ends() {
    let observe = |case: &Case, options: &Options| {
        let mut simulation = finish(case, options);
        [
            values(&mut simulation, "p", "n"),
            fluid(&mut simulation, "pressure"),
            fluid(&mut simulation, "vorticity"),
        ]
    };
    let plain = observe(&lopsided(false, [1.0, 1.0], "Bdf()"), &options(Backend::Cpu, Precision::F64));
    for (is_transposed, signs) in
        [(false, [-1.0, 1.0]), (true, [1.0, -1.0]), (true, [-1.0, -1.0]), (false, [1.0, -1.0])]
    {
        let image = |cell: usize| {
            let [i, j] = [(0, cell % 19, 18), (1, cell / 19, 6)]
                .map(|(axis, at, last)| if signs[axis] > 0.0 { at } else { last - at });
            if is_transposed { j + 7 * i } else { i + 19 * j }
        };
        let handedness = signs[0] * signs[1] * if is_transposed { -1.0 } else { 1.0 };
        for options in all_four_from(Quick, Full) {
            let found = observe(&lopsided(is_transposed, signs, "Bdf()"), &options);
            for ((plain, found), sign) in plain.iter().zip(found).zip([1.0, 1.0, handedness]) {
                let seen: Vec<f64> = (0..133).map(|cell| sign * found[image(cell)]).collect();
                let error = distance(plain, &seen) / largest(plain.iter().copied());
                let tolerance = if options.precision == Precision::F32 { 1e-4 } else { 1e-10 };
                assert!(error < tolerance, "{is_transposed} {signs:?} {options:?}: {error}");
            }
        }
    }
}

#[test]
fn threads_and_slabs_change_no_bit() {
    let case = lopsided(true, [1.0, 1.0], "Bdf()");
    for mut options in both() {
        let whole = finish(&case, &options).distribution("p").unwrap();
        assert_eq!(whole.shape, [7, 19, 14, 14]);
        for (threads, slabs) in [(1, 3), (3, 19)] {
            (options.threads, options.slabs) = (Some(threads), Some(slabs));
            assert!(finish(&case, &options).distribution("p").unwrap() == whole, "{options:?}");
        }
    }
}

#[test]
fn first_order_with_two_sweeps_keeps_the_distribution_positive() {
    let case = lopsided(false, [1.0, 1.0], "Bdf(order: 1, sweeps: 2)");
    let [cpu, gpu] = both().map(|options| finish(&case, &options).distribution("p").unwrap().values);
    assert!(cpu.iter().chain(&gpu).all(|f| *f >= 0.0));
    assert!(distance(&cpu, &gpu) < 1e-5 * largest(cpu.iter().copied()));
}

#[test]
fn the_longest_step_is_stable_without_drag_to_damp_it() {
    let noise = r#"initial: Formula(n: "1 + 0.9*sin(43758.5453*sin(12.9898*x + 78.233*y))")"#;
    for (order, limit) in [(1, 0.5), (2, 0.6)] {
        // The fastest of 14 velocities up to 5 is 65/14.
        let time = format!("time: (end: 10, step: {})", 0.9999 * limit / (2.0 * 12.0 * 65.0 / 14.0));
        let case =
            boxed([12, 12], [1.0, 1.0], &time, &format!("drag: Free, scheme: Bdf(order: {order}), {noise}"));
        let mut simulation = start(&case, &both()[0]);
        let corner = |simulation: &mut Simulation| {
            largest(simulation.distribution("p").unwrap().values[..144].iter().copied())
        };
        let before = corner(&mut simulation);
        simulation.advance_to(10.0).unwrap();
        assert!(corner(&mut simulation) <= before, "order {order}");
    }
}

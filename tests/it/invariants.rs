//! What must hold whatever the data: conservation, realizability, and steps that stay finite.

use motes::{Backend, Case, Options, Precision, Simulation, Statistics};

use crate::support::*;

/// A formula for a seeded random number in [0, 1) that is constant in each unit cell.
fn noise(seed: u32) -> String {
    format!("mod(43758.5453 * sin(12.9898*floor(x) + 78.233*floor(y) + 37.719*floor(z) + {seed}), 1)")
}

/// Densities over twelve decades with holes, and covariances AAᵀ whose rank is 0 to 3.
fn random_state(model: &str, seed: u32) -> String {
    let random = |k: u32| noise(100 * seed + k);
    let root = |i: u32, k: u32| format!("({} - 0.5)*({} > 0.5)", random(10 + 3 * i + k), random(20 + k));
    let entry =
        |i, j| (0..3).map(|k| format!("{}*{}", root(i, k), root(j, k))).collect::<Vec<_>>().join(" + ");
    let mut fields = vec![("n", format!("({} > 0.2) * 10^(-12 * {}^3)", random(0), random(1)))];
    fields.extend([("u", 2), ("v", 3), ("w", 4)].map(|(name, k)| (name, format!("2*{} - 1", random(k)))));
    match model {
        "Monokinetic" => {}
        _ if model != "AnisotropicGaussian" => fields.push(("e", entry(0, 0))),
        _ => fields.extend(
            [("sxx", 0, 0), ("syy", 1, 1), ("szz", 2, 2), ("sxy", 0, 1), ("sxz", 0, 2), ("syz", 1, 2)]
                .map(|(name, i, j)| (name, entry(i, j))),
        ),
    }
    fields.iter().map(|(name, formula)| format!("{name}: \"{formula}\", ")).collect()
}

/// `cfl` is MUSCL's. Other schemes take as much of theirs, or less.
fn random_case(boundary: &str, seeds: &[u32], cfl: f64, backend: Backend) -> Case {
    let mut populations = String::new();
    let pairs = pairs_on(backend, |&(model, _)| if model == CLOSURES[2] { Quick } else { Thorough });
    for (number, (model, scheme)) in pairs.into_iter().enumerate() {
        let (kind, cfl) = match scheme {
            HANCOCK => ("sharp", 2.0 * cfl),
            _ if scheme == GALERKIN[0] => ("sharp", cfl.min(0.3)),
            _ if scheme == GALERKIN[1] => ("sharp", cfl.min(0.15)),
            _ => ("plain", cfl),
        };
        for &seed in seeds {
            let (state, name) = (random_state(model, seed), model.split('(').next().unwrap());
            populations += &format!(
                r#""{name}-{kind}-{number}-{seed}": (model: {model}, scheme: {scheme}, cfl: {cfl}, initial: Formula({state})),"#
            );
        }
    }
    parse(&format!(
        "(domain: (cells: [12, 10, 9], size: [12, 10, 9], boundary: [{boundary}]), time: (end: 3), particles: {{{populations}}})"
    ))
}

/// Each population's statistics at the start and at the end, and the finished simulation.
fn before_and_after<'a>(case: &'a Case, options: &Options) -> (Vec<(&'a str, [Statistics; 2])>, Simulation) {
    let mut simulation = start(case, options);
    let before: Vec<_> = case.populations().map(|name| simulation.statistics(name).unwrap()).collect();
    simulation.advance_to(case.end()).unwrap();
    let pair = |(name, before)| (name, [before, simulation.statistics(name).unwrap()]);
    (case.populations().zip(before).map(pair).collect(), simulation)
}

fn assert_finite_and_not_negative(simulation: &mut Simulation, name: &str) {
    assert!(simulation.statistics(name).unwrap().n_min >= 0.0, "{name} at {}", simulation.time());
    for (field, values) in fields(simulation, name) {
        assert!(largest(values).is_finite(), "{field} of {name}");
    }
}

#[test]
fn random_states_stay_realizable_and_conserve() {
    // With MUSCL, Σ is proved to stay semidefinite only while waves cross a sixth of a cell. Beyond, it is repaired.
    let rows = [(0.1, vec![1]), (0.45, variants([(Quick, 1), (Full, 2)]))];
    for (options, (cfl, seeds)) in all_four_from(Full, Never)
        .into_iter()
        .flat_map(|options| rows.clone().map(|row| (options.clone(), row)))
    {
        let case = random_case("Periodic, Periodic, Periodic", &seeds, cfl, options.backend);
        let rounding = if options.precision == Precision::F32 { 2e-6 } else { 1e-13 };
        let mut simulation = start(&case, &options);
        let before: Vec<_> = case.populations().map(|name| simulation.statistics(name).unwrap()).collect();
        for time in [0.1, 0.2, 0.4, 0.8, 1.5, 3.0] {
            simulation.advance_to(time).unwrap();
            case.populations().for_each(|name| assert_finite_and_not_negative(&mut simulation, name));
        }
        for (name, before) in case.populations().zip(before) {
            let (after, what) = (simulation.statistics(name).unwrap(), (name, cfl, &options));
            assert_near(after.mass / before.mass, 1.0, rounding, what);
            assert_near(distance(&after.momentum, &before.momentum), 0.0, rounding * before.mass, what);
            let gain = after.total_energy / before.total_energy - 1.0;
            println!("{what:?}: {} repairs, energy gain {gain:.1e}", after.clamps);
            if !name.contains("Gaussian") {
                // At second order a hybrid cell may also be raised to e = 0.
                assert!(
                    gain < if name.starts_with("Hybrid") { 1e-3 } else { 0.0 },
                    "colliding streams lose energy: {what:?}"
                );
                continue;
            }
            // Output repairs Σ, so an indefinite one shows only as counted repairs and as energy from nowhere.
            // In f32, rounding alone can move the entries of a nearly singular Σ enough to be counted.
            let is_proved = cfl < 1.0 / 6.0 || name.contains("sharp");
            let stages = 6 * 1080 * simulation.steps(name).unwrap();
            let allowed = if is_proved && options.precision == Precision::F64 { 0 } else { stages / 1000 };
            assert!(after.clamps <= allowed, "{} repairs: {what:?}", after.clamps);
            assert_near(gain, 0.0, if is_proved || after.clamps == 0 { 10.0 * rounding } else { 1e-3 }, what);
        }
    }
}

#[test]
fn walls_keep_mass_and_energy() {
    for options in gpu_from(Full, both()) {
        let case = random_case("Wall, Wall, Wall", &[3], 0.45, options.backend);
        for (name, [before, after]) in before_and_after(&case, &options).0 {
            assert_near(after.mass / before.mass, 1.0, 2e-6, (name, &options));
            if name.contains("Gaussian") {
                assert_near(after.total_energy / before.total_energy, 1.0, 1e-3, (name, &options));
            }
        }
    }
}

#[test]
fn random_triangles_stay_realizable_and_conserve() {
    for (boundary, options) in ["Periodic", "Wall"]
        .into_iter()
        .flat_map(|kind| gpu_from(Full, both()).into_iter().map(move |options| (kind, options)))
    {
        let population = |(model, scheme): (&str, &str)| {
            let state = random_state(model, 1).replace("floor(z)", "0").replace(r#"w: ""#, r#"SKIP""#);
            let fields: Vec<_> =
                state.split_inclusive(r#"", "#).filter(|field| !field.starts_with("SKIP")).collect();
            format!(
                r#""{model}": (model: {model}, scheme: {scheme}, initial: Formula({})),"#,
                fields.concat()
            )
        };
        let case = parse(&format!(
            "(domain: (cells: [21, 10], size: [14, 10], boundary: [{boundary}, {boundary}]), time: (end: 3), particles: {{{}}})",
            TRIANGLE_PAIRS.map(population).concat()
        ));
        let (statistics, mut simulation) = before_and_after(&case, &options);
        for (name, [before, after]) in statistics {
            assert_finite_and_not_negative(&mut simulation, name);
            let what = (name, boundary, &options);
            assert_near(after.mass / before.mass, 1.0, 2e-6, what);
            if boundary == "Periodic" {
                assert_near(distance(&after.momentum, &before.momentum), 0.0, 2e-6 * before.mass, what);
            }
            if name != "Monokinetic" {
                assert_near(after.total_energy / before.total_energy, 1.0, 2e-5, what);
                assert_eq!(after.clamps, 0, "{what:?}");
            }
        }
    }
}

#[test]
fn an_empty_domain_and_a_single_filled_cell_are_ordinary() {
    for (density, mass) in [("0", 0.0), ("(floor(x) == 3)*(floor(y) == 4)", 1.0)] {
        let others = [
            "Hybrid()",
            "IsotropicGaussian, scheme: Muscl(limiter: MonotonizedCentral)",
            "AnisotropicGaussian, scheme: Muscl(limiter: MonotonizedCentral)",
            "Monokinetic, scheme: Bouchut()",
            "Monokinetic, scheme: Muscl(limiter: Minmod)",
            "Lagrangian(count: 100)",
        ];
        let keys = format!(r#"drag: Tau(0.5), initial: Formula(n: "{density}", u: "1")"#);
        let population = |(index, model)| format!(r#""p{index}": (model: {model}, {keys}),"#);
        let plain: String = others.into_iter().enumerate().map(population).collect();
        let case = parse(&format!(
            r#"(domain: (cells: [8, 8], size: [8, 8]), carrier: Formula(u: "sin(pi*y/4)", v: "1"), time: (end: 5),
            particles: {{{}}})"#,
            plain + &sharp_populations(&keys)
        ));
        for options in gpu_from(Full, both()) {
            let mut simulation = finish(&case, &options);
            for name in case.populations() {
                assert_finite_and_not_negative(&mut simulation, name);
                let statistics = simulation.statistics(name).unwrap();
                assert_near(statistics.mass, mass, 1e-6 * mass, (name, &options));
                assert!(statistics.segregation.is_finite() && statistics.total_energy.is_finite());
                // The gas alone asks for 5/cfl steps, and triangles have a `cfl` of 0.08.
                let most = if name.starts_with('s') { 200 } else { 100 };
                assert!(simulation.steps(name).unwrap() < most, "{name}: {:?}", simulation.steps(name));
            }
        }
    }
}

#[test]
fn a_near_vacuum_needs_no_repair() {
    for (scheme, options) in SCHEMES.into_iter().chain([HANCOCK]).chain(GALERKIN).flat_map(|scheme| {
        let tier = if scheme == HANCOCK { Quick } else { Full };
        all_four_from(tier, Thorough).into_iter().map(move |options| (scheme, options))
    }) {
        let steps: u32 = if scheme.starts_with("Galerkin") { 1500 } else { 500 };
        let case = load("verification/riemann-4", &[&format!("particles.ag.scheme={scheme}")]);
        let mut simulation = start(&case, &options);
        // Intervals of one step, so that every state is seen.
        for step in 1..=steps {
            simulation.advance_to(f64::from(step) * case.end() / f64::from(steps)).unwrap();
            let statistics = simulation.statistics("ag").unwrap();
            assert!(
                statistics.n_min >= 0.0 && statistics.clamps == 0,
                "{scheme} {options:?}: {statistics:?}"
            );
        }
        assert_eq!(simulation.steps("ag").unwrap(), u64::from(steps), "{scheme} {options:?}");
        assert_eq!(finish(&case, &options).statistics("ag").unwrap().clamps, 0, "{scheme} {options:?}");
    }
}

#[test]
fn emptied_vortices_neither_shrink_the_step_nor_gain_mass() {
    let muscl = CLOSURES.map(|model| (model, SCHEMES[2]));
    let tier_of = |pair: &Pair| {
        if pair.1.starts_with("Galerkin") && *pair != (CLOSURES[0], GALERKIN[0]) { Full } else { Quick }
    };
    for (model, scheme) in variants_by(muscl.into_iter().chain(sharp_pairs()).chain(TRIANGLE_PAIRS), tier_of)
    {
        let particles = format!(r#"particles={{"p": (model: {model}, scheme: {scheme}, drag: Tau(1))}}"#);
        let case = load("taylor-green", &["domain.cells=[32, 32]", "time.end=50", &particles]);
        let cfls =
            [(HANCOCK, 0.9), (GALERKIN[0], 0.3), (GALERKIN[1], 0.15), (TRIANGLES, 0.08), (SCHEMES[2], 0.45)];
        let cfl = cfls.into_iter().find(|entry| entry.0 == scheme).unwrap().1;
        // A software adapter would take minutes over Galerkin's many steps.
        for options in gpu_from(if scheme.starts_with("Galerkin") { Never } else { Full }, both()) {
            let (mut simulation, what) = (finish(&case, &options), (model, scheme, &options));
            assert_finite_and_not_negative(&mut simulation, "p");
            assert_near(simulation.statistics("p").unwrap().mass, 1.0, 2e-5, what);
            let over_gas = simulation.steps("p").unwrap() as f64 / (50.0 * 32.0 / cfl);
            println!("{what:?}: {over_gas:.2} of the steps that the gas asks for");
            assert!(over_gas < 2.0, "{what:?}: {over_gas}");
        }
    }
}

#[test]
fn a_fixed_step_is_counted_exactly() {
    let case = parse(
        r#"(domain: (cells: [4], size: [4]), time: (end: 21600, step: 0.3),
        particles: {"p": (model: Monokinetic, initial: Formula(u: "1"))})"#,
    );
    for options in gpu_from(Full, both()) {
        let simulation = finish(&case, &options);
        assert_eq!((simulation.steps("p").unwrap(), simulation.time()), (72_000, 21_600.0));
    }
    let (end, steps) = last_variant([(Quick, (2160, 7200)), (Full, (21_600, 72_000))]);
    let case = parse(&format!(
        "(domain: (cells: [2, 2], size: [9, 9]), time: (end: {end}, step: 0.3), particles: {{{}}})",
        sharp_populations(r#"initial: Formula(u: "1")"#)
    ));
    let mut simulation = finish(&case, &both()[0]);
    for name in case.populations() {
        assert_eq!(simulation.steps(name).unwrap(), steps, "{name}");
        assert_near(simulation.statistics(name).unwrap().mass, 81.0, 81e-6, name);
    }
}

#[test]
fn the_mean_of_more_than_2_to_the_24_cells_is_exact() {
    let case = parse(
        r#"(domain: (cells: [260, 260, 260], size: [1, 1, 1]), time: (end: 0), output: (filter: [1, 1, 1]),
        particles: {"p": (model: Monokinetic)})"#,
    );
    for options in both() {
        let statistics = start(&case, &options).statistics("p").unwrap();
        assert_near(statistics.mass, 1.0, 1e-12, &options);
        assert_near(statistics.segregation, 1.0, 1e-12, &options);
    }
    // Galerkin's weights are not sums of powers of two. Degree 2 has more than 2²⁴ nodes here.
    for (scheme, cells) in
        variants([(Quick, (GALERKIN[0], 300)), (Full, (GALERKIN[1], 1400)), (Full, (TRIANGLES, 300))])
    {
        let case = parse(&format!(
            r#"(domain: (cells: [{cells}, {cells}], size: [1, 1]), time: (end: 0), particles: {{"p": (model: Monokinetic, scheme: {scheme})}})"#
        ));
        for options in both() {
            assert_near(start(&case, &options).statistics("p").unwrap().mass, 1.0, 1e-12, (scheme, &options));
        }
    }
}

#[test]
fn statistics_follow_their_definitions_on_boxes_that_split_cells() {
    // Three cells in two boxes: n = (1, 2, 4) and u = (3, 0, −1) give n = (4/3, 10/3) and nu = (2, −8/3).
    let case = parse(
        r#"(domain: (cells: [3], size: [3]), time: (end: 0), output: (filter: [2]), particles: {
        "p": (model: AnisotropicGaussian, initial: Formula(n: "2^floor(x)", u: "3*(x < 1) - (x > 2)", sxx: "0.5"))})"#,
    );
    let (total, resolved) = (0.5 * (9.0 + 4.0 + 3.5) / 7.0, 0.5 * 1.5 * (3.0 + 32.0 / 15.0) / 7.0);
    for options in both() {
        let s = start(&case, &options).statistics("p").unwrap();
        let found =
            [s.mass, s.n_min, s.n_max, s.momentum[0], s.segregation, s.total_energy, s.internal_energy];
        let exact = [7.0, 1.0, 4.0, -1.0, 58.0 / 49.0, total, total - resolved];
        assert!(distance(&found, &exact) < 1e-6, "{found:?} against {exact:?}");
    }
}

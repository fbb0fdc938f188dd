//! The GPU against the CPU, and each against itself with other threads and slabs.

use motes::{Backend, Case, Options, Precision};

use crate::support::*;

/// Odd, unequal grids with every boundary on every axis, and with axes of one cell.
const DOMAINS: [(&[usize], &str); 7] = [
    (&[13, 7, 5], "Periodic, Wall, Outflow"),
    (&[5, 43, 3], "Outflow, Periodic, Wall"),
    (&[3, 2, 41], "Wall, Outflow, Periodic"),
    (&[9, 1, 11], "Periodic, Wall, Wall"),
    (&[331, 5], "Wall, Outflow"),
    (&[1, 17], "Wall, Periodic"),
    (&[333], "Outflow"),
];

/// Rough data with a vacuum and a singular covariance, in an unsteady gas with gravity.
fn rough_case((cells, boundary): (&[usize], &str), populations: &[(&str, &str)]) -> Case {
    let dims = cells.len();
    let phase = ["7*x", "5*y", "9*z"][..dims].join(" + ");
    let list = |entries: &[&str]| entries.join(", ").replace('@', &phase);
    let velocity = list(&[r#"u: "sin(@)""#, r#"v: "0.5*cos(2*(@))""#, r#"w: "0.3 - (sin(@) > 0)""#][..dims]);
    let gas = list(&[r#"u: "cos(@ + t)""#, r#"v: "sin(@) - t""#, r#"w: "0.5*x""#][..dims]);
    let rank_one =
        [r#"sxx: "0.09*(cos(@) > 0)""#, r#"syy: "0.04", sxy: "-0.06*(cos(@) > 0)""#, r#"szz: "0.01""#];
    let population = |(index, (model, scheme)): (usize, &(&str, &str))| {
        let warmth = match *model {
            "Monokinetic" => String::new(),
            _ if model.starts_with("Iso") || model.starts_with("Hybrid") => {
                list(&[r#"e: "0.1*(cos(@) > 0)""#])
            }
            _ => list(&rank_one[..dims]),
        };
        // The subgrid model takes no vacuum, and the others a pulsed jet on each side that they have.
        let jet = |side: &str| {
            format!(r#"(side: {side}, where: "sin(@) > 0", state: Formula(n: "1 + t", {velocity})),"#)
        };
        let sides = boundary
            .split(", ")
            .zip(cells)
            .zip(["X", "Y", "Z"])
            .filter(|((kind, cells), _)| *kind != "Periodic" && **cells > 1);
        let jets: String =
            sides.map(|(_, axis)| jet(&format!("{axis}Low")) + &jet(&format!("{axis}High"))).collect();
        let (more, least) = match *scheme {
            "" => ("filter_width: 0.4,".into(), 0.0),
            _ if scheme.contains("order: 2)") && scheme.starts_with("Lagrange") => {
                ("filter_width: 0.5, subgrid: (stress: Filter, time_scale: 0.4),".into(), 0.6)
            }
            _ if scheme.starts_with("Lagrange") => {
                let shear = if dims > 1 { r#"syy: 0.02, sxy: "0.01*sin(@)""# } else { "" };
                (
                    list(&[&format!(
                        r#"subgrid: (stress: Tensor(sxx: "0.05 + 0.03*cos(@)", {shear}), time_scale: "1 + x"),"#
                    )]),
                    0.6,
                )
            }
            _ => (list(&[&format!("inflow: [{jets}],")]), 0.0),
        };
        let scheme = if scheme.is_empty() { String::new() } else { format!("scheme: {scheme},") };
        format!(
            r#""p{index}": (model: {model}, {scheme} {more} drag: Tau(0.3),
                initial: Formula(n: "max({least}, 0.7 + sin(3*({phase})))", {velocity}, {warmth})),"#
        )
    };
    let courant = if populations.iter().any(|pair| pair.1.starts_with("Galerkin")) { 0.02 } else { 0.06 };
    let step = courant / *cells.iter().max().unwrap() as f64;
    parse(&format!(
        "(domain: (cells: {cells:?}, size: {:?}, boundary: [{boundary}]), gravity: {:?}, time: (end: {}, step: {step}),
        carrier: Formula({gas}, cells: {:?}), output: (filter: {:?}), particles: {{{}}})",
        &[1.0, 1.3, 0.9][..dims],
        &[0.2, -0.5, 0.3][..dims],
        5.0 * step,
        &[6, 5, 4][..dims],
        &[3, 2, 4][..dims],
        populations.iter().enumerate().map(population).collect::<String>(),
    ))
}

/// The other pairs, and Galerkin's, which need a shorter step.
fn by_step<'a>(pairs: &[(&'a str, &'a str)]) -> impl Iterator<Item = Vec<(&'a str, &'a str)>> {
    assert!(!pairs.is_empty());
    let (galerkin, others): (Vec<_>, Vec<_>) = pairs.iter().partition(|pair| pair.1.starts_with("Galerkin"));
    [others, galerkin].into_iter().filter(|pairs| !pairs.is_empty())
}

/// The conserved moments that the fields stand for: velocities mean nothing where the density is tiny.
fn weighted_fields(simulation: &mut motes::Simulation, name: &str) -> Vec<(&'static str, Vec<f64>)> {
    let mut fields = fields(simulation, name);
    let n = fields[0].1.clone();
    fields[1..].iter_mut().for_each(|(_, field)| zip_equal(field, &n).for_each(|(value, n)| *value *= n));
    fields
}

fn assert_twins(case: &Case, precision: Precision, tolerance: f64, what: impl std::fmt::Debug) {
    let [mut cpu, mut gpu] = BACKENDS.map(|backend| finish(case, &options(backend, precision)));
    for name in case.populations() {
        for ((field, cpu), (_, gpu)) in
            zip_equal(&weighted_fields(&mut cpu, name), weighted_fields(&mut gpu, name))
        {
            assert_near(distance(cpu, &gpu), 0.0, tolerance, (field, name, precision, &what));
        }
        let [a, b] = [&mut cpu, &mut gpu].map(|simulation| {
            let s = simulation.statistics(name).unwrap();
            [&[s.mass, s.n_min, s.n_max, s.segregation, s.total_energy, s.internal_energy][..], &s.momentum]
                .concat()
        });
        assert_near(distance(&a, &b), 0.0, tolerance, ("statistics", name, precision, &what));
    }
}

const HEATED: (&str, &str) =
    (r#"Hybrid(gamma: 1.4, target_energy: "(1 + t) * (x > 0.5)")"#, "Suliciu(order: 2)");

#[test]
fn every_closure_and_scheme_agrees_in_1d_and_3d() {
    // The quick suite keeps the ten moments. The test in 2D has the other closures.
    let tier_of = |pair: &Pair| match (COVERING_PAIRS.contains(pair), pair.0 == CLOSURES[2]) {
        (true, true) => Quick,
        (true, false) => Full,
        (false, _) => Thorough,
    };
    let in_3d = variants_by(COVERING_PAIRS.into_iter().chain([(CLOSURES[2], GALERKIN[1])]), tier_of);
    let in_1d = variants_by(every_pair(), tier_of);
    for (domain, pairs) in [(DOMAINS[0], in_3d), (DOMAINS[6], in_1d)] {
        for pairs in by_step(&pairs) {
            assert_twins(&rough_case(domain, &pairs), Precision::F32, 2e-4, domain);
        }
    }
}

#[test]
fn triangles_agree_at_every_boundary() {
    for domain in variants([
        (Quick, DOMAINS[4]),
        (Full, (&[13, 22], "Periodic, Wall")),
        (Full, (&[2, 17], "Outflow, Periodic")),
    ]) {
        let case = rough_case(domain, &TRIANGLE_PAIRS);
        assert_twins(&case, Precision::F64, 1e-9, domain);
    }
    if Full.is_reached() {
        assert_twins(&rough_case(DOMAINS[4], &TRIANGLE_PAIRS), Precision::F32, 2e-4, "f32");
    }
}

#[test]
fn every_closure_and_scheme_agrees_in_2d_and_f64() {
    let plain = every_pair_from(Full);
    let subgrid = last_variant([(Quick, &SUBGRID_PAIRS[..2]), (Full, &SUBGRID_PAIRS)]);
    for pairs in by_step(&[&plain[..], &[HEATED], subgrid].concat()) {
        assert_twins(&rough_case(DOMAINS[4], &pairs), Precision::F64, 1e-9, "2D");
    }
}

#[test]
fn the_subgrid_schemes_agree_in_1d_and_3d() {
    for (domain, pairs) in variants([
        (Quick, (DOMAINS[6], &SUBGRID_PAIRS[..])),
        (Full, (DOMAINS[0], &SUBGRID_PAIRS[..1])),
        (Thorough, (DOMAINS[0], &SUBGRID_PAIRS[1..])),
    ]) {
        assert_twins(&rough_case(domain, pairs), Precision::F32, 2e-4, domain);
    }
}

#[test]
fn every_boundary_agrees_on_every_axis() {
    let pairs = [
        (CLOSURES[2], SCHEMES[2]),
        SUBGRID_PAIRS[0],
        (CLOSURES[0], GALERKIN[1]),
        HEATED,
        (CLOSURES[0], HANCOCK),
        (CLOSURES[0], SCHEMES[0]),
    ];
    // The schemes share the boundaries' code, and other tests take each through the first domain.
    let some = [(1, &pairs[4..5]), (2, &pairs[5..6]), (3, &pairs[3..4]), (5, &pairs[..3])];
    let all = [0, 1, 2, 3, 5].map(|index| (index, &pairs[..]));
    for &(index, pairs) in last_variant([(Quick, &some[..]), (Thorough, &all)]) {
        let domain = DOMAINS[index];
        for pairs in by_step(pairs) {
            assert_twins(&rough_case(domain, &pairs), Precision::F64, 1e-9, domain);
        }
    }
}

#[test]
fn tracked_particles_agree() {
    for domain in variants_by(DOMAINS, |domain| if DOMAINS[..2].contains(domain) { Quick } else { Full }) {
        assert_twins(&rough_case(domain, &[("Lagrangian(count: 5001)", "")]), Precision::F64, 1e-7, domain);
    }
}

fn everything(case: &Case, options: &Options) -> String {
    let mut simulation = finish(case, options);
    let of = |name| format!("{:?} {:?}", fields(&mut simulation, name), simulation.statistics(name).unwrap());
    case.populations().map(of).collect()
}

#[test]
fn threads_and_slabs_change_no_bit() {
    let populations = [
        (CLOSURES[2], SCHEMES[2]),
        HEATED,
        OTHER_PAIRS[3],
        (CLOSURES[0], GALERKIN[1]),
        (CLOSURES[0], HANCOCK),
        SUBGRID_PAIRS[0],
        SUBGRID_PAIRS[2],
        ("Lagrangian(count: 9001)", ""),
    ];
    let turbulence = ["domain.cells=[18, 14, 22]", "carrier.cells=16", "carrier.spin_up=1", "time.end=20"];
    let turbulence = load(
        "hit",
        &[&turbulence[..], &["particles.ref.model.count=9001", "output.filter=[4, 4, 4]"]].concat(),
    );
    let rough = |index: usize| rough_case(DOMAINS[index], &populations);
    // Each case has its tier on the CPU before it, and its tier on the GPU after it.
    let cases = variants([
        (Quick, (rough(0), Full)),
        (Quick, (turbulence, Full)),
        (Quick, (rough(4), Full)),
        (Full, (rough(1), Never)),
        (Full, (rough(2), Never)),
        (Full, (rough(6), Never)),
    ]);
    for (index, (case, gpu_tier)) in cases.iter().enumerate() {
        for mut options in gpu_from(*gpu_tier, both()) {
            options.threads = Some(1);
            let plain = everything(case, &options);
            // Slabs thinner than their halos, and slabs of unequal thickness.
            let splits = match options.backend {
                Backend::Cpu => variants([(Quick, (2, 50)), (Quick, (5, 3)), (Full, (2, 1)), (Full, (3, 2))]),
                _ => vec![(2, 2), (3, 50)],
            };
            for (threads, slabs) in splits {
                (options.threads, options.slabs) = (Some(threads), Some(slabs));
                assert!(everything(case, &options) == plain, "case {index} with {options:?}");
            }
        }
    }
}

#[test]
fn adding_a_population_changes_no_other() {
    let small = ["domain.cells=[12, 12, 12]", "carrier.cells=16", "carrier.spin_up=1", "time.end=5"];
    let ag = r#""ag": (model: AnisotropicGaussian, drag: Stokes(3.0))"#;
    let [alone, joined] =
        ["", r#""fine": (model: Monokinetic, drag: Stokes(0.1), cells: [40, 40, 40], cfl: 0.2),"#].map(
            |other| {
                let case = load("hit", &[&small[..], &[&format!("particles={{{other} {ag}}}")]].concat());
                fields(&mut finish(&case, &both()[0]), "ag")
            },
        );
    assert!(alone == joined);
}

#[test]
fn the_users_units_do_not_matter() {
    let run = |length: f64, speed: f64, density: f64, options: &Options| {
        let (k, time) = (std::f64::consts::TAU / length, length / speed);
        let case = parse(&format!(
            r#"(domain: (cells: [24, 24], size: [{length:e}, {length:e}]), time: (end: {time:e}),
            carrier: Formula(u: "{speed:e}*sin({k:e}*x)*cos({k:e}*y)", v: "-{speed:e}*cos({k:e}*x)*sin({k:e}*y)"),
            particles: {{"p": (model: AnisotropicGaussian, drag: Tau({:e}), initial: Formula(n: "{density:e}"))}})"#,
            0.2 * time
        ));
        values(&mut finish(&case, options), "p", "n").iter().map(|n| n / density).collect::<Vec<_>>()
    };
    for options in both() {
        let plain = run(1.0, 1.0, 1.0, &options);
        for (length, speed, density) in [(1e-6, 3e-9, 1e25), (3e18, 1e7, 1e-30)] {
            assert_near(
                distance(&run(length, speed, density, &options), &plain),
                0.0,
                0.01,
                (length, &options),
            );
        }
    }
}

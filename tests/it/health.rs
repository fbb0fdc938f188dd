//! A run tells the truth about itself: its mass budget and deposits, its warnings, and a population that fails.

use motes::{Case, Options};

use crate::resume::*;
use crate::support::*;

/// The warnings of a case that is stepped to its end in one go.
fn warnings(case: &Case, options: &Options) -> Vec<String> {
    let mut simulation = finish(case, options);
    case.populations().for_each(|name| _ = simulation.statistics(name).unwrap());
    simulation.warnings().map(String::from).collect()
}

/// Asserts that there is one warning for each entry of `expected`, with all its words.
#[track_caller]
fn assert_warns(found: &[String], expected: &[&[&str]]) {
    let fits = |(warning, words): (&String, &&[&str])| words.iter().all(|word| warning.contains(word));
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(fits), "{found:#?}");
}

/// The warnings of the run in `out`, on which its `outcome`, its summary and its report must agree.
#[track_caller]
fn agreed_warnings(desk: &Desk, outcome: &Outcome) -> Vec<String> {
    let listed: Vec<String> = serde_json::from_value(desk.summary()["warnings"].clone()).unwrap();
    let printed = Vec::from_iter(outcome.stderr.lines().filter_map(|line| line.strip_prefix("warning: ")));
    assert_eq!(printed, listed);
    let page = desk.read("out/report.html").replace("&quot;", "\"");
    let health = page.split("<section id=\"health\">").nth(1).unwrap().split("</section>").next().unwrap();
    let shown = health.split("<p class=\"warning\">").skip(1).map(|rest| rest.split("</p>").next().unwrap());
    assert_eq!(Vec::from_iter(shown), listed);
    assert_eq!(health.contains("There are no warnings"), listed.is_empty());
    listed
}

#[track_caller]
fn run_warnings(desk: &Desk, more: &[&str]) -> Vec<String> {
    agreed_warnings(desk, &desk.run("cpu", &[&["--overwrite"], more].concat()).expect(0, &[]))
}

/// Holds each row of a table to mass = `start` + in − out.
#[track_caller]
fn assert_budget(desk: &Desk, file: &str, start: f64, tolerance: f64) {
    let [mass, entered, left] = ["mass", "mass_in", "mass_out"].map(|name| desk.column(file, name));
    (0..mass.len())
        .for_each(|row| assert_near(mass[row] - entered[row] + left[row], start, tolerance, (file, row)));
}

/// A cloud that settles out of a column at 0.2.
const SETTLING: &str = r#"(domain: (cells: [16], size: [1], boundary: [Outflow]), carrier: Formula(u: "0"), gravity: [-10],
    particles: {"p": (model: [Monokinetic, Lagrangian(count: 200)], drag: Tau(0.02))},
    time: (end: 8), output: (stats: (every: 1), slices: []))"#;

#[test]
fn an_outflow_that_refills_the_box_is_named_and_so_is_the_error_in_mass() {
    let desk = Desk::with_case(SETTLING);
    assert_warns(&run_warnings(&desk, &[]), &[&["\"p-mk\"", "`Outflow` at high x", "`Open`"]]);
    // Mass 1 against mass 0: nothing else can be compared.
    assert!(
        desk.read("out/plots/errors.csv").ends_with(",,,,,,,100\n"),
        "{}",
        desk.read("out/plots/errors.csv")
    );
    // The fall from rest is τg(t − τ).
    assert_near(desk.column("out/p-mk/stats.csv", "mass_in")[8], 0.2 * 7.98, 0.05, "what has entered");
    for name in ["p-mk", "p-tracked"] {
        assert_budget(&desk, &format!("out/{name}/stats.csv"), 1.0, 1e-5);
    }
    assert_warns(&run_warnings(&desk, &["--set", "domain.boundary=[Open]"]), &[]);
}

#[test]
fn deposits_are_written_with_the_fields_and_hold_what_has_left() {
    // The cloud falls at 0.2 from the start, so the floor gains 0.2·t·n(x).
    let desk = Desk::with_case(
        r#"(domain: (cells: [4, 16], size: [2, 1], origin: [0, 3], boundary: [Periodic, Ends(Sticky, Open)]),
        carrier: Formula(u: "0", v: "0"), gravity: [0, -10], time: (end: 2),
        particles: {"p": (model: [Monokinetic, Lagrangian(count: 2e4)], drag: Tau(0.02), initial: Formula(n: "1 + x", v: "-0.2"))},
        output: (stats: (every: 1), fields: (every: 1, formats: [Vti]), checkpoint: (every: 1), slices: []))"#,
    );
    desk.motes(&["check", "case.ron", "--backend", "cpu"]).expect(0, &["deposit_y_low_"]);
    let whole = unbroken(&desk, "cpu", &[]);
    desk.run("cpu", &["--set", "time.end=1"]).expect(0, &[]);
    desk.run("cpu", &["--resume"]).expect(0, &[]);
    assert_results(&desk, &whole);
    assert!(!whole.keys().any(|file| file.contains("deposit_y_high")));
    for (name, tolerance) in [("p-mk", 1e-3), ("p-tracked", 0.1)] {
        let file = format!("out/{name}/deposit_y_low_0002.npz");
        let [time, x, y, n] = ["time", "x", "y", "n"].map(|array| desk.array(&file, array));
        assert_eq!((time, &x, y), (vec![2.0], &vec![0.25, 0.75, 1.25, 1.75], vec![3.0]));
        (0..4).for_each(|i| assert_near(n[i], 0.4 * (1.0 + x[i]), tolerance * n[i], (name, i)));
        let left = desk.column(&format!("out/{name}/stats.csv"), "mass_out")[2];
        assert_near(0.5 * n.iter().sum::<f64>(), left, 1e-5, name);
    }
    assert!(desk.read("out/plots/deposits.csv").contains("p-mk,low y,1.6"));
    assert!(whole.contains_key("plots/deposit-at-low-y-along-x.svg"));

    desk.run("cpu", &["--overwrite", "--set", "output.fields.cells=[2, 2]"]).expect(0, &[]);
    let coarse = desk.array("out/p-mk/deposit_y_low_0002.npz", "n");
    assert!(coarse.len() == 2 && distance(&coarse, &[0.6, 1.0]) < 1e-3, "{coarse:?}");

    let line = Desk::with_case(SETTLING);
    line.run("cpu", &["--set", "domain.boundary=[Sticky]"]).expect(0, &[]);
    assert_eq!(line.array("out/p-tracked/deposit_x_low_0000.npz", "n"), [1.0]);
    assert_eq!(line.array("out/p-tracked/deposit_x_high_0000.npz", "n"), [0.0]);
}

#[test]
fn the_kinetic_model_counts_what_passes_its_slots() {
    // The velocity cells of width 1.25 at 1.875 hold f = 1. Two of them enter by each slot, which is 0.5 wide.
    let case = parse(
        r#"(domain: (cells: [5, 6], size: [1, 1], boundary: [Wall, Wall]), carrier: NavierStokes(viscosity: 0.1, loading: 0.1),
        particles: {"f": (model: Kinetic(velocity_cells: 8, velocity_max: 5), drag: Tau(0.1), initial: Formula(n: "3"),
            inflow: [(side: XLow, where: "y > 0.5", state: Distribution("(u > 1.25)*(u < 2.5)*(abs(v) < 1.25)")),
                (side: YHigh, where: "x < 0.5", state: Distribution("(v < -1.25)*(v > -2.5)*(abs(u) < 1.25)"))])},
        time: (end: 0.1))"#,
    );
    for options in all_four_from(Quick, Thorough) {
        let mut simulation = start(&case, &options);
        // Unequal steps carry unequal parts of the last one.
        for time in [0.001, 0.03, 0.1] {
            simulation.advance_to(time).unwrap();
            let found = simulation.statistics("f").unwrap();
            assert_near(found.mass_in, 2.0 * 0.5 * 2.0 * 1.875 * 1.25 * 1.25 * time, 1e-4 * time, &options);
            assert_near(found.mass - found.mass_in + found.mass_out, 3.0, 3e-6, &options);
            // A Maxwellian at rest sends n/√2π through an opening.
            assert!((0.9..2.0).contains(&(found.mass_out / time)), "{found:?}");
        }
        assert_eq!(simulation.warnings().count(), 0);
    }
}

#[test]
fn a_table_of_the_release_gains_the_new_columns() {
    for (name, population, is_closed) in [("kinetic", "f", false), ("turbulence", "ag", true)] {
        let desk = desk_for(name);
        let file = format!("out/{population}/stats.csv");
        desk.run("cpu", &[]).expect(0, &[]);
        let masses = desk.column(&file, "mass");
        let without_new = |line: &str| format!("{}\n", line.rsplitn(3, ',').last().unwrap());
        std::fs::write(desk.path(&file), String::from_iter(desk.read(&file).lines().map(without_new)))
            .unwrap();
        std::fs::copy(fixture(&format!("{name}-1.motes")), desk.path("out/checkpoint_0000.motes")).unwrap();
        std::fs::write(
            desk.path("out/.motes-files"),
            desk.read("out/.motes-files") + "checkpoint_0000.motes\n",
        )
        .unwrap();
        unbroken(&desk, "cpu", &[]);
        desk.motes(&["report", "out", "whole", "--out", "both"]).expect(0, &[]);
        let page = desk.read("both/report.html");
        assert!(page.contains("out: an earlier version") && !page.contains("whole: an earlier version"));

        let said = desk.run("cpu", &["--resume"]).expect(0, &["Resuming"]).stderr;
        assert!(!said.contains("drifted"), "{said}");
        let [table, whole] = [file.clone(), file.replace("out", "whole")].map(|file| desk.read(&file));
        assert_eq!(table.lines().next(), whole.lines().next());
        let widths = |table: &str| Vec::from_iter(table.lines().map(|line| line.split(',').count()));
        assert_eq!(widths(&table), widths(&whole));
        assert_budget(&desk, &file, masses[0], 1e-5 * masses[0]);
        assert_eq!(table.lines().skip(1).all(|line| line.ends_with(",0,0")), is_closed, "{table}");
    }
}

/// A cold slab that reaches the wall from t = 0.2 on.
const SLAB: &str = r#"(domain: (cells: [32], size: [1], boundary: [Wall]), time: (end: 0.8),
    particles: {"p": (model: [AnisotropicGaussian, Monokinetic, Lagrangian(count: 200)],
        initial: Formula(n: "abs(x - 0.7) < 0.1", u: "1"))},
    output: (stats: (every: 0.1), checkpoint: (), slices: []))"#;

#[test]
fn every_warning_is_given_once_and_alike_everywhere_across_resumes() {
    let desk = Desk::with_case(SLAB);
    assert_warns(&run_warnings(&desk, &["--set", "time.end=0.1"]), &[]);
    let shut = r#"particles.q=(model: Monokinetic, inflow: [(side: XLow, where: "x > 5", state: Formula(n: "1", u: "1"))])"#;
    let whole = run_warnings(&desk, &["--set", shut]);
    assert_warns(&whole, &[&["holds nowhere"], &["\"p-mk\"", "`Wall` at high x", "stick", "`Sticky`"]]);
    run_warnings(&desk, &["--set", shut, "--set", "time.end=0.5"]);
    for _ in 0..2 {
        let resumed = desk.run("cpu", &["--resume", "--set", shut]).expect(0, &["Resuming"]);
        assert_eq!(agreed_warnings(&desk, &resumed), whole);
    }
    let case = Case::parse(SLAB, &[]).unwrap();
    let mut simulation = start(&case, &both()[0]);
    for tenths in 1..=8 {
        simulation.advance_to(f64::from(tenths) / 10.0).unwrap();
        simulation.statistics("p-mk").unwrap();
    }
    assert_eq!(Vec::from_iter(simulation.warnings()), whole[1..]);

    // Light particles come to rest on the wall in every model.
    let light = Case::parse(SETTLING, &["domain.boundary=[Wall]"]).unwrap();
    assert_warns(&warnings(&light, &both()[0]), &[]);
}

#[test]
fn only_what_has_hit_a_wall_and_cannot_bounce_is_said_to_stick() {
    let of = |population: &str, gravity: f64, end: f64| {
        let case = parse(&format!(
            r#"(domain: (cells: [32], size: [1], boundary: [Wall]), gravity: [{gravity}], time: (end: {end}),
            particles: {{"p": ({population})}})"#
        ));
        let mut simulation = start(&case, &both()[0]);
        for time in [0.0, end] {
            simulation.advance_to(time).unwrap();
            simulation.statistics("p").unwrap();
        }
        Vec::from_iter(simulation.warnings().map(String::from))
    };
    // A puff lies in the first cell as it enters. Gravity brings it back at t = 1, when its slot has shut.
    let puff = r#"model: Monokinetic, initial: Formula(n: "0"),
        inflow: [(side: XLow, where: "t < 0.1", state: Formula(u: "1"))]"#;
    assert_warns(&of(puff, -2.0, 0.02), &[]);
    assert_warns(&of(puff, -2.0, 1.5), &[&["`Wall` at low x", "Monokinetic particles stick"]]);

    let slab = |heat: f64| format!(r#"model: Hybrid(), initial: Formula(n: "x > 0.8", u: "1", e: "{heat}")"#);
    assert_warns(&of(&slab(0.0), 0.0, 0.4), &[&["`Wall` at high x", "cold particles stick"]]);
    // A hot slab is as dense on the wall while its shock forms, and then bounces.
    assert_warns(&of(&slab(0.01), 0.0, 0.05), &[]);
}

#[test]
fn steps_that_outputs_cut_to_under_half_are_warned_of() {
    // Both step 0.05.
    let desk = Desk::with_case(
        r#"(domain: (cells: [10], size: [1]), time: (end: 1, cfl: 0.5), output: (slices: []),
        particles: {"p": (model: [Monokinetic, Lagrangian(count: 100)], initial: Formula(n: "2 + sin(2*pi*x)", u: "1"))})"#,
    );
    assert_warns(&run_warnings(&desk, &["--set", "output.stats.every=0.03"]), &[]);
    let cut = run_warnings(&desk, &["--set", "output.stats.every=0.02"]);
    assert_warns(&cut, &[&["\"p-mk\"", "to 40 %", "0.05 or more apart"]]);
}

#[test]
fn a_fast_cold_stream_is_sent_to_f64_where_rounding_matters() {
    let [single, double] = [both()[0].clone(), double()[0].clone()];
    let stripe = |model: &str, v: f64| {
        parse(&format!(
            r#"(domain: (cells: [4, 32], size: [1, 0.01]), carrier: Formula(u: "10", v: "{v}"), time: (end: 0.1),
            particles: {{"p": (model: {model}, drag: Tau(0.03),
                initial: Formula(n: "abs(y - 0.005) < 0.000625", u: "10", v: "{v}"))}})"#
        ))
    };
    let wave = |model: &str, speed: f64| {
        parse(&format!(
            r#"(domain: (cells: [64], size: [1]), carrier: Formula(u: "{speed} + 0.1*sin(2*pi*(x - {speed}*t))"), time: (end: 0.2),
            particles: {{"p": (model: {model}, drag: Tau(0.1), initial: Formula(u: "{speed}"))}})"#
        ))
    };
    for case in
        [stripe("IsotropicGaussian", 0.0), stripe("AnisotropicGaussian", 8.0), wave("Monokinetic", 500.0)]
    {
        assert_warns(&warnings(&case, &single), &[&["too fast and cold", "--precision f64"]]);
    }
    assert_warns(&warnings(&stripe("IsotropicGaussian", 0.0), &double), &[]);
    for case in [
        stripe("AnisotropicGaussian", 0.0),
        stripe("Monokinetic", 0.0),
        wave("Monokinetic", 10.0),
        wave("Lagrangian(count: 64)", 500.0),
    ] {
        assert_warns(&warnings(&case, &single), &[]);
    }
}

#[test]
fn a_carrier_that_its_grid_does_not_resolve_is_warned_of() {
    let of = |cells: &str, carrier: &str, end: f64| {
        let size = cells.replace("16", "6.2832");
        let text = format!(
            r#"(domain: (cells: {cells}, size: {size}), carrier: {carrier}, time: (end: {end}),
            particles: {{"p": (model: Lagrangian(count: 10), drag: Tau(1))}})"#
        );
        warnings(&parse(&text), &both()[0])
    };
    let plane = |carrier: &str| of("[16, 16]", carrier, 0.1);
    // On 64 cells, 60 waves look like 4.
    for waves in ["16*y", "60*y", "(1 + 200*t)*y"] {
        let found = plane(&format!(r#"Formula(u: "100 + sin({waves})", v: "0", cells: 64)"#));
        assert_warns(&found, &[&["under-resolved", "along y", "`carrier.cells`"]]);
    }
    assert_warns(&plane(r#"Formula(u: "sin(8*y)", v: "1 + 1e-9*sin(30*x)", cells: 64)"#), &[]);
    assert_warns(&plane(r#"Synthetic(rms: 1, spectrum: "k^(-5/3)", cells: 64)"#), &[&["`spectrum`"]]);
    assert_warns(&plane(r#"Synthetic(rms: 1, spectrum: "exp(-k^2/16)", cells: 64)"#), &[]);

    // The Taylor–Green vortex starts with one mode, and breaks down by t = 4.
    let decaying =
        "Turbulence(cells: 16, viscosity: 1e-3, dissipation: 0, energy: 0.125, initial: TaylorGreen)";
    assert_warns(&of("[16, 16, 16]", decaying, 0.2), &[]);
    assert_warns(&of("[16, 16, 16]", decaying, 4.0), &[&["at t = 4", "k_max·η", "`carrier.cells`"]]);
}

#[test]
fn a_comparison_that_is_not_like_for_like_is_warned_of() {
    let desk = Desk::with_case(
        r#"(domain: (cells: [16], size: [1]), time: (end: 0.1), output: (slices: []), particles: {
            "p": (model: IsotropicGaussian, drag: Tau(1)), "ref": (model: Lagrangian(count: 64), drag: Tau(1))})"#,
    );
    let with = |changes: &[&str]| {
        run_warnings(&desk, &Vec::from_iter(changes.iter().flat_map(|one| ["--set", one])))
    };
    assert_warns(&with(&["particles.p.cells=[32]", "output.filter=[16]"]), &[]);
    for (change, words) in [
        ("particles.p.cells=[32]", "`output.filter` to 16"),
        ("output.filter=[32]", "`output.filter` to 16"),
        ("particles.ref.model.count=48", "a box holds 3 particles"),
        (r#"particles.p.model=Hybrid(target_energy: "1")"#, "`target_energy`"),
        ("particles.p.subgrid=(stress: 0.1, time_scale: 1)", "`filter_width`"),
    ] {
        assert_warns(&with(&[change]), &[&[words]]);
    }
}

/// The cloud speeds up until the fixed step is too long for the finer grid, soon after t = 0.3.
pub const FALLING: &str = r#"(domain: (cells: [8], size: [1]), gravity: [-4], time: (end: 0.6, step: 0.01),
    particles: {"fine": (model: Monokinetic, cells: [64], initial: Formula(n: "2 + sin(2*pi*x)")),
        "coarse": (model: Monokinetic, initial: Formula(n: "2 + sin(2*pi*x)")),
        "ref": (model: Lagrangian(count: 100), initial: Formula(n: "2 + sin(2*pi*x)"))},
    output: (filter: [8], stats: (every: 0.1), checkpoint: (every: 0.1), particles: (), slices: [(every: 0.2)]))"#;

#[test]
fn the_others_outlive_a_population_that_fails() {
    let rest = FALLING
        .replace(r#""fine": (model: Monokinetic, cells: [64], initial: Formula(n: "2 + sin(2*pi*x)")),"#, "");
    let longer = ["--resume", "--set", "time.end=0.8"];
    let alone = Desk::with_case(&rest);
    alone.run("cpu", &longer).expect(0, &[]);

    let desk = Desk::with_case(FALLING);
    let words = ["error: population \"fine\" at t = ", "`time.step`", "run to the end", "--resume"];
    let failed = desk.run("cpu", &[]).expect(1, &words);
    assert_warns(&agreed_warnings(&desk, &failed), &[&["\"fine\"", "the others go on"]]);
    let summary = desk.summary();
    assert!(summary["status"] == "failed" && summary["particles"]["fine"]["error"].is_string());
    let ends = |desk: &Desk| {
        ["fine", "coarse"].map(|name| desk.column(&format!("out/{name}/stats.csv"), "time").pop())
    };
    assert!(ends(&desk)[0] < Some(0.5) && ends(&desk)[1] == Some(0.6));

    // The others go further whether it stays in the case or not. A sound population may not be left out.
    desk.run("cpu", &["--resume", "--set", "time.end=0.7"]).expect(1, &["at t = 0.6", "run to the end"]);
    std::fs::write(desk.path("case.ron"), rest.replace(r#""coarse": "#, "// ")).unwrap();
    desk.run("cpu", &longer).expect(2, &["`particles.coarse`"]);
    std::fs::write(desk.path("case.ron"), &rest).unwrap();
    desk.run("cpu", &longer).expect(0, &["at t = 0.7"]);
    for file in ["out/coarse/stats.csv", "out/ref/stats.csv"] {
        assert_eq!(desk.read(file), alone.read(file));
    }

    // A shorter step goes back to the last checkpoint before the failure, or else to the start.
    for (checkpoints, words) in [("(every: 0.1)", "Resuming from"), ("()", "before \"fine\" failed")] {
        let (desk, every) = (Desk::with_case(FALLING), format!("output.checkpoint={checkpoints}"));
        desk.run("cpu", &["--set", &every]).expect(1, &[]);
        let again =
            desk.run("cpu", &["--resume", "--set", &every, "--set", "time.step=0.004"]).expect(0, &[words]);
        assert!(!again.stderr.contains("the others go on"));
        for name in ["fine", "coarse"] {
            assert_eq!(
                desk.column(&format!("out/{name}/stats.csv"), "time"),
                [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
            );
        }
    }
    assert!(start(&parse(FALLING), &both()[0]).advance_to(0.6).is_err());
}

#[test]
fn the_small_shipped_cases_warn_only_where_their_comments_say_so() {
    let quick = [
        "delta-shock",
        "hybrid-sod",
        "pressureless",
        "shock-delta-shock",
        "subgrid-diffusion",
        "gaussian-cloud",
    ];
    let verification =
        quick.into_iter().chain(["riemann-1", "riemann-2", "riemann-3", "riemann-4", "smooth-wave"]);
    let names = verification.map(|name| (Quick, format!("verification/{name}")));
    for name in variants(names.chain(["crossing-jets", "injected-jets"].map(|name| (Full, name.into())))) {
        let found = warnings(&load(&name, &[]), &both()[0]);
        let is_excused = std::fs::read_to_string(shipped(&name)).unwrap().contains("The run warns");
        assert!(found.iter().all(|warning| warning.contains("`Outflow`")), "{name}: {found:#?}");
        assert_eq!(!found.is_empty(), is_excused, "{name}: {found:#?}");
    }
}

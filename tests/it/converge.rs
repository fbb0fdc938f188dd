//! `motes converge`: its errors, orders and extrapolations, against values worked out from plain runs.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::support::*;

/// A 1D density wave at uniform velocity.
const WAVE: &str = r#"(
    domain: (cells: [64], size: [1]),
    particles: {"p": (
        model: Monokinetic,
        scheme: FirstOrder,
        initial: Formula(n: "1 + 0.5*sin(2*pi*x)", u: "1"),
        exact: Formula(n: "1 + 0.5*sin(2*pi*(x - t))"),
    )},
    time: (end: 0.25),
)"#;

/// A warm cloud that a 2D flow compresses. It has no exact solution.
const CLOUD: &str = r#"(
    domain: (cells: [32, 16], size: [1, 1]),
    carrier: Formula(u: "sin(2*pi*x)", v: "0.5*cos(2*pi*(x + y))"),
    particles: {"p": (model: IsotropicGaussian, scheme: FirstOrder, drag: Tau(0.3), initial: Formula(e: "0.1"))},
    time: (end: 0.2),
    output: (stats: (every: 0.07), slices: []),
)"#;

/// Runs `motes COMMAND case.ron` on the CPU. `flags` are separated by spaces.
fn motes(desk: &Desk, command: &str, flags: &str) -> Outcome {
    let words = [command, "case.ron", "--backend", "cpu"].into_iter().chain(flags.split_whitespace());
    desk.motes(&words.collect::<Vec<_>>())
}

/// The rows of `motes converge --json` in f64, by population and quantity. Nothing may be warned of.
#[track_caller]
pub fn converge(desk: &Desk, flags: &str) -> Value {
    let outcome = motes(desk, "converge", &format!("--precision f64 --json --quiet --overwrite {flags}"));
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));
    serde_json::from_str::<Value>(&outcome.stdout).unwrap()["populations"].take()
}

/// The entries of one column that are not null, from coarse to fine. There must be one.
pub fn column(rows: &Value, name: &str) -> Vec<f64> {
    let column = Vec::from_iter(rows.as_array().unwrap().iter().filter_map(|row| row[name].as_f64()));
    assert!(!column.is_empty(), "no {name} in {rows}");
    column
}

fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

fn run(desk: &Desk, folder: &str, flags: &str) {
    motes(desk, "run", &format!("--precision f64 --out {folder} {flags}")).expect(0, &[]);
}

/// The means over `boxes` of a 2D array on `cells`, which they divide.
fn box_means(values: &[f64], cells: [usize; 2], boxes: [usize; 2]) -> Vec<f64> {
    let ([rx, ry], mut means) = ([0, 1].map(|a| cells[a] / boxes[a]), vec![0.0; boxes[0] * boxes[1]]);
    for (i, value) in values.iter().enumerate() {
        means[i % cells[0] / rx + i / cells[0] / ry * boxes[0]] += value / (rx * ry) as f64;
    }
    means
}

#[test]
fn schemes_show_their_orders_on_the_shipped_wave() {
    let desk = Desk::with_shipped("verification/smooth-wave");
    for (scheme, order) in [("FirstOrder", 1.0), ("Muscl(limiter:MonotonizedCentral)", 2.0)] {
        let sets = ["mk", "ig", "ag"].map(|name| format!("--set particles.{name}.scheme={scheme}")).join(" ");
        let table = converge(&desk, &format!("--cells 64,96 --set time.end=0.1 {sets}"));
        assert_eq!(keys(&table["ag"]), ["n", "u", "v", "sxx", "syy", "sxy"]);
        for (name, field) in [("mk", "n"), ("ig", "n"), ("ig", "e"), ("ag", "n"), ("ag", "sxy")] {
            assert_near(column(&table[name][field], "order_l1")[0], order, 0.25, (scheme, name, field));
        }
        let velocity = &table["mk"]["u"][1];
        assert!(velocity["verdict"] == "rounding" && velocity["order_l1"].is_null(), "{velocity}");
    }
}

#[test]
fn norms_are_those_of_a_plain_run_and_a_fixed_step_follows_the_grid() {
    let desk = Desk::with_case(WAVE);
    run(&desk, "plain", "--set domain.cells=[32] --set time.step=0.01");
    let exact = |i: u8| {
        1.0 + 0.5 * (TAU * ((f64::from(i) + 0.5) / 32.0 - 0.25)).sin() * (PI / 32.0).sin() / (PI / 32.0)
    };
    let errors: Vec<f64> =
        zip_equal(0..32, desk.array("plain/p/fields_0000.npz", "n")).map(|(i, n)| n - exact(i)).collect();
    for (flags, errors) in
        [("", errors.clone()), ("--set output.filter=[4]", box_means(&errors, [32, 1], [4, 1]))]
    {
        let rows = &converge(&desk, &format!("--set time.step=0.005 {flags}"))["p"]["n"];
        assert_eq!([column(rows, "cells"), column(rows, "steps")], [[16.0, 32.0, 64.0], [13.0, 25.0, 50.0]]);
        let l2 = mean(errors.iter().map(|error| error * error)).sqrt();
        for (norm, value) in
            [("l1", mean(errors.iter().map(|e| e.abs()))), ("l2", l2), ("max", largest(errors))]
        {
            assert_near(column(rows, norm)[1], value, 1e-11, (flags, norm));
        }
    }
}

#[test]
fn exact_averages_weigh_by_mass_and_hold_the_spread_of_velocity() {
    // At t = 0 a rung is the projection of the same formulas. Point values would be off by about 1e-2.
    let state = r#"Formula(n: "2 + sin(2*pi*(x + z))", u: "cos(2*pi*x)", w: "sin(2*pi*z)", e: "HEAT")"#;
    for (model, heat) in [("AnisotropicGaussian", "0.1"), ("Hybrid()", "0")] {
        let state = state.replace("HEAT", heat);
        let desk = Desk::with_case(format!(
            r#"(domain: (cells: [16, 1, 32], size: [1, 1, 1]), time: (end: 0),
            particles: {{"p": (model: {model}, initial: {state}, exact: {state})}})"#
        ));
        for filter in ["", "--set output.filter=[5,1,3]"] {
            let table = converge(&desk, &format!("--cells 16 {filter}"));
            for field in ["n", "u", "w", "e"] {
                assert_near(column(&table["p"][field], "max")[0], 0.0, 1e-6, (model, filter, field));
            }
        }
    }
}

#[test]
fn a_grid_read_in_batches_is_averaged_whole() {
    // Boxes and cells share no edge where one batch ends. A linear density has the same mean on both.
    let desk = Desk::with_case(
        r#"(domain: (cells: [600, 600], size: [1, 1]), time: (end: 0), particles: {
        "p": (model: Monokinetic, initial: Formula(n: "1 + y"), exact: Population("fine")),
        "fine": (model: Monokinetic, initial: Formula(n: "1.5 + y"), cells: [601, 601])})"#,
    );
    let outcome = motes(&desk, "converge", "--cells 600 --json").expect(0, &["do not divide"]);
    let table: Value = serde_json::from_str(&outcome.stdout).unwrap();
    for norm in ["l1", "max"] {
        assert_near(column(&table["populations"]["p"]["n"], norm)[0], 0.5, 1e-3, norm);
    }
}

#[test]
fn a_file_and_a_population_give_the_errors_of_plain_runs() {
    let desk = Desk::with_case(CLOUD);
    // The file does not exist yet, and a run must not ask for it.
    let from_file = r#"--set particles.p.exact=File("fine/p/fields_0000.npz")"#;
    run(&desk, "fine", &format!("--set domain.cells=[64,32] {from_file}"));
    assert!(desk.read("fine/case.ron").contains("/fine/p/fields_0000.npz\")"));
    run(&desk, "coarse", "--set domain.cells=[16,8]");
    let [fine, coarse] = ["fine", "coarse"]
        .map(|folder| ["n", "u"].map(|field| desk.array(&format!("{folder}/p/fields_0000.npz"), field)));
    let momentum: Vec<f64> = zip_equal(&fine[0], &fine[1]).map(|(n, u)| n * u).collect();
    let [n, momentum] = [&fine[0], &momentum].map(|values| box_means(values, [64, 32], [16, 8]));
    let u: Vec<f64> = momentum.iter().zip(&n).map(|(momentum, n)| momentum / n).collect();

    let from_population = r#"--set particles.p.exact=Population("fine") --set
        particles.fine=(model:IsotropicGaussian,scheme:FirstOrder,drag:Tau(0.3),initial:Formula(e:"0.1"),cells:[64,32])"#;
    for flags in [from_file, from_population] {
        let table = converge(&desk, flags);
        assert_eq!((keys(&table), keys(&table["p"])), (vec!["p"], vec!["n", "u", "v", "e"]));
        assert_near(column(&table["p"]["n"], "l1")[1], mean_distance(&n, &coarse[0]), 1e-12, flags);
        assert_near(column(&table["p"]["u"], "l1")[1], mean_distance(&u, &coarse[1]), 1e-12, flags);
        motes(&desk, "converge", &format!("--cells 32,128 {flags}"))
            .expect(2, &["64 × 32", "at least as fine"]);
    }
    motes(&desk, "converge", &format!("--out fine --overwrite {from_file}")).expect(2, &["would remove"]);
    motes(&desk, "converge", &format!("--out late --set time.end=0.1 {from_file}"))
        .expect(0, &["`time` is 0.2"]);
    motes(
        &desk,
        "converge",
        r#"--set particles.p.initial=File("coarse/p/fields_0000.npz") --set domain.cells=[16,8]"#,
    )
    .expect(2, &["`initial` is a file"]);
}

#[test]
fn tracked_particles_serve_as_the_exact_solution() {
    let table = converge(
        &Desk::with_case(WAVE),
        r#"--set output.filter=[8] --set particles.p.exact=Population("ref")
        --set particles.ref=(model:Lagrangian(count:1e6),cells:[8],initial:Formula(n:"1+0.5*sin(2*pi*x)",u:"1"))"#,
    );
    assert_eq!((keys(&table), keys(&table["p"])), (vec!["p"], vec!["n", "u"]));
    assert_near(column(&table["p"]["n"], "order_l1")[0], 1.0, 0.25, &table);
}

#[test]
fn the_convergence_index_is_that_of_three_plain_runs() {
    let desk = Desk::with_case(CLOUD);
    let table = &converge(&desk, "--cells 32,64,128")["p"];
    // The carrier is tabulated once, for the finest rung.
    let grids = [[32, 16], [64, 32], [128, 64]];
    for [x, y] in grids {
        let sets =
            format!("--set domain.cells=[{x},{y}] --set carrier.cells=[128,64] --set output.filter=[32,16]");
        run(&desk, &format!("plain{x}"), &sets);
    }
    for quantity in ["segregation", "total_energy", "internal_energy"] {
        let f = grids.map(|[x, _]| *desk.column(&format!("plain{x}/p/stats.csv"), quantity).last().unwrap());
        // Equations A.2 and A.3 of Sabat et al. (2019).
        let p = -((f[2] - f[1]) / (f[1] - f[0])).abs().log2();
        let limit = (f[2] - 0.5f64.powf(p) * f[1]) / (1.0 - 0.5f64.powf(p));
        let error = ((limit - f[2]) / limit).abs();
        assert_eq!(table[quantity][2]["verdict"], "converges", "{quantity}");
        assert_near(distance(&column(&table[quantity], "value"), &f), 0.0, 1e-12, quantity);
        for (name, value) in [("order", p), ("extrapolated", limit), ("extrapolated_error", error)] {
            assert_near(column(&table[quantity], name)[0], value, 1e-8, (quantity, name));
        }
    }
    let n = grids.map(|grid| {
        box_means(&desk.array(&format!("plain{}/p/fields_0000.npz", grid[0]), "n"), grid, grids[0])
    });
    let differences = [mean_distance(&n[0], &n[1]), mean_distance(&n[1], &n[2])];
    assert_near(distance(&column(&table["n_difference"], "value"), &differences), 0.0, 1e-12, "differences");
    assert_near(
        column(&table["n_difference"], "order")[0],
        (differences[0] / differences[1]).log2(),
        1e-8,
        "order",
    );
}

#[test]
fn the_table_is_printed_and_written() {
    let desk = Desk::with_case(WAVE);
    let flags = "--set particles.still=(model:Monokinetic)";
    let outcome = motes(&desk, "converge", flags).expect(0, &["L1", "segregation", "converged to rounding"]);
    assert!(!outcome.stdout.contains("NaN"));
    assert_eq!(desk.list("out/case-converge"), [".motes-files", "converge.csv", "converge.png"]);
    motes(&desk, "converge", flags).expect(2, &["--overwrite"]);

    let table = converge(&desk, "--population p --set particles.other=(model:Monokinetic)");
    assert_eq!(desk.column("out/case-converge/converge.csv", "cells"), [16.0, 32.0, 64.0]);
    assert!(
        distance(&desk.column("out/case-converge/converge.csv", "l1"), &column(&table["p"]["n"], "l1"))
            < 1e-15
    );
    let picture = desk.picture("out/case-converge/converge.png");
    assert!(
        picture.iter().flatten().filter(|pixel| **pixel == [31, 119, 180]).count() > 1000,
        "the curve is missing"
    );
}

#[test]
fn the_gpu_gives_the_errors_of_the_cpu() {
    let desk = Desk::with_case(WAVE);
    let outcome = desk.motes(&["converge", "case.ron", "--backend", "gpu", "--cells", "16,32", "--json"]);
    let on_gpu: Value = serde_json::from_str(&outcome.expect(0, &["Using the GPU"]).stdout).unwrap();
    let errors = [&on_gpu["populations"], &converge(&desk, "--cells 16,32")]
        .map(|table| column(&table["p"]["n"], "l1"));
    assert_near(distance(&errors[0], &errors[1]), 0.0, 1e-5, &errors);
}

#[test]
fn bad_input_is_refused_and_nothing_is_written() {
    let desk = Desk::with_case(WAVE);
    for (flags, words) in [
        ("--cells 16,1", "--cells"),
        ("--cells 16,32,16", "16 twice"),
        ("--cells 16,32 --set particles.p.exact=None", "three rungs"),
        ("--cells 200000000 --set domain=(cells:[8,8],size:[1,1])", "too large"),
        ("--cells 20000000 --set domain=(cells:[8,8],size:[1,1])", "all rungs"),
        ("--set domain.cells=[6]", "Give --cells"),
        ("--set domain.cells=[1]", "single cell"),
        ("--set time.step=0.1", "time.step"),
        ("--set particles={}", "no moment population"),
        ("--population q", "`p`"),
        ("--population ref --set particles.ref=(model:Lagrangian(count:9))", "tracked"),
        ("--set particles.p.exact=Formula()", "no field"),
        (r#"--set particles.p.exact.e="1""#, "no such field"),
        (r#"--set particles.p.exact.n="sqrt(x-t)""#, "particles.p.exact: field `n`"),
        (r#"--set particles.p.exact=Population("p")"#, "no other population"),
        (r#"--set particles.p.exact=File("none.npz")"#, "cannot read"),
        (r#"--set particles.p.exact=File("case.ron")"#, "not an .npz"),
    ] {
        motes(&desk, "converge", flags).expect(2, &[words]);
        assert_eq!(desk.list(""), ["case.ron"], "{flags}");
    }
}

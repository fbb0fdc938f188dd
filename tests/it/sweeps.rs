//! Entries that stand for several populations, and the choice of tracers.

use motes::Case;

use crate::support::*;

fn case_with(particles: &str) -> String {
    format!(
        "(domain: (cells: [12, 10], size: [1, 1]), carrier: Synthetic(rms: 1, kolmogorov_time: 0.05), time: (end: 0.2),
        particles: {{\n{particles}\n}})"
    )
}

#[test]
fn a_sweep_is_its_populations_written_out() {
    let swept = parse(&case_with(
        r#""p": (cells: [[8, 8], /* ] */ [12, 6],], model: [Monokinetic, AnisotropicGaussian], drag: Stokes([0.5, 3]))"#,
    ));
    let mut plain = String::new();
    for stokes in [0.5, 3.0] {
        for (word, model) in [("mk", CLOSURES[0]), ("ag", CLOSURES[2])] {
            for (grid, cells) in [("8", [8, 8]), ("12x6", [12, 6])] {
                plain += &format!(
                    r#""p-st{stokes}-{word}-{grid}": (model: {model}, drag: Stokes({stokes}), cells: {cells:?}),"#
                );
            }
        }
    }
    let [swept, plain] = [swept, parse(&case_with(&plain))].map(|case| {
        let mut simulation = finish(&case, &both()[0]);
        Vec::from_iter(case.populations().map(|name| (name.to_string(), fields(&mut simulation, name))))
    });
    assert!(swept.len() == 8 && swept == plain);
}

#[test]
fn names_tell_the_items_apart_and_overrides_reach_the_lists() {
    let text = case_with(
        r#""p": (model: Monokinetic, drag: [Free, Tau(1e-5)], scheme: [Hancock, Muscl(limiter: Minmod), Muscl(limiter: MonotonizedCentral)])"#,
    );
    let names =
        |overrides: &[&str]| Vec::from_iter(Case::parse(&text, overrides).unwrap().populations()).join(" ");
    assert_eq!(names(&["particles.p.drag=Free"]), "p-hancock p-muscl-1 p-muscl-2");
    assert_eq!(names(&["particles.p.scheme=Hancock"]), "p-free p-tau1e-5");
    assert_eq!(
        names(&["particles.p.scheme=[FirstOrder]", "particles.p.drag.0=Stokes(2)"]),
        "p-st2-firstorder p-tau1e-5-firstorder"
    );
}

#[test]
fn a_fault_in_a_list_is_placed_at_its_item() {
    let many = format!(r#""p": (model: [Monokinetic, Hybrid()], drag: Tau({:?}))"#, Vec::from_iter(1..=501));
    for (entry, words) in [
        ("\"p\": (drag: Free, model: [Monokinetic,\nMonokinetik])", &["case:4:", "`Monokinetic`"][..]),
        ("\"p\": (model: Monokinetic, drag: Stokes([1,\n\n-2]))", &["case:5:1", "out of range"]),
        (
            "\"p\": (model: Monokinetic, drag: Free, cells: [[4, 4],\n[4]])",
            &["case:4:1", "one for each axis"],
        ),
        (r#""p": (model: Monokinetic, drag: Stokes([1, 1.0]))"#, &["twice"]),
        (r#""p": (model: Monokinetic, drag: Stokes([]))"#, &["case:3:", "needs an item"]),
        (r#""p": (model: Monokinetic, drag: Stokes(1,2))"#, &["`1.2`", "`Stokes([1, 2])`"]),
        (r#""p": (model: Lagrangian(count: [1, 2]), drag: Free)"#, &["whole values"]),
        (r#""p": (model: Monokinetic, drag: Free, cells: [4, 8, 16])"#, &["list of lists"]),
        (
            r#""p": (model: [Monokinetic], drag: Free), "P-mk": (model: Monokinetic, drag: Free)"#,
            &["used twice"],
        ),
        (
            r#""p": (model: [Monokinetic, Lagrangian(count: 9)], drag: Free, scheme: Hancock)"#,
            &["p-tracked", "takes no `scheme`"],
        ),
        (&many, &["more than 1000"]),
    ] {
        let message = Case::parse(&case_with(entry), &[]).unwrap_err().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn a_sweep_resumes_and_runs_again_as_written() {
    let desk = Desk::with_case(case_with(
        r#""p": (model: [Monokinetic, Lagrangian(count: 99)], drag: Stokes([1, 2]))"#,
    ));
    desk.run("cpu", &["--max-wall", "1ns"]).expect(143, &[]);
    desk.run("cpu", &["--resume"]).expect(0, &["Resuming"]);
    desk.motes(&["run", "out/case.ron", "--out", "again", "--backend", "cpu"]).expect(0, &[]);
    assert_eq!(desk.read("again/p-st2-mk/stats.csv"), desk.read("out/p-st2-mk/stats.csv"));
    desk.motes(&["report", "again", "--out", "out"]).expect(2, &["another run"]);
}

#[test]
fn the_report_joins_only_what_is_alike() {
    let desk = Desk::with_case(case_with(
        r#""even": (model: Monokinetic, drag: Stokes([1, 3])), "ref": (model: Lagrangian(count: 99), drag: Tau(0.15)),
        "ramp": (model: Monokinetic, drag: Stokes([2, 4]), initial: Formula(n: "x"))"#,
    ));
    desk.run("cpu", &[]).expect(0, &[]);
    let curves = desk.read("out/plots/segregation-against-st.csv");
    assert_eq!(["(even-st1, ..)", "(ramp-st2, ..)"].map(|curve| curves.matches(curve).count()), [2, 2]);
    // 3 × 0.05 is not 0.15 in f64.
    let errors = desk.read("out/plots/errors.csv");
    assert!(errors.lines().count() == 2 && errors.contains("even-st3,ref,"), "{errors}");
    desk.motes(&["converge", "case.ron", "--backend", "cpu", "--population", "ramp"])
        .expect(0, &["ramp-st2", "ramp-st4"]);
}

#[test]
fn tracers_are_tracked_and_light() {
    let text = case_with(
        r#""heavy": (model: Lagrangian(count: 9), drag: Tau(1)), "mk": (model: Monokinetic, drag: Tau(1e-9))"#,
    );
    for (name, words) in [("mk", "The choices are `heavy`"), ("heavy", "`Tau(0.02)` or less")] {
        let message = Case::parse(&text, &[&format!("output.tracers={name:?}")]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

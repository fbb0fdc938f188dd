//! Starting a state and observing it, where a back end does the work.

use motes::Backend;

use crate::support::*;

const CELLS: [usize; 3] = [70, 36, 12];

fn cloud(filter: [usize; 3], density: &str) -> motes::Case {
    parse(&format!(
        r#"(domain: (cells: {CELLS:?}, size: [1, 1, 1]), time: (end: 0), output: (filter: {filter:?}), particles: {{
        "p": (model: IsotropicGaussian, initial: Formula(n: "{density}", u: "sin(7*x + 3*y)", e: "0.1 + x"))}})"#
    ))
}

/// The first two filters are finished on a GPU. The others have long boxes, which the host finishes.
#[test]
fn filtered_statistics_are_those_of_the_averaged_fields() {
    for filter in [[35, 9, 4], [7, 2, 1], [1, 1, 1], [2, 1, 12]] {
        for mut options in both() {
            options.slabs = Some(3);
            let mut simulation = start(&cloud(filter, "1 + 0.9*sin(5*x + 9*y + 11*z)"), &options);
            let [n, u, e] = ["n", "u", "e"].map(|field| values(&mut simulation, "p", field));
            // The sums of n, nu and the energy in each box.
            let mut boxes = vec![[0.0; 3]; filter.iter().product()];
            for cell in 0..n.len() {
                let place = [cell % CELLS[0], cell / CELLS[0] % CELLS[1], cell / CELLS[0] / CELLS[1]];
                let [x, y, z] = [0, 1, 2].map(|axis| place[axis] * filter[axis] / CELLS[axis]);
                let own = [1.0, u[cell], 0.5 * u[cell] * u[cell] + e[cell]];
                (0..3).for_each(|c| boxes[x + filter[0] * (y + filter[1] * z)][c] += n[cell] * own[c]);
            }
            let mass = mean(boxes.iter().map(|sums| sums[0]));
            let found = simulation.statistics("p").unwrap();
            let what = (filter, &options);
            assert_near(
                found.segregation,
                mean(boxes.iter().map(|sums| (sums[0] / mass).powi(2))),
                2e-6,
                what,
            );
            assert_near(found.total_energy, mean(boxes.iter().map(|sums| sums[2])) / mass, 2e-6, what);
            let internal =
                mean(boxes.iter().map(|[n, momentum, energy]| energy - 0.5 * momentum * momentum / n));
            assert_near(found.internal_energy, internal / mass, 2e-6, what);
            assert_near(found.n_max, largest(n.iter().copied()), 0.0, what);
        }
    }
}

#[test]
fn a_state_that_the_back_end_repeats_is_that_of_each_cell() {
    for (mut options, slabs) in
        both().into_iter().flat_map(|options| [1, 5].map(|slabs| (options.clone(), slabs)))
    {
        options.slabs = Some(slabs);
        let [repeated, each] =
            ["2 + x*y", "2 + x*y + 0*z"].map(|n| fields(&mut start(&cloud([1; 3], n), &options), "p"));
        for ((field, repeated), (_, each)) in zip_equal(repeated, each) {
            assert_near(distance(&repeated, &each), 0.0, 3e-7, (field, &options));
        }
    }
}

#[test]
fn a_row_of_statistics_reads_back_a_small_part_of_the_state() {
    let case = r#"(domain: (cells: [48, 48, 48], size: [1, 1, 1]), time: (end: 0),
        output: (filter: [24, 24, 24], fields: (formats: []), slices: [], report: false), particles: {
        "moments": (model: IsotropicGaussian), "tracked": (model: Lagrangian(count: 10_000))})"#;
    let desk = Desk::with_case(case);
    desk.run("gpu", &[]).expect(0, &[]);
    // The boxes alone take 20 bytes each, and the cells eight times as many.
    let bytes = desk.summary()["bytes_read_back"].as_f64().unwrap();
    assert!((1e3..24f64.powi(3)).contains(&bytes), "{bytes}");
}

#[test]
fn the_summary_and_the_closing_lines_account_for_the_whole_run_across_a_resume() {
    let case = r#"(domain: (cells: [64, 64], size: [1, 1]), time: (end: 1), output: (checkpoint: (every: 0.5)),
        particles: {"p": (model: Monokinetic, initial: Formula(n: "2 + sin(2*pi*x)", u: "1"))})"#;
    let desk = Desk::with_case(case);
    let mut earlier_setup = 0.0;
    for (backend, more) in [(Backend::Cpu, &[][..]), (Backend::Auto, &["--resume", "--set", "time.end=2"])] {
        let outcome = desk.run(&format!("{backend:?}").to_lowercase(), more);
        outcome.expect(0, &["Outside the steps", "set-up", "output", "checkpoints", "report"]);
        let summary = desk.summary();
        let real = |value: &serde_json::Value| value.as_f64().unwrap();
        let outside = &summary["outside_stepping"];
        let parts =
            ["setup", "output", "checkpoint", "report"].map(|key| real(&outside[format!("{key}_seconds")]));
        let stepping = real(&summary["carrier"]["seconds"]) + real(&summary["particles"]["p"]["seconds"]);
        assert_near(real(&outside["seconds"]) + stepping, real(&summary["wall_seconds"]), 1e-9, backend);
        assert!(parts.iter().sum::<f64>() <= real(&outside["seconds"]) && parts[3] > 0.0, "{outside}");
        assert!(parts[0] > earlier_setup && parts[1] > 0.0 && parts[2] > 0.0, "{outside}");
        earlier_setup = parts[0];
    }
}

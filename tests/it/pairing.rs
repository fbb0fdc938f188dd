//! Which scheme takes which model: what the program accepts, against the pairs that the other tests run.

use std::collections::BTreeSet;

use motes::{Case, ErrorKind};

use crate::schema::{choices, words};
use crate::support::*;

const TRACKED: &str = "Lagrangian(count: 100)";
const KINETIC: &str = "Kinetic(velocity_cells: 8)";
/// It stands for a `scheme` that the case leaves out.
const DEFAULT: &str = "None";

/// What a case has besides a model and a scheme.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Setting {
    Plain,
    Subgrid,
    /// The `NavierStokes` carrier.
    Fluid,
}

/// The pairs that the tests run in a `setting`, on a grid of `dims` axes.
fn listed(setting: Setting, dims: usize) -> Vec<Pair> {
    match (setting, dims) {
        (Setting::Plain, 2) => [&every_pair()[..], &TRIANGLE_PAIRS, &[(TRACKED, DEFAULT)]].concat(),
        (Setting::Plain, _) => [&every_pair()[..], &[(TRACKED, DEFAULT)]].concat(),
        (Setting::Subgrid, _) => SUBGRID_PAIRS.to_vec(),
        (Setting::Fluid, 2) => vec![(KINETIC, "Bdf(order: 1)"), (KINETIC, "Bdf(order: 2)")],
        (Setting::Fluid, _) => Vec::new(),
    }
}

const SETTINGS: [Setting; 3] = [Setting::Plain, Setting::Subgrid, Setting::Fluid];

/// The models and the schemes of all listed pairs.
fn models_and_schemes() -> (BTreeSet<&'static str>, BTreeSet<&'static str>) {
    SETTINGS.into_iter().flat_map(|setting| listed(setting, 2)).unzip()
}

/// A model or a scheme without its parameters. Triangles count as a scheme, since they take fewer closures.
fn family(written: &str) -> &str {
    if written == TRIANGLES { written } else { words(written).next().unwrap() }
}

/// A case of one step.
fn case_of((model, scheme): Pair, setting: Setting, dims: usize) -> motes::Result<Case> {
    let gas = r#"Formula(u: "1 - x", cells: 4)"#;
    let (carrier, subgrid) = match setting {
        Setting::Plain => (gas, ""),
        Setting::Subgrid => (gas, "subgrid: (stress: 0.1, time_scale: 1)"),
        Setting::Fluid => ("NavierStokes(viscosity: 1, loading: 1)", ""),
    };
    let text = format!(
        r#"(domain: (cells: {:?}, size: {:?}, boundary: [{}]), carrier: {carrier}, time: (end: 1e-3, step: 1e-3),
        particles: {{"p": (model: {model}, scheme: {scheme}, drag: Tau(1), initial: Formula(n: "1 + x"), {subgrid})}})"#,
        &[6, 5, 4][..dims],
        vec![1; dims],
        "Wall,".repeat(dims),
    );
    Case::parse(&text, &[])
}

#[test]
fn the_tests_list_every_model_scheme_and_limiter() {
    let (models, schemes) = models_and_schemes();
    let listed: BTreeSet<&str> = models.into_iter().chain(schemes).flat_map(words).collect();
    for key in ["model: @", "scheme: @", "scheme: Muscl(limiter: @)"] {
        let names = choices(&format!(r#"(particles: {{"p": ({key})}})"#)).unwrap();
        assert!(names.len() > 1, "{names:?}");
        for name in names {
            assert!(listed.contains(name.as_str()), "no test runs {name}. Add its pairs to support/pairs.rs");
        }
    }
}

#[test]
fn exactly_the_listed_pairs_are_accepted_and_each_takes_a_step() {
    let (models, schemes) = models_and_schemes();
    let pairs = models.iter().flat_map(|model| schemes.iter().map(|scheme| (*model, *scheme)));
    for (setting, dims) in SETTINGS.into_iter().flat_map(|setting| [1, 2, 3].map(|dims| (setting, dims))) {
        let listed = listed(setting, dims);
        for (model, scheme) in pairs.clone() {
            let what = format!("{model} with {scheme}, {setting:?} in {dims}D");
            let is_listed = listed.iter().any(|pair| {
                family(pair.0) == family(model) && (scheme == DEFAULT || family(pair.1) == family(scheme))
            });
            match case_of((model, scheme), setting, dims) {
                Err(error) => assert!(!is_listed && error.kind() == ErrorKind::Input, "{what}: {error}"),
                Ok(case) => {
                    assert!(is_listed, "no test runs {what}. Add it to support/pairs.rs");
                    let mut simulation = finish(&case, &both()[0]);
                    assert_eq!(simulation.steps("p").unwrap(), 1, "{what}");
                    assert_near(simulation.statistics("p").unwrap().mass, 1.5, 1e-2, &what);
                    for (field, values) in fields(&mut simulation, "p") {
                        assert!(largest(values).is_finite(), "{field} of {what}");
                    }
                }
            }
        }
    }
}

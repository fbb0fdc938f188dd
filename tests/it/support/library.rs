//! Running cases through the library.

use std::path::{Path, PathBuf};

use motes::{Backend, Case, Options, Precision, Simulation};

pub const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Gpu];

pub fn options(backend: Backend, precision: Precision) -> Options {
    let mut options = Options::default();
    (options.backend, options.precision) = (backend, precision);
    options
}

/// Each back end in f32.
pub fn both() -> [Options; 2] {
    BACKENDS.map(|backend| options(backend, Precision::F32))
}

/// Each back end in f64.
pub fn double() -> [Options; 2] {
    BACKENDS.map(|backend| options(backend, Precision::F64))
}

/// Each back end in each precision, the GPU in f64 last.
pub fn all_four() -> impl Iterator<Item = Options> {
    both().into_iter().chain(double())
}

pub fn shipped(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("configs/{name}.ron"))
}

pub fn load(name: &str, overrides: &[&str]) -> Case {
    Case::load(shipped(name), overrides).unwrap()
}

pub fn parse(text: &str) -> Case {
    Case::parse(text, &[]).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn start(case: &Case, options: &Options) -> Simulation {
    // Many tests check each population in turn, and would pass with none.
    assert!(case.populations().next().is_some(), "the case has no population");
    Simulation::new(case, options).unwrap()
}

pub fn finish(case: &Case, options: &Options) -> Simulation {
    let mut simulation = start(case, options);
    simulation.advance_to(case.end()).unwrap();
    simulation
}

pub fn values(simulation: &mut Simulation, name: &str, field: &str) -> Vec<f64> {
    let array = simulation.field(name, field).unwrap();
    assert!(
        !array.values.is_empty() && array.values.len() == array.shape.iter().product::<usize>(),
        "{field} of {name}"
    );
    array.values
}

/// Every field that the population has, starting with n and u.
pub fn fields(simulation: &mut Simulation, name: &str) -> Vec<(&'static str, Vec<f64>)> {
    let names = ["n", "u", "v", "w", "sxx", "syy", "szz", "sxy", "sxz", "syz", "e"];
    let mut fields = Vec::new();
    for field in names {
        match simulation.field(name, field) {
            Ok(array) => fields.push((field, array.values)),
            Err(error) => assert!(error.to_string().contains(&format!("has no field `{field}`")), "{error}"),
        }
    }
    assert!(matches!(fields[..], [("n", _), ("u", _), ..]), "{name} lacks n or u");
    fields
}

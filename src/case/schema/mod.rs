//! The case file's keys and values, as they are written. `docs/case.md` describes them.
//!
//! The names of fields and variants are the keys and choices of a case. RON also lets a case write a struct's name
//! before its bracket, so those names are part of the format too. Outside this folder, write `schema::` before them.

mod carrier;
mod case_file;
mod model;
mod output;
mod population;
mod syntax;
mod values;

pub use carrier::{Carrier, Cells, RawLayout, RawType, TurbulenceStart};
pub use case_file::{AxisBoundary, CaseFile, Domain};
pub use model::Model;
pub use output::{FieldFormat, Fields, Output, ParticleFormat, Particles, Slice, Stats};
pub use population::{
    Coefficient, CoefficientSource, Drag, Exact, FileKeys, Inflow, Initial, Population, Subgrid,
};
pub use syntax::{explain, ron_options};
pub use values::{Count, Expression, MOST_POPULATIONS, WallTime};

pub use crate::solver::schemes::SchemeChoice as Scheme;

//! The expression language of case files: its values at many points at a time, and bounds on them in between.

mod bounds;
mod interval;
mod lattice;
mod parser;
mod program;
#[cfg(test)]
mod tests;
mod variation;

pub use lattice::{Block, INSTANT, Lattice};
pub use program::{Formula, SPACE_TIME, TIME, Values};
pub use variation::{Accuracy, Variation};

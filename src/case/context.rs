//! The parts of a case that every population is checked against.

use crate::carrier;
use crate::grid::Grid;

/// What all populations of a case have in common.
pub struct PopulationContext<'a> {
    pub domain: Grid,
    pub gravity: [f64; 3],
    /// `time.cfl`, which serves the populations that give none of their own.
    pub cfl: Option<f64>,
    pub end: f64,
    pub fixed_step: Option<f64>,
    /// The names of all populations.
    pub names: Vec<String>,
    pub carrier: &'a carrier::Spec,
}

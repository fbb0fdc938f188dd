//! What a population is asked to solve, whatever its method.

use super::{Coefficients, Inflow, Initial};
use crate::carrier::{self, Carrier, FormulaSpec};
use crate::device::Device;
use crate::error::Result;
use crate::formula::Formula;
use crate::grid::Grid;
use crate::physics::Drag;

/// The grid, the forces, and the initial and boundary states.
#[derive(Debug, Clone)]
pub struct Problem {
    pub grid: Grid,
    /// The same box with the domain's cells.
    pub domain: Grid,
    pub drag: Drag,
    pub initial: Initial,
    pub inflows: Vec<Inflow>,
    /// The internal energy that a hybrid population relaxes to.
    pub target_energy: Option<Formula>,
    pub subgrid: Option<Coefficients>,
    /// The side of the box over which the gas is averaged for this population.
    pub filter_width: Option<f64>,
    /// When the case ends.
    pub end: f64,
    /// Whether the case fixes the step.
    pub is_step_fixed: bool,
}

impl Problem {
    /// n = 1, at rest and cold.
    pub fn uniform(grid: Grid, drag: Drag) -> Self {
        let (initial, inflows) = (Initial::Formulas(Vec::new()), Vec::new());
        Self {
            grid,
            domain: grid,
            drag,
            initial,
            inflows,
            target_energy: None,
            subgrid: None,
            filter_width: None,
            end: 0.0,
            is_step_fixed: false,
        }
    }

    /// `target_energy` as a table in space and time, which is kept as the gas is.
    pub(super) fn target(&self) -> Option<carrier::Spec> {
        let components = vec![self.target_energy.clone()?];
        Some(carrier::Spec::Formula(FormulaSpec {
            grid: self.grid,
            components,
            scalar: Some("target_energy"),
        }))
    }

    pub(super) fn target_table(&self, device: &Device) -> Result<Option<Carrier>> {
        self.target().map(|target| Carrier::new(&target, self.end, device)).transpose()
    }
}

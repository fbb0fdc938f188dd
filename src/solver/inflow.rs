//! Parts of the domain's sides through which a given state enters.

use std::sync::Arc;

use crate::formula::{Formula, TIME};
use crate::grid::{AXES, Grid};
use crate::physics::Field;
use crate::solver::initial::Initial;

#[derive(Debug, Clone)]
pub struct Inflow {
    pub axis: usize,
    /// 0 for the low side, and 1 for the high one.
    pub end: usize,
    /// Where it is open. Like the fields, a formula in space and time.
    pub condition: Formula,
    pub fields: Vec<(Field, Formula)>,
    /// For a kinetic population, in place of the fields' Maxwellian: the mean of f over each velocity cell.
    pub distribution: Option<Arc<[f64]>>,
}

impl Inflow {
    pub fn is_unsteady(&self) -> bool {
        self.condition.uses(TIME) || self.fields.iter().any(|(_, formula)| formula.uses(TIME))
    }

    /// The side as a grid one cell thick.
    pub(super) fn side(&self, grid: &Grid) -> Grid {
        let mut side = *grid;
        side.origin[self.axis] += self.end as f64 * grid.size[self.axis];
        (side.cells[self.axis], side.size[self.axis]) = (1, 0.0);
        side
    }

    /// `formula` on the side where it is open, and zero elsewhere.
    pub(super) fn where_open(&self, grid: &Grid, formula: &Formula) -> Formula {
        formula
            .clone()
            .only_where(&self.condition)
            .with_constant(self.axis, self.side(grid).origin[self.axis])
    }

    /// The state at `time`, which is a vacuum where it is closed.
    pub(super) fn at(&self, grid: &Grid, time: f64) -> Initial {
        let on_side = |(field, formula): &(Field, Formula)| {
            (*field, self.where_open(grid, formula).with_constant(TIME, time))
        };
        // Of two formulas for n, the later counts.
        Initial::Formulas(
            [(Field::Density, Formula::constant(1.0))].iter().chain(&self.fields).map(on_side).collect(),
        )
    }

    /// The formula of `field`, if it is given.
    pub(super) fn field(&self, field: Field) -> Option<&Formula> {
        self.fields.iter().find(|entry| entry.0 == field).map(|entry| &entry.1)
    }

    pub(super) fn name(&self) -> String {
        format!("inflow at {} {}", ["low", "high"][self.end], AXES[self.axis])
    }

    pub(super) fn place(&self, time: f64) -> String {
        let side = self.name();
        if self.is_unsteady() { format!("{side} and t = {}", crate::text::number(time, 6)) } else { side }
    }
}

//! Parts of the domain's sides through which a given state enters.

use std::sync::Arc;

use crate::error::Result;
use crate::formula::{Formula, TIME};
use crate::grid::{AXES, Grid};
use crate::physics::Field;
use crate::solver::initial::{Extremes, Initial};

/// Intervals of a run at whose ends a state that changes is sampled. No step is longer than one.
pub const SAMPLES: usize = 64;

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

    /// The side as a grid one cell thick; its state, which is a vacuum where it is closed; and a state whose
    /// density is 1 where it is open.
    pub(super) fn at(&self, grid: &Grid, time: f64) -> (Grid, Initial, Initial) {
        let mut side = *grid;
        side.origin[self.axis] += self.end as f64 * grid.size[self.axis];
        (side.cells[self.axis], side.size[self.axis]) = (1, 0.0);
        let on_side = |(field, formula): &(Field, Formula)| {
            let formula = formula.clone().only_where(&self.condition);
            (*field, formula.with_constant(self.axis, side.origin[self.axis]).with_constant(TIME, time))
        };
        let open = on_side(&(Field::Density, Formula::constant(1.0)));
        // Of two formulas for n, the later counts.
        let fields = [open.clone()].into_iter().chain(self.fields.iter().map(on_side));
        (side, Initial::Formulas(fields.collect()), Initial::Formulas(vec![open]))
    }

    pub fn is_never_open(&self, grid: &Grid, end: f64) -> bool {
        let is_shut = |(side, _, open): (Grid, Initial, Initial)| {
            open.extremes(&side).is_ok_and(|most| most.density == 0.0)
        };
        self.times(end).map(|time| self.at(grid, time)).all(is_shut)
    }

    pub(super) fn times(&self, end: f64) -> impl Iterator<Item = f64> + use<> {
        (0..=if self.is_unsteady() { SAMPLES } else { 0 })
            .map(move |sample| end * sample as f64 / SAMPLES as f64)
    }

    pub(super) fn place(&self, time: f64) -> String {
        let side = format!("inflow at {} {}", ["low", "high"][self.end], AXES[self.axis]);
        if self.is_unsteady() { format!("{side} and t = {}", crate::text::number(time, 6)) } else { side }
    }
}

/// Checks what enters in a run that lasts until `end`.
pub fn extremes(inflows: &[Inflow], grid: &Grid, end: f64) -> Result<Extremes> {
    let mut states = inflows.iter().flat_map(|inflow| inflow.times(end).map(move |time| (inflow, time)));
    states.try_fold(Extremes::NONE, |most, (inflow, time)| {
        let (side, state, _) = inflow.at(grid, time);
        Ok(most.merge(state.extremes(&side).map_err(|error| error.at(inflow.place(time)))?))
    })
}

//! Parts of the domain's sides whose ghost cells hold a given state.

use super::Scheme;
use crate::error::Result;
use crate::formula::{Formula, TIME};
use crate::grid::{AXES, Grid};
use crate::physics::{Field, Units};
use crate::solver::initial::{Extremes, Initial};

/// Intervals of a run at whose ends a state that changes is surveyed. No step is longer than one.
pub const SAMPLES: usize = 64;

#[derive(Debug, Clone)]
pub struct Inflow {
    pub axis: usize,
    /// 0 for the low side, and 1 for the high one.
    pub end: usize,
    /// Where it is open. Like the fields, a formula in space and time.
    pub condition: Formula,
    pub fields: Vec<(Field, Formula)>,
}

impl Inflow {
    pub fn is_unsteady(&self) -> bool {
        self.condition.uses(TIME) || self.fields.iter().any(|(_, formula)| formula.uses(TIME))
    }

    /// The side as a grid one cell thick; its state, which is a vacuum where it is closed; and a state whose
    /// density is 1 where it is open.
    fn at(&self, grid: &Grid, time: f64) -> (Grid, Initial, Initial) {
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
            open.survey(&side).is_ok_and(|most| most.density == 0.0)
        };
        self.times(end).map(|time| self.at(grid, time)).all(is_shut)
    }

    fn times(&self, end: f64) -> impl Iterator<Item = f64> {
        (0..=if self.is_unsteady() { SAMPLES } else { 0 })
            .map(move |sample| end * sample as f64 / SAMPLES as f64)
    }

    fn place(&self, time: f64) -> String {
        let side = format!("inflow at {} {}", ["low", "high"][self.end], AXES[self.axis]);
        if self.is_unsteady() { format!("{side} and t = {}", crate::text::number(time, 6)) } else { side }
    }
}

/// Checks what enters in a run that lasts until `end`.
pub fn survey(inflows: &[Inflow], grid: &Grid, end: f64) -> Result<Extremes> {
    let mut states = inflows.iter().flat_map(|inflow| inflow.times(end).map(move |time| (inflow, time)));
    states.try_fold(Extremes::NONE, |most, (inflow, time)| {
        let (side, state, _) = inflow.at(grid, time);
        Ok(most.merge(state.survey(&side).map_err(|error| error.at(inflow.place(time)))?))
    })
}

/// The table that [`Scheme::inflow_start`] describes. A face that is open in part holds the mean over all of it,
/// so that the right mass enters. Where two inflows overlap, the later counts.
pub fn table(inflows: &[Inflow], scheme: &Scheme, units: Units, time: f64) -> Result<Vec<f64>> {
    let mut table = vec![0.0; scheme.inflow_start(3, 0)];
    for inflow in inflows {
        let (side, state, open) = inflow.at(&scheme.grid, time);
        let means = |state: Initial| {
            let nodes = scheme.transport.nodes();
            state
                .nodal_moments(&side, nodes, 0..side.refined(nodes).count(), units)
                .map_err(|error| error.at(inflow.place(time)))
        };
        let entries = table[scheme.inflow_start(inflow.axis, inflow.end)..].chunks_mut(1 + scheme.moments());
        for ((entry, moments), _) in
            entries.zip(means(state)?).zip(means(open)?).filter(|(_, open)| open.n > 0.0)
        {
            entry[0] = 1.0;
            scheme.pack(&moments, &mut entry[1..]);
        }
    }
    Ok(table)
}

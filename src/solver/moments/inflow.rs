//! The states of the ghost cells at inflows.

use super::discretization::Discretization;
use crate::error::Result;
use crate::physics::Units;
use crate::solver::{Inflow, Initial};

/// The table that [`Discretization::inflow_start`] describes. A face that is open in part holds the mean over all of it,
/// so that the right mass enters. Where two inflows overlap, the later counts.
pub fn inflow_table(
    inflows: &[Inflow],
    discretization: &Discretization,
    units: Units,
    time: f64,
) -> Result<Vec<f64>> {
    let mut table = vec![0.0; discretization.inflow_length()];
    for inflow in inflows {
        let (side, state, open) = inflow.at(&discretization.grid, time);
        let means = |state: Initial| {
            let nodes = discretization.facts.nodes;
            state
                .nodal_moments(&side, nodes, 0..side.refined(nodes).count(), units)
                .map_err(|error| error.at(inflow.place(time)))
        };
        let entries = table[discretization.inflow_start(inflow.axis, inflow.end)..]
            .chunks_mut(1 + discretization.moments());
        for ((entry, moments), _) in
            entries.zip(means(state)?).zip(means(open)?).filter(|(_, open)| open.n > 0.0)
        {
            entry[0] = 1.0;
            discretization.pack(&moments, &mut entry[1..]);
        }
    }
    Ok(table)
}

//! The states of the ghost cells at inflows.

use super::Scheme;
use crate::error::Result;
use crate::physics::Units;
use crate::solver::{Inflow, Initial};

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

//! The states of the ghost cells at inflows, and the vacuum past open sides.

use super::discretization::Discretization;
use super::grid::MomentGrid;
use crate::error::Result;
use crate::grid::{Boundary, Side};
use crate::physics::Units;
use crate::solver::{Inflow, Initial, Problem, inflow};

/// What lies beyond the sides of a population's grid, as time goes on.
pub struct Surroundings {
    inflows: Vec<Inflow>,
    /// The fastest wave that enters at any time.
    speed: f64,
    /// The longest step that follows the inflow's changes. It is infinite if the inflow is steady.
    longest_step: f64,
}

impl Surroundings {
    /// Gives the ghost cells their states at time 0.
    pub fn new(problem: &Problem, cells: &mut MomentGrid) -> Result<Self> {
        let is_unsteady = problem.inflows.iter().any(Inflow::is_unsteady) && problem.end > 0.0;
        let surroundings = Self {
            inflows: problem.inflows.clone(),
            speed: inflow::extremes(&problem.inflows, &problem.grid, problem.end)?.speed,
            longest_step: if is_unsteady { problem.end / inflow::SAMPLES as f64 } else { f64::INFINITY },
        };
        surroundings.set_ghosts(cells, 0.0)?;
        Ok(surroundings)
    }

    /// The fastest wave along each axis that may enter in the next step.
    pub fn speed(&self) -> [f64; 3] {
        [self.speed; 3]
    }

    pub fn longest_step(&self) -> f64 {
        self.longest_step
    }

    /// Gives the ghost cells their states for the step from `time` on.
    pub fn prepare_step(&mut self, cells: &mut MomentGrid, time: f64, step: f64) -> Result<()> {
        if self.longest_step.is_finite() { self.set_ghosts(cells, time + 0.5 * step) } else { Ok(()) }
    }

    fn set_ghosts(&self, cells: &mut MomentGrid, time: f64) -> Result<()> {
        if cells.discretization.inflow_length() == 0 {
            return Ok(());
        }
        let table = inflow_table(&self.inflows, &cells.discretization, cells.units, time)?;
        for entry in table.chunks(1 + cells.discretization.moments()) {
            cells.velocity_bounds.include(&entry[1..], cells.discretization.grid.dims);
        }
        cells.kernels.set_inflow(table)
    }
}

/// The table that [`Discretization::inflow_start`] describes. A face that is open in part holds the mean over all of it,
/// so that the right mass enters. Where two inflows overlap, the later counts.
fn inflow_table(
    inflows: &[Inflow],
    discretization: &Discretization,
    units: Units,
    time: f64,
) -> Result<Vec<f64>> {
    let mut table = vec![0.0; discretization.inflow_length()];
    let grid = &discretization.grid;
    for side in Side::all(grid.dims).filter(|side| discretization.inflow[side.axis]) {
        // An `Outflow` side with an inflow admits nothing where that does not hold.
        let has_inflow = inflows.iter().any(|inflow| (inflow.axis, inflow.end) == (side.axis, side.end));
        let boundary = grid.boundary_at(side);
        if boundary.faces_vacuum() || (boundary == Boundary::Outflow && has_inflow) {
            let entries = table[discretization.inflow_start(side.axis, side.end)..]
                .chunks_mut(1 + discretization.moments());
            entries.take(discretization.side_faces(side.axis)).for_each(|entry| entry[0] = 1.0);
        }
    }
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

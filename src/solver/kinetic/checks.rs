//! Checking the initial state and the inflows before a run.

use super::inflow;
use super::settings::{Settings, centre_states};
use crate::error::{Error, Result};
use crate::grid::power_of_two_below;
use crate::physics::Units;
use crate::solver::Problem;

impl Settings {
    /// Checks what the population starts from and takes in, and finds its unit of density. `place` is its key.
    pub fn find_units(&self, problem: &Problem, place: &str) -> Result<Units> {
        let grid = &problem.grid;
        let start = || {
            let rows = (0..grid.cells[1]).map(|row| centre_states(&problem.initial, grid, row));
            let states = rows.collect::<Result<Vec<_>>>()?.concat();
            self.check_range(&states, |cell| grid.describe_cell(cell))?;
            Ok(states.iter().fold(0.0, |most, state| state.n.max(most)))
        };
        let density = start().map_err(|error: Error| error.at(format!("{place}.initial")))?;
        let entering = inflow::greatest_density(problem, self).map_err(|error| error.at(place))?;
        Ok(Units { density: power_of_two_below(density.max(entering)), velocity: 1.0 })
    }
}

//! Anything that has cell averages, read a few layers at a time on any grid of boxes.

use std::ops::Range;

use super::quadrature;
use crate::error::Result;
use crate::formula::Values;
use crate::grid::Grid;
use crate::physics::{Gaussian, Moments};
use crate::simulation::Simulation;
use crate::solver::Initial;
use crate::stats::averaging::box_sums;
use crate::stats::fields::states;

#[derive(Clone)]
pub enum Solution {
    /// Population number `index` of the simulation.
    Population {
        index: usize,
        grid: Grid,
    },
    /// With `stays_cold`, the variation of a cold gas's velocity within a cell is not heat, as in the hybrid model.
    Formulas {
        state: Initial,
        grid: Grid,
        stays_cold: bool,
    },
    File {
        state: Initial,
        grid: Grid,
    },
}

/// The distribution that has these moments. A vacuum is cold and at rest.
fn distribution(moments: &Moments) -> Gaussian {
    let per_particle = |sum: f64| if moments.n > 0.0 { sum / moments.n } else { 0.0 };
    let u = moments.momentum.map(per_particle);
    let covariance = [0, 1, 2].map(|i| [0, 1, 2].map(|j| per_particle(moments.second[i][j]) - u[i] * u[j]));
    Gaussian { n: moments.n, u, covariance }
}

impl Solution {
    pub fn grid(&self) -> Grid {
        let (Self::Population { grid, .. } | Self::Formulas { grid, .. } | Self::File { grid, .. }) = self;
        *grid
    }

    /// The states of its own `cells`, which make whole layers.
    fn read(&self, simulation: &mut Simulation, cells: Range<usize>) -> Result<Vec<Gaussian>> {
        match self {
            Self::Population { index, grid } => states(simulation.population(*index), grid, cells),
            Self::Formulas { state, grid, stays_cold } => {
                let state_of = |cell: Moments| {
                    distribution(&if *stays_cold && cell.heat == 0.0 { cell.cooled() } else { cell })
                };
                Ok(quadrature::cell_moments(state, grid, cells)?.into_iter().map(state_of).collect())
            }
            Self::File { state, grid } => {
                state.states(grid, &cells.collect::<Vec<_>>(), &[0.0; 3].map(Values::Uniform))
            }
        }
    }

    /// The states of `boxes` in `layers` along `axis`, from the conserved moments averaged by overlap.
    pub fn averages(
        &self,
        simulation: &mut Simulation,
        boxes: &Grid,
        axis: usize,
        layers: Range<usize>,
    ) -> Result<Vec<Gaussian>> {
        let grid = self.grid();
        let size = boxes.stride(axis);
        if grid.cells == boxes.cells {
            return self.read(simulation, layers.start * size..layers.end * size);
        }
        let sums = box_sums(
            [&grid, boxes],
            (axis, layers),
            &mut |cells| self.read(simulation, cells),
            Moments::add,
        )?;
        Ok(sums.iter().map(distribution).collect())
    }
}

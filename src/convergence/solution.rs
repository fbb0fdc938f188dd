//! Anything that has cell averages, read a few layers at a time on any grid of boxes.

use std::ops::Range;

use super::quadrature;
use crate::error::Result;
use crate::formula::Values;
use crate::grid::{Grid, Shape, Span, overlaps, plane_batches};
use crate::physics::{Gaussian, Moments};
use crate::simulation::Simulation;
use crate::solver::Initial;

#[derive(Clone)]
pub enum Solution {
    /// Population number `index` of the simulation.
    Population {
        index: usize,
        grid: Grid,
    },
    /// With `stays_cold`, the spread of a cold gas's velocity within a cell is not heat, as in the hybrid model.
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

/// The cells that share one index on `axis`, after which no axis has more than one cell.
pub fn layer_size(grid: &Grid, axis: usize) -> usize {
    grid.cells[..axis].iter().product()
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

    /// The states of its own cells in `layers` along `axis`.
    fn read(&self, simulation: &mut Simulation, axis: usize, layers: Range<usize>) -> Result<Vec<Gaussian>> {
        let size = layer_size(&self.grid(), axis);
        let cells = layers.start * size..layers.end * size;
        match self {
            Self::Population { index, grid } => {
                let (plane, mut states) = (Shape::of(grid).plane(), Vec::new());
                simulation.population(*index).sample(
                    cells.start / plane..cells.end / plane,
                    None,
                    &mut states,
                )?;
                Ok(states)
            }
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
        if grid.cells == boxes.cells {
            return self.read(simulation, axis, layers);
        }
        // For each cell, the boxes that it meets and the share of each that it fills.
        let spans = [0, 1, 2].map(|axis| overlaps(boxes.cells[axis], grid.cells[axis]).collect::<Vec<_>>());
        let shares =
            |span: Span| (0..span.count).map(move |offset| (span.first + offset, span.weight(offset)));
        let (own, theirs) = (grid.cells[axis], boxes.cells[axis]);
        let needed = layers.start * own / theirs..(layers.end * own).div_ceil(theirs);
        let wanted = layers.start * layer_size(boxes, axis)..layers.end * layer_size(boxes, axis);

        let mut sums = vec![Moments::default(); wanted.len()];
        for batch in plane_batches(needed, layer_size(&grid, axis)) {
            let first = batch.start * layer_size(&grid, axis);
            for (cell, state) in (first..).zip(self.read(simulation, axis, batch)?) {
                let [x, y, z] = grid.cell(cell);
                for (k, z_share) in shares(spans[2][z]) {
                    for (j, y_share) in shares(spans[1][y]) {
                        for (i, x_share) in shares(spans[0][x]) {
                            let index = boxes.index([i, j, k]);
                            if wanted.contains(&index) {
                                sums[index - wanted.start].add(&state, x_share * y_share * z_share);
                            }
                        }
                    }
                }
            }
        }
        Ok(sums.iter().map(distribution).collect())
    }
}

//! Cell averages of formulas, accurate enough to measure a scheme of fifth order.

use std::ops::Range;

use rayon::prelude::*;

use crate::error::Result;
use crate::formula::Values;
use crate::grid::{Grid, gauss_rule};
use crate::physics::Moments;
use crate::solver::Initial;

/// Cells that are evaluated together.
const RUN: usize = 256;

/// The mean conserved moments of `cells`.
pub fn cell_moments(state: &Initial, grid: &Grid, cells: Range<usize>) -> Result<Vec<Moments>> {
    // From 64 cells on, three points are exact to 1e-12 for a sine wave, and in 3D cost under half of four.
    let rule = |axis: usize| match (state.varies(axis), grid.cells[axis]) {
        (false, _) => gauss_rule(1),
        (true, 64..) => gauss_rule(3),
        (true, _) => gauss_rule(4),
    };
    let integrate = |cells: &[usize]| {
        let coordinates = |axis: usize| -> Vec<(Values, f64)> {
            let at = |cell: usize, offset: f64| {
                grid.centre(axis, grid.cell(cell)[axis]) + offset * grid.spacing(axis)
            };
            let node = |offset: f64| Values::Each(cells.iter().map(|&cell| at(cell, offset)).collect());
            rule(axis).iter().map(|&(offset, weight)| (node(offset), weight)).collect()
        };
        let [xs, ys, zs] = [0, 1, 2].map(coordinates);
        let mut sums = vec![Moments::default(); cells.len()];
        for (z, z_weight) in &zs {
            for (y, y_weight) in &ys {
                for (x, x_weight) in &xs {
                    let states = state.states(grid, cells, &[x.clone(), y.clone(), z.clone()])?;
                    let weight = x_weight * y_weight * z_weight;
                    sums.iter_mut().zip(&states).for_each(|(sum, state)| sum.add(state, weight));
                }
            }
        }
        Ok(sums)
    };
    // The first fault in the grid's order is reported, whatever the threads.
    let runs: Vec<Result<Vec<Moments>>> = cells.collect::<Vec<_>>().par_chunks(RUN).map(integrate).collect();
    Ok(runs.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::{Formula, SPACE_TIME};
    use crate::physics::Field;

    #[test]
    fn polynomials_below_the_order_are_exact() {
        // The first cell's mean of (cells·x)^degree is 1/(degree + 1).
        for (cells, degree) in [(2, 7), (64, 5)] {
            let formula =
                Formula::parse(&format!("({cells}*x)^{degree} * ({cells}*z)^{degree}"), &SPACE_TIME);
            let state = Initial::Formulas(vec![(Field::Density, formula.unwrap())]);
            let mean = cell_moments(&state, &Grid::unit(&[cells; 3]), 0..1).unwrap()[0].n;
            assert!((mean * f64::from(degree + 1).powi(2) - 1.0).abs() < 1e-14, "{cells}: {mean}");
        }
    }
}

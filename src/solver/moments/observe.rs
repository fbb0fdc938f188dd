//! Reading and reducing a state on the host. It works on rows in f64, so one copy serves every closure.

use std::ops::Range;

use rayon::prelude::*;

use super::discretization::Discretization;
use crate::grid::{Shape, Span, gauss_rule};
use crate::physics::{DENSITY, velocity};
use crate::solver::MomentSums;

/// A rectangle of cells in a plane: its extent along a row, and across the rows.
pub type Window = [Span; 2];

/// Writes the states of one row of the grid to a slice.
pub type ReadRow<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

/// Writes the mean moments of a row of cells to `states`, from the stored rows of their nodes.
pub fn mean_row(discretization: &Discretization, row: usize, states: &mut [f64], read_nodes: ReadRow) {
    if discretization.facts.nodes == 1 {
        return read_nodes(row, states);
    }
    let (shape, moments) = (Shape::of(&discretization.grid), discretization.moments());
    let [along, across, up] = shape.axes.map(|axis| axis.map_or(gauss_rule(1), |_| discretization.rule()));
    let first_row = (row / shape.cells[1] * up.len() * shape.cells[1] + row % shape.cells[1]) * across.len();
    let mut nodes = vec![0.0; states.len() * along.len()];
    // Differences from the first node are summed, so that a uniform state is read exactly.
    let mut first = Vec::new();
    for (k, j) in (0..up.len()).flat_map(|k| (0..across.len()).map(move |j| (k, j))) {
        read_nodes(first_row + k * shape.cells[1] * across.len() + j, &mut nodes);
        if first.is_empty() {
            first.extend(nodes.chunks(moments).step_by(along.len()).flatten());
            states.copy_from_slice(&first);
        }
        for (node, values) in nodes.chunks(moments).enumerate() {
            let (at, weight) =
                (node / along.len() * moments, up[k].1 * across[j].1 * along[node % along.len()].1);
            (0..moments).for_each(|c| states[at + c] += weight * (values[c] - first[at + c]));
        }
    }
}

/// The mean moments of the cells in `planes`.
pub fn read(discretization: &Discretization, planes: Range<usize>, read_row: ReadRow) -> Vec<f64> {
    let [length, rows, _] = Shape::of(&discretization.grid).cells;
    let mut states = vec![0.0; planes.len() * rows * length * discretization.moments()];
    let by_row = states.par_chunks_mut(length * discretization.moments()).enumerate();
    by_row.for_each(|(row, states)| read_row(planes.start * rows + row, states));
    states
}

/// What one stored state adds to the sums.
#[inline]
pub fn sums_of_state(discretization: &Discretization, w: &[f64]) -> MomentSums {
    let dims = discretization.grid.dims;
    MomentSums::of_box(
        w[DENSITY],
        &w[velocity(0)..velocity(dims)],
        discretization.closure.second_trace(dims, w),
    )
}

/// The sums over each row of `planes`: of all cells, or of those with a wave `faster_than` that along some axis.
pub fn sum_moments(
    discretization: &Discretization,
    planes: Range<usize>,
    faster_than: Option<[f64; 3]>,
    read_row: ReadRow,
) -> Vec<MomentSums> {
    let ([length, rows, _], components) = (Shape::of(&discretization.grid).cells, discretization.moments());
    let counts = |w: &&[f64]| {
        faster_than.is_none_or(|limit| {
            let speeds = discretization.closure.speeds(discretization.grid.dims, w);
            (0..3).any(|axis| speeds[axis] > limit[axis])
        })
    };
    let sum_row = |states: &mut Vec<f64>, row: usize| {
        read_row(row, states);
        states
            .chunks(components)
            .filter(counts)
            .map(|w| sums_of_state(discretization, w))
            .fold(MomentSums::EMPTY, MomentSums::merge)
    };
    let rows = (planes.start * rows..planes.end * rows).into_par_iter();
    rows.map_init(|| vec![0.0; length * components], sum_row).collect()
}

/// For each of `planes`, the weighted sum of the moments in each window.
pub fn sum_windows(
    discretization: &Discretization,
    planes: Range<usize>,
    windows: &[Window],
    read_row: ReadRow,
) -> Vec<f64> {
    let (length, components) = (Shape::of(&discretization.grid).cells[0], discretization.moments());
    let mut sums = vec![0.0; planes.len() * windows.len() * components];
    sums.par_chunks_mut(windows.len() * components).zip(planes).for_each(|(sums, plane)| {
        let states = read(discretization, plane..plane + 1, read_row);
        for (sum, [along, across]) in sums.chunks_mut(components).zip(windows) {
            for (j, i) in (0..across.count).flat_map(|j| (0..along.count).map(move |i| (j, i))) {
                let state = &states[((across.first + j) * length + along.first + i) * components..];
                sum.iter_mut()
                    .zip(state)
                    .for_each(|(sum, value)| *sum += across.weight(j) * along.weight(i) * value);
            }
        }
    });
    sums
}

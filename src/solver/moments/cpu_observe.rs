//! Reading and reducing a state on the host. It works on rows in f64, so one copy serves every closure.

use std::ops::Range;

use rayon::prelude::*;

use super::Scheme;
use super::filter::{Window, tally_state};
use crate::grid::{Shape, gauss_rule};
use crate::solver::MomentSums;

/// Writes the states of one row of the grid to a slice.
type ReadRow<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

/// Writes the mean moments of a row of cells to `states`, from the stored rows of their nodes.
pub fn mean_row(scheme: &Scheme, row: usize, states: &mut [f64], read_nodes: ReadRow) {
    if scheme.transport.nodes() == 1 {
        return read_nodes(row, states);
    }
    let (shape, moments) = (Shape::of(&scheme.grid), scheme.moments());
    let [along, across, up] = shape.axes.map(|axis| axis.map_or(gauss_rule(1), |_| scheme.rule()));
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

pub fn read(scheme: &Scheme, planes: Range<usize>, read_row: ReadRow) -> Vec<f64> {
    let [length, rows, _] = Shape::of(&scheme.grid).cells;
    let mut states = vec![0.0; planes.len() * rows * length * scheme.moments()];
    let by_row = states.par_chunks_mut(length * scheme.moments()).enumerate();
    by_row.for_each(|(row, states)| read_row(planes.start * rows + row, states));
    states
}

/// One tally a row.
pub fn tally(scheme: &Scheme, planes: Range<usize>, read_row: ReadRow) -> Vec<MomentSums> {
    let ([length, rows, _], components) = (Shape::of(&scheme.grid).cells, scheme.moments());
    let tally_row = |states: &mut Vec<f64>, row: usize| {
        read_row(row, states);
        states.chunks(components).map(|w| tally_state(scheme, w)).fold(MomentSums::EMPTY, MomentSums::merge)
    };
    let rows = (planes.start * rows..planes.end * rows).into_par_iter();
    rows.map_init(|| vec![0.0; length * components], tally_row).collect()
}

pub fn sum_windows(scheme: &Scheme, planes: Range<usize>, windows: &[Window], read_row: ReadRow) -> Vec<f64> {
    let (length, components) = (Shape::of(&scheme.grid).cells[0], scheme.moments());
    let mut sums = vec![0.0; planes.len() * windows.len() * components];
    sums.par_chunks_mut(windows.len() * components).zip(planes).for_each(|(sums, plane)| {
        let states = read(scheme, plane..plane + 1, read_row);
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

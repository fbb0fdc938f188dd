//! Reading and reducing the CPU's state. It works on rows in f64, so one copy serves every closure.

use std::ops::Range;

use rayon::prelude::*;

use super::Scheme;
use super::filter::{Window, tally_state};
use crate::grid::Shape;
use crate::solver::Tally;

/// Writes the states of one row of the grid to a slice.
type ReadRow<'a> = &'a (dyn Fn(usize, &mut [f64]) + Sync);

pub fn read(scheme: &Scheme, planes: Range<usize>, read_row: ReadRow) -> Vec<f64> {
    let [length, rows, _] = Shape::of(&scheme.grid).cells;
    let mut states = vec![0.0; planes.len() * rows * length * scheme.moments()];
    let by_row = states.par_chunks_mut(length * scheme.moments()).enumerate();
    by_row.for_each(|(row, states)| read_row(planes.start * rows + row, states));
    states
}

/// One tally a row.
pub fn tally(scheme: &Scheme, planes: Range<usize>, read_row: ReadRow) -> Vec<Tally> {
    let ([length, rows, _], components) = (Shape::of(&scheme.grid).cells, scheme.moments());
    let tally_row = |states: &mut Vec<f64>, row: usize| {
        read_row(row, states);
        states.chunks(components).map(|w| tally_state(scheme, w)).fold(Tally::EMPTY, Tally::merge)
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

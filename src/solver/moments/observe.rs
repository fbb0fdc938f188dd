//! Reading and reducing a state on the host. It works on rows in f64, so one copy serves every closure.

use std::ops::Range;

use rayon::prelude::*;

use super::discretization::Discretization;
use crate::grid::{Shape, Span, gauss_rule};
use crate::physics::{Closure, DENSITY, WithClosure, velocity};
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

/// The sums over stored `states`: of all, or of those with a wave `faster_than` that along some axis.
pub fn sum_states(
    discretization: &Discretization,
    states: &[f64],
    faster_than: Option<[f64; 3]>,
) -> MomentSums {
    struct Sum<'a>(&'a [f64], Option<[f64; 3]>);
    impl WithClosure for Sum<'_> {
        type Output = MomentSums;
        fn call<C: Closure<N>, const D: usize, const N: usize>(self) -> MomentSums {
            let is_faster = |w: &[f64; N], limit: [f64; 3]| {
                let p = C::raw_primitives(w);
                (0..D).any(|axis| p[velocity(axis)].abs() + C::sound_speed(&p, axis) > limit[axis])
            };
            let counted =
                self.0.as_chunks::<N>().0.iter().filter(|w| self.1.is_none_or(|limit| is_faster(w, limit)));
            let of_state = |w: &[f64; N]| {
                MomentSums::of_box(w[DENSITY], &w[velocity(0)..velocity(D)], C::second_trace(w))
            };
            counted.map(of_state).fold(MomentSums::EMPTY, MomentSums::merge)
        }
    }
    discretization.closure.with(discretization.grid.dims, Sum(states, faster_than))
}

/// Those sums over each row of `planes`.
pub fn sum_moments(
    discretization: &Discretization,
    planes: Range<usize>,
    faster_than: Option<[f64; 3]>,
    read_row: ReadRow,
) -> Vec<MomentSums> {
    let ([length, rows, _], components) = (Shape::of(&discretization.grid).cells, discretization.moments());
    let sum_row = |states: &mut Vec<f64>, row: usize| {
        read_row(row, states);
        sum_states(discretization, states, faster_than)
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
    struct Add<'a>(&'a mut [f64], &'a [Window], &'a [f64], usize);
    impl WithClosure for Add<'_> {
        type Output = ();
        fn call<C: Closure<N>, const D: usize, const N: usize>(self) {
            let Self(sums, windows, states, length) = self;
            for (sum, [along, across]) in sums.as_chunks_mut::<N>().0.iter_mut().zip(windows) {
                for j in 0..across.count {
                    let row = &states.as_chunks::<N>().0[(across.first + j) * length + along.first..];
                    for (i, state) in row[..along.count].iter().enumerate() {
                        let weight = across.weight(j) * along.weight(i);
                        sum.iter_mut().zip(state).for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            }
        }
    }
    let ([length, rows, _], components) = (Shape::of(&discretization.grid).cells, discretization.moments());
    let mut sums = vec![0.0; planes.len() * windows.len() * components];
    let sum_plane = |states: &mut Vec<f64>, (sums, plane): (&mut [f64], usize)| {
        let by_row = states.chunks_mut(length * components).enumerate();
        by_row.for_each(|(row, states)| read_row(plane * rows + row, states));
        discretization.closure.with(discretization.grid.dims, Add(sums, windows, states, length));
    };
    let by_plane = sums.par_chunks_mut(windows.len() * components).zip(planes);
    by_plane.for_each_init(|| vec![0.0; rows * length * components], sum_plane);
    sums
}

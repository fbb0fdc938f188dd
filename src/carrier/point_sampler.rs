//! Reading the gas at the places of tracked particles, on the CPU, by the rule of `interpolation.rs`.

use rayon::prelude::*;

use super::frame::Gas;
use super::interpolation::{Tap, blend_lines, tap, wall_correction, walls};
use crate::device::cpu::large_filled;
use crate::grid::{Grid, Real};

/// Reads the gas at many scattered points. It blends the frames once, into nodes of four numbers with a
/// ghost layer around them, so that a look-up is four contiguous reads and has no branch.
pub struct PointSampler<T> {
    gas: Grid,
    /// Nodes on each axis: the cells and two ghosts, or one node where there is one cell.
    counts: [usize; 3],
    /// Empty until the first `prepare`.
    nodes: Vec<[T; 4]>,
    walls: [[bool; 2]; 3],
    /// The frames' times and the blend that `nodes` holds.
    holds: Option<[f64; 3]>,
}

impl<T: Real> PointSampler<T> {
    fn counts(gas: &Grid) -> [usize; 3] {
        gas.cells.map(|cells| if cells > 1 { cells + 2 } else { 1 })
    }

    pub fn nodes(gas: &Grid) -> usize {
        Self::counts(gas).iter().product::<usize>() + 1
    }

    pub fn new(gas: &Grid) -> Self {
        Self { gas: *gas, counts: Self::counts(gas), nodes: Vec::new(), walls: walls(gas), holds: None }
    }

    pub fn prepare(&mut self, gas: &Gas) {
        let wanted = Some([gas.frames[0].time, gas.frames[1].time, gas.blend]);
        if std::mem::replace(&mut self.holds, wanted) == wanted {
            return;
        }
        if self.nodes.is_empty() {
            self.nodes = large_filled([T::zero(); 4], Self::nodes(&self.gas));
        }
        let grid = &self.gas;
        let counts = self.counts;
        let dims = self.gas.dims;
        let [nx, ny, _] = grid.cells;
        let node = |axis: usize, index: usize| tap(grid, axis, index as f64 - 1.0);
        let ghosts = usize::from(nx > 1);
        let rows = self.nodes.par_chunks_exact_mut(counts[0]).take(counts[1] * counts[2]);
        rows.enumerate().for_each_init(
            || vec![T::zero(); nx * dims],
            |line, (row, nodes)| {
                let (y, z) = (node(1, row % counts[1]), node(2, row / counts[1]));
                let corners = z.ends().flat_map(|(k, z_weight)| {
                    y.ends().map(move |(j, y_weight)| ((j + k * ny) * nx, y_weight * z_weight))
                });
                blend_lines(line, gas, dims, 1, corners);
                match dims {
                    1 => spread::<T, 1>(line, &mut nodes[ghosts..]),
                    2 => spread::<T, 2>(line, &mut nodes[ghosts..]),
                    _ => spread::<T, 3>(line, &mut nodes[ghosts..]),
                }
                for ghost in [0, nx + 1].into_iter().take(2 * ghosts) {
                    let Tap { low, high, weight } = node(0, ghost);
                    nodes[ghost] = std::array::from_fn(|c| {
                        nodes[low + 1][c] + T::of(weight) * (nodes[high + 1][c] - nodes[low + 1][c])
                    });
                }
            },
        );
    }

    /// The velocity at points given as 32-bit fractions of the box, in the `gas` that was prepared.
    #[inline(always)]
    pub fn sample<const N: usize>(&self, gas: &Gas, points: &[[u32; N]; 3], velocity: &mut [[T; N]; 3]) {
        let (mut first, mut weights) = ([0u32; N], [[T::zero(); N]; 3]);
        let (mut strides, mut stride) = ([0; 3], 1);
        for axis in (0..3).filter(|&axis| self.counts[axis] > 1) {
            let scale = T::of(self.gas.cells[axis] as f64 / (1u64 << 31) as f64);
            for i in 0..N {
                // Counted in cells from the first centre, the point lies at `place` − ½.
                let place = T::of_integer((points[axis][i] >> 1) as i32) * scale;
                let node = place.nearest_integer();
                weights[axis][i] = place - T::of_integer(node) + T::of(0.5);
                first[i] += node as u32 * stride as u32;
            }
            strides[axis] = stride;
            stride *= self.counts[axis];
        }
        // A point reads two neighbours along x in each of four rows. With slices of one length, one check covers all.
        let count = self.nodes.len() - strides[1] - strides[2];
        let rows =
            [0, strides[1], strides[2], strides[1] + strides[2]].map(|offset| &self.nodes[offset..][..count]);
        let mut along_x = [[T::zero(); 8]; N];
        for i in 0..N {
            let at = first[i] as usize;
            let pair = |row: usize| -> &[T; 8] {
                rows[row][at..at + 2].as_flattened().first_chunk().expect("two nodes")
            };
            let (near, far) = (mix(pair(0), pair(1), weights[1][i]), mix(pair(2), pair(3), weights[1][i]));
            along_x[i] = mix(&near, &far, weights[2][i]);
        }
        // The components are parted first and the two ends then, since the compiler has quick shuffles for each.
        let mut ends = [[[T::zero(); 2]; N]; 3];
        for (end, node) in along_x.as_flattened().as_chunks::<4>().0.iter().enumerate() {
            for axis in 0..3 {
                ends[axis].as_flattened_mut()[end] = node[axis];
            }
        }
        for axis in 0..3 {
            for i in 0..N {
                let [low, high] = ends[axis][i];
                velocity[axis][i] = low + weights[0][i] * (high - low);
            }
        }
        if self.walls != [[false; 2]; 3] {
            self.add_wall_corrections(gas, points, velocity);
        }
    }

    #[inline(never)]
    fn add_wall_corrections<const N: usize>(
        &self,
        gas: &Gas,
        points: &[[u32; N]; 3],
        velocity: &mut [[T; N]; 3],
    ) {
        let grid = &self.gas;
        let mut is_near = [false; N];
        for axis in (0..3).filter(|&axis| self.walls[axis] != [false; 2]) {
            let half_cell = ((1 << 31) / grid.cells[axis]) as u32;
            for (is_near, &point) in is_near.iter_mut().zip(&points[axis]) {
                *is_near |= point.min(!point) <= half_cell;
            }
        }
        for i in (0..N).filter(|&i| is_near[i]) {
            let taps = std::array::from_fn(|axis| {
                let fraction = f64::from(points[axis][i] >> 1) / (1u64 << 31) as f64;
                tap(grid, axis, fraction * grid.cells[axis] as f64 - 0.5)
            });
            for (component, more) in velocity.iter_mut().zip(wall_correction(gas, grid, &self.walls, taps)) {
                component[i] += T::of(more);
            }
        }
    }
}

/// Puts the velocities of `line`, which have `D` components, in `nodes`.
fn spread<T: Real, const D: usize>(line: &[T], nodes: &mut [[T; 4]]) {
    for (node, velocity) in nodes.iter_mut().zip(line.as_chunks::<D>().0) {
        node[..D].copy_from_slice(velocity);
    }
}

#[inline(always)]
fn mix<T: Real, const N: usize>(a: &[T; N], b: &[T; N], fraction: T) -> [T; N] {
    let mut mixed = *a;
    for i in 0..N {
        mixed[i] += fraction * (b[i] - a[i]);
    }
    mixed
}

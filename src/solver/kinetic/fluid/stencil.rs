//! Differences on a walled 2D grid, whose values all lie at the cell centres.

use std::ops::RangeFrom;

use crate::grid::Grid;

/// What a value is multiplied by to give its ghost past a wall: for the pressure, and for a velocity.
pub const EVEN: f64 = 1.0;
pub const ODD: f64 = -1.0;

#[derive(Debug, Clone, Copy)]
pub struct FluidStencil {
    pub cells: [usize; 2],
    pub spacing: [f64; 2],
}

impl FluidStencil {
    pub fn new(grid: &Grid) -> Self {
        Self { cells: [grid.cells[0], grid.cells[1]], spacing: [0, 1].map(|axis| grid.spacing(axis)) }
    }

    /// The cells under the lid.
    pub fn top_row(&self) -> RangeFrom<usize> {
        self.cells[0] * (self.cells[1] - 1)..
    }

    /// Adds to each cell of `sums` a function of the values before it, in it and after it along `axis`.
    fn add(
        &self,
        sums: &mut [f64],
        values: &[f64],
        axis: usize,
        parity: f64,
        term: impl Fn([f64; 3]) -> f64,
    ) {
        // A line along x, or all the lines along y together, is one run whose neighbours lie a stride apart.
        let (stride, run) = if axis == 0 { (1, self.cells[0]) } else { (self.cells[0], values.len()) };
        for (sums, values) in sums.chunks_mut(run).zip(values.chunks(run)) {
            for (low, high) in (0..stride).zip(run - stride..) {
                sums[low] += term([parity * values[low], values[low], values[low + stride]]);
                sums[high] += term([values[high - stride], values[high], parity * values[high]]);
            }
            let inner = values.iter().zip(&values[stride..]).zip(&values[2 * stride..]);
            for (sum, ((&before, &own), &after)) in sums[stride..].iter_mut().zip(inner) {
                *sum += term([before, own, after]);
            }
        }
    }

    fn add_derivative(&self, sums: &mut [f64], values: &[f64], axis: usize, parity: f64) {
        let scale = 0.5 / self.spacing[axis];
        self.add(sums, values, axis, parity, |[before, _, after]| scale * (after - before));
    }

    /// The central difference. With `EVEN` it is the gradient G, which is minus the transpose of the divergence.
    pub fn derivative(&self, values: &[f64], axis: usize, parity: f64) -> Vec<f64> {
        let mut sums = vec![0.0; values.len()];
        self.add_derivative(&mut sums, values, axis, parity);
        sums
    }

    /// The mean of the two face pressures whose difference is G. Beside a wall, the cells' own pressures have a
    /// sawtooth that G does not see, and nor does this.
    pub fn face_mean(&self, pressure: &[f64], axis: usize) -> Vec<f64> {
        let mut sums = vec![0.0; pressure.len()];
        self.add(&mut sums, pressure, axis, EVEN, |[before, own, after]| 0.25 * (before + after) + 0.5 * own);
        sums
    }

    pub fn divergence(&self, [u, v]: &[Vec<f64>; 2]) -> Vec<f64> {
        let mut sums = self.derivative(u, 0, ODD);
        self.add_derivative(&mut sums, v, 1, ODD);
        sums
    }

    /// (ρ − diffusion·Δ) u, between walls at rest.
    pub fn helmholtz(&self, u: &[f64], inertia: &[f64], diffusion: f64) -> Vec<f64> {
        let mut sums = product(u, inertia);
        for axis in 0..2 {
            let scale = diffusion / self.spacing[axis].powi(2);
            self.add(&mut sums, u, axis, ODD, |[before, own, after]| scale * (2.0 * own - before - after));
        }
        sums
    }

    /// One component of ∇·(u⊗u). A face carries the product of its two cells' means, and a wall nothing.
    pub fn convection(&self, velocity: &[Vec<f64>; 2], component: usize) -> Vec<f64> {
        let carried = &velocity[component];
        let [length, rows] = self.cells;
        let mut sums = vec![0.0; carried.len()];
        for (axis, stride) in [(0, 1), (1, length)] {
            let normal = &velocity[axis];
            let scale = 0.25 / self.spacing[axis];
            for row in 0..rows - axis {
                for low in row * length..(row + 1) * length + axis - 1 {
                    let high = low + stride;
                    let flux = scale * (normal[low] + normal[high]) * (carried[low] + carried[high]);
                    sums[low] += flux;
                    sums[high] -= flux;
                }
            }
        }
        sums
    }
}

/// The product of two arrays, cell by cell.
pub fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

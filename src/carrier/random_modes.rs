//! Random Fourier modes of a real, divergence-free field.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::grid::Grid;
use crate::random::{self, normal};

/// The wave vector of mode `m` in the box of `grid`.
pub fn wave_vector(grid: &Grid, m: [isize; 3]) -> [f64; 3] {
    std::array::from_fn(|axis| 2.0 * PI * m[axis] as f64 / grid.size[axis])
}

/// The phase that makes a transform give values at the cell centres, half a cell from the box's corner.
pub fn centring_phase(grid: &Grid, m: [isize; 3]) -> Complex64 {
    Complex64::cis((0..3).map(|axis| PI * m[axis] as f64 / grid.cells[axis] as f64).sum())
}

/// A complex unit vector normal to the wave vector of mode `m`, which must not be zero. It depends on the
/// seed and the mode alone, so a finer grid has the same large scales. Mode −m has the conjugate.
pub fn random_mode(grid: &Grid, seed: u64, m: [isize; 3]) -> [Complex64; 3] {
    if m < [0; 3] {
        return random_mode(grid, seed, m.map(|m| -m)).map(|u| u.conj());
    }
    let mut rng = random::stream(seed, m.iter().fold(0, |key, &m| key << 21 | (m as u64 & 0x1f_ffff)));
    let mut draw = |axis: usize| {
        if axis < grid.dims { Complex64::new(normal(&mut rng), normal(&mut rng)) } else { Complex64::ZERO }
    };
    let (u, k) = ([draw(0), draw(1), draw(2)], wave_vector(grid, m));
    let along = (0..3).map(|i| u[i] * k[i]).sum::<Complex64>() / k.iter().map(|k| k * k).sum::<f64>();
    let u: [Complex64; 3] = std::array::from_fn(|i| u[i] - along * k[i]);
    let scale = centring_phase(grid, m) / u.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    u.map(|u| u * scale)
}

//! Sums over the boxes of a grid, from which the statistics follow.

use crate::physics::{Units, VACUUM};

/// Means over all boxes once `finished`; plain sums before.
#[derive(Debug, Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct MomentSums {
    pub n: f64,
    pub momentum: [f64; 3],
    /// n² relative to the square of the mean density: the segregation.
    pub n_squared: f64,
    /// n tr M / 2.
    pub energy: f64,
    /// n tr Σ / 2.
    pub internal: f64,
    pub n_min: f64,
    pub n_max: f64,
}

impl MomentSums {
    pub const EMPTY: Self = Self {
        n: 0.0,
        momentum: [0.0; 3],
        n_squared: 0.0,
        energy: 0.0,
        internal: 0.0,
        n_min: f64::INFINITY,
        n_max: f64::NEG_INFINITY,
    };

    /// One box, from its scaled n, nu and n tr M.
    #[inline]
    pub fn of_box(n: f64, momentum: &[f64], second_trace: f64) -> Self {
        let kinetic = momentum.iter().map(|q| q * q).sum::<f64>() / n.max(VACUUM);
        let internal = if n < VACUUM { 0.0 } else { 0.5 * (second_trace - kinetic).max(0.0) };
        let momentum = crate::grid::padded(momentum, 0.0);
        Self { n, momentum, n_squared: n * n, energy: 0.5 * second_trace, internal, n_min: n, n_max: n }
    }

    #[inline]
    pub fn merge(self, other: Self) -> Self {
        Self {
            n: self.n + other.n,
            momentum: std::array::from_fn(|axis| self.momentum[axis] + other.momentum[axis]),
            n_squared: self.n_squared + other.n_squared,
            energy: self.energy + other.energy,
            internal: self.internal + other.internal,
            n_min: self.n_min.min(other.n_min),
            n_max: self.n_max.max(other.n_max),
        }
    }

    /// Turns sums over `boxes` boxes into means in the user's units. An empty domain counts as uniform.
    pub fn finished(self, boxes: usize, units: Units) -> Self {
        let (boxes, Units { density, velocity }) = (boxes as f64, units);
        Self {
            n: self.n / boxes * density,
            momentum: self.momentum.map(|q| q / boxes * density * velocity),
            n_squared: if self.n > 0.0 { self.n_squared * boxes / (self.n * self.n) } else { 1.0 },
            energy: self.energy / boxes * density * velocity * velocity,
            internal: self.internal / boxes * density * velocity * velocity,
            n_min: self.n_min * density,
            n_max: self.n_max * density,
        }
    }
}

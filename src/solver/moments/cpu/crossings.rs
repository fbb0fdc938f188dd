//! The CPU's table of what crosses the domain's sides. Twin of `shaders/solver/moments/crossings.wgsl`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::grid::Side;
use crate::solver::moments::Discretization;

/// The table that [`Discretization::crossings_start`] describes, as the bits of f64 values. In a sweep, each face
/// belongs to one task.
pub struct CrossingTable {
    entries: Vec<AtomicU64>,
    starts: [usize; 6],
}

impl CrossingTable {
    pub fn new(discretization: &Discretization) -> Self {
        let mut starts = [0; 6];
        Side::all(3).for_each(|side| starts[side.index()] = discretization.crossings_start(side));
        Self { entries: (0..discretization.crossings_length()).map(|_| AtomicU64::new(0)).collect(), starts }
    }

    /// Counts the density `inward`, which has left if it is negative, at number `face` of `side`.
    pub fn count_crossing(&self, side: Side, face: usize, inward: f64) {
        let entry = &self.entries[self.starts[side.index()] + 2 * face + usize::from(inward < 0.0)];
        entry.store((f64::from_bits(entry.load(Relaxed)) + inward.abs()).to_bits(), Relaxed);
    }

    pub fn values(&self) -> Vec<f64> {
        self.entries.iter().map(|entry| f64::from_bits(entry.load(Relaxed))).collect()
    }

    pub fn set(&mut self, values: &[f64]) {
        self.entries.iter_mut().zip(values).for_each(|(entry, value)| *entry.get_mut() = value.to_bits());
    }
}

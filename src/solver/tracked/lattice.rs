//! Positions as 32-bit fractions of the box. They wrap exactly and keep their resolution everywhere.
//! Twin of `shaders/solver/tracked/lattice.wgsl`.
//!
//! A periodic axis uses all 32 bits. A bounded one uses 31, so that the top bit says that a particle is
//! outside: a wall then reflects it, and past an outflow boundary it stays, at rest, and is not counted.

use crate::grid::{Boundary, Grid};

/// The bins of a sort.
pub const BINS: usize = 1 << 15;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Particle<T> {
    pub position: [u32; 3],
    pub velocity: [T; 3],
    /// Its place in the order in which the particles were drawn, which sorting loses.
    pub number: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Lattice {
    pub dims: usize,
    /// An axis of one cell counts as periodic: nothing moves along it.
    pub boundary: [Boundary; 3],
}

impl Lattice {
    pub fn new(grid: &Grid) -> Self {
        let boundary =
            |axis: usize| if grid.cells[axis] > 1 { grid.boundary[axis].0[0] } else { Boundary::Periodic };
        Self { dims: grid.dims, boundary: std::array::from_fn(boundary) }
    }

    /// 1 if the axis leaves the top bit free, else 0.
    #[inline(always)]
    pub fn spare_bits(&self, axis: usize) -> u32 {
        u32::from(self.boundary[axis] != Boundary::Periodic)
    }

    /// Lattice units that a particle moves for each unit of length.
    pub fn per_length(&self, grid: &Grid) -> [f64; 3] {
        let span = |axis: usize| ((1u64 << 32) >> self.spare_bits(axis)) as f64;
        std::array::from_fn(|axis| if grid.cells[axis] > 1 { span(axis) / grid.size[axis] } else { 0.0 })
    }

    /// The position at `fraction` of the box, in [0, 1].
    #[inline]
    pub fn position(&self, axis: usize, fraction: f64) -> u32 {
        (fraction * (1u64 << 32) as f64) as u32 >> self.spare_bits(axis)
    }

    /// The inverse of `position`. A particle that has left lies below 0 or from 1 on.
    pub fn fraction_of_box(&self, axis: usize, position: u32) -> f64 {
        let fraction = f64::from(position) / ((1u64 << 32) >> self.spare_bits(axis)) as f64;
        if fraction < 1.5 { fraction } else { fraction - 2.0 }
    }

    /// All ones if `position` is outside the box, else zero.
    #[inline(always)]
    pub fn outside(&self, axis: usize, position: u32) -> u32 {
        ((position >> 31) & self.spare_bits(axis)).wrapping_neg()
    }

    /// The position as a 32-bit fraction of the box. One outside is mirrored back in.
    #[inline(always)]
    pub fn fraction(&self, axis: usize, position: u32) -> u32 {
        (position ^ self.outside(axis, position)) << self.spare_bits(axis)
    }

    /// The index of the box that holds `position`, or `None` if the particle has left.
    #[inline]
    pub fn box_index(&self, position: [u32; 3], boxes: [usize; 3]) -> Option<usize> {
        (0..3).rev().try_fold(0, |index, axis| {
            let along = (u64::from(self.fraction(axis, position[axis])) * boxes[axis] as u64) >> 32;
            (self.outside(axis, position[axis]) == 0).then_some(index * boxes[axis] + along as usize)
        })
    }

    /// Bits of each coordinate that make up a sort's bin.
    #[inline]
    pub fn bin_bits(&self) -> usize {
        BINS.ilog2() as usize / self.dims
    }

    #[inline]
    pub fn bin(&self, position: [u32; 3]) -> usize {
        let bits = self.bin_bits();
        (0..self.dims)
            .rev()
            .fold(0, |bin, axis| bin << bits | self.fraction(axis, position[axis]) as usize >> (32 - bits))
    }
}

//! Positions as 32-bit fractions of the box. They wrap exactly and keep their resolution everywhere.
//! Twin of `shaders/solver/tracked/lattice.wgsl`.
//!
//! A periodic axis uses all 32 bits. A bounded one uses 31, so that the top bit says that a particle is
//! outside: it has left, stays at rest where it crossed the side, and is not counted.

use crate::grid::{Ends, Grid, Side};

/// The bins of a sort.
pub const BINS: usize = 1 << 15;
/// The position of the high side of a bounded axis.
pub const TOP: u32 = u32::MAX >> 1;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Particle<T> {
    pub position: [u32; 3],
    pub velocity: [T; 3],
    /// Its place in the order in which the particles were drawn, which sorting loses.
    pub number: u32,
}

impl<T> Particle<T> {
    /// The same particle in another precision.
    #[inline]
    pub fn converted<U>(self, convert: impl Fn(T) -> U) -> Particle<U> {
        Particle { position: self.position, velocity: self.velocity.map(convert), number: self.number }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Lattice {
    pub dims: usize,
    /// An axis of one cell counts as periodic: nothing moves along it.
    pub boundary: [Ends; 3],
}

impl Lattice {
    pub fn new(grid: &Grid) -> Self {
        let boundary = |axis: usize| if grid.cells[axis] > 1 { grid.boundary[axis] } else { Ends::PERIODIC };
        Self { dims: grid.dims, boundary: std::array::from_fn(boundary) }
    }

    #[inline(always)]
    pub fn is_bounded(&self, axis: usize) -> bool {
        !self.boundary[axis].is_periodic()
    }

    /// Whether any side lets particles out.
    pub fn has_exits(&self) -> bool {
        self.boundary.iter().flat_map(|ends| ends.0).any(|end| end.lets_out())
    }

    /// 1 if the axis leaves the top bit free, else 0.
    #[inline(always)]
    pub fn spare_bits(&self, axis: usize) -> u32 {
        u32::from(self.is_bounded(axis))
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

    #[inline(always)]
    pub fn outside(&self, axis: usize, position: u32) -> bool {
        (position >> 31) & self.spare_bits(axis) != 0
    }

    /// `position`, or the side that it lies beyond.
    #[inline(always)]
    pub fn nearest_inside(&self, axis: usize, position: u32) -> u32 {
        let side = if position >> 30 == 2 { TOP } else { 0 };
        if self.outside(axis, position) { side } else { position }
    }

    /// The nearest position inside, as a 32-bit fraction of the box.
    #[inline(always)]
    pub fn fraction(&self, axis: usize, position: u32) -> u32 {
        self.nearest_inside(axis, position) << self.spare_bits(axis)
    }

    /// The side by which a particle has left, if it has.
    #[inline]
    pub fn exit(&self, position: [u32; 3]) -> Option<Side> {
        let axis = (0..3).find(|&axis| self.outside(axis, position[axis]))?;
        Some(Side { axis, end: usize::from(self.nearest_inside(axis, position[axis]) != 0) })
    }

    /// The index of the box that holds `position`, or that a particle has left from.
    #[inline]
    pub fn nearest_box(&self, position: [u32; 3], boxes: [usize; 3]) -> usize {
        (0..3).rev().fold(0, |index, axis| {
            let along = (u64::from(self.fraction(axis, position[axis])) * boxes[axis] as u64) >> 32;
            index * boxes[axis] + along as usize
        })
    }

    /// Bits of each coordinate that make up a sort's bin.
    #[inline]
    pub fn bin_bits(&self) -> usize {
        BINS.ilog2() as usize / self.dims
    }

    /// The bin of each of `positions`.
    #[inline(always)]
    pub fn bins<const N: usize>(&self, positions: &[[u32; N]; 3]) -> [u32; N] {
        let (bits, mut bins) = (self.bin_bits(), [0; N]);
        for axis in (0..self.dims).rev() {
            for (bin, &position) in bins.iter_mut().zip(&positions[axis]) {
                *bin = *bin << bits | self.fraction(axis, position) >> (32 - bits);
            }
        }
        bins
    }
}

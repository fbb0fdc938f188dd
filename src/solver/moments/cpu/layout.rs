//! How the state lies in the CPU's memory.
//!
//! A row is stored in blocks of one vector of cells, with a block's components together. Lanes past a row's end
//! hold a vacuum, and stay so.

use std::ops::Range;

use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::device::cpu::{MOST_LANES, Vector};
use crate::error::Result;
use crate::grid::{Shape, Slabs};
use crate::solver::moments::Discretization;

/// Where each block is stored. All of a rank's slabs lie in one array.
#[derive(Clone, Copy)]
pub struct CpuLayout {
    pub shape: Shape,
    pub slabs: Slabs,
    /// The states of the ghost cells at each end of a line.
    pub halo: usize,
    /// The vectors in a block.
    pub components: usize,
    /// The blocks in a row.
    pub row_blocks: usize,
    /// Blocks from one plane to the next.
    pub plane_stride: usize,
}

impl CpuLayout {
    pub fn new(discretization: &Discretization, device: &Device) -> Self {
        let shape = Shape::of(&discretization.nodal_grid());
        let row_blocks = shape.cells[0].div_ceil(device.cpu.lanes(device.precision));
        // A single line has no other pencils to divide among threads, and long pencils leave the cache.
        let slabs = device.slabs.unwrap_or(shape.planes().div_ceil(2048));
        // An implicit sweep needs whole lines.
        let slabs = discretization.slabs(if discretization.facts.is_implicit { 1 } else { slabs });
        let halo = discretization.facts.halo * discretization.facts.nodes;
        // An odd stride scatters the blocks of a pencil over all the sets of the cache.
        let plane_stride = (row_blocks * shape.cells[1]) | 1;
        Self { shape, slabs, halo, components: discretization.components(), row_blocks, plane_stride }
    }

    pub fn blocks(&self) -> usize {
        self.slabs.held().len() * self.slabs.stored_planes() * self.plane_stride
    }

    /// The first block of the plane that `slab` stores at `stored`.
    #[inline]
    pub fn plane_start(&self, (slab, stored): (usize, usize)) -> usize {
        ((slab - self.slabs.held().start) * self.slabs.stored_planes() + stored) * self.plane_stride
    }

    /// The blocks of row number `row` of the whole grid.
    #[inline]
    pub fn row(&self, row: usize) -> Range<usize> {
        let rows = self.shape.cells[1];
        let start = self.plane_start(self.slabs.locate(row / rows)) + row % rows * self.row_blocks;
        start..start + self.row_blocks
    }

    /// The vectors of that row.
    #[inline]
    pub fn row_vectors(&self, row: usize) -> Range<usize> {
        let blocks = self.row(row);
        blocks.start * self.components..blocks.end * self.components
    }

    /// The rows of this rank.
    #[inline]
    pub fn rows(&self) -> Range<usize> {
        let (planes, rows) = (self.slabs.held_planes(), self.shape.cells[1]);
        planes.start * rows..planes.end * rows
    }

    /// Blocks in a plane.
    #[inline]
    pub fn plane_blocks(&self) -> usize {
        self.row_blocks * self.shape.cells[1]
    }

    /// The parts in which a plane goes to other ranks. While one is under way, the one before it is swept.
    pub fn parts(&self) -> usize {
        if self.slabs.held().len() == self.slabs.count { 1 } else { (self.plane_blocks() / 16).clamp(1, 8) }
    }

    /// Saves or loads the states in `blocks`.
    pub fn save_or_load<V: Vector>(&self, blocks: &mut [V], checkpoint: &mut Checkpoint) -> Result<()> {
        let [length, rows, planes] = self.shape.cells;
        let row_values = self.components * length;
        let direction = checkpoint.direction();
        checkpoint.array("states", rows * planes, row_values * size_of::<V::Real>(), &mut |rows, saved| {
            let saved: &mut [V::Real] = bytemuck::cast_slice_mut(saved);
            for (row, saved) in rows.zip(saved.chunks_mut(row_values)) {
                let row = &mut blocks[self.row_vectors(row)];
                for (c, line) in saved.chunks_mut(length).enumerate() {
                    let mut whole = line.chunks_exact_mut(V::LEN);
                    for (saved, block) in whole.by_ref().zip(row.chunks_exact_mut(self.components)) {
                        direction.copy(block[c].lanes_mut(), saved);
                    }
                    let rest = whole.into_remainder();
                    let last = &mut row[(self.row_blocks - 1) * self.components + c];
                    direction.copy(&mut last.lanes_mut()[..rest.len()], rest);
                }
            }
            Ok(())
        })
    }

    /// The most states in a line, with its ghosts.
    pub fn longest_line(&self) -> usize {
        self.shape.cells[0].next_multiple_of(MOST_LANES).max(self.shape.cells[1]).max(self.slabs.thickest())
            + 2 * self.halo
    }
}

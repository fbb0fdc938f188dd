//! A grid's planes, grouped in slabs with halos.

use std::ops::Range;

use super::{Ends, Grid, Partition, Shape};

/// Cells that a finite-volume sweep reads past each end.
pub const HALO: usize = 4;

/// `planes` in runs of about a quarter of a million cells, which bound the memory of a pass over a grid.
pub fn plane_batches(planes: Range<usize>, plane_cells: usize) -> impl Iterator<Item = Range<usize>> {
    super::runs(planes, ((1 << 18) / plane_cells.max(1)).max(1))
}

/// One plane that a slab needs from another before a sweep across planes.
#[derive(Debug, Clone, Copy)]
pub struct HaloCopy {
    pub from_slab: usize,
    pub from_plane: usize,
    pub to_slab: usize,
    pub to_plane: usize,
}

/// The split of the planes. A slab stores its own planes between two halos; a lone slab has none.
#[derive(Debug, Clone, Copy)]
pub struct Slabs {
    pub count: usize,
    /// Stored planes: in all, in one cell, and in a halo.
    planes: usize,
    nodes: usize,
    reach: usize,
    boundary: Ends,
    partition: Partition,
}

impl Slabs {
    /// `count` slabs of nearly equal thickness, or one for each layer of cells if there are fewer. A cell has
    /// `nodes` planes, and a halo has `halo` cells.
    pub fn new(grid: &Grid, count: usize, nodes: usize, halo: usize) -> Self {
        let (shape, planes) = (Shape::of(grid), Shape::of(&grid.refined(nodes)).planes());
        let (boundary, nodes) = (shape.by_slot(grid.boundary, Ends::PERIODIC)[2], planes / shape.planes());
        Self {
            count: count.clamp(1, shape.planes()),
            planes,
            nodes,
            reach: halo * nodes,
            boundary,
            partition: Partition::default(),
        }
    }

    /// The nearest split that gives each rank equally many slabs, which then make up its [`Partition::layers`].
    pub fn distributed(self, partition: Partition) -> Self {
        let each =
            self.count.div_ceil(partition.ranks).min(self.planes / self.nodes / partition.ranks).max(1);
        Self { count: each * partition.ranks, partition, ..self }
    }

    /// The slabs of this rank.
    #[inline]
    pub fn held(&self) -> Range<usize> {
        self.partition.of(self.count)
    }

    /// The planes of this rank's slabs.
    #[inline]
    pub fn held_planes(&self) -> Range<usize> {
        self.range(self.held().start).start..self.range(self.held().end).start
    }

    /// The rank that holds `slab`.
    pub fn owner(&self, slab: usize) -> usize {
        slab * self.partition.ranks / self.count
    }

    #[inline]
    pub fn halo(&self) -> usize {
        if self.count > 1 { self.reach } else { 0 }
    }

    /// The planes that belong to `slab`.
    #[inline]
    pub fn range(&self, slab: usize) -> Range<usize> {
        let start = |slab: usize| slab * (self.planes / self.nodes) / self.count * self.nodes;
        start(slab)..start(slab + 1)
    }

    #[inline]
    pub fn thickest(&self) -> usize {
        (self.planes / self.nodes).div_ceil(self.count) * self.nodes
    }

    /// Planes that each slab has room for.
    #[inline]
    pub fn stored_planes(&self) -> usize {
        self.thickest() + 2 * self.halo()
    }

    /// The slab that owns `plane`, and the plane's place in that slab's storage.
    #[inline]
    pub fn locate(&self, plane: usize) -> (usize, usize) {
        let slab = ((plane / self.nodes + 1) * self.count - 1) / (self.planes / self.nodes);
        (slab, plane - self.range(slab).start + self.halo())
    }

    /// Where `slab` stores the plane at `offset` from its first, and whether that is seen mirrored.
    #[inline]
    pub fn stored_at(&self, slab: usize, offset: isize) -> (usize, bool) {
        let own = self.range(slab);
        let (plane, mirrored) = self.boundary.source(own.start as isize + offset, self.planes);
        let offset = if own.contains(&plane) { (plane - own.start) as isize } else { offset };
        ((offset + self.halo() as isize) as usize, mirrored)
    }

    /// The copies that fill every halo. Mirroring is left to the sweep.
    pub fn halo_copies(&self) -> impl Iterator<Item = HaloCopy> {
        let halo = self.halo() as isize;
        (0..self.count).flat_map(move |to_slab| {
            let own = self.range(to_slab);
            let thickness = own.len() as isize;
            (-halo..0).chain(thickness..thickness + halo).filter_map(move |offset| {
                let (plane, _) = self.boundary.source(own.start as isize + offset, self.planes);
                let (from_slab, from_plane) = self.locate(plane);
                let to_plane = (offset + halo) as usize;
                (from_slab != to_slab).then_some(HaloCopy { from_slab, from_plane, to_slab, to_plane })
            })
        })
    }

    /// `planes` cut at the slabs' edges: each slab that has some, and its part.
    pub fn parts(&self, planes: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        (self.locate(planes.start).0..=self.locate(planes.end - 1).0).map(move |slab| {
            let own = self.range(slab);
            (slab, own.start.max(planes.start)..own.end.min(planes.end))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_axis_with_gradients_is_cut() {
        assert_eq!(Shape::of(&Grid::unit(&[9])).cells, [1, 1, 9]);
        assert_eq!(Shape::of(&Grid::unit(&[9, 5, 1])).axes, [Some(0), None, Some(1)]);
        assert_eq!(Shape::of(&Grid::unit(&[9, 5, 3])).cells, [9, 5, 3]);
        assert_eq!(Shape::of(&Grid::unit(&[1, 1])).axes, [None; 3]);
    }

    #[test]
    fn every_plane_is_found_in_its_slab() {
        for (count, nodes) in (1..=13).flat_map(|count| [(count, 1), (count, 3)]) {
            let slabs = Slabs::new(&Grid::unit(&[13]), count, nodes, HALO);
            for plane in 0..13 * nodes {
                let (slab, stored) = slabs.locate(plane);
                assert!(slabs.range(slab).contains(&plane) && slabs.range(slab).start.is_multiple_of(nodes));
                assert!(stored + slabs.halo() < slabs.stored_planes());
            }
        }
    }
}

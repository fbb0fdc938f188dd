//! A grid as it is stored: cells in rows, and rows in planes.

use super::Grid;

/// The grid's axes of more than one cell, put in three slots: along a row, across the rows of a
/// plane, and across planes. The last such axis always takes the last slot, so that slabs cut it.
/// Cells keep the grid's linear order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shape {
    pub axes: [Option<usize>; 3],
    pub cells: [usize; 3],
}

impl Shape {
    #[inline]
    pub fn of(grid: &Grid) -> Self {
        let mut active = grid.active_axes();
        let (last, first, middle) = (active.next_back(), active.next(), active.next());
        let axes = [first, middle, last];
        Self { axes, cells: axes.map(|axis| axis.map_or(1, |axis| grid.cells[axis])) }
    }

    /// Cells in one plane.
    #[inline]
    pub fn plane(&self) -> usize {
        self.cells[0] * self.cells[1]
    }

    #[inline]
    pub fn planes(&self) -> usize {
        self.cells[2]
    }

    /// Picks, from one value an axis, the value of each slot.
    #[inline]
    pub fn by_slot<T: Copy>(&self, by_axis: [T; 3], unused: T) -> [T; 3] {
        self.axes.map(|axis| axis.map_or(unused, |axis| by_axis[axis]))
    }
}

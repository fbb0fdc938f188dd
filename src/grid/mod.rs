//! Cells, boundaries, slabs and host arrays.

mod boundary;
mod gauss;
mod jumps;
mod overlap;
mod partition;
mod reals;
mod shape;
mod slabs;

pub use boundary::{Boundary, Ends, Side};
pub use gauss::{Rule, gauss_rule, tensor_rule};
pub use jumps::mean_across_jumps;
pub use overlap::{Span, overlaps};
pub use partition::{Partition, overlap_of, part, runs};
pub use reals::{Precision, Real, Reals, power_of_two_below};
pub use shape::Shape;
pub use slabs::{HALO, HaloCopy, Slabs, plane_batches};

use crate::text;

/// The axes' names in formulas, files and pictures.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A box of equal cells. Axes past `dims` have one cell of size 1. In arrays x varies fastest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub dims: usize,
    pub cells: [usize; 3],
    pub size: [f64; 3],
    pub origin: [f64; 3],
    pub boundary: [Ends; 3],
}

impl Grid {
    /// The same box with other cell counts.
    pub fn with_cells(&self, cells: [usize; 3]) -> Self {
        Self { cells, ..*self }
    }

    /// The same box with each cell cut in `parts` along each axis that has gradients.
    pub fn refined(&self, parts: usize) -> Self {
        self.with_cells(self.cells.map(|cells| if cells > 1 { cells * parts } else { 1 }))
    }

    /// For the entry `index` of the grid that is refined by the points of `rule`: its cell, and its offset in that.
    pub fn node(&self, rule: Rule, index: usize) -> (usize, [f64; 3]) {
        let place = self.refined(rule.len()).cell(index);
        let offset = |axis: usize| if self.cells[axis] > 1 { rule[place[axis] % rule.len()].0 } else { 0.0 };
        (self.index(place.map(|i| i / rule.len())), std::array::from_fn(offset))
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.cells.iter().product()
    }

    #[inline]
    pub fn spacing(&self, axis: usize) -> f64 {
        self.size[axis] / self.cells[axis] as f64
    }

    #[inline]
    pub fn boundary_at(&self, side: Side) -> Boundary {
        self.boundary[side.axis].0[side.end]
    }

    /// The faces on `side`, as a grid of one layer that has no thickness.
    pub fn side(&self, side: Side) -> Self {
        let mut faces = *self;
        faces.origin[side.axis] += side.end as f64 * self.size[side.axis];
        (faces.cells[side.axis], faces.size[side.axis]) = (1, 0.0);
        faces
    }

    pub fn volume(&self) -> f64 {
        self.size.iter().product()
    }

    #[inline]
    pub fn centre(&self, axis: usize, index: usize) -> f64 {
        self.origin[axis] + (index as f64 + 0.5) * self.spacing(axis)
    }

    /// The index along `axis` of the cell that holds `coordinate`, or of the nearest.
    #[inline]
    pub fn locate(&self, axis: usize, coordinate: f64) -> usize {
        let fraction = (coordinate - self.origin[axis]) / self.size[axis];
        ((fraction * self.cells[axis] as f64) as usize).min(self.cells[axis] - 1)
    }

    /// The axes that have gradients: those of more than one cell.
    pub fn active_axes(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let cells = self.cells;
        (0..3).filter(move |&axis| cells[axis] > 1)
    }

    #[inline]
    pub fn index(&self, cell: [usize; 3]) -> usize {
        cell[0] + self.cells[0] * (cell[1] + self.cells[1] * cell[2])
    }

    /// The step of the index along `axis`: the cells of a layer across it, if no later axis has more than one.
    #[inline]
    pub fn stride(&self, axis: usize) -> usize {
        self.cells[..axis].iter().product()
    }

    #[inline]
    pub fn cell(&self, index: usize) -> [usize; 3] {
        let [nx, ny, _] = self.cells;
        [index % nx, index / nx % ny, index / (nx * ny)]
    }

    /// A cell's indices and centre, for messages.
    pub fn describe_cell(&self, index: usize) -> String {
        let cell = self.cell(index);
        let centre =
            (0..self.dims).map(|a| format!("{} = {}", AXES[a], text::number(self.centre(a, cell[a]), 4)));
        format!("cell [{}] ({})", text::join(&cell[..self.dims], ", "), text::join(centre, ", "))
    }

    /// The cell counts, for messages.
    pub fn describe(&self) -> String {
        text::join(&self.cells[..self.dims], " × ")
    }

    /// A periodic unit box.
    pub fn unit(cells: &[usize]) -> Self {
        Self {
            dims: cells.len(),
            cells: padded(cells, 1),
            size: [1.0; 3],
            origin: [0.0; 3],
            boundary: [Ends::PERIODIC; 3],
        }
    }
}

/// A list with one entry an axis, filled up to three.
#[inline]
pub fn padded<T: Copy>(list: &[T], filler: T) -> [T; 3] {
    std::array::from_fn(|axis| list.get(axis).copied().unwrap_or(filler))
}

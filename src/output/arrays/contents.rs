//! What one file of arrays holds, whatever its format.

use super::spool::Spool;
use crate::grid::Grid;

/// What the values of an array belong to.
#[derive(Debug, Clone, Copy)]
pub enum Places {
    Cells(Grid),
    /// Particles in a domain of so many axes. The first arrays are their coordinates.
    Points(usize),
}

/// Named arrays of one length, at one time.
pub struct Arrays {
    pub places: Places,
    pub time: f64,
    pub values: Spool,
}

impl Arrays {
    /// The cell centres along each axis, if the places are cells.
    pub(super) fn centres(&self) -> Vec<Vec<f64>> {
        let Places::Cells(grid) = self.places else { return Vec::new() };
        (0..grid.dims)
            .map(|axis| (0..grid.cells[axis]).map(|index| grid.centre(axis, index)).collect())
            .collect()
    }

    /// The shape of each array, from the axis that varies fastest.
    pub(super) fn shape(&self) -> Vec<u64> {
        match self.places {
            Places::Cells(grid) => grid.cells[..grid.dims].iter().map(|&cells| cells as u64).collect(),
            Places::Points(_) => vec![self.values.length as u64],
        }
    }
}

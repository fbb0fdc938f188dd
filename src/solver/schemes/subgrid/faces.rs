//! The faces of a line of cells, which are the unknowns of the implicit step.

use crate::grid::{Boundary, Ends};

/// The faces of a whole line.
pub struct LineFaces {
    pub cells: usize,
    pub boundary: Ends,
}

impl LineFaces {
    #[inline]
    pub fn count(&self) -> usize {
        self.cells + usize::from(!self.boundary.is_periodic())
    }

    /// The face that the low one of cell `index` stands for, and what its velocity is multiplied by.
    #[inline(always)]
    pub fn source(&self, index: isize) -> (usize, f64) {
        let cells = self.cells as isize;
        let (face, sign) = match self.boundary.0[usize::from(index > 0)] {
            _ if (1..cells).contains(&index) => (index, 1),
            Boundary::Periodic => (index.rem_euclid(cells), 1),
            Boundary::Outflow | Boundary::Open | Boundary::Sticky => (index.clamp(0, cells), 1),
            Boundary::Wall => {
                let folded = index.rem_euclid(2 * cells);
                (folded.min(2 * cells - folded), (folded * (cells - folded)).signum())
            }
        };
        (face as usize, sign as f64)
    }
}

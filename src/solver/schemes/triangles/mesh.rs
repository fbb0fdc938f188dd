//! Where a cell's two triangles have their nodes, and the memory that they take.

use crate::grid::{Grid, Precision, Rule};
use crate::solver::moments::Discretization;

/// The points of a cell among which its triangles' nodes lie, along an axis. Their weights are Simpson's.
pub const MIDPOINTS: Rule = &[(-0.5, 1.0 / 6.0), (0.0, 2.0 / 3.0), (0.5, 1.0 / 6.0)];

/// The place of a triangle's node among the cell's `MIDPOINTS`.
#[inline]
pub fn midpoint(is_upper: bool, node: usize) -> [usize; 2] {
    [0, 1].map(|axis| if axis == node { 2 * usize::from(is_upper) } else { 1 })
}

/// Where a state is sampled to be projected: the cell of sample `index`, and its offset from the centre. A triangle has
/// three, each halfway from its centre to the corner opposite a node, so none lies on a jump between cells.
pub fn sample_point(grid: &Grid, index: usize) -> (usize, [f64; 3]) {
    let (nx, node) = (grid.cells[0], index % 3);
    let (x, row) = (index / 3 % nx, index / 3 / nx);
    let side = if row % 2 == 1 { -1.0 } else { 1.0 };
    let offset = |axis: usize| side * if axis == node { 1.0 / 6.0 } else { -1.0 / 3.0 };
    (row / 2 * nx + x, [offset(0), offset(1), 0.0])
}

/// The bytes of the state, and of its copy after the first stage.
pub fn bytes(discretization: &Discretization, precision: Precision) -> usize {
    2 * 6
        * discretization.grid.cells[0]
        * discretization.slabs(1).stored_planes()
        * discretization.moments()
        * precision.bytes()
}

//! What the sides of the domain do, and which cell a ghost cell stands for.

use serde::{Deserialize, Serialize};

use super::AXES;

/// What one side of the domain does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Boundary {
    Periodic,
    /// Zero gradient for moments, so mass may also enter. Tracked particles leave.
    Outflow,
    /// Specular reflection.
    Wall,
    /// What reaches it leaves, and nothing enters.
    Open,
    /// `Open` for particles, and a wall for the gas.
    Sticky,
}

impl Boundary {
    /// Whether particles that reach the side leave the domain.
    #[inline(always)]
    pub fn lets_out(self) -> bool {
        matches!(self, Self::Outflow | Self::Open | Self::Sticky)
    }

    /// Whether it is a vacuum that lies beyond the side.
    pub fn faces_vacuum(self) -> bool {
        matches!(self, Self::Open | Self::Sticky)
    }
}

/// The boundaries at the low and the high end of an axis. Either both are periodic, or neither is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ends(pub [Boundary; 2]);

impl Ends {
    pub const PERIODIC: Self = Self::both(Boundary::Periodic);

    pub const fn both(boundary: Boundary) -> Self {
        Self([boundary; 2])
    }

    #[inline(always)]
    pub fn is_periodic(self) -> bool {
        self.0[0] == Boundary::Periodic
    }

    /// Whether either end is `boundary`.
    #[inline(always)]
    pub fn has(self, boundary: Boundary) -> bool {
        self.0.contains(&boundary)
    }

    /// The cell that `index` stands for on an axis of `count` cells, and whether it is seen mirrored. Past an end that
    /// lets particles out, that is the last cell.
    #[inline]
    pub fn source(self, index: isize, count: usize) -> (usize, bool) {
        let count = count as isize;
        let (cell, mirrored) = match self.0[usize::from(index >= 0)] {
            _ if (0..count).contains(&index) => (index, false),
            Boundary::Periodic => (index.rem_euclid(count), false),
            Boundary::Wall => {
                let folded = index.rem_euclid(2 * count);
                if folded < count { (folded, false) } else { (2 * count - 1 - folded, true) }
            }
            Boundary::Outflow | Boundary::Open | Boundary::Sticky => (index.clamp(0, count - 1), false),
        };
        (cell as usize, mirrored)
    }
}

/// One side of the domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Side {
    pub axis: usize,
    /// 0 for the low end of the axis, and 1 for the high one.
    pub end: usize,
}

impl Side {
    /// The sides of a domain of `dims` axes, from low x to the high end of the last axis.
    pub fn all(dims: usize) -> impl Iterator<Item = Self> + Clone {
        (0..2 * dims).map(|index| Self { axis: index / 2, end: index % 2 })
    }

    /// Its place in [`Side::all`].
    #[inline(always)]
    pub fn index(self) -> usize {
        2 * self.axis + self.end
    }

    /// "low x" and so on, for messages.
    pub fn describe(self) -> String {
        format!("{} {}", ["low", "high"][self.end], AXES[self.axis])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ghost_cells_reach_past_a_short_axis() {
        let ghosts = |boundary| [-4, -3, -2, -1, 2, 5].map(|index| Ends::both(boundary).source(index, 2));
        assert_eq!(ghosts(Boundary::Periodic).map(|g| g.0), [0, 1, 0, 1, 0, 1]);
        assert_eq!(ghosts(Boundary::Outflow).map(|g| g.0), [0, 0, 0, 0, 1, 1]);
        let mirrored = [(0, false), (1, false), (1, true), (0, true), (1, true), (1, false)];
        assert_eq!(ghosts(Boundary::Wall), mirrored);
    }

    #[test]
    fn each_end_has_its_own_ghosts() {
        let ghosts = |ends| [-4, -1, 4, 7].map(|index| Ends(ends).source(index, 4));
        assert_eq!(ghosts([Boundary::Wall, Boundary::Open]), [(3, true), (0, true), (3, false), (3, false)]);
        assert_eq!(
            ghosts([Boundary::Sticky, Boundary::Wall]),
            [(0, false), (0, false), (3, true), (0, true)]
        );
    }
}

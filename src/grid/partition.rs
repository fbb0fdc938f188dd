//! Cutting a range into parts, such as one for each rank.

use std::ops::Range;

use super::{Grid, Shape};

/// One of several ranks, and so its part of anything that is cut evenly among them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Partition {
    pub rank: usize,
    pub ranks: usize,
}

/// One rank, which has the whole.
impl Default for Partition {
    fn default() -> Self {
        Self { rank: 0, ranks: 1 }
    }
}

impl Partition {
    /// This rank's run of `count` things.
    #[inline]
    pub fn of(self, count: usize) -> Range<usize> {
        part(self.rank, self.ranks, count)
    }

    /// This rank's planes of the grid's [`Shape`].
    pub fn layers(self, grid: &Grid) -> Range<usize> {
        self.of(Shape::of(grid).planes())
    }

    /// This rank's run of `count` things, of which each layer of `grid` has equally many.
    pub fn by_layers(self, grid: &Grid, count: usize) -> Range<usize> {
        let (layers, each) = (self.layers(grid), count / Shape::of(grid).planes());
        layers.start * each..layers.end * each
    }
}

/// The part of `range` that lies in `other`. If there is none, it is empty and within `range`.
pub fn overlap_of(range: &Range<usize>, other: &Range<usize>) -> Range<usize> {
    other.start.clamp(range.start, range.end)..other.end.clamp(range.start, range.end)
}

/// Number `index` of `parts` nearly equal runs of `count` things.
#[inline(always)]
pub fn part(index: usize, parts: usize, count: usize) -> Range<usize> {
    index * count / parts..(index + 1) * count / parts
}

/// `range` in runs of at most `length`.
pub fn runs(range: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(length).map(move |first| first..range.end.min(first + length))
}

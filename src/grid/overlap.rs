//! How the cells of one grid overlap the boxes of another, along one axis.

/// A run of cells inside a box. The first and last may lie in it only in part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub first: usize,
    pub count: usize,
    /// The fraction of the first cell that lies in the box.
    pub head: f64,
    /// The fraction of the last cell, where there is more than one.
    pub tail: f64,
}

impl Span {
    /// One whole cell.
    pub fn cell(index: usize) -> Self {
        Self { first: index, count: 1, head: 1.0, tail: 1.0 }
    }

    /// The fraction of the span's cell number `offset` that lies in the box.
    #[inline]
    pub fn weight(&self, offset: usize) -> f64 {
        match offset {
            0 => self.head,
            _ if offset + 1 == self.count => self.tail,
            _ => 1.0,
        }
    }

    /// The same cells and weights, in runs of at most `longest`.
    pub fn pieces(self, longest: usize) -> impl Iterator<Item = Span> {
        (0..self.count).step_by(longest).map(move |offset| {
            let count = longest.min(self.count - offset);
            let (head, tail) = (self.weight(offset), self.weight(offset + count - 1));
            Span { first: self.first + offset, count, head, tail }
        })
    }
}

/// For each of `boxes` equal boxes, its part of an axis of `cells` cells.
pub fn overlaps(cells: usize, boxes: usize) -> impl Iterator<Item = Span> {
    // Edges are whole numbers in units of 1 / (cells · boxes), so the fractions add up exactly.
    (0..boxes).map(move |index| {
        let (low, high) = (index * cells, (index + 1) * cells);
        let (first, last) = (low / boxes, (high - 1) / boxes);
        let fraction =
            |cell: usize| (high.min((cell + 1) * boxes) - low.max(cell * boxes)) as f64 / boxes as f64;
        Span { first, count: last - first + 1, head: fraction(first), tail: fraction(last) }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_is_counted_once() {
        for (cells, boxes) in [(5, 2), (2, 5), (12, 4), (7, 7), (200, 3)] {
            let mut fractions = vec![0.0; cells];
            for span in overlaps(cells, boxes).flat_map(|span| span.pieces(16)) {
                (0..span.count).for_each(|offset| fractions[span.first + offset] += span.weight(offset));
            }
            assert!(fractions.iter().all(|fraction| (fraction - 1.0).abs() < 1e-14), "{cells} into {boxes}");
        }
        assert_eq!(overlaps(5, 2).nth(1), Some(Span { first: 2, count: 3, head: 0.5, tail: 1.0 }));
    }
}

//! Averaging cells over boxes, by the part of each cell that lies in each box.
//!
//! [`box_sums`] takes a grid's cells as they come, and scatters each to its boxes. [`add_row`] gathers the cells of
//! one row of boxes in a plane. Their weights round differently, so neither can stand in for the other.

use std::ops::Range;

use crate::error::Result;
use crate::grid::{Grid, Span, overlaps, plane_batches};

/// A function that gives the contents of a range of cells. The range makes whole layers of the grid.
pub type CellReader<'a, T> = &'a mut dyn FnMut(Range<usize>) -> Result<Vec<T>>;

/// The index and weight of each member of `span`.
#[inline]
fn members(span: Span) -> impl Iterator<Item = (usize, f64)> {
    (0..span.count).map(move |offset| (span.first + offset, span.weight(offset)))
}

/// For each of `boxes` in `layers` along `axis`, what `add` makes of the cells of `grid` that it meets. Each cell comes
/// with the fraction of the box that it fills.
pub fn box_sums<T, S: Clone + Default>(
    [grid, boxes]: [&Grid; 2],
    (axis, layers): (usize, Range<usize>),
    read: CellReader<T>,
    add: impl Fn(&mut S, &T, f64),
) -> Result<Vec<S>> {
    // On each axis, the boxes that each cell meets.
    let spans = [0, 1, 2].map(|axis| overlaps(boxes.cells[axis], grid.cells[axis]).collect::<Vec<_>>());
    let (cell_layers, box_layers) = (grid.cells[axis], boxes.cells[axis]);
    let needed = layers.start * cell_layers / box_layers..(layers.end * cell_layers).div_ceil(box_layers);
    let wanted = layers.start * boxes.stride(axis)..layers.end * boxes.stride(axis);
    let size = grid.stride(axis);

    let mut sums = vec![S::default(); wanted.len()];
    for batch in plane_batches(needed, size) {
        for (cell, state) in (batch.start * size..).zip(read(batch.start * size..batch.end * size)?) {
            let [x, y, z] = grid.cell(cell);
            for (k, z_weight) in members(spans[2][z]) {
                for (j, y_weight) in members(spans[1][y]) {
                    for (i, x_weight) in members(spans[0][x]) {
                        let index = boxes.index([i, j, k]);
                        if wanted.contains(&index) {
                            add(&mut sums[index - wanted.start], &state, x_weight * y_weight * z_weight);
                        }
                    }
                }
            }
        }
    }
    Ok(sums)
}

/// Hands `take` the contents of each of `boxes`, which are no finer than `grid`, in runs of whole layers.
pub fn each_average<T: Clone + Default>(
    [grid, boxes]: [&Grid; 2],
    read: CellReader<T>,
    add: impl Fn(&mut T, &T, f64),
    take: &mut dyn FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let axis = grid.active_axes().next_back().unwrap_or(0);
    let size = boxes.stride(axis);
    plane_batches(0..boxes.cells[axis], size).try_for_each(|layers| match grid.cells == boxes.cells {
        true => take(&read(layers.start * size..layers.end * size)?),
        false => take(&box_sums([grid, boxes], (axis, layers), read, &add)?),
    })
}

/// Adds `weight` times a `row` of cells to the `sums` of a row of boxes, whose cells are `columns`. A cell or a box
/// may have several values, which lie together.
pub fn add_row(sums: &mut [f64], columns: &[Span], row: &[f64], weight: f64) {
    let width = sums.len() / columns.len();
    for (sums, &span) in sums.chunks_exact_mut(width).zip(columns) {
        for (cell, fraction) in members(span) {
            let weight = weight * fraction;
            sums.iter_mut().zip(&row[cell * width..]).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}

//! Whole fields, a few layers at a time, on their own grid or averaged over a coarser one.

use std::ops::Range;

use rayon::prelude::*;

use crate::error::Result;
use crate::grid::{Grid, Precision, Reals, Shape, Span, overlaps, plane_batches};
use crate::physics::{Field, Gaussian, Units};
use crate::solver::Population;

/// Gives what is in a range of cells that makes whole layers.
pub type Read<'a, T> = &'a mut dyn FnMut(Range<usize>) -> Result<Vec<T>>;
/// Takes the next values of each array, with x varying fastest.
pub type Sink<'a> = &'a mut dyn FnMut(&[Reals]) -> Result<()>;

/// For each of `boxes` in `layers` along `axis`, what `add` makes of the cells of `grid` that it meets, each with the
/// share of the box that it fills.
pub fn box_sums<T, S: Clone + Default>(
    [grid, boxes]: [&Grid; 2],
    (axis, layers): (usize, Range<usize>),
    read: Read<T>,
    add: impl Fn(&mut S, &T, f64),
) -> Result<Vec<S>> {
    let spans = [0, 1, 2].map(|axis| overlaps(boxes.cells[axis], grid.cells[axis]).collect::<Vec<_>>());
    let shares = |span: Span| (0..span.count).map(move |offset| (span.first + offset, span.weight(offset)));
    let (own, theirs, size) = (grid.cells[axis], boxes.cells[axis], grid.stride(axis));
    let needed = layers.start * own / theirs..(layers.end * own).div_ceil(theirs);
    let wanted = layers.start * boxes.stride(axis)..layers.end * boxes.stride(axis);

    let mut sums = vec![S::default(); wanted.len()];
    for batch in plane_batches(needed, size) {
        for (cell, state) in (batch.start * size..).zip(read(batch.start * size..batch.end * size)?) {
            let [x, y, z] = grid.cell(cell);
            for (k, z_share) in shares(spans[2][z]) {
                for (j, y_share) in shares(spans[1][y]) {
                    for (i, x_share) in shares(spans[0][x]) {
                        let index = boxes.index([i, j, k]);
                        if wanted.contains(&index) {
                            add(&mut sums[index - wanted.start], &state, x_share * y_share * z_share);
                        }
                    }
                }
            }
        }
    }
    Ok(sums)
}

/// Hands `take` what is in each of `boxes`, which are no finer than `grid`, in runs.
fn averages<T: Clone + Default>(
    [grid, boxes]: [&Grid; 2],
    read: Read<T>,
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

/// The states of a range of a population's cells that makes whole planes.
pub fn states(population: &mut dyn Population, grid: &Grid, cells: Range<usize>) -> Result<Vec<Gaussian>> {
    let (plane, mut states) = (Shape::of(grid).plane(), Vec::with_capacity(cells.len()));
    population.sample(cells.start / plane..cells.end / plane, None, &mut states).map(|()| states)
}

/// `precision`, or f64 where the user's units take a population's fields out of the range of f32.
pub fn precision_for(units: Units, precision: Precision) -> Precision {
    let fits =
        [units.density, units.velocity * units.velocity].iter().all(|unit| (1e-16..1e24).contains(unit));
    if fits { precision } else { Precision::F64 }
}

/// The `fields` of a population on the first of `grids`, from its conserved moments averaged over the second.
pub fn of_population(
    population: &mut dyn Population,
    grids: [&Grid; 2],
    fields: &[Field],
    precision: Precision,
    sink: Sink,
) -> Result<()> {
    averages(grids, &mut |cells| states(population, grids[0], cells), Gaussian::mix_in, &mut |cells| {
        let array = |&field: &Field| Reals::collect(precision, cells.iter().map(|cell| cell.get(field)));
        sink(&fields.par_iter().map(array).collect::<Vec<_>>())
    })
}

/// The same for the entries `chosen` of plain values, such as a gas's.
pub fn of_values(
    read: Read<[f64; 4]>,
    grids: [&Grid; 2],
    chosen: &[usize],
    precision: Precision,
    sink: Sink,
) -> Result<()> {
    let add =
        |sum: &mut [f64; 4], cell: &[f64; 4], share: f64| (0..4).for_each(|i| sum[i] += share * cell[i]);
    averages(grids, read, add, &mut |cells| {
        let array = |&entry: &usize| Reals::collect(precision, cells.iter().map(|cell| cell[entry]));
        sink(&chosen.iter().map(array).collect::<Vec<_>>())
    })
}

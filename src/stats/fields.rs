//! Whole fields, a few layers at a time, on their own grid or averaged over a coarser one.

use std::ops::Range;

use rayon::prelude::*;

use super::averaging::{CellReader, each_average};
use crate::error::Result;
use crate::grid::{Grid, Precision, Reals, Shape};
use crate::physics::{Field, Gaussian, Units};
use crate::solver::Population;

/// A function that takes the next values of each array, with x varying fastest.
pub type FieldSink<'a> = &'a mut dyn FnMut(&[Reals]) -> Result<()>;

/// The states of a range of a population's cells that makes whole planes.
pub fn states(population: &mut dyn Population, grid: &Grid, cells: Range<usize>) -> Result<Vec<Gaussian>> {
    let plane = Shape::of(grid).plane();
    let mut states = Vec::with_capacity(cells.len());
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
    sink: FieldSink,
) -> Result<()> {
    each_average(grids, &mut |cells| states(population, grids[0], cells), Gaussian::mix_in, &mut |cells| {
        let array = |&field: &Field| Reals::collect(precision, cells.iter().map(|cell| cell.get(field)));
        sink(&fields.par_iter().map(array).collect::<Vec<_>>())
    })
}

/// As [`of_population`], for the entries `chosen` of plain values, such as a gas's.
pub fn of_values(
    read: CellReader<[f64; 4]>,
    grids: [&Grid; 2],
    chosen: &[usize],
    precision: Precision,
    sink: FieldSink,
) -> Result<()> {
    let add =
        |sum: &mut [f64; 4], cell: &[f64; 4], weight: f64| (0..4).for_each(|i| sum[i] += weight * cell[i]);
    each_average(grids, read, add, &mut |cells| {
        let array = |&entry: &usize| Reals::collect(precision, cells.iter().map(|cell| cell[entry]));
        sink(&chosen.iter().map(array).collect::<Vec<_>>())
    })
}

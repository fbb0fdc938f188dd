//! Gathering the arrays of one file of fields or particles.

use super::State;
use super::series::{ArraySeries, Content};
use crate::carrier::FluidField;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, Precision, Reals};
use crate::output::{Arrays, Folder, Places, Spool};
use crate::physics::Field;
use crate::stats::fields::{self, precision_for};

/// Large arrays wait in `folder`.
pub fn gather(
    series: &ArraySeries,
    case: &Case,
    state: &mut State,
    precision: Precision,
    folder: &Folder,
) -> Result<Arrays> {
    let (ArraySeries { places, content, .. }, failure) =
        (series, |cause| Error::writing(folder.root(), cause));
    let boxes = if let Places::Cells(boxes) = *places { boxes } else { case.carrier.grid() };
    let (names, length, precision) = match content {
        Content::Gas(chosen) => {
            (chosen.iter().map(|&i| case.carrier.fields()[i]).collect(), boxes.count(), precision)
        }
        Content::Fields(index, fields) => {
            let precision = precision_for(state.riders[*index].population.units(), precision);
            (fields.iter().map(|field| field.name()).collect(), boxes.count(), precision)
        }
        Content::Particles(index, count) => {
            let velocity = (0..boxes.dims).map(|axis| Field::Velocity(axis).name());
            // In a box that is far from 0, f32 would put the particles on a coarse lattice.
            let fits = (0..boxes.dims).all(|axis| {
                boxes.origin[axis].abs() < 16.0 * boxes.size[axis]
                    && (1e-16..1e24).contains(&boxes.size[axis])
            });
            let precision = precision_for(
                state.riders[*index].population.units(),
                if fits { precision } else { Precision::F64 },
            );
            (AXES[..boxes.dims].iter().copied().chain(velocity).collect(), *count, precision)
        }
    };
    let mut values = Spool::new(names, if folder.is_own { length } else { 0 }, precision, folder.root())
        .map_err(failure)?;
    let sink =
        &mut |runs: &[Reals]| if folder.is_own { values.append(runs).map_err(failure) } else { Ok(()) };
    match content {
        Content::Gas(chosen) => {
            let grid = case.carrier.grid();
            fields::of_values(&mut gas_reader(state, grid), [&grid, &boxes], chosen, precision, sink)
        }
        Content::Fields(index, fields) => {
            let rider = &mut state.riders[*index];
            fields::of_population(
                rider.population.as_mut(),
                [&rider.spec.grid, &boxes],
                fields,
                precision,
                sink,
            )
        }
        Content::Particles(index, count) => {
            let tracked =
                state.riders[*index].population.tracked().expect("only tracked particles are listed");
            tracked.list(*count, precision, sink)
        }
    }?;
    Ok(Arrays { places: *places, time: state.time, values })
}

/// Gives the carrier's fields in cells of its `grid`. The velocity comes first.
pub fn gas_reader(
    state: &mut State,
    grid: Grid,
) -> impl FnMut(std::ops::Range<usize>) -> Result<Vec<[f64; 4]>> {
    let fluid = state.fluid().map(|fluid| FluidField::ALL.map(|field| fluid.field(field)));
    move |cells| match &fluid {
        Some(fields) => Ok(cells.map(|cell| fields.each_ref().map(|field| field[cell])).collect()),
        None => {
            let padded = |u: &[f64]| std::array::from_fn(|axis| u.get(axis).copied().unwrap_or(0.0));
            Ok(state.carrier.velocity(&grid, cells)?.chunks(grid.dims).map(padded).collect())
        }
    }
}

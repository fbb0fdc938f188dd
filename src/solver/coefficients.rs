//! The subgrid stress and time scale, as a case gives them.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::formula::{Formula, Values};
use crate::grid::{Grid, Reals, plane_batches};
use crate::physics::{Field, Gaussian};
use crate::solver::initial::SLACK;
use crate::text;

/// The time scale may exceed τ, or fall short of it, by this factor. Beyond, λ leaves the range of f32.
const WIDEST_STOKES: f64 = 1e16;

/// One number for each of a population's cells.
#[derive(Debug, Clone)]
pub enum Profile {
    /// Read at the cells' centres.
    Formula(Formula),
    Cells(Arc<Reals>),
}

impl Profile {
    fn values(&self, grid: &Grid, cells: Range<usize>) -> Values {
        match self {
            Self::Cells(values) => Values::Each(cells.map(|cell| values.get(cell)).collect()),
            Self::Formula(formula) => formula.evaluate(&[0, 1, 2].map(|axis| match formula.uses(axis) {
                true => {
                    Values::Each(cells.clone().map(|cell| grid.centre(axis, grid.cell(cell)[axis])).collect())
                }
                false => Values::Uniform(0.0),
            })),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Coefficients {
    /// Entries of the stress, where the others are zero. `None` takes it from the population's filter.
    pub stress: Option<Vec<(Field, Profile)>>,
    pub time_scale: Profile,
}

impl Coefficients {
    /// The checked stress, as a covariance, and Stokes number of each of `cells`.
    pub fn at(&self, grid: &Grid, cells: Range<usize>, tau: f64) -> Result<Vec<(Gaussian, f64)>> {
        let entries = self
            .stress
            .iter()
            .flatten()
            .map(|(field, profile)| (*field, profile.values(grid, cells.clone())));
        let (entries, time_scale): (Vec<_>, _) =
            (entries.collect(), self.time_scale.values(grid, cells.clone()));
        let of_cell = |(point, cell): (usize, usize)| {
            let (mut stress, stokes) = (Gaussian::default(), tau / time_scale.at(point));
            entries.iter().for_each(|(field, values)| stress.set(*field, values.at(point), grid.dims));
            if !(0..3).all(|i| (0.0..1e100).contains(&stress.covariance[i][i]))
                || stress.cholesky(SLACK).is_none()
            {
                let quoted = entries.iter().map(|(field, values)| {
                    format!("{} = {}", field.name(), text::number(values.at(point), 4))
                });
                return Err(Error::input(format!(
                    "`stress` has {} in {}. It must be finite, and not negative in any direction",
                    text::join(quoted, ", "),
                    grid.describe_cell(cell)
                )));
            }
            if !(1.0 / WIDEST_STOKES..=WIDEST_STOKES).contains(&stokes) {
                return Err(Error::input(format!(
                    "`time_scale` is {} in {}. It must be above 0, and within a factor {WIDEST_STOKES:e} of τ",
                    text::number(time_scale.at(point), 4),
                    grid.describe_cell(cell)
                )));
            }
            Ok((stress, stokes))
        };
        cells.clone().enumerate().map(of_cell).collect()
    }

    /// Checks every cell, and returns the largest subgrid speed.
    pub fn largest_speed(&self, grid: &Grid, tau: f64) -> Result<f64> {
        plane_batches(0..grid.count(), 1).try_fold(0.0, |most: f64, cells| {
            let variances =
                self.at(grid, cells, tau)?.into_iter().map(|cell| cell.0.get(Field::InternalEnergy));
            Ok(most.max(variances.fold(0.0, f64::max).sqrt()))
        })
    }
}

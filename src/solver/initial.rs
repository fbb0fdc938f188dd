//! A population's initial state: checking it, and projecting it onto cells.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formula::{Formula, Values};
use crate::grid::{AXES, Grid, Partition, Reals, Rule, gauss_rule, tensor_rule};
use crate::physics::{Field, Gaussian, Moments, Units};
use crate::text;

/// A covariance may miss being semidefinite by this fraction of its trace, as one stored in f32 does.
pub(super) const SLACK: f64 = 1e-5;
/// Cells that are evaluated together.
const RUN: usize = 256;

/// The fields that are named. The others are zero, except that n is 1.
#[derive(Debug, Clone)]
pub enum Initial {
    /// Formulas in x, y and z.
    Formulas(Vec<(Field, Formula)>),
    /// Cell averages on the population's grid, the name of the file that held them, and the cell that they start at.
    /// A rank may have only the cells of its partition.
    Cells(Arc<Vec<(Field, Reals)>>, String, usize),
}

/// The extreme values of an initial state.
#[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Extremes {
    pub density: f64,
    pub least_density: f64,
    pub speed: f64,
}

impl Extremes {
    pub const NONE: Self = Self { density: 0.0, least_density: f64::INFINITY, speed: 0.0 };

    pub fn merge(self, other: Self) -> Self {
        Self {
            density: self.density.max(other.density),
            least_density: self.least_density.min(other.least_density),
            speed: self.speed.max(other.speed),
        }
    }
}

impl Initial {
    /// Whether the state can change along `axis`.
    pub fn varies(&self, axis: usize) -> bool {
        match self {
            Self::Formulas(formulas) => formulas.iter().any(|(_, formula)| formula.uses(axis)),
            Self::Cells(..) => true,
        }
    }

    /// `grid` with a single cell on each axis along which the state cannot change.
    pub fn essential(&self, grid: &Grid) -> Grid {
        grid.with_cells(std::array::from_fn(|axis| if self.varies(axis) { grid.cells[axis] } else { 1 }))
    }

    /// Checks every value that the projection will use.
    pub fn extremes(&self, grid: &Grid) -> Result<Extremes> {
        self.extremes_in(grid, Partition::default())
    }

    /// Checks the values in one rank's cells.
    pub fn extremes_in(&self, grid: &Grid, partition: Partition) -> Result<Extremes> {
        let grid = self.essential(grid);
        let cells = partition.by_layers(&grid, grid.count());
        let runs = cells.len().div_ceil(RUN);
        let extremes = |run: usize| -> Result<Extremes> {
            let mut most = Extremes::NONE;
            self.visit(
                &grid,
                cells.start + run * RUN..cells.end.min(cells.start + (run + 1) * RUN),
                &mut |_, state, _| {
                    (most.density, most.least_density) =
                        (most.density.max(state.n), most.least_density.min(state.n));
                    most.speed =
                        (0..3).filter(|_| state.n > 0.0).fold(most.speed, |s, axis| s.max(state.speed(axis)));
                },
            )?;
            Ok(most)
        };
        // The first fault in the grid's order is reported, whatever the threads.
        let batch =
            |first: usize| (first..runs.min(first + RUN)).into_par_iter().map(extremes).collect::<Vec<_>>();
        (0..runs).step_by(RUN).flat_map(batch).try_fold(Extremes::NONE, |most, run| Ok(most.merge(run?)))
    }

    /// The mean conserved moments of `cells`, in `units`.
    pub fn moments(&self, grid: &Grid, cells: Range<usize>, units: Units) -> Result<Vec<Moments>> {
        let mut moments = vec![Moments::default(); cells.len()];
        moments.par_chunks_mut(RUN).enumerate().try_for_each(|(run, sums)| {
            let first = cells.start + run * RUN;
            self.visit(grid, first..first + sums.len(), &mut |cell, state, weight| {
                sums[cell - first].add(&state.over(units), weight);
            })
        })?;
        Ok(moments)
    }

    /// The conserved moments at `points`, in `units`. `locate` gives a point's cell, and its offset from the centre.
    /// Along an axis of one cell they are averaged.
    pub fn moments_at(
        &self,
        grid: &Grid,
        points: Range<usize>,
        locate: &(dyn Fn(usize) -> (usize, [f64; 3]) + Sync),
        units: Units,
    ) -> Result<Vec<Moments>> {
        let evaluate = |first: usize| {
            let (cells, offsets): (Vec<_>, Vec<_>) = (first..points.end.min(first + RUN)).map(locate).unzip();
            let coordinate = |axis: usize, shift: f64| {
                let at = |(&cell, offset): (&usize, &[f64; 3])| {
                    grid.centre(axis, grid.cell(cell)[axis]) + (offset[axis] + shift) * grid.spacing(axis)
                };
                Values::Each(cells.iter().zip(&offsets).map(at).collect())
            };
            let rule =
                |axis: usize| if grid.cells[axis] == 1 { self.rule(grid, axis) } else { gauss_rule(1) };
            let mut moments = vec![Moments::default(); cells.len()];
            for (shifts, weight) in tensor_rule([0, 1, 2].map(rule)) {
                let states =
                    self.states(grid, &cells, &[0, 1, 2].map(|axis| coordinate(axis, shifts[axis])))?;
                moments.iter_mut().zip(states).for_each(|(sum, state)| sum.add(&state.over(units), weight));
            }
            Ok(moments)
        };
        // The first fault in the grid's order is reported, whatever the threads.
        let runs: Vec<Result<_>> = points.clone().into_par_iter().step_by(RUN).map(evaluate).collect();
        Ok(runs.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The moments at the Gauss nodes of a grid that has `nodes` along each axis of a cell. One node holds the mean.
    pub fn nodal_moments(
        &self,
        grid: &Grid,
        nodes: usize,
        range: Range<usize>,
        units: Units,
    ) -> Result<Vec<Moments>> {
        if nodes == 1 {
            return self.moments(grid, range, units);
        }
        self.moments_at(grid, range, &|index| grid.node(gauss_rule(nodes), index), units)
    }

    /// The checked states at points, each of which lies in the matching one of `cells`.
    pub fn states(&self, grid: &Grid, cells: &[usize], points: &[Values; 3]) -> Result<Vec<Gaussian>> {
        let mut states = vec![Gaussian { n: 1.0, ..Gaussian::default() }; cells.len()];
        let mut set = |field: Field, value: &dyn Fn(usize) -> f64| {
            states
                .iter_mut()
                .enumerate()
                .for_each(|(point, state)| state.set(field, value(point), grid.dims));
        };
        match self {
            Self::Formulas(formulas) => formulas.iter().for_each(|(field, formula)| {
                let values = formula.evaluate(points);
                set(*field, &|point| values.at(point));
            }),
            Self::Cells(arrays, _, first) => {
                arrays
                    .iter()
                    .for_each(|(field, array)| set(*field, &|point| array.get(cells[point] - first)));
            }
        }
        match states
            .iter()
            .enumerate()
            .find_map(|(point, state)| Some((point, self.fault(state, grid.dims)?)))
        {
            None => Ok(states),
            Some((point, (fault, remedy))) => Err(Error::input(match self {
                Self::Cells(_, file, _) => {
                    format!("{file}: {fault} in {}. {remedy}", grid.describe_cell(cells[point]))
                }
                Self::Formulas(_) => {
                    let place = (0..grid.dims)
                        .map(|a| format!("{} = {}", AXES[a], text::number(points[a].at(point), 4)));
                    format!("{fault} at {}. {remedy}", text::join(place, ", "))
                }
            })),
        }
    }

    /// What is wrong with `state`, and the remedy.
    fn fault(&self, state: &Gaussian, dims: usize) -> Option<(String, &'static str)> {
        const LARGEST: f64 = 1e100;
        let is_diagonal = [(0, 1), (0, 2), (1, 2)].iter().all(|&(i, j)| state.covariance[i][j] == 0.0);
        let sound = (0.0..LARGEST).contains(&state.n)
            && state.u.iter().chain(state.covariance.as_flattened()).all(|value| value.abs() < LARGEST)
            && (0..dims).all(|i| state.covariance[i][i] >= 0.0)
            && (is_diagonal || state.cholesky(SLACK).is_some());
        if sound {
            return None;
        }
        let named: Vec<Field> = match self {
            Self::Formulas(formulas) => formulas.iter().map(|entry| entry.0).collect(),
            Self::Cells(arrays, ..) => arrays.iter().map(|entry| entry.0).collect(),
        };
        let quote =
            |field: &Field| format!("field `{}` is {}", field.name(), text::number(state.get(*field), 4));
        if let Some(field) = named.iter().find(|field| !(-LARGEST..LARGEST).contains(&state.get(**field))) {
            return Some((quote(field), "Every value must be a finite number, below 1e100 in size"));
        }
        if let Some(field) = named.iter().find(|field| !field.is_signed() && state.get(**field) < 0.0) {
            return Some((quote(field), "That is not realizable: it must be 0 or more"));
        }
        let entries = named.iter().filter(|field| matches!(field, Field::Covariance(..)));
        let fault = format!("the covariance is not realizable ({})", text::join(entries.map(quote), ", "));
        Some((fault, "It must be positive semidefinite: for one, sxy² ≤ sxx·syy"))
    }

    /// Calls `sink` with each cell's index, and the state and weight at each of its quadrature points.
    fn visit(
        &self,
        grid: &Grid,
        cells: Range<usize>,
        sink: &mut dyn FnMut(usize, &Gaussian, f64),
    ) -> Result<()> {
        let cells: Vec<usize> = cells.collect();
        let places: Vec<[usize; 3]> = cells.iter().map(|&cell| grid.cell(cell)).collect();
        let coordinate = |axis: usize, offset: f64| {
            let at = |place: &[usize; 3]| grid.centre(axis, place[axis]) + offset * grid.spacing(axis);
            if places.iter().all(|place| place[axis] == places[0][axis]) {
                Values::Uniform(at(&places[0]))
            } else {
                Values::Each(places.iter().map(at).collect())
            }
        };
        for (offsets, weight) in tensor_rule([0, 1, 2].map(|axis| self.rule(grid, axis))) {
            let states = self.states(grid, &cells, &[0, 1, 2].map(|axis| coordinate(axis, offsets[axis])))?;
            cells.iter().zip(&states).for_each(|(&cell, state)| sink(cell, state, weight));
        }
        Ok(())
    }

    /// On a fine axis two points are already exact to 1e-9 for a sine wave, and in 3D they cost under a third of three.
    pub(super) fn rule(&self, grid: &Grid, axis: usize) -> Rule {
        match (matches!(self, Self::Formulas(_)) && self.varies(axis), grid.cells[axis]) {
            (false, _) => gauss_rule(1),
            (true, 128..) => gauss_rule(2),
            (true, _) => gauss_rule(3),
        }
    }
}

//! A carrier given by formulas, tabulated at times close enough for linear interpolation.

use rayon::prelude::*;

use super::frame::GasFrame;
use super::source::FrameSource;
use crate::error::Result;
use crate::formula::{Formula, TIME, Values};
use crate::grid::{Grid, power_of_two_below};

/// Points at which the formulas are probed for their size and their rate of change.
const PROBES: usize = 256;
/// The fewest frames in a run, so that a short pulse is not stepped over.
const FEWEST_FRAMES: f64 = 64.0;
/// Halvings of a step after which a change is taken for a jump.
const MOST_HALVINGS: i32 = 16;

#[derive(Debug, Clone)]
pub struct FormulaSpec {
    pub grid: Grid,
    /// In x, y, z and t: the velocity, or else one quantity that is never negative.
    pub components: Vec<Formula>,
    /// That quantity's name.
    pub scalar: Option<&'static str>,
}

impl FormulaSpec {
    fn uses(&self, variable: usize) -> bool {
        self.components.iter().any(|formula| formula.uses(variable))
    }

    pub(super) fn is_steady(&self) -> bool {
        !self.uses(TIME)
    }

    pub(super) fn stored_grid(&self) -> Grid {
        self.grid
            .with_cells(std::array::from_fn(|axis| if self.uses(axis) { self.grid.cells[axis] } else { 1 }))
    }
}

pub struct Tabulator {
    pub unit: f64,
    spec: FormulaSpec,
    probes: [Values; 3],
    longest_step: f64,
    /// The error allowed in time, relative to the speed: about that of the interpolation in space.
    tolerance: f64,
}

impl Tabulator {
    pub fn new(spec: &FormulaSpec, end: f64) -> Self {
        let grid = &spec.grid;
        // Cell centres along a low-discrepancy sequence: multiples of the powers of 1/1.2207.
        let probes = std::array::from_fn(|axis| {
            let index = |i: usize| {
                ((0.5 + i as f64 * 0.819_172_513_396f64.powi(axis as i32 + 1)).fract()
                    * grid.cells[axis] as f64) as usize
            };
            Values::Each((0..PROBES).map(|i| grid.centre(axis, index(i))).collect())
        });
        let finest = grid.cells.into_iter().fold(64, usize::max) as f64;
        let longest_step = if end > 0.0 { end / FEWEST_FRAMES } else { 1.0 };
        let mut tabulator = Self {
            unit: 1.0,
            spec: spec.clone(),
            probes,
            longest_step,
            tolerance: (0.4 / (finest * finest)).max(1e-6),
        };
        let peak = |time: f64| {
            tabulator.probe(time).into_iter().filter(|u| u.is_finite()).fold(0.0, |most, u| u.abs().max(most))
        };
        // A formula that runs away must not set the scale of the run's sound part.
        let plausible = 1e4 * grid.size[..grid.dims].iter().fold(0.0, |most, size| size.max(most)) / end;
        let later = (0..200).map(|i| peak(end * (f64::from(i) * 0.618_034).fract())).fold(0.0, f64::max);
        tabulator.unit = power_of_two_below(peak(0.0).max(later.min(plausible)));
        tabulator
    }

    fn probe(&self, time: f64) -> Vec<f64> {
        let [x, y, z] = self.probes.clone();
        let variables = [x, y, z, Values::Uniform(time)];
        let results = self.spec.components.iter().map(|formula| formula.evaluate(&variables));
        results.flat_map(|values| (0..PROBES).map(move |point| values.at(point))).collect()
    }
}

impl FrameSource for Tabulator {
    fn largest_step(&self, time: f64) -> f64 {
        let start = self.probe(time);
        let scale = start.iter().fold(self.unit, |most, u| u.abs().max(most));
        // The fractions are irrational, so that no period hides between them. A NaN counts as a jump.
        let is_linear = |step: &f64| {
            let end = self.probe(time + step);
            [0.146, 0.447, 0.809].into_iter().all(|fraction: f64| {
                let between = self.probe(time + fraction * step).into_iter().zip(start.iter().zip(&end));
                between
                    .into_iter()
                    .all(|(u, (a, b))| (u - (a + fraction * (b - a))).abs() <= self.tolerance * scale)
            })
        };
        let halved = |halvings: i32| self.longest_step * 0.5f64.powi(halvings);
        (0..MOST_HALVINGS).map(halved).find(is_linear).unwrap_or(halved(MOST_HALVINGS))
    }

    fn advance(&mut self, _: f64, frame: &mut GasFrame) -> Result<()> {
        let grid = self.spec.stored_grid();
        let length = grid.cells[0];
        let rows = grid.cells[1] * grid.cells[2];
        let x = Values::Each((0..length).map(|i| grid.centre(0, i)).collect());
        let row = |row: usize| -> Vec<Values> {
            let [_, y, z] = grid.cell(row * length);
            let variables = [
                x.clone(),
                Values::Uniform(grid.centre(1, y)),
                Values::Uniform(grid.centre(2, z)),
                Values::Uniform(frame.time),
            ];
            self.spec.components.iter().map(|formula| formula.evaluate(&variables)).collect()
        };
        for first in (0..rows).step_by(1024) {
            let batch: Vec<_> = (first..rows.min(first + 1024)).into_par_iter().map(row).collect();
            for (row, components) in (first..).zip(batch) {
                for (axis, values) in components.iter().enumerate() {
                    (0..length).for_each(|i| {
                        frame.host.set((row * length + i) * components.len() + axis, values.at(i) / self.unit)
                    });
                }
            }
        }
        frame.measure(&grid, self.spec.scalar)
    }
}

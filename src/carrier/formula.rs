//! A carrier given by formulas, tabulated at times close enough for linear interpolation.

use std::array::from_fn;

use rayon::prelude::*;

use super::frame::GasFrame;
use super::source::FrameSource;
use crate::error::Result;
use crate::formula::{Accuracy, Formula, Lattice, TIME, Values, Variation};
use crate::grid::{Grid, power_of_two_below};
use crate::physics::Field;

/// The cells that a moving jump or kink may cross between two frames.
const TRAVEL: f64 = 0.5;
/// The tolerance is relative to the present speed, down to this fraction of the run's highest.
const QUIET: f64 = 0.01;
/// In a stream it is relative to the differences in velocity, which shape the density, down to this fraction of the speed.
const FAINT: f64 = 1e-4;
/// A speed that would cross the box more often than this in the run has run away. Below the other, nothing moves.
const MOST_CROSSINGS: f64 = 1e4;
const FEWEST_CROSSINGS: f64 = 1e-9;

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
    /// Whether it is zero everywhere until the end.
    pub is_zero: bool,
    spec: FormulaSpec,
    variation: Variation,
    accuracy: Accuracy,
    /// The time up to which the formulas have been surveyed, and the least scale of their errors until then.
    surveyed: f64,
    least_scale: f64,
    /// The most that a velocity component varies until then, in space and time.
    swing: f64,
}

impl Tabulator {
    pub fn new(spec: &FormulaSpec, end: f64) -> Result<Self> {
        let grid = spec.stored_grid();
        let centres = |axis: usize| (0..grid.cells[axis]).map(|i| grid.centre(axis, i)).collect();
        let lattice = Lattice { coordinates: from_fn(centres), spacing: from_fn(|axis| grid.spacing(axis)) };
        let key = |axis: usize| spec.scalar.unwrap_or(Field::Velocity(axis).name());
        let keys = (0..spec.components.len()).map(key).collect();
        // The error in time is about that of the interpolation in space.
        let finest = spec.grid.cells.into_iter().fold(64, usize::max) as f64;
        let tolerance = (0.4 / (finest * finest)).max(1e-6);
        let mut tabulator = Self {
            unit: 1.0,
            is_zero: false,
            spec: spec.clone(),
            variation: Variation { lattice, keys, formulas: spec.components.clone() },
            accuracy: Accuracy { tolerance, is_linear: true, travel: TRAVEL, stride: 1.0 },
            surveyed: 0.0,
            least_scale: 0.0,
            swing: if spec.scalar.is_some() { f64::INFINITY } else { 0.0 },
        };
        let at_start = |formula: &Formula| tabulator.variation.lattice.largest(formula, 0.0);
        let mut peak = spec.components.iter().map(at_start).fold(0.0, f64::max);
        if !spec.is_steady() {
            peak = peak.max(tabulator.survey(end)?);
        }
        tabulator.is_zero = peak == 0.0 && (end > 0.0 || spec.is_steady());
        // The library may go on past an end before which nothing happens.
        if !spec.is_steady() && (end == 0.0 || peak < tabulator.crossing(FEWEST_CROSSINGS, end)) {
            let has_crossed = |peak: f64, time: f64| peak >= tabulator.crossing(1.0, time);
            let time = tabulator.variation.lattice.time_to_act(&spec.components, has_crossed);
            peak = peak.max(tabulator.sound_peak([0.0, time]));
        }
        tabulator.is_zero |= peak == 0.0;
        tabulator.unit = power_of_two_below(peak);
        Ok(tabulator)
    }

    /// The speed that crosses the box `count` times in `time`. A scalar is an energy, so for one it is the square.
    fn crossing(&self, count: f64, time: f64) -> f64 {
        let grid = &self.spec.grid;
        let speed = count * grid.size[..grid.dims].iter().fold(0.0, |most, size| size.max(most)) / time;
        if self.spec.scalar.is_some() { speed * speed } else { speed }
    }

    fn peak(&self, span: [f64; 2]) -> f64 {
        self.variation.sizes(span).into_iter().fold(0.0, f64::max)
    }

    /// A formula that runs away must not set the scale of the run's sound part.
    fn sound_peak(&self, span: [f64; 2]) -> f64 {
        self.peak(span).min(self.crossing(MOST_CROSSINGS, span[1]))
    }

    /// Refuses formulas that cannot be followed until `end`. Returns their peak since the last survey.
    fn survey(&mut self, end: f64) -> Result<f64> {
        if end <= self.surveyed {
            return Ok(0.0);
        }
        let span = [self.surveyed, end];
        let peak = self.sound_peak(span);
        self.swing = self.swing.max(self.variation.swing(span));
        let least = if peak < self.crossing(FEWEST_CROSSINGS, end) {
            self.crossing(FEWEST_CROSSINGS, end)
        } else {
            self.less_stream(peak)
        };
        (self.surveyed, self.least_scale) = (end, self.least_scale.max(QUIET * least));
        let scales = |time: f64| self.scales(self.peak([time; 2]));
        self.variation.survey(span, self.accuracy.coarse(), &scales, &mut |_| Ok(())).map(|()| peak)
    }

    /// What is left of `speed` in a frame that moves with the gas.
    fn less_stream(&self, speed: f64) -> f64 {
        speed.min(self.swing.max(FAINT * speed))
    }

    fn scales(&self, speed: f64) -> Vec<f64> {
        vec![self.less_stream(speed).max(self.least_scale); self.spec.components.len()]
    }
}

impl FrameSource for Tabulator {
    fn next_frame(&mut self, latest: &GasFrame, limit: f64) -> Result<f64> {
        self.survey(limit)?;
        let scales = self.scales(self.unit * latest.speed.into_iter().fold(0.0, f64::max));
        Ok(self.variation.span_end([latest.time, limit], self.accuracy, &scales))
    }

    fn advance(&mut self, _: f64, frame: &mut GasFrame) -> Result<()> {
        let grid = self.spec.stored_grid();
        let (length, rows, time) = (grid.cells[0], grid.cells[1] * grid.cells[2], frame.time);
        let Variation { lattice, formulas, .. } = &self.variation;
        let row = |row: usize| -> Vec<Values> {
            formulas.iter().map(|formula| lattice.row(formula, row, time)).collect()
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

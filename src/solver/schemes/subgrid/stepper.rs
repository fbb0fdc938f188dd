//! The host's part of a step: loading the gas into the cells, the sweeps, and the step's length.

use super::physics::{FARTHEST, IMPEDANCE_MARGIN};
use super::settings::{AcousticParameters, Acoustics, Impedance, LagrangeProjection};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::error::{Error, Result};
use crate::physics::Drag;
use crate::solver::Problem;
use crate::solver::moments::{MomentGrid, Stepper, Uptake};
use crate::solver::step_report::StepReport;
use crate::text;

/// A face's speed may grow by this factor from one step to the next.
const HEADROOM: f64 = 1.25;

/// The largest values in any cell, in scaled units, which the last sweep of a step reports.
#[derive(Clone, Copy)]
pub struct Peaks {
    pub sound_speed: f32,
    /// n·c.
    pub impedance: f32,
    /// 1/n.
    pub specific_volume: f32,
}

impl From<Peaks> for [f32; 3] {
    fn from(peaks: Peaks) -> Self {
        [peaks.sound_speed, peaks.impedance, peaks.specific_volume]
    }
}

impl From<[f32; 3]> for Peaks {
    fn from([sound_speed, impedance, specific_volume]: [f32; 3]) -> Self {
        Self { sound_speed, impedance, specific_volume }
    }
}

pub struct SubgridStepper {
    settings: LagrangeProjection,
    drag: Drag,
    /// Whether the case fixes the step, so that one which proves too long is an error.
    is_fixed: bool,
    /// Whether the stress is taken from the filtered gas.
    follows_filter: bool,
    /// What the last step reported, in scaled units.
    report: StepReport,
    has_stepped: bool,
}

impl SubgridStepper {
    pub fn new(settings: LagrangeProjection, problem: &Problem, cells: &mut MomentGrid) -> Result<Self> {
        let follows_filter = problem.subgrid.as_ref().is_some_and(|subgrid| subgrid.stress.is_none());
        let mut stepper = Self {
            settings,
            drag: problem.drag,
            is_fixed: problem.is_step_fixed,
            follows_filter,
            report: StepReport::default(),
            has_stepped: false,
        };
        stepper.sweep(cells, 0.0).map(|()| stepper)
    }

    fn sweep(&mut self, cells: &mut MomentGrid, step: f64) -> Result<()> {
        let (grid, unit) = (cells.discretization.grid, cells.units.velocity);
        let impedance = match self.settings.impedance {
            Impedance::Local => 0.0,
            Impedance::Global => {
                IMPEDANCE_MARGIN * f64::from(Peaks::from(self.report.scheme_maxima).impedance)
            }
        };
        let along = |axis: usize| AcousticParameters {
            friction: grid.spacing(axis) / (self.drag.tau * unit),
            impedance,
        };
        cells.sweep_all(step, None, [&along(0), &along(1), &along(2)])?;
        self.report = cells.take_report()?;
        let swept = |axis: usize| step * unit * f64::from(self.report.speed[axis]) / grid.spacing(axis);
        let farthest = grid.active_axes().map(swept).fold(0.0, f64::max);
        if farthest > FARTHEST && self.is_fixed {
            return Err(Error::run(format!(
                "`time.step` is too long: the particles cross {} cells in one step, and {FARTHEST} is the most. Lower it or remove it",
                text::number(farthest, 3)
            ))
            .into_breakdown());
        }
        cells.clamps += u64::from(farthest > FARTHEST);
        Ok(())
    }

    /// The steps over which, on the finest axis, sound crosses one cell and diffusion crosses one.
    fn acoustic_and_diffusive_steps(&self, cells: &MomentGrid) -> (f64, f64) {
        let grid = &cells.discretization.grid;
        let peaks = Peaks::from(self.report.scheme_maxima);
        let sound = f64::from(peaks.sound_speed);
        let spacing = grid.active_axes().map(|axis| grid.spacing(axis)).fold(f64::INFINITY, f64::min);
        let fastest = if self.settings.impedance == Impedance::Global {
            f64::from(peaks.impedance) * f64::from(peaks.specific_volume)
        } else {
            sound
        };
        let exponent =
            if cells.discretization.closure.has_tensor() { 3.0 } else { 1.0 + 2.0 / grid.dims as f64 };
        let diffusivity = self.drag.tau * (sound * cells.units.velocity).powi(2) / exponent;
        (
            spacing / (IMPEDANCE_MARGIN * fastest * cells.units.velocity),
            spacing * spacing / (2.0 * diffusivity),
        )
    }

    fn transport_step(&self, cells: &MomentGrid, cfl: f64, speed: [f64; 3]) -> f64 {
        let grid = &cells.discretization.grid;
        let step = |axis: usize| self.drag.largest_step(axis, cfl * grid.spacing(axis), speed[axis], 0.0);
        grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }
}

impl Stepper for SubgridStepper {
    /// An implicit step is stable far beyond this, but under-diffuses.
    fn largest_step(&self, cells: &MomentGrid, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        let (acoustic, diffusive) = self.acoustic_and_diffusive_steps(cells);
        let own =
            if self.settings.acoustics == Acoustics::Implicit { acoustic.max(diffusive) } else { acoustic };
        let speed =
            |axis: usize| (f64::from(self.report.speed[axis]) * cells.units.velocity).max(gas_speed[axis]);
        (cfl * own).min(self.transport_step(cells, cfl / HEADROOM, std::array::from_fn(speed)))
    }

    /// The faces' speeds depend on an implicit step, so they are checked after it.
    fn longest_fixed_step(&self, cells: &MomentGrid, gas_speed: [f64; 3]) -> f64 {
        let (acoustic, diffusive) = self.acoustic_and_diffusive_steps(cells);
        let has_shear = cells.discretization.closure.has_tensor() && cells.discretization.grid.dims > 1;
        let own = match self.settings.acoustics {
            Acoustics::Explicit => 0.505 * acoustic,
            Acoustics::Implicit if has_shear => (0.505 * acoustic).max(2.0 * diffusive),
            Acoustics::Implicit => f64::INFINITY,
        };
        own.min(self.transport_step(cells, FARTHEST, gas_speed))
    }

    fn gas_time(&self, step: f64) -> f64 {
        0.5 * step
    }

    fn advance(&mut self, cells: &mut MomentGrid, step: f64, gas: &Gas) -> Result<()> {
        let unit = cells.units.velocity;
        let dims = cells.discretization.grid.dims;
        // The coefficients follow the moments.
        let first = cells.discretization.moments();
        // Gravity is a drift of the gas by the terminal velocity.
        let terminal = self.drag.gravity.map(|g| g * self.drag.tau / unit);
        cells
            .kernels
            .take_up(Uptake { offset: terminal, ..Uptake::copy(first, dims, gas.unit / unit) }, gas)?;
        if let Some([diagonal, shear]) = gas.stress().filter(|_| self.follows_filter) {
            let scale = diagonal.unit / (unit * unit);
            let mut uptake = Uptake::copy(first + dims, dims, scale);
            if first == dims + 2 {
                (uptake.count, uptake.matrix[0]) =
                    (1, std::array::from_fn(|i| f64::from(i < dims) * scale / dims as f64));
            } else {
                cells
                    .kernels
                    .take_up(Uptake::copy(first + 2 * dims, dims * (dims - 1) / 2, scale), &shear)?;
            }
            cells.kernels.take_up(uptake, &diagonal)?;
        }
        self.has_stepped = true;
        self.sweep(cells, step)
    }

    /// Before the first step, a step of 0 finds the speeds in the gas of time 0.
    fn is_settled(&self) -> bool {
        self.has_stepped
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("seen", &mut self.report)?;
        checkpoint.value("has_stepped", &mut self.has_stepped)
    }
}

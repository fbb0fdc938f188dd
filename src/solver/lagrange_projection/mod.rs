//! The asymptotic-preserving Lagrange–projection scheme for the subgrid model (Chalons, Massot and Vié 2015).
//!
//! A step loads the gas into the cells, and then makes one sweep an axis. Each sweep is acoustics with the drag
//! along its axis, transport, and its share of the relaxation.

mod coefficients;
mod host_solve;
mod pencil;
#[cfg(test)]
mod tests;
mod tridiagonal;

use serde::{Deserialize, Serialize};

pub use coefficients::{Coefficients, Profile};
pub use host_solve::{Bundles, HostSolve};
pub use pencil::LagrangeProjection;

use super::moments::{Cells, Driver, Sweep, Uptake};
use super::step_report::StepReport;
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::error::{Error, Result};
use crate::grid::{Boundary, Grid};
use crate::physics::subgrid::{self, FARTHEST, IMPEDANCE_MARGIN};
use crate::physics::{ClosureKind, Drag, Field};
use crate::text;

/// A face's speed may grow by this factor from one step to the next.
const HEADROOM: f64 = 1.25;

/// How the acoustic step is taken in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Acoustics {
    Explicit,
    Implicit,
}

/// What the impedance a is a little above.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Impedance {
    /// Each cell's own n·c.
    Local,
    /// The largest n·c of all cells, as in the paper.
    Global,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub acoustics: Acoustics,
    pub impedance: Impedance,
    pub second_order: bool,
    /// False for the baseline, which splits drag off.
    pub is_preserving: bool,
}

impl Settings {
    fn sweep(&self, ratio: f64, [friction, impedance, _]: [f64; 3]) -> subgrid::Sweep {
        let is_implicit = self.acoustics == Acoustics::Implicit;
        subgrid::Sweep { ratio, friction, impedance, is_implicit, is_preserving: self.is_preserving }
    }

    /// The components, with `axis` first, whose drag is left to the relaxation step.
    pub fn drags(&self, grid: &Grid, axis: usize) -> [bool; 3] {
        let mut drags = grid.cells.map(|cells| cells == 1 || !self.is_preserving);
        drags.swap(0, axis);
        drags
    }
}

/// What follows the moments in a state, in groups that each turn and mirror as those fields do: the gas's
/// velocity, the stress, the Stokes number, and for a tensor the density's gradient.
pub fn coefficient_fields(closure: ClosureKind, dims: usize) -> [Vec<Field>; 4] {
    let vector: Vec<Field> = (0..dims).map(Field::Velocity).collect();
    let stress = closure.state_fields(dims).split_off(1 + dims);
    let gradient = if stress.len() > 1 { vector.clone() } else { Vec::new() };
    [vector, stress, vec![Field::Density], gradient]
}

/// The faces of a whole line.
struct Faces {
    cells: usize,
    boundary: Boundary,
}

impl Faces {
    fn count(&self) -> usize {
        self.cells + usize::from(self.boundary != Boundary::Periodic)
    }

    /// The face that the low one of cell `index` stands for, and what its velocity is multiplied by.
    #[inline(always)]
    fn source(&self, index: isize) -> (usize, f64) {
        let cells = self.cells as isize;
        let (face, sign) = match self.boundary {
            _ if (1..cells).contains(&index) => (index, 1),
            Boundary::Periodic => (index.rem_euclid(cells), 1),
            Boundary::Outflow => (index.clamp(0, cells), 1),
            Boundary::Wall => {
                let folded = index.rem_euclid(2 * cells);
                (folded.min(2 * cells - folded), (folded * (cells - folded)).signum())
            }
        };
        (face as usize, sign as f64)
    }
}

/// The host's part of a step.
pub struct Stepper {
    settings: Settings,
    drag: Drag,
    /// Whether the case fixes the step, so that one which proves too long is an error.
    is_fixed: bool,
    /// Whether the stress is taken from the filtered gas.
    follows_filter: bool,
    /// What the last step saw, in scaled units.
    seen: StepReport,
    has_stepped: bool,
}

impl Stepper {
    pub fn new(settings: Settings, spec: &super::Spec, cells: &mut Cells) -> Result<Self> {
        let follows_filter = spec.subgrid.as_ref().is_some_and(|subgrid| subgrid.stress.is_none());
        let seen = StepReport::default();
        let mut stepper = Self {
            settings,
            drag: spec.drag,
            is_fixed: spec.is_step_fixed,
            follows_filter,
            seen,
            has_stepped: false,
        };
        stepper.sweep(cells, 0.0).map(|()| stepper)
    }

    fn sweep(&mut self, cells: &mut Cells, step: f64) -> Result<()> {
        let (grid, unit) = (cells.scheme.grid, cells.units.velocity);
        let impedance = match self.settings.impedance {
            Impedance::Local => 0.0,
            Impedance::Global => IMPEDANCE_MARGIN * f64::from(self.seen.peaks[1]),
        };
        cells.sweep_all(step, |axis, sweep| Sweep {
            numbers: [grid.spacing(axis) / (self.drag.tau * unit), impedance, 0.0],
            ..sweep
        })?;
        self.seen = cells.take_report()?;
        let swept = |axis: usize| step * unit * f64::from(self.seen.speed[axis]) / grid.spacing(axis);
        let farthest = grid.active_axes().map(swept).fold(0.0, f64::max);
        if farthest > FARTHEST && self.is_fixed {
            return Err(Error::run(format!(
                "`time.step` is too long: the particles cross {} cells in one step, and {FARTHEST} is the most. Lower it or remove it",
                text::number(farthest, 3)
            )));
        }
        cells.clamps += u64::from(farthest > FARTHEST);
        Ok(())
    }

    /// The steps over which, on the finest axis, sound crosses one cell and diffusion spreads over one.
    fn acoustic_and_diffusive_steps(&self, cells: &Cells) -> (f64, f64) {
        let (grid, [sound, impedance, thinnest]) = (&cells.scheme.grid, self.seen.peaks.map(f64::from));
        let spacing = grid.active_axes().map(|axis| grid.spacing(axis)).fold(f64::INFINITY, f64::min);
        let fastest = if self.settings.impedance == Impedance::Global { impedance * thinnest } else { sound };
        let exponent =
            if cells.scheme.closure == ClosureKind::Isotropic { 1.0 + 2.0 / grid.dims as f64 } else { 3.0 };
        let diffusivity = self.drag.tau * (sound * cells.units.velocity).powi(2) / exponent;
        (
            spacing / (IMPEDANCE_MARGIN * fastest * cells.units.velocity),
            spacing * spacing / (2.0 * diffusivity),
        )
    }

    fn transport_step(&self, cells: &Cells, cfl: f64, speed: [f64; 3]) -> f64 {
        let grid = &cells.scheme.grid;
        let step = |axis: usize| self.drag.largest_step(axis, cfl * grid.spacing(axis), speed[axis], 0.0);
        grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }
}

impl Driver for Stepper {
    /// An implicit step is stable far beyond this, but under-diffuses.
    fn largest_step(&self, cells: &Cells, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        let (acoustic, diffusive) = self.acoustic_and_diffusive_steps(cells);
        let own =
            if self.settings.acoustics == Acoustics::Implicit { acoustic.max(diffusive) } else { acoustic };
        let speed =
            |axis: usize| (f64::from(self.seen.speed[axis]) * cells.units.velocity).max(gas_speed[axis]);
        (cfl * own).min(self.transport_step(cells, cfl / HEADROOM, std::array::from_fn(speed)))
    }

    /// The faces' speeds depend on an implicit step, so they are checked after it.
    fn longest_fixed_step(&self, cells: &Cells, gas_speed: [f64; 3]) -> f64 {
        let (acoustic, diffusive) = self.acoustic_and_diffusive_steps(cells);
        let has_shear = cells.scheme.closure == ClosureKind::Anisotropic && cells.scheme.grid.dims > 1;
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

    fn advance(&mut self, cells: &mut Cells, step: f64, gas: &Gas) -> Result<()> {
        let (scheme, unit) = (cells.scheme, cells.units.velocity);
        let (dims, first) = (scheme.grid.dims, scheme.moments());
        // Gravity is a drift of the gas by the terminal velocity.
        let terminal = self.drag.gravity.map(|g| g * self.drag.tau / unit);
        cells.take_up(Uptake { offset: terminal, ..Uptake::copy(first, dims, gas.unit / unit) }, gas)?;
        if let Some([diagonal, shear]) = gas.stress().filter(|_| self.follows_filter) {
            let scale = diagonal.unit / (unit * unit);
            let mut uptake = Uptake::copy(first + dims, dims, scale);
            if first == dims + 2 {
                (uptake.count, uptake.matrix[0]) =
                    (1, std::array::from_fn(|i| f64::from(i < dims) * scale / dims as f64));
            } else {
                cells.take_up(Uptake::copy(first + 2 * dims, dims * (dims - 1) / 2, scale), &shear)?;
            }
            cells.take_up(uptake, &diagonal)?;
        }
        self.has_stepped = true;
        self.sweep(cells, step)
    }

    /// Before the first step, a step of 0 finds the speeds in the gas of time 0.
    fn is_settled(&self) -> bool {
        self.has_stepped
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("seen", &mut self.seen)?;
        checkpoint.value("has_stepped", &mut self.has_stepped)
    }
}

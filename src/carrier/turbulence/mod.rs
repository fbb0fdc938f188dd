//! Isotropic turbulence by the pseudo-spectral method, forced at constant power.
//!
//! The Navier–Stokes equations are taken in rotational form, ∂û/∂t = P(u × ω)^ − νk²û + f̂, with the
//! two-thirds rule, an integrating factor for viscosity, and a third-order Runge–Kutta step. Only the
//! modes that the rule keeps are stored or transformed. The kernels see a box of side 2π.

mod cpu;
mod gpu;
mod gpu_shaders;
mod initial;
mod saved;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

pub use saved::SavedFlow;

use super::{Frame, Source};
use crate::checkpoint::Checkpoint;
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, power_of_two_below};
use crate::text;

/// Δt·k_max·max(|u| + |v| + |w|). The method is stable up to √3.
const CFL: f64 = 1.5;
/// Williamson's (1980) low-storage scheme: each stage's carry, gain, and share of the step.
const STAGES: [(f64, f64, f64); 3] = [
    (0.0, 1.0 / 3.0, 1.0 / 3.0),
    (-5.0 / 9.0, 15.0 / 16.0, 5.0 / 12.0),
    (-153.0 / 128.0, 8.0 / 15.0, 1.0 / 4.0),
];

/// The flow before the spin-up.
#[derive(Debug, Clone, PartialEq)]
pub enum Start {
    /// Random modes with Pope's spectrum, which peaks at the forced band.
    Random,
    /// u = A sin x cos y cos z, v = −A cos x sin y cos z, with one period across the box.
    TaylorGreen,
    /// That of another run, on any grid.
    Saved(Arc<SavedFlow>),
}

#[derive(Debug, Clone)]
pub struct TurbulenceSpec {
    /// A periodic cube.
    pub grid: Grid,
    pub viscosity: f64,
    /// The power put in for each unit of mass, which is the mean dissipation.
    pub power: f64,
    /// The forced modes: low ≤ |m| < high.
    pub band: [f64; 2],
    pub energy: f64,
    pub start: Start,
    pub spin_up: f64,
    pub seed: u64,
}

impl TurbulenceSpec {
    pub fn modes(&self) -> Modes {
        let modes = Modes::kept(self.grid.cells[0]);
        let square = |m: f64| (m * m).ceil().min((3 * modes.most * modes.most + 1) as f64) as usize;
        Modes { band: self.band.map(square), ..modes }
    }

    /// The largest wavenumber that the two-thirds rule keeps.
    pub fn largest_wavenumber(&self) -> f64 {
        TAU / self.grid.size[0] * self.grid.cells[0] as f64 / 3.0
    }

    /// k_max·η once the forced flow is steady.
    pub fn resolution(&self) -> f64 {
        self.largest_wavenumber() * (self.viscosity.powi(3) / self.power).powf(0.25)
    }

    /// Why the transforms of a run on a GPU like `facts` stay on the host, if they do.
    pub fn why_on_host(&self, facts: &Facts, precision: Precision) -> Option<&'static str> {
        gpu_shaders::Layout::new(self.modes(), facts, precision).err()
    }

    pub(super) fn runs_on_gpu(&self, device: &Device) -> bool {
        device.gpu.as_ref().is_some_and(|gpu| self.why_on_host(gpu.facts(), device.precision).is_none())
    }

    pub(super) fn memory(&self, device: &Device) -> Memory {
        match device
            .gpu
            .as_ref()
            .map(|gpu| gpu_shaders::Layout::new(self.modes(), gpu.facts(), device.precision))
        {
            Some(Ok(layout)) => Memory::on(device, layout.bytes() as f64),
            _ => Memory::on_host(cpu::bytes(self.modes(), device)),
        }
    }

    /// Bytes that a step reads and writes for each cell.
    pub fn bytes_moved(&self, device: &Device) -> f64 {
        // Complex values of one field: as modes, transformed along z, and along y too.
        let modes = self.modes();
        let (columns, planes) =
            (modes.half() * modes.full() * modes.cells, modes.half() * modes.cells.pow(2));
        // Six fields go out and three come home, each written and read. The update reads three vectors and
        // writes two. A GPU reads the velocity twice more for the curl, and the CPU keeps a plane in cache.
        let on_gpu = if self.runs_on_gpu(device) { 6 * modes.count() + 18 * planes } else { 0 };
        let stage = 21 * modes.count() + 18 * columns + on_gpu;
        ((2 * STAGES.len() * stage) as f64 / self.grid.count() as f64 + 3.0) * device.precision.bytes() as f64
    }

    pub fn shaders(&self, facts: &Facts, precision: Precision) -> Vec<Shader> {
        gpu_shaders::Layout::new(self.modes(), facts, precision)
            .map_or(Vec::new(), |layout| layout.shaders().into())
    }
}

/// The stored modes: 0 ≤ m_x ≤ `most`, and −`most` ≤ m_y, m_z ≤ `most`.
#[derive(Debug, Clone, Copy)]
pub struct Modes {
    pub cells: usize,
    pub most: usize,
    /// The forced modes have `band[0]` ≤ |m|² < `band[1]`.
    pub band: [usize; 2],
}

impl Modes {
    /// Those that the two-thirds rule keeps of `cells` an axis, with none forced.
    fn kept(cells: usize) -> Self {
        Self { cells, most: (cells - 1) / 3, band: [0; 2] }
    }

    /// Stored modes along x.
    fn half(&self) -> usize {
        self.most + 1
    }

    /// Stored modes along y or z, from −`most` up.
    fn full(&self) -> usize {
        2 * self.most + 1
    }

    fn count(&self) -> usize {
        self.half() * self.full() * self.full()
    }

    fn shells(&self) -> usize {
        (3 * self.most * self.most).isqrt() + 2
    }

    /// The largest component of any forced mode.
    fn band_reach(&self) -> usize {
        self.band[1].saturating_sub(1).isqrt().min(self.most)
    }

    pub fn has_forced_modes(&self) -> bool {
        let reach = || 0..=self.band_reach();
        let forced = |square: usize| (self.band[0].max(1)..self.band[1]).contains(&square);
        self.band[0] < self.band[1]
            && reach().any(|x| reach().any(|y| reach().any(|z| forced(x * x + y * y + z * z))))
    }
}

/// Sums over the modes whose |m| rounds to one whole number.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shell {
    pub energy: f64,
    /// Σ k² e: half the mean square vorticity.
    pub enstrophy: f64,
    /// Σ e/k, for the integral scale.
    pub energy_length: f64,
}

/// One stage: q ← d(carry·q + step·rate), û ← P(dû + gain·q), with d the viscous decay over the stage.
struct Stage<'a> {
    carry: f64,
    gain: f64,
    step: f64,
    power: f64,
    /// Its number, and for each stage in turn exp(−νm²Δt) from m = 0 to `Modes::most`.
    number: usize,
    decays: &'a [f64],
}

/// What comes back from each step, in f32 so that both back ends choose the same steps.
#[derive(Debug, Clone, Copy, Default)]
struct Pulse {
    /// The largest |u|, |v|, |w| and |u| + |v| + |w|.
    speed: [f32; 4],
    band_energy: f32,
}

/// The coefficient of mode m.
type Coefficients<'a> = &'a (dyn Fn([isize; 3]) -> [Complex64; 3] + Sync);

/// A back end.
trait Kernels: Send {
    fn update(&mut self, stage: &Stage) -> Result<()>;
    /// Computes (u × ω)^ and the band's energy for the next update. The velocity passes through physical
    /// space on the way, and is left in `frame` if there is one.
    fn evaluate(&mut self, frame: Option<&mut Frame>) -> Result<()>;
    /// Saves or loads the velocity, as [`SavedFlow`] holds it.
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;
    /// The pulse of the last evaluation that had a frame.
    fn pulse(&mut self) -> Result<Pulse>;
    fn shells(&mut self) -> Result<Vec<Shell>>;
}

pub(super) struct Turbulence {
    pub velocity_unit: f64,
    length_unit: f64,
    modes: Modes,
    /// In the kernels' units.
    viscosity: f64,
    power: f64,
    kernels: Box<dyn Kernels>,
    pulse: Pulse,
    decays: Vec<f64>,
}

impl Turbulence {
    pub fn new(spec: &TurbulenceSpec, device: &Device) -> Result<Self> {
        let (modes, length_unit, velocity_unit) =
            (spec.modes(), spec.grid.size[0] / TAU, power_of_two_below(2.0 * spec.energy.sqrt()));
        let start = initial::coefficients(spec, velocity_unit);
        let kernels: Box<dyn Kernels> = match (&device.gpu, device.precision) {
            (Some(gpu), precision) if spec.runs_on_gpu(device) => {
                Box::new(gpu::GpuKernels::new(modes, &*start, gpu, precision)?)
            }
            (_, Precision::F32) => Box::new(cpu::CpuKernels::<f32>::new(modes, &*start, &device.cpu)),
            (_, Precision::F64) => Box::new(cpu::CpuKernels::<f64>::new(modes, &*start, &device.cpu)),
        };
        Ok(Self {
            velocity_unit,
            length_unit,
            modes,
            viscosity: spec.viscosity / (velocity_unit * length_unit),
            power: spec.power * length_unit / velocity_unit.powi(3),
            kernels,
            pulse: Pulse::default(),
            decays: vec![0.0; STAGES.len() * modes.half()],
        })
    }
}

impl Source for Turbulence {
    fn largest_step(&self, _: f64) -> f64 {
        let most = self.modes.most as f64;
        let advection = most * f64::from(self.pulse.speed[3]) / CFL;
        // Viscosity and forcing are stable at far longer steps. These keep the frames nearly linear in time.
        let forcing =
            if self.power > 0.0 { 2.0 * self.power / f64::from(self.pulse.band_energy) } else { 0.0 };
        self.length_unit / self.velocity_unit / advection.max(self.viscosity * most * most).max(forcing)
    }

    fn advance(&mut self, step: f64, frame: &mut Frame) -> Result<()> {
        let step = step * self.velocity_unit / self.length_unit;
        for (decays, (_, _, share)) in self.decays.chunks_mut(self.modes.half()).zip(STAGES) {
            decays.iter_mut().zip(0..).for_each(|(decay, m)| {
                *decay = (-self.viscosity * f64::from(m).powi(2) * share * step).exp()
            });
        }
        // The first stage's rate does not depend on the step, and was found with the last frame.
        for (number, (carry, gain, _)) in STAGES.into_iter().enumerate().filter(|_| step > 0.0) {
            if number > 0 {
                self.kernels.evaluate(None)?;
            }
            self.kernels.update(&Stage {
                carry,
                gain,
                step,
                power: self.power,
                number,
                decays: &self.decays,
            })?;
        }
        self.kernels.evaluate(Some(frame))?;
        self.pulse = self.kernels.pulse()?;
        frame.speed = std::array::from_fn(|axis| self.pulse.speed[axis].into());
        if self.pulse.speed.iter().all(|speed| *speed < 1e15) {
            return Ok(());
        }
        let time = text::number(frame.time, 6);
        Err(Error::run(format!("the turbulence blew up at t = {time}. Raise its `cells` or `viscosity`")))
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<bool> {
        checkpoint.value("grid_and_unit", &mut (self.modes.cells, self.velocity_unit))?;
        self.kernels.save_or_load(checkpoint).map(|()| true)
    }

    fn shells(&mut self) -> Result<Vec<Shell>> {
        let (energy, length) = (self.velocity_unit * self.velocity_unit, self.length_unit);
        let scale = |shell: Shell| Shell {
            energy: shell.energy * energy,
            enstrophy: shell.enstrophy * energy / (length * length),
            energy_length: shell.energy_length * energy * length,
        };
        Ok(self.kernels.shells()?.into_iter().map(scale).collect())
    }
}

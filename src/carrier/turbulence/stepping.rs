//! A step of turbulence: its length, and its Runge–Kutta stages.

use std::f64::consts::TAU;

use super::kernels::{RungeKuttaStage, STAGES, SpectralKernels, TurbulenceReport};
use super::modes::Modes;
use super::spec::TurbulenceSpec;
use super::{cpu, gpu, initial};
use crate::carrier::frame::GasFrame;
use crate::carrier::source::{FrameSource, Shell};
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::{Error, Result};
use crate::grid::power_of_two_below;
use crate::text;

/// Δt·k_max·max(|u| + |v| + |w|). The method is stable up to √3.
const CFL: f64 = 1.5;
pub struct Turbulence {
    pub velocity_unit: f64,
    length_unit: f64,
    modes: Modes,
    /// The viscosity and the power, in the kernels' units.
    viscosity: f64,
    power: f64,
    kernels: Box<dyn SpectralKernels>,
    report: TurbulenceReport,
    decays: Vec<f64>,
}

impl Turbulence {
    pub fn new(spec: &TurbulenceSpec, device: &Device) -> Result<Self> {
        let modes = spec.modes();
        let length_unit = spec.grid.size[0] / TAU;
        let velocity_unit = power_of_two_below(2.0 * spec.energy.sqrt());
        let start = initial::coefficients(spec, velocity_unit);
        let kernels: Box<dyn SpectralKernels> = match (&device.gpu, device.precision) {
            (Some(gpu), precision) if spec.runs_on_gpu(device) => {
                Box::new(gpu::GpuTurbulence::new(modes, &*start, gpu, precision)?)
            }
            (_, precision) => cpu::kernels(modes, &*start, &device.cpu, precision),
        };
        Ok(Self {
            velocity_unit,
            length_unit,
            modes,
            viscosity: spec.viscosity / (velocity_unit * length_unit),
            power: spec.power * length_unit / velocity_unit.powi(3),
            kernels,
            report: TurbulenceReport::default(),
            decays: vec![0.0; STAGES.len() * modes.half()],
        })
    }
}

impl FrameSource for Turbulence {
    fn largest_step(&self, _: f64) -> f64 {
        let most = self.modes.most as f64;
        let advection = most * f64::from(self.report.speed[3]) / CFL;
        // Viscosity and forcing are stable at far longer steps. These keep the frames nearly linear in time.
        let forcing =
            if self.power > 0.0 { 2.0 * self.power / f64::from(self.report.band_energy) } else { 0.0 };
        self.length_unit / self.velocity_unit / advection.max(self.viscosity * most * most).max(forcing)
    }

    fn advance(&mut self, step: f64, frame: &mut GasFrame) -> Result<()> {
        let step = step * self.velocity_unit / self.length_unit;
        for (decays, (_, _, fraction)) in self.decays.chunks_mut(self.modes.half()).zip(STAGES) {
            decays.iter_mut().zip(0..).for_each(|(decay, m)| {
                *decay = (-self.viscosity * f64::from(m).powi(2) * fraction * step).exp()
            });
        }
        // The first stage's rate does not depend on the step, and was found with the last frame.
        for (number, (carry, gain, _)) in STAGES.into_iter().enumerate().filter(|_| step > 0.0) {
            if number > 0 {
                self.kernels.evaluate(None)?;
            }
            self.kernels.update(&RungeKuttaStage {
                carry,
                gain,
                step,
                power: self.power,
                number,
                decays: &self.decays,
            })?;
        }
        self.kernels.evaluate(Some(frame))?;
        self.report = self.kernels.report()?;
        frame.speed = std::array::from_fn(|axis| self.report.speed[axis].into());
        if self.report.speed.iter().all(|speed| *speed < 1e15) {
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
        let energy = self.velocity_unit * self.velocity_unit;
        let length = self.length_unit;
        let scale = |shell: Shell| Shell {
            energy: shell.energy * energy,
            enstrophy: shell.enstrophy * energy / (length * length),
            energy_length: shell.energy_length * energy * length,
        };
        Ok(self.kernels.shells()?.into_iter().map(scale).collect())
    }
}

//! The settings of turbulence, and what follows from them before anything is allocated.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::kernels::STAGES;
use super::modes::Modes;
use super::saved::SavedFlow;
use super::{cpu, gpu_shaders};
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::grid::{Grid, Precision};

/// The flow before the spin-up.
#[derive(Debug, Clone, PartialEq)]
pub enum Start {
    /// Random modes with Pope's spectrum, which peaks at the forced band.
    Random,
    /// u = A sin x cos y cos z, v = −A cos x sin y cos z, with one period across the box.
    TaylorGreen,
    /// The flow of another run, on any grid.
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
        gpu_shaders::SpectralLayout::new(self.modes(), facts, precision).err()
    }

    pub fn runs_on_gpu(&self, device: &Device) -> bool {
        device.gpu.as_ref().is_some_and(|gpu| self.why_on_host(gpu.facts(), device.precision).is_none())
    }

    pub fn memory(&self, device: &Device) -> Memory {
        match device
            .gpu
            .as_ref()
            .map(|gpu| gpu_shaders::SpectralLayout::new(self.modes(), gpu.facts(), device.precision))
        {
            Some(Ok(layout)) => Memory::on(device, layout.bytes() as f64),
            _ => Memory::on_host(cpu::bytes(self.modes(), device)),
        }
    }

    /// Bytes that a step reads and writes for each cell.
    pub fn bytes_moved(&self, device: &Device) -> f64 {
        // Complex values of one field: as modes, transformed along z, and along y too.
        let modes = self.modes();
        let columns = modes.half() * modes.full() * modes.cells;
        let planes = modes.half() * modes.cells.pow(2);
        // Six fields are transformed to physical space and three back, each written and read.
        // The update reads three vectors and
        // writes two. A GPU reads the velocity twice more for the curl, and the CPU keeps a plane in cache.
        let on_gpu = if self.runs_on_gpu(device) { 6 * modes.count() + 18 * planes } else { 0 };
        let stage = 21 * modes.count() + 18 * columns + on_gpu;
        ((2 * STAGES.len() * stage) as f64 / self.grid.count() as f64 + 3.0) * device.precision.bytes() as f64
    }

    pub fn shaders(&self, facts: &Facts, precision: Precision) -> Vec<Shader> {
        gpu_shaders::SpectralLayout::new(self.modes(), facts, precision)
            .map_or(Vec::new(), |layout| layout.shaders().into())
    }
}

//! A GPU's table of what crosses the domain's sides.

use crate::device::gpu::{Buffer, Gpu, Shader};
use crate::error::Result;
use crate::grid::{Precision, Reals};
use crate::solver::moments::Discretization;

/// Adds `count_crossing`, with its table at `binding`.
pub fn with_crossings(shader: Shader, binding: usize) -> Shader {
    shader
        .count("CROSSINGS_BINDING", binding)
        .include(include_str!("../../../../shaders/solver/moments/crossings.wgsl"))
}

/// The table that [`Discretization::crossings_start`] describes.
pub struct CrossingBuffer {
    pub buffer: Buffer,
    precision: Precision,
    length: usize,
}

impl CrossingBuffer {
    pub fn new(discretization: &Discretization, gpu: &Gpu, precision: Precision) -> Result<Self> {
        let length = discretization.crossings_length();
        Ok(Self { buffer: gpu.buffer("the sides' fluxes", length * precision.bytes())?, precision, length })
    }

    pub fn values(&self, gpu: &Gpu) -> Result<Vec<f64>> {
        let mut stored = Reals::zeros(self.precision, self.length);
        gpu.read(&self.buffer, 0, stored.bytes_mut())?;
        Ok(stored.iter().collect())
    }

    pub fn set(&self, gpu: &Gpu, values: &[f64]) -> Result<()> {
        gpu.write(&self.buffer, 0, Reals::collect(self.precision, values.iter().copied()).bytes())
    }
}

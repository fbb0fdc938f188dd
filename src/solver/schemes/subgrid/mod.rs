//! The asymptotic-preserving Lagrange–projection scheme for the subgrid model (Chalons, Massot and Vié 2015).
//!
//! A step loads the gas into the cells, and then makes one sweep along each axis. Each sweep is acoustics with the drag
//! along its axis, transport, and its part of the relaxation.

mod cpu;
mod faces;
mod gpu;
mod host_solve;
mod physics;
mod settings;
mod stepper;
#[cfg(test)]
mod tests;
mod tridiagonal;

use std::ops::Range;

pub use settings::{Acoustics, Impedance, LagrangeProjection};

use crate::device::gpu::{Facts, Gpu, Shader};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::Precision;
use crate::physics::{ClosureKind, Field, Gaussian, Units};
use crate::solver::Problem;
use crate::solver::moments::gpu::GpuLayout;
use crate::solver::moments::{self, Discretization, Kernels, MomentGrid, Scheme, SchemeFacts, Stepper};
use stepper::SubgridStepper;

/// What follows the moments in a state, in groups that each turn and mirror as those fields do: the gas's
/// velocity, the stress, the Stokes number, and for a tensor the density's gradient.
fn coefficient_fields(closure: ClosureKind, dims: usize) -> Vec<Vec<Field>> {
    let vector: Vec<Field> = (0..dims).map(Field::Velocity).collect();
    let stress = closure.state_fields(dims).split_off(1 + dims);
    let gradient = if stress.len() > 1 { vector.clone() } else { Vec::new() };
    vec![vector, stress, vec![Field::Density], gradient]
}

impl Scheme for LagrangeProjection {
    fn describe(&self) -> String {
        format!("Lagrange–projection ({})", if self.is_implicit() { "Implicit" } else { "Explicit" })
    }

    fn facts(&self) -> SchemeFacts {
        SchemeFacts {
            evens_steps: false,
            has_cell_speeds: false,
            is_implicit: self.is_implicit(),
            has_subgrid: true,
            coefficient_fields,
            ..SchemeFacts::FINITE_VOLUME
        }
    }

    fn shader(
        &self,
        discretization: &Discretization,
        name: &str,
        precision: Precision,
        axis: usize,
    ) -> Shader {
        self.own_shader(discretization, name, precision, axis)
    }

    fn stepper(&self, problem: &Problem, cells: &mut MomentGrid) -> Result<Option<Box<dyn Stepper>>> {
        Ok(Some(Box::new(SubgridStepper::new(*self, problem, cells)?)))
    }

    /// The stress and the Stokes number. Each step loads the gas's velocity, and the sweeps find the gradient.
    fn write_coefficients(
        &self,
        discretization: &Discretization,
        problem: &Problem,
        range: Range<usize>,
        units: Units,
        states: &mut [f64],
    ) -> Result<()> {
        let Some(subgrid) = &problem.subgrid else { return Ok(()) };
        let dims = discretization.grid.dims;
        let entries = discretization.closure.state_fields(dims).split_off(1 + dims);
        let first = discretization.moments() + dims;
        // An isotropic closure takes the mean variance.
        let scale = |field: Field| if field == Field::InternalEnergy { 2.0 / dims as f64 } else { 1.0 };
        let coefficients = subgrid.at(&discretization.grid, range, problem.drag.tau)?;
        for (state, (stress, stokes)) in states.chunks_mut(discretization.components()).zip(coefficients) {
            let values =
                entries.iter().map(|&field| stress.over(units).get(field) * scale(field)).chain([stokes]);
            state[first..].iter_mut().zip(values).for_each(|(place, value)| *place = value);
        }
        Ok(())
    }

    /// The covariance is not repaired, since only its sum with the subgrid stress need be semidefinite.
    fn unpack(&self, discretization: &Discretization, w: &[f64], _: Units, _: Precision) -> Gaussian {
        discretization.closure.unpack(discretization.grid.dims, w, false)
    }

    fn shaders(
        &self,
        discretization: &Discretization,
        facts: &Facts,
        precision: Precision,
    ) -> Result<Vec<Shader>> {
        Ok(self.all_shaders(&GpuLayout::new(discretization, facts, precision, None)?))
    }

    fn gpu_kernels(
        &self,
        discretization: &Discretization,
        gpu: &Gpu,
        device: &Device,
    ) -> Result<Box<dyn Kernels>> {
        self.on_gpu(discretization, gpu, device)
    }

    fn memory(&self, discretization: &Discretization, device: &Device) -> Result<Memory> {
        let state = moments::slab_memory(discretization, device)?;
        let Some(gpu) = &device.gpu else { return Ok(state) };
        Ok(state + self.solve_memory(&discretization.grid, gpu.facts(), device.precision)?)
    }
}

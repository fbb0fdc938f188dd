//! What a scheme provides.

use std::fmt::Debug;
use std::ops::Range;

use super::cpu::{self, OnCpu};
use super::discretization::{Discretization, SchemeFacts};
use super::gpu::{self, GpuLayout};
use super::grid::MomentGrid;
use super::kernels::Kernels;
use super::stepper::Stepper;
use super::sweep::{NoParameters, Parameters};
use crate::device::gpu::{Facts, Gpu, Shader};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::{Grid, Precision};
use crate::physics::{Gaussian, Moments, Units};
use crate::solver::{Initial, Problem};

/// A way to transport moments. Its CPU kernels, and the closures that it takes, are those of its
/// [`CpuScheme`](cpu::CpuScheme).
///
/// Only the first three methods are needed. The others describe an explicit scheme that sweeps lines of cells and leaves
/// drag to `step.rs`, and a scheme replaces those in which it differs.
pub trait Scheme: OnCpu + Debug + Send + Sync {
    /// The scheme in words, for messages and the report.
    fn describe(&self) -> String;

    fn facts(&self) -> SchemeFacts;

    /// Starts the kernel `name` with the closure and the scheme's own WGSL, for a sweep along `axis`. That WGSL declares
    /// `struct Parameters`, and `fn advance_nodes`, which `tile.wgsl` calls.
    fn shader(
        &self,
        discretization: &Discretization,
        name: &str,
        precision: Precision,
        axis: usize,
    ) -> Shader;

    /// The scheme's own numbers, for sweeps that follow drag over an interval of `stiffness` times τ.
    fn parameters(&self, _units: Units, _stiffness: f64) -> Box<dyn Parameters> {
        Box::new(NoParameters)
    }

    /// The speed of sound that a cold cell gains with the internal energy `energy`, if a case can heat it.
    fn sound_speed_from_heating(&self, _energy: f64) -> f64 {
        0.0
    }

    /// The scheme's own kind of step, in place of the one in `step.rs`.
    fn stepper(&self, _problem: &Problem, _cells: &mut MomentGrid) -> Result<Option<Box<dyn Stepper>>> {
        Ok(None)
    }

    /// The grid that has a cell for each stored state.
    fn stored_grid(&self, discretization: &Discretization) -> Grid {
        discretization.nodal_grid()
    }

    /// The moments of `initial`, for the states `range` of the stored grid.
    fn project(
        &self,
        discretization: &Discretization,
        initial: &Initial,
        range: Range<usize>,
        units: Units,
    ) -> Result<Vec<Moments>> {
        initial.nodal_moments(&discretization.grid, discretization.facts.nodes, range, units)
    }

    /// Writes what the `states` of that range hold after their moments at the start.
    fn write_coefficients(
        &self,
        _discretization: &Discretization,
        _problem: &Problem,
        _range: Range<usize>,
        _units: Units,
        _states: &mut [f64],
    ) -> Result<()> {
        Ok(())
    }

    /// The distribution that the stored moments `w` stand for. Both are in `units`.
    fn unpack(
        &self,
        discretization: &Discretization,
        w: &[f64],
        _units: Units,
        _precision: Precision,
    ) -> Gaussian {
        discretization.closure.unpack(discretization.grid.dims, w, true)
    }

    /// The kernels that a GPU like `facts` would run.
    fn shaders(
        &self,
        discretization: &Discretization,
        facts: &Facts,
        precision: Precision,
    ) -> Result<Vec<Shader>> {
        let layout = GpuLayout::new(discretization, facts, precision, None)?;
        Ok(gpu::split_drag::shaders(&layout, &|name, axis| {
            self.shader(discretization, name, precision, axis)
        }))
    }

    fn gpu_kernels(
        &self,
        discretization: &Discretization,
        gpu: &Gpu,
        device: &Device,
    ) -> Result<Box<dyn Kernels>> {
        let scheme_shader = |name: &str, axis| self.shader(discretization, name, device.precision, axis);
        gpu::split_drag::kernels(discretization, &scheme_shader, gpu, device)
    }

    /// The memory that the kernels on `device` will hold.
    fn memory(&self, discretization: &Discretization, device: &Device) -> Result<Memory> {
        slab_memory(discretization, device)
    }

    /// The bytes that a step moves for each cell, on a GPU like `gpu` or else on the CPU: the state in each sweep, and
    /// two frames of the gas in the first.
    fn bytes_moved(
        &self,
        discretization: &Discretization,
        gpu: Option<&Facts>,
        precision: Precision,
        slabs: Option<usize>,
    ) -> Result<f64> {
        let Discretization { grid, gas, .. } = discretization;
        let sweeps = grid.active_axes().count() as f64;
        let layout = gpu.map(|facts| GpuLayout::new(discretization, facts, precision, slabs)).transpose()?;
        let states = layout.map_or(2.0 * sweeps, |layout| gpu::states_moved(&layout));
        let reads_in_a_sweep = (states - sweeps) / sweeps.max(1.0);
        let of_gas = reads_in_a_sweep * (2 * grid.dims * gas.count()) as f64 / grid.count() as f64;
        let per_cell = discretization.nodal_grid().count() / grid.count() * discretization.components();
        Ok((states * per_cell as f64 + of_gas) * precision.bytes() as f64)
    }
}

/// The memory of a state that lies in slabs, as that of every scheme which sweeps lines does.
pub fn slab_memory(discretization: &Discretization, device: &Device) -> Result<Memory> {
    match &device.gpu {
        Some(gpu) => Ok(Memory::on(device, gpu::bytes(discretization, gpu, device)? as f64)),
        None => Ok(Memory::on_host(cpu::bytes(discretization, device) as f64)),
    }
}

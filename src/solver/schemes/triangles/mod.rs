//! Discontinuous Galerkin on triangles (Sabat et al. 2014, section 3.1.2). Its step is not split by axis: the one sweep
//! takes both. So it has kernels and a layout of its own, and uses only the step and the observation of `moments`.
//!
//! A triangle is stored as its six traces, which are what its neighbours read. A row of cells is a row of lower
//! triangles and then one of upper triangles. Each rank has one slab.

mod cpu;
mod gpu;
mod kernels;
mod mesh;
mod physics;

use std::ops::Range;

use super::galerkin::projection_shader;
use crate::device::gpu::{Facts, Gpu, Shader};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision};
use crate::physics::{Moments, Units};
use crate::solver::Initial;
use crate::solver::moments::{Discretization, Kernels, Scheme, SchemeFacts};
use crate::text;

/// States that a step reads and writes for each cell: in its first pass, and in two stages with the neighbours' traces.
const STATES_MOVED: usize = 12 * (2 + 3 + 4);

#[derive(Debug)]
pub struct Triangles;

impl Scheme for Triangles {
    fn describe(&self) -> String {
        "Galerkin on triangles".into()
    }

    fn facts(&self) -> SchemeFacts {
        SchemeFacts {
            // Realizability needs 1/12, if the flow may cross the diagonals squarely.
            default_cfl: 0.08,
            largest_cfl: 0.08,
            // An edge has two Gauss points, and the halos are filled for each stage.
            nodes: 2,
            halo: 1,
            has_cell_speeds: false,
            splits_axes: false,
            ..SchemeFacts::FINITE_VOLUME
        }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        projection_shader(discretization, name, precision, 2, &physics::POINTS)
            .include(include_str!("physics.wgsl"))
    }

    /// Three samples in each of a cell's two triangles.
    fn stored_grid(&self, Discretization { grid, .. }: &Discretization) -> Grid {
        grid.with_cells([6 * grid.cells[0], grid.cells[1], 1])
    }

    fn project(
        &self,
        Discretization { grid, .. }: &Discretization,
        initial: &Initial,
        range: Range<usize>,
        units: Units,
    ) -> Result<Vec<Moments>> {
        initial.moments_at(grid, range, &|index| mesh::sample_point(grid, index), units)
    }

    fn shaders(
        &self,
        discretization: &Discretization,
        _: &Facts,
        precision: Precision,
    ) -> Result<Vec<Shader>> {
        Ok(gpu::shaders(discretization, &|name| self.shader(discretization, name, precision, 0)).into())
    }

    fn gpu_kernels(
        &self,
        discretization: &Discretization,
        gpu: &Gpu,
        device: &Device,
    ) -> Result<Box<dyn Kernels>> {
        let shaders =
            gpu::shaders(discretization, &|name| self.shader(discretization, name, device.precision, 0));
        gpu::kernels(discretization, &shaders, gpu, device)
    }

    fn memory(&self, discretization: &Discretization, device: &Device) -> Result<Memory> {
        let bytes = mesh::bytes(discretization, device.precision) as f64;
        let binding = device.gpu.as_ref().map_or(f64::INFINITY, |gpu| gpu.facts().binding as f64);
        if bytes / 2.0 > binding {
            let [needs, has] = [bytes / 2.0, binding].map(text::bytes);
            return Err(Error::input(format!(
                "its triangles need {needs} in one buffer, and this GPU binds {has}. Use fewer `cells`, or --backend cpu"
            )));
        }
        Ok(Memory::on(device, bytes))
    }

    fn bytes_moved(
        &self,
        discretization: &Discretization,
        _: Option<&Facts>,
        precision: Precision,
        _: Option<usize>,
    ) -> Result<f64> {
        Ok((STATES_MOVED * discretization.components() * precision.bytes()) as f64)
    }
}

//! The scheme's kernels on a GPU. An implicit sweep first assembles its equations, which the host solves.

use super::host_solve::{HostSolve, LineBundles};
use super::physics::{FARTHEST, IMPEDANCE_MARGIN, TINY};
use super::settings::LagrangeProjection;
use crate::device::gpu::{Buffer, Facts, Gpu, Kernel, Shader};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, Precision};
use crate::physics::Limiter;
use crate::solver::moments::gpu::{
    GpuKernels, GpuLayout, GpuSlabs, SweepInputs, for_swept_slots, slab_shaders, with_one_node, with_tiles,
};
use crate::solver::moments::{Discretization, Kernels, Sweep};
use crate::solver::shaders::states_shader;
use crate::text;

/// The equations of the faces, and their solution.
const INPUTS: usize = 2;

impl LagrangeProjection {
    pub(super) fn own_shader(
        &self,
        discretization: &Discretization,
        name: &str,
        precision: Precision,
        axis: usize,
    ) -> Shader {
        let grid = &discretization.grid;
        let limiter = Limiter::MonotonizedCentral;
        with_one_node(states_shader(name, precision, grid.dims, discretization.components(), limiter))
            .real("IMPEDANCE_MARGIN", IMPEDANCE_MARGIN)
            .real("FARTHEST", FARTHEST)
            .real("TINY", TINY)
            .flag("TENSOR", discretization.moments() > grid.dims + 2)
            .flag("SECOND_ORDER", self.is_second_order)
            .flag("IS_IMPLICIT", self.is_implicit())
            .flag("IS_PRESERVING", self.is_preserving)
            .flags("DRAGS", &self.drags(grid, axis))
            .count("SWEEPS", grid.active_axes().count())
            .divisor("lanes", LineBundles::new(grid, axis).lanes)
            .include(include_str!("physics.wgsl"))
            .include(include_str!("sweep.wgsl"))
    }

    /// The faces that go to the host in one sweep, at most.
    fn solved_faces(&self, grid: &Grid) -> usize {
        if self.is_implicit() { LineBundles::most_values(grid) } else { 0 }
    }

    /// The memory of the implicit solve: three numbers for each face's equation and one for its solution, on both sides.
    pub(super) fn solve_memory(&self, grid: &Grid, facts: &Facts, precision: Precision) -> Result<Memory> {
        let bytes = self.solved_faces(grid) * precision.bytes();
        if 3 * bytes > facts.binding {
            let [needs, has] = [3 * bytes, facts.binding].map(|bytes| text::bytes(bytes as f64));
            return Err(Error::input(format!(
                "the implicit solve of this grid needs {needs} in one piece, and this GPU binds {has}. \
                 Use fewer cells, `acoustics: Explicit`, or --backend cpu"
            )));
        }
        Ok(Memory { host: (4 * bytes) as f64, gpu: (4 * bytes) as f64 })
    }

    /// The sweeps if it `stores`, and else the kernels that assemble an implicit sweep's equations.
    fn tiled_shaders(&self, layout: &GpuLayout, stores: bool) -> [Option<Shader>; 3] {
        if !stores && !self.is_implicit() {
            return [None, None, None];
        }
        for_swept_slots(layout, &|slot, axis| {
            let name = format!("{}_{}", if stores { "sweep" } else { "assemble" }, AXES[axis]);
            let shader = self.own_shader(&layout.discretization, &name, layout.precision, axis);
            with_tiles(shader, layout, slot, INPUTS, stores)
        })
    }

    pub(super) fn all_shaders(&self, layout: &GpuLayout) -> Vec<Shader> {
        let pairs = self.tiled_shaders(layout, true).into_iter().zip(self.tiled_shaders(layout, false));
        pairs.flat_map(<[_; 2]>::from).flatten().chain(slab_shaders(layout)).collect()
    }

    pub(super) fn on_gpu(
        &self,
        discretization: &Discretization,
        gpu: &Gpu,
        device: &Device,
    ) -> Result<Box<dyn Kernels>> {
        let layout = GpuLayout::new(discretization, gpu.facts(), device.precision, device.slabs)?;
        let compile = |shader: Option<Shader>| shader.map(|shader| gpu.kernel(&shader)).transpose();
        let [rows, across, planes] = self.tiled_shaders(&layout, false).map(compile);
        let inputs = FaceVelocities {
            assemblers: [rows?, across?, planes?],
            solve: HostSolve::new(self.solved_faces(&discretization.grid), gpu, device)?,
        };
        GpuKernels::boxed(
            GpuSlabs::new(layout, gpu)?,
            Box::new(inputs),
            &|layout| self.tiled_shaders(layout, true),
            &device.ranks,
        )
    }
}

struct FaceVelocities {
    /// For each slot, the first half of an implicit sweep.
    assemblers: [Option<Kernel>; 3],
    solve: HostSolve,
}

impl SweepInputs for FaceVelocities {
    fn buffers(&self, _: Sweep) -> Result<Vec<Buffer>> {
        let buffers: [&Buffer; INPUTS] = [&self.solve.rows, &self.solve.solved];
        Ok(buffers.map(Buffer::clone).into())
    }

    fn bytes(&self) -> usize {
        (self.solve.rows.size() + self.solve.solved.size()) as usize
    }

    fn prepare(&mut self, slabs: &mut GpuSlabs, sweep: Sweep) -> Result<()> {
        let layout = slabs.layout;
        let Some((kernel, axis)) = self.assemblers[sweep.slot].as_ref().zip(layout.shape.axes[sweep.slot])
        else {
            return Ok(());
        };
        let buffers = self.buffers(sweep)?;
        layout
            .slabs
            .held()
            .try_for_each(|slab| slabs.dispatch_tiles((kernel, &layout), slab, sweep, &buffers))?;
        self.solve.run(&slabs.gpu, LineBundles::new(&layout.discretization.grid, axis))
    }
}

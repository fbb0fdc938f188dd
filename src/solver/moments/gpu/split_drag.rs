//! The GPU kernels of the schemes that leave drag to the step. Their sweeps read the gas and the inflow.

use super::kernels::{GpuKernels, SweepInputs};
use super::layout::GpuLayout;
use super::slabs::{GpuSlabs, slab_shaders};
use super::step::with_step_params;
use super::tiles::{for_swept_slots, with_tiles};
use crate::carrier::GasBinder;
use crate::device::Device;
use crate::device::gpu::{Buffer, Gpu, Kernel, Shader};
use crate::error::Result;
use crate::grid::{AXES, Reals};
use crate::solver::moments::{Discretization, DragStep, Kernels, NoParameters, Sweep};

/// Starts a kernel of the given name with a scheme's WGSL, for the given axis.
type SchemeShader<'a> = &'a dyn Fn(&str, usize) -> Shader;

/// The gas's two frames, their taps and the inflow.
const INPUTS: usize = 4;

/// Adds drag, the wave speeds, and the inflow on `axis` if one is given.
fn with_split_drag(shader: Shader, layout: &GpuLayout, axis: Option<usize>) -> Shader {
    let discretization = &layout.discretization;
    let inflow_starts = [0, 1].map(|end| axis.map_or(0, |axis| discretization.inflow_start(axis, end)));
    layout
        .with_table(shader, &discretization.gas, discretization.grid.dims, layout.gas_source)
        .flag("HAS_CELL_SPEEDS", discretization.facts.has_cell_speeds)
        .flag("HAS_INFLOW", axis.is_some_and(|axis| discretization.inflow[axis]))
        .sizes("inflow_starts", inflow_starts)
        .include(include_str!("../../../../shaders/solver/moments/split_drag.wgsl"))
}

fn sweep_shaders(layout: &GpuLayout, scheme: SchemeShader) -> [Option<Shader>; 3] {
    for_swept_slots(layout, &|slot, axis| {
        let shader = with_split_drag(scheme(&format!("sweep_{}", AXES[axis]), axis), layout, Some(axis));
        with_tiles(shader, layout, slot, INPUTS, true)
    })
}

fn drag_shader(layout: &GpuLayout) -> Shader {
    let shader = with_step_params(layout.moments_shader("relax").include(NoParameters::WGSL));
    with_split_drag(shader, layout, None)
        .include(include_str!("../../../../shaders/solver/moments/apply_drag.wgsl"))
}

pub fn shaders(layout: &GpuLayout, scheme: SchemeShader) -> Vec<Shader> {
    sweep_shaders(layout, scheme)
        .into_iter()
        .flatten()
        .chain([drag_shader(layout)])
        .chain(layout.gas_source.shader(&layout.discretization.gas, layout.precision))
        .chain(slab_shaders(layout))
        .collect()
}

pub fn kernels(
    discretization: &Discretization,
    scheme: SchemeShader,
    gpu: &Gpu,
    device: &Device,
) -> Result<Box<dyn Kernels>> {
    let layout = GpuLayout::new(discretization, gpu.facts(), device.precision, device.slabs)?;
    let slabs = GpuSlabs::new(layout, gpu)?;
    let inputs = GasAndInflow {
        gas: GasBinder::new(layout.gas_source, &discretization.gas, gpu, device.precision),
        taps: slabs.taps(&discretization.gas)?,
        inflow: gpu.buffer("the inflow", discretization.inflow_length() * device.precision.bytes())?,
        apply_drag: gpu.lazy_kernel(&drag_shader(&layout)),
    };
    GpuKernels::boxed(slabs, Box::new(inputs), &|layout| sweep_shaders(layout, scheme), &device.ranks)
}

struct GasAndInflow {
    gas: GasBinder,
    taps: Buffer,
    inflow: Buffer,
    apply_drag: Kernel,
}

impl SweepInputs for GasAndInflow {
    fn buffers(&self, sweep: Sweep) -> Result<Vec<Buffer>> {
        let [earlier, later] = match sweep.drag {
            Some(drag) => self.gas.bind([drag.gas])?.0,
            // The frames are not read, and any read-only buffer stands in.
            None => [self.taps.clone(), self.taps.clone()],
        };
        let buffers: [Buffer; INPUTS] = [earlier, later, self.taps.clone(), self.inflow.clone()];
        Ok(buffers.into())
    }

    fn bytes(&self) -> usize {
        (self.taps.size() + self.inflow.size()) as usize
    }

    fn apply_drag(&mut self, slabs: &mut GpuSlabs, drag: Option<DragStep>) -> Result<()> {
        let sweep = Sweep::of_drag(drag);
        let buffers = self.buffers(sweep)?;
        slabs
            .layout
            .slabs
            .held()
            .try_for_each(|slab| slabs.dispatch_cells(&self.apply_drag, slab, sweep, &buffers))
    }

    fn set_inflow(&mut self, slabs: &GpuSlabs, table: Vec<f64>) -> Result<()> {
        slabs.gpu.write(&self.inflow, 0, Reals::collect(slabs.layout.precision, table).bytes())
    }
}

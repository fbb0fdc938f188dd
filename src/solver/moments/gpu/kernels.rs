//! The kernels on a GPU: the order of a sweep's slabs and halos.

use std::ops::Range;

use super::layout::GpuLayout;
use super::slabs::GpuSlabs;
use super::tuning::TunedSweep;
use crate::carrier::Gas;
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::gpu::{Buffer, Gpu, Shader};
use crate::device::{Device, Ranks};
use crate::error::Result;
use crate::grid::{Precision, Reals};
use crate::solver::MomentSums;
use crate::solver::moments::halos::Plane;
use crate::solver::moments::observe::Window;
use crate::solver::moments::{Discretization, DragStep, Halos, Kernels, Sweep, Uptake};
use crate::solver::step_report::StepReport;

/// The GPU memory of the slabs, the inflow and the crossings.
pub fn bytes(discretization: &Discretization, gpu: &Gpu, device: &Device) -> Result<usize> {
    let layout = GpuLayout::new(discretization, gpu.facts(), device.precision, device.slabs)?;
    Ok(layout.bytes()
        + (discretization.inflow_length() + discretization.crossings_length()) * device.precision.bytes())
}

/// What a scheme's sweeps read besides the state.
pub trait SweepInputs: Send {
    /// The buffers that `sweep` binds, in order.
    fn buffers(&self, sweep: Sweep) -> Result<Vec<Buffer>>;

    fn bytes(&self) -> usize;

    /// Fills the buffers for `sweep`, if they depend on the state.
    fn prepare(&mut self, _slabs: &mut GpuSlabs, _sweep: Sweep) -> Result<()> {
        Ok(())
    }

    /// As in [`Kernels`]. A scheme whose sweeps hold the drag has neither this pass nor an inflow.
    fn apply_drag(&mut self, _slabs: &mut GpuSlabs, _drag: Option<DragStep>) -> Result<()> {
        unreachable!("only a step that splits drag off applies it alone")
    }

    fn set_inflow(&mut self, _slabs: &GpuSlabs, _table: Vec<f64>) -> Result<()> {
        unreachable!("a case gives an inflow only to schemes that take one")
    }
}

pub struct GpuKernels {
    slabs: GpuSlabs,
    inputs: Box<dyn SweepInputs>,
    /// The kernels of each slot that has an axis.
    sweeps: [Option<TunedSweep>; 3],
    halos: Halos,
    ranks: Ranks,
}

impl GpuKernels {
    /// `shaders` gives the sweeps for a layout's tiles.
    pub fn boxed(
        slabs: GpuSlabs,
        inputs: Box<dyn SweepInputs>,
        shaders: &dyn Fn(&GpuLayout) -> [Option<Shader>; 3],
        ranks: &Ranks,
    ) -> Result<Box<dyn Kernels>> {
        let gpu = &slabs.gpu;
        let others =
            Vec::from_iter(slabs.layout.other_tilings(gpu.facts()).map(|layout| (shaders(&layout), layout)));
        let mut sweeps = [None, None, None];
        for (slot, shader) in shaders(&slabs.layout).iter().enumerate() {
            let Some(shader) = shader else { continue };
            let others =
                others.iter().filter_map(|(shaders, layout)| Some((shaders[slot].clone()?, *layout)));
            sweeps[slot] = Some(TunedSweep::new((gpu.kernel(shader)?, slabs.layout), others.collect()));
        }
        let halos = Halos::new(&slabs.layout.slabs, ranks);
        Ok(Box::new(Self { slabs, inputs, sweeps, halos, ranks: ranks.clone() }))
    }
}

impl Kernels for GpuKernels {
    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        let Self { slabs, inputs, sweeps, halos, ranks } = self;
        let plane_bytes = slabs.layout.plane_bytes();
        let is_across_planes = sweep.slot == 2;
        for copy in halos.local.iter().filter(|_| is_across_planes) {
            let from = slabs.plane((copy.from_slab, copy.from_plane));
            slabs.gpu.copy(from, slabs.plane((copy.to_slab, copy.to_plane)), plane_bytes);
        }
        inputs.prepare(slabs, sweep)?;
        let tuned = sweeps[sweep.slot].as_mut().expect("only slots that have an axis are swept");
        let buffers = inputs.buffers(sweep)?;
        tuned.try_out(slabs, sweep, &buffers)?;
        let kernel = tuned.chosen();
        let sweep_slabs = |slabs: &mut GpuSlabs, is_chosen: &dyn Fn(usize) -> bool| {
            for slab in slabs.layout.slabs.held().filter(|&slab| is_chosen(slab)) {
                slabs.dispatch_tiles(kernel, slab, sweep, &buffers)?;
                slabs.swap_with_spare(slab);
            }
            Ok(())
        };
        if !is_across_planes || ranks.is_alone() {
            return sweep_slabs(slabs, &|_| true);
        }
        // The inner slabs are swept while the outer ones' halos travel between ranks.
        let copy = |slabs: &mut GpuSlabs, direction: Direction, plane: Plane, bytes: &mut [u8]| {
            direction.copy_gpu(&slabs.gpu, slabs.plane(plane), bytes)
        };
        halos.exchange(slabs, plane_bytes, &copy, &|slabs| {
            sweep_slabs(slabs, &|slab| !halos.waits(slab))?;
            slabs.gpu.start()
        })?;
        sweep_slabs(slabs, &|slab| halos.waits(slab))
    }

    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        self.slabs.write(planes, states)
    }

    fn fill(&mut self, _: Range<usize>, _: usize, layer: &[f64]) -> Result<()> {
        self.slabs.fill(layer)
    }

    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>> {
        self.slabs.read(planes)
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.slabs
            .save_or_load(&mut checkpoint.distributed(&self.ranks, self.slabs.layout.slabs.held_planes()))
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.inputs.set_inflow(&self.slabs, table)
    }

    fn crossings(&mut self) -> Result<Vec<f64>> {
        self.slabs.crossings.values(&self.slabs.gpu)
    }

    fn set_crossings(&mut self, table: &[f64]) -> Result<()> {
        self.slabs.crossings.set(&self.slabs.gpu, table)
    }

    fn apply_drag(&mut self, drag: Option<DragStep>) -> Result<()> {
        self.inputs.apply_drag(&mut self.slabs, drag)
    }

    fn take_up(&mut self, uptake: Uptake, table: &Gas) -> Result<()> {
        self.slabs.take_up(uptake, table)
    }

    fn request_report(&mut self) -> Result<()> {
        self.slabs.request_report()
    }

    fn tune(&mut self) {
        self.sweeps.iter_mut().flatten().for_each(|sweep| sweep.tune(&self.slabs.gpu));
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.slabs.take_report()
    }

    fn sum_moments(
        &mut self,
        planes: Range<usize>,
        faster_than: Option<[f64; 3]>,
    ) -> Result<Vec<MomentSums>> {
        self.slabs.sum_moments(planes, faster_than)
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        let GpuLayout { discretization, precision, .. } = self.slabs.layout;
        let mut sums = Reals::zeros(precision, planes.len() * windows.len() * discretization.moments());
        self.slabs.gpu.read(&self.slabs.sum_windows(planes, windows)?, 0, sums.bytes_mut())?;
        Ok(sums.iter().collect())
    }

    fn sum_windows_on(
        &mut self,
        _: &Gpu,
        _: Precision,
        planes: Range<usize>,
        windows: &[Window],
    ) -> Result<Buffer> {
        self.slabs.sum_windows(planes, windows)
    }

    fn bytes(&self) -> usize {
        self.slabs.bytes() + self.inputs.bytes()
    }
}

//! The MUSCL kernels on a GPU.
//!
//! A sweep reads one slab and writes the spare, and the two then change roles. So the state is updated in
//! place, slab by slab, and no workgroup ever reads what another writes.

use std::ops::Range;

use rayon::prelude::*;

use super::filter::Window;
use super::gpu_layout::Layout;
use super::{Kernels, Pull, Scheme, Sweep};
use crate::carrier::Taps;
use crate::device::Device;
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, WORKGROUP};
use crate::error::Result;
use crate::grid::{HALO, Reals};
use crate::physics::Relaxation;
use crate::solver::Tally;
use crate::solver::watch::{Watch, WatchBuffer};

pub struct GpuKernels {
    gpu: Gpu,
    layout: Layout,
    slabs: Vec<Buffer>,
    spare: Buffer,
    taps: Buffer,
    watch: WatchBuffer,
    dispatches: usize,
    sweeps: [Option<Kernel>; 3],
    relax: Kernel,
    tally: Kernel,
    sum_windows: Kernel,
    /// The most that a reduction has needed beyond the state.
    transient_bytes: usize,
}

impl GpuKernels {
    pub fn new(scheme: &Scheme, gpu: &Gpu, device: &Device) -> Result<Self> {
        let layout = Layout::new(scheme, gpu.facts(), device.precision, device.slabs)?;
        let slab = || gpu.buffer("a slab", layout.slab_bytes());
        let sweep = |slot| layout.sweep_shader(slot).map(|shader| gpu.kernel(&shader)).transpose();
        Ok(Self {
            gpu: gpu.clone(),
            layout,
            slabs: (0..layout.slabs.count).map(|_| slab()).collect::<Result<_>>()?,
            spare: slab()?,
            taps: gpu.buffer_of(
                "the carrier's table",
                &Taps::new(&scheme.grid, &scheme.gas).bytes(device.precision),
            )?,
            watch: WatchBuffer::new(gpu)?,
            dispatches: 0,
            sweeps: [sweep(0)?, sweep(1)?, sweep(2)?],
            relax: gpu.kernel(&layout.relax_shader())?,
            tally: gpu.kernel(&layout.tally_shader())?,
            sum_windows: gpu.kernel(&layout.windows_shader())?,
            transient_bytes: 0,
        })
    }

    /// Dispatches `relax` or a sweep, which take the parameters of `cell.wgsl`, on one slab.
    fn step_slab(
        &self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        groups: usize,
        output: Option<&Buffer>,
    ) -> Result<()> {
        let planes = self.layout.slabs.range(slab);
        let (relaxation, blend) =
            sweep.pull.map_or((&Relaxation::NONE, 0.0), |(relaxation, gas)| (relaxation, gas.blend));
        let params = relaxation
            .params(Params::new(self.layout.precision))
            .reals([blend, sweep.ratio])
            .counts([planes.start, planes.len(), groups, sweep.pull.is_some().into(), sweep.is_last.into()]);
        // Without drag the frames are not read, and any read-only buffer stands in.
        let [earlier, later] = sweep.pull.map_or([&self.taps; 2], |(_, gas)| gas.buffers());
        let buffers = [&self.watch.buffer, earlier, later, &self.taps, &self.slabs[slab]];
        self.gpu.dispatch(kernel, &params, &buffers.into_iter().chain(output).collect::<Vec<_>>(), groups)
    }

    /// Runs a reduction of `threads` threads a plane, each of which gives `results` numbers.
    fn reduce(
        &mut self,
        planes: Range<usize>,
        windows: Option<&Buffer>,
        threads: usize,
        results: usize,
    ) -> Result<Reals> {
        let Layout { slabs, precision, .. } = self.layout;
        let mut sums = Reals::zeros(precision, planes.len() * threads * results);
        let output = self.gpu.buffer("a reduction", sums.bytes().len())?;
        let transient = output.size() + windows.map_or(0, Buffer::size);
        self.transient_bytes = self.transient_bytes.max(transient as usize);
        let kernel = if windows.is_some() { &self.sum_windows } else { &self.tally };
        for (slab, part) in slabs.parts(planes.clone()) {
            let counts = [
                slabs.locate(part.start).1,
                part.len() * threads,
                (part.start - planes.start) * threads,
                threads,
            ];
            let buffers: Vec<_> = [&self.slabs[slab], &output].into_iter().chain(windows).collect();
            self.gpu.dispatch(
                kernel,
                &Params::new(precision).counts(counts),
                &buffers,
                counts[1].div_ceil(WORKGROUP),
            )?;
        }
        self.gpu.read(&output, 0, sums.bytes_mut()).map(|()| sums)
    }
}

impl Kernels for GpuKernels {
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let (layout, components) = (&self.layout, self.layout.scheme.components());
        let row_values = layout.shape.cells[0] * components;
        let mut rows = states.chunks(row_values);
        for (slab, part) in layout.slabs.parts(planes) {
            let mut stored = Reals::zeros(layout.precision, part.len() * layout.plane_values());
            for (row, states) in (0..part.len() * layout.shape.cells[1]).zip(&mut rows) {
                for (x, state) in states.chunks(components).enumerate() {
                    let (first, stride) = layout.address(row, x, components);
                    state.iter().enumerate().for_each(|(c, &value)| stored.set(first + c * stride, value));
                }
            }
            let offset = layout.slabs.locate(part.start).1 * layout.plane_bytes();
            self.gpu.write(&self.slabs[slab], offset, stored.bytes())?;
        }
        Ok(())
    }

    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>> {
        let (layout, components) = (&self.layout, self.layout.scheme.components());
        let mut stored = Reals::zeros(layout.precision, planes.len() * layout.plane_values());
        for (slab, part) in layout.slabs.parts(planes.clone()) {
            let bytes = &mut stored.bytes_mut()[(part.start - planes.start) * layout.plane_bytes()..];
            let offset = layout.slabs.locate(part.start).1 * layout.plane_bytes();
            self.gpu.read(&self.slabs[slab], offset, &mut bytes[..part.len() * layout.plane_bytes()])?;
        }
        let mut states = vec![0.0; planes.len() * layout.shape.plane() * components];
        states.par_chunks_mut(layout.shape.cells[0] * components).enumerate().for_each(|(row, states)| {
            for (x, state) in states.chunks_mut(components).enumerate() {
                let (first, stride) = layout.address(row, x, components);
                state.iter_mut().enumerate().for_each(|(c, value)| *value = stored.get(first + c * stride));
            }
        });
        Ok(states)
    }

    fn relax(&mut self, pull: Option<Pull>) -> Result<()> {
        for slab in 0..self.slabs.len() {
            let groups =
                (self.layout.slabs.range(slab).len() * self.layout.shape.plane()).div_ceil(WORKGROUP);
            self.step_slab(
                &self.relax,
                slab,
                Sweep { slot: 0, ratio: 0.0, pull, is_last: true },
                groups,
                None,
            )?;
        }
        self.dispatches += self.slabs.len();
        Ok(())
    }

    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        let (layout, tile) = (self.layout, self.layout.tile(sweep.slot));
        if sweep.slot == 2 {
            for copy in layout.slabs.halo_copies() {
                let at = |slab: usize, plane: usize| (&self.slabs[slab], plane * layout.plane_bytes());
                self.gpu.copy(
                    at(copy.from_slab, copy.from_plane),
                    at(copy.to_slab, copy.to_plane),
                    layout.plane_bytes(),
                );
            }
        }
        for slab in 0..self.slabs.len() {
            let (length, pencils) = layout.pencils(sweep.slot, layout.slabs.range(slab).len());
            let groups = length.div_ceil(tile.along - 2 * HALO) * pencils.div_ceil(tile.across);
            let kernel = self.sweeps[sweep.slot].as_ref().expect("only slots that have an axis are swept");
            self.step_slab(kernel, slab, sweep, groups, Some(&self.spare))?;
            std::mem::swap(&mut self.slabs[slab], &mut self.spare);
        }
        self.dispatches += self.slabs.len();
        Ok(())
    }

    fn watch(&mut self) -> Result<Watch> {
        self.watch.take(&self.gpu, std::mem::take(&mut self.dispatches))
    }

    fn tally(&mut self, planes: Range<usize>) -> Result<Vec<Tally>> {
        let sums: Vec<f64> = self.reduce(planes, None, self.layout.tally_threads(), 9)?.iter().collect();
        let tally = |&[n, x, y, z, n_squared, energy, internal, n_min, n_max]: &[f64; 9]| Tally {
            n,
            momentum: [x, y, z],
            n_squared,
            energy,
            internal,
            n_min,
            n_max,
        };
        Ok(sums.as_chunks().0.iter().map(tally).collect())
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        let mut table = Vec::new();
        for span in windows.as_flattened() {
            table.extend(bytemuck::cast_slice(&[span.first as u32, span.count as u32]));
            table.extend(Reals::collect(self.layout.precision, [span.head, span.tail]).bytes());
        }
        let table = self.gpu.buffer_of("the filter's table", &table)?;
        Ok(self
            .reduce(planes, Some(&table), windows.len(), self.layout.scheme.components())?
            .iter()
            .collect())
    }

    fn bytes(&self) -> usize {
        self.layout.bytes() + self.taps.size() as usize + self.transient_bytes
    }
}

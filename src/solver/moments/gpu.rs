//! The kernels on a GPU.
//!
//! A sweep reads one slab and writes the spare, and the two then change roles. So the state is updated in
//! place, slab by slab, and no workgroup ever reads what another writes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::cpu_observe::{mean_row, read};
use super::filter::Window;
use super::gpu_layout::Layout;
use super::halos::Halos;
use super::{DragStep, Kernels, Scheme, Sweep, Uptake};
use crate::carrier::{Gas, Taps};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::device::{Device, Ranks};
use crate::error::Result;
use crate::grid::{Grid, Reals, Shape};
use crate::physics::DragMap;
use crate::solver::MomentSums;
use crate::solver::lagrange_projection::{Bundles, HostSolve};
use crate::solver::step_report::{BLOWN_UP, StepReport, StepReportBuffer};

/// Adds `step.wgsl`: the parameters of a step's kernels, and the watch.
pub fn with_step_params(shader: Shader) -> Shader {
    shader
        .real("BLOWN_UP", BLOWN_UP)
        .include(StepReportBuffer::WGSL)
        .include(include_str!("../../../shaders/solver/moments/step.wgsl"))
}

/// Those parameters, for a slab that owns `planes`.
pub fn step_params(sweep: Sweep, planes: Range<usize>, groups: usize) -> Params {
    let (drag_map, blend) = sweep.pull.map_or((&DragMap::NONE, 0.0), |(drag_map, gas)| (drag_map, gas.blend));
    Params::new()
        .nested("drag_map", drag_map.params())
        .real("blend", blend)
        .real("ratio", sweep.ratio)
        .reals("lead", sweep.pull.map_or([0.0; 3], |(_, gas)| gas.lead))
        .reals("numbers", sweep.numbers)
        .reals("lowest", sweep.bounds[0])
        .reals("highest", sweep.bounds[1])
        .count("first_plane", planes.start)
        .count("planes", planes.len())
        .count("groups", groups)
        .flag("has_drag", sweep.pull.is_some())
        .flag("is_last", sweep.is_last)
}

pub struct GpuKernels {
    gpu: Gpu,
    layout: Layout,
    /// Those of this rank, by their numbers.
    slabs: BTreeMap<usize, Buffer>,
    halos: Arc<Halos>,
    ranks: Ranks,
    spare: Buffer,
    taps: Buffer,
    watch: StepReportBuffer,
    dispatches: usize,
    sweeps: [Option<Kernel>; 3],
    /// The first halves of implicit sweeps.
    assemblers: [Option<Kernel>; 3],
    solve: HostSolve,
    inflow: Buffer,
    relax: Option<Kernel>,
    /// With the taps of its tables.
    take_up: Option<(Kernel, Buffer)>,
    tally: Kernel,
    sum_windows: Kernel,
    /// The most that a reduction has needed beyond the state.
    transient_bytes: usize,
}

impl GpuKernels {
    pub fn new(scheme: &Scheme, gpu: &Gpu, device: &Device) -> Result<Self> {
        let layout = Layout::new(scheme, gpu.facts(), device.precision, device.slabs)?;
        let slab = || gpu.buffer("a slab", layout.slab_bytes());
        let kernel = |shader: Option<Shader>| shader.map(|shader| gpu.kernel(&shader)).transpose();
        let sweeps = |assembles| -> Result<_> {
            let [a, b, c] = [0, 1, 2].map(|slot| kernel(layout.sweep_shader(slot, assembles)));
            Ok([a?, b?, c?])
        };
        let taps = |table: &Grid| {
            gpu.buffer_of(
                "the carrier's table",
                &Taps::new(&scheme.grid, scheme.rule(), table).bytes(device.precision),
            )
        };
        Ok(Self {
            gpu: gpu.clone(),
            layout,
            slabs: layout.slabs.held().map(|number| Ok((number, slab()?))).collect::<Result<_>>()?,
            halos: Arc::new(Halos::new(&layout.slabs, &device.ranks)),
            ranks: device.ranks.clone(),
            spare: slab()?,
            taps: taps(&scheme.gas)?,
            watch: StepReportBuffer::new(gpu)?,
            dispatches: 0,
            sweeps: sweeps(false)?,
            assemblers: sweeps(true)?,
            solve: HostSolve::new(scheme.solved_faces(), gpu, device)?,
            inflow: gpu.buffer("the inflow", scheme.inflow_start(3, 0) * device.precision.bytes())?,
            relax: kernel(layout.relax_shader())?,
            take_up: kernel(layout.take_up_shader())?
                .zip(scheme.table.map(|table| taps(&table.0)).transpose()?),
            tally: gpu.kernel(&layout.tally_shader())?,
            sum_windows: gpu.lazy_kernel(&layout.windows_shader()),
            transient_bytes: 0,
        })
    }

    /// Dispatches `relax` or a sweep, which take the parameters of `step.wgsl`, on one slab.
    fn step_slab(
        &self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        groups: usize,
        output: Option<&Buffer>,
    ) -> Result<()> {
        let params = step_params(sweep, self.layout.slabs.range(slab), groups);
        // Without drag the frames are not read, and any read-only buffer stands in.
        let [earlier, later] = sweep.pull.map_or([&self.taps; 2], |(_, gas)| gas.buffers());
        let (watch, states) = (&self.watch.buffer, &self.slabs[&slab]);
        let buffers: &[&Buffer] = match output {
            None => &[watch, earlier, later, &self.taps, states],
            Some(results) if self.layout.splits_drag() => {
                &[watch, earlier, later, &self.taps, states, results, &self.inflow]
            }
            Some(results) => &[watch, &self.solve.rows, &self.solve.solved, states, results],
        };
        self.gpu.dispatch(kernel, &params, buffers, groups)
    }

    /// Workgroups with a thread for each cell of `slab`.
    fn cell_groups(&self, slab: usize) -> usize {
        (self.layout.slabs.range(slab).len() * self.layout.shape.plane()).div_ceil(WORKGROUP)
    }

    fn sweep_slab(&self, kernel: &Kernel, slab: usize, sweep: Sweep) -> Result<()> {
        let (layout, tile) = (&self.layout, self.layout.tile(sweep.slot));
        let (length, pencils) = layout.pencils(sweep.slot, layout.slabs.range(slab).len());
        let groups = length.div_ceil(tile.along - layout.wasted()) * pencils.div_ceil(tile.across);
        self.step_slab(kernel, slab, sweep, groups, Some(&self.spare))
    }

    /// Sweeps the slabs that are `chosen`.
    fn sweep_slabs(&mut self, sweep: Sweep, chosen: impl Fn(usize) -> bool) -> Result<()> {
        let kernel = self.sweeps[sweep.slot].as_ref().expect("only slots that have an axis are swept");
        for slab in self.layout.slabs.held().filter(|&slab| chosen(slab)) {
            self.sweep_slab(kernel, slab, sweep)?;
            self.slabs.entry(slab).and_modify(|states| std::mem::swap(states, &mut self.spare));
            self.dispatches += 1;
        }
        Ok(())
    }

    /// The planes that hold the states of the cells in `planes`.
    fn stored_planes(&self, planes: &Range<usize>) -> Range<usize> {
        let nodes = self.layout.shape.planes() / Shape::of(&self.layout.scheme.grid).planes();
        planes.start * nodes..planes.end * nodes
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
        let stored = self.stored_planes(&planes);
        let threads_before = |plane: usize| (plane - stored.start) / (stored.len() / planes.len()) * threads;
        for (slab, part) in slabs.parts(stored.clone()) {
            let first = threads_before(part.start);
            let count = threads_before(part.end) - first;
            let params = Params::new()
                .count("first_stored_plane", slabs.locate(part.start).1)
                .count("threads", count)
                .count("first_result", first);
            let params = if windows.is_some() { params.count("windows", threads) } else { params };
            let buffers: Vec<_> = [&self.slabs[&slab], &output].into_iter().chain(windows).collect();
            self.gpu.dispatch(kernel, &params, &buffers, count.div_ceil(WORKGROUP))?;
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
            self.gpu.write(&self.slabs[&slab], offset, stored.bytes())?;
        }
        Ok(())
    }

    fn read(&mut self, layers: Range<usize>) -> Result<Vec<f64>> {
        let planes = self.stored_planes(&layers);
        let (layout, components) = (&self.layout, self.layout.scheme.components());
        let mut stored = Reals::zeros(layout.precision, planes.len() * layout.plane_values());
        for (slab, part) in layout.slabs.parts(planes.clone()) {
            let bytes = &mut stored.bytes_mut()[(part.start - planes.start) * layout.plane_bytes()..];
            let offset = layout.slabs.locate(part.start).1 * layout.plane_bytes();
            self.gpu.read(&self.slabs[&slab], offset, &mut bytes[..part.len() * layout.plane_bytes()])?;
        }
        let (scheme, first_row) = (&layout.scheme, planes.start * layout.shape.cells[1]);
        let moments = scheme.moments();
        let read_nodes = |row: usize, states: &mut [f64]| {
            for (x, state) in states.chunks_mut(moments).enumerate() {
                let (first, stride) = layout.address(row - first_row, x, components);
                state.iter_mut().enumerate().for_each(|(c, value)| *value = stored.get(first + c * stride));
            }
        };
        Ok(read(scheme, layers, &|row, states| mean_row(scheme, row, states, &read_nodes)))
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let (layout, direction, mut stored) = (&self.layout, checkpoint.direction(), Vec::new());
        let plane_bytes = layout.shape.plane() * layout.scheme.components() * layout.precision.bytes();
        checkpoint.distributed(&self.ranks, layout.slabs.held_planes()).array(
            "states",
            layout.shape.planes(),
            plane_bytes,
            &mut |planes, saved| {
                layout.slabs.parts(planes.clone()).try_for_each(|(slab, part)| {
                    let saved =
                        &mut saved[(part.start - planes.start) * plane_bytes..][..part.len() * plane_bytes];
                    let offset = layout.slabs.locate(part.start).1 * layout.plane_bytes();
                    stored.resize(part.len() * layout.plane_bytes(), 0);
                    if direction == Direction::Save {
                        self.gpu.read(&self.slabs[&slab], offset, &mut stored)?;
                    }
                    layout.copy_rows(direction, &mut stored, saved);
                    if direction == Direction::Load {
                        self.gpu.write(&self.slabs[&slab], offset, &stored)
                    } else {
                        Ok(())
                    }
                })
            },
        )
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.gpu.write(&self.inflow, 0, Reals::collect(self.layout.precision, table).bytes())
    }

    fn relax(&mut self, pull: Option<DragStep>) -> Result<()> {
        let kernel = self.relax.as_ref().expect("only schemes that split drag off relax");
        for slab in self.layout.slabs.held() {
            self.step_slab(kernel, slab, Sweep { pull, ..Sweep::default() }, self.cell_groups(slab), None)?;
        }
        self.dispatches += self.slabs.len();
        Ok(())
    }

    fn take_up(&mut self, Uptake { first, count, matrix, offset, adds }: Uptake, table: &Gas) -> Result<()> {
        let ((kernel, taps), [earlier, later]) =
            (self.take_up.as_ref().expect("a scheme that takes a table up names its grid"), table.buffers());
        let params = (0..)
            .zip(matrix)
            .fold(Params::new(), |params, (row, [x, y, z])| {
                params.reals(&format!("matrix[{row}]"), [x, y, z, 0.0])
            })
            .reals("offset", offset)
            .real("blend", table.blend)
            .count("first", first)
            .count("count", count)
            .flag("adds", adds);
        self.slabs.iter().try_for_each(|(&slab, states)| {
            let planes = self.layout.slabs.range(slab);
            let params = params.clone().count("first_plane", planes.start).count("planes", planes.len());
            self.gpu.dispatch(kernel, &params, &[states, earlier, later, taps], self.cell_groups(slab))
        })
    }

    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        let layout = self.layout;
        if sweep.slot == 2 {
            for copy in &self.halos.local {
                let at = |slab: usize, plane: usize| (&self.slabs[&slab], plane * layout.plane_bytes());
                self.gpu.copy(
                    at(copy.from_slab, copy.from_plane),
                    at(copy.to_slab, copy.to_plane),
                    layout.plane_bytes(),
                );
            }
        }
        if let Some((kernel, axis)) = self.assemblers[sweep.slot].as_ref().zip(layout.shape.axes[sweep.slot])
        {
            layout.slabs.held().try_for_each(|slab| self.sweep_slab(kernel, slab, sweep))?;
            self.dispatches += self.slabs.len();
            self.solve.run(&self.gpu, Bundles::new(&layout.scheme.grid, axis))?;
        }
        if sweep.slot != 2 {
            return self.sweep_slabs(sweep, |_| true);
        }
        let (halos, bytes) = (Arc::clone(&self.halos), layout.plane_bytes());
        halos.trade(
            self,
            bytes,
            |own, direction, (slab, plane), piece| {
                direction.copy_gpu(&own.gpu, (&own.slabs[&slab], plane * bytes), piece)
            },
            |own| {
                own.sweep_slabs(sweep, |slab| !halos.waits(slab))
                    .and_then(|()| if own.ranks.is_alone() { Ok(()) } else { own.gpu.start() })
            },
        )?;
        self.sweep_slabs(sweep, |slab| halos.waits(slab))
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.watch.take(&self.gpu, std::mem::take(&mut self.dispatches))
    }

    fn sum_moments(&mut self, planes: Range<usize>) -> Result<Vec<MomentSums>> {
        let sums: Vec<f64> = self.reduce(planes, None, self.layout.tally_threads(), 9)?.iter().collect();
        let tally = |&[n, x, y, z, n_squared, energy, internal, n_min, n_max]: &[f64; 9]| MomentSums {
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
        Ok(self.reduce(planes, Some(&table), windows.len(), self.layout.scheme.moments())?.iter().collect())
    }

    fn bytes(&self) -> usize {
        let tables = [&self.taps, &self.inflow, &self.solve.rows, &self.solve.solved];
        self.layout.bytes() + tables.map(Buffer::size).iter().sum::<u64>() as usize + self.transient_bytes
    }
}

//! The state's buffers on a GPU: moving states in and out, reducing them, and running a kernel on a slab.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::checksum::checksum_shader;
use super::crossings::CrossingBuffer;
use super::layout::GpuLayout;
use super::reductions::{SPAN_WGSL, fetch_sums, span_table, with_moment_sums};
use super::step::step_params;
use super::tiles::Tiling;
use crate::carrier::{Gas, GasSource, Taps};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Grid, Real, Reals, Shape};
use crate::solver::MomentSums;
use crate::solver::moments::halos::Plane;
use crate::solver::moments::kernels::WINDOW_SUMS;
use crate::solver::moments::observe::{self, Window};
use crate::solver::moments::{Sweep, Uptake};
use crate::solver::step_report::{StepReport, StepReportBuffer};

/// The most cells that one thread of `sum_moments` adds up.
const SUM_RUN: usize = 32;

/// The threads of `sum_moments` for each plane, and those that give one part together.
fn sum_threads(layout: &GpuLayout) -> (usize, usize) {
    let needed = Shape::of(&layout.discretization.grid).plane().div_ceil(SUM_RUN);
    let together = needed.next_power_of_two().min(WORKGROUP);
    (needed.next_multiple_of(together), together)
}

fn take_up_shader(layout: &GpuLayout) -> Option<Shader> {
    let (table, components) = layout.discretization.table?;
    let shader = layout.with_table(layout.moments_shader("take_up"), &table, components, GasSource::Frames);
    Some(shader.include(include_str!("../../../../shaders/solver/moments/take_up.wgsl")))
}

fn sums_shader(layout: &GpuLayout) -> Shader {
    let cells = Shape::of(&layout.discretization.grid);
    let (plane_threads, part_threads) = sum_threads(layout);
    with_moment_sums(layout.moments_shader("tally"))
        .size("part_threads", part_threads)
        .size("plane_cells", cells.plane())
        .divisor("row_cells", cells.cells[0])
        .divisor("plane_threads", plane_threads)
        .include(include_str!("../../../../shaders/solver/moments/sum_moments.wgsl"))
}

fn windows_shader(layout: &GpuLayout) -> Shader {
    layout
        .moments_shader("sum_windows")
        .include(SPAN_WGSL)
        .include(include_str!("../../../../shaders/solver/moments/sum_windows.wgsl"))
}

/// The kernels that are the same for every scheme.
pub fn slab_shaders(layout: &GpuLayout) -> impl Iterator<Item = Shader> {
    take_up_shader(layout).into_iter().chain([
        sums_shader(layout),
        windows_shader(layout),
        checksum_shader(layout.precision),
    ])
}

pub struct GpuSlabs {
    pub gpu: Gpu,
    pub layout: GpuLayout,
    /// This rank's slabs, by their numbers.
    slabs: BTreeMap<usize, Buffer>,
    pub(super) spare: Buffer,
    pub crossings: CrossingBuffer,
    report: StepReportBuffer,
    /// Workgroups that the report has yet to confirm.
    groups: usize,
    /// The kernel, and the taps of the tables that it reads.
    take_up: Option<(Kernel, Buffer)>,
    sum_moments: Kernel,
    sum_windows: Kernel,
}

impl GpuSlabs {
    pub fn new(layout: GpuLayout, gpu: &Gpu) -> Result<Self> {
        let slab = || gpu.buffer("a slab", layout.slab_bytes());
        let mut slabs = Self {
            gpu: gpu.clone(),
            layout,
            slabs: BTreeMap::new(),
            spare: slab()?,
            crossings: CrossingBuffer::new(&layout.discretization, gpu, layout.precision)?,
            report: StepReportBuffer::new(gpu)?,
            groups: 0,
            take_up: None,
            sum_moments: gpu.lazy_kernel(&sums_shader(&layout)),
            sum_windows: gpu.lazy_kernel(&windows_shader(&layout)),
        };
        for number in layout.slabs.held() {
            slabs.slabs.insert(number, slab()?);
        }
        if let Some((shader, (table, _))) = take_up_shader(&layout).zip(layout.discretization.table) {
            slabs.take_up = Some((gpu.kernel(&shader)?, slabs.taps(&table)?));
        }
        Ok(slabs)
    }

    /// A buffer that says where each stored state lies in the grid `table`.
    pub fn taps(&self, table: &Grid) -> Result<Buffer> {
        let GpuLayout { discretization, precision, .. } = &self.layout;
        let taps = Taps::new(&discretization.grid, discretization.rule(), table);
        self.gpu.buffer_of("the carrier's table", &taps.bytes(*precision))
    }

    /// The buffer of a stored plane, and the byte at which the plane starts.
    pub fn plane(&self, (slab, stored): Plane) -> (&Buffer, usize) {
        (&self.slabs[&slab], stored * self.layout.plane_bytes())
    }

    /// The buffers of a kernel of `step.wgsl`, in order.
    fn step_buffers<'a>(
        &'a self,
        slab: usize,
        inputs: &'a [Buffer],
        [report, crossings]: [&'a Buffer; 2],
    ) -> Vec<&'a Buffer> {
        [report].into_iter().chain(inputs).chain([&self.slabs[&slab], &self.spare, crossings]).collect()
    }

    fn dispatch_step(
        &mut self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        inputs: &[Buffer],
        groups: usize,
    ) -> Result<()> {
        self.groups += groups;
        let buffers = self.step_buffers(slab, inputs, [self.report.buffer(), &self.crossings.buffer]);
        self.gpu.dispatch(kernel, &step_params(sweep, self.layout.slabs.range(slab)), &buffers, groups)
    }

    /// Runs a step's kernel that has a thread for each state of `slab`.
    pub fn dispatch_cells(
        &mut self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        inputs: &[Buffer],
    ) -> Result<()> {
        self.dispatch_step(kernel, slab, sweep, inputs, self.cell_groups(slab))
    }

    /// Runs a step's kernel that has a workgroup for each tile of `slab`, in the tiles of `layout`.
    pub fn dispatch_tiles(
        &mut self,
        (kernel, layout): (&Kernel, &GpuLayout),
        slab: usize,
        sweep: Sweep,
        inputs: &[Buffer],
    ) -> Result<()> {
        self.dispatch_step(kernel, slab, sweep, inputs, Tiling::groups(layout, sweep.slot, slab))
    }

    /// Makes the spare, which a sweep has just written, the buffer of `slab`.
    pub fn swap_with_spare(&mut self, slab: usize) {
        self.slabs.entry(slab).and_modify(|states| std::mem::swap(states, &mut self.spare));
    }

    /// Sweeps the first slab in the tiles of `layout`, into the spare. The state stays as it is,
    /// and `stand_ins` take the report and the crossings.
    pub fn try_sweep(
        &self,
        (kernel, layout): (&Kernel, &GpuLayout),
        sweep: Sweep,
        inputs: &[Buffer],
        stand_ins: [&Buffer; 2],
    ) -> Result<()> {
        let slab = layout.slabs.held().start;
        let buffers = self.step_buffers(slab, inputs, stand_ins);
        let params = step_params(sweep, layout.slabs.range(slab));
        self.gpu.dispatch(kernel, &params, &buffers, Tiling::groups(layout, sweep.slot, slab))
    }

    pub fn request_report(&mut self) -> Result<()> {
        self.report.request(&self.gpu)
    }

    pub fn take_report(&mut self) -> Result<StepReport> {
        self.report.take(&self.gpu, std::mem::take(&mut self.groups))
    }

    /// Workgroups with a thread for each state of `slab`.
    fn cell_groups(&self, slab: usize) -> usize {
        (self.layout.slabs.range(slab).len() * self.layout.shape.plane()).div_ceil(WORKGROUP)
    }

    /// The planes that hold the states of the cells in `planes`.
    fn stored_planes(&self, planes: &Range<usize>) -> Range<usize> {
        let nodes = self.layout.shape.planes() / Shape::of(&self.layout.discretization.grid).planes();
        planes.start * nodes..planes.end * nodes
    }

    /// The bytes of whole rows of `states`, as they are stored.
    fn stored_rows(&self, states: &[f64]) -> Reals {
        fn store<T: Real>(layout: &GpuLayout, stored: &mut [T], states: &[f64]) {
            let rows = states.par_chunks(layout.shape.cells[0] * layout.components);
            stored.par_chunks_mut(layout.padded_row() * layout.components).zip(rows).for_each(
                |(row, states)| {
                    for (x, state) in states.chunks(layout.components).enumerate() {
                        let (first, stride) = layout.address(0, x);
                        state
                            .iter()
                            .enumerate()
                            .for_each(|(c, &value)| row[first + c * stride] = T::of(value));
                    }
                },
            );
        }
        let layout = &self.layout;
        let mut stored =
            Reals::zeros(layout.precision, states.len() / layout.shape.cells[0] * layout.padded_row());
        match &mut stored {
            Reals::F32(stored) => store(layout, stored, states),
            Reals::F64(stored) => store(layout, stored, states),
        }
        stored
    }

    pub fn write(&self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let (stored, plane_bytes) = (self.stored_rows(states), self.layout.plane_bytes());
        self.layout.slabs.parts(planes.clone()).try_for_each(|(_, part)| {
            let (buffer, offset) = self.plane(self.layout.slabs.locate(part.start));
            let bytes =
                &stored.bytes()[(part.start - planes.start) * plane_bytes..][..part.len() * plane_bytes];
            self.gpu.write(buffer, offset, bytes)
        })
    }

    /// Repeats one `layer` of states through every slab. Only that layer crosses the bus.
    pub fn fill(&self, layer: &[f64]) -> Result<()> {
        let (slabs, plane_bytes) = (&self.layout.slabs, self.layout.plane_bytes());
        let layer = self.stored_rows(layer);
        self.gpu.write(&self.spare, 0, layer.bytes())?;
        // A buffer cannot be copied to itself, so the spare doubles its layers by way of a slab.
        let own_planes = |slab: usize| self.plane((slab, slabs.halo()));
        let (mut filled, wanted) = (layer.bytes().len(), slabs.thickest() * plane_bytes);
        while filled < wanted {
            let more = filled.min(wanted - filled);
            self.gpu.copy((&self.spare, 0), own_planes(slabs.held().start), more);
            self.gpu.copy(own_planes(slabs.held().start), (&self.spare, filled), more);
            filled += more;
        }
        slabs.held().try_for_each(|slab| {
            self.gpu.copy((&self.spare, 0), own_planes(slab), slabs.range(slab).len() * plane_bytes);
            self.gpu.start()
        })
    }

    pub fn read(&self, layers: Range<usize>) -> Result<Vec<f64>> {
        let layout = &self.layout;
        let planes = self.stored_planes(&layers);
        let mut stored = Reals::zeros(layout.precision, planes.len() * layout.plane_values());
        for (_, part) in layout.slabs.parts(planes.clone()) {
            let bytes = &mut stored.bytes_mut()[(part.start - planes.start) * layout.plane_bytes()..];
            let (buffer, offset) = self.plane(layout.slabs.locate(part.start));
            self.gpu.read(buffer, offset, &mut bytes[..part.len() * layout.plane_bytes()])?;
        }
        let discretization = &layout.discretization;
        let first_row = planes.start * layout.shape.cells[1];
        let read_nodes = |row: usize, states: &mut [f64]| {
            for (x, state) in states.chunks_mut(discretization.moments()).enumerate() {
                let (first, stride) = layout.address(row - first_row, x);
                state.iter_mut().enumerate().for_each(|(c, value)| *value = stored.get(first + c * stride));
            }
        };
        Ok(observe::read(discretization, layers, &|row, states| {
            observe::mean_row(discretization, row, states, &read_nodes)
        }))
    }

    pub fn save_or_load(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let layout = &self.layout;
        let direction = checkpoint.direction();
        let saved_plane = layout.shape.plane() * layout.components * layout.precision.bytes();
        let mut stored = Vec::new();
        checkpoint.array("states", layout.shape.planes(), saved_plane, &mut |planes, saved| {
            for (_, part) in layout.slabs.parts(planes.clone()) {
                let saved =
                    &mut saved[(part.start - planes.start) * saved_plane..][..part.len() * saved_plane];
                let (buffer, offset) = self.plane(layout.slabs.locate(part.start));
                stored.resize(part.len() * layout.plane_bytes(), 0);
                if direction == Direction::Save {
                    self.gpu.read(buffer, offset, &mut stored)?;
                }
                layout.copy_rows(direction, &mut stored, saved);
                if direction == Direction::Load {
                    self.gpu.write(buffer, offset, &stored)?;
                }
            }
            Ok(())
        })
    }

    pub fn take_up(&self, Uptake { first, count, matrix, offset, adds }: Uptake, table: &Gas) -> Result<()> {
        let (kernel, taps) = self.take_up.as_ref().expect("a scheme that takes a table up names its grid");
        let [earlier, later] = table.buffers();
        let mut params = Params::new()
            .reals("offset", offset)
            .real("blend", table.blend)
            .count("first", first)
            .count("count", count)
            .flag("adds", adds)
            .flag("is_velocity", table.is_velocity);
        for (row, [x, y, z]) in matrix.into_iter().enumerate() {
            params = params.reals(&format!("matrix[{row}]"), [x, y, z, 0.0]);
        }
        self.slabs.iter().try_for_each(|(&slab, states)| {
            let planes = self.layout.slabs.range(slab);
            let params = params.clone().count("first_plane", planes.start).count("planes", planes.len());
            self.gpu.dispatch(kernel, &params, &[states, earlier, later, taps], self.cell_groups(slab))
        })
    }

    pub fn sum_moments(
        &self,
        planes: Range<usize>,
        faster_than: Option<[f64; 3]>,
    ) -> Result<Vec<MomentSums>> {
        // Every speed exceeds a negative one.
        let params = Params::new().reals("faster_than", faster_than.unwrap_or([-1.0; 3]));
        let (threads, part_threads) = sum_threads(&self.layout);
        fetch_sums(&self.gpu, self.layout.precision, planes.len() * threads / part_threads, &mut |output| {
            self.reduce(&self.sum_moments, planes.clone(), threads, &params, &[output])
        })
    }

    /// The sums of `windows` in each of `planes`, in a scratch buffer.
    pub fn sum_windows(&self, planes: Range<usize>, windows: &[Window]) -> Result<Buffer> {
        let GpuLayout { discretization, precision, .. } = &self.layout;
        let table = span_table(&self.gpu, *precision, windows.as_flattened())?;
        let values = planes.len() * windows.len() * discretization.moments();
        let output = self.gpu.scratch(WINDOW_SUMS, values * precision.bytes())?;
        let params = Params::new().count("windows", windows.len());
        self.reduce(&self.sum_windows, planes, windows.len(), &params, &[&output, &table]).map(|()| output)
    }

    /// Runs `kernel` with `threads` threads for each of `planes`. Its `buffers` follow the slab.
    fn reduce(
        &self,
        kernel: &Kernel,
        planes: Range<usize>,
        threads: usize,
        common: &Params,
        buffers: &[&Buffer],
    ) -> Result<()> {
        let stored = self.stored_planes(&planes);
        let threads_before = |plane: usize| (plane - stored.start) / (stored.len() / planes.len()) * threads;
        self.layout.slabs.parts(stored.clone()).try_for_each(|(slab, part)| {
            let first = threads_before(part.start);
            let count = threads_before(part.end) - first;
            let params = common
                .clone()
                .count("first_stored_plane", self.layout.slabs.locate(part.start).1)
                .count("threads", count)
                .count("first_result", first);
            let buffers = [&[&self.slabs[&slab]], buffers].concat();
            self.gpu.dispatch(kernel, &params, &buffers, count.div_ceil(WORKGROUP))
        })
    }

    /// The memory of the slabs and the crossings.
    pub fn bytes(&self) -> usize {
        self.layout.bytes() + self.layout.discretization.crossings_length() * self.layout.precision.bytes()
    }
}

//! The state's buffers on a GPU: moving states in and out, reducing them, and running a kernel on a slab.

use std::collections::BTreeMap;
use std::ops::Range;

use super::crossings::CrossingBuffer;
use super::layout::GpuLayout;
use super::step::step_params;
use super::tiles::Tiling;
use crate::carrier::{Gas, Taps};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Grid, Reals, Shape};
use crate::solver::MomentSums;
use crate::solver::moments::halos::Plane;
use crate::solver::moments::observe::{self, Window};
use crate::solver::moments::{Sweep, Uptake};
use crate::solver::step_report::{StepReport, StepReportBuffer};

/// Cells that one thread of `sum_moments` adds up.
const SUM_RUN: usize = 64;

/// The threads of `sum_moments` for each plane.
fn sum_threads(layout: &GpuLayout) -> usize {
    Shape::of(&layout.discretization.grid).plane().div_ceil(SUM_RUN)
}

fn take_up_shader(layout: &GpuLayout) -> Option<Shader> {
    let (table, components) = layout.discretization.table?;
    let shader = layout.with_table(layout.moments_shader("take_up"), &table, components);
    Some(shader.include(include_str!("../../../../shaders/solver/moments/take_up.wgsl")))
}

fn sums_shader(layout: &GpuLayout) -> Shader {
    let cells = Shape::of(&layout.discretization.grid);
    layout
        .moments_shader("tally")
        .size("plane_cells", cells.plane())
        .divisor("row_cells", cells.cells[0])
        .divisor("plane_threads", sum_threads(layout))
        .include(include_str!("../../../../shaders/solver/moments/sum_moments.wgsl"))
}

fn windows_shader(layout: &GpuLayout) -> Shader {
    layout
        .moments_shader("sum_windows")
        .include(include_str!("../../../../shaders/solver/moments/sum_windows.wgsl"))
}

/// The kernels that are the same for every scheme.
pub fn slab_shaders(layout: &GpuLayout) -> impl Iterator<Item = Shader> {
    take_up_shader(layout).into_iter().chain([sums_shader(layout), windows_shader(layout)])
}

pub struct GpuSlabs {
    pub gpu: Gpu,
    pub layout: GpuLayout,
    /// This rank's slabs, by their numbers.
    slabs: BTreeMap<usize, Buffer>,
    spare: Buffer,
    pub crossings: CrossingBuffer,
    report: StepReportBuffer,
    /// Workgroups that the report has yet to confirm.
    groups: usize,
    /// The kernel, and the taps of the tables that it reads.
    take_up: Option<(Kernel, Buffer)>,
    sum_moments: Kernel,
    sum_windows: Kernel,
    /// The most that a reduction has needed beyond the state.
    transient_bytes: usize,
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
            transient_bytes: 0,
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

    /// Dispatches a kernel of `step.wgsl`. Its buffers are the report, the `inputs`, the slab, the spare and the
    /// crossings.
    fn dispatch_step(
        &mut self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        inputs: &[&Buffer],
        groups: usize,
    ) -> Result<()> {
        self.groups += groups;
        let buffers =
            [&[&self.report.buffer], inputs, &[&self.slabs[&slab], &self.spare, &self.crossings.buffer]]
                .concat();
        self.gpu.dispatch(kernel, &step_params(sweep, self.layout.slabs.range(slab)), &buffers, groups)
    }

    /// Runs a step's kernel that has a thread for each state of `slab`.
    pub fn dispatch_cells(
        &mut self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        inputs: &[&Buffer],
    ) -> Result<()> {
        self.dispatch_step(kernel, slab, sweep, inputs, self.cell_groups(slab))
    }

    /// Runs a step's kernel that has a workgroup for each tile of `slab`.
    pub fn dispatch_tiles(
        &mut self,
        kernel: &Kernel,
        slab: usize,
        sweep: Sweep,
        inputs: &[&Buffer],
    ) -> Result<()> {
        self.dispatch_step(kernel, slab, sweep, inputs, Tiling::groups(&self.layout, sweep.slot, slab))
    }

    /// Makes the spare, which a sweep has just written, the buffer of `slab`.
    pub fn swap_with_spare(&mut self, slab: usize) {
        self.slabs.entry(slab).and_modify(|states| std::mem::swap(states, &mut self.spare));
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

    pub fn write(&self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let layout = &self.layout;
        let mut rows = states.chunks(layout.shape.cells[0] * layout.components);
        for (_, part) in layout.slabs.parts(planes) {
            let mut stored = Reals::zeros(layout.precision, part.len() * layout.plane_values());
            for (row, states) in (0..part.len() * layout.shape.cells[1]).zip(&mut rows) {
                for (x, state) in states.chunks(layout.components).enumerate() {
                    let (first, stride) = layout.address(row, x);
                    state.iter().enumerate().for_each(|(c, &value)| stored.set(first + c * stride, value));
                }
            }
            let (buffer, offset) = self.plane(layout.slabs.locate(part.start));
            self.gpu.write(buffer, offset, stored.bytes())?;
        }
        Ok(())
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
        &mut self,
        planes: Range<usize>,
        faster_than: Option<[f64; 3]>,
    ) -> Result<Vec<MomentSums>> {
        let results = size_of::<MomentSums>() / size_of::<f64>();
        // Every speed exceeds a negative one.
        let params = Params::new().reals("faster_than", faster_than.unwrap_or([-1.0; 3]));
        let sums = self.reduce(planes, None, params, sum_threads(&self.layout), results)?;
        Ok(bytemuck::cast_slice(&sums).to_vec())
    }

    pub fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        let mut table = Vec::new();
        for span in windows.as_flattened() {
            table.extend(bytemuck::cast_slice(&[span.first as u32, span.count as u32]));
            table.extend(Reals::collect(self.layout.precision, [span.head, span.tail]).bytes());
        }
        let table = self.gpu.buffer_of("the filter's table", &table)?;
        let params = Params::new().count("windows", windows.len());
        self.reduce(planes, Some(&table), params, windows.len(), self.layout.discretization.moments())
    }

    /// Runs a reduction of `threads` threads a plane, each of which gives `results` numbers. It sums `windows` if
    /// there are any, and otherwise whole planes.
    fn reduce(
        &mut self,
        planes: Range<usize>,
        windows: Option<&Buffer>,
        common: Params,
        threads: usize,
        results: usize,
    ) -> Result<Vec<f64>> {
        let GpuLayout { slabs, precision, .. } = self.layout;
        let mut sums = Reals::zeros(precision, planes.len() * threads * results);
        let output = self.gpu.buffer("a reduction", sums.bytes().len())?;
        let transient = output.size() + windows.map_or(0, Buffer::size);
        self.transient_bytes = self.transient_bytes.max(transient as usize);
        let kernel = if windows.is_some() { &self.sum_windows } else { &self.sum_moments };
        let stored = self.stored_planes(&planes);
        let threads_before = |plane: usize| (plane - stored.start) / (stored.len() / planes.len()) * threads;
        for (slab, part) in slabs.parts(stored.clone()) {
            let first = threads_before(part.start);
            let count = threads_before(part.end) - first;
            let params = common
                .clone()
                .count("first_stored_plane", slabs.locate(part.start).1)
                .count("threads", count)
                .count("first_result", first);
            let buffers: Vec<_> = [&self.slabs[&slab], &output].into_iter().chain(windows).collect();
            self.gpu.dispatch(kernel, &params, &buffers, count.div_ceil(WORKGROUP))?;
        }
        self.gpu.read(&output, 0, sums.bytes_mut())?;
        Ok(sums.iter().collect())
    }

    /// The most memory that the slabs and their reductions have held.
    pub fn bytes(&self) -> usize {
        let crossings = self.layout.discretization.crossings_length() * self.layout.precision.bytes();
        self.layout.bytes() + crossings + self.transient_bytes
    }
}

//! Triangles on a GPU, one a thread. A row holds each number of all its triangles side by side.

use std::ops::Range;

use super::{Kernels, MIDPOINTS, Passes, Scheme, Sweep, Triangles, bytes};
use crate::carrier::{self, Taps};
use crate::checkpoint::Direction;
use crate::device::Device;
use crate::device::gpu::{Buffer, Gpu, Kernel, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Boundary, Precision, Reals};
use crate::physics::galerkin::with_projection;
use crate::physics::triangle::{POINTS, edges};
use crate::physics::{self, Limiter};
use crate::solver::moments::gpu::{step_params, with_step_params};
use crate::solver::step_report::{StepReport, StepReportBuffer};

/// The kernels `settle` and `stage`.
pub fn shaders(scheme: &Scheme, precision: Precision) -> Vec<Shader> {
    let grid = &scheme.grid;
    let edges = edges(grid.spacing(0) / grid.spacing(1), 1.0);
    let shader = |name: &str| {
        let closure = physics::shader(name, precision, scheme.closure, 2, Limiter::Minmod);
        with_step_params(with_projection(closure, 2, &POINTS))
            .counts("CELLS", &grid.cells)
            .count("SLAB_HALO", scheme.slabs(1).halo())
            .count("FIRST_ROW", scheme.slabs(1).held_planes().start)
            .reals("NORMALS", edges.map(|edge| edge.normal).as_flattened())
            .reals("LENGTHS", &edges.map(|edge| edge.length))
            .include(include_str!("../../../../shaders/physics/triangle.wgsl"))
            .include(include_str!("../../../../shaders/solver/triangles/mesh.wgsl"))
    };
    let settle = carrier::with_gas_in_cells(shader("settle"), grid, MIDPOINTS, &scheme.gas, 2)
        .include(include_str!("../../../../shaders/solver/triangles/settle.wgsl"));
    let stage = shader("stage")
        .flags("PERIODIC", &grid.boundary.map(|boundary| boundary == Boundary::Periodic))
        .flags("OUTFLOW", &grid.boundary.map(|boundary| boundary == Boundary::Outflow))
        .flags("HAS_INFLOW", &scheme.inflow)
        .counts("INFLOW_STARTS", &[0, 1, 2, 3].map(|side| scheme.inflow_start(side / 2, side % 2)))
        .include(include_str!("../../../../shaders/solver/triangles/stage.wgsl"));
    vec![settle, stage]
}

pub fn on_gpu(scheme: &Scheme, gpu: &Gpu, device: &Device) -> Result<Box<dyn Kernels>> {
    let precision = device.precision;
    let state = || gpu.buffer("a mesh of triangles", bytes(scheme, precision) / 2);
    let passes = GpuPasses {
        gpu: gpu.clone(),
        scheme: *scheme,
        precision,
        states: state()?,
        middle: state()?,
        taps: gpu.buffer_of(
            "the carrier's table",
            &Taps::new(&scheme.grid, MIDPOINTS, &scheme.gas).bytes(precision),
        )?,
        inflow: gpu.buffer("the inflow", scheme.inflow_start(3, 0) * precision.bytes())?,
        watch: StepReportBuffer::new(gpu)?,
        kernels: shaders(scheme, precision).iter().map(|shader| gpu.kernel(shader)).collect::<Result<_>>()?,
        dispatches: 0,
    };
    Ok(Triangles::kernels(scheme, device, Box::new(passes)))
}

struct GpuPasses {
    gpu: Gpu,
    scheme: Scheme,
    precision: Precision,
    states: Buffer,
    middle: Buffer,
    taps: Buffer,
    inflow: Buffer,
    watch: StepReportBuffer,
    kernels: Vec<Kernel>,
    dispatches: usize,
}

impl GpuPasses {
    fn row_values(&self) -> usize {
        6 * self.scheme.moments() * self.scheme.grid.cells[0]
    }

    /// Where the number at `index` of some rows on the host lies in the same rows on the device.
    fn address(&self, index: usize) -> usize {
        let (in_row, numbers) = (index % self.row_values(), 6 * self.scheme.moments());
        index - in_row + in_row % numbers * self.scheme.grid.cells[0] + in_row / numbers
    }

    fn dispatch(&self, kernel: &Kernel, sweep: Sweep, rows: Range<usize>, buffers: &[&Buffer]) -> Result<()> {
        let groups = (rows.len() * self.scheme.grid.cells[0]).div_ceil(WORKGROUP);
        self.gpu.dispatch(kernel, &step_params(sweep, rows, groups), buffers, groups)
    }
}

impl Passes for GpuPasses {
    fn write(&mut self, rows: Range<usize>, traces: &[f64]) -> Result<()> {
        let mut stored = Reals::zeros(self.precision, traces.len());
        traces.iter().enumerate().for_each(|(index, &value)| stored.set(self.address(index), value));
        self.gpu.write(
            &self.states,
            self.scheme.slabs(1).locate(rows.start).1 * self.row_bytes(),
            stored.bytes(),
        )
    }

    fn read(&mut self, rows: Range<usize>) -> Result<Vec<f64>> {
        let mut stored = Reals::zeros(self.precision, rows.len() * self.row_values());
        self.gpu.read(
            &self.states,
            self.scheme.slabs(1).locate(rows.start).1 * self.row_bytes(),
            stored.bytes_mut(),
        )?;
        Ok((0..stored.len()).map(|index| stored.get(self.address(index))).collect())
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.gpu.write(&self.inflow, 0, Reals::collect(self.precision, table).bytes())
    }

    fn settle(&mut self, sweep: Sweep, projects: bool) -> Result<()> {
        self.dispatches += 1;
        // Without drag the frames are not read, and any read-only buffer stands in.
        let [earlier, later] = sweep.pull.map_or([&self.taps; 2], |(_, gas)| gas.buffers());
        let buffers = [&self.watch.buffer, earlier, later, &self.taps, &self.states];
        self.dispatch(
            &self.kernels[0],
            Sweep { is_last: !projects, ..sweep },
            self.scheme.slabs(1).held_planes(),
            &buffers,
        )
    }

    fn row_bytes(&self) -> usize {
        self.row_values() * self.precision.bytes()
    }

    fn copy_row(
        &mut self,
        direction: Direction,
        is_second: bool,
        row: usize,
        bytes: &mut [u8],
    ) -> Result<()> {
        direction.copy_gpu(
            &self.gpu,
            (if is_second { &self.middle } else { &self.states }, row * self.row_bytes()),
            bytes,
        )
    }

    fn stage(&mut self, sweep: Sweep, is_second: bool, rows: Range<usize>) -> Result<()> {
        self.dispatches += 1;
        let (from, to) = if is_second { (&self.middle, &self.states) } else { (&self.states, &self.middle) };
        let buffers = [&self.watch.buffer, &self.inflow, from, to];
        self.dispatch(&self.kernels[1], Sweep { is_last: is_second, ..sweep }, rows, &buffers)?;
        // Halos may be under way meanwhile.
        if self.scheme.partition.ranks > 1 { self.gpu.start() } else { Ok(()) }
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.watch.take(&self.gpu, std::mem::take(&mut self.dispatches))
    }
}

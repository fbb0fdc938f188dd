//! Triangles on a GPU, one a thread. A row holds each number of all its triangles side by side.

use std::cell::Cell;
use std::ops::Range;

use super::kernels::{Passes, TriangleKernels};
use super::mesh::{MIDPOINTS, bytes};
use super::physics::{CROSSING_WEIGHT, edges};
use crate::carrier::{self, GasSource, Taps};
use crate::checkpoint::Direction;
use crate::device::Device;
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Precision, Reals, Side};
use crate::solver::moments::gpu::{CrossingBuffer, step_params, with_crossings, with_step_params};
use crate::solver::moments::{Discretization, Kernels, Parameters, Sweep};
use crate::solver::step_report::{StepReport, StepReportBuffer};

/// The shape of the triangles.
struct TriangleShape {
    /// Δx/Δy.
    aspect: f64,
}

impl Parameters for TriangleShape {
    fn members(&self) -> Params {
        let [.., diagonal] = edges(self.aspect, 1.0);
        Params::new()
            .real("aspect", self.aspect)
            .reals("diagonal", [diagonal.normal[0], diagonal.normal[1], diagonal.length])
    }
}

/// The kernels `settle` and `stage`. `scheme` starts a kernel of the given name with the closure and the scheme.
pub fn shaders(discretization: &Discretization, scheme: &dyn Fn(&str) -> Shader) -> [Shader; 2] {
    let grid = &discretization.grid;
    let slabs = discretization.slabs(1);
    let shader = |name: &str| {
        with_step_params(scheme(name))
            .sizes("cells", grid.cells)
            .size("slab_halo", slabs.halo())
            .size("first_row", slabs.held_planes().start)
            .divisor("row_length", grid.cells[0])
            .include(include_str!("mesh.wgsl"))
    };
    let settle = carrier::with_gas_in_cells(
        shader("settle"),
        grid,
        MIDPOINTS,
        &discretization.gas,
        2,
        GasSource::Frames,
    )
    .include(include_str!("settle.wgsl"));
    let side = |index: usize| Side { axis: index / 2, end: index % 2 };
    let stage = with_crossings(shader("stage"), 5)
        .real("CROSSING_WEIGHT", CROSSING_WEIGHT)
        .flags("IS_CROSSED", &[0, 1].map(|axis| discretization.is_crossed(axis)))
        .sizes("crossing_starts", [0, 1, 2, 3].map(|index| discretization.crossings_start(side(index))))
        .flags("PERIODIC", &grid.boundary.map(|boundary| boundary.is_periodic()))
        .flags("LETS_OUT", &[0, 1, 2, 3].map(|index| grid.boundary_at(side(index)).lets_out()))
        .flags("HAS_INFLOW", &discretization.inflow)
        .flag("IS_DISTRIBUTED", slabs.halo() > 0)
        .sizes("inflow_starts", [0, 1, 2, 3].map(|side| discretization.inflow_start(side / 2, side % 2)))
        .include(include_str!("stage.wgsl"));
    [settle, stage]
}

pub fn kernels(
    discretization: &Discretization,
    [settle, stage]: &[Shader; 2],
    gpu: &Gpu,
    device: &Device,
) -> Result<Box<dyn Kernels>> {
    let precision = device.precision;
    let state = || gpu.buffer("a mesh of triangles", bytes(discretization, precision) / 2);
    let passes = GpuPasses {
        gpu: gpu.clone(),
        discretization: *discretization,
        precision,
        states: state()?,
        middle: state()?,
        taps: gpu.buffer_of(
            "the carrier's table",
            &Taps::new(&discretization.grid, MIDPOINTS, &discretization.gas).bytes(precision),
        )?,
        inflow: gpu.buffer("the inflow", discretization.inflow_length() * precision.bytes())?,
        crossings: CrossingBuffer::new(discretization, gpu, precision)?,
        report: StepReportBuffer::new(gpu)?,
        settle: gpu.kernel(settle)?,
        stage: gpu.kernel(stage)?,
        unconfirmed: Cell::new(0),
    };
    Ok(TriangleKernels::boxed(discretization, device, Box::new(passes)))
}

struct GpuPasses {
    gpu: Gpu,
    discretization: Discretization,
    precision: Precision,
    states: Buffer,
    middle: Buffer,
    taps: Buffer,
    inflow: Buffer,
    crossings: CrossingBuffer,
    report: StepReportBuffer,
    settle: Kernel,
    stage: Kernel,
    /// Workgroups that the report has yet to confirm.
    unconfirmed: Cell<usize>,
}

impl GpuPasses {
    fn row_values(&self) -> usize {
        6 * self.discretization.moments() * self.discretization.grid.cells[0]
    }

    /// Where the number at `index` of some rows on the host lies in the same rows on the device.
    fn address(&self, index: usize) -> usize {
        let (in_row, numbers) = (index % self.row_values(), 6 * self.discretization.moments());
        index - in_row + in_row % numbers * self.discretization.grid.cells[0] + in_row / numbers
    }

    fn dispatch(&self, kernel: &Kernel, sweep: Sweep, rows: Range<usize>, buffers: &[&Buffer]) -> Result<()> {
        let grid = &self.discretization.grid;
        let groups = (rows.len() * grid.cells[0]).div_ceil(WORKGROUP);
        self.unconfirmed.update(|earlier| earlier + groups);
        let shape = TriangleShape { aspect: grid.spacing(0) / grid.spacing(1) };
        self.gpu.dispatch(kernel, &step_params(Sweep { parameters: &shape, ..sweep }, rows), buffers, groups)
    }
}

impl Passes for GpuPasses {
    fn write(&mut self, rows: Range<usize>, traces: &[f64]) -> Result<()> {
        let mut stored = Reals::zeros(self.precision, traces.len());
        traces.iter().enumerate().for_each(|(index, &value)| stored.set(self.address(index), value));
        self.gpu.write(
            &self.states,
            self.discretization.slabs(1).locate(rows.start).1 * self.row_bytes(),
            stored.bytes(),
        )
    }

    fn read(&mut self, rows: Range<usize>) -> Result<Vec<f64>> {
        let mut stored = Reals::zeros(self.precision, rows.len() * self.row_values());
        self.gpu.read(
            &self.states,
            self.discretization.slabs(1).locate(rows.start).1 * self.row_bytes(),
            stored.bytes_mut(),
        )?;
        Ok((0..stored.len()).map(|index| stored.get(self.address(index))).collect())
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.gpu.write(&self.inflow, 0, Reals::collect(self.precision, table).bytes())
    }

    fn crossings(&mut self) -> Result<Vec<f64>> {
        self.crossings.values(&self.gpu)
    }

    fn set_crossings(&mut self, table: &[f64]) -> Result<()> {
        self.crossings.set(&self.gpu, table)
    }

    fn settle(&mut self, sweep: Sweep, projects: bool) -> Result<()> {
        // Without drag the frames are not read, and any read-only buffer stands in.
        let [earlier, later] = sweep.drag.map_or([&self.taps; 2], |drag| drag.gas.buffers());
        let buffers = [self.report.buffer(), earlier, later, &self.taps, &self.states];
        self.dispatch(
            &self.settle,
            Sweep { is_last: !projects, ..sweep },
            self.discretization.slabs(1).held_planes(),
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
        let (from, to) = if is_second { (&self.middle, &self.states) } else { (&self.states, &self.middle) };
        let buffers = [self.report.buffer(), &self.inflow, from, to, &self.crossings.buffer];
        self.dispatch(&self.stage, Sweep { is_last: is_second, ..sweep }, rows, &buffers)?;
        // Halos may be under way meanwhile.
        if self.discretization.partition.ranks > 1 { self.gpu.start() } else { Ok(()) }
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.report.take(&self.gpu, self.unconfirmed.take())
    }
}

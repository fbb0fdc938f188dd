//! The distribution on a GPU, in slabs of rows. A cell's velocities lie together, and a workgroup takes one cell.

use super::inflow;
use super::kernels::{DistributionKernels, FokkerPlanckStep, SideSums, TransportStep, VelocitySums};
use super::settings::Settings;
use crate::device::Device;
use crate::device::gpu::{Buffer, Facts, Gpu, Kernel, Params, Shader};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Reals, Slabs};
use crate::physics::kinetic;
use crate::solver::Problem;
use crate::solver::step_report::StepReportBuffer;
use crate::text;

/// Rows that transport reads past each end of a slab.
const HALO: usize = 2;
/// Values in a slab unless the user says otherwise.
const SLAB_VALUES: usize = 1 << 26;

/// One slab at three times. The buffers change roles in each step.
struct DistributionSlab {
    previous: Buffer,
    current: Buffer,
    next: Buffer,
}

struct GpuDistribution {
    gpu: Gpu,
    precision: Precision,
    grid: Grid,
    settings: Settings,
    split: Slabs,
    slabs: Vec<DistributionSlab>,
    inflow: Buffer,
    /// Four sums for each cell, and then two for each face on the walls.
    sums: Buffer,
    tilts: Buffer,
    report: StepReportBuffer,
    /// Workgroups that the report has yet to confirm.
    unconfirmed: usize,
    transport: Kernel,
    relax: Kernel,
}

/// The split into `wanted` slabs, or into as few as fit.
fn split(
    grid: &Grid,
    settings: &Settings,
    facts: &Facts,
    precision: Precision,
    wanted: Option<usize>,
) -> Result<Slabs> {
    // The tile, the pivots and the totals of relax.wgsl.
    let fits_workgroup = |cells: &usize| cells * (cells + 10) * precision.bytes() <= facts.workgroup_memory;
    if !fits_workgroup(&settings.velocities.cells) {
        let most = (2..).step_by(2).take_while(fits_workgroup).last().unwrap_or(0);
        return Err(Error::input(format!(
            "this GPU's workgroups hold {most} `velocity_cells` in {}. Use that many, or --backend cpu",
            precision.name()
        )));
    }
    let row = grid.cells[0] * settings.velocities.count();
    let slabs = |count: usize| Slabs::new(grid, count, 1, HALO);
    let needed = |slabs: &Slabs| slabs.stored_planes() as f64 * (row * precision.bytes()) as f64;
    let fits = |slabs: &Slabs| needed(slabs) <= facts.binding as f64;
    let fewest = grid.cells[1].div_ceil((SLAB_VALUES / row).max(4 * HALO));
    let chosen = wanted.map(slabs).or_else(|| (fewest..=grid.cells[1]).map(slabs).find(fits));
    let chosen = chosen.unwrap_or(slabs(grid.cells[1]));
    let remedy =
        if chosen.count < grid.cells[1] { "Raise --slabs" } else { "Use fewer cells, or --backend cpu" };
    let needs = text::bytes(needed(&chosen));
    let has = text::bytes(facts.binding as f64);
    let refusal =
        || Error::input(format!("a slab needs {needs} in one piece, and this GPU binds {has}. {remedy}"));
    Some(chosen).filter(fits).ok_or_else(refusal)
}

/// The numbers that transport writes besides the distribution.
fn sums_len(grid: &Grid) -> usize {
    4 * (grid.count() + grid.cells[0] + grid.cells[1])
}

pub fn bytes(grid: &Grid, settings: &Settings, facts: &Facts, device: &Device) -> Result<f64> {
    let split = split(grid, settings, facts, device.precision, device.slabs)?;
    let cells = (3 * split.count * split.stored_planes() * grid.cells[0]) as f64;
    Ok((cells * settings.velocities.count() as f64 + 6.0 * grid.count() as f64)
        * device.precision.bytes() as f64)
}

fn shaders_for(problem: &Problem, settings: &Settings, split: &Slabs, precision: Precision) -> [Shader; 2] {
    let shader = |name: &str, wgsl: &str| {
        Shader::new(name, precision)
            .sizes("cells", &problem.grid.cells[..2])
            .count("VELOCITIES", settings.velocities.cells)
            .size("halo", split.halo())
            .include(kinetic::WGSL)
            .include(StepReportBuffer::WGSL)
            .include(wgsl)
    };
    [
        shader("transport", include_str!("../../../shaders/solver/kinetic/transport.wgsl"))
            .divisor("row_cells", problem.grid.cells[0])
            .flag("HAS_INFLOW", !problem.inflows.is_empty()),
        shader("relax", include_str!("../../../shaders/solver/kinetic/relax.wgsl"))
            .flag("IS_CORRECTED", settings.is_corrected),
    ]
}

/// The kernels that a GPU like `facts` would run.
pub fn shaders(
    problem: &Problem,
    settings: &Settings,
    facts: &Facts,
    precision: Precision,
) -> Result<Vec<Shader>> {
    Ok(shaders_for(problem, settings, &split(&problem.grid, settings, facts, precision, None)?, precision)
        .into())
}

pub(super) fn kernels(
    problem: &Problem,
    settings: Settings,
    gpu: &Gpu,
    device: &Device,
) -> Result<Box<dyn DistributionKernels>> {
    let grid = problem.grid;
    let precision = device.precision;
    let velocities = settings.velocities;
    let split = split(&grid, &settings, gpu.facts(), precision, device.slabs)?;
    let reals = |what: &str, count: usize| gpu.buffer(what, count * precision.bytes());
    let time = || reals("the distribution", split.stored_planes() * grid.cells[0] * velocities.count());
    let slab = |_| Ok(DistributionSlab { previous: time()?, current: time()?, next: time()? });
    let tilts = reals("the fluid's velocity", velocities.cells + 2 * grid.count())?;
    gpu.write(&tilts, 0, Reals::collect(precision, velocities.face_tilts()).bytes())?;
    let [transport, relax] = shaders_for(problem, &settings, &split, precision);
    Ok(Box::new(GpuDistribution {
        gpu: gpu.clone(),
        precision,
        grid,
        settings,
        split,
        slabs: (0..split.count).map(slab).collect::<Result<_>>()?,
        inflow: reals("the inflow", inflow::table_len(problem, &settings))?,
        sums: reals("the moments", sums_len(&grid))?,
        tilts,
        report: StepReportBuffer::new(gpu)?,
        unconfirmed: 0,
        transport: gpu.kernel(&transport)?,
        relax: gpu.kernel(&relax)?,
    }))
}

impl GpuDistribution {
    fn row_values(&self) -> usize {
        self.grid.cells[0] * self.settings.velocities.count()
    }

    /// The current distribution's buffer, and the byte at which one of its stored rows starts.
    fn stored(&self, (slab, row): (usize, usize)) -> (&Buffer, usize) {
        (&self.slabs[slab].current, row * self.row_values() * self.precision.bytes())
    }

    /// Runs `kernel` on each cell of `slab`. `params` gains the slab's first row and its cells.
    fn for_cells(&self, kernel: &Kernel, slab: usize, params: &Params, buffers: &[&Buffer]) -> Result<()> {
        let rows = self.split.range(slab);
        let groups = rows.len() * self.grid.cells[0];
        self.gpu.dispatch(kernel, &params.clone().count("first_row", rows.start), buffers, groups)
    }

    /// Fills the halos of the current distribution. The previous one still has the halos that it got as the current one.
    fn fill_halos(&self) {
        for copy in self.split.halo_copies() {
            let [from, to] =
                [(copy.from_slab, copy.from_plane), (copy.to_slab, copy.to_plane)].map(|at| self.stored(at));
            self.gpu.copy(from, to, self.row_values() * self.precision.bytes());
        }
    }

    /// Fails unless every dispatch so far has run.
    fn confirm(&mut self) -> Result<()> {
        match std::mem::take(&mut self.unconfirmed) {
            0 => Ok(()),
            groups => self.report.take(&self.gpu, groups).map(drop),
        }
    }

    fn fetch(&self, (buffer, offset): (&Buffer, usize), count: usize) -> Result<Vec<f64>> {
        let mut values = Reals::zeros(self.precision, count);
        self.gpu.read(buffer, offset, values.bytes_mut()).map(|()| values.iter().collect())
    }
}

impl DistributionKernels for GpuDistribution {
    fn write_row(&mut self, row: usize, values: &[f64]) -> Result<()> {
        let (buffer, offset) = self.stored(self.split.locate(row));
        self.gpu.write(buffer, offset, Reals::collect(self.precision, values.iter().copied()).bytes())
    }

    fn read_row(&mut self, row: usize) -> Result<Vec<f64>> {
        self.confirm()?;
        self.fetch(self.stored(self.split.locate(row)), self.row_values())
    }

    fn swap_times(&mut self) {
        self.fill_halos();
        self.slabs.iter_mut().for_each(|slab| std::mem::swap(&mut slab.previous, &mut slab.current));
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.gpu.write(&self.inflow, 0, Reals::collect(self.precision, table).bytes())
    }

    fn transport(
        &mut self,
        &TransportStep { bdf, courant, fall }: &TransportStep,
    ) -> Result<(Vec<VelocitySums>, SideSums)> {
        self.fill_halos();
        let params = Params::new()
            .reals("courant", courant)
            .reals("fall", fall)
            .real("carried", bdf.carried)
            .real("ahead", bdf.ahead);
        for (index, DistributionSlab { previous, current, next }) in self.slabs.iter().enumerate() {
            let buffers = [self.report.buffer(), current, previous, next, &self.inflow, &self.sums];
            self.for_cells(&self.transport, index, &params, &buffers)?;
        }
        for slab in &mut self.slabs {
            std::mem::swap(&mut slab.previous, &mut slab.current);
            std::mem::swap(&mut slab.current, &mut slab.next);
        }
        self.unconfirmed += self.grid.count();
        self.confirm()?;
        let sums = self.fetch((&self.sums, 0), sums_len(&self.grid))?;
        let (cells, faces) = sums.split_at(4 * self.grid.count());
        let total = |side: usize| {
            let (axis, end) = (side / 2, side % 2);
            let own = &faces[2 * inflow::face(&self.grid, axis, end, 0)..][..2 * self.grid.cells[1 - axis]];
            [0, 1].map(|way| own[way..].iter().step_by(2).sum())
        };
        Ok((cells.as_chunks().0.to_vec(), std::array::from_fn(total)))
    }

    fn relax(&mut self, collision: &FokkerPlanckStep) -> Result<()> {
        let tilts = Reals::collect(self.precision, collision.tilts.as_flattened().iter().copied());
        self.gpu.write(
            &self.tilts,
            self.settings.velocities.cells * self.precision.bytes(),
            tilts.bytes(),
        )?;
        let params = Params::new().real("rate", collision.rate).flag("is_reversed", collision.is_reversed);
        for (index, slab) in self.slabs.iter().enumerate() {
            self.for_cells(&self.relax, index, &params, &[self.report.buffer(), &slab.current, &self.tilts])?;
        }
        self.unconfirmed += self.grid.count();
        Ok(())
    }
}

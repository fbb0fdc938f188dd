//! Tracked particles on a GPU, in chunks that each fit one binding and are sorted on their own.

use std::ops::Range;

use super::box_totals::{BoxTotals, DepositPass, Detail, QUANTA};
use super::kernels::{Displacement, ParticleKernels, ParticleStep};
use super::lattice::{BINS, Lattice, Particle};
use super::sides::LOWEST_BOUNCE;
use crate::carrier::{self, Gas, GasBinder, GasSource};
use crate::device::gpu::{Buffer, Facts, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Boundary, Grid, Precision, Reals};
use crate::physics::DragMap;
use crate::solver::BoxContents;
use crate::solver::step_report::{StepReport, StepReportBuffer};

/// The most particles in a chunk. It bounds the spare chunk's memory.
const CHUNK: usize = 1 << 24;
/// The particles that a workgroup of `deposit` takes, and the boxes that one of `total_boxes` does.
const GROUP_PARTICLES: usize = 4 * WORKGROUP;
const GROUP_BOXES: usize = 16 * WORKGROUP;

const SUMS_BUFFER: &str = "the particles' deposit";

/// Positions and velocities, one axis after another, `capacity` values each. The numbers follow the positions.
struct ParticleChunk {
    positions: Buffer,
    velocities: Buffer,
}

pub struct GpuParticles {
    gpu: Gpu,
    precision: Precision,
    dims: usize,
    capacity: usize,
    count: usize,
    chunks: Vec<ParticleChunk>,
    /// What a sort writes to, before it changes roles with the sorted chunk.
    spare: ParticleChunk,
    bins: Buffer,
    report: StepReportBuffer,
    gas: GasBinder,
    advance: Kernel,
    count_bins: Kernel,
    scan_bins: Kernel,
    scatter: Kernel,
    /// For each [`Detail`].
    deposit: [Kernel; 3],
    total_boxes: Kernel,
    /// Only if a side lets particles out.
    count_departed: Option<Kernel>,
}

/// Particles in each of equal chunks.
fn capacity(dims: usize, count: usize, facts: &Facts, precision: Precision) -> usize {
    count.div_ceil(count.div_ceil(CHUNK.min(facts.binding / (dims * precision.bytes()).max(4 * dims + 4))))
}

pub fn bytes(dims: usize, count: usize, facts: &Facts, precision: Precision) -> usize {
    let capacity = capacity(dims, count, facts, precision);
    (count.div_ceil(capacity) + 1) * capacity * (4 + dims * (4 + precision.bytes()))
}

pub struct ParticleShaders {
    advance: Shader,
    sort: [Shader; 3],
    deposit: [Shader; 3],
    total_boxes: Shader,
    count_departed: Option<Shader>,
}

impl ParticleShaders {
    pub fn new(grid: &Grid, gas: &Grid, source: GasSource, precision: Precision) -> Self {
        let lattice = Lattice::new(grid);
        let plain = |name: &str| {
            Shader::new(name, precision)
                .count("DIMS", grid.dims)
                .real("QUANTA", QUANTA)
                .include(include_str!("../../../shaders/solver/tracked/wide.wgsl"))
        };
        let shader = |name: &str, wgsl: &str| {
            plain(name)
                .count("BIN_BITS", lattice.bin_bits())
                .flags("BOUNDED", &[0, 1, 2].map(|axis| lattice.is_bounded(axis)))
                .include(include_str!("../../../shaders/solver/tracked/lattice.wgsl"))
                .include(wgsl)
        };
        let counting = |name: &str, wgsl: &str| {
            shader(name, wgsl).include(include_str!("../../../shaders/solver/tracked/counting.wgsl"))
        };
        let advance = shader("advance", include_str!("../../../shaders/solver/tracked/advance.wgsl"))
            .flags(
                "WALL",
                lattice.boundary.map(|ends| ends.0.map(|end| end == Boundary::Wall)).as_flattened(),
            )
            .flags("LETS_OUT", lattice.boundary.map(|ends| ends.0.map(Boundary::lets_out)).as_flattened())
            .real("LOWEST_BOUNCE", LOWEST_BOUNCE)
            .include(include_str!("../../../shaders/solver/tracked/flight.wgsl"))
            .include(include_str!("../../../shaders/solver/tracked/sides.wgsl"));
        let deposit = |detail: Detail| {
            shader(
                ["count_boxes", "deposit_trace", "deposit"][detail as usize],
                include_str!("../../../shaders/solver/tracked/deposit.wgsl"),
            )
            .count("COMPONENTS", detail.components(grid.dims))
            .flag("HAS_TENSOR", detail == Detail::Tensor)
            .count("GROUP_PARTICLES", GROUP_PARTICLES)
        };
        Self {
            advance: carrier::with_gas(advance, gas, grid.dims, gas.cells.map(|cells| cells > 1), source)
                .include(DragMap::WGSL)
                .include(StepReportBuffer::WGSL),
            sort: [
                counting("count_bins", include_str!("../../../shaders/solver/tracked/count_bins.wgsl")),
                Shader::new("scan_bins", precision)
                    .count("BINS", BINS)
                    .include(include_str!("../../../shaders/solver/tracked/scan_bins.wgsl")),
                counting("scatter", include_str!("../../../shaders/solver/tracked/scatter.wgsl")),
            ],
            deposit: Detail::ALL.map(deposit),
            total_boxes: plain("total_boxes")
                .count("GROUP_BOXES", GROUP_BOXES)
                .include(include_str!("../../../shaders/solver/tracked/total_boxes.wgsl"))
                .include(include_str!("../../../shaders/solver/group_sum.wgsl")),
            count_departed: lattice.has_exits().then(|| {
                counting(
                    "count_departed",
                    include_str!("../../../shaders/solver/tracked/count_departed.wgsl"),
                )
            }),
        }
    }

    pub fn all(self) -> impl Iterator<Item = Shader> {
        let Self { advance, sort, deposit, total_boxes, count_departed } = self;
        [advance, total_boxes].into_iter().chain(sort).chain(deposit).chain(count_departed)
    }
}

impl GpuParticles {
    pub fn new(
        grid: &Grid,
        (gas, source): (&Grid, GasSource),
        count: usize,
        gpu: &Gpu,
        precision: Precision,
    ) -> Result<Self> {
        let capacity = capacity(grid.dims, count, gpu.facts(), precision);
        let chunk = || {
            let positions = gpu.buffer("particles", capacity * (grid.dims + 1) * 4)?;
            Ok(ParticleChunk {
                positions,
                velocities: gpu.buffer("particles", capacity * grid.dims * precision.bytes())?,
            })
        };
        let shaders = ParticleShaders::new(grid, gas, source, precision);
        Ok(Self {
            gpu: gpu.clone(),
            precision,
            dims: grid.dims,
            capacity,
            count: 0,
            chunks: (0..count.div_ceil(capacity)).map(|_| chunk()).collect::<Result<_>>()?,
            spare: chunk()?,
            bins: gpu.buffer("the sort's bins", 4 * BINS)?,
            report: StepReportBuffer::new(gpu)?,
            gas: GasBinder::new(source, gas, gpu, precision),
            advance: gpu.kernel(&shaders.advance)?,
            count_bins: gpu.kernel(&shaders.sort[0])?,
            scan_bins: gpu.kernel(&shaders.sort[1])?,
            scatter: gpu.kernel(&shaders.sort[2])?,
            deposit: shaders.deposit.map(|shader| gpu.lazy_kernel(&shader)),
            total_boxes: gpu.lazy_kernel(&shaders.total_boxes),
            count_departed: shaders.count_departed.map(|shader| gpu.lazy_kernel(&shader)),
        })
    }

    /// Runs `kernel` with a thread for each particle of `chunk`. `params` gains the struct `ParticleChunk`.
    fn for_particles(
        &self,
        kernel: &Kernel,
        chunk: usize,
        params: Params,
        buffers: &[&Buffer],
    ) -> Result<()> {
        self.gpu.dispatch(
            kernel,
            &self.with_chunk(params, chunk),
            buffers,
            self.count_in(chunk).div_ceil(WORKGROUP),
        )
    }

    fn with_chunk(&self, params: Params, chunk: usize) -> Params {
        params.nested(
            "chunk",
            Params::new().count("count", self.count_in(chunk)).count("capacity", self.capacity),
        )
    }

    /// A buffer that starts with the sums of `pass`.
    fn deposit_on_device(&self, pass: &DepositPass) -> Result<Buffer> {
        let bytes = 8 * pass.places() * pass.detail.components(self.dims);
        let sums = self.gpu.scratch(SUMS_BUFFER, bytes)?;
        self.gpu.clear_first(&sums, bytes);
        let (table, in_plane) = pass.columns.unwrap_or_default();
        let columns = self.gpu.scratch_of("a slice's columns", bytemuck::cast_slice(table))?;
        let params = Params::new()
            .real("scale", pass.scale)
            .counts("boxes", pass.boxes)
            .count("first_box", pass.range.start)
            .count("box_count", pass.range.len())
            .count("plane", table.len())
            .count("in_plane", in_plane);
        for (index, chunk) in self.chunks.iter().enumerate() {
            self.gpu.dispatch(
                &self.deposit[pass.detail as usize],
                &self.with_chunk(params.clone(), index),
                &[&chunk.positions, &chunk.velocities, &sums, &columns],
                self.count_in(index).div_ceil(GROUP_PARTICLES),
            )?;
        }
        Ok(sums)
    }

    fn count_in(&self, chunk: usize) -> usize {
        self.capacity.min(self.count - chunk * self.capacity)
    }
}

impl ParticleKernels for GpuParticles {
    fn push(&mut self, particles: &[Particle<f64>]) -> Result<()> {
        self.count += particles.len();
        self.write(self.count - particles.len(), particles)
    }

    fn write(&mut self, mut next: usize, mut particles: &[Particle<f64>]) -> Result<()> {
        while !particles.is_empty() {
            let chunk = &self.chunks[next / self.capacity];
            let first = next % self.capacity;
            let (now, later) = particles.split_at(particles.len().min(self.capacity - first));
            for axis in 0..self.dims {
                let positions: Vec<u32> = now.iter().map(|particle| particle.position[axis]).collect();
                let velocities =
                    Reals::collect(self.precision, now.iter().map(|particle| particle.velocity[axis]));
                let offset = axis * self.capacity + first;
                self.gpu.write(&chunk.positions, offset * 4, bytemuck::cast_slice(&positions))?;
                self.gpu.write(&chunk.velocities, offset * self.precision.bytes(), velocities.bytes())?;
            }
            let numbers: Vec<u32> = now.iter().map(|particle| particle.number).collect();
            self.gpu.write(
                &chunk.positions,
                (self.dims * self.capacity + first) * 4,
                bytemuck::cast_slice(&numbers),
            )?;
            (next, particles) = (next + now.len(), later);
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.count = 0;
    }

    fn read(&mut self, range: Range<usize>) -> Result<Vec<Particle<f64>>> {
        let mut particles = Vec::with_capacity(range.len());
        while particles.len() < range.len() {
            let next = range.start + particles.len();
            let chunk = &self.chunks[next / self.capacity];
            let first = next % self.capacity;
            let count = (range.end - next).min(self.capacity - first);
            let (mut words, mut reals) = (vec![0u32; count], Reals::zeros(self.precision, count));
            let offset = |axis: usize| axis * self.capacity + first;
            self.gpu.read(&chunk.positions, offset(self.dims) * 4, bytemuck::cast_slice_mut(&mut words))?;
            particles.extend(words.iter().map(|&number| Particle { number, ..Particle::default() }));
            for axis in 0..self.dims {
                self.gpu.read(&chunk.positions, offset(axis) * 4, bytemuck::cast_slice_mut(&mut words))?;
                self.gpu.read(&chunk.velocities, offset(axis) * self.precision.bytes(), reals.bytes_mut())?;
                for (i, particle) in particles[next - range.start..].iter_mut().enumerate() {
                    (particle.position[axis], particle.velocity[axis]) = (words[i], reals.get(i));
                }
            }
        }
        Ok(particles)
    }

    fn advance(&mut self, step: &ParticleStep, gas: &[Gas; 2]) -> Result<()> {
        let ([earlier, later], blends) = self.gas.bind(gas.each_ref())?;
        let flight = |flight: &Displacement| {
            Params::new().reals("coast", flight.coast).reals("ride", flight.ride).reals("drop", flight.drop)
        };
        let forces = Params::new()
            .reals("per_length", step.forces.per_length)
            .reals("gravity", step.forces.gravity)
            .reals("drift", step.forces.drift)
            .real("gas_pull", step.forces.gas_pull)
            .real("stiffness", step.forces.stiffness);
        let params = Params::new()
            .nested("predictor", flight(&step.predictor))
            .nested("whole", flight(&step.whole))
            .nested("drag_map", step.drag_map.params())
            .nested("forces", forces)
            .reals("blends", blends)
            .reals("lags", step.lags)
            .count("lookups", step.lookups);
        for (index, chunk) in self.chunks.iter().enumerate() {
            let buffers = [self.report.buffer(), &earlier, &later, &chunk.positions, &chunk.velocities];
            self.for_particles(&self.advance, index, params.clone(), &buffers)?;
        }
        self.report.request(&self.gpu)
    }

    fn take_report(&mut self) -> Result<StepReport> {
        let groups = (0..self.chunks.len()).map(|chunk| self.count_in(chunk).div_ceil(WORKGROUP)).sum();
        self.report.take(&self.gpu, groups)
    }

    /// A counting sort of each chunk.
    fn sort(&mut self, reports: bool) -> Result<Vec<Vec<u32>>> {
        let mut runs = Vec::new();
        for index in 0..self.chunks.len() {
            let chunk = &self.chunks[index];
            let spare = &self.spare;
            self.gpu.clear(&self.bins);
            self.for_particles(&self.count_bins, index, Params::new(), &[&chunk.positions, &self.bins])?;
            self.gpu.dispatch(&self.scan_bins, &Params::new(), &[&self.bins], 1)?;
            let buffers =
                [&chunk.positions, &chunk.velocities, &self.bins, &spare.positions, &spare.velocities];
            self.for_particles(&self.scatter, index, Params::new(), &buffers)?;
            std::mem::swap(&mut self.chunks[index], &mut self.spare);
            if reports {
                runs.push(vec![0u32; BINS]);
                self.gpu.read(&self.bins, 0, bytemuck::cast_slice_mut(&mut runs[index]))?;
            }
        }
        Ok(runs)
    }

    fn deposit(&mut self, pass: &DepositPass) -> Result<Vec<i64>> {
        let mut sums = vec![0i64; pass.places() * pass.detail.components(self.dims)];
        self.gpu.read(&self.deposit_on_device(pass)?, 0, bytemuck::cast_slice_mut(&mut sums)).map(|()| sums)
    }

    fn total_boxes(
        &mut self,
        pass: &DepositPass,
        given: Option<Vec<i64>>,
        list: Option<&mut Vec<BoxContents>>,
    ) -> Result<BoxTotals> {
        let sums = match given {
            Some(sums) => self.gpu.scratch_of(SUMS_BUFFER, bytemuck::cast_slice(&sums))?,
            None => self.deposit_on_device(pass)?,
        };
        let mut parts = vec![BoxTotals::EMPTY; pass.places().div_ceil(GROUP_BOXES)];
        let totals = self.gpu.scratch("a reduction", size_of_val(&parts[..]))?;
        let listed = if list.is_some() { pass.places() } else { 0 };
        let contents = BoxContents::buffer(&self.gpu, listed)?;
        let params = Params::new()
            .count("boxes", pass.places())
            .count("components", pass.detail.components(self.dims))
            .flag("lists", list.is_some());
        self.gpu.dispatch(&self.total_boxes, &params, &[&sums, &totals, &contents], parts.len())?;
        self.gpu.read(&totals, 0, bytemuck::cast_slice_mut(&mut parts))?;
        list.map_or(Ok(()), |list| BoxContents::fetch(&self.gpu, &contents, listed, list))?;
        Ok(parts.into_iter().fold(BoxTotals::EMPTY, BoxTotals::merge))
    }

    fn count_departed(&mut self, boxes: [usize; 3], sides: Range<usize>) -> Result<Vec<u32>> {
        let kernel = self.count_departed.as_ref().expect("they are counted only where some can leave");
        let mut counts = vec![0u32; sides.len() * boxes.iter().product::<usize>()];
        let output = self.gpu.scratch("a reduction", 4 * counts.len())?;
        self.gpu.clear_first(&output, 4 * counts.len());
        let params =
            Params::new().counts("boxes", boxes).count("first_side", sides.start).count("sides", sides.len());
        for (index, chunk) in self.chunks.iter().enumerate() {
            self.for_particles(kernel, index, params.clone(), &[&chunk.positions, &output])?;
        }
        self.gpu.read(&output, 0, bytemuck::cast_slice_mut(&mut counts)).map(|()| counts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::gpu::{Adapter, GpuCommand};

    #[test]
    fn the_planned_memory_is_what_is_allocated_but_for_the_bins_and_the_report() {
        let gpu = Adapter::dry_run(Facts::typical());
        for (dims, count, precision) in [(1, 1000, Precision::F32), (3, 1_000_000_007, Precision::F64)] {
            let grid = Grid::unit(&vec![512; dims]);
            let (kernels, commands) =
                gpu.record(|| GpuParticles::new(&grid, (&grid, GasSource::Frames), count, &gpu, precision));
            let small = 4 * BINS + kernels.unwrap().report.buffer().size() as usize;
            assert_eq!(GpuCommand::allocated(&commands), bytes(dims, count, gpu.facts(), precision) + small);
        }
    }
}

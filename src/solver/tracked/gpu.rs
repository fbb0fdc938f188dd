//! Tracked particles on a GPU, in chunks that each fit one binding and are sorted on their own.

use std::ops::Range;

use super::kernels::{Displacement, ParticleKernels, ParticleStep, QUANTA, SUMS};
use super::lattice::{BINS, Lattice, Particle};
use super::sides::LOWEST_BOUNCE;
use crate::carrier::{self, Gas};
use crate::device::gpu::{Buffer, Facts, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Boundary, Grid, Precision, Reals};
use crate::physics::DragMap;
use crate::solver::step_report::{StepReport, StepReportBuffer};

/// The most particles in a chunk. It bounds the spare chunk's memory and the time of one dispatch.
const CHUNK: usize = 1 << 24;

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
    advance: Kernel,
    count_bins: Kernel,
    scan_bins: Kernel,
    scatter: Kernel,
    deposit: Kernel,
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

/// The kernels `advance`, `count_bins`, `scan_bins`, `scatter` and `deposit`, and `count_departed` if any can leave.
pub fn shaders(grid: &Grid, gas: &Grid, precision: Precision) -> Vec<Shader> {
    let lattice = Lattice::new(grid);
    let shader = |name: &str, wgsl: &str| {
        Shader::new(name, precision)
            .count("DIMS", grid.dims)
            .count("BINS", BINS)
            .count("BIN_BITS", lattice.bin_bits())
            .real("QUANTA", QUANTA)
            .flags("BOUNDED", &[0, 1, 2].map(|axis| lattice.is_bounded(axis)))
            .include(include_str!("../../../shaders/solver/tracked/lattice.wgsl"))
            .include(wgsl)
    };
    let advance = shader("advance", include_str!("../../../shaders/solver/tracked/advance.wgsl"))
        .flags("WALL", lattice.boundary.map(|ends| ends.0.map(|end| end == Boundary::Wall)).as_flattened())
        .flags("LETS_OUT", lattice.boundary.map(|ends| ends.0.map(Boundary::lets_out)).as_flattened())
        .real("LOWEST_BOUNCE", LOWEST_BOUNCE)
        .include(include_str!("../../../shaders/solver/tracked/flight.wgsl"))
        .include(include_str!("../../../shaders/solver/tracked/sides.wgsl"));
    let mut shaders = vec![
        carrier::with_gas(advance, gas, grid.dims, gas.cells.map(|cells| cells > 1))
            .include(DragMap::WGSL)
            .include(StepReportBuffer::WGSL),
        shader("count_bins", include_str!("../../../shaders/solver/tracked/count_bins.wgsl")),
        Shader::new("scan_bins", precision)
            .count("BINS", BINS)
            .include(include_str!("../../../shaders/solver/tracked/scan_bins.wgsl")),
        shader("scatter", include_str!("../../../shaders/solver/tracked/scatter.wgsl")),
        shader("deposit", include_str!("../../../shaders/solver/tracked/deposit.wgsl")),
    ];
    if lattice.has_exits() {
        shaders.push(shader(
            "count_departed",
            include_str!("../../../shaders/solver/tracked/count_departed.wgsl"),
        ));
    }
    shaders
}

impl GpuParticles {
    pub fn new(grid: &Grid, gas: &Grid, count: usize, gpu: &Gpu, precision: Precision) -> Result<Self> {
        let capacity = capacity(grid.dims, count, gpu.facts(), precision);
        let chunk = || {
            let positions = gpu.buffer("particles", capacity * (grid.dims + 1) * 4)?;
            Ok(ParticleChunk {
                positions,
                velocities: gpu.buffer("particles", capacity * grid.dims * precision.bytes())?,
            })
        };
        let shaders = shaders(grid, gas, precision);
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
            advance: gpu.kernel(&shaders[0])?,
            count_bins: gpu.kernel(&shaders[1])?,
            scan_bins: gpu.kernel(&shaders[2])?,
            scatter: gpu.kernel(&shaders[3])?,
            deposit: gpu.lazy_kernel(&shaders[4]),
            count_departed: shaders.get(5).map(|shader| gpu.lazy_kernel(shader)),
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
        let count = self.count_in(chunk);
        let chunk = Params::new().count("count", count).count("capacity", self.capacity);
        self.gpu.dispatch(kernel, &params.nested("chunk", chunk), buffers, count.div_ceil(WORKGROUP))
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

    fn advance(&mut self, step: &ParticleStep, gas: &[Gas; 2]) -> Result<StepReport> {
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
            .reals("blends", gas.map(|gas| gas.blend))
            .reals("lags", step.lags)
            .count("lookups", step.lookups);
        let [earlier, later] = gas[0].buffers();
        for (index, chunk) in self.chunks.iter().enumerate() {
            let buffers = [&self.report.buffer, earlier, later, &chunk.positions, &chunk.velocities];
            self.for_particles(&self.advance, index, params.clone(), &buffers)?;
        }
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

    fn deposit(&mut self, boxes: [usize; 3], range: Range<usize>, scale: f64) -> Result<Vec<i64>> {
        let mut sums = vec![0i64; range.len() * SUMS.components(self.dims)];
        let output = self.gpu.buffer("the particles' deposit", 8 * sums.len())?;
        for (index, chunk) in self.chunks.iter().enumerate() {
            let params = Params::new()
                .real("scale", scale)
                .counts("boxes", boxes)
                .count("first_box", range.start)
                .count("box_count", range.len());
            self.for_particles(
                &self.deposit,
                index,
                params,
                &[&chunk.positions, &chunk.velocities, &output],
            )?;
        }
        self.gpu.read(&output, 0, bytemuck::cast_slice_mut(&mut sums)).map(|()| sums)
    }

    fn count_departed(&mut self, boxes: [usize; 3], sides: Range<usize>) -> Result<Vec<u32>> {
        let kernel = self.count_departed.as_ref().expect("they are counted only where some can leave");
        let mut counts = vec![0u32; sides.len() * boxes.iter().product::<usize>()];
        let output = self.gpu.buffer("the particles that have left", 4 * counts.len())?;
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
            let (kernels, commands) = gpu.record(|| GpuParticles::new(&grid, &grid, count, &gpu, precision));
            let small = 4 * BINS + kernels.unwrap().report.buffer.size() as usize;
            assert_eq!(GpuCommand::allocated(&commands), bytes(dims, count, gpu.facts(), precision) + small);
        }
    }
}

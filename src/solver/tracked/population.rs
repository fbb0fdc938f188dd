//! The particles as a population: their steps, and the moments of their deposits.

use std::ops::Range;

use rayon::prelude::*;

use super::kernels::{Displacement, ParticleKernels, ParticleStep, QUANTA, SUMS};
use super::lattice::Lattice;
use super::{cpu, gpu, seeding};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::device::{Device, Memory, Ranks};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Shape, power_of_two_below};
use crate::physics::{DENSITY, Drag, Gaussian, Units, velocity};
use crate::solver::{MomentSums, Population, Problem};

/// Carrier cells that the fastest particle crosses in a step.
pub const DEFAULT_CFL: f64 = 0.5;
pub const LARGEST_CFL: f64 = 1.0;
/// Particles, and the boxes that they are deposited in, are counted in 32 bits.
pub const MOST_PARTICLES: usize = u32::MAX as usize;

/// Steps between sorts. Particles drift a few carrier cells in that time.
const SORT_INTERVAL: u64 = 24;
/// Boxes deposited in one pass over the particles. It bounds the sums' memory to 80 MiB, which ranks divide.
const PASS_BOXES: usize = 1 << 20;

/// A population of tracked particles, or this rank's partition of one.
pub struct TrackedParticles {
    pub(super) grid: Grid,
    pub(super) lattice: Lattice,
    /// The particles of all ranks together.
    pub(super) count: usize,
    pub(super) ranks: Ranks,
    pub(super) precision: Precision,
    drag: Drag,
    pub(super) units: Units,
    /// The integral of n that one particle stands for.
    particle_mass: f64,
    /// The distance on each axis that `cfl` refers to.
    stride: [f64; 3],
    pub(super) kernels: Box<dyn ParticleKernels>,
    /// The fastest particle along each axis, scaled.
    speed: [f64; 3],
    steps: u64,
    /// The last deposit, while the particles have not moved since.
    deposited: Option<([usize; 3], Range<usize>, Vec<i64>)>,
    bytes: usize,
}

pub fn memory(problem: &Problem, count: usize, gas: &Grid, device: &Device) -> Memory {
    let count = count.div_ceil(device.ranks.partition.ranks);
    let sums = (problem.grid.count().min(PASS_BOXES.div_ceil(device.ranks.partition.ranks))
        * SUMS.components(problem.grid.dims)
        * 8) as f64;
    let stored = match &device.gpu {
        Some(gpu) => gpu::bytes(problem.grid.dims, count, gpu.facts(), device.precision),
        None => cpu::bytes(count, gas, device),
    };
    Memory::on(device, stored as f64 + sums) + Memory::on_host(seeding::bytes(problem) + sums)
}

impl TrackedParticles {
    pub fn new(
        problem: &Problem,
        count: usize,
        seed: u64,
        units: Units,
        gas: &Grid,
        device: &Device,
    ) -> Result<Self> {
        let grid = problem.grid;
        let lattice = Lattice::new(&problem.grid);
        let own = device.ranks.partition.of(count);
        let mut kernels: Box<dyn ParticleKernels> = match (&device.gpu, device.precision) {
            (Some(gpu), precision) => {
                Box::new(gpu::GpuParticles::new(&grid, gas, own.len(), gpu, precision)?)
            }
            (None, Precision::F32) => {
                Box::new(cpu::CpuParticles::<f32>::new(lattice, gas, own.len(), &device.cpu))
            }
            (None, Precision::F64) => {
                Box::new(cpu::CpuParticles::<f64>::new(lattice, gas, own.len(), &device.cpu))
            }
        };
        let mut speed = [0.0f64; 3];
        let mass = seeding::draw(problem, (count, own), seed, units, &mut |particles| {
            for particle in particles {
                speed = std::array::from_fn(|axis| speed[axis].max(particle.velocity[axis].abs()));
            }
            kernels.push(particles)
        })?;
        let fastest = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|axis| a[axis].max(b[axis]));
        let speed = device.ranks.all(&[speed])?.into_iter().fold(speed, fastest);
        let resolved = |axis: usize| {
            if problem.drag.feels_gas() && gas.cells[axis] > 1 { gas } else { &grid }.spacing(axis)
        };
        let needs = memory(problem, count, gas, device);
        let mut population = Self {
            grid,
            lattice,
            count,
            ranks: device.ranks.clone(),
            precision: device.precision,
            drag: problem.drag,
            units,
            particle_mass: mass / count as f64,
            stride: std::array::from_fn(resolved),
            kernels,
            speed,
            steps: 0,
            deposited: None,
            bytes: if device.gpu.is_some() { needs.gpu } else { needs.host } as usize,
        };
        if !device.ranks.is_alone() {
            population.sort()?;
        }
        Ok(population)
    }

    fn flight(&self, interval: f64, drag: &Drag, gas_unit: f64) -> Displacement {
        let gain = self.lattice.per_length(&self.grid);
        let memory = drag.memory(interval);
        Displacement {
            coast: gain.map(|gain| gain * memory * self.units.velocity),
            ride: gain.map(|gain| gain * (interval - memory) * gas_unit),
            drop: std::array::from_fn(|axis| gain[axis] * drag.gravity[axis] * drag.drop(interval)),
        }
    }

    /// The scaled velocity that is deposited as 1: a power of two above every particle's.
    fn deposit_unit(&self) -> f64 {
        2.0 * power_of_two_below(self.speed.into_iter().fold(1e-15, f64::max) * (1.0 + 1e-6))
    }

    /// The units of the states that `with_boxes` gives, for boxes of `boxes`.
    fn box_units(&self, boxes: [usize; 3]) -> Units {
        let density = self.particle_mass * boxes.iter().product::<usize>() as f64 / self.grid.volume();
        Units { density, velocity: self.deposit_unit() * self.units.velocity }
    }

    /// The sums of the boxes `range`. Only the leader's are those of all ranks.
    fn deposit(&mut self, boxes: [usize; 3], range: Range<usize>) -> Result<Vec<i64>> {
        let components = SUMS.components(self.grid.dims);
        let scale = 1.0 / self.deposit_unit();
        let mut sums = self.kernels.deposit(boxes, range, scale)?;
        let mut filled = Vec::new();
        if !self.ranks.is_leader() {
            for (index, sums) in (0..).zip(sums.chunks(components)).filter(|(_, sums)| sums[DENSITY] > 0) {
                filled.extend([index].iter().chain(sums));
            }
        }
        for entry in self.ranks.to_leader::<i64>(filled)?.chunks(1 + components) {
            sums[entry[0] as usize * components..]
                .iter_mut()
                .zip(&entry[1..])
                .for_each(|(sum, more)| *sum += more);
        }
        Ok(sums)
    }

    /// Calls `sink` with the integer sums of the boxes `range`, in order and in runs.
    fn with_boxes(
        &mut self,
        boxes: [usize; 3],
        range: Range<usize>,
        sink: &mut dyn FnMut(&[i64]),
    ) -> Result<()> {
        let components = SUMS.components(self.grid.dims);
        let mut next = range.start;
        while next < range.end {
            let (_, held, sums) = match self
                .deposited
                .take()
                .filter(|(grid, held, _)| *grid == boxes && held.contains(&next))
            {
                Some(deposit) => self.deposited.insert(deposit),
                None => {
                    let pass = next..boxes
                        .iter()
                        .product::<usize>()
                        .min(next + PASS_BOXES.div_ceil(self.ranks.partition.ranks));
                    let sums = self.deposit(boxes, pass.clone())?;
                    self.deposited.insert((boxes, pass, sums))
                }
            };
            let end = range.end.min(held.end);
            sink(&sums[(next - held.start) * components..(end - held.start) * components]);
            next = end;
        }
        Ok(())
    }
}

/// A box's sums as a conserved state whose density is the count of particles.
fn conserved(sums: &[i64]) -> [f64; 10] {
    std::array::from_fn(|c| {
        sums.get(c).map_or(0.0, |&sum| sum as f64 / if c == DENSITY { 1.0 } else { QUANTA })
    })
}

/// A box's distribution. Rounding moves each entry of Σ by up to 1.5 quanta, so the variances are raised by what keeps Σ
/// semidefinite. A repair would magnify the rounding where Σ is singular, as it is with few particles.
fn box_state(sums: &[i64], dims: usize) -> Gaussian {
    let mut state = SUMS.unpack(dims, &conserved(sums), false);
    if sums[DENSITY] > 1 {
        (0..dims).for_each(|i| state.covariance[i][i] += 1.5 * dims as f64 / QUANTA);
    } else {
        state.covariance = Default::default();
    }
    state
}

impl Population for TrackedParticles {
    fn largest_step(&self, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        let step = |axis: usize| {
            let speed = (self.speed[axis] * self.units.velocity).max(gas_speed[axis]);
            // A position's increment holds a quarter of the box.
            self.drag.largest_step(
                axis,
                (cfl * self.stride[axis]).min(0.24 * self.grid.size[axis]),
                speed,
                0.0,
            )
        };
        self.grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }

    fn longest_fixed_step(&self, gas_speed: [f64; 3]) -> f64 {
        self.largest_step(f64::INFINITY, gas_speed)
    }

    fn gas_time(&self, step: f64) -> f64 {
        0.5 * step
    }

    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()> {
        if self.steps.is_multiple_of(SORT_INTERVAL) {
            self.sort()?;
        }
        let is_stiff = self.drag.tau < step;
        let predictor = if is_stiff { self.drag } else { Drag { tau: f64::INFINITY, ..self.drag } };
        let step = ParticleStep {
            to_midpoint: self.flight(0.5 * step, &predictor, gas.unit),
            whole: self.flight(step, &self.drag, gas.unit),
            drag_map: self.drag.drag_map(step, self.units.velocity, gas.unit),
            lookups: usize::from(self.drag.feels_gas()) + usize::from(is_stiff),
        };
        let report = self.kernels.advance(&step, gas)?.of_all(&self.ranks)?;
        (self.speed, self.deposited) = (report.speed.map(f64::from), None);
        self.steps += 1;
        if report.blown_up {
            return Err(Error::run("the particles' velocities blew up. Check the carrier and gravity")
                .into_breakdown());
        }
        Ok(())
    }

    fn is_settled(&self) -> bool {
        true
    }

    fn sum_moments(&mut self, boxes: [usize; 3]) -> Result<MomentSums> {
        let mut total = MomentSums::EMPTY;
        let mut in_company = 0.0;
        let units = self.each_box(boxes, &mut |box_sums| {
            in_company += if box_sums.n > 1.0 { box_sums.n } else { 0.0 };
            total = total.merge(box_sums);
        })?;
        // A lone particle tells nothing of its box's covariance.
        total.internal *= total.n / f64::max(in_company, 1.0);
        Ok(total.finished(boxes.iter().product(), units))
    }

    /// n is the count. Counting noise is taken out: a particle is not paired with itself, and covariances are unbiased.
    fn each_box(&mut self, boxes: [usize; 3], sink: &mut dyn FnMut(MomentSums)) -> Result<Units> {
        let dims = self.grid.dims;
        self.with_boxes(boxes, 0..boxes.iter().product(), &mut |sums| {
            for w in sums.chunks(SUMS.components(dims)).map(conserved) {
                let n = w[DENSITY];
                let mut box_sums =
                    MomentSums::of_box(n, &w[velocity(0)..velocity(dims)], SUMS.second_trace(dims, &w));
                box_sums.n_squared -= n;
                box_sums.internal *= if n > 1.0 { n / (n - 1.0) } else { 0.0 };
                sink(box_sums);
            }
        })?;
        Ok(self.box_units(boxes))
    }

    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        let grid = self.grid;
        let plane = Shape::of(&self.grid).plane();
        let units = self.box_units(self.grid.cells);
        let state = |sums: &[i64]| box_state(sums, grid.dims).times(units);
        let components = SUMS.components(grid.dims);
        let Some(columns) = columns else {
            let range = planes.start * plane..planes.end * plane;
            return self.with_boxes(grid.cells, range, &mut |sums| {
                cells.par_extend(sums.par_chunks(components).map(state))
            });
        };
        let mut whole = Vec::new();
        for first in planes.map(|index| index * plane) {
            whole.clear();
            self.with_boxes(grid.cells, first..first + plane, &mut |sums| whole.extend_from_slice(sums))?;
            cells.extend(columns.iter().map(|column| state(&whole[column * components..][..components])));
        }
        Ok(())
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("particle_mass", &mut self.particle_mass)?;
        checkpoint.value("speed", &mut self.speed)?;
        checkpoint.value("moves", &mut self.steps)?;
        self.save_or_load_particles(checkpoint)
    }

    fn tracked(&mut self) -> Option<&mut TrackedParticles> {
        Some(self)
    }

    fn units(&self) -> Units {
        self.units
    }

    fn clamps(&self) -> u64 {
        0
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}

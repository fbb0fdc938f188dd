//! The particles as a population: their steps, and the moments of their deposits.

use std::ops::Range;

use rayon::prelude::*;

use super::kernels::{Displacement, ParticleKernels, ParticleStep, QUANTA, SUMS};
use super::lattice::Lattice;
use super::sides::Forces;
use super::{cpu, drift, gpu, seeding};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::device::gpu::Shader;
use crate::device::{Device, Memory, Ranks};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Shape, Side, power_of_two_below};
use crate::physics::{DENSITY, Drag, Gaussian, Units, velocity};
use crate::solver::{CrossedMass, MomentSums, Population, Problem};

/// Carrier cells that the fastest particle crosses in a step.
pub const DEFAULT_CFL: f64 = 0.5;
pub const LARGEST_CFL: f64 = 1.0;
/// Particles, and the boxes that they are deposited in, are counted in 32 bits.
pub const MOST_PARTICLES: usize = u32::MAX as usize;

/// Steps between sorts. Particles drift a few carrier cells in that time.
const SORT_INTERVAL: u64 = 24;
/// Boxes deposited in one pass over the particles. It bounds the sums' memory to 80 MiB, which ranks divide.
const PASS_BOXES: usize = 1 << 20;
/// A flight at a side takes Δt/τ as at most this, so that its terms stay within the range of f32.
const STIFFEST: f64 = 1e9;

/// A population of tracked particles, or this rank's partition of one.
pub struct TrackedParticles {
    /// The cells that the particles are counted in.
    pub(super) grid: Grid,
    /// The cells that `cfl` refers to. Nothing moves along an axis that has one.
    motion: Grid,
    pub(super) lattice: Lattice,
    /// The particles of all ranks together.
    pub(super) count: usize,
    pub(super) ranks: Ranks,
    pub(super) precision: Precision,
    drag: Drag,
    pub(super) units: Units,
    /// The integral of n that one particle stands for.
    pub(super) particle_mass: f64,
    pub(super) kernels: Box<dyn ParticleKernels>,
    /// The velocity that the stored ones leave out, scaled.
    pub(super) drift: [f64; 3],
    /// The largest stored velocity along each axis.
    speed: [f64; 3],
    steps: u64,
    /// The last deposit, while the particles have not moved since.
    deposited: Option<([usize; 3], Range<usize>, Vec<i64>)>,
    bytes: usize,
}

/// On each axis, the carrier's cells if the particles feel it vary there, and else the domain's. Where both have one, a
/// population that has more can still move.
fn motion_grid(problem: &Problem, gas: &Grid) -> Grid {
    problem.grid.with_cells(std::array::from_fn(|axis| match gas.cells[axis] {
        cells @ 2.. if problem.drag.feels_gas() => cells,
        _ => problem.domain.cells[axis].max(problem.grid.cells[axis].min(2)),
    }))
}

pub fn shaders(problem: &Problem, gas: &Grid, precision: Precision) -> Vec<Shader> {
    gpu::shaders(&motion_grid(problem, gas), gas, precision)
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
    Memory::on(device, stored as f64 + sums)
        + Memory::on_host(seeding::bytes(problem, &motion_grid(problem, gas)) + sums)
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
        let motion = motion_grid(problem, gas);
        let lattice = Lattice::new(&motion);
        let own = device.ranks.partition.of(count);
        let mut kernels: Box<dyn ParticleKernels> = match (&device.gpu, device.precision) {
            (Some(gpu), precision) => {
                Box::new(gpu::GpuParticles::new(&motion, gas, own.len(), gpu, precision)?)
            }
            (None, Precision::F32) => {
                Box::new(cpu::CpuParticles::<f32>::new(lattice, gas, own.len(), &device.cpu))
            }
            (None, Precision::F64) => {
                Box::new(cpu::CpuParticles::<f64>::new(lattice, gas, own.len(), &device.cpu))
            }
        };
        let mut speed = [0.0f64; 3];
        let (mass, drift) = seeding::draw(problem, &motion, (count, own), seed, units, &mut |particles| {
            for particle in particles {
                speed = std::array::from_fn(|axis| speed[axis].max(particle.velocity[axis].abs()));
            }
            kernels.push(particles)
        })?;
        let fastest = |a: [f64; 3], b: [f64; 3]| std::array::from_fn(|axis| a[axis].max(b[axis]));
        let speed = device.ranks.all(&[speed])?.into_iter().fold(speed, fastest);
        let needs = memory(problem, count, gas, device);
        let mut population = Self {
            grid,
            motion,
            lattice,
            count,
            ranks: device.ranks.clone(),
            precision: device.precision,
            drag: problem.drag,
            units,
            particle_mass: mass / count as f64,
            kernels,
            drift,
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
        let gain = self.lattice.per_length(&self.motion);
        let memory = drag.memory(interval);
        Displacement {
            coast: gain.map(|gain| gain * memory * self.units.velocity),
            ride: gain.map(|gain| gain * (interval - memory) * gas_unit),
            drop: std::array::from_fn(|axis| {
                let drifted = memory * self.drift[axis] * self.units.velocity;
                gain[axis] * (drag.gravity[axis] * drag.drop(interval) + drifted)
            }),
        }
    }

    fn forces(&self, step: f64, gas_unit: f64) -> Forces {
        let drag = Drag { tau: self.drag.tau.max(step / STIFFEST), ..self.drag };
        // A longer τ must not change the terminal velocity.
        let weight = if drag.feels_gas() { self.drag.tau / drag.tau } else { 1.0 };
        let unit = self.units.velocity;
        Forces {
            per_length: self.lattice.per_length(&self.motion).map(|gain| gain * step * unit),
            gravity: drag.gravity.map(|g| g * weight * step / unit),
            drift: self.drift,
            gas_pull: step / drag.tau * gas_unit / unit,
            stiffness: step / drag.tau,
        }
    }

    /// The scaled velocity that is deposited as 1: a power of two above every particle's.
    fn deposit_unit(&self) -> f64 {
        2.0 * power_of_two_below(self.speed.into_iter().fold(1e-15, f64::max) * (1.0 + 1e-6))
    }

    /// The drift, in the unit of deposited velocities.
    fn deposited_drift(&self) -> [f64; 3] {
        self.drift.map(|drift| drift / self.deposit_unit())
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
fn box_state(sums: &[i64], dims: usize, drift: [f64; 3]) -> Gaussian {
    let mut state = SUMS.unpack(dims, &conserved(sums), false);
    if sums[DENSITY] > 0 {
        state.u = std::array::from_fn(|axis| state.u[axis] + drift[axis]);
    }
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
            let speed =
                ((self.speed[axis] + self.drift[axis].abs()) * self.units.velocity).max(gas_speed[axis]);
            // A position's increment holds a quarter of the box.
            self.drag.largest_step(
                axis,
                (cfl * self.motion.spacing(axis)).min(0.24 * self.grid.size[axis]),
                speed,
                0.0,
            )
        };
        self.motion.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }

    fn longest_fixed_step(&self, gas_speed: [f64; 3]) -> f64 {
        self.largest_step(f64::INFINITY, gas_speed)
    }

    fn gas_time(&self, step: f64) -> f64 {
        0.5 * step
    }

    /// The gas at the midpoint leaves the velocity behind by up to Δt²/12τ of the gas's change in a unit of time. So light
    /// particles read it at both ends. They count as light by the default step too, so that shorter ones keep the method.
    fn reads_gas_throughout(&self, step: f64, gas_speed: [f64; 3]) -> bool {
        self.drag.tau < step.max(self.largest_step(DEFAULT_CFL, gas_speed))
    }

    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()> {
        if self.steps.is_multiple_of(SORT_INTERVAL) {
            self.sort()?;
        }
        let (drag, unit) = (self.drag, self.units.velocity);
        let is_light = self.reads_gas_throughout(step, gas.speed().map(|speed| speed * gas.unit));
        let mut drag_map = drag.drag_map(step, unit, gas.unit);
        // What the drift gains, the stored velocities do not.
        let lost = -(-step / drag.tau).exp_m1();
        let gained = drift::target(&self.lattice, &drag, gas).map(|target| lost * target / unit);
        drag_map.fall = std::array::from_fn(|axis| drag_map.fall[axis] - gained[axis]);
        let particle_step = ParticleStep {
            predictor: match is_light {
                true => self.flight(step, &drag, gas.unit),
                false => self.flight(0.5 * step, &Drag { tau: f64::INFINITY, ..drag }, gas.unit),
            },
            whole: self.flight(step, &drag, gas.unit),
            drag_map,
            lookups: usize::from(drag.feels_gas()) + usize::from(is_light),
            lags: if is_light { drag.lags(step) } else { [0.0; 2] },
            forces: self.forces(step, gas.unit),
        };
        let gas = if is_light { [-0.5, 0.5].map(|half| gas.later(half * step)) } else { [*gas; 2] };
        let report = self.kernels.advance(&particle_step, &gas)?.of_all(&self.ranks)?;
        self.drift = std::array::from_fn(|axis| self.drift[axis] + (gained[axis] - lost * self.drift[axis]));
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
        let drift = self.deposited_drift();
        self.with_boxes(boxes, 0..boxes.iter().product(), &mut |sums| {
            for w in sums.chunks(SUMS.components(dims)).map(conserved) {
                let n = w[DENSITY];
                let mut box_sums =
                    MomentSums::of_box(n, &w[velocity(0)..velocity(dims)], SUMS.second_trace(dims, &w));
                for (momentum, drift) in box_sums.momentum.iter_mut().zip(drift) {
                    box_sums.energy += drift * (*momentum + 0.5 * n * drift);
                    *momentum += n * drift;
                }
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
        let drift = self.deposited_drift();
        let state = |sums: &[i64]| box_state(sums, grid.dims, drift).times(units);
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

    fn crossed_mass(&mut self) -> Result<CrossedMass> {
        self.departed_by_side()
    }

    fn stuck_mass(&mut self, side: Side) -> Result<Vec<f64>> {
        self.departed_by_cell(side)
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("particle_mass", &mut self.particle_mass)?;
        checkpoint.value("speed", &mut self.speed)?;
        checkpoint.value("moves", &mut self.steps)?;
        if checkpoint.lacks("drift") {
            self.drift = [0.0; 3];
        } else {
            checkpoint.value("drift", &mut self.drift)?;
        }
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

//! The particles as a population: setting them up, and their steps.

use std::ops::Range;

use super::kernels::{Displacement, ParticleKernels, ParticleStep};
use super::lattice::Lattice;
use super::observe::{LastDeposit, Observer, sums_bytes};
use super::sides::Forces;
use super::{cpu, drift, gpu, seeding};
use crate::carrier::{Gas, GasSource};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory, Ranks};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Side, power_of_two_below};
use crate::physics::{Drag, Gaussian, Units};
use crate::solver::{BoxSums, CrossedMass, MomentSums, Population, Problem};

/// Carrier cells that the fastest particle crosses in a step.
pub const DEFAULT_CFL: f64 = 0.5;
pub const LARGEST_CFL: f64 = 1.0;
/// Particles, and the boxes that they are deposited in, are counted in 32 bits.
pub const MOST_PARTICLES: usize = u32::MAX as usize;

/// Steps between sorts. Particles drift a few carrier cells in that time.
const SORT_INTERVAL: u64 = 24;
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
    deposited: LastDeposit,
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

/// Where the GPU's kernels find the gas, for `count` particles on all ranks together.
pub fn gas_source(
    problem: &Problem,
    count: usize,
    gas: &Grid,
    facts: &Facts,
    precision: Precision,
) -> GasSource {
    GasSource::choose(gas, if problem.drag.feels_gas() { count } else { 0 }, 2, facts, precision)
}

pub fn shaders(
    problem: &Problem,
    count: usize,
    gas: &Grid,
    facts: &Facts,
    precision: Precision,
) -> Vec<Shader> {
    let source = gas_source(problem, count, gas, facts, precision);
    let own = gpu::ParticleShaders::new(&motion_grid(problem, gas), gas, source, precision);
    own.all().chain(source.shader(gas, precision)).collect()
}

pub fn memory(problem: &Problem, count: usize, gas: &Grid, device: &Device) -> Memory {
    let count = count.div_ceil(device.ranks.partition.ranks);
    let sums = sums_bytes(&problem.grid, device.ranks.partition.ranks) as f64;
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
                let source = gas_source(problem, count, gas, gpu.facts(), precision);
                Box::new(gpu::GpuParticles::new(&motion, (gas, source), own.len(), gpu, precision)?)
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
        population.sort()?;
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

    fn observer(&mut self) -> Observer<'_> {
        // A power of two above every particle's speed.
        let unit = 2.0 * power_of_two_below(self.speed.into_iter().fold(1e-15, f64::max) * (1.0 + 1e-6));
        Observer {
            kernels: self.kernels.as_mut(),
            ranks: &self.ranks,
            grid: self.grid,
            particle_mass: self.particle_mass,
            unit,
            velocity: unit * self.units.velocity,
            drift: self.drift.map(|drift| drift / unit),
            last: &mut self.deposited,
        }
    }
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
        if self.steps > 0 && self.steps.is_multiple_of(SORT_INTERVAL) {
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
        self.drift = std::array::from_fn(|axis| self.drift[axis] + (gained[axis] - lost * self.drift[axis]));
        self.deposited = None;
        self.steps += 1;
        self.kernels.advance(&particle_step, &gas)
    }

    fn finish_step(&mut self) -> Result<()> {
        let report = self.kernels.take_report()?.of_all(&self.ranks)?;
        self.speed = report.speed.map(f64::from);
        if report.blown_up {
            return Err(Error::run("the particles' velocities blew up. Check the carrier and gravity")
                .into_breakdown());
        }
        Ok(())
    }

    fn is_settled(&self) -> bool {
        true
    }

    fn sum_boxes(&mut self, boxes: [usize; 3], lists: bool) -> Result<BoxSums> {
        self.observer().sum_boxes(boxes, lists)
    }

    fn sum_cells(&mut self, _: [usize; 3], of_boxes: &MomentSums) -> Result<MomentSums> {
        let [n_min, n_max] = self.observer().density_range()?;
        Ok(MomentSums { n_min, n_max, ..*of_boxes })
    }

    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        self.observer().sample(planes, columns, cells)
    }

    fn crossed_mass(&mut self) -> Result<CrossedMass> {
        self.departed_by_side()
    }

    fn stuck_mass(&mut self, side: Side) -> Result<Vec<f64>> {
        self.departed_by_cell(side)
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.deposited.take_if(|_| checkpoint.direction() == Direction::Load);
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

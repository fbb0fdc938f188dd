//! Tracked particles on the CPU, in blocks whose short loops the compiler turns into vector code.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::blocks::{BLOCK, ParticleBlock};
use super::box_totals::{BoxTotals, DepositPass};
use super::cpu_deposit;
use super::kernels::{Displacement, ParticleKernels, ParticleStep};
use super::lattice::{BINS, Lattice, Particle};
use super::sides::{may_touch, meet_sides};
use crate::carrier::{Gas, PointSampler};
use crate::device::Device;
use crate::device::cpu::{Cpu, PerThread, large_filled, large_vec, prefetch};
use crate::error::Result;
use crate::grid::{Ends, Grid, Real};
use crate::solver::BoxContents;
use crate::solver::step_report::{BLOWN_UP, StepReport};

/// The most blocks that are sorted together, by one thread. It bounds the scratch memory.
const SORT_BLOCKS: usize = 1 << 16;

pub struct CpuParticles<T> {
    cpu: Cpu,
    lattice: Lattice,
    blocks: Vec<ParticleBlock<T>>,
    /// The particles' numbers, apart from the blocks so that a step does not fetch them.
    numbers: Vec<u32>,
    /// For a step's first look-up and its last. Only light particles in an unsteady gas need both.
    samplers: [PointSampler<T>; 2],
    report: StepReport,
    /// The last deposit, whose memory the next one takes.
    sums: Vec<i64>,
    sort_blocks: usize,
    /// Each thread's sorted particles, and the next free place of each bin.
    scratch: PerThread<(Vec<Particle<T>>, Vec<u32>)>,
}

fn sort_blocks(count: usize, cpu: &Cpu) -> usize {
    count.div_ceil(BLOCK * cpu.threads()).min(SORT_BLOCKS)
}

pub fn bytes(count: usize, gas: &Grid, device: &Device) -> usize {
    let scratch = device.cpu.threads() * sort_blocks(count, &device.cpu) * BLOCK;
    (count + scratch) * (16 + 3 * device.precision.bytes())
        + 2 * PointSampler::<f32>::nodes(gas) * 4 * device.precision.bytes()
}

impl<T: Real> CpuParticles<T> {
    pub fn new(lattice: Lattice, gas: &Grid, count: usize, cpu: &Cpu) -> Self {
        let sort_blocks = sort_blocks(count, cpu);
        Self {
            cpu: cpu.clone(),
            lattice,
            blocks: large_vec(count.div_ceil(BLOCK)),
            numbers: large_vec(count),
            samplers: [(); 2].map(|()| PointSampler::new(gas)),
            report: StepReport::default(),
            sums: Vec::new(),
            sort_blocks,
            scratch: PerThread::new(cpu, || {
                (large_filled(Particle::default(), sort_blocks * BLOCK), vec![0; BINS])
            }),
        }
    }

    fn deposit_in_sums(&mut self, pass: &DepositPass) {
        cpu_deposit::deposit(
            &self.blocks,
            self.numbers.len(),
            &self.lattice,
            pass,
            &self.cpu,
            &mut self.sums,
        );
    }
}

/// Where `flight` takes each particle of `block` along `axis`.
#[inline(always)]
fn fly<T: Real>(
    block: &ParticleBlock<T>,
    axis: usize,
    flight: &Displacement,
    gas: &[[T; BLOCK]; 3],
) -> [u32; BLOCK] {
    let mut moved = block.position[axis];
    let (coast, ride, drop) = (T::of(flight.coast[axis]), T::of(flight.ride[axis]), T::of(flight.drop[axis]));
    for i in 0..BLOCK {
        let distance = block.velocity[axis][i] * coast + gas[axis][i] * ride + drop;
        moved[i] = moved[i].wrapping_add_signed(distance.nearest_integer());
    }
    moved
}

/// Corrects the free step from `start` to `end` for the particles that have left, and the few that may touch a side.
#[inline(always)]
fn apply_sides<T: Real>(
    start: &ParticleBlock<T>,
    end: &mut ParticleBlock<T>,
    step: &ParticleStep,
    lattice: &Lattice,
    [carrying, gas]: [&[[T; BLOCK]; 3]; 2],
) {
    let (mut has_left, mut is_near) = ([false; BLOCK], [false; BLOCK]);
    for axis in (0..3).filter(|&axis| lattice.is_bounded(axis)) {
        let coast = T::of(step.whole.coast[axis]);
        for i in 0..BLOCK {
            let position = start.position[axis][i];
            let travelled = end.position[axis][i].wrapping_sub(position) as i32;
            has_left[i] |= lattice.outside(axis, position);
            is_near[i] |= may_touch(position, travelled, (start.velocity[axis][i] * coast).nearest_integer());
        }
    }
    for i in 0..BLOCK {
        if has_left[i] {
            end.set(i, &start.get(i, 0));
        } else if is_near[i] {
            let ends = [start.get(i, 0).converted(Into::into), end.get(i, 0).converted(Into::into)];
            let late_kick = [0, 1, 2].map(|a| (gas[a][i] - carrying[a][i]).into() * step.drag_map.pull);
            let mean_gas = [0, 1, 2].map(|a| carrying[a][i].into());
            end.set(i, &meet_sides(lattice, &step.forces, ends, mean_gas, late_kick).converted(T::of));
        }
    }
}

/// Takes `block` through `step`, and raises `speed` to the magnitudes of its velocities. `carrying` becomes the gas that
/// moves a particle, and `gas` that which sets its velocity. Each stays zero if the step does not look it up.
#[inline(always)]
fn advance<T: Real>(
    block: &mut ParticleBlock<T>,
    step: &ParticleStep,
    lattice: &Lattice,
    sources: &[(&PointSampler<T>, &Gas); 2],
    [carrying, gas]: &mut [[[T; BLOCK]; 3]; 2],
    speed: &mut [u32; 3],
) {
    for lookup in 2 - step.lookups..2 {
        let mut points = [[0; BLOCK]; 3];
        for axis in 0..3 {
            points[axis] =
                if lookup == 1 { fly(block, axis, &step.predictor, carrying) } else { block.position[axis] };
            if lattice.is_bounded(axis) {
                for point in &mut points[axis] {
                    *point = lattice.fraction(axis, *point);
                }
            }
        }
        let (sampler, source) = sources[lookup];
        sampler.sample(source, &points, if lookup == 1 { gas } else { carrying });
    }
    if step.lookups == 2 {
        let lags = [T::of(step.lags[0]), T::of(step.lags[1])];
        for axis in 0..3 {
            for i in 0..BLOCK {
                let change = carrying[axis][i] - gas[axis][i];
                carrying[axis][i] = gas[axis][i] + change * lags[0];
                gas[axis][i] += change * lags[1];
            }
        }
    }
    let carrying = if step.lookups == 2 { &*carrying } else { &*gas };
    let start = if lattice.boundary == [Ends::PERIODIC; 3] { None } else { Some(*block) };
    for axis in 0..3 {
        block.position[axis] = fly(block, axis, &step.whole, carrying);
    }
    let (keep, lose, pull) =
        (T::of(step.drag_map.keep), T::of(step.drag_map.lose), T::of(step.drag_map.pull));
    for axis in 0..3 {
        let fall = T::of(step.drag_map.fall[axis]);
        for (v, &gas) in block.velocity[axis].iter_mut().zip(&gas[axis]) {
            *v = *v * keep - *v * lose + (gas * pull + fall);
        }
    }
    if let Some(start) = &start {
        apply_sides(start, block, step, lattice, [carrying, gas]);
    }
    for axis in 0..3 {
        // As on the GPU, the bits of non-negative numbers sort as they do, with NaN on top.
        for &v in &block.velocity[axis] {
            speed[axis] = speed[axis].max((v.into() as f32).to_bits() & 0x7fff_ffff);
        }
    }
}

/// Sorts the particles that have `numbers` by way of `sorted`, and leaves in `next` where each bin ends.
#[inline(always)]
fn sort_run<T: Real>(
    blocks: &mut [ParticleBlock<T>],
    numbers: &mut [u32],
    lattice: &Lattice,
    sorted: &mut [Particle<T>],
    next: &mut [u32],
) {
    next.fill(0);
    for (block, numbers) in blocks.iter().zip(numbers.chunks(BLOCK)) {
        for &bin in &lattice.bins(&block.position)[..numbers.len()] {
            next[bin as usize] += 1;
        }
    }
    next.iter_mut().fold(0, |before, bin| before + std::mem::replace(bin, before));
    for (block, numbers) in blocks.iter().zip(numbers.chunks(BLOCK)) {
        for (i, (bin, &number)) in lattice.bins(&block.position).into_iter().zip(numbers).enumerate() {
            let place = &mut next[bin as usize];
            sorted[*place as usize] = block.get(i, number);
            *place += 1;
        }
    }
    for ((block, numbers), sorted) in
        blocks.iter_mut().zip(numbers.chunks_mut(BLOCK)).zip(sorted.chunks(BLOCK))
    {
        for (i, (number, particle)) in numbers.iter_mut().zip(sorted).enumerate() {
            block.set(i, particle);
            *number = particle.number;
        }
    }
}

impl<T: Real> ParticleKernels for CpuParticles<T> {
    fn push(&mut self, particles: &[Particle<f64>]) -> Result<()> {
        for particle in particles {
            let particle = particle.converted(T::of);
            let count = self.numbers.len();
            if count.is_multiple_of(BLOCK) {
                let (position, velocity) =
                    (particle.position.map(|x| [x; BLOCK]), particle.velocity.map(|v| [v; BLOCK]));
                self.blocks.push(ParticleBlock { position, velocity });
            }
            self.blocks[count / BLOCK].set(count % BLOCK, &particle);
            self.numbers.push(particle.number);
        }
        Ok(())
    }

    fn write(&mut self, first: usize, particles: &[Particle<f64>]) -> Result<()> {
        for (i, particle) in (first..).zip(particles) {
            self.blocks[i / BLOCK].set(i % BLOCK, &particle.converted(T::of));
            self.numbers[i] = particle.number;
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.blocks.clear();
        self.numbers.clear();
    }

    fn read(&mut self, range: Range<usize>) -> Result<Vec<Particle<f64>>> {
        let widened = |i: usize| self.blocks[i / BLOCK].get(i % BLOCK, self.numbers[i]).converted(Into::into);
        Ok(range.map(widened).collect())
    }

    fn advance(&mut self, step: &ParticleStep, gas: &[Gas; 2]) -> Result<()> {
        let needs_both = step.lookups == 2 && gas[0].blend != gas[1].blend;
        if needs_both {
            // This step starts with the gas that the last ended with.
            self.samplers.swap(0, 1);
            self.samplers[0].prepare(&gas[0]);
        }
        if step.lookups > 0 {
            self.samplers[1].prepare(&gas[1]);
        }
        let cpu = &self.cpu;
        let lattice = &self.lattice;
        let sources = [(&self.samplers[usize::from(!needs_both)], &gas[0]), (&self.samplers[1], &gas[1])];
        let speeds = self.blocks.par_chunks_mut(256).map(|blocks| {
            cpu.vectorize(
                #[inline(always)]
                || {
                    let (mut looked_up, mut speed) = ([[[T::zero(); BLOCK]; 3]; 2], [0; 3]);
                    for index in 0..blocks.len() {
                        prefetch(blocks.get(index + 2..index + 3).unwrap_or_default());
                        advance(&mut blocks[index], step, lattice, &sources, &mut looked_up, &mut speed);
                    }
                    speed
                },
            )
        });
        let speed = speeds.reduce(|| [0; 3], |a, b| std::array::from_fn(|axis| a[axis].max(b[axis])));
        let blown_up = speed.iter().any(|&bits| bits >= (BLOWN_UP as f32).to_bits());
        self.report = StepReport { speed: speed.map(f32::from_bits), blown_up, ..StepReport::default() };
        Ok(())
    }

    fn take_report(&mut self) -> Result<StepReport> {
        Ok(self.report)
    }

    /// A counting sort of each run of blocks.
    fn sort(&mut self, reports: bool) -> Result<Vec<Vec<u32>>> {
        let numbers = self.numbers.par_chunks_mut(self.sort_blocks * BLOCK);
        let runs =
            self.blocks.par_chunks_mut(self.sort_blocks).zip(numbers).filter_map(|(blocks, numbers)| {
                let (sorted, next) = &mut *self.scratch.mine();
                self.cpu.vectorize(
                    #[inline(always)]
                    || sort_run(blocks, numbers, &self.lattice, sorted, next),
                );
                reports.then(|| next.clone())
            });
        Ok(runs.collect())
    }

    fn deposit(&mut self, pass: &DepositPass) -> Result<Vec<i64>> {
        self.deposit_in_sums(pass);
        Ok(std::mem::take(&mut self.sums))
    }

    fn total_boxes(
        &mut self,
        pass: &DepositPass,
        given: Option<Vec<i64>>,
        list: Option<&mut Vec<BoxContents>>,
    ) -> Result<BoxTotals> {
        match given {
            Some(sums) => self.sums = sums,
            None => self.deposit_in_sums(pass),
        }
        Ok(cpu_deposit::total_boxes(&self.sums, pass.detail.components(self.lattice.dims), list))
    }

    fn count_departed(&mut self, boxes: [usize; 3], sides: Range<usize>) -> Result<Vec<u32>> {
        let faces: usize = boxes.iter().product();
        let counts: Vec<AtomicU32> = (0..sides.len() * faces).map(|_| AtomicU32::new(0)).collect();
        self.blocks.par_iter().enumerate().for_each(|(index, block)| {
            let places = (0..BLOCK.min(self.numbers.len() - index * BLOCK)).filter_map(|i| {
                let position = block.get(i, 0).position;
                let side =
                    self.lattice.exit(position).map(|side| side.index()).filter(|i| sides.contains(i))?;
                Some((side - sides.start) * faces + self.lattice.nearest_box(position, boxes))
            });
            // Neighbours mostly share a count, so threads seldom meet at one.
            let mut places = places.peekable();
            while let Some(place) = places.next() {
                let more = std::iter::from_fn(|| places.next_if_eq(&place)).count();
                counts[place].fetch_add(1 + more as u32, Ordering::Relaxed);
            }
        });
        Ok(counts.into_iter().map(AtomicU32::into_inner).collect())
    }
}

//! The particles one by one, for checkpoints, other ranks and output.

use std::ops::Range;

use super::lattice::{Lattice, Particle};
use super::population::TrackedParticles;
use crate::checkpoint::{Checkpoint, Direction};
use crate::error::Result;
use crate::grid::{Precision, Reals, overlap_of, runs};

/// Particles that are read from a back end at a time.
const BATCH: usize = 1 << 17;

impl TrackedParticles {
    /// Particles that one pass over `count` puts in order: an eighth of a rank's, or a million.
    pub fn listed_at_once(count: usize, ranks: usize) -> usize {
        count.div_ceil(8 * ranks).max(1 << 20)
    }

    pub(super) fn save_or_load_particles(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let own = self.ranks.partition.of(self.count);
        let direction = checkpoint.direction();
        if direction == Direction::Load {
            self.kernels.clear();
        }
        // Without this record, an axis along which the population has one cell has no spare bit.
        let saved_lattice =
            if checkpoint.lacks("spare_bits") { Lattice::new(&self.grid) } else { self.lattice };
        let mut spare_bits = [0, 1, 2].map(|axis| saved_lattice.spare_bits(axis));
        if !checkpoint.lacks("spare_bits") {
            checkpoint.value("spare_bits", &mut spare_bits)?;
        }
        let shifts = [0, 1, 2].map(|axis| self.lattice.spare_bits(axis).saturating_sub(spare_bits[axis]));
        checkpoint.distributed(&self.ranks, own.clone()).array(
            "particles",
            self.count,
            self.particle_bytes(),
            &mut |range, saved| match direction {
                Direction::Save => self
                    .encode(range.start - own.start..range.end - own.start)
                    .map(|bytes| saved.copy_from_slice(&bytes)),
                Direction::Load => {
                    let mut particles = self.decode(saved);
                    for particle in &mut particles {
                        particle.position =
                            std::array::from_fn(|axis| particle.position[axis] >> shifts[axis]);
                    }
                    self.kernels.push(&particles)
                }
            },
        )
    }

    /// The bytes of a particle: its number, its position and its velocity, with as many entries as there are axes.
    fn particle_bytes(&self) -> usize {
        4 + self.grid.dims * (4 + self.precision.bytes())
    }

    /// This rank's particles at `places`, as bytes.
    pub(super) fn encode(&mut self, places: Range<usize>) -> Result<Vec<u8>> {
        let mut particles = self.kernels.read(places)?;
        Ok(self.bytes_of(&mut particles))
    }

    fn bytes_of(&self, particles: &mut [Particle<f64>]) -> Vec<u8> {
        let mut bytes = vec![0; particles.len() * self.particle_bytes()];
        self.copy_particles(Direction::Save, particles, &mut bytes);
        bytes
    }

    pub(super) fn decode(&self, bytes: &mut [u8]) -> Vec<Particle<f64>> {
        let mut particles = vec![Particle::default(); bytes.len() / self.particle_bytes()];
        self.copy_particles(Direction::Load, &mut particles, bytes);
        particles
    }

    fn copy_particles(&self, direction: Direction, particles: &mut [Particle<f64>], bytes: &mut [u8]) {
        let dims = self.grid.dims;
        for (particle, saved) in particles.iter_mut().zip(bytes.chunks_mut(self.particle_bytes())) {
            let (number, rest) = saved.split_at_mut(4);
            let (position, velocity) = rest.split_at_mut(4 * dims);
            direction.copy(bytemuck::bytes_of_mut(&mut particle.number), number);
            direction.copy(bytemuck::cast_slice_mut(&mut particle.position[..dims]), position);
            if self.precision == Precision::F64 {
                direction.copy(bytemuck::cast_slice_mut(&mut particle.velocity[..dims]), velocity);
            } else {
                let mut narrow = particle.velocity.map(|v| v as f32);
                direction.copy(bytemuck::cast_slice_mut(&mut narrow[..dims]), velocity);
                particle.velocity = narrow.map(f64::from);
            }
        }
    }

    /// Hands `sink` the first `wanted` particles that were drawn, in that order and in runs: an array for each
    /// coordinate, and then for each component of the velocity. They were drawn independently, so they are a sample.
    pub fn list(
        &mut self,
        wanted: usize,
        precision: Precision,
        sink: &mut dyn FnMut(&[Reals]) -> Result<()>,
    ) -> Result<()> {
        let grid = self.grid;
        let rounding = if precision == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON };
        let run = Self::listed_at_once(self.count, self.ranks.partition.ranks);
        let held = 0..self.ranks.partition.of(self.count).len();
        for numbers in runs(0..wanted, run) {
            let mut columns = vec![Reals::zeros(precision, numbers.len()); 2 * grid.dims];
            for first in (0..self.count.div_ceil(self.ranks.partition.ranks)).step_by(BATCH) {
                let mut particles = self.kernels.read(overlap_of(&held, &(first..first + BATCH)))?;
                particles.retain(|particle| numbers.contains(&(particle.number as usize)));
                for particle in self.decode(&mut self.ranks.to_leader(self.bytes_of(&mut particles))?) {
                    let row = particle.number as usize - numbers.start;
                    let exit = self.lattice.exit(particle.position);
                    for axis in 0..grid.dims {
                        let fraction = self.lattice.fraction_of_box(axis, particle.position[axis]);
                        // One that has left must still lie outside once it is rounded.
                        let margin = rounding * (grid.origin[axis].abs() + grid.size[axis]);
                        let beyond = exit
                            .filter(|side| side.axis == axis)
                            .map_or(0.0, |side| [-margin, margin][side.end]);
                        columns[axis].set(row, grid.origin[axis] + fraction * grid.size[axis] + beyond);
                        let drift = if exit.is_some() { 0.0 } else { self.drift[axis] };
                        columns[grid.dims + axis]
                            .set(row, (particle.velocity[axis] + drift) * self.units.velocity);
                    }
                }
            }
            sink(&columns)?;
        }
        Ok(())
    }
}

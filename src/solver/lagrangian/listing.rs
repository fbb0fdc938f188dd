//! The particles one by one, for checkpoints and for output.

use super::Lagrangian;
use super::lattice::Particle;
use crate::checkpoint::{Tape, Way};
use crate::error::Result;
use crate::grid::{Precision, Reals};

/// Particles that are read from a back end at a time.
const BATCH: usize = 1 << 17;

impl Lagrangian {
    /// Particles that are put in order by one pass over `count`. Eight passes at most hold an eighth of them each.
    pub fn listed_at_once(count: usize) -> usize {
        count.div_ceil(8).max(1 << 20)
    }

    /// A saved particle is its number, its position and its velocity, with as many entries as there are axes.
    pub(super) fn exchange_particles(&mut self, tape: &mut Tape) -> Result<()> {
        let (dims, way, precision) = (self.grid.dims, tape.way(), self.precision);
        let size = 4 + dims * (4 + precision.bytes());
        if way == Way::Load {
            self.kernels.clear();
        }
        tape.array("particles", self.count, size, &mut |range, saved| {
            let mut particles = match way {
                Way::Save => self.kernels.read(range)?,
                Way::Load => vec![Particle::default(); range.len()],
            };
            for (particle, saved) in particles.iter_mut().zip(saved.chunks_mut(size)) {
                let (number, rest) = saved.split_at_mut(4);
                let (position, velocity) = rest.split_at_mut(4 * dims);
                way.copy(bytemuck::bytes_of_mut(&mut particle.number), number);
                way.copy(bytemuck::cast_slice_mut(&mut particle.position[..dims]), position);
                if precision == Precision::F64 {
                    way.copy(bytemuck::cast_slice_mut(&mut particle.velocity[..dims]), velocity);
                } else {
                    let mut narrow = particle.velocity.map(|v| v as f32);
                    way.copy(bytemuck::cast_slice_mut(&mut narrow[..dims]), velocity);
                    particle.velocity = narrow.map(f64::from);
                }
            }
            if way == Way::Load { self.kernels.push(&particles) } else { Ok(()) }
        })
    }

    /// Hands `sink` the first `wanted` particles that were drawn, in that order and in runs: an array for each
    /// coordinate, and then for each component of the velocity. They were drawn independently, so they are a sample.
    pub fn list(
        &mut self,
        wanted: usize,
        precision: Precision,
        sink: &mut dyn FnMut(&[Reals]) -> Result<()>,
    ) -> Result<()> {
        let (grid, run) = (self.grid, Self::listed_at_once(self.count));
        for numbers in (0..wanted).step_by(run).map(|first| first..wanted.min(first + run)) {
            let mut columns = vec![Reals::zeros(precision, numbers.len()); 2 * grid.dims];
            for first in (0..self.count).step_by(BATCH) {
                let particles = self.kernels.read(first..self.count.min(first + BATCH))?;
                for particle in
                    particles.iter().filter(|particle| numbers.contains(&(particle.number as usize)))
                {
                    let row = particle.number as usize - numbers.start;
                    for axis in 0..grid.dims {
                        let share = self.lattice.share_of_box(axis, particle.position[axis]);
                        columns[axis].set(row, grid.origin[axis] + share * grid.size[axis]);
                        columns[grid.dims + axis].set(row, particle.velocity[axis] * self.units.velocity);
                    }
                }
            }
            sink(&columns)?;
        }
        Ok(())
    }
}

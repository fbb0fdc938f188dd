//! How tracked particles lie in the CPU's memory.

use super::lattice::Particle;
use crate::grid::Real;

pub const BLOCK: usize = 64;

/// Slots past the last particle repeat one, and are left out of sorts and deposits.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct ParticleBlock<T> {
    pub position: [[u32; BLOCK]; 3],
    pub velocity: [[T; BLOCK]; 3],
}

impl<T: Real> ParticleBlock<T> {
    #[inline(always)]
    pub fn get(&self, i: usize, number: u32) -> Particle<T> {
        let ([x, y, z], [u, v, w]) = (&self.position, &self.velocity);
        Particle { position: [x[i], y[i], z[i]], velocity: [u[i], v[i], w[i]], number }
    }

    #[inline(always)]
    pub fn set(&mut self, i: usize, particle: &Particle<T>) {
        for axis in 0..3 {
            (self.position[axis][i], self.velocity[axis][i]) =
                (particle.position[axis], particle.velocity[axis]);
        }
    }
}

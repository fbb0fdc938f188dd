//! Tracked particles: the reference that the moment methods are judged against.
//!
//! A step is exact for the gas velocity at its midpoint, so it is second order and stable at any τ.
//! Deposits are integer sums, so no result depends on the particles' order, and they may be sorted freely.

mod cpu;
mod gpu;
mod kernels;
mod lattice;
mod listing;
mod migration;
mod population;
mod seeding;

pub use gpu::shaders;
pub use population::{DEFAULT_CFL, LARGEST_CFL, MOST_PARTICLES, TrackedParticles, memory};

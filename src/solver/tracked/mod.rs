//! Tracked particles: the reference that the moment methods are judged against.
//!
//! A step is exact for a gas that is constant along its path, or for light particles linear in time. So it is second
//! order and stable at any τ.
//! Deposits are integer sums, so no result depends on the particles' order, and they may be sorted freely.

mod blocks;
mod box_totals;
mod cpu;
mod cpu_deposit;
mod departed;
mod drift;
mod flight;
mod gpu;
mod kernels;
mod lattice;
mod listing;
mod migration;
mod observe;
mod population;
mod seeding;
mod sides;

pub use population::{
    DEFAULT_CFL, LARGEST_CFL, MOST_PARTICLES, TrackedParticles, gas_source, memory, shaders,
};

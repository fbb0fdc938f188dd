//! The step of a particle that may touch a side of the box. Twin of `shaders/solver/tracked/sides.wgsl`.
//!
//! A step covers under half of the box, so on each axis only the nearer side matters.

use super::flight::Flight;
use super::lattice::{Lattice, Particle, TOP};
use crate::grid::Real;

/// Bounces of fewer lattice units than this are the rounding of positions, and the particle is at rest.
pub(super) const LOWEST_BOUNCE: f64 = 8.0;

/// The forces over one step, in the units of a [`Flight`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Forces {
    /// Lattice units in a flight's unit of length.
    pub(super) per_length: [f64; 3],
    pub(super) gravity: [f64; 3],
    /// The drift of the stored velocities.
    pub(super) drift: [f64; 3],
    /// The acceleration that a stored gas velocity of 1 gives.
    pub(super) gas_pull: f64,
    pub(super) stiffness: f64,
}

/// Whether a path from `position` on a bounded axis may touch a side. It lies between its start, its end at `travelled`,
/// and where its velocity alone has `coasted` it.
#[inline(always)]
pub(super) fn may_touch(position: u32, travelled: i32, coasted: i32) -> bool {
    (position as i32 <= -travelled.min(coasted))
        | (TOP.wrapping_sub(position) as i32 <= travelled.max(coasted))
}

/// Where the step takes a particle from `start`, given the `free` end that it would reach without the sides. `gas` is the
/// mean that moves it, and `late_kick` is what the gas's change within the step adds to its velocity.
#[inline(never)]
pub(super) fn meet_sides(
    lattice: &Lattice,
    forces: &Forces,
    [start, free]: [Particle<f64>; 2],
    gas: [f64; 3],
    late_kick: [f64; 3],
) -> Particle<f64> {
    let end_of = |axis: usize| usize::from(lattice.is_bounded(axis) && start.position[axis] > TOP / 2);
    let inwards = |axis: usize| [1.0, -1.0][end_of(axis)];
    let flight = |axis: usize| {
        let height = f64::from(start.position[axis] ^ [0, TOP][end_of(axis)]);
        Flight {
            height: if lattice.is_bounded(axis) { height / forces.per_length[axis] } else { 0.0 },
            speed: inwards(axis) * (start.velocity[axis] + forces.drift[axis]),
            pull: inwards(axis) * (gas[axis] * forces.gas_pull + forces.gravity[axis]),
            stiffness: forces.stiffness,
        }
    };
    let lets_out = |axis: usize| lattice.boundary[axis].0[end_of(axis)].lets_out();

    let (mut exit, mut duration) = (None, 1.0);
    for axis in (0..lattice.dims).filter(|&axis| lets_out(axis)) {
        if let Some(time) = flight(axis).impact(duration) {
            (exit, duration) = (Some(axis), time);
        }
    }

    let mut end = free;
    for axis in 0..lattice.dims {
        let per_length = forces.per_length[axis];
        let is_wall = lattice.is_bounded(axis) && !lets_out(axis);
        if is_wall && let Some(flown) = flight(axis).bounce(duration, LOWEST_BOUNCE / per_length) {
            let exact = (flown.height * per_length).clamp(0.0, f64::from(TOP / 2));
            // Bounces shorter than a step must keep their energy exactly, or they would never die away.
            let is_short = flown.speed.abs() < -flown.pull;
            let height = if is_short { exact } else { exact + 0.5 } as u32;
            end.position[axis] = height ^ [0, TOP][end_of(axis)];
            end.velocity[axis] = if is_short {
                let regained = -2.0 * flown.pull * (exact - f64::from(height)) / per_length;
                let speed = (flown.speed * flown.speed + regained).sqrt();
                if inwards(axis) * flown.speed < 0.0 { -speed } else { speed }
            } else {
                inwards(axis) * flown.speed + late_kick[axis]
            };
        } else if exit.is_some() {
            let travelled = Flight { height: 0.0, ..flight(axis) }.after(duration).height * per_length;
            end.position[axis] =
                start.position[axis].wrapping_add_signed((inwards(axis) * travelled).nearest_integer());
        }
        end.position[axis] = lattice.nearest_inside(axis, end.position[axis]);
    }
    if let Some(axis) = exit {
        (end.position[axis], end.velocity) = ([u32::MAX, TOP + 1][end_of(axis)], [0.0; 3]);
    }
    end
}

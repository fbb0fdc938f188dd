//! The drift: a velocity that all particles share, and that their stored velocities leave out.
//!
//! In a fast stream a step changes a velocity by less than f32 resolves, so drag would do nothing. The host therefore
//! relaxes the drift in f64. Drag is linear, so any drift gives the same motion. Only periodic axes have one, since
//! elsewhere a stream soon meets a side.

use super::lattice::{Lattice, Particle};
use crate::carrier::Gas;
use crate::physics::Drag;

/// Velocities make a stream if their middle is this many times their distance from it.
const STREAM: f64 = 16.0;

fn of_stream(lattice: &Lattice, axis: usize, middle: f64, reach: f64) -> f64 {
    if !lattice.is_bounded(axis) && middle.abs() > STREAM * reach { middle } else { 0.0 }
}

/// The drift at the start, from a `sample` of the particles.
pub(super) fn initial(lattice: &Lattice, sample: &[Particle<f64>]) -> [f64; 3] {
    std::array::from_fn(|axis| {
        let velocities = || sample.iter().map(|particle| particle.velocity[axis]);
        let (least, most) = (velocities().fold(f64::MAX, f64::min), velocities().fold(f64::MIN, f64::max));
        of_stream(lattice, axis, 0.5 * (least + most), 0.5 * (most - least))
    })
}

/// What the drift relaxes to, in the user's units: the terminal velocity in the middle of the gas's.
pub(super) fn target(lattice: &Lattice, drag: &Drag, gas: &Gas) -> [f64; 3] {
    let (middle, speed) = (gas.middle(), gas.speed());
    std::array::from_fn(|axis| {
        let terminal = middle[axis] * gas.unit + drag.tau * drag.gravity[axis];
        let reach = (speed[axis] - middle[axis].abs()) * gas.unit;
        if drag.feels_gas() { of_stream(lattice, axis, terminal, reach) } else { 0.0 }
    })
}

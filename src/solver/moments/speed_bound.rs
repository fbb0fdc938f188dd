//! The greatest speed that a true particle can have, which bounds the waves that the step follows.
//!
//! A Gaussian closure's shock speeds up without bound as it runs into ever thinner cells. No particle does that, so the
//! step ignores such waves. Every scheme holds back the flux of a cell that is too fast for its step.

use serde::{Deserialize, Serialize};

use super::discretization::Discretization;
use crate::grid::{Boundary, Grid};
use crate::physics::Drag;

/// Bounds along each axis, in the user's units.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct SpeedBound {
    now: [f64; 3],
    /// The greatest speed that the start, the inflows and the gas have had.
    source: [f64; 3],
    /// The most energy v²/2 + g·height, on an axis where gravity pulls particles to a floor.
    energy: [f64; 3],
}

impl SpeedBound {
    /// Allows for particles of this speed at any height, which are there at the start or enter.
    pub fn include(&mut self, speed: [f64; 3]) {
        self.now = std::array::from_fn(|axis| self.now[axis].max(speed[axis]));
        self.source = std::array::from_fn(|axis| self.source[axis].max(speed[axis]));
        self.energy = [f64::MAX; 3];
    }

    /// Follows `drag` over `interval`, towards a gas of at most `gas_speed`.
    pub fn apply_drag(&mut self, drag: &Drag, interval: f64, gas_speed: [f64; 3], grid: &Grid) {
        let map = drag.drag_map(interval, 1.0, 1.0);
        for (axis, gas) in gas_speed.into_iter().enumerate() {
            self.now[axis] = map.damp(self.now[axis]) + map.pull * gas + map.fall[axis].abs();
            self.source[axis] = self.source[axis].max(gas);
            // A particle that falls out through an `Outflow` is replaced by one as fast at the top.
            let (ends, g) = (grid.boundary[axis], drag.gravity[axis].abs());
            if g == 0.0 || grid.cells[axis] == 1 || ends.is_periodic() || ends.has(Boundary::Outflow) {
                continue;
            }
            // One that is faster than the gas loses energy, so it gains no more than one fall through the box gives.
            let most = 0.5 * self.source[axis].powi(2) + g * grid.size[axis];
            let (energy, tau) = (self.energy[axis].min(most), drag.tau);
            // Drag takes v²/τ: over a bounce that is 2E/3τ, and in a steady fall g²τ. The gas gives at most u·v/τ.
            let decay_time = 1.5 * tau + energy / (g * g * tau);
            let energy = energy * (-interval / decay_time).exp() + gas * self.now[axis] * interval / tau;
            // A layer on the floor is a cell high.
            self.energy[axis] = energy.clamp(g * grid.spacing(axis), most);
            self.now[axis] = self.now[axis].min((2.0 * self.energy[axis]).sqrt());
        }
    }

    /// The fastest wave along each axis that the step must follow.
    pub fn ceiling(&self, discretization: &Discretization) -> [f64; 3] {
        // A closure without a tensor shares its variance among the axes.
        let magnitude = self.now.into_iter().fold(0.0, f64::hypot);
        let speeds = if discretization.closure.has_tensor() { self.now } else { [magnitude; 3] };
        speeds.map(|speed| speed * discretization.facts.fastest_wave)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Ends;

    /// The bound on the energy is a mean over a bounce, so a particle may pass it a little.
    #[test]
    fn no_bouncing_particle_is_much_faster_than_the_bound_and_both_come_to_rest() {
        let mut grid = Grid::unit(&[10_000]);
        grid.boundary[0] = Ends::both(Boundary::Wall);
        for (tau, gas) in
            [0.05, 0.3, 1.0, 5.0].into_iter().flat_map(|tau| [(tau, 0.0), (tau, 0.1), (tau, 2.0)])
        {
            let (drag, step) = (Drag { tau, gravity: [-1.0, 0.0, 0.0] }, 1e-3);
            let mut bound = SpeedBound::default();
            bound.include([0.5, 0.0, 0.0]);
            let mut particles = [(1.0, 0.0), (1.0, -0.5), (0.8, 0.5), (0.1, 0.5_f64)];
            for _ in 0..100_000 {
                bound.apply_drag(&drag, step, [gas, 0.0, 0.0], &grid);
                for (x, v) in &mut particles {
                    // The gas always pushes a particle on, which is the worst that it can do.
                    *v += ((gas.copysign(*v) - *v) / tau - 1.0) * step;
                    *x += *v * step;
                    if !(0.0..=1.0).contains(x) {
                        (*x, *v) = (f64::clamp(*x, 0.0, 1.0), -*v);
                    }
                    assert!(v.abs() < 1.3 * bound.now[0], "τ = {tau}, gas {gas}: {v} and {bound:?}");
                }
            }
            assert!(gas > 0.0 || bound.now[0] < 0.02, "τ = {tau}: {bound:?}");
        }
    }
}

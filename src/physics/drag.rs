//! Stokes drag and gravity, dv/dt = (u_gas − v)/τ + g, solved exactly over any interval
//! (Sabat et al. 2014, equation 3, with gravity added). Twin of `shaders/physics/drag.wgsl`.

use crate::device::cpu::Lanes;

/// The forces on a particle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Drag {
    /// The relaxation time τ. Infinite for free flight.
    pub tau: f64,
    pub gravity: [f64; 3],
}

/// One interval's map of a velocity, v → θv + pull·u_gas + fall, with θ = exp(−Δt/τ).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DragMap {
    /// θ = keep − lose. Near 1, f32 would round θ itself by more than it differs from 1.
    pub keep: f64,
    pub lose: f64,
    pub pull: f64,
    pub fall: [f64; 3],
}

impl Drag {
    /// τ without its last digits, in which `Stokes` and the same `Tau` may differ.
    pub fn nominal_tau(&self) -> f64 {
        crate::text::round_to_digits(self.tau, 12)
    }

    pub fn feels_gas(&self) -> bool {
        self.tau.is_finite()
    }

    pub fn acts(&self) -> bool {
        self.feels_gas() || self.gravity != [0.0; 3]
    }

    /// The map over `interval`, for velocities held in `unit` and a gas held in `gas_unit`.
    pub fn drag_map(&self, interval: f64, unit: f64, gas_unit: f64) -> DragMap {
        let stiffness = interval / self.tau;
        let pull = -(-stiffness).exp_m1();
        let (keep, lose) = if pull < 0.5 { (1.0, pull) } else { ((-stiffness).exp(), 0.0) };
        let fall = self.gravity.map(|g| g * self.memory(interval) / unit);
        DragMap { keep, lose, pull: pull * gas_unit / unit, fall }
    }

    /// τ(1 − θ): for how long, in effect, a particle keeps its velocity over `interval`.
    pub fn memory(&self, interval: f64) -> f64 {
        let stiffness = interval / self.tau;
        if stiffness == 0.0 { interval } else { -self.tau * (-stiffness).exp_m1() }
    }

    /// τ(Δt − τ(1 − θ)): how far unit gravity moves a particle from rest over `interval`.
    pub fn drop(&self, interval: f64) -> f64 {
        let z = interval / self.tau;
        if z < 1e-3 {
            interval * interval * (0.5 - z / 6.0 + z * z / 24.0 - z * z * z / 120.0)
        } else {
            self.tau * (interval - self.memory(interval))
        }
    }

    /// How far into `interval` to read the gas so that the map is exact for a gas linear in time:
    /// the middle for heavy particles, the end for light ones.
    pub fn gas_delay(&self, interval: f64) -> f64 {
        if interval == 0.0 { 0.0 } else { self.drop(interval) / self.memory(interval) }
    }

    /// For a gas linear in time, the weights of its value at the start of `interval`, against that at the end, in the
    /// constant gases that give the same displacement and the same velocity.
    pub fn lags(&self, interval: f64) -> [f64; 2] {
        let z = interval / self.tau;
        if z < 1e-3 {
            return [2.0 / 3.0 - z / 36.0, 0.5 - z / 12.0];
        }
        let ride = interval - self.memory(interval);
        [1.0 - 0.5 * interval / ride + 1.0 / z, 1.0 - self.gas_delay(interval) / interval]
    }

    /// The longest step over which nothing moves farther than `distance` along `axis`. `speed` bounds the
    /// particles and the gas, and gravity has already acted for `earlier` before the step.
    pub fn largest_step(&self, axis: usize, distance: f64, speed: f64, earlier: f64) -> f64 {
        // Δt (speed + g·min(τ, earlier + Δt)) = distance; either bound on the fall gives a safe step.
        let g = self.gravity[axis].abs();
        let start = speed + g * earlier;
        let falling = 2.0 * distance / (start + (start * start + 4.0 * g * distance).sqrt());
        if self.feels_gas() { falling.max(distance / (speed + g * self.tau)) } else { falling }
    }
}

impl DragMap {
    /// The map that changes nothing.
    pub const NONE: Self = Self { keep: 1.0, lose: 0.0, pull: 0.0, fall: [0.0; 3] };

    /// θ · `value`.
    #[inline(always)]
    pub fn damp<V: Lanes>(&self, value: V) -> V {
        value * self.keep - value * self.lose
    }

    /// What the gas and gravity add to the velocity along `axis`.
    #[inline(always)]
    pub fn kick<V: Lanes>(&self, gas: V, axis: usize) -> V {
        gas * self.pull + self.fall[axis]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gas_linear_in_time_is_followed_exactly() {
        for tau in [1e-6, 0.1, 1.0, 500.0, 2e3] {
            let drag = Drag { tau, gravity: [0.0; 3] };
            // With u_gas = t from rest, v(1) = 1 − τ(1 − exp(−1/τ)).
            let exact = 1.0 + tau * (-1.0 / tau).exp_m1();
            let mapped = drag.drag_map(1.0, 1.0, 1.0).kick(drag.gas_delay(1.0), 0);
            assert!((mapped / exact - 1.0).abs() < 1e-11, "tau = {tau}");
        }
    }

    #[test]
    fn free_flight_is_the_limit_of_no_drag() {
        let free = Drag { tau: f64::INFINITY, gravity: [-3.0, 0.0, 0.0] };
        assert_eq!(
            free.drag_map(2.0, 1.0, 1.0),
            DragMap { keep: 1.0, lose: 0.0, pull: 0.0, fall: [-6.0, 0.0, 0.0] }
        );
        assert_eq!(free.drop(2.0), 2.0);
        assert_eq!(free.largest_step(0, 12.0, 0.0, 0.0), 2.0);
        assert_eq!(free.largest_step(1, 12.0, 0.0, 0.0), f64::INFINITY);
    }
}

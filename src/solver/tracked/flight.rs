//! A particle's motion towards or away from one side, solved exactly for a constant gas.
//! Twin of `shaders/solver/tracked/flight.wgsl`.
//!
//! Time is counted in steps, so a length is what a unit of speed covers in a step.

/// Newton's method needs this many only for a flight that grazes the side.
const MOST_ITERATIONS: usize = 40;
/// Bounces from below this share of the terminal speed are taken all at once.
const GENTLE: f64 = 0.1;
/// Each bounce adds 2/3 to the terminal speed over the particle's, so the 16th is gentle.
const MOST_BOUNCES: usize = 24;

/// Above a side, d`speed`/dt = `pull` − `stiffness`·`speed`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flight {
    pub(super) height: f64,
    /// Away from the side.
    pub(super) speed: f64,
    /// The acceleration of a particle at rest.
    pub(super) pull: f64,
    /// Δt/τ.
    pub(super) stiffness: f64,
}

/// θ = exp(−y), φ₁ = (1 − θ)/y and φ₂ = (1 − φ₁)/y, by a series and doubling, as WGSL has no `exp` in f64.
fn decay(mut y: f64) -> [f64; 3] {
    if y > 40.0 {
        return [0.0, 1.0 / y, (1.0 - 1.0 / y) / y];
    }
    let mut halvings = 0;
    while y > 0.125 {
        y *= 0.5;
        halvings += 1;
    }
    let mut second = 0.5 * (3..12).rev().fold(1.0, |sum, k| 1.0 - sum * y * (1.0 / f64::from(k)));
    let mut first = 1.0 - y * second;
    let mut theta = 1.0 - y * first;
    for _ in 0..halvings {
        second = 0.25 * (first * first + 2.0 * second);
        first *= 0.5 * (1.0 + theta);
        theta *= theta;
    }
    [theta, first, second]
}

impl Flight {
    /// The flight `time` later, if no side were in its way.
    pub(super) fn after(self, time: f64) -> Self {
        let [theta, first, second] = decay(self.stiffness * time);
        let height = self.height + time * (self.speed * first + self.pull * time * second);
        Self { height, speed: self.speed * theta + self.pull * time * first, ..self }
    }

    /// When it first reaches the side, if that is `within` this time. The acceleration never changes sign, so Newton's
    /// method closes in from the start if that is away from the side, and else from the end.
    pub(super) fn impact(self, within: f64) -> Option<f64> {
        if self.height <= 0.0 && (self.speed < 0.0 || (self.speed == 0.0 && self.pull < 0.0)) {
            return Some(0.0);
        }
        let is_braked = self.pull > self.stiffness * self.speed;
        let mut time = if is_braked { 0.0 } else { within };
        for iteration in 0..MOST_ITERATIONS {
            let now = self.after(time);
            let misses = match is_braked {
                true => now.speed >= 0.0 || now.height > -now.speed * (within - time),
                false => iteration == 0 && now.height >= 0.0,
            };
            if misses {
                return None;
            }
            if now.speed >= 0.0 {
                break;
            }
            let next = (time - now.height / now.speed).clamp(0.0, within);
            if next == time || (next > time) != is_braked {
                break;
            }
            time = next;
        }
        Some(time)
    }

    /// The flight after the time `left` above a wall, or `None` if it does not meet the wall. A particle whose bounces
    /// fall below the height `lowest` comes to rest.
    pub(super) fn bounce(mut self, mut left: f64, lowest: f64) -> Option<Self> {
        let weight = -self.pull;
        for bounces in 0..MOST_BOUNCES {
            let Some(time) = self.impact(left) else { return (bounces > 0).then(|| self.after(left)) };
            left -= time;
            let mut speed = self.after(time).speed.abs();
            if weight > 0.0 {
                let is_gentle = self.stiffness * speed < GENTLE * weight;
                // Gentle bounces lose speed at the rate 1/3τ, and one from the speed w lasts 2w/`weight`.
                let [theta, first, _] = decay(if is_gentle { self.stiffness * left / 3.0 } else { 0.0 });
                if (speed * theta).powi(2) <= 2.0 * weight * lowest {
                    break;
                }
                let flights = left * weight * first / (2.0 * speed * theta);
                if is_gentle && flights >= 1.0 {
                    let loss = 2.0 / 3.0 * self.stiffness / weight;
                    speed /= 1.0 + flights.floor() * loss * speed;
                    let part = flights - flights.floor();
                    let y = part * loss * speed;
                    left = 2.0 * part * speed / weight * (1.0 - y * (0.5 - y / 3.0));
                }
            }
            self = Self { height: 0.0, speed, ..self };
        }
        Some(Self { height: 0.0, speed: 0.0, ..self })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_bounces_at_once_are_those_taken_one_by_one() {
        for (stiffness, speed) in [(0.0, 1e-3), (0.01, 1e-3), (1.0, 0.02), (10.0, 0.05)] {
            let start = Flight { height: 0.0, speed, pull: -1.0, stiffness };
            // No part holds a whole flight.
            let parts = (0..10_000).fold(start, |now, _| now.bounce(1e-4, 0.0).unwrap_or(now.after(1e-4)));
            let whole = start.bounce(1.0, 0.0).unwrap();
            let energy = |flight: Flight| flight.height + 0.5 * flight.speed * flight.speed;
            assert!((energy(whole) / energy(parts) - 1.0).abs() < 0.005, "{whole:?}, {parts:?}");
            assert!(
                (whole.speed - parts.speed).abs() <= 1e-9 + 0.2 * stiffness * speed * speed,
                "{whole:?}, {parts:?}"
            );
        }
    }

    #[test]
    fn decay_is_the_exponential() {
        for y in [1e-3f64, 0.125, 0.7, 5.0, 39.0, 41.0, 1e9] {
            let ([theta, first, second], exact) = (decay(y), -(-y).exp_m1() / y);
            assert!((theta - (-y).exp()).abs() < 1e-15 && (first / exact - 1.0).abs() < 1e-14, "{y}");
            assert!((second * y / (1.0 - exact) - 1.0).abs() < 1e-12, "{y}");
        }
    }
}

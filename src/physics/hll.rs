//! The HLL flux, with a cap on the outflow that keeps densities non-negative.

use super::{Closure, SLOWEST, margin, velocity};
use crate::device::cpu::Lanes;
use crate::grid::Real;

/// What crosses the face between two primitive states in one stage, where `ratio` is Δt/Δx:
/// ratio · (s⁺(F_L − s⁻W_L) − s⁻(F_R − s⁺W_R)) / (s⁺ − s⁻).
///
/// A cell's density is the mean of its two face densities, so it stays non-negative while each face gives
/// up under half of its own. The time step sees to that, but speeds can grow within a step. Then the whole
/// flux through that face is scaled down, which is conservative where clipping the density is not.
#[inline(always)]
pub fn hll<C: Closure<N>, V: Lanes, const N: usize>(left: &[V; N], right: &[V; N], ratio: V) -> [V; N] {
    let (u_left, u_right) = (left[velocity(0)], right[velocity(0)]);
    let (c_left, c_right) = (C::sound_speed(left, 0), C::sound_speed(right, 0));
    let slow = (u_left - c_left).min(u_right - c_right).at_most(-SLOWEST);
    let fast = (u_left + c_left).max(u_right + c_right).at_least(SLOWEST);

    let outflow = (fast * (u_left - slow)).max(slow * (u_right - fast)) * ratio;
    let weight = ratio / (fast - slow).max(outflow * (2.0 + 4.0 * margin(V::Real::PRECISION)));

    let mut flux = C::flux(left, slow, fast * weight);
    let from_right = C::flux(right, fast, slow * weight);
    for c in 0..N {
        flux[c] = flux[c] - from_right[c];
    }
    flux
}

//! The HLL flux, with a cap on the outflow that keeps densities non-negative.

use super::{Closure, SLOWEST, margin, velocity};
use crate::device::cpu::Lanes;
use crate::grid::Real;

/// The waves that leave a face, and Δt/Δx over their spread.
#[derive(Clone, Copy)]
pub struct Fan<V> {
    pub slow: V,
    pub fast: V,
    pub weight: V,
}

/// The fan between two primitive states, where `ratio` is Δt/Δx.
///
/// A cell's density is the mean of its two face densities, so it stays non-negative while each face gives
/// up under half of its own. The time step sees to that, but speeds can grow within a step. Then the whole
/// flux through that face is scaled down, which is conservative where clipping the density is not.
#[inline(always)]
pub fn fan<C: Closure<N>, V: Lanes, const N: usize>(left: &[V; N], right: &[V; N], ratio: V) -> Fan<V> {
    let (u_left, u_right) = (left[velocity(0)], right[velocity(0)]);
    let (c_left, c_right) = (C::sound_speed(left, 0), C::sound_speed(right, 0));
    let slow = (u_left - c_left).min(u_right - c_right).at_most(-SLOWEST);
    let fast = (u_left + c_left).max(u_right + c_right).at_least(SLOWEST);

    let outflow = (fast * (u_left - slow)).max(slow * (u_right - fast)) * ratio;
    let weight = ratio / (fast - slow).max(outflow * (2.0 + 4.0 * margin(V::Real::PRECISION)));
    Fan { slow, fast, weight }
}

/// What crosses the face in one stage: Δt/Δx · (s⁺(F_L − s⁻W_L) − s⁻(F_R − s⁺W_R)) / (s⁺ − s⁻).
#[inline(always)]
pub fn hll<C: Closure<N>, V: Lanes, const N: usize>(left: &[V; N], right: &[V; N], fan: Fan<V>) -> [V; N] {
    let Fan { slow, fast, weight } = fan;
    let mut flux = C::flux(left, slow, fast * weight);
    let from_right = C::flux(right, fast, slow * weight);
    for c in 0..N {
        flux[c] = flux[c] - from_right[c];
    }
    flux
}

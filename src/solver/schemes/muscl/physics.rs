//! The realizable linear profile of Sabat et al. (2019, appendix B), and the HLL flux (Harten, Lax and van Leer 1983)
//! with a cap on the outflow that keeps densities non-negative. Twin of `physics.wgsl`.

use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::{Closure, DENSITY, SLOWEST, margin, position_variance, velocity};

/// √Σ_xx over the speed of sound, which is 1/√3. The isotropic closure needs less.
pub const SPREAD: f64 = 0.577_350_269_189_625_8;

/// What the velocity slope is multiplied by, so that the covariance can pay for it.
#[inline(always)]
pub fn velocity_shrink<C: Closure<N>, V: Lanes, const N: usize>(
    factors: &[V; N],
    slope: &[V; N],
    tilt: V,
) -> V {
    (position_variance(tilt) * C::velocity_load(factors, slope)).at_least(1.0).sqrt().recip()
}

/// Shrinks the velocity slope, and takes its variance out of `p`.
#[inline(always)]
pub fn limit_velocity<C: Closure<N>, V: Lanes, const N: usize>(
    p: &mut [V; N],
    slope: &mut [V; N],
    tilt: V,
    shrink: V,
) {
    for i in 0..C::DIMS {
        slope[velocity(i)] = slope[velocity(i)] * shrink;
    }
    C::deduct(p, slope, position_variance(tilt));
}

/// What the covariance slope is multiplied by, so that both faces are realizable. They lie at most
/// ½ + |γ|/12 from the centre of mass.
#[inline(always)]
pub fn covariance_shrink<V: Lanes>(load: V, tilt: V) -> V {
    (load.sqrt() * (tilt.abs() * (1.0 / 12.0) + 0.5)).at_least(1.0).recip()
}

/// Turns the cell's `mean` state into the state at its low face, and writes the state at its `high` face. All but the
/// density take their mean at the centre of mass. `shrink` multiplies the covariance slope (B.3 and B.4).
/// The normal variance keeps its `floor`.
#[inline(always)]
pub fn faces<C: Closure<N>, V: Lanes, const N: usize>(
    mean: &mut [V; N],
    high: &mut [V; N],
    slope: &[V; N],
    tilt: V,
    shrink: V,
    floor: V,
) {
    let (centre_of_mass, half) = (tilt * (1.0 / 12.0), tilt.constant(0.5));
    for c in 0..N {
        let (to_low, to_high) = match c {
            DENSITY => (half, half),
            _ if c < velocity(C::DIMS) => (half + centre_of_mass, half - centre_of_mass),
            _ => ((half + centre_of_mass) * shrink, (half - centre_of_mass) * shrink),
        };
        let (value, slope) = (mean[c], slope[c]);
        (mean[c], high[c]) = (value.less_product(slope, to_low), slope.mul_add(to_high, value));
    }
    (*mean, *high) = (C::with_normal_variance(mean, floor), C::with_normal_variance(high, floor));
}

/// The waves that leave a face, and Δt/Δx over the difference of their speeds.
#[derive(Clone, Copy)]
pub struct Fan<V> {
    pub slow: V,
    pub fast: V,
    pub weight: V,
}

/// The fan between two primitive states, where `ratio` is Δt/Δx.
///
/// A cell's density is the mean of its two face densities, so each face may give up half of its own state. What it
/// keeps, W/2 − a(F − sW), is realizable while a(u + √Σ_xx − s) ≤ ½. The time step sees to that, but speeds can grow
/// within a step, and nearly empty cells can outrun it. Then the whole flux through that face is scaled down, which is
/// conservative where clipping the density is not.
#[inline(always)]
pub fn fan<C: Closure<N>, V: Lanes, const N: usize>(left: &[V; N], right: &[V; N], ratio: V) -> Fan<V> {
    let (u_left, u_right) = (left[velocity(0)], right[velocity(0)]);
    let (c_left, c_right) = (C::sound_speed(left, 0), C::sound_speed(right, 0));
    let slow = (u_left - c_left).min(u_right - c_right).at_most(-SLOWEST);
    let fast = (u_left + c_left).max(u_right + c_right).at_least(SLOWEST);

    let outflow =
        (fast * (c_left * SPREAD + u_left - slow)).max(slow * (u_right - c_right * SPREAD - fast)) * ratio;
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

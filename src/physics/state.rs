//! What can be read from a state without knowing its closure. Twin of `shaders/physics/state.wgsl`.

use super::{CLAMP_FLOOR, CLAMP_FRACTION, COLDEST, DENSITY, VACUUM, margin, velocity};
use crate::device::cpu::Lanes;
use crate::grid::Real;

/// The density and velocity of `w`, both zero in a vacuum, with the other entries left as they are;
/// and 1/n, also zero in a vacuum.
#[inline(always)]
pub fn mean_flow<V: Lanes, const N: usize>(w: &[V; N], dims: usize) -> ([V; N], V) {
    let n = w[DENSITY];
    let (floor, zero) = (n.constant(VACUUM), n.constant(0.0));
    let per_particle = n.if_below(floor, zero, n.max(floor).recip());
    let mut p = *w;
    p[DENSITY] = n.if_below(floor, zero, n);
    for i in 0..dims {
        p[velocity(i)] = w[velocity(i)] * per_particle;
    }
    (p, per_particle)
}

/// |u|² of a primitive state, or |δu|² of a slope.
#[inline(always)]
pub fn speed_squared<V: Lanes, const N: usize>(p: &[V; N], dims: usize) -> V {
    let mut sum = p[velocity(0)] * p[velocity(0)];
    for i in 1..dims {
        sum = p[velocity(i)].mul_add(p[velocity(i)], sum);
    }
    sum
}

/// The least variance that rounding leaves any meaning, where `trace` is tr M.
#[inline(always)]
pub fn least_variance<V: Lanes>(trace: V) -> V {
    trace.abs() * margin(V::Real::PRECISION) + COLDEST
}

/// 1 where a `repair` of the covariance is far above the rounding of `trace` = tr M, else 0.
#[inline(always)]
pub fn counted<V: Lanes>(repair: V, trace: V) -> V {
    repair.if_below(trace * CLAMP_FRACTION + CLAMP_FLOOR, repair.constant(0.0), repair.constant(1.0))
}

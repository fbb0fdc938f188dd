//! The linear profile within a cell that keeps the cell's moments (Sabat et al. 2019, B.3 and B.4).

use super::{Closure, DENSITY, VACUUM, velocity};
use crate::device::cpu::Lanes;

/// γ = δn/n, which lies in [−2, 2].
#[inline(always)]
pub fn tilt<V: Lanes>(n: V, density_slope: V) -> V {
    density_slope / n.at_least(VACUUM)
}

/// β = (1 − γ²/12)/12: the variance of position in a unit cell under the sloping density.
/// The paper prints a plus sign here, with which the moments are not kept.
#[inline(always)]
pub(super) fn position_variance<V: Lanes>(tilt: V) -> V {
    tilt * tilt * (-1.0 / 144.0) + 1.0 / 12.0
}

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

/// Turns the cell's `mean` state into that at its low face, and writes that at its `high` face. All but the
/// density take their mean at the centre of mass. `shrink` is that of the covariance slope.
#[inline(always)]
pub fn faces<C: Closure<N>, V: Lanes, const N: usize>(
    mean: &mut [V; N],
    high: &mut [V; N],
    slope: &[V; N],
    tilt: V,
    shrink: V,
) {
    let (centre_of_mass, half) = (tilt * (1.0 / 12.0), tilt.constant(0.5));
    let floor = C::variance_floor(mean);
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

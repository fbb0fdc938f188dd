//! The linear profile within a cell that keeps the cell's moments (Sabat et al. 2019, B.3 and B.4).

use super::{Closure, DENSITY, VACUUM};
use crate::device::cpu::Lanes;

/// γ = δn/n, which lies in [−2, 2].
#[inline(always)]
pub fn tilt<V: Lanes>(n: V, density_slope: V) -> V {
    density_slope / n.at_least(VACUUM)
}

/// β = (1 − γ²/12)/12: the variance of position in a unit cell under the sloping density.
/// The paper prints a plus sign here, with which the moments are not kept.
#[inline(always)]
pub fn position_variance<V: Lanes>(tilt: V) -> V {
    tilt * tilt * (-1.0 / 144.0) + 1.0 / 12.0
}

/// A velocity slope δu is realizable only if Σ ≥ β δu⊗δu. Drag towards one gas velocity in each cell takes the fraction
/// `lost` of Σ, so in a cold flow the limiter would cut δu to zero. But the gas varies within the cell too, and keeps the
/// slope up. This gives the slope's part of the variance back.
#[inline(always)]
pub fn keep_slopes<C: Closure<N>, V: Lanes, const N: usize>(
    p: &mut [V; N],
    w: &mut [V; N],
    slope: &[V; N],
    tilt: V,
    lost: V,
) {
    let gain = -position_variance(tilt) * lost;
    C::deduct(w, slope, gain * p[DENSITY]);
    C::deduct(p, slope, gain);
}

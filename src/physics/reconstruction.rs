//! The linear profile within a cell that keeps the cell's moments (Sabat et al. 2019, B.3 and B.4).

use super::{DENSITY, VACUUM};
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

/// The farthest that a face lies from the centre of mass of a unit cell.
#[inline(always)]
pub(super) fn reach<V: Lanes>(tilt: V) -> V {
    tilt.abs() * (1.0 / 12.0) + 0.5
}

/// The states at the low and high faces. All but the density take their mean at the centre of mass.
#[inline(always)]
pub fn faces<V: Lanes, const N: usize>(p: &[V; N], slope: &[V; N], tilt: V) -> ([V; N], [V; N]) {
    let centre_of_mass = tilt * (1.0 / 12.0);
    let (to_low, to_high) = (centre_of_mass + 0.5, -centre_of_mass + 0.5);
    let (mut low, mut high) = (*p, *p);
    low[DENSITY] = p[DENSITY] - slope[DENSITY] * 0.5;
    high[DENSITY] = p[DENSITY] + slope[DENSITY] * 0.5;
    for c in 1..N {
        low[c] = p[c] - slope[c] * to_low;
        high[c] = p[c] + slope[c] * to_high;
    }
    (low, high)
}

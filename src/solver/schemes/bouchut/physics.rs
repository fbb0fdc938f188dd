//! The kinetic scheme for pressureless gas of Bouchut, Jin and Li (2003): each cell's linear profile flies
//! freely for one step, and what passes a face is integrated exactly. Twin of `physics.wgsl`.

use crate::device::cpu::Lanes;
use crate::physics::{Closure, DENSITY, Limiter, tilt, velocity};

/// The most of a cell that leaves it in one step. What stays must be more than rounding to have a velocity.
pub const WIDEST: f64 = 0.999;

/// The monokinetic closure's minmod slopes, which let no particle overtake another within the step.
#[inline(always)]
pub fn kinetic_slopes<C: Closure<N>, V: Lanes, const N: usize>(
    behind: &[V; N],
    p: &[V; N],
    ahead: &[V; N],
    ratio: V,
) -> [V; N] {
    let mut slope = C::slopes(Limiter::Minmod, behind, p, ahead);
    slope[velocity(0)] = slope[velocity(0)] / (slope[velocity(0)].abs() * ratio).at_least(1.0);
    slope
}

/// The mass and momentum that leave a cell through its high face if `side` is 1, or its low one if it is −1.
#[inline(always)]
pub fn leaving<V: Lanes, const N: usize>(p: &[V; N], slope: &[V; N], side: f64, ratio: V) -> [V; N] {
    let centre_of_mass = tilt(p[DENSITY], slope[DENSITY]) * (1.0 / 12.0);
    let outward = slope[velocity(0)].mul_add(-centre_of_mass + 0.5 * side, p[velocity(0)]) * side;
    let stretch = (slope[velocity(0)] * ratio + 1.0).at_least(1.0 - WIDEST);
    let width = (outward.at_least(0.0) * ratio / stretch).at_most(WIDEST);
    // The middle of the strip that leaves.
    let middle = (-width + 1.0) * (0.5 * side);
    let mass = width * slope[DENSITY].mul_add(middle, p[DENSITY]);
    let lever = mass * (middle - centre_of_mass) + width * width * width * slope[DENSITY] * (1.0 / 12.0);
    let mut gone = [mass; N];
    for c in 1..N {
        gone[c] = slope[c].mul_add(lever, mass * p[c]);
    }
    gone
}

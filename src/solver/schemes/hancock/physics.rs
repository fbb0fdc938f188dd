//! The one-stage scheme: what leaves a cell in one step follows from that cell's profile alone. It is the MUSCL–Hancock
//! method (van Leer 1984) on the profile of Sabat et al. (2019, B.3 and B.4). Twin of `physics.wgsl`.
//!
//! A step cuts each cell into two pieces that leave and a remainder. All three are realizable, and so is any sum
//! of them: that is the scheme's guarantee, at any step.

use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::{Closure, DENSITY, SLOWEST, VACUUM, margin, minmod, position_variance, velocity};

/// The most of a cell that leaves it in one step. What stays must be well above rounding to have a covariance.
pub const MOST_LEAVING: f64 = 0.97;

/// The fraction of its sound speed by which a face's wave speeds may each be off. A piece is realizable while its waves
/// outrun √Σ_xx, which is 0.577 of that speed, or less for the isotropic closure.
pub const LEEWAY: f64 = 0.2;

/// The densities of a cell and of three neighbours on each side.
pub type DensityStencil<V> = [V; 7];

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

/// Shrinks the slopes until the profile is realizable wherever it is read, which is within ¾ of the cell's centre.
/// Returns its state at the centre of mass.
#[inline(always)]
pub fn limit_profile<C: Closure<N>, V: Lanes, const N: usize>(
    p: &[V; N],
    factors: &[V; N],
    slope: &mut [V; N],
    tilt: V,
) -> [V; N] {
    let beta = position_variance(tilt);
    let spent = beta * C::velocity_load(factors, slope);
    // Σ − β δu⊗δu is at least (1 − spent)·Σ.
    let needed = C::covariance_load(factors, slope).sqrt() * (tilt.abs() * (1.0 / 12.0) + 0.75);
    let left = (-spent + 1.0).at_least(0.0);
    let (of_velocity, of_covariance) =
        (spent.at_least(1.0).sqrt().recip(), left / needed.max(left).at_least(SLOWEST));
    for c in 1..N {
        slope[c] = slope[c] * if c < velocity(C::DIMS) { of_velocity } else { of_covariance };
    }
    let mut centre = *p;
    C::deduct(&mut centre, slope, beta);
    centre
}

/// The mean density within `width` of the high face if `side` is 1, or of the low one if it is −1. It is that of the
/// polynomial of degree 6 with the stencil's means, held to the monotonicity bounds of Suresh and Huynh (1997).
#[inline(always)]
fn strip_density<V: Lanes>(n: &DensityStencil<V>, side: f64, width: V) -> V {
    let [a, b, c, own, e, f, g] = if side > 0.0 { *n } else { [n[6], n[5], n[4], n[3], n[2], n[1], n[0]] };
    // Differences are centred on the cell if their order is even, and on the face if it is odd.
    let (behind, first) = (own - c, e - own);
    let bends = [(c - b) - (b - a), behind - (c - b), first - behind, (f - e) - first, (g - f) - (f - e)];
    let thirds = [bends[1] - bends[0], bends[2] - bends[1], bends[3] - bends[2], bends[4] - bends[3]];
    let (fourth, fifth) = (thirds[2] - thirds[1], (thirds[3] - thirds[2]) - (thirds[2] - thirds[1]));
    let sixth = fifth - (fourth - (thirds[1] - thirds[0]));
    let mut sum = fifth.less_product((width + 3.0) * (1.0 / 7.0), sixth);
    sum = sum.mul_add((-width + 3.0) * (1.0 / 6.0), fourth);
    sum = thirds[2].less_product((width + 2.0) * (1.0 / 5.0), sum);
    sum = sum.mul_add((-width + 2.0) * (1.0 / 4.0), bends[2]);
    sum = first.less_product((width + 1.0) * (1.0 / 3.0), sum);
    let rest = -width + 1.0;
    let middle = (first - minmod(bends[2], bends[3])) * 0.5;
    let upwind = behind * (rest / width.at_least(0.2));
    let curved = (behind * 0.5 + minmod(bends[2], bends[1]) * (4.0 / 3.0)) * rest;
    let least = first.min(middle).max(upwind.min(curved)).at_most(0.0);
    let most = first.max(middle).min(upwind.max(curved)).at_least(0.0);
    own + (sum * rest * 0.5).clamp(least, most)
}

/// The mean state at a face during the step, from the profile about `centre`. For a cold flow with a linear velocity
/// its mass flux is exact. `ratio` is Δt/Δx.
#[inline(always)]
pub fn half_step_face<C: Closure<N>, V: Lanes, const N: usize>(
    (centre, slope, tilt): (&[V; N], &[V; N], V),
    densities: &DensityStencil<V>,
    side: f64,
    ratio: V,
) -> [V; N] {
    let (to_face, stretch) = (tilt * (-1.0 / 12.0) + 0.5 * side, slope[velocity(0)] * ratio);
    let outward = slope[velocity(0)].mul_add(to_face, centre[velocity(0)]) * (ratio * side);
    let width = (outward / (stretch + 1.0).at_least(0.25)).at_least(-0.5).at_most(1.0);
    let (place, thinning) = (to_face - width * (0.5 * side), (stretch * 0.5 + 1.0).at_least(0.5).recip());
    let (mut face, mut shear) = (*centre, *slope);
    for c in 1..N {
        face[c] = slope[c].mul_add(place, centre[c]);
        shear[c] = slope[c] * (ratio * thinning * 0.5);
    }
    // The strip is that of the fastest wave, and the slope carries its density on to that of the flow.
    // With the flow's own strip, warm flows near the speed of sound are unstable.
    let swept = C::sound_speed(centre, 0).mul_add(ratio, width).at_least(0.0).at_most(1.0);
    let density =
        slope[DENSITY].mul_add((swept - width) * (0.5 * side), strip_density(densities, side, swept));
    face[DENSITY] = thinning * density.at_least(0.0).min(centre[DENSITY] * 3.0);
    for i in 0..C::DIMS {
        let force = tilt.mul_add(C::stress(centre, i), C::stress(slope, i));
        face[velocity(i)] = face[velocity(i)].less_product(ratio * 0.5, force);
    }
    C::strain(&mut face, &shear);
    face
}

/// The normal velocity and the speed of sound at the face between two cells, from the mean of their states.
#[inline(always)]
pub fn face_speeds<C: Closure<N>, V: Lanes, const N: usize>(left: &[V; N], right: &[V; N]) -> [V; 2] {
    let mut between = *left;
    for c in 1..N {
        between[c] = (left[c] + right[c]) * 0.5;
    }
    [between[velocity(0)], C::sound_speed(&between, 0)]
}

/// What leaves through a face in the state `face`: its own term of the HLL flux. The normal variance keeps its `floor`.
///
/// The waves have the `shared` speeds as far as these are near the face's own. So a smooth flow has the HLL flux
/// proper, which is stable at a Courant number of 1 and not ¾, while cold streams pass without diffusion.
#[inline(always)]
pub fn piece<C: Closure<N>, V: Lanes, const N: usize>(
    face: &[V; N],
    shared: [V; 2],
    side: f64,
    ratio: V,
    floor: V,
) -> [V; N] {
    let face = C::with_normal_variance(face, floor);
    let (u, own_sound) = (face[velocity(0)], C::sound_speed(&face, 0));
    let leeway = own_sound * LEEWAY;
    let outward = shared[0].clamp(u - leeway, u + leeway) * side;
    let sound = shared[1].clamp(own_sound - leeway, own_sound + leeway);
    let (out, back) = ((outward + sound).at_least(0.0), (outward - sound).at_most(-SLOWEST));
    C::flux(&face, back * side, ratio * out * side / (out - back))
}

/// Scales both pieces so that at most `MOST_LEAVING` of the density `n` leaves.
#[inline(always)]
pub fn cap_pieces<V: Lanes, const N: usize>(pieces: &mut [[V; N]; 2], n: V) {
    let (most, mass) = (n * MOST_LEAVING, pieces[0][DENSITY] + pieces[1][DENSITY]);
    if (most - mass).is_positive() {
        return;
    }
    let fraction = mass.if_below(most, mass.constant(1.0), most / mass.at_least(VACUUM * MOST_LEAVING));
    for piece in pieces {
        for c in 0..N {
            piece[c] = piece[c] * fraction;
        }
    }
}

/// How far the pieces may differ from the cell's mean state `w`, as a fraction of what they do, if the remainder is
/// to be realizable. Without a covariance, the remainder's velocity must lie within the profile's.
#[inline(always)]
pub fn remainder_fraction<C: Closure<N>, V: Lanes, const N: usize>(
    (w, p, slope): (&[V; N], &[V; N], &[V; N]),
    pieces: &[[V; N]; 2],
    (factors, floors): (&[V; N], &[V; 3]),
) -> V {
    let mut rest = *w;
    for c in 0..N {
        rest[c] = w[c] - (pieces[0][c] + pieces[1][c]);
    }
    // The subtraction magnifies the rounding of `w` by this much.
    let (magnified, mut rest) = (w[DENSITY] / rest[DENSITY].at_least(VACUUM), C::raw_primitives(&rest));
    // A remainder that reads as a vacuum cannot be checked, so it keeps the mean state.
    let mut fraction = (rest[DENSITY] * (2.0 / VACUUM)).at_most(1.0);
    if C::HAS_COVARIANCE {
        C::add_variances(&mut rest, floors, Some(magnified));
        return fraction / (C::shortfall(factors, &rest) + 1.0);
    }
    for c in 1..N {
        let room = slope[c].abs() * 0.5 + p[c].abs() * magnified * margin(V::Real::PRECISION) + SLOWEST;
        fraction = fraction.min(room / (rest[c] - p[c]).abs().max(room));
    }
    fraction
}

/// Moves each piece towards the same mass in the cell's mean state `w`, until `fraction` of the difference is left.
#[inline(always)]
pub fn blend_pieces<V: Lanes, const N: usize>(pieces: &mut [[V; N]; 2], w: &[V; N], fraction: V) {
    let (slack, zero) = (fraction + (margin(V::Real::PRECISION) - 1.0), fraction.constant(0.0));
    if slack.is_positive() {
        return;
    }
    for piece in pieces {
        let of_mean = piece[DENSITY] * (-fraction + 1.0) / w[DENSITY].at_least(VACUUM);
        for c in 1..N {
            piece[c] = zero.if_below(slack, piece[c], piece[c].mul_add(fraction, w[c] * of_mean));
        }
    }
}

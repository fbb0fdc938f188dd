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

/// A cell's density, and the differences of it and three neighbours on each side. Those of odd order are centred on the low
/// face and on the high one.
pub struct DensityDifferences<V> {
    own: V,
    first: [V; 2],
    second: V,
    third: [V; 2],
    fourth: V,
    fifth: [V; 2],
    sixth: V,
    /// The lesser second difference of the two cells at each face.
    least_bend: [V; 2],
}

#[inline(always)]
pub fn density_differences<V: Lanes>(n: &[V; 7]) -> DensityDifferences<V> {
    let first = [n[1] - n[0], n[2] - n[1], n[3] - n[2], n[4] - n[3], n[5] - n[4], n[6] - n[5]];
    let second = [
        first[1] - first[0],
        first[2] - first[1],
        first[3] - first[2],
        first[4] - first[3],
        first[5] - first[4],
    ];
    let third = [second[1] - second[0], second[2] - second[1], second[3] - second[2], second[4] - second[3]];
    let fourth = [third[1] - third[0], third[2] - third[1], third[3] - third[2]];
    let fifth = [fourth[1] - fourth[0], fourth[2] - fourth[1]];
    DensityDifferences {
        own: n[3],
        first: [first[2], first[3]],
        second: second[2],
        third: [third[1], third[2]],
        fourth: fourth[1],
        fifth,
        sixth: fifth[1] - fifth[0],
        least_bend: [minmod(second[1], second[2]), minmod(second[3], second[2])],
    }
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
    let needed = C::covariance_load(factors, slope).sqrt() * tilt.abs().affine(1.0 / 12.0, 0.75);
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
fn strip_density<V: Lanes>(n: &DensityDifferences<V>, side: f64, width: V) -> V {
    let (near, far) = if side > 0.0 { (1, 0) } else { (0, 1) };
    let (first, behind) = (n.first[near] * side, n.first[far] * side);
    let mut sum = (n.fifth[near] * side).less_product(width.affine(1.0 / 7.0, 3.0 / 7.0), n.sixth);
    sum = sum.mul_add(width.affine(-1.0 / 6.0, 0.5), n.fourth);
    sum = (n.third[near] * side).less_product(width.affine(0.2, 0.4), sum);
    sum = sum.mul_add(width.affine(-0.25, 0.5), n.second);
    sum = first.less_product(width.affine(1.0 / 3.0, 1.0 / 3.0), sum);
    let rest = -width + 1.0;
    let middle = (first - n.least_bend[near]) * 0.5;
    let upwind = behind * (rest / width.at_least(0.2));
    let curved = n.least_bend[far].mul_add(rest.constant(4.0 / 3.0), behind * 0.5) * rest;
    let least = first.min(middle).max(upwind.min(curved)).at_most(0.0);
    let most = first.max(middle).min(upwind.max(curved)).at_least(0.0);
    n.own + (sum * rest * 0.5).clamp(least, most)
}

/// The mean state at a face during the step, from the profile about `centre`. For a cold flow with a linear velocity
/// its mass flux is exact. `ratio` is Δt/Δx.
#[inline(always)]
pub fn half_step_face<C: Closure<N>, V: Lanes, const N: usize>(
    (centre, slope, tilt): (&[V; N], &[V; N], V),
    densities: &DensityDifferences<V>,
    side: f64,
    ratio: V,
) -> [V; N] {
    let (to_face, stretch) = (tilt.affine(-1.0 / 12.0, 0.5 * side), slope[velocity(0)] * ratio);
    let outward = slope[velocity(0)].mul_add(to_face, centre[velocity(0)]) * (ratio * side);
    let width = (outward / (stretch + 1.0).at_least(0.25)).at_least(-0.5).at_most(1.0);
    let (place, thinning) =
        (width.mul_add(width.constant(-0.5 * side), to_face), stretch.affine(0.5, 1.0).at_least(0.5).recip());
    let (mut face, mut shear) = (*centre, *slope);
    for c in 1..N {
        face[c] = slope[c].mul_add(place, centre[c]);
        shear[c] = slope[c] * (thinning * (ratio * 0.5));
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

/// The speed and the weight with which the flux of `face` is the piece that leaves there: its own term of the HLL flux.
/// It raises the face's normal variance to `floor`.
///
/// The waves have the `shared` speeds as far as these are near the face's own. So a smooth flow has the HLL flux
/// proper, which is stable at a Courant number of 1 and not ¾, while cold streams pass without diffusion.
#[inline(always)]
pub fn piece_waves<C: Closure<N>, V: Lanes, const N: usize>(
    face: &mut [V; N],
    shared: [V; 2],
    side: f64,
    ratio: V,
    floor: V,
) -> [V; 2] {
    *face = C::with_normal_variance(face, floor);
    let (u, own_sound) = (face[velocity(0)], C::sound_speed(face, 0));
    let leeway = u.constant(LEEWAY);
    let outward = shared[0].clamp(u.less_product(own_sound, leeway), own_sound.mul_add(leeway, u)) * side;
    let sound = shared[1].clamp(own_sound * (1.0 - LEEWAY), own_sound * (1.0 + LEEWAY));
    let (out, back) = ((outward + sound).at_least(0.0), (outward - sound).at_most(-SLOWEST));
    [back * side, ratio * out * side / (out - back)]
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

/// What crosses a face along the axis, from the pieces that leave the cell behind it and the cell ahead.
///
/// Without a covariance, two streams that meet at the face stick together, and only the stronger one's momentum passes.
/// If both passed through, particles that hit a wall at a Courant number above ½ would come off it again.
#[inline(always)]
pub fn crossing<C: Closure<N>, V: Lanes, const N: usize>(
    from_behind: &[V; N],
    from_ahead: &[V; N],
) -> [V; N] {
    let mut crossing = *from_behind;
    for c in 0..N {
        crossing[c] = from_behind[c] - from_ahead[c];
    }
    if !C::HAS_COVARIANCE {
        let weaker = from_behind[velocity(0)].min(-from_ahead[velocity(0)]).at_least(0.0);
        crossing[velocity(0)] = crossing[velocity(0)] - weaker;
    }
    crossing
}

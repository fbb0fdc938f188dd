//! Discontinuous Galerkin with realizable states (Sabat et al. 2014, section 3.1.1): the projection, the flux, and a
//! cell of a line. Twin of `physics.wgsl` and `line.wgsl`.
//!
//! A polynomial is its mean and one or two modes of zero mean. On a line they are Legendre's, the second over 1.8:
//! its coefficient is then the second difference of the states at the nodes.

use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::{Closure, DENSITY, SLOWEST, VACUUM, margin, speed_squared, velocity};
use crate::solver::moments::VelocityRange;

/// The least density at a point, as a fraction of the mean. Rounding grows at a thin point by the inverse of this.
pub const THINNEST: f64 = 1.0 / 32.0;
/// The most that the velocities at a point may scatter about the cell's mean velocity, in units of the cell's tr Σ.
/// It keeps thin points from setting the step. A smooth flow reaches 8.
pub const MOST_DISPERSION: f64 = 9.0;
/// The most of a face point's fraction of the mean that leaves in one stage.
pub const MOST_LEAVING: f64 = 0.98;

pub const ROOT_1_3: f64 = 0.577_350_269_189_625_8;
pub const ROOT_3_5: f64 = 0.774_596_669_241_483_4;

/// The values of the two modes at a point.
pub type ModeValues = [f64; 2];

/// The rules of one degree on a line.
pub struct LineRules {
    /// The low face, the high face, and any other points that must be realizable.
    pub points: &'static [ModeValues],
    /// The weight of a face in the Gauss–Lobatto rule for the mean (equation 23).
    pub face_weight: f64,
    /// The strong-stability-preserving Runge–Kutta method: each stage's fraction beside the step's first state.
    pub stages: &'static [f64],
}

impl LineRules {
    #[inline]
    pub fn of(degree: usize) -> &'static Self {
        const LINEAR: LineRules =
            LineRules { points: &[[-1.0, 0.0], [1.0, 0.0]], face_weight: 0.5, stages: &[1.0, 0.5] };
        const QUADRATIC: LineRules = LineRules {
            points: &[
                [-1.0, 5.0 / 9.0],
                [1.0, 5.0 / 9.0],
                [-ROOT_3_5, 2.0 / 9.0],
                [0.0, -5.0 / 18.0],
                [ROOT_3_5, 2.0 / 9.0],
            ],
            face_weight: 1.0 / 6.0,
            stages: &[1.0, 0.25, 2.0 / 3.0],
        };
        if degree == 1 { &LINEAR } else { &QUADRATIC }
    }
}

#[inline(always)]
pub fn value_at<V: Lanes, const N: usize>(mean: &[V; N], modes: &[[V; N]], point: &ModeValues) -> [V; N] {
    let mut value = *mean;
    for (mode, &basis) in modes.iter().zip(point) {
        for c in 0..N {
            value[c] = mode[c].mul_add(mode[c].constant(basis), value[c]);
        }
    }
    value
}

/// Shrinks the modes until the state at each of `points` is realizable (equation 28). The mean stays, but for a repair of its
/// covariance: the result is 1 where that was more than rounding explains.
///
/// All modes shrink for the density's sake. For the velocities' sake, only their departure from the mean's shrinks.
#[inline(always)]
pub fn project<C: Closure<N>, V: Lanes, const N: usize>(
    mean: &mut [V; N],
    modes: &mut [[V; N]],
    points: &[ModeValues],
    bounds: &VelocityRange,
) -> V {
    let mut p = C::raw_primitives(mean);
    let clamped = C::repair(&mut p, mean);
    keep_density(modes, points, p[DENSITY]);
    let fractions = match C::HAS_COVARIANCE {
        true => [covariance_fraction::<C, V, N>(mean, &p, modes, points); N],
        false => velocity_fractions::<C, V, N>(mean, &p, modes, points, bounds),
    };
    let per_particle = p[DENSITY].at_least(VACUUM).recip();
    for mode in modes {
        let of_mean = mode[DENSITY] * per_particle;
        for c in 1..N {
            mode[c] = mode[c].less_product(-fractions[c] + 1.0, mode[c].less_product(of_mean, mean[c]));
        }
    }
    clamped
}

#[inline(always)]
fn keep_density<V: Lanes, const N: usize>(modes: &mut [[V; N]], points: &[ModeValues], n: V) {
    let room = (n - (n * THINNEST).at_least(2.0 * VACUUM)).at_least(0.0);
    let mut deepest = room.at_least(VACUUM);
    for point in points {
        let mut rise = n.constant(0.0);
        for (mode, &basis) in modes.iter().zip(point) {
            rise = rise + mode[DENSITY] * basis;
        }
        deepest = deepest.max(-rise);
    }
    let fraction = room / deepest;
    for mode in modes {
        for c in 0..N {
            mode[c] = mode[c] * fraction;
        }
    }
}

/// A θ that makes each point's covariance semidefinite. That is at least θ times its own plus 1 − θ times the mean's.
#[inline(always)]
fn covariance_fraction<C: Closure<N>, V: Lanes, const N: usize>(
    mean: &[V; N],
    p: &[V; N],
    modes: &[[V; N]],
    points: &[ModeValues],
) -> V {
    let (floors, variance, mut factors) = (C::variance_floors(p), C::variance(p), *p);
    C::factorise_with_floors(p, &floors, &mut factors);
    let floor = floors[0].max(floors[1]).max(floors[2]);
    let mut excess = floor.constant(1.0);
    for point in points {
        let mut own = C::raw_primitives(&value_at(mean, modes, point));
        let magnified = (p[DENSITY] / own[DENSITY].at_least(VACUUM)).at_least(1.0);
        for i in 0..C::DIMS {
            own[velocity(i)] = own[velocity(i)] - p[velocity(i)];
        }
        let dispersion = C::variance(&own) + speed_squared(&own, C::DIMS) - variance;
        excess = excess.max(dispersion / ((variance + floor * magnified) * (MOST_DISPERSION - 1.0)));
        C::add_variances(&mut own, &floors, Some(magnified));
        excess = excess.max(C::shortfall(&factors, &own) + 1.0);
    }
    excess.recip()
}

/// For each component, what keeps the velocity within its bounds.
#[inline(always)]
fn velocity_fractions<C: Closure<N>, V: Lanes, const N: usize>(
    mean: &[V; N],
    p: &[V; N],
    modes: &[[V; N]],
    points: &[ModeValues],
    [lowest, highest]: &VelocityRange,
) -> [V; N] {
    let (zero, mut fractions) = (p[DENSITY].constant(0.0), [p[DENSITY].constant(1.0); N]);
    for point in points {
        let own = C::raw_primitives(&value_at(mean, modes, point));
        let magnified = (p[DENSITY] / own[DENSITY].at_least(VACUUM)).at_least(1.0);
        for i in 0..C::DIMS {
            let (u, change) = (p[velocity(i)], own[velocity(i)] - p[velocity(i)]);
            let rounding = u.abs() * magnified * margin(V::Real::PRECISION) + SLOWEST;
            let room = change.if_below(zero, u + -lowest[i], -u + highest[i]).max(zero) + rounding;
            fractions[velocity(i)] = fractions[velocity(i)].min(room / change.abs().max(room));
        }
    }
    fractions
}

/// What crosses a face between two conserved states in one stage, by the local Lax–Friedrichs flux. `ratio` is Δt/Δx.
///
/// The cells' means stay realizable while the fastest wave crosses less than `most` of a cell (equation 27). The step sees to that,
/// but speeds can grow within it. Then the whole flux is scaled down.
#[inline(always)]
pub fn lax_friedrichs<C: Closure<N>, V: Lanes, const N: usize>(
    left: &[V; N],
    right: &[V; N],
    ratio: f64,
    most: f64,
) -> [V; N] {
    let (left, right) = (C::raw_primitives(left), C::raw_primitives(right));
    let left = C::with_normal_variance(&left, C::variance_floors(&left)[0]);
    let right = C::with_normal_variance(&right, C::variance_floors(&right)[0]);
    let fastest = (left[velocity(0)].abs() + C::sound_speed(&left, 0))
        .max(right[velocity(0)].abs() + C::sound_speed(&right, 0))
        .at_least(SLOWEST);
    let weight = (fastest.constant(most * MOST_LEAVING) / fastest).at_most(ratio) * 0.5;
    let (mut flux, from_right) = (C::flux(&left, -fastest, weight), C::flux(&right, fastest, weight));
    for c in 0..N {
        flux[c] = flux[c] + from_right[c];
    }
    flux
}

/// The polynomial through the states at the Gauss `nodes`: its mean, and its `modes`.
#[inline(always)]
pub fn to_modes<V: Lanes, const N: usize>(nodes: &[[V; N]], mean: &mut [V; N], modes: &mut [[V; N]]) {
    for c in 0..N {
        if let [low, middle, high] = nodes {
            modes[0][c] = (high[c] - low[c]) * (0.5 / ROOT_3_5);
            modes[1][c] = (low[c] - middle[c]) + (high[c] - middle[c]);
            mean[c] = middle[c] + modes[1][c] * (5.0 / 18.0);
        } else {
            modes[0][c] = (nodes[1][c] - nodes[0][c]) * (0.5 / ROOT_1_3);
            mean[c] = (nodes[0][c] + nodes[1][c]) * 0.5;
        }
    }
}

/// The inverse of [`to_modes`]. It undoes that step by step, so that the rounding of 5/18 adds no mass.
#[inline(always)]
pub fn to_nodes<V: Lanes, const N: usize>(mean: &[V; N], modes: &[[V; N]], nodes: &mut [[V; N]]) {
    for c in 0..N {
        if let [low, middle, high] = nodes {
            middle[c] = mean[c] - modes[1][c] * (5.0 / 18.0);
            let (outer, rise) = (middle[c] + modes[1][c] * 0.5, modes[0][c] * ROOT_3_5);
            (low[c], high[c]) = (outer - rise, outer + rise);
        } else {
            let rise = modes[0][c] * ROOT_1_3;
            (nodes[0][c], nodes[1][c]) = (mean[c] - rise, mean[c] + rise);
        }
    }
}

/// One Euler stage of the weak form (equation 21), where `low` and `high` cross the faces.
#[inline(always)]
pub fn advance_modes<C: Closure<N>, V: Lanes, const N: usize>(
    (mean, modes): (&mut [V; N], &mut [[V; N]]),
    (low, high): (&[V; N], &[V; N]),
    ratio: V,
) {
    let (zero, mut fluxes) = (ratio.constant(0.0), [*mean; 3]);
    let fluxes = &mut fluxes[..=modes.len()];
    to_nodes(mean, modes, fluxes);
    for node in fluxes.iter_mut() {
        *node = C::flux(&C::raw_primitives(node), zero, ratio);
    }
    let (mut average, mut trend) = (*mean, [*mean; 2]);
    to_modes(fluxes, &mut average, &mut trend);
    for c in 0..N {
        mean[c] = mean[c] + (low[c] - high[c]);
        modes[0][c] = modes[0][c] + ((average[c] - low[c]) + (average[c] - high[c])) * 3.0;
        if let [_, curve] = modes {
            curve[c] = curve[c] + (trend[0][c] * 2.0 + (low[c] - high[c])) * 9.0;
        }
    }
}

/// Moves `state` towards `start`, until `fraction` of their difference is left.
#[inline(always)]
pub fn blend_stage<V: Lanes, const N: usize>(state: &mut [V; N], start: &[V; N], fraction: f64) {
    for c in 0..N {
        state[c] = (state[c] - start[c]).mul_add(start[c].constant(fraction), start[c]);
    }
}

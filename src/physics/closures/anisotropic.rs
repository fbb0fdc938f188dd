//! The anisotropic Gaussian closure: ten moments in 3D (Sabat et al. 2019, equations 6 to 8).
//! The state is (n, nu, nM) with M = u⊗u + Σ, and is realizable when n ≥ 0 and Σ is semidefinite.

use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::covariance::entry_index;
use crate::physics::state::{counted, mean_flow, speed_squared};
use crate::physics::{COLDEST, Closure, DENSITY, DragMap, Moments, huge, margin, velocity};

/// The closure in `D` dimensions.
pub struct AnisotropicGaussian<const D: usize>;

/// Runs `$body` for each entry (i, j) on or above the diagonal, written out so that indices are constants.
macro_rules! for_pairs {
    (($i:ident, $j:ident) in $dims:ident, $body:block) => {
        for_pairs!(@ $i, $j, $dims, $body; 0 0, 0 1, 0 2, 1 1, 1 2, 2 2)
    };
    (@ $i:ident, $j:ident, $dims:ident, $body:block; $($row:literal $column:literal),*) => {{$(
        if $column < $dims {
            let ($i, $j): (usize, usize) = ($row, $column);
            $body
        }
    )*}};
}

impl<const D: usize> AnisotropicGaussian<D> {
    /// Index of the entry (i, j) in a state.
    #[inline(always)]
    const fn pair(i: usize, j: usize) -> usize {
        velocity(D) + entry_index(D, i, j)
    }

    #[inline(always)]
    fn trace<V: Lanes, const N: usize>(state: &[V; N]) -> V {
        let mut trace = state[Self::pair(0, 0)];
        for i in 1..D {
            trace = trace + state[Self::pair(i, i)];
        }
        trace
    }

    /// Positive only if Σ is definite, with variances above `floors`. It spares the CPU a chain of roots;
    /// a GPU has them cheaply, so there is no twin.
    #[inline(always)]
    fn definiteness<V: Lanes, const N: usize>(p: &[V; N], floors: &[V; 3]) -> V {
        let xx = p[Self::pair(0, 0)];
        // Σ_xx times the Schur complement of Σ_xx.
        let mut rest = *p;
        let mut least = xx - floors[0];
        for_pairs!((i, j) in D, {
            if i > 0 {
                rest[Self::pair(i, j)] = (xx * p[Self::pair(i, j)]).less_product(p[Self::pair(0, i)], p[Self::pair(0, j)]);
            }
        });
        for i in 1..D {
            least = least.min(p[Self::pair(i, i)] - floors[i]).min(rest[Self::pair(i, i)]);
        }
        if D == 3 {
            let yz = rest[Self::pair(1, 2)];
            least = least.min((rest[Self::pair(1, 1)] * rest[Self::pair(2, 2)]).less_product(yz, yz));
        }
        least
    }

    /// Makes Σ semidefinite, with variances of at least `floors`, by moving each entry as little as it can.
    #[inline(always)]
    fn make_semidefinite<V: Lanes, const N: usize>(p: &mut [V; N], floors: &[V; 3]) {
        for i in 0..D {
            p[Self::pair(i, i)] = p[Self::pair(i, i)].max(floors[i]);
        }
        let xx = p[Self::pair(0, 0)];
        for j in 1..D {
            let bound = (xx * p[Self::pair(j, j)]).sqrt();
            p[Self::pair(0, j)] = p[Self::pair(0, j)].clamp(-bound, bound);
        }
        if D == 3 {
            // The Schur complement of Σ_xx must be semidefinite too.
            let (xy, xz, per_xx) = (p[Self::pair(0, 1)], p[Self::pair(0, 2)], xx.recip());
            let rest_y = p[Self::pair(1, 1)].less_product(xy * per_xx, xy).at_least(0.0);
            let rest_z = p[Self::pair(2, 2)].less_product(xz * per_xx, xz).at_least(0.0);
            let (centre, bound) = (xy * per_xx * xz, (rest_y * rest_z).sqrt());
            p[Self::pair(1, 2)] = p[Self::pair(1, 2)].clamp(centre - bound, centre + bound);
        }
    }

    /// L⁻¹ v.
    #[inline(always)]
    fn solve<V: Lanes, const N: usize>(factors: &[V; N], mut v: [V; D]) -> [V; D] {
        for_pairs!((k, i) in D, {
            if i > k {
                v[i] = v[i].less_product(factors[Self::pair(k, i)], v[k]);
            }
        });
        v
    }

    /// L⁻¹ S L⁻ᵀ for the covariance S of `state`, by solving for its columns and then for its rows.
    #[inline(always)]
    fn decorrelate<V: Lanes, const N: usize>(factors: &[V; N], state: &[V; N]) -> [V; N] {
        let (mut solved, mut result) = ([[state[DENSITY]; D]; D], *state);
        for j in 0..D {
            let mut column = solved[0];
            for i in 0..D {
                column[i] = state[Self::pair(i, j)];
            }
            column = Self::solve(factors, column);
            for i in 0..D {
                solved[i][j] = column[i];
            }
        }
        for i in 0..D {
            solved[i] = Self::solve(factors, solved[i]);
        }
        for_pairs!((i, j) in D, {
            result[Self::pair(i, j)] = solved[i][j];
        });
        result
    }

    /// ‖D^−½ S D^−½‖_F². The pivots are applied before squaring, or f32 underflows.
    #[inline(always)]
    fn weighted_square<V: Lanes, const N: usize>(factors: &[V; N], state: &[V; N]) -> V {
        let (zero, cap) = (state[DENSITY].constant(0.0), huge(V::Real::PRECISION));
        let (mut diagonal, mut above) = (zero, zero);
        for_pairs!((i, j) in D, {
            let entry = state[Self::pair(i, j)].abs();
            let sum = if i == j { &mut diagonal } else { &mut above };
            let by_row = (entry * factors[Self::pair(i, i)]).at_most(cap);
            *sum = by_row.mul_add((entry * factors[Self::pair(j, j)]).at_most(cap), *sum);
        });
        diagonal + above + above
    }
}

impl<const D: usize, const N: usize> Closure<N> for AnisotropicGaussian<D> {
    const DIMS: usize = D;

    #[inline(always)]
    fn raw_primitives<V: Lanes>(w: &[V; N]) -> [V; N] {
        let (mut p, per_particle) = mean_flow(w, D);
        for_pairs!((i, j) in D, {
            p[Self::pair(i, j)] = (w[Self::pair(i, j)] * per_particle).less_product(p[velocity(i)], p[velocity(j)]);
        });
        p
    }

    #[inline(always)]
    fn repair<V: Lanes>(p: &mut [V; N], w: &mut [V; N]) -> V {
        let raw = *p;
        let trace = Self::trace(p) + speed_squared(p, D);
        let (floors, mut repair) = (Self::variance_floors(p), trace.constant(0.0));
        let (definiteness, zero) = (Self::definiteness(p, &floors), repair);
        if definiteness.is_positive() {
            return repair;
        }
        Self::make_semidefinite(p, &floors);
        for c in Self::pair(0, 0)..N {
            p[c] = zero.if_below(definiteness, raw[c], p[c]);
            repair = repair + (p[c] - raw[c]).abs();
            w[c] = zero.if_below(definiteness, w[c], p[DENSITY].mul_add(p[c] - raw[c], w[c]));
        }
        counted(repair, trace)
    }

    /// Σ = L D Lᵀ, with 1/D on the diagonal and L off it. Each pivot is shifted by its rounding error, so that
    /// a singular covariance has factors.
    #[inline(always)]
    fn factorise<V: Lanes>(p: &[V; N], factors: &mut [V; N]) {
        let mut rest = *p;
        for_pairs!((k, i) in D, {
            if i == k {
                let shift = p[Self::pair(k, k)].at_least(COLDEST) * (D as f64 * margin(V::Real::PRECISION));
                factors[Self::pair(k, k)] = (rest[Self::pair(k, k)].at_least(0.0) + shift).recip();
            } else {
                factors[Self::pair(k, i)] = rest[Self::pair(k, i)] * factors[Self::pair(k, k)];
                for j in i..D {
                    rest[Self::pair(i, j)] =
                        rest[Self::pair(i, j)].less_product(factors[Self::pair(k, i)], rest[Self::pair(k, j)]);
                }
            }
        });
    }

    #[inline(always)]
    fn velocity_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V {
        let mut change = [slope[DENSITY]; D];
        change.copy_from_slice(&slope[velocity(0)..velocity(D)]);
        let solved = Self::solve(factors, change);
        let mut load = solved[0] * factors[Self::pair(0, 0)] * solved[0];
        for i in 1..D {
            load = (solved[i] * factors[Self::pair(i, i)]).mul_add(solved[i], load);
        }
        load
    }

    #[inline(always)]
    fn deduct<V: Lanes>(p: &mut [V; N], slope: &[V; N], beta: V) {
        for_pairs!((i, j) in D, {
            p[Self::pair(i, j)] = p[Self::pair(i, j)].less_product(beta * slope[velocity(i)], slope[velocity(j)]);
        });
    }

    #[inline(always)]
    fn covariance_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V {
        Self::weighted_square(factors, &Self::decorrelate(factors, slope))
    }

    /// The size, in Σ's metric, of the change that makes the covariance semidefinite.
    #[inline(always)]
    fn shortfall<V: Lanes>(factors: &[V; N], p: &[V; N]) -> V {
        let zero = p[DENSITY].constant(0.0);
        let definiteness = Self::definiteness(p, &[zero; 3]);
        if definiteness.is_positive() {
            return zero;
        }
        let raw = Self::decorrelate(factors, p);
        let mut change = raw;
        Self::make_semidefinite(&mut change, &[zero.constant(COLDEST * 1e-3); 3]);
        for c in Self::pair(0, 0)..N {
            change[c] = change[c] - raw[c];
        }
        zero.if_below(definiteness, zero, Self::weighted_square(factors, &change).sqrt())
    }

    #[inline(always)]
    fn stress<V: Lanes>(p: &[V; N], i: usize) -> V {
        p[Self::pair(0, i)]
    }

    #[inline(always)]
    fn strain<V: Lanes>(p: &mut [V; N], shear: &[V; N]) {
        let old = *p;
        for_pairs!((i, j) in D, {
            let column = old[Self::pair(0, i)].less_product(shear[velocity(i)], old[Self::pair(0, 0)]);
            p[Self::pair(i, j)] = old[Self::pair(i, j)]
                .less_product(shear[velocity(i)], old[Self::pair(0, j)])
                .less_product(shear[velocity(j)], column);
        });
    }

    /// √(3Σ_ii).
    #[inline(always)]
    fn sound_speed<V: Lanes>(p: &[V; N], axis: usize) -> V {
        (p[Self::pair(axis, axis)] * 3.0).at_least(0.0).sqrt()
    }

    /// F = u_x W + (0, π, u⊗π + π⊗u), where π = nΣe_x is the stress on the face (equation 8).
    #[inline(always)]
    fn flux<V: Lanes>(p: &[V; N], s: V, weight: V) -> [V; N] {
        let n = weight * p[DENSITY];
        let mass = n * (p[velocity(0)] - s);
        let (mut flux, mut stress) = ([mass; N], [mass; D]);
        for i in 0..D {
            stress[i] = n * p[Self::pair(0, i)];
            flux[velocity(i)] = mass.mul_add(p[velocity(i)], stress[i]);
        }
        for_pairs!((i, j) in D, {
            let carried = p[velocity(i)].mul_add(stress[j], mass * p[Self::pair(i, j)]);
            flux[Self::pair(i, j)] = flux[velocity(i)].mul_add(p[velocity(j)], carried);
        });
        flux
    }

    #[inline(always)]
    fn drag_second_moments<V: Lanes>(w: &mut [V; N], drag_map: &DragMap, kick: &[V; 3]) {
        for_pairs!((i, j) in D, {
            let (kept_i, kept_j) = (drag_map.damp(w[velocity(i)]), drag_map.damp(w[velocity(j)]));
            w[Self::pair(i, j)] = drag_map.damp(drag_map.damp(w[Self::pair(i, j)]))
                + ((kept_i + w[DENSITY] * kick[i]) * kick[j] + kick[i] * kept_j);
        });
    }

    #[inline(always)]
    fn second_trace<V: Lanes>(w: &[V; N]) -> V {
        Self::trace(w)
    }

    fn pack_second(moments: &Moments, w: &mut [f64; N]) {
        for_pairs!((i, j) in D, {
            w[Self::pair(i, j)] = moments.second[i][j];
        });
    }

    fn covariance(p: &[f64; N], i: usize, j: usize) -> f64 {
        p[Self::pair(i, j)]
    }
}

//! The anisotropic Gaussian closure: ten moments in 3D (Sabat et al. 2019).
//! The state is (n, nu, nM) with M = u⊗u + Σ, and is realizable when n ≥ 0 and Σ is semidefinite.

use super::closure::{counted, mean_flow};
use super::reconstruction::{position_variance, reach};
use super::{COLDEST, Closure, DENSITY, Moments, Relaxation, huge, margin, velocity};
use crate::device::cpu::Lanes;
use crate::grid::Real;

/// The closure in `D` dimensions.
pub struct Anisotropic<const D: usize>;

/// Σ + shift·I = L D Lᵀ.
struct Factors<V, const D: usize> {
    /// The entries of L below the diagonal.
    lower: [[V; D]; D],
    inverse_pivots: [V; D],
}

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

impl<const D: usize> Anisotropic<D> {
    /// Index of the entry (i, j) in a state: the diagonal first, then xy, xz, yz.
    #[inline(always)]
    const fn pair(i: usize, j: usize) -> usize {
        if i == j { 1 + D + i } else { 2 * D + i + j }
    }

    #[inline(always)]
    fn trace<V: Lanes, const N: usize>(state: &[V; N]) -> V {
        let mut trace = state[Self::pair(0, 0)];
        for i in 1..D {
            trace = trace + state[Self::pair(i, i)];
        }
        trace
    }

    /// Makes Σ semidefinite, with variances of at least `floor`, by moving each entry as little as it can.
    #[inline(always)]
    fn make_semidefinite<V: Lanes, const N: usize>(p: &mut [V; N], floor: V) {
        for i in 0..D {
            p[Self::pair(i, i)] = p[Self::pair(i, i)].max(floor);
        }
        let xx = p[Self::pair(0, 0)];
        for j in 1..D {
            let bound = (xx * p[Self::pair(j, j)]).sqrt();
            p[Self::pair(0, j)] = p[Self::pair(0, j)].clamp(-bound, bound);
        }
        if D == 3 {
            // The Schur complement of Σ_xx must be semidefinite too.
            let (xy, xz, per_xx) = (p[Self::pair(0, 1)], p[Self::pair(0, 2)], xx.recip());
            let rest_y = (p[Self::pair(1, 1)] - xy * per_xx * xy).at_least(0.0);
            let rest_z = (p[Self::pair(2, 2)] - xz * per_xx * xz).at_least(0.0);
            let (centre, bound) = (xy * per_xx * xz, (rest_y * rest_z).sqrt());
            p[Self::pair(1, 2)] = p[Self::pair(1, 2)].clamp(centre - bound, centre + bound);
        }
    }

    /// The factors of the covariance in `p`, shifted by its rounding error so that a singular one has them.
    #[inline(always)]
    fn factors<V: Lanes, const N: usize>(p: &[V; N]) -> Factors<V, D> {
        let shift = Self::trace(p).at_least(COLDEST) * margin(V::Real::PRECISION);
        let mut rest = *p;
        let mut factors = Factors { lower: [[shift; D]; D], inverse_pivots: [shift; D] };
        for k in 0..D {
            factors.inverse_pivots[k] = (rest[Self::pair(k, k)].at_least(0.0) + shift).recip();
            for_pairs!((i, j) in D, {
                if i == k && j > k {
                    factors.lower[j][k] = rest[Self::pair(k, j)] * factors.inverse_pivots[k];
                } else if i > k {
                    rest[Self::pair(i, j)] = rest[Self::pair(i, j)] - factors.lower[i][k] * rest[Self::pair(k, j)];
                }
            });
        }
        factors
    }
}

impl<V: Lanes, const D: usize> Factors<V, D> {
    /// L⁻¹ v.
    #[inline(always)]
    fn solve(&self, mut v: [V; D]) -> [V; D] {
        for_pairs!((k, i) in D, {
            if i > k {
                v[i] = v[i] - self.lower[i][k] * v[k];
            }
        });
        v
    }
}

impl<const D: usize, const N: usize> Closure<N> for Anisotropic<D> {
    const DIMS: usize = D;

    #[inline(always)]
    fn primitives<V: Lanes>(w: &mut [V; N]) -> ([V; N], V) {
        let (mut p, per_particle) = mean_flow(w, D);
        for_pairs!((i, j) in D, {
            p[Self::pair(i, j)] = w[Self::pair(i, j)] * per_particle - p[velocity(i)] * p[velocity(j)];
        });
        let raw = p;
        let trace = Self::trace(w) * per_particle;
        Self::make_semidefinite(&mut p, trace.abs() * margin(V::Real::PRECISION) + COLDEST);
        let mut repair = trace.constant(0.0);
        for c in Self::pair(0, 0)..N {
            repair = repair + (p[c] - raw[c]).abs();
            w[c] = w[c] + p[DENSITY] * (p[c] - raw[c]);
        }
        (p, counted(repair, trace))
    }

    /// Σ − β δu⊗δu is semidefinite exactly when β δuᵀΣ⁻¹δu ≤ 1.
    #[inline(always)]
    fn limit_velocity<V: Lanes>(p: &mut [V; N], slope: &mut [V; N], tilt: V) {
        let factors = Self::factors(p);
        let mut change = [tilt; D];
        change.copy_from_slice(&slope[velocity(0)..velocity(D)]);
        let solved = factors.solve(change);
        let mut cost = solved[0] * factors.inverse_pivots[0] * solved[0];
        for i in 1..D {
            cost = cost + solved[i] * factors.inverse_pivots[i] * solved[i];
        }
        let beta = position_variance(tilt);
        let shrink = (beta * cost).at_least(1.0).sqrt().recip();
        for i in 0..D {
            slope[velocity(i)] = change[i] * shrink;
        }
        for_pairs!((i, j) in D, {
            p[Self::pair(i, j)] = p[Self::pair(i, j)] - beta * slope[velocity(i)] * slope[velocity(j)];
        });
    }

    /// Σ ± r δΣ is semidefinite if r‖B‖_F ≤ 1, with B = D^−½ L⁻¹ δΣ L⁻ᵀ D^−½.
    #[inline(always)]
    fn limit_covariance<V: Lanes>(p: &[V; N], slope: &mut [V; N], tilt: V) {
        let factors = Self::factors(p);
        // C = L⁻¹ δΣ L⁻ᵀ, by solving for its columns and then for its rows.
        let mut solved = [[tilt; D]; D];
        for j in 0..D {
            let mut column = [tilt; D];
            for i in 0..D {
                column[i] = slope[Self::pair(i, j)];
            }
            column = factors.solve(column);
            for i in 0..D {
                solved[i][j] = column[i];
            }
        }
        for i in 0..D {
            solved[i] = factors.solve(solved[i]);
        }
        // The pivots are applied before squaring, or f32 underflows.
        let (mut norm, cap) = (tilt.constant(0.0), huge(V::Real::PRECISION));
        for_pairs!((i, j) in D, {
            let entry = solved[i][j].abs();
            let square =
                (entry * factors.inverse_pivots[i]).at_most(cap) * (entry * factors.inverse_pivots[j]).at_most(cap);
            norm = norm + if i == j { square } else { square + square };
        });
        let shrink = (norm.sqrt() * reach(tilt)).at_least(1.0).recip();
        for c in Self::pair(0, 0)..N {
            slope[c] = slope[c] * shrink;
        }
    }

    /// √(3Σ_ii).
    #[inline(always)]
    fn sound_speed<V: Lanes>(p: &[V; N], axis: usize) -> V {
        (p[Self::pair(axis, axis)] * 3.0).at_least(0.0).sqrt()
    }

    /// F = u_x W + (0, π, u⊗π + π⊗u), where π = nΣe_x is the stress on the face.
    #[inline(always)]
    fn flux<V: Lanes>(p: &[V; N], s: V, weight: V) -> [V; N] {
        let n = weight * p[DENSITY];
        let mass = n * (p[velocity(0)] - s);
        let (mut flux, mut stress) = ([mass; N], [mass; D]);
        for i in 0..D {
            stress[i] = n * p[Self::pair(0, i)];
            flux[velocity(i)] = mass * p[velocity(i)] + stress[i];
        }
        for_pairs!((i, j) in D, {
            flux[Self::pair(i, j)] =
                flux[velocity(i)] * p[velocity(j)] + p[velocity(i)] * stress[j] + mass * p[Self::pair(i, j)];
        });
        flux
    }

    #[inline(always)]
    fn relax_second<V: Lanes>(w: &mut [V; N], relaxation: &Relaxation, kick: &[V; 3]) {
        for_pairs!((i, j) in D, {
            let (kept_i, kept_j) = (relaxation.damp(w[velocity(i)]), relaxation.damp(w[velocity(j)]));
            w[Self::pair(i, j)] = relaxation.damp(relaxation.damp(w[Self::pair(i, j)]))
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

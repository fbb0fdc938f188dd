//! What a closure provides. Twin of `shaders/physics/closure.wgsl`.
//!
//! The equation of a moment has a flux that holds the next higher moment (Sabat et al. 2019, equation 2). A *closure*
//! assumes a shape for the velocity distribution, which gives that flux from the moments at hand.

use super::state::{least_variance, speed_squared};
use super::{DENSITY, DragMap, Gaussian, Limiter, Moments, velocity};
use crate::device::cpu::Lanes;

/// A closed system of `N` moments. `w` is a conserved state (n, nu, nM) and `p` a primitive one (n, u, Σ).
pub trait Closure<const N: usize>: Send + Sync + 'static {
    const DIMS: usize;
    const HAS_COVARIANCE: bool = N > velocity(Self::DIMS);
    /// Whether each axis has a variance of its own.
    const HAS_TENSOR: bool = N > velocity(Self::DIMS) + 1;

    /// The primitive state as the moments give it. Rounding may leave its covariance slightly indefinite.
    fn raw_primitives<V: Lanes>(w: &[V; N]) -> [V; N];

    /// Makes the covariance of `p` semidefinite, and writes the change back to `w`; mass and momentum are
    /// untouched. Returns 1 in each lane that needed more repair than rounding explains.
    fn repair<V: Lanes>(p: &mut [V; N], w: &mut [V; N]) -> V;

    /// The realizable primitive state of `w`.
    #[inline(always)]
    fn primitives<V: Lanes>(w: &[V; N]) -> [V; N] {
        let mut p = Self::raw_primitives(w);
        Self::repair(&mut p, &mut { *w });
        p
    }

    /// Differences over one cell, limited against new extrema.
    #[inline(always)]
    fn slopes<V: Lanes>(limiter: Limiter, behind: &[V; N], p: &[V; N], ahead: &[V; N]) -> [V; N] {
        let mut slope = *p;
        for c in 0..N {
            slope[c] = limiter.limit(p[c] - behind[c], ahead[c] - p[c]);
        }
        slope
    }

    /// Factorises the covariance Σ of `p`, into the covariance's places of `factors`. `velocity_load`,
    /// `covariance_load` and `shortfall` use the factors to divide by Σ.
    fn factorise<V: Lanes>(p: &[V; N], factors: &mut [V; N]);

    /// δuᵀΣ⁻¹δu. Σ − β δu⊗δu is semidefinite exactly when β times this is at most 1.
    fn velocity_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V;

    /// Takes β δu⊗δu, the variance that the velocity slope accounts for, out of the covariance.
    fn deduct<V: Lanes>(p: &mut [V; N], slope: &[V; N], beta: V);

    /// A bound on the squared eigenvalues of Σ⁻¹δΣ. Σ ± r δΣ is semidefinite if r² times this is at most 1.
    fn covariance_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V;

    /// A κ ≥ 0 for which the covariance of `p` plus κΣ is semidefinite, where Σ has the `factors`.
    /// It is 0 if the covariance of `p` is semidefinite already.
    fn shortfall<V: Lanes>(factors: &[V; N], p: &[V; N]) -> V;

    /// tr Σ of a primitive state.
    #[inline(always)]
    fn variance<V: Lanes>(p: &[V; N]) -> V {
        if Self::HAS_COVARIANCE { Self::second_trace(p) } else { p[DENSITY].constant(0.0) }
    }

    /// The rounding error of each axis's variance in `p`. It goes with that axis's own M_ii, so a fast stream along x
    /// stays cold along y.
    #[inline(always)]
    fn variance_floors<V: Lanes>(p: &[V; N]) -> [V; 3] {
        let trace = Self::variance(p) + speed_squared(p, Self::DIMS);
        let mut floors = [least_variance(trace); 3];
        for i in 0..if Self::HAS_TENSOR { Self::DIMS } else { 0 } {
            let own = p[velocity(i)].mul_add(p[velocity(i)], p[velocity(Self::DIMS) + i]);
            floors[i] = least_variance(trace.min(own * Self::DIMS as f64));
        }
        floors
    }

    /// As `factorise`, for Σ with `floors` added to its variances.
    #[inline(always)]
    fn factorise_with_floors<V: Lanes>(p: &[V; N], floors: &[V; 3], factors: &mut [V; N]) {
        let mut raised = *p;
        Self::add_variances(&mut raised, floors, None);
        Self::factorise(&raised, factors);
    }

    /// `p` with a normal variance of at least `floor`. Limits may leave that of a face at zero, give or take
    /// rounding. Its stress would then cross without any mass, and hurl a nearly empty neighbour away.
    #[inline(always)]
    fn with_normal_variance<V: Lanes>(p: &[V; N], floor: V) -> [V; N] {
        let mut raised = *p;
        if Self::HAS_COVARIANCE {
            raised[velocity(Self::DIMS)] = p[velocity(Self::DIMS)].max(floor);
        }
        raised
    }

    /// Adds `amounts`, times any `factor`, to the variances that the closure holds.
    #[inline(always)]
    fn add_variances<V: Lanes>(p: &mut [V; N], amounts: &[V; 3], factor: Option<V>) {
        for i in 0..Self::DIMS.min(N - velocity(Self::DIMS)) {
            let variance = &mut p[velocity(Self::DIMS) + i];
            *variance = match factor {
                Some(factor) => amounts[i].mul_add(factor, *variance),
                None => *variance + amounts[i],
            };
        }
    }

    /// Σ_xi, of a primitive state or a slope.
    fn stress<V: Lanes>(p: &[V; N], i: usize) -> V;

    /// Σ ← TΣTᵀ with T = I − a⊗e_x, where a is the velocity of `shear`: what a gradient a/Δt does to Σ over Δt.
    fn strain<V: Lanes>(p: &mut [V; N], shear: &[V; N]);

    /// The fastest wave's speed along `axis`, relative to the flow.
    fn sound_speed<V: Lanes>(p: &[V; N], axis: usize) -> V;

    /// weight · (F − sW): the flux through a face that moves at speed `s`.
    fn flux<V: Lanes>(p: &[V; N], s: V, weight: V) -> [V; N];

    /// The second moments under the map v → θv + `kick` of every velocity. Reads the old momentum.
    fn drag_second_moments<V: Lanes>(w: &mut [V; N], drag_map: &DragMap, kick: &[V; 3]);

    /// Applies `drag_map` to every velocity of the conserved state `w`. The map is linear, so it needs no division
    /// by n. It is the exact solution of the source terms of Sabat et al. (2019, equations 5 and 8).
    #[inline(always)]
    fn apply_drag<V: Lanes>(w: &mut [V; N], drag_map: &DragMap, gas: &[V; 3]) {
        let kick = [drag_map.kick(gas[0], 0), drag_map.kick(gas[1], 1), drag_map.kick(gas[2], 2)];
        Self::drag_second_moments(w, drag_map, &kick);
        for i in 0..Self::DIMS {
            w[velocity(i)] = drag_map.damp(w[velocity(i)]) + w[DENSITY] * kick[i];
        }
    }

    /// n tr M: twice the energy per unit volume.
    fn second_trace<V: Lanes>(w: &[V; N]) -> V;

    /// Writes the closure's second moments from those of any distribution.
    fn pack_second(moments: &Moments, w: &mut [f64; N]);

    /// Σ_ij of a primitive state.
    fn covariance(p: &[f64; N], i: usize, j: usize) -> f64;

    /// The conserved state that has as many of `moments` as the closure holds.
    #[inline]
    fn pack(moments: &Moments) -> [f64; N] {
        let mut w = [moments.n; N];
        w[velocity(0)..velocity(Self::DIMS)].copy_from_slice(&moments.momentum[..Self::DIMS]);
        Self::pack_second(moments, &mut w);
        w
    }

    /// The distribution that `w` stands for. A vacuum keeps its density, and is cold and at rest.
    #[inline]
    fn unpack(w: [f64; N], repairs: bool) -> Gaussian {
        let p = if repairs { Self::primitives(&w) } else { Self::raw_primitives(&w) };
        let mut state = Gaussian { n: w[DENSITY], ..Gaussian::default() };
        for i in (0..Self::DIMS).filter(|_| p[DENSITY] > 0.0) {
            state.u[i] = p[velocity(i)];
            for j in 0..Self::DIMS {
                state.covariance[i][j] = Self::covariance(&p, i, j);
            }
        }
        state
    }
}

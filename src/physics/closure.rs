//! What a closure provides, and the list of closures.

use super::{
    CLAMP_FLOOR, CLAMP_SHARE, COLDEST, DENSITY, DragMap, Field, Gaussian, Limiter, Moments, VACUUM, margin,
    velocity,
};
use crate::device::cpu::Lanes;
use crate::grid::Real;

/// A closed system of `N` moments. `w` is a conserved state (n, nu, nM) and `p` a primitive one (n, u, Σ).
pub trait Closure<const N: usize>: Send + Sync + 'static {
    const DIMS: usize;
    const HAS_COVARIANCE: bool = N > velocity(Self::DIMS);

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

    /// Writes, in the covariance's places of `factors`, what the two loads need to divide by that of `p`.
    fn factorise<V: Lanes>(p: &[V; N], factors: &mut [V; N]);

    /// δuᵀΣ⁻¹δu. Σ − β δu⊗δu is semidefinite exactly when β times this is at most 1.
    fn velocity_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V;

    /// Takes β δu⊗δu, the variance that the velocity slope accounts for, out of the covariance.
    fn deduct<V: Lanes>(p: &mut [V; N], slope: &[V; N], beta: V);

    /// A bound on the squared eigenvalues of Σ⁻¹δΣ. Σ ± r δΣ is semidefinite if r² times this is at most 1.
    fn covariance_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V;

    /// A κ ≥ 0 for which the covariance of `p` plus κΣ is semidefinite, where Σ has the `factors`.
    /// It is 0 if that of `p` is.
    fn shortfall<V: Lanes>(factors: &[V; N], p: &[V; N]) -> V;

    /// tr Σ of a primitive state.
    #[inline(always)]
    fn variance<V: Lanes>(p: &[V; N]) -> V {
        if Self::HAS_COVARIANCE { Self::second_trace(p) } else { p[DENSITY].constant(0.0) }
    }

    /// The rounding error of the variances of `p`.
    #[inline(always)]
    fn variance_floor<V: Lanes>(p: &[V; N]) -> V {
        least_variance(Self::variance(p) + speed_squared(p, Self::DIMS))
    }

    /// As `factorise`, for Σ + `floor`·I.
    #[inline(always)]
    fn factorise_with_floor<V: Lanes>(p: &[V; N], floor: V, factors: &mut [V; N]) {
        let mut raised = *p;
        Self::add_variance(&mut raised, floor);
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

    /// Adds `amount` to each variance that the closure holds.
    fn add_variance<V: Lanes>(p: &mut [V; N], amount: V);

    /// Σ_xi, of a primitive state or a slope.
    fn stress<V: Lanes>(p: &[V; N], i: usize) -> V;

    /// Σ ← TΣTᵀ with T = I − a⊗e_x, where a is the velocity of `shear`: what a gradient a/Δt does to Σ over Δt.
    fn strain<V: Lanes>(p: &mut [V; N], shear: &[V; N]);

    /// The fastest wave's speed along `axis`, relative to the flow.
    fn sound_speed<V: Lanes>(p: &[V; N], axis: usize) -> V;

    /// weight · (F − sW): the flux through a face that moves at speed `s`.
    fn flux<V: Lanes>(p: &[V; N], s: V, weight: V) -> [V; N];

    /// The second moments under the map v → θv + `kick` of every velocity. Reads the old momentum.
    fn relax_second<V: Lanes>(w: &mut [V; N], drag_map: &DragMap, kick: &[V; 3]);

    /// n tr M: twice the energy per unit volume.
    fn second_trace<V: Lanes>(w: &[V; N]) -> V;

    /// Writes the closure's second moments from those of any distribution.
    fn pack_second(moments: &Moments, w: &mut [f64; N]);

    /// Σ_ij of a primitive state.
    fn covariance(p: &[f64; N], i: usize, j: usize) -> f64;

    /// The conserved state that has as many of `moments` as the closure holds.
    fn pack(moments: &Moments) -> [f64; N] {
        let mut w = [moments.n; N];
        w[velocity(0)..velocity(Self::DIMS)].copy_from_slice(&moments.momentum[..Self::DIMS]);
        Self::pack_second(moments, &mut w);
        w
    }

    /// The distribution that `w` stands for. A vacuum keeps its density, and is cold and at rest.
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

/// The density and velocity of `w`, both zero in a vacuum, with the other entries left as they are;
/// and 1/n, also zero in a vacuum.
#[inline(always)]
pub(super) fn mean_flow<V: Lanes, const N: usize>(w: &[V; N], dims: usize) -> ([V; N], V) {
    let n = w[DENSITY];
    let (floor, zero) = (n.constant(VACUUM), n.constant(0.0));
    let per_particle = n.if_below(floor, zero, n.max(floor).recip());
    let mut p = *w;
    p[DENSITY] = n.if_below(floor, zero, n);
    for i in 0..dims {
        p[velocity(i)] = w[velocity(i)] * per_particle;
    }
    (p, per_particle)
}

/// |u|² of a primitive state, or |δu|² of a slope.
#[inline(always)]
pub(super) fn speed_squared<V: Lanes, const N: usize>(p: &[V; N], dims: usize) -> V {
    let mut sum = p[velocity(0)] * p[velocity(0)];
    for i in 1..dims {
        sum = p[velocity(i)].mul_add(p[velocity(i)], sum);
    }
    sum
}

/// The least variance that rounding leaves any meaning, where `trace` is tr M.
#[inline(always)]
pub(super) fn least_variance<V: Lanes>(trace: V) -> V {
    trace.abs() * margin(V::Real::PRECISION) + COLDEST
}

/// 1 where a `repair` of the covariance is far above the rounding of `trace` = tr M, else 0.
#[inline(always)]
pub(super) fn counted<V: Lanes>(repair: V, trace: V) -> V {
    repair.if_below(trace * CLAMP_SHARE + CLAMP_FLOOR, repair.constant(0.0), repair.constant(1.0))
}

/// The closures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClosureKind {
    Monokinetic,
    Isotropic,
    Anisotropic,
}

/// Evaluates `$body` with `$C` as the closure's type and `$N` as its number of components.
macro_rules! with_closure {
    ($kind:expr, $dims:expr, |$C:ident, $N:ident| $body:expr) => {
        with_closure!(@ ($kind, $dims), $C, $N, $body;
            Monokinetic 1 2, Monokinetic 2 3, Monokinetic 3 4,
            Isotropic 1 3, Isotropic 2 4, Isotropic 3 5,
            Anisotropic 1 3, Anisotropic 2 6, Anisotropic 3 10)
    };
    (@ $pair:expr, $C:ident, $N:ident, $body:expr; $($name:ident $dims:literal $components:literal),*) => {
        match $pair {
            $(($crate::physics::ClosureKind::$name, $dims) => {
                type $C = $crate::physics::$name<$dims>;
                const $N: usize = $components;
                $body
            })*
            _ => unreachable!("a grid has 1 to 3 axes"),
        }
    };
}
pub(crate) use with_closure;

impl ClosureKind {
    #[cfg(test)]
    pub const ALL: [Self; 3] = [Self::Monokinetic, Self::Isotropic, Self::Anisotropic];

    pub(super) fn wgsl(self) -> &'static str {
        match self {
            Self::Monokinetic => include_str!("../../shaders/physics/monokinetic.wgsl"),
            Self::Isotropic => include_str!("../../shaders/physics/isotropic.wgsl"),
            Self::Anisotropic => include_str!("../../shaders/physics/anisotropic.wgsl"),
        }
    }

    /// The field that each component of a state stands for, in order.
    pub fn state_fields(self, dims: usize) -> Vec<Field> {
        let held = |field: &Field| match field {
            Field::Density | Field::Velocity(_) => true,
            Field::Covariance(..) => self == Self::Anisotropic,
            Field::InternalEnergy => self == Self::Isotropic,
        };
        Field::all(dims).filter(held).collect()
    }

    /// The fields that output offers.
    pub fn fields(self, dims: usize) -> Vec<Field> {
        if self == Self::Anisotropic { Field::all(dims).collect() } else { self.state_fields(dims) }
    }

    pub fn components(self, dims: usize) -> usize {
        self.state_fields(dims).len()
    }

    /// Writes `moments` to `w` as this closure stores them.
    pub fn pack(self, dims: usize, moments: &Moments, w: &mut [f64]) {
        with_closure!(self, dims, |C, N| w.copy_from_slice(&<C as Closure<N>>::pack(moments)))
    }

    /// With `repairs`, the covariance is made semidefinite.
    pub fn unpack(self, dims: usize, w: &[f64], repairs: bool) -> Gaussian {
        with_closure!(self, dims, |C, N| <C as Closure<N>>::unpack(std::array::from_fn(|c| w[c]), repairs))
    }

    /// n tr M of the stored state `w`.
    #[inline]
    pub fn second_trace(self, dims: usize, w: &[f64]) -> f64 {
        with_closure!(self, dims, |C, N| <C as Closure<N>>::second_trace(&std::array::from_fn(|c| w[c])))
    }
}

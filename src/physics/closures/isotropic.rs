//! The isotropic Gaussian closure, Σ = σI: Euler's equations with the exponent (d + 2)/d
//! (Sabat et al. 2014, equations 9 to 11).
//! The state is (n, nu, n tr M), and the primitive one (n, u, tr Σ).

use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::state::{counted, least_variance, mean_flow, speed_squared};
use crate::physics::{COLDEST, Closure, DENSITY, DragMap, Moments, huge, margin, velocity};

/// The closure in `D` dimensions.
pub struct IsotropicGaussian<const D: usize>;

impl<const D: usize> IsotropicGaussian<D> {
    /// Index of the trace in a state.
    const TRACE: usize = 1 + D;
}

impl<const D: usize, const N: usize> Closure<N> for IsotropicGaussian<D> {
    const DIMS: usize = D;

    #[inline(always)]
    fn raw_primitives<V: Lanes>(w: &[V; N]) -> [V; N] {
        let (mut p, per_particle) = mean_flow(w, D);
        p[Self::TRACE] = w[Self::TRACE] * per_particle - speed_squared(&p, D);
        p
    }

    #[inline(always)]
    fn repair<V: Lanes>(p: &mut [V; N], w: &mut [V; N]) -> V {
        let raw = p[Self::TRACE];
        let trace = raw + speed_squared(p, D);
        p[Self::TRACE] = raw.max(least_variance(trace));
        w[Self::TRACE] = w[Self::TRACE] + p[DENSITY] * (p[Self::TRACE] - raw);
        counted(p[Self::TRACE] - raw, trace)
    }

    /// 1/tr Σ.
    #[inline(always)]
    fn factorise<V: Lanes>(p: &[V; N], factors: &mut [V; N]) {
        factors[Self::TRACE] = p[Self::TRACE].at_least(COLDEST * margin(V::Real::PRECISION)).recip();
    }

    #[inline(always)]
    fn velocity_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V {
        speed_squared(slope, D) * factors[Self::TRACE]
    }

    #[inline(always)]
    fn deduct<V: Lanes>(p: &mut [V; N], slope: &[V; N], beta: V) {
        p[Self::TRACE] = p[Self::TRACE] - beta * speed_squared(slope, D);
    }

    #[inline(always)]
    fn covariance_load<V: Lanes>(factors: &[V; N], slope: &[V; N]) -> V {
        let ratio = (slope[Self::TRACE].abs() * factors[Self::TRACE]).at_most(huge(V::Real::PRECISION));
        ratio * ratio
    }

    #[inline(always)]
    fn shortfall<V: Lanes>(factors: &[V; N], p: &[V; N]) -> V {
        (-p[Self::TRACE] * factors[Self::TRACE]).at_least(0.0)
    }

    #[inline(always)]
    fn stress<V: Lanes>(p: &[V; N], i: usize) -> V {
        if i == 0 { p[Self::TRACE] * (1.0 / D as f64) } else { p[DENSITY].constant(0.0) }
    }

    /// The stretch is divided among the axes.
    #[inline(always)]
    fn strain<V: Lanes>(p: &mut [V; N], shear: &[V; N]) {
        let scale = shear[velocity(0)] * (-1.0 / D as f64) + 1.0;
        p[Self::TRACE] = p[Self::TRACE] * scale * scale;
    }

    /// √((d + 2)σ/d).
    #[inline(always)]
    fn sound_speed<V: Lanes>(p: &[V; N], _: usize) -> V {
        (p[Self::TRACE] * ((D + 2) as f64 / (D * D) as f64)).at_least(0.0).sqrt()
    }

    #[inline(always)]
    fn flux<V: Lanes>(p: &[V; N], s: V, weight: V) -> [V; N] {
        let n = weight * p[DENSITY];
        let mass = n * (p[velocity(0)] - s);
        let pressure = n * p[Self::TRACE] * (1.0 / D as f64);
        let mut flux = [mass; N];
        for i in 0..D {
            flux[velocity(i)] = mass * p[velocity(i)];
        }
        flux[velocity(0)] = flux[velocity(0)] + pressure;
        flux[Self::TRACE] = mass * (speed_squared(p, D) + p[Self::TRACE]) + pressure * p[velocity(0)] * 2.0;
        flux
    }

    #[inline(always)]
    fn drag_second_moments<V: Lanes>(w: &mut [V; N], drag_map: &DragMap, kick: &[V; 3]) {
        let mut trace = drag_map.damp(drag_map.damp(w[Self::TRACE]));
        for i in 0..D {
            trace = trace + (drag_map.damp(w[velocity(i)]) * 2.0 + w[DENSITY] * kick[i]) * kick[i];
        }
        w[Self::TRACE] = trace;
    }

    #[inline(always)]
    fn second_trace<V: Lanes>(w: &[V; N]) -> V {
        w[Self::TRACE]
    }

    fn pack_second(moments: &Moments, w: &mut [f64; N]) {
        w[Self::TRACE] = (0..D).map(|i| moments.second[i][i]).sum();
    }

    fn covariance(p: &[f64; N], i: usize, j: usize) -> f64 {
        if i == j { p[Self::TRACE] / D as f64 } else { 0.0 }
    }
}

//! The isotropic Gaussian closure, Σ = σI: Euler's equations with the exponent (d + 2)/d.
//! The state is (n, nu, n tr M), and the primitive one (n, u, tr Σ).

use super::closure::{counted, mean_flow};
use super::reconstruction::{position_variance, reach};
use super::{COLDEST, Closure, DENSITY, Moments, Relaxation, margin, velocity};
use crate::device::cpu::Lanes;
use crate::grid::Real;

/// The closure in `D` dimensions.
pub struct Isotropic<const D: usize>;

impl<const D: usize> Isotropic<D> {
    /// Index of the trace in a state.
    const TRACE: usize = 1 + D;

    /// |u|² of a primitive state, or |δu|² of a slope.
    #[inline(always)]
    fn speed_squared<V: Lanes, const N: usize>(p: &[V; N]) -> V {
        let mut sum = p[velocity(0)] * p[velocity(0)];
        for i in 1..D {
            sum = sum + p[velocity(i)] * p[velocity(i)];
        }
        sum
    }
}

impl<const D: usize, const N: usize> Closure<N> for Isotropic<D> {
    const DIMS: usize = D;

    #[inline(always)]
    fn primitives<V: Lanes>(w: &mut [V; N]) -> ([V; N], V) {
        let (mut p, per_particle) = mean_flow(w, D);
        let trace = w[Self::TRACE] * per_particle;
        let raw = trace - Self::speed_squared(&p);
        p[Self::TRACE] = raw.max(trace.abs() * margin(V::Real::PRECISION) + COLDEST);
        let repair = p[Self::TRACE] - raw;
        w[Self::TRACE] = w[Self::TRACE] + p[DENSITY] * repair;
        (p, counted(repair, trace))
    }

    /// tr Σ − β|δu|² must not be negative.
    #[inline(always)]
    fn limit_velocity<V: Lanes>(p: &mut [V; N], slope: &mut [V; N], tilt: V) {
        let cost = position_variance(tilt) * Self::speed_squared(slope);
        let shrink = (p[Self::TRACE] / cost.max(p[Self::TRACE])).sqrt();
        for i in 0..D {
            slope[velocity(i)] = slope[velocity(i)] * shrink;
        }
        p[Self::TRACE] = (p[Self::TRACE] - cost).at_least(0.0);
    }

    #[inline(always)]
    fn limit_covariance<V: Lanes>(p: &[V; N], slope: &mut [V; N], tilt: V) {
        let steepest = p[Self::TRACE] / reach(tilt);
        slope[Self::TRACE] = slope[Self::TRACE].clamp(-steepest, steepest);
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
        flux[Self::TRACE] =
            mass * (Self::speed_squared(p) + p[Self::TRACE]) + pressure * p[velocity(0)] * 2.0;
        flux
    }

    #[inline(always)]
    fn relax_second<V: Lanes>(w: &mut [V; N], relaxation: &Relaxation, kick: &[V; 3]) {
        let mut trace = relaxation.damp(relaxation.damp(w[Self::TRACE]));
        for i in 0..D {
            trace = trace + (relaxation.damp(w[velocity(i)]) * 2.0 + w[DENSITY] * kick[i]) * kick[i];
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

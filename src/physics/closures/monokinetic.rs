//! The monokinetic closure, or pressureless gas: all particles in a place have one velocity
//! (Sabat et al. 2019, equations 4 and 5). The state is (n, nu).

use crate::device::cpu::Lanes;
use crate::physics::state::mean_flow;
use crate::physics::{Closure, DENSITY, DragMap, Limiter, Moments, VACUUM, tilt, velocity};

/// The closure in `D` dimensions.
pub struct Monokinetic<const D: usize>;

impl<const D: usize, const N: usize> Closure<N> for Monokinetic<D> {
    const DIMS: usize = D;

    #[inline(always)]
    fn raw_primitives<V: Lanes>(w: &[V; N]) -> [V; N] {
        mean_flow(w, D).0
    }

    #[inline(always)]
    fn repair<V: Lanes>(p: &mut [V; N], _: &mut [V; N]) -> V {
        p[DENSITY].constant(0.0)
    }

    /// The velocity slope is that of Sabat et al. (2019, B.6), which keeps the faces between the neighbours.
    /// It is also damped in a cell over twice as dense as a neighbour: undamped, a δ-shock moves a fifth too slowly. A
    /// flow that spreads along the axis keeps its slope, or a dense cell at a stagnation point would never empty.
    #[inline(always)]
    fn slopes<V: Lanes>(limiter: Limiter, behind: &[V; N], p: &[V; N], ahead: &[V; N]) -> [V; N] {
        let n = p[DENSITY];
        let mut slope = *p;
        slope[DENSITY] = limiter.limit(n - behind[DENSITY], ahead[DENSITY] - n);
        let lean = tilt(n, slope[DENSITY]) * (1.0 / 6.0);
        let thinner = behind[DENSITY].min(ahead[DENSITY]);
        let damping = thinner / (n - thinner).max(thinner).at_least(VACUUM);
        let (back, forth) = ((lean + 1.0).recip(), (-lean + 1.0).recip());
        for c in velocity(0)..N {
            slope[c] = limiter.limit((p[c] - behind[c]) * back, (ahead[c] - p[c]) * forth);
            // A vacuum has no velocity to compare with.
            let spreading = if c == velocity(0) { slope[c].min(thinner) } else { n.constant(0.0) };
            slope[c] = n.constant(0.0).if_below(spreading, slope[c], slope[c] * damping);
        }
        slope
    }

    #[inline(always)]
    fn factorise<V: Lanes>(_: &[V; N], _: &mut [V; N]) {}

    #[inline(always)]
    fn velocity_load<V: Lanes>(_: &[V; N], slope: &[V; N]) -> V {
        slope[DENSITY].constant(0.0)
    }

    #[inline(always)]
    fn deduct<V: Lanes>(_: &mut [V; N], _: &[V; N], _: V) {}

    #[inline(always)]
    fn covariance_load<V: Lanes>(_: &[V; N], slope: &[V; N]) -> V {
        slope[DENSITY].constant(0.0)
    }

    #[inline(always)]
    fn shortfall<V: Lanes>(_: &[V; N], p: &[V; N]) -> V {
        p[DENSITY].constant(0.0)
    }

    #[inline(always)]
    fn stress<V: Lanes>(p: &[V; N], _: usize) -> V {
        p[DENSITY].constant(0.0)
    }

    #[inline(always)]
    fn strain<V: Lanes>(_: &mut [V; N], _: &[V; N]) {}

    #[inline(always)]
    fn sound_speed<V: Lanes>(p: &[V; N], _: usize) -> V {
        p[DENSITY].constant(0.0)
    }

    #[inline(always)]
    fn flux<V: Lanes>(p: &[V; N], s: V, weight: V) -> [V; N] {
        let mass = weight * p[DENSITY] * (p[velocity(0)] - s);
        let mut flux = [mass; N];
        for c in velocity(0)..N {
            flux[c] = mass * p[c];
        }
        flux
    }

    #[inline(always)]
    fn drag_second_moments<V: Lanes>(_: &mut [V; N], _: &DragMap, _: &[V; 3]) {}

    #[inline(always)]
    fn second_trace<V: Lanes>(w: &[V; N]) -> V {
        let (p, _) = mean_flow(w, D);
        let mut trace = w[DENSITY].constant(0.0);
        for c in velocity(0)..N {
            trace = trace + w[c] * p[c];
        }
        trace
    }

    fn pack_second(_: &Moments, _: &mut [f64; N]) {}

    fn covariance(_: &[f64; N], _: usize, _: usize) -> f64 {
        0.0
    }
}

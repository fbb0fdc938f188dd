//! The Suliciu relaxation flux for gas, pressureless gas and vacuum (Boileau et al. 2010, equations 18 to 22 for
//! the flux, and 27 for the projection of cold cells). Twin of `physics.wgsl`.
//!
//! A state is (n, nu, 2nE) and a primitive one (n, u, 2e). The monokinetic closure lacks the last entry.
//! The flux is written in the speeds s = a/n, so that it holds in exact vacuum.

use super::pressure_law::PressureLaw;
use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::{DENSITY, Limiter, Units, counted, margin, speed_squared, velocity};

/// Below this density a cell is read as empty. Hot gas sends a fast precursor into a vacuum, which sets the
/// step, and this cuts it off sooner than `VACUUM` would.
pub const EMPTY: f64 = 1e-12;
/// The least sound speed: the paper's c_min.
pub const LEAST_SOUND: f64 = 1e-5;
/// The most of a cell that a wave crosses in a stage. A step allows ½, and speeds grow a little within it.
pub const FARTHEST: f64 = 0.7;
/// Stands in for zero as a divisor.
pub const TINY: f64 = 1e-24;

/// What the cells hold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Medium {
    pub law: PressureLaw,
    /// For the hybrid model: a cell whose p/n is below this is pressureless, and discards its heat.
    pub threshold: Option<f64>,
}

impl Medium {
    /// The same medium for states held in `units`.
    #[inline]
    pub fn over(self, units: Units) -> Self {
        let energy = units.velocity * units.velocity;
        let least = LEAST_SOUND * LEAST_SOUND / self.law.gamma();
        let threshold = self.threshold.map(|threshold| (threshold / energy).max(least));
        Self { law: self.law.over(units.density * energy), threshold }
    }

    /// The p/n of a primitive state, less the least that counts as hot. That allows for `margin` of rounding.
    #[inline(always)]
    pub fn warmth<V: Lanes>(self, n: V, heat: V, speed_squared: V, margin: f64) -> V {
        let rounding = (speed_squared + heat + 1.0) * (4.0 * margin);
        self.law.temperature(n, heat * 0.5 - rounding) + -self.threshold.unwrap_or(0.0)
    }

    /// The primitive state, with 2e as the moments give it and as it is read: zero in a cold cell.
    #[inline(always)]
    fn reading<V: Lanes, const D: usize, const N: usize>(self, w: &[V; N]) -> ([V; N], V) {
        let n = w[DENSITY];
        let (floor, zero) = (n.constant(EMPTY), n.constant(0.0));
        let per_particle = n.if_below(floor, zero, n.max(floor).recip());
        let mut p = [n.if_below(floor, zero, n); N];
        for c in 1..N {
            p[c] = w[c] * per_particle;
        }
        if N == velocity(D) {
            return (p, zero);
        }
        let kinetic = speed_squared(&p, D);
        let raw = p[N - 1] - kinetic;
        p[N - 1] = match self.threshold {
            Some(_) => zero.if_below(self.warmth(n, raw, kinetic, margin(V::Real::PRECISION)), raw, zero),
            None => raw.at_least(0.0),
        };
        (p, raw)
    }

    #[inline(always)]
    pub fn primitives<V: Lanes, const D: usize, const N: usize>(self, w: &[V; N]) -> [V; N] {
        self.reading::<V, D, N>(w).0
    }

    /// Gives `w` the heat that it is read with. A hybrid cell is left cold unless `nearby_heat` is positive, so
    /// that collisions of cold gas make δ-shocks. Returns 1 where a gas had a negative heat beyond rounding.
    #[inline(always)]
    pub fn project<V: Lanes, const D: usize, const N: usize>(self, w: &mut [V; N], nearby_heat: V) -> V {
        let zero = nearby_heat.constant(0.0);
        if N == velocity(D) {
            return zero;
        }
        let (p, raw) = self.reading::<V, D, N>(w);
        let heat =
            if self.threshold.is_some() { zero.if_below(nearby_heat, p[N - 1], zero) } else { p[N - 1] };
        w[N - 1] = p[DENSITY].mul_add(heat - raw, w[N - 1]);
        if self.threshold.is_some() { zero } else { counted(heat - raw, raw + speed_squared(&p, D)) }
    }

    /// The e, p/n and floored sound speed of a primitive state.
    #[inline(always)]
    fn thermal<V: Lanes, const D: usize, const N: usize>(self, p: &[V; N]) -> [V; 3] {
        let (n, e) = (p[DENSITY], p[N - 1] * 0.5);
        if N == velocity(D) {
            return [n.constant(0.0), n.constant(0.0), n.constant(LEAST_SOUND)];
        }
        let sound = self.law.sound_speed_squared(n, e).at_least(LEAST_SOUND * LEAST_SOUND).sqrt();
        [e, self.law.temperature(n, e), sound]
    }

    /// What crosses a face in one stage, where `ratio` is Δt/Δx, and the speed of the fastest wave there.
    /// As in MUSCL, the flux is scaled down if it would take more than half of the upwind density, or if a wave
    /// would cross more than `FARTHEST` of a cell.
    #[inline(always)]
    pub fn suliciu<V: Lanes, const D: usize, const N: usize>(
        self,
        left: &[V; N],
        right: &[V; N],
        ratio: V,
    ) -> ([V; N], V) {
        let (n_l, n_r, zero) = (left[DENSITY], right[DENSITY], ratio.constant(0.0));
        // A vacuum takes the other side's velocity.
        let u_l = zero.if_below(n_l, left[velocity(0)], right[velocity(0)]);
        let u_r = zero.if_below(n_r, right[velocity(0)], u_l);
        let ([e_l, t_l, c_l], [e_r, t_r, c_r]) =
            (self.thermal::<V, D, N>(left), self.thermal::<V, D, N>(right));
        let (p_l, p_r, closing, alpha) = (n_l * t_l, n_r * t_r, u_l - u_r, self.law.nonlinearity());
        let rise = p_r - p_l;

        // The side of lower pressure first.
        let (n_low, c_low) = (rise.if_below(zero, n_r, n_l), rise.if_below(zero, c_r, c_l));
        let (n_high, c_high) = (rise.if_below(zero, n_l, n_r), rise.if_below(zero, c_l, c_r));
        let s_low = c_low + (closing + rise.abs() / (n_high * c_high).at_least(TINY)).at_least(0.0) * alpha;
        let s_high = c_high + (closing - rise.abs() / (n_low * s_low).at_least(TINY)).at_least(0.0) * alpha;
        let (s_l, s_r) = (rise.if_below(zero, s_high, s_low), rise.if_below(zero, s_low, s_high));

        let (a_l, a_r) = (n_l * s_l, n_r * s_r);
        let per_sum = (a_l + a_r).at_least(TINY).recip();
        let (w_l, w_r, push) = (a_l * per_sum, a_r * per_sum, rise * per_sum);
        let (d_l, d_r) = (-(w_r * closing) - push, push - w_l * closing);
        // From the heavier side, whose small change of velocity does not cancel.
        let u_star = w_l.if_below(w_r, u_r - d_r, u_l + d_l);
        let p_star = w_r * p_l + w_l * (p_r + a_r * closing);

        // The upwind side. If its wave is swept across the face, the face sees that side unchanged.
        let mut side = *left;
        for c in 0..N {
            side[c] = u_star.if_below(zero, right[c], left[c]);
        }
        let (s, temperature) = (u_star.if_below(zero, s_r, s_l), u_star.if_below(zero, t_r, t_l));
        let lead = u_star.if_below(zero, -u_r, u_l) - s;
        let d = lead.if_below(zero, u_star.if_below(zero, d_r, d_l), zero);
        let u = lead.if_below(zero, u_star, u_star.if_below(zero, u_r, u_l));
        let pressure = lead.if_below(zero, p_star, side[DENSITY] * temperature);
        let leaving = u * s / (s + d).at_least(TINY);
        let fastest = (u_l - s_l).abs().max((u_r + s_r).abs());
        let excess =
            (leaving.abs() * (2.0 + 4.0 * margin(V::Real::PRECISION))).max(fastest * (1.0 / FARTHEST));
        let weight = ratio / (excess * ratio).at_least(1.0);

        let (mass, force) = (weight * leaving * side[DENSITY], weight * pressure);
        side[velocity(0)] = u;
        let mut flux = [mass; N];
        for i in 0..D {
            flux[velocity(i)] = mass * side[velocity(i)];
        }
        flux[velocity(0)] = flux[velocity(0)] + force;
        if N > velocity(D) {
            let e = u_star.if_below(zero, e_r, e_l) + d * (d * 0.5 - temperature / s);
            flux[N - 1] = mass * (speed_squared(&side, D) + e + e) + force * (u + u);
        }
        (flux, fastest)
    }
}

/// Half the minmod slopes, which are zero beside a vacuum. That of the velocity is damped in a cell denser than
/// a neighbour, or a δ-shock would move a fifth too slowly. If drag `is_stiff`, a normal velocity that rises is spared.
/// With `keeps_energy`, the slope is also held to what the cell's heat can
/// pay for, as a gas with no cold cells has nowhere to take the rest from.
#[inline(always)]
pub fn half_slopes<V: Lanes, const D: usize, const N: usize>(
    behind: &[V; N],
    p: &[V; N],
    ahead: &[V; N],
    keeps_energy: bool,
    is_stiff: bool,
) -> [V; N] {
    let (thinner, zero) = (behind[DENSITY].min(ahead[DENSITY]), p[DENSITY].constant(0.0));
    let half = zero.if_below(thinner.min(p[DENSITY]), zero.constant(0.5), zero);
    let damped = half * (thinner / p[DENSITY].at_least(EMPTY)).at_most(1.0);
    let mut slope = *p;
    for c in 0..N {
        let limited = Limiter::Minmod.limit(p[c] - behind[c], ahead[c] - p[c]);
        let fraction = if (velocity(0)..velocity(D)).contains(&c) { damped } else { half };
        slope[c] = limited
            * if c == velocity(0) && is_stiff { zero.if_below(limited, half, damped) } else { fraction };
    }
    if keeps_energy && N > velocity(D) {
        let needed = speed_squared(&slope, D) * 6.0;
        let shrink = (p[N - 1] / needed.at_least(TINY)).at_most(1.0).sqrt();
        for i in 0..D {
            slope[velocity(i)] = slope[velocity(i)] * shrink;
        }
    }
    slope
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are from an independent implementation. States are (n, u, e).
    #[test]
    fn single_fluxes_have_the_reference_values() {
        let medium = Medium { law: PressureLaw::Ideal { gamma: 1.4 }, threshold: Some(0.0) };
        let flux = |[n_l, u_l, e_l]: [f64; 3], [n_r, u_r, e_r]: [f64; 3]| {
            let (flux, _) =
                medium.suliciu::<f64, 1, 3>(&[n_l, u_l, 2.0 * e_l], &[n_r, u_r, 2.0 * e_r], 0.125);
            [8.0 * flux[0], 8.0 * flux[1], 4.0 * flux[2]]
        };
        for (left, right, reference) in [
            ([1.0, 0.0, 2.75], [0.125, 0.0, 0.0], [0.4866535993, 0.4960787654, 1.3901028987]),
            ([1.0, 0.0, 2.75], [0.0, 0.0, 0.0], [0.5170697352, 0.4583333333, 1.4219417719]),
            ([1.0, 1.0, 0.0], [0.25, -1.0, 0.0], [0.7199994000, 1.3920036400, 0.7632022440]),
            ([0.0; 3], [0.0; 3], [0.0; 3]),
        ] {
            let mirror = |[n, u, e]: [f64; 3]| [n, -u, e];
            let (direct, mirrored) = (flux(left, right), mirror(flux(mirror(right), mirror(left))));
            for c in 0..3 {
                assert!((direct[c] - reference[c]).abs() < 1e-9, "{left:?} {right:?}: {direct:?}");
                assert!((mirrored[c] + reference[c]).abs() < 1e-9, "{left:?} {right:?}: {mirrored:?}");
            }
        }
    }
}

//! The flow that turbulence starts from.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::spec::{Start, TurbulenceSpec};
use crate::carrier::random_modes::{centring_phase, random_mode};

/// E ≈ this · (ε/k_f)^⅔ once the flow is steady, as measured in the set-up of Sabat et al. (2019).
const ENERGY_COEFFICIENT: f64 = 2.6;

impl TurbulenceSpec {
    /// The energy at which `power`, put in at the modes `band` of a box of side `side`, is dissipated.
    pub fn steady_energy(power: f64, band: [f64; 2], side: f64) -> f64 {
        ENERGY_COEFFICIENT * (power * side / (TAU * 0.5 * (band[0] + band[1]))).powf(2.0 / 3.0)
    }
}

/// The shape of Pope's (2000) model spectrum, with p₀ = 4, for the length scales L and η.
fn pope(k: f64, large: f64, small: f64) -> f64 {
    let (c_large, c_small, beta) = (6.78, 0.40f64, 5.2);
    let rise = (k * large / ((k * large).powi(2) + c_large).sqrt()).powf(5.0 / 3.0 + 4.0);
    let cut = (-beta * (((k * small).powi(4) + c_small.powi(4)).powf(0.25) - c_small)).exp();
    k.powf(-5.0 / 3.0) * rise * cut
}

/// Each mode's coefficient in `unit`s of velocity. Unless it is a saved one, the flow has the energy of `spec` exactly.
pub fn coefficients(spec: &TurbulenceSpec, unit: f64) -> Box<dyn Fn([isize; 3]) -> [Complex64; 3] + Sync> {
    let grid = spec.grid;
    let seed = spec.seed;
    let energy = spec.energy / (unit * unit);
    if let Start::Saved(flow) = spec.start.clone() {
        return Box::new(move |m| flow.coefficient(&grid, unit, m));
    }
    if spec.start == Start::TaylorGreen {
        return Box::new(move |m| {
            let size = if m.map(isize::abs) == [1; 3] { (energy / 8.0).sqrt() } else { 0.0 };
            [-m[0], m[1], 0].map(|sign| Complex64::I * centring_phase(&grid, m) * size * sign as f64)
        });
    }
    let first = TAU / grid.size[0];
    let most = spec.modes().most as isize;
    let peak = first * (0.5 * (spec.band[0] + spec.band[1])).min(most as f64);
    let dissipation = peak * (spec.energy / ENERGY_COEFFICIENT).powf(1.5);
    let kolmogorov = (spec.viscosity.powi(3) / dissipation).powf(0.25).min(0.5 / peak);
    let of_square =
        |square: isize| pope(first * (square as f64).sqrt(), 4.0 / peak, kolmogorov) / square as f64;
    let by_square: Vec<f64> = [0.0].into_iter().chain((1..=3 * most * most).map(of_square)).collect();
    let square = |m: [isize; 3]| m.iter().map(|m| m * m).sum::<isize>() as usize;
    let range = || -most..=most;
    let total: f64 = range()
        .flat_map(|x| range().flat_map(move |y| range().map(move |z| [x, y, z])))
        .map(|m| by_square[square(m)])
        .sum();
    Box::new(move |m| match square(m) {
        0 => [Complex64::ZERO; 3],
        square => random_mode(&grid, seed, m).map(|u| u * (2.0 * energy * by_square[square] / total).sqrt()),
    })
}

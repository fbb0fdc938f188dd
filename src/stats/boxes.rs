//! A population's moments in boxes: their distributions, and their errors against tracked particles.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::histogram::Histogram;
use crate::error::Result;
use crate::physics::Units;
use crate::solver::{BoxContents, BoxSums, MomentSums, Population};

/// Velocities in boxes with less than this fraction of the mean density are rounding.
const EMPTY: f64 = 1e-6;

/// A population's density, velocity and pressure in every box.
pub struct BoxMoments {
    contents: Vec<BoxContents>,
    units: Units,
    means: MomentSums,
    /// Whether n is a count of particles.
    is_counted: bool,
}

/// The distributions of a population's values over the boxes.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Distributions {
    pub density: Histogram,
    /// The velocity along x, in the boxes that hold particles.
    pub velocity: Histogram,
    pub pressure: Histogram,
}

/// A closure's errors against tracked particles. Each is relative to the reference, and is not finite where that is
/// zero.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Errors {
    /// The mean of |n − n_ref|.
    pub density: f64,
    /// What the reference's counting noise alone would give for it.
    pub noise: f64,
    /// The root mean square of |u − u_ref|, weighted by n_ref.
    pub velocity: f64,
    pub segregation: f64,
    pub total_energy: f64,
    pub internal_energy: f64,
    /// The excess of mass. It is relative to the mass that both started with, since all of it may leave.
    #[serde(default)]
    pub mass: Option<f64>,
}

impl BoxMoments {
    /// The most boxes that are held.
    pub const MOST: usize = 1 << 21;
    /// The bytes for each box of two populations, and of three samples of values.
    pub const BYTES: usize = 2 * size_of::<BoxContents>() + 3 * 8;

    /// Averages over `boxes` on each axis, which are no finer than the population's cells.
    pub fn of(population: &mut dyn Population, boxes: [usize; 3]) -> Result<Self> {
        let BoxSums { means, contents, units } = population.sum_boxes(boxes, true)?;
        Ok(Self { contents, units, means, is_counted: population.tracked().is_some() })
    }

    fn density(&self, contents: &BoxContents) -> f64 {
        f64::from(contents.n) * self.units.density
    }

    fn velocity(&self, contents: &BoxContents) -> [f64; 3] {
        contents.velocity.map(|u| f64::from(u) * self.units.velocity)
    }

    pub fn distributions(&self) -> Distributions {
        let Units { density, velocity } = self.units;
        let all = || self.contents.par_iter();
        let of_density = || {
            let densities = all().map(|one| self.density(one)).collect();
            Histogram::of(densities, [0.0, 1e-3], self.is_counted.then_some(density))
        };
        let of_velocity = || {
            let occupied = all().filter(|one| self.density(one) > EMPTY * self.means.n);
            Histogram::of(occupied.map(|one| self.velocity(one)[0]).collect(), [2e-4; 2], None)
        };
        let of_pressure = || {
            let is_cold = self.means.internal <= 1e-5 * self.means.energy;
            let pressures = all().map(|one| f64::from(one.pressure) * density * velocity * velocity);
            if is_cold { Histogram::default() } else { Histogram::of(pressures.collect(), [0.0, 5e-3], None) }
        };
        let (density, (velocity, pressure)) =
            rayon::join(of_density, || rayon::join(of_velocity, of_pressure));
        Distributions { density, velocity, pressure }
    }

    /// Its errors against `tracked` particles that started with `start_mean` as their mean density.
    pub fn errors(&self, tracked: &Self, start_mean: f64) -> Errors {
        let [mut mass, mut misplaced, mut noise, mut slip, mut speed] = [0.0; 5];
        for (own, other) in self.contents.iter().zip(&tracked.contents) {
            let n = tracked.density(other);
            let (u, reference) = (self.velocity(own), tracked.velocity(other));
            mass += n;
            misplaced += (self.density(own) - n).abs();
            // A count N deviates from its mean by about √(2N/π).
            noise += (std::f64::consts::FRAC_2_PI * f64::from(other.n)).sqrt() * tracked.units.density;
            slip += n * u.iter().zip(reference).map(|(u, reference)| (u - reference).powi(2)).sum::<f64>();
            speed += n * reference.iter().map(|u| u * u).sum::<f64>();
        }
        let excess = |of: fn(&MomentSums) -> f64| of(&self.means) / of(&tracked.means) - 1.0;
        let is_cold = tracked.means.internal <= 1e-5 * tracked.means.energy;
        let is_empty = self.means.n <= 0.0 || tracked.means.n <= 0.0;
        Errors {
            density: misplaced / mass,
            noise: noise / mass,
            velocity: (slip / speed).sqrt(),
            // An empty box counts as uniform, which is no measure of anything.
            segregation: if is_empty { f64::NAN } else { excess(|means| means.n_squared) },
            total_energy: excess(|means| means.energy / means.n),
            internal_energy: if is_cold { f64::NAN } else { excess(|means| means.internal / means.n) },
            mass: Some((self.means.n - tracked.means.n) / start_mean),
        }
    }
}

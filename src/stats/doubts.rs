//! The warnings that follow from a single number. A run gives them, and a report also finds them in the tables of
//! versions that did not.

use crate::text::{number, percent};

/// The largest error of the mass budget that raises no warning. Rounding in f32 moves the mass by far less.
const DRIFT: f64 = 1e-3;
/// The most repairs that raise no warning, as a fraction of all updates.
const REPAIRS: f64 = 1e-4;
/// The fewest tracked particles in a box that raise no warning.
const FEWEST_PARTICLES: f64 = 4.0;

/// `fraction` is |mass − start − in + out| over the most mass that was there or entered.
pub fn mass_drift(fraction: f64) -> Option<String> {
    (fraction > DRIFT).then(|| {
        format!(
            "the mass has drifted by {} from what was there, plus what entered, less what left. Use --precision f64, \
             or a lower `cfl`",
            percent(fraction)
        )
    })
}

pub fn repairs(fraction: f64) -> Option<String> {
    (fraction > REPAIRS).then(|| {
        format!(
            "{} of the updates needed a repair, which adds energy. Try a lower `cfl` or --precision f64; \
             of the schemes, `Hancock` needs the fewest",
            percent(fraction)
        )
    })
}

/// `count` is the mean number of tracked particles in a box.
pub fn few_particles(count: f64) -> Option<String> {
    (count < FEWEST_PARTICLES).then(|| {
        format!(
            "a box holds {} particles, so its distributions and the errors against it are mostly noise. Track more, or \
             set a coarser `output.filter`",
            number(count, 2)
        )
    })
}

//! Choosing steps that land exactly on a target time. Time is always f64.

use serde::{Deserialize, Serialize};

use crate::formula::INSTANT;

/// A run that needs more steps than this to reach its next output is taken to have broken down.
const MOST_STEPS: f64 = 1e9;

/// Whether `time` has reached `stop`, but for the instant in which a formula jumps.
pub fn has_reached(time: f64, stop: f64) -> bool {
    stop - time <= 10.0 * INSTANT * time
}

/// The end of the first of the fewest equal steps, none above `largest`, from `time` to `target`.
/// Equal steps leave no sliver at the end. `None` if there would be too many.
pub fn next_time(time: f64, target: f64, largest: f64) -> Option<f64> {
    match ((target - time) / largest * (1.0 - 1e-12)).ceil() {
        ..=1.0 => Some(target),
        steps @ ..=MOST_STEPS => Some(time + (target - time) / steps).filter(|next| *next > time),
        _ => None,
    }
}

/// Steps of a fixed length. Times are counted from the last target, so that rounding does not add up.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct FixedSteps {
    pub length: f64,
    /// The last target that was reached, or the start.
    anchor: f64,
    /// The steps since `anchor`.
    taken: u64,
}

impl FixedSteps {
    pub fn new(length: f64, start: f64) -> Self {
        Self { length, anchor: start, taken: 0 }
    }

    /// The end of the next step, and the clock after it. The step that would pass `target` is shortened.
    pub fn next(self, target: f64) -> Option<(f64, Self)> {
        let next = self.anchor + (self.taken + 1) as f64 * self.length;
        match (target - next) / self.length {
            ..1e-6 => Some((target, Self { anchor: target, taken: 0, ..self })),
            ..=MOST_STEPS => Some((next, Self { taken: self.taken + 1, ..self })),
            _ => None,
        }
    }
}

//! The times of an output.

use crate::text::round_to_digits;

/// Time 0, each multiple of `every`, and the end; or, without `every`, the end alone.
#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub every: Option<f64>,
    pub end: f64,
}

impl Schedule {
    /// The number of its times.
    pub fn count(&self) -> usize {
        // A multiple that misses the end only by rounding is the end.
        self.every.map_or(0, |every| (self.end / every * (1.0 - 1e-13)).ceil() as usize) + 1
    }

    /// Time number `index`. Multiples are rounded in decimal, so that three times 0.1 is 0.3 and so that
    /// outputs of different intervals meet.
    fn time(&self, index: usize) -> f64 {
        match self.every {
            Some(every) if index + 1 < self.count() => round_to_digits(index as f64 * every, 15),
            _ => self.end,
        }
    }

    /// The number of the first time that is not before `time`.
    fn index_from(&self, time: f64) -> Option<usize> {
        let near = self.every.map_or(0, |every| (time / every) as usize).saturating_sub(1);
        (near.min(self.count() - 1)..self.count()).find(|&index| self.time(index) >= time)
    }

    /// Whether `time` is one of this schedule's.
    pub fn includes(&self, time: f64) -> bool {
        self.first_from(time) == Some(time)
    }

    /// Its first time that is not before `time`.
    pub fn first_from(&self, time: f64) -> Option<f64> {
        self.index_from(time).map(|index| self.time(index))
    }

    /// The number of its times from `time` on.
    pub fn count_from(&self, time: f64) -> usize {
        self.index_from(time).map_or(0, |index| self.count() - index)
    }
}

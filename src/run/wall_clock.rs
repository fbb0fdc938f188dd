//! The clock on the wall: when the next checkpoint is due, and when a run must stop to end within its limit.

use std::time::{Duration, Instant};

/// Bytes a second that a checkpoint is taken to be written at, until one has been timed.
const SLOW_DISK: f64 = 1e8;

/// How long a process may last.
#[derive(Debug, Clone, Copy)]
pub struct WallLimit {
    pub start: Instant,
    pub length: Duration,
}

pub struct WallClock {
    limit: Option<WallLimit>,
    /// The longest that the run may go without a checkpoint.
    interval: Duration,
    last_save: Instant,
    /// When the run last had a chance to stop.
    last_look: Instant,
    /// The seconds that a checkpoint takes.
    save_seconds: f64,
    /// The most seconds so far between two chances to stop.
    longest_wait: f64,
}

impl WallClock {
    /// A clock for checkpoints of about `bytes`, one every `interval`.
    pub fn new(limit: Option<WallLimit>, interval: Duration, bytes: f64) -> Self {
        let now = Instant::now();
        Self {
            limit,
            interval,
            last_save: now,
            last_look: now,
            save_seconds: bytes / SLOW_DISK,
            longest_wait: 0.0,
        }
    }

    pub fn is_checkpoint_due(&self) -> bool {
        self.last_save.elapsed() >= self.interval
    }

    /// Whether going on for so many more `calls`, and then saving, might pass the limit.
    pub fn is_out_of_time(&mut self, calls: u32) -> bool {
        let Some(WallLimit { start, length }) = self.limit else { return false };
        let now = Instant::now();
        let length = length.as_secs_f64();
        self.longest_wait = self.longest_wait.max((now - self.last_look).as_secs_f64());
        self.last_look = now;
        let margin =
            f64::from(calls) * self.longest_wait + 2.0 * self.save_seconds + (0.02 * length).clamp(0.2, 60.0);
        (now - start).as_secs_f64() + margin.min(0.5 * length) >= length
    }

    /// Notes that a checkpoint which began at `start` has been written.
    pub fn saved(&mut self, start: Instant) {
        let now = Instant::now();
        self.save_seconds = (now - start).as_secs_f64();
        self.last_save = now;
        self.last_look = now;
    }
}

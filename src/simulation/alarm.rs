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

pub struct Alarm {
    limit: Option<WallLimit>,
    interval: Duration,
    last_save: Instant,
    last_look: Instant,
    /// In seconds: a checkpoint, and the longest time between two chances to stop.
    saving: f64,
    longest_wait: f64,
}

impl Alarm {
    /// For checkpoints of about `bytes`, every `interval`.
    pub fn new(limit: Option<WallLimit>, interval: Duration, bytes: f64) -> Self {
        let now = Instant::now();
        Self { limit, interval, last_save: now, last_look: now, saving: bytes / SLOW_DISK, longest_wait: 0.0 }
    }

    pub fn is_checkpoint_due(&self) -> bool {
        self.last_save.elapsed() >= self.interval
    }

    /// Whether to go on until the next call, and then save, might pass the limit.
    pub fn is_out_of_time(&mut self) -> bool {
        let Some(WallLimit { start, length }) = self.limit else { return false };
        let (now, length) = (Instant::now(), length.as_secs_f64());
        self.longest_wait =
            self.longest_wait.max((now - std::mem::replace(&mut self.last_look, now)).as_secs_f64());
        let margin = self.longest_wait + 2.0 * self.saving + (0.02 * length).clamp(0.2, 60.0);
        (now - start).as_secs_f64() + margin.min(0.5 * length) >= length
    }

    /// A checkpoint that began at `start` has been written.
    pub fn saved(&mut self, start: Instant) {
        let now = Instant::now();
        (self.saving, self.last_save, self.last_look) = ((now - start).as_secs_f64(), now, now);
    }
}

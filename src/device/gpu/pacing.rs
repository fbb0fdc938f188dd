//! How many workgroups a submission may hold. A driver resets a device that is busy with one for about two seconds.

use std::time::Instant;

/// The time that a submission aims at. It leaves room for a kernel that is far slower than those measured.
const SECONDS: f64 = 0.025;
/// That on a software adapter. It has no watchdog, and is so slow that short submissions would hold little work.
const SOFTWARE_SECONDS: f64 = 10.0;
/// The workgroups of a submission before any has been timed, and the least and most after that.
const UNTIMED: usize = 1 << 12;
const LEAST: usize = 1 << 7;
const MOST: usize = 1 << 18;
/// The part of a slow measurement that is left after a faster one.
const MEMORY: f64 = 0.9;

/// Times the device from its first submission after a rest until it is idle again. That includes any time for which it
/// waited for the host, so it errs towards short submissions.
pub(super) struct Pacing {
    aim: f64,
    seconds_per_group: Option<f64>,
    busy_since: Option<Instant>,
    groups: usize,
}

impl Pacing {
    pub fn new(is_software: bool) -> Self {
        let aim = if is_software { SOFTWARE_SECONDS } else { SECONDS };
        Self { aim, seconds_per_group: None, busy_since: None, groups: 0 }
    }

    pub fn most_groups(&self) -> usize {
        self.seconds_per_group.map_or(UNTIMED, |seconds| ((self.aim / seconds) as usize).clamp(LEAST, MOST))
    }

    pub fn note_submitted(&mut self, groups: usize) {
        if groups > 0 {
            self.busy_since.get_or_insert_with(Instant::now);
            self.groups += groups;
        }
    }

    /// Notes that all submissions have ended.
    pub fn note_idle(&mut self) {
        let groups = std::mem::take(&mut self.groups);
        if let Some(since) = self.busy_since.take() {
            self.learn(groups, since.elapsed().as_secs_f64());
        }
    }

    /// The time of a few workgroups is only that of the round trip.
    pub fn learn(&mut self, groups: usize, seconds: f64) {
        if groups >= LEAST {
            let earlier = MEMORY * self.seconds_per_group.unwrap_or(0.0);
            self.seconds_per_group = Some(earlier.max(seconds / groups as f64));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn submissions_shrink_at_once_and_grow_slowly() {
        let mut pacing = Pacing::new(false);
        let mut after = |groups, seconds| {
            pacing.learn(groups, seconds);
            pacing.most_groups()
        };
        assert_eq!(after(1, 5.0), UNTIMED);
        assert_eq!(after(1 << 20, 0.01), MOST);
        assert_eq!(after(1024, 0.1), 256);
        assert_eq!(after(1 << 20, 0.01), 284);
        assert_eq!(after(1024, 100.0), LEAST);
    }
}

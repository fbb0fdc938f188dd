//! How far each output of a run has got. Checkpoints hold this, so that a resumed run neither repeats nor skips one.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::output::Schedule;
use crate::output::names::parts_of;

/// The key of all the tables that get their rows at the times of `output.stats`.
pub const STATISTICS_KEY: &str = "stats";

/// The times at which each output has been written, by a key that names the output.
///
/// A numbered file's number is its place in its series' list of times, so numbers go on without a gap when a resumed
/// run has other intervals.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct History {
    times: BTreeMap<String, Vec<f64>>,
    /// The keys whose last time was marked by this run itself, and not loaded from a checkpoint.
    #[serde(skip)]
    marked_here: BTreeSet<String>,
}

/// The key of the series of files `stem_0000.extension` and so on. The formats of one series of arrays have one key.
/// Pictures have their own, since a slice may have the name of such a series.
pub fn series_key(stem: &str, extension: &str) -> String {
    if extension == "png" { format!("{stem}.png") } else { stem.into() }
}

impl History {
    pub fn times(&self, key: &str) -> &[f64] {
        self.times.get(key).map_or(&[], Vec::as_slice)
    }

    /// Adds `time` to the series `key`, and returns the number of its file. `None` if it has been written already.
    pub fn add(&mut self, key: &str, time: f64) -> Option<usize> {
        let times = self.times.entry(key.into()).or_default();
        if times.last() == Some(&time) {
            return None;
        }
        times.push(time);
        Some(times.len() - 1)
    }

    /// Notes that the output `key`, which has no numbered files, is written at `time`. Returns false if it was
    /// written before the checkpoint that the run goes on from. Several diagnostics may mark one key.
    pub fn mark(&mut self, key: &str, time: f64) -> bool {
        if self.times.insert(key.into(), vec![time]) != Some(vec![time]) {
            self.marked_here.insert(key.into());
        }
        self.marked_here.contains(key)
    }

    /// The time of the last row of the table `file`: that marked under the file's name, or else the statistics' time.
    pub fn last_row(&self, file: &str) -> f64 {
        let last = self.times(file).last().or(self.times(STATISTICS_KEY).last());
        last.copied().unwrap_or(f64::NEG_INFINITY)
    }

    /// Whether `file` is a numbered file in a subfolder that comes after all that this history knows of.
    pub fn ends_before(&self, file: &str) -> bool {
        parts_of(file).is_some_and(|(stem, number, extension)| {
            stem.contains('/') && number >= self.times(&series_key(stem, extension)).len()
        })
    }

    /// The numbers that the series `key` will take from `time` on.
    pub fn numbers_from(&self, key: &str, schedule: &Schedule, time: f64) -> Range<usize> {
        let times = self.times(key);
        let from = if times.last() == Some(&time) { time.next_up() } else { time };
        times.len()..times.len() + schedule.count_from(from)
    }
}

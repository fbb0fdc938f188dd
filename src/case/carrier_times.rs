//! Giving the snapshots of a carrier their times in the run, from the case or from their files.

use std::sync::Arc;

use super::carrier_search::Batch;
use super::checker::{Bound, Checker};
use super::wildcards;
use crate::carrier::Snapshot;
use crate::error::Result;
use crate::grid::Reals;
use crate::text::{self, round_to_digits};

/// The case's keys for the times.
pub struct Timing {
    pub times: Option<Vec<f64>>,
    pub interval: Option<f64>,
    pub start: Option<f64>,
}

#[derive(Default)]
pub struct Series {
    pub snapshots: Vec<Snapshot>,
    /// Whether t = 0 is wherever the first snapshot is.
    pub counts_from_first: bool,
    /// What was done to the times, for the loading line.
    pub remarks: Vec<String>,
}

/// A function that reads a snapshot's velocity.
type Read<'a> = &'a mut dyn FnMut(&Snapshot) -> Result<Vec<Reals>>;

/// The snapshots of `batches`, in order of time.
pub fn timed_snapshots(
    check: &mut Checker,
    timing: &Timing,
    batches: Vec<Batch>,
    read: Read,
) -> Result<Series> {
    let mut series = Series { snapshots: batches.iter().flat_map(untimed).collect(), ..Series::default() };
    let count = series.snapshots.len();
    match (&timing.times, timing.interval) {
        (None, _) if count == 1 => return Ok(series),
        (Some(_), Some(_)) => {
            return Err(check.fault("carrier.interval", "give `times` or `interval`, not both"));
        }
        (Some(times), None) if times.len() != count => {
            return Err(check.fault(
                "carrier.times",
                format!("there are {} times for {count} snapshots. Give one for each", times.len()),
            ));
        }
        (Some(times), None) => {
            series.snapshots.iter_mut().zip(times).for_each(|(one, time)| one.time = *time)
        }
        (None, Some(interval)) => {
            check.real("carrier.interval", interval, Bound::Positive)?;
            let sources = batches.iter().map(|batch| &batch.parts[0]);
            let names: Vec<_> = sources.map(|(path, key)| format!("{} {key}", path.display())).collect();
            check.warnings.extend(wildcards::out_of_step(&names).map(|name| {
                format!("the snapshots' numbers jump at {}, but their times are evenly spaced. If one is missing, give `times`", name.trim())
            }));
            for (index, snapshot) in series.snapshots.iter_mut().enumerate() {
                snapshot.time = round_to_digits(index as f64 * interval, 15);
            }
            series.counts_from_first = true;
        }
        (None, None) => series = from_files(check, batches, timing.start.is_none(), read)?,
    }
    let snapshots = &mut series.snapshots;
    snapshots.iter().try_for_each(|one| check.real("carrier.times", one.time, Bound::Any).map(drop))?;
    let start = check.real("carrier.start", timing.start.unwrap_or(0.0), Bound::Any)?;
    if let Some(pair) = snapshots.windows(2).find(|pair| pair[1].time - start <= pair[0].time - start) {
        let file = pair[1].parts[0].0.display();
        let (before, time) = (pair[0].time, pair[1].time);
        return Err(check.fault(
            "carrier.times",
            format!("{file} is at {time}, after a snapshot at {before}. List them in order of time"),
        ));
    }
    let first = text::exact(snapshots[0].time);
    snapshots.iter_mut().for_each(|snapshot| snapshot.time -= start);
    if snapshots.len() > 1 && snapshots[0].time > 1e-6 * (snapshots[1].time - snapshots[0].time) {
        return Err(check.fault(
            "carrier.start",
            format!(
                "the series starts at {first}, after the run does. If earlier snapshots were deleted, restore them: \
                 --resume needs them too, and another `start` would shift the run's time. Only for a new run, give \
                 `start: {first}`, so that this is t = 0"
            ),
        ));
    }
    Ok(series)
}

fn untimed(batch: &Batch) -> impl Iterator<Item = Snapshot> {
    (0..batch.count).map(|index| Snapshot { time: 0.0, parts: Arc::clone(&batch.parts), index })
}

/// The series at the times that its files give. If they have units, and it `may_shift`, the first is made 0.
fn from_files(check: &Checker, batches: Vec<Batch>, may_shift: bool, read: Read) -> Result<Series> {
    let count: usize = batches.iter().map(|batch| batch.count).sum();
    let unit = batches[0].unit;
    let mut series = Series::default();
    let mut first_units = None;
    let mut is_converted = false;
    // Each batch's snapshots, after the number of its pattern.
    let mut runs: Vec<(usize, Vec<Snapshot>)> = Vec::new();
    for batch in &batches {
        let file = batch.parts[0].0.display();
        let times = batch.times.as_ref().map_err(|error| check.fault("carrier", error))?;
        let Some(times) = times.as_ref().filter(|times| !times.values.iter().any(|time| time.is_nan()))
        else {
            return Err(check.fault("carrier", format!(
                "there are {count} snapshots, and {file} has no `time` for each of its own. Give `Files(paths: [..], \
                 interval: ..)` or `times: [..]`; or, for a frozen flow, one file and `arrays: [..]`"
            )));
        };
        let first_units = *first_units.get_or_insert(times.units);
        let (scale, shift) = match (times.units, first_units) {
            (None, None) => (1.0, 0.0),
            (Some(own), Some(first)) if own.epoch.is_some() == first.epoch.is_some() => (
                own.unit.size / unit.size,
                own.epoch.zip(first.epoch).map_or(0.0, |(own, first)| own - first) / unit.size,
            ),
            _ => {
                return Err(check.fault("carrier", format!(
                    "the times of {file} and of the first file cannot be compared, as only one has units or a date. Give \
                     `Files(paths: [..], interval: ..)` or `times: [..]`"
                )));
            }
        };
        let is_plain = (scale, shift) == (1.0, 0.0);
        is_converted |= !is_plain;
        let mut run: Vec<Snapshot> = untimed(batch).collect();
        for (snapshot, &time) in run.iter_mut().zip(&times.values) {
            snapshot.time = if is_plain { time } else { round_to_digits(time * scale + shift, 15) };
        }
        if run[0].time > run[run.len() - 1].time {
            run.reverse();
        }
        runs.push((batch.pattern, run));
    }
    // The files that one pattern matches may be named in any way.
    runs.sort_by(|a, b| a.0.cmp(&b.0).then(a.1[0].time.total_cmp(&b.1[0].time)));
    join(&mut series, runs.into_iter().map(|(_, run)| run), read)
        .map_err(|error| check.fault("carrier", error))?;

    if let Some(units) = first_units.flatten() {
        let first = series.snapshots[0].time;
        // Plain seconds that pass through 0 say where the run starts.
        let has_zero =
            !is_converted && first <= 0.0 && series.snapshots[series.snapshots.len() - 1].time > 0.0;
        series.counts_from_first = may_shift && (!has_zero || first == 0.0);
        if series.counts_from_first {
            series.snapshots.iter_mut().for_each(|snapshot| snapshot.time -= first);
        }
        let origin = if series.counts_from_first { " from the first snapshot" } else { "" };
        let source =
            if units.unit == unit { String::new() } else { format!(", converted from {}", units.unit.name) };
        series.remarks.insert(0, format!("times in {}{origin}{source}", unit.name));
    }
    Ok(series)
}

/// Joins the `runs` of snapshots. Where a restarted program has written times again, the later file's are kept.
fn join(series: &mut Series, runs: impl Iterator<Item = Vec<Snapshot>>, read: Read) -> Result<()> {
    let snapshots = &mut series.snapshots;
    let mut repeated = 0;
    let mut previous_start = f64::NEG_INFINITY;
    for run in runs {
        let start = run[0].time;
        let end = run[run.len() - 1].time;
        if let Some(last) = snapshots.last().filter(|last| last.time >= start) {
            let goes_on = start > previous_start && end >= last.time;
            // Otherwise the files' clocks may each start anew, and only an equal velocity shows a repeat.
            if goes_on || (last.time == start && read(last)? == read(&run[0])?) {
                let kept = snapshots.partition_point(|snapshot| snapshot.time < start);
                repeated += snapshots.len() - kept;
                snapshots.truncate(kept);
            }
        }
        previous_start = start;
        snapshots.extend(run);
    }
    if repeated > 0 {
        series
            .remarks
            .push(format!("where two files share a time ({repeated} in all), the later file is used"));
    }
    Ok(())
}

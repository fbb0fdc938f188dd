//! A whole run: from a case to a folder of results.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::alarm::{Alarm, WallLimit};
use super::checkpoints::{self, Cover};
use super::opening::{Earlier, Opening};
use super::recorder::Recorder;
use super::summary::{Saved, summary};
use super::{Event, Simulation, Tick};
use crate::case::Case;
use crate::device::{Device, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Folder;
use crate::output::names::{CASE_FILE, REPORT_FILE, SUMMARY_FILE};
use crate::report::{PROGRESS_FILE, Record, Report, Setup};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Finished,
    Interrupted,
    Failed,
}

/// How a run that started has ended.
pub struct Outcome {
    pub status: Status,
    pub error: Option<Error>,
    /// The contents of `summary.json`.
    pub summary: serde_json::Value,
    /// The files written, relative to the folder.
    pub files: Vec<String>,
    /// The newest checkpoint.
    pub saved: Option<Saved>,
}

/// Runs `case` to its end and writes its output to `folder`, as `motes run` does, but silently.
///
/// A folder that already holds results is refused.
pub fn run(case: &Case, options: &Options, folder: impl AsRef<Path>) -> Result<()> {
    run_silently(case, options, folder.as_ref(), Earlier::Refuse)
}

/// Goes on from the newest whole checkpoint in `folder` to the end of `case`, as `motes run --resume` does, but silently.
///
/// The case may differ from the saved one in its `time`, its `output`, and a population's `cfl` and `exact`.
/// The precision must be the saved one.
pub fn resume(case: &Case, options: &Options, folder: impl AsRef<Path>) -> Result<()> {
    run_silently(case, options, folder.as_ref(), Earlier::Resume)
}

fn run_silently(case: &Case, options: &Options, root: &Path, earlier: Earlier) -> Result<()> {
    run_observed(case, Device::open(options)?, root, earlier, None, &mut |_| true)?.error.map_or(Ok(()), Err)
}

/// Runs `case` for as long as `observer` returns true. An `Err` is bad input, and nothing has been written.
pub fn run_observed(
    case: &Case,
    device: Device,
    root: &Path,
    earlier: Earlier,
    limit: Option<WallLimit>,
    observer: Tick,
) -> Result<Outcome> {
    let (start, ranks) = (Instant::now(), device.ranks.clone());
    let folder = Arc::new(ranks.agree(Folder::claim(root, ranks.is_leader()))?);
    let opening = ranks.agree(Opening::new(case, device, &folder, earlier))?;
    let unlocked = ranks.agree(folder.create())?;
    let tidied = opening.tidy(&folder);
    let Opening { case, simulation, recorder, checkpoint, warnings, .. } = opening;
    warnings.iter().chain(&unlocked).for_each(|warning| _ = observer(Event::Warning(warning)));

    let (file, cover) = checkpoint.map(|found| (found.file, found.cover)).unzip();
    let Cover { reached, furthest, wall_seconds, .. } = cover.unwrap_or_default();
    let saved = file.map(|file| Saved { file, time: reached, seconds: 0.0 });
    observer(Event::Started(saved.as_ref()));
    let alarm = Alarm::new(limit, case.outputs.checkpoint_wall, simulation.bytes);
    let mut run = Run {
        case: &case,
        folder: &folder,
        simulation,
        recorder,
        alarm,
        start,
        wall_seconds,
        reached,
        saved,
        noted: None,
    };

    let outcome = tidied.and_then(|()| run.go_on(furthest, observer));
    let drained = run.recorder.finish();
    let outcome = ranks.agree(outcome.and_then(|status| drained.map(|()| status)));
    let (wall_seconds, Run { mut simulation, reached, saved, .. }) = (run.wall_seconds(), run);
    let summary = summary(&mut simulation, Some(&outcome), reached.max(0.0), wall_seconds, saved.as_ref());
    let written = folder.write(SUMMARY_FILE, |file| writeln!(file, "{summary:#}"));
    let outcome =
        outcome.and_then(|status| written.map(|()| status)).map_err(|error| error.into_kind(ErrorKind::Run));
    // The results are whole without their report, so it cannot fail the run.
    // If the run has failed, its own error is the one to tell.
    if let (Err(error), Ok(_)) = (finish_report(&folder, &case), &outcome) {
        observer(Event::Warning(&format!("there is no report: {error}. Then `motes report` writes it")));
    }
    let status = outcome.clone().unwrap_or(Status::Failed);
    Ok(Outcome { status, error: outcome.err(), summary, files: folder.files(), saved })
}

fn finish_report(folder: &Folder, case: &Case) -> Result<()> {
    if !(case.outputs.has_report && folder.lists(CASE_FILE) && folder.holds(CASE_FILE)) {
        return Ok(());
    }
    folder.remove_one(PROGRESS_FILE)?;
    Report::read(&[folder.root().into()])?.write(folder, None).map(drop)
}

struct Run<'a> {
    case: &'a Case,
    folder: &'a Folder,
    simulation: Simulation,
    recorder: Recorder,
    alarm: Alarm,
    /// When this part of the run began, and how long the earlier parts took.
    start: Instant,
    wall_seconds: f64,
    reached: f64,
    saved: Option<Saved>,
    /// When its progress was last written.
    noted: Option<Instant>,
}

impl Run<'_> {
    fn wall_seconds(&self) -> f64 {
        self.wall_seconds + self.start.elapsed().as_secs_f64()
    }

    /// Steps and records, from the first output that is not before `time`.
    fn go_on(&mut self, time: f64, observer: Tick) -> Result<Status> {
        self.folder.write(CASE_FILE, |file| file.write_all(self.case.text.as_bytes()))?;
        if self.folder.is_own && !self.folder.lists(REPORT_FILE) && !Report::is_blocked(self.folder.root()) {
            // So that `motes report` may write it while the run holds the list.
            self.folder.adopt(REPORT_FILE)?;
        }
        Setup::of(self.case).save(self.folder)?;
        self.note_progress()?;
        let (outputs, ranks) = (&self.case.outputs, self.simulation.device.ranks.clone());
        let (mut next, mut must_stop) =
            (Some(0.0).filter(|_| time == 0.0).or(outputs.first_from(time)), false);
        while let Some(target) = next {
            // A pause between two steps changes none of them, so these checkpoints leave the results as they are.
            let mut tick = |event: Event| {
                if let Event::Reached(time) = event {
                    self.reached = self.reached.max(time);
                }
                let wishes =
                    [!observer(event) || self.alarm.is_out_of_time(), self.alarm.is_checkpoint_due()];
                // If another rank has failed, the checkpoint will say so.
                let wishes = ranks.all(&[wishes.map(u8::from)]).unwrap_or(vec![[1; 2]]);
                must_stop |= wishes.iter().any(|[stops, _]| *stops == 1);
                !must_stop && wishes.iter().all(|[_, saves]| *saves == 0)
            };
            let mut is_paused = !self.simulation.advance(target, &mut tick)?;
            if !is_paused {
                let Simulation { device, state, .. } = &mut self.simulation;
                device.cpu.install(|| self.recorder.record(self.case, state))?;
                next = outputs.next_after(target);
                // A run does not stop where it began, so that it always gets somewhere.
                is_paused = target > time && !tick(Event::Reached(target)) && next.is_some();
                self.reached = target;
                self.note_progress()?;
                // A run that has checkpoints gets one at its end, from which it can be taken further.
                let is_due = outputs.checkpoint.is_some_and(|times| times.index_of(target).is_some())
                    || (next.is_none() && self.saved.is_some());
                if is_due && self.recorder.mark_checkpoint(target) && !is_paused {
                    self.save()?;
                }
            }
            if is_paused {
                self.save()?;
                if must_stop {
                    return Ok(Status::Interrupted);
                }
            }
        }
        Ok(Status::Finished)
    }

    fn note_progress(&mut self) -> Result<()> {
        if !self.case.outputs.has_report
            || self.noted.is_some_and(|noted| noted.elapsed() < PROGRESS_INTERVAL)
        {
            return Ok(());
        }
        self.noted = Some(Instant::now());
        let (time, wall_seconds) = (self.reached.max(0.0), self.wall_seconds());
        let summary = summary(&mut self.simulation, None, time, wall_seconds, self.saved.as_ref());
        self.folder.write(PROGRESS_FILE, |file| writeln!(file, "{summary:#}"))
    }

    fn save(&mut self) -> Result<()> {
        let (began, wall_seconds) = (Instant::now(), self.wall_seconds());
        self.simulation.device.ranks.agree(self.recorder.wait())?;
        let (start, Simulation { device, state, .. }) = (Instant::now(), &mut self.simulation);
        let cover = Cover::of(state, self.case, wall_seconds);
        let (time, precision) = (cover.reached, device.precision);
        let file = device.cpu.install(|| {
            checkpoints::add(self.folder, precision, cover, |checkpoint| {
                state.save_or_load(checkpoint).and_then(|()| self.recorder.save_or_load(checkpoint))
            })
        })?;
        self.saved = Some(Saved { file, time, seconds: start.elapsed().as_secs_f64() });
        self.alarm.saved(began);
        Ok(())
    }
}

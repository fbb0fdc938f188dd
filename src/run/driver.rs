//! The course of a run: from one output time to the next, with checkpoints between, and then the summary and report.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::checkpoints::{self, CheckpointHeader, Overheads, SavedCheckpoint, SavedDevice};
use super::diagnostic::OutputTime;
use super::pauses::Pauses;
use super::plan::OutputTimes;
use super::recorder::RunRecorder;
use super::start::{EarlierResults, RunStart};
use super::summary::{Status, summary};
use super::wall_clock::{WallClock, WallLimit};
use crate::case::Case;
use crate::device::{Device, Options, Ranks};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Folder;
use crate::output::names::{CASE_FILE, REPORT_FILE, SUMMARY_FILE};
use crate::report::{PROGRESS_FILE, Record, Report, Setup};
use crate::simulation::{Event, Simulation, open_device};
use crate::text;

/// The least time between two writes of the progress file, which `motes report` reads while the run goes on.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(10);

/// What a run tells its observer.
pub enum RunEvent<'a> {
    /// The input has been accepted, and the folder made. A resumed run starts from a checkpoint.
    Started(Option<&'a SavedCheckpoint>),
    /// A step, or a warning.
    Progress(Event<'a>),
}

/// A function that is told of a run's events. It returns whether to go on.
type RunObserver<'a> = &'a mut (dyn FnMut(RunEvent) -> bool + Send);

/// How a run that started has ended.
pub struct Outcome {
    pub status: Status,
    pub error: Option<Error>,
    /// The contents of `summary.json`.
    pub summary: serde_json::Value,
    /// The files written, relative to the folder.
    pub files: Vec<String>,
    /// The newest checkpoint.
    pub saved: Option<SavedCheckpoint>,
}

/// Runs `case` to its end and writes its output to `folder`, as `motes run` does, but silently.
///
/// A folder that already holds results is refused. If a population breaks down, the others still run to the end, and
/// then its error is returned. `summary.json` has the warnings.
pub fn run(case: &Case, options: &Options, folder: impl AsRef<Path>) -> Result<()> {
    run_silently(case, options, folder.as_ref(), EarlierResults::Refuse)
}

/// Goes on from the newest whole checkpoint in `folder` to the end of `case`, as `motes run --resume` does, but
/// silently.
///
/// The case may differ from the saved one in its `time`, its `output`, and a population's `cfl` and `exact`,
/// and may leave out a population that has failed. The precision must be the saved one.
pub fn resume(case: &Case, options: &Options, folder: impl AsRef<Path>) -> Result<()> {
    run_silently(case, options, folder.as_ref(), EarlierResults::Resume)
}

fn run_silently(case: &Case, options: &Options, root: &Path, earlier: EarlierResults) -> Result<()> {
    let saved = (earlier == EarlierResults::Resume).then(|| SavedDevice::of(root).backend).flatten();
    let device = open_device(options, Ranks::default(), saved)?;
    run_observed(case, device, root, earlier, None, &mut |_| true)?.error.map_or(Ok(()), Err)
}

/// Runs `case` for as long as `observer` returns true. An `Err` is bad input, and nothing has been written.
pub fn run_observed(
    case: &Case,
    device: Device,
    root: &Path,
    earlier: EarlierResults,
    limit: Option<WallLimit>,
    observer: RunObserver,
) -> Result<Outcome> {
    let started = Instant::now();
    let ranks = device.ranks.clone();
    let folder = Arc::new(ranks.agree(Folder::claim(root, ranks.is_leader()))?);
    let start = ranks.agree(RunStart::new(case, device, &folder, earlier))?;
    let lock_warning = ranks.agree(folder.create())?;
    let tidied = start.tidy(&folder);
    let RunStart { case, mut simulation, recorder, checkpoint, warnings, .. } = start;
    let state = &mut simulation.state;
    state.outlives_breakdowns = true;
    case.warnings
        .iter()
        .chain(&warnings)
        .chain(&lock_warning)
        .for_each(|warning| state.warnings.add(warning));
    // Whoever loaded the case has shown its own.
    for warning in state.warnings.untold().filter(|warning| !case.warnings().any(|own| own == *warning)) {
        observer(RunEvent::Progress(Event::Warning(warning)));
    }

    let (file, header) = checkpoint.map(|found| (found.file, found.header)).unzip();
    let header = header.unwrap_or_default();
    let saved = file.map(|file| SavedCheckpoint { file, time: header.reached, seconds: 0.0 });
    observer(RunEvent::Started(saved.as_ref()));
    let wall_clock = WallClock::new(limit, case.outputs.checkpoint_wall, simulation.state_bytes);
    let mut run = Run {
        case: &case,
        folder: &folder,
        simulation,
        recorder,
        pauses: Pauses::new(wall_clock, &ranks, header.reached),
        started,
        earlier_seconds: header.wall_seconds,
        overheads: header.overheads,
        saved,
        progress_written: None,
    };

    run.overheads.setup_seconds += started.elapsed().as_secs_f64();
    let outcome = tidied.and_then(|()| run.write_setup()).and_then(|()| run.go_on(header.furthest, observer));
    let finished = timed(&mut run.overheads.output_seconds, || run.recorder.finish(&case));
    let outcome = ranks.agree(outcome.and_then(|status| finished.map(|()| status)));
    run.tell_warnings(observer);
    let written = folder.write_text(SUMMARY_FILE, &format!("{:#}\n", run.summary(Some(&outcome))));
    let outcome =
        outcome.and_then(|status| written.map(|()| status)).map_err(|error| error.into_kind(ErrorKind::Run));
    // The results are whole without their report, so it cannot fail the run.
    // If the run has failed, its own error is the one to tell.
    let reported = timed(&mut run.overheads.report_seconds, || finish_report(&folder, &case));
    if let (Err(error), Ok(_)) = (reported, &outcome) {
        let warning = format!("there is no report: {error}. Then `motes report` writes it");
        run.simulation.state.warnings.add(&warning);
        run.tell_warnings(observer);
    }
    let summary = run.summary(Some(&outcome));
    // If this fails, the summary that is there lacks only the report's time and warning.
    _ = folder.write_text(SUMMARY_FILE, &format!("{summary:#}\n"));
    let status = outcome.clone().unwrap_or(Status::Failed);
    Ok(Outcome { status, error: outcome.err(), summary, files: folder.files(), saved: run.saved })
}

/// Adds the wall time of `work` to `seconds`.
fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}

fn finish_report(folder: &Folder, case: &Case) -> Result<()> {
    if !(case.outputs.has_report && folder.lists(CASE_FILE) && folder.holds(CASE_FILE)) {
        return Ok(());
    }
    folder.remove_one(PROGRESS_FILE)?;
    Report::read(&[folder.root().into()])?.write(folder, None).map(drop)
}

/// Passes `event` on to `observer`, and returns whether all ranks may take another step.
fn may_go_on(pauses: &mut Pauses, event: Event, observer: RunObserver) -> bool {
    match event {
        Event::Reached(time) => pauses.may_go_on(time, !observer(RunEvent::Progress(event))),
        // The other ranks may not have this warning, so they are not asked.
        Event::Warning(_) => observer(RunEvent::Progress(event)),
    }
}

/// A run that has started.
struct Run<'a> {
    case: &'a Case,
    folder: &'a Folder,
    simulation: Simulation,
    recorder: RunRecorder,
    pauses: Pauses,
    /// When this process began its part of the run.
    started: Instant,
    /// The wall time of the parts before the checkpoint that it was resumed from.
    earlier_seconds: f64,
    overheads: Overheads,
    /// The newest checkpoint.
    saved: Option<SavedCheckpoint>,
    /// When the progress file was last written.
    progress_written: Option<Instant>,
}

impl Run<'_> {
    fn wall_seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    /// The contents of `summary.json`. A run that goes on has no `outcome`.
    fn summary(&mut self, outcome: Option<&Result<Status>>) -> serde_json::Value {
        let time = self.pauses.reached.max(0.0);
        let seconds = (self.wall_seconds(), self.overheads);
        summary(&mut self.simulation, outcome, time, seconds, self.saved.as_ref())
    }

    fn tell_warnings(&mut self, observer: RunObserver) {
        for warning in self.simulation.state.warnings.untold() {
            observer(RunEvent::Progress(Event::Warning(warning)));
        }
    }

    /// The error of a run in which some populations have been set aside.
    fn breakdown(&self) -> Option<Error> {
        let failures = self.simulation.state.populations.iter().filter_map(|one| one.failure.as_ref());
        let words = text::join(failures.map(|failure| &failure.words), "\n");
        (!words.is_empty()).then(|| {
            Error::run(format!(
                "{words}\nThe other populations have run to the end. To try again, resume with a lower `cfl` or \
                 `time.step`, which goes back to before the failure. To keep the rest as it is, remove what has failed \
                 from the case, and resume"
            ))
        })
    }

    /// Writes the case, and what a report needs to know of it.
    fn write_setup(&mut self) -> Result<()> {
        self.folder.write_text(CASE_FILE, &self.case.text)?;
        if self.folder.is_own && !self.folder.lists(REPORT_FILE) && !Report::is_blocked(self.folder.root()) {
            // So that `motes report` may write it while the run holds the list.
            self.folder.adopt(REPORT_FILE)?;
        }
        Setup::of(self.case).save(self.folder)?;
        self.write_progress()
    }

    /// Steps and records, from the first output time that is not before `start`.
    fn go_on(&mut self, start: f64, observer: RunObserver) -> Result<Status> {
        let times = OutputTimes::of(self.case);
        let mut next = if start == 0.0 { Some(0.0) } else { times.first_from(start) };
        while let Some(target) = next {
            let mut is_paused = !self
                .simulation
                .advance(target, &mut |event| may_go_on(&mut self.pauses, event, observer))?;
            if !is_paused {
                next = times.next_after(target);
                self.record(next)?;
                self.tell_warnings(observer);
                // A run does not stop where it began, so that it always gets somewhere.
                is_paused = target > start
                    && !may_go_on(&mut self.pauses, Event::Reached(target), observer)
                    && next.is_some();
                self.pauses.reached = target;
                self.write_progress()?;
                // A run that has checkpoints or a breakdown gets one at its end, from which it can be taken further.
                let is_due = self.case.outputs.checkpoint.is_some_and(|schedule| schedule.includes(target))
                    || (next.is_none() && (self.saved.is_some() || self.breakdown().is_some()));
                if is_due && self.recorder.mark_checkpoint(target) && !is_paused {
                    self.save_checkpoint()?;
                }
            }
            if is_paused {
                self.save_checkpoint()?;
                if self.pauses.must_stop {
                    return Ok(Status::Interrupted);
                }
            }
        }
        self.breakdown().map_or(Ok(Status::Finished), Err)
    }

    /// Calls the diagnostics, at the output time that the state has reached.
    fn record(&mut self, next_time: Option<f64>) -> Result<()> {
        let Simulation { device, state, .. } = &mut self.simulation;
        let mut now = OutputTime { case: self.case, device, time: state.time, state, next_time };
        timed(&mut self.overheads.output_seconds, || device.cpu.install(|| self.recorder.record(&mut now)))
    }

    fn write_progress(&mut self) -> Result<()> {
        let is_recent = self.progress_written.is_some_and(|written| written.elapsed() < PROGRESS_INTERVAL);
        if !self.case.outputs.has_report || is_recent {
            return Ok(());
        }
        self.progress_written = Some(Instant::now());
        let summary = self.summary(None);
        self.folder.write_text(PROGRESS_FILE, &format!("{summary:#}\n"))
    }

    fn save_checkpoint(&mut self) -> Result<()> {
        let paused_at = Instant::now();
        self.pauses.start_saving();
        let wall_seconds = self.wall_seconds();
        let Simulation { device, state, .. } = &mut self.simulation;
        device.ranks.agree(self.recorder.wait())?;
        let writing_from = Instant::now();
        let header = CheckpointHeader::of(state, self.case, device, wall_seconds, self.overheads);
        let time = header.reached;
        let file = device.cpu.install(|| {
            checkpoints::add(self.folder, device.precision, header, &mut |checkpoint| {
                state.save_or_load(checkpoint).and_then(|()| self.recorder.save_or_load(checkpoint))
            })
        })?;
        self.saved = Some(SavedCheckpoint { file, time, seconds: writing_from.elapsed().as_secs_f64() });
        self.overheads.checkpoint_seconds += paused_at.elapsed().as_secs_f64();
        self.pauses.wall_clock.saved(paused_at);
        Ok(())
    }
}

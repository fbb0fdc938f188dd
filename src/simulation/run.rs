//! A whole run: from a case to a folder of results.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use serde_json::json;

use super::Simulation;
use super::recorder::{Recorder, planned_files};
use crate::case::Case;
use crate::device::{Device, Options};
use crate::error::{Error, Result};
use crate::output::Folder;

/// What a run tells its observer.
pub enum Event<'a> {
    /// The input has been accepted, and the folder made.
    Started,
    /// Everything has reached this time, which is negative during the spin-up.
    Reached(f64),
    /// The results may not be what was meant.
    Warning(&'a str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Finished,
    Interrupted,
    Failed,
}

/// How a run that started has ended.
pub struct Report {
    pub status: Status,
    pub error: Option<Error>,
    /// The contents of `summary.json`.
    pub summary: serde_json::Value,
    /// The files written, relative to the folder.
    pub files: Vec<String>,
}

/// Runs `case` to its end and writes its output to `folder`, as `motes run` does, but silently.
///
/// A folder that already holds results is refused.
pub fn run(case: &Case, options: &Options, folder: impl AsRef<Path>) -> Result<()> {
    run_observed(case, Device::open(options)?, folder.as_ref(), false, &mut |_| true)?
        .error
        .map_or(Ok(()), Err)
}

/// Runs `case` for as long as `observer` returns true. An `Err` is bad input, and nothing has been written.
pub fn run_observed(
    case: &Case,
    device: Device,
    root: &Path,
    overwrite: bool,
    observer: &mut (dyn FnMut(Event) -> bool + Send),
) -> Result<Report> {
    let start = Instant::now();
    Folder::check(root, overwrite, planned_files(case), &case.inputs)?;
    let mut simulation = Simulation::prepare(case, device)?;
    let folder = Arc::new(Folder::create(root)?);
    let mut recorder = Recorder::new(case, simulation.device.precision, Arc::clone(&folder))?;
    observer(Event::Started);

    let mut reached = 0f64;
    let mut step_and_record = || {
        folder.write("case.ron", |file| file.write_all(case.text.as_bytes()))?;
        for time in std::iter::successors(Some(0.0), |&time| case.outputs.next_after(time)) {
            let mut tick = |event: Event| {
                if let Event::Reached(time) = event {
                    reached = reached.max(time);
                }
                observer(event)
            };
            if !simulation.advance(time, &mut tick)? {
                return Ok(Status::Interrupted);
            }
            reached = time;
            let Simulation { device, state, .. } = &mut simulation;
            device.cpu.install(|| recorder.record(state))?;
        }
        Ok(Status::Finished)
    };
    let outcome: Result<Status> = step_and_record();
    let drained = recorder.finish();
    let outcome = outcome.and_then(|status| drained.map(|()| status));

    let status = outcome.clone().unwrap_or(Status::Failed);
    let mut summary = summary(&mut simulation, status, reached, start.elapsed().as_secs_f64());
    if let Err(error) = &outcome {
        summary["error"] = error.to_string().into();
    }
    let written = folder.write("summary.json", |file| writeln!(file, "{summary:#}"));
    let error = outcome.and(written).err();
    let files = folder.files().iter().filter(|file| root.join(file).exists()).cloned().collect();
    Ok(Report { status: if error.is_some() { Status::Failed } else { status }, error, summary, files })
}

fn summary(simulation: &mut Simulation, status: Status, time: f64, wall_seconds: f64) -> serde_json::Value {
    let warnings: Vec<String> = simulation.warnings().map(String::from).collect();
    let Simulation { device, state, .. } = simulation;
    let (steps, seconds) = match state.fluid().map(|fluid| fluid.seconds) {
        Some(seconds) => (state.riders[0].steps, seconds),
        None => (state.carrier.steps(), state.carrier_seconds),
    };
    let particles = state.riders.iter().map(|rider| {
        let updates = rider.spec.updates() as f64 * rider.steps as f64;
        let entry = json!({
            "steps": rider.steps,
            "seconds": rider.seconds,
            "updates_per_second": if rider.seconds > 0.0 { updates / rider.seconds } else { 0.0 },
            "bytes": rider.population.bytes(),
            "clamps": rider.population.clamps(),
        });
        (rider.name.clone(), entry)
    });
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "status": status,
        "backend": device.backend_name(),
        "adapter": device.adapter_name(),
        "precision": device.precision,
        "threads": device.cpu.threads(),
        "time": time,
        "wall_seconds": wall_seconds,
        "carrier": {"steps": steps, "seconds": seconds},
        "warnings": warnings,
        "particles": particles.collect::<serde_json::Map<_, _>>(),
    })
}

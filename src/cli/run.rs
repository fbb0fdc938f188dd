//! `motes run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use super::listing::list_files;
use super::progress::{self, Progress};
use super::signals::Signal;
use super::{CaseArguments, DeviceArguments, describe};
use crate::case::WallTime;
use crate::device::Ranks;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::output::names::{CASE_FILE, REPORT_FILE};
use crate::run::checkpoints::SavedDevice;
use crate::run::{EarlierResults, Outcome, RunEvent, Status, WallLimit, run_observed};
use crate::text;

#[derive(clap::Args)]
pub struct RunArguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The folder for the results [default: out/ and the case's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceArguments,
    /// Replace the results in the folder. Files that no run wrote are kept
    #[arg(long)]
    overwrite: bool,
    /// Go on from the folder's newest checkpoint, in its precision; or from the start, if there is none yet
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Save a checkpoint and stop before this much time has passed, as in 23h or 1h30m
    #[arg(long, value_name = "TIME")]
    max_wall: Option<WallTime>,
    /// Print only warnings and errors
    #[arg(long)]
    quiet: bool,
}

pub fn run(arguments: &RunArguments, ranks: &Ranks) -> Result<ExitCode> {
    let limit = arguments.max_wall.map(|WallTime(length)| WallLimit { start: Instant::now(), length });
    let case = arguments.case.load(arguments.quiet, ranks)?;
    let stem = arguments.case.case.file_stem().unwrap_or_default();
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("out").join(stem));
    let (earlier, saved) = match (arguments.resume, arguments.overwrite) {
        (true, _) => (EarlierResults::Resume, SavedDevice::of(&folder)),
        (_, true) => (EarlierResults::Overwrite, SavedDevice::default()),
        _ => (EarlierResults::Refuse, SavedDevice::default()),
    };
    let device = arguments.device.open_among(ranks, saved)?;
    let greeting = describe(&device, Some(&case));
    let precision = device.precision;
    let signal = Signal::default();

    let mut progress = None;
    let outcome = run_observed(&case, device, &folder, earlier, limit, &mut |event| {
        match event {
            RunEvent::Started(saved) => {
                signal.catch();
                if !arguments.quiet && ranks.is_leader() {
                    note!("{greeting}");
                    saved.inspect(|saved| {
                        note!("Resuming from {}, at t = {}", saved.file, text::number(saved.time, 6))
                    });
                    progress =
                        Some(Progress::new(case.carrier.spin_up(), case.end, saved.map(|saved| saved.time)));
                }
            }
            RunEvent::Progress(event) => progress::show(event, progress.as_mut()),
        }
        !signal.has_come()
    })?;
    drop(progress);

    if !arguments.quiet {
        summarise(&outcome, &folder);
    }
    let advice = how_to_resume(&outcome, &folder, precision);
    match (outcome.error, outcome.status) {
        (Some(error), _) => Err(Error::run(format!("{error}\n{advice}"))),
        (None, Status::Interrupted) => {
            signal.agree(ranks)?;
            if !arguments.quiet {
                note!(
                    "{}{advice}",
                    if signal.has_come() { "" } else { "The time of --max-wall is nearly up. " }
                );
            }
            Ok(signal.exit_code())
        }
        (None, _) => Ok(ExitCode::SUCCESS),
    }
}

fn how_to_resume(outcome: &Outcome, folder: &Path, precision: Precision) -> String {
    // A path as one word of a shell command.
    let word = |path: &Path| {
        let path = path.display().to_string();
        let is_plain = path
            .chars()
            .all(|c| c.is_alphanumeric() || "_-./:".contains(c) || c == std::path::MAIN_SEPARATOR);
        if is_plain { path } else { format!("'{}'", path.replace('\'', r"'\''")) }
    };
    let command = format!("motes run {} --out {} --resume", word(&folder.join(CASE_FILE)), word(folder));
    match &outcome.saved {
        Some(saved) => {
            format!("To go on from the checkpoint at t = {}:\n  {command}", text::number(saved.time, 6))
        }
        None if outcome.files.iter().any(|file| file == CASE_FILE) => format!(
            "There is no checkpoint yet; `output.checkpoint` makes them more often. To start again:\n  {command} --precision {}",
            precision.name()
        ),
        None => "There is no checkpoint yet. To start again, repeat the command with --resume".into(),
    }
}

fn summarise(outcome: &Outcome, folder: &Path) {
    let summary = &outcome.summary;
    let real = |value: &serde_json::Value| value.as_f64().unwrap_or(0.0);
    let time = text::number(real(&summary["time"]), 6);
    let wall = text::duration(real(&summary["wall_seconds"]));
    let status = match outcome.status {
        Status::Finished => "Finished",
        Status::Interrupted => "Interrupted",
        Status::Failed => "Failed",
    };
    note!("{status} at t = {time}, after {wall}");
    let particles =
        summary["particles"].as_object().into_iter().flatten().map(|(name, entry)| (name.as_str(), entry));
    let width = particles.clone().map(|(name, _)| name.len()).fold(12, usize::max);
    for (name, entry) in [("carrier", &summary["carrier"])]
        .into_iter()
        .chain(particles)
        .filter(|(_, entry)| entry["steps"] != 0)
    {
        let mut line = format!(
            "  {name:<width$} {:>7} steps in {}",
            real(&entry["steps"]),
            text::duration(real(&entry["seconds"]))
        );
        if let Some(rate) = entry["updates_per_second"].as_f64() {
            line += &format!(", {rate:.2e} updates/s");
        }
        if real(&entry["clamps"]) > 0.0 {
            line += &format!(", {} covariance repairs", entry["clamps"]);
        }
        note!("{line}");
    }
    let outside = &summary["outside_stepping"];
    let parts =
        [("setup", "set-up"), ("output", "output"), ("checkpoint", "checkpoints"), ("report", "report")];
    let parts = parts.map(|(key, name)| (name, real(&outside[format!("{key}_seconds")])));
    let parts = parts
        .iter()
        .filter(|part| part.1 > 0.0)
        .map(|(name, seconds)| format!("{name} {}", text::duration(*seconds)));
    note!("  Outside the steps, {}: {}", text::duration(real(&outside["seconds"])), text::join(parts, ", "));
    note!("Wrote {}:", folder.display());
    list_files(&mut outcome.files.iter().cloned()).iter().for_each(|line| note!("  {line}"));
    if outcome.files.iter().any(|file| file == REPORT_FILE) {
        note!("To see the results, open {} in a browser", folder.join(REPORT_FILE).display());
    }
}

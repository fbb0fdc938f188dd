//! `motes run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::progress::{self, Progress, duration};
use super::{CaseArguments, DeviceArguments, check, describe};
use crate::simulation::{Event, Report, Status, run_observed};
use crate::{Result, text};

#[derive(clap::Args)]
pub struct Arguments {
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
    /// Print only warnings and errors
    #[arg(long)]
    quiet: bool,
}

/// From now on, the first SIGINT or SIGTERM is stored in `signal`, and a second one ends the process.
pub fn catch_signals(signal: &Arc<AtomicUsize>) {
    let is_stopping = Arc::new(AtomicBool::new(false));
    for number in [SIGINT, SIGTERM] {
        // If a handler cannot be set, the signal keeps its default action, which also stops the run.
        _ = flag::register_conditional_shutdown(number, 128 + number, Arc::clone(&is_stopping))
            .and_then(|_| flag::register_usize(number, Arc::clone(signal), number as usize))
            .and_then(|_| flag::register(number, Arc::clone(&is_stopping)));
    }
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let case = arguments.case.load()?;
    let device = arguments.device.open()?;
    let stem = arguments.case.case.file_stem().unwrap_or_default();
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new("out").join(stem));
    let (greeting, signal) = (describe(&device, Some(&case)), Arc::new(AtomicUsize::new(0)));

    let mut progress = None;
    let report = run_observed(&case, device, &folder, arguments.overwrite, &mut |event| {
        match event {
            Event::Started => {
                catch_signals(&signal);
                if !arguments.quiet {
                    note!("{greeting}");
                    progress = Some(Progress::new(case.carrier.spin_up(), case.end));
                }
            }
            event => progress::show(event, progress.as_mut()),
        }
        signal.load(Ordering::Relaxed) == 0
    })?;
    drop(progress);

    if !arguments.quiet {
        summarise(&report, &folder);
    }
    match (report.error, report.status) {
        (Some(error), _) => Err(error),
        (None, Status::Interrupted) => Ok(ExitCode::from(128 + signal.load(Ordering::Relaxed) as u8)),
        (None, _) => Ok(ExitCode::SUCCESS),
    }
}

fn summarise(report: &Report, folder: &Path) {
    let (summary, real) = (&report.summary, |value: &serde_json::Value| value.as_f64().unwrap_or(0.0));
    let (time, wall) = (text::number(real(&summary["time"]), 6), duration(real(&summary["wall_seconds"])));
    note!("{:?} at t = {time}, after {wall}", report.status);
    let particles =
        summary["particles"].as_object().into_iter().flatten().map(|(name, entry)| (name.as_str(), entry));
    for (name, entry) in [("carrier", &summary["carrier"])]
        .into_iter()
        .chain(particles)
        .filter(|(_, entry)| entry["steps"] != 0)
    {
        let mut line = format!(
            "  {name:<12} {:>7} steps in {}",
            real(&entry["steps"]),
            duration(real(&entry["seconds"]))
        );
        if let Some(rate) = entry["updates_per_second"].as_f64() {
            line += &format!(", {rate:.2e} updates/s");
        }
        if real(&entry["clamps"]) > 0.0 {
            line += &format!(", {} covariance repairs", entry["clamps"]);
        }
        note!("{line}");
    }
    note!("Wrote {}:", folder.display());
    check::list_files(report.files.iter().cloned()).iter().for_each(|line| note!("  {line}"));
}

//! What a run will need and make, known before anything is allocated: its output times, its memory and its files.
//! Each is put together from what the diagnostics declare.

use super::diagnostic::PlannedFiles;
use super::diagnostics;
use super::history::{History, series_key};
use crate::carrier::{self, Carrier};
use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::{ErrorKind, Result};
use crate::output::names::{CASE_FILE, SUMMARY_FILE, numbered};
use crate::output::{Background, Schedule};
use crate::simulation::ClockedPopulation;

/// The times at which a run stops to write anything. The carrier and all populations land exactly on each.
pub struct OutputTimes(Vec<Schedule>);

impl OutputTimes {
    pub fn of(case: &Case) -> Self {
        let of_diagnostics = diagnostics::all().into_iter().flat_map(|diagnostic| diagnostic.schedules(case));
        Self(of_diagnostics.chain(case.outputs.checkpoint).collect())
    }

    /// The first output time that is not before `time`.
    pub fn first_from(&self, time: f64) -> Option<f64> {
        self.0.iter().filter_map(|schedule| schedule.first_from(time)).min_by(f64::total_cmp)
    }

    pub fn next_after(&self, time: f64) -> Option<f64> {
        self.first_from(time.next_up())
    }
}

/// The memory that the diagnostics need beside the state.
pub fn output_memory(case: &Case, device: &Device) -> Memory {
    let mut held = Memory::default();
    let mut largest_batch = 0.0;
    for diagnostic in diagnostics::all() {
        let memory = diagnostic.memory(case, device);
        held = held + memory.held;
        largest_batch = memory.batch.max(largest_batch);
    }
    // One batch is being gathered while earlier ones wait for the background thread.
    held + Memory::on_host(largest_batch + (2.0 * largest_batch).min(Background::BUDGET as f64))
}

/// Every file but the checkpoints and the report that a run of `case` writes from `time` on, after `history`.
/// The names are made as they are asked for, since there may be millions.
pub fn planned_files<'a>(
    case: &Case,
    history: &'a History,
    time: f64,
) -> Box<dyn Iterator<Item = String> + 'a> {
    let mut planned = vec![PlannedFiles::One(CASE_FILE.into()), PlannedFiles::One(SUMMARY_FILE.into())];
    planned.extend(diagnostics::all().iter().flat_map(|diagnostic| diagnostic.files(case)));
    let names = move |files: PlannedFiles| -> Box<dyn Iterator<Item = String>> {
        match files {
            PlannedFiles::One(name) => Box::new([name].into_iter()),
            PlannedFiles::Numbered { stem, extension, schedule } => {
                let numbers = history.numbers_from(&series_key(&stem, extension), &schedule, time);
                Box::new(numbers.map(move |number| numbered(&stem, number, extension)))
            }
        }
    };
    Box::new(planned.into_iter().flat_map(names))
}

/// Checks the values that a run would start from, without allocating the populations.
pub fn check_values(case: &Case, device: &Device) -> Result<()> {
    let on_host = Device { gpu: None, ..device.clone() };
    // Turbulence has no values to get wrong, and takes long to set up.
    let still = carrier::Spec::Still(case.carrier.grid().with_cells([1; 3]));
    let spec = if matches!(case.carrier, carrier::Spec::Turbulence(_)) { &still } else { &case.carrier };
    let checked = device.cpu.install(|| {
        let carrier = Carrier::new(spec, case.end, &on_host).map_err(|error| error.at("carrier"))?;
        if let carrier::Spec::Series(series) = spec {
            series.check_until(case.end).map_err(|error| error.at("carrier"))?;
        }
        case.populations
            .iter()
            .try_for_each(|population| ClockedPopulation::find_units(population, &carrier, device).map(drop))
    });
    checked.map_err(|error| error.into_kind(ErrorKind::Input))
}

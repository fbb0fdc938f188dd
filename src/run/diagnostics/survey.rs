//! `.report/survey.ron`: the distributions that the report shows, and each closure's errors against tracked particles.

use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::Boundary;
use crate::output::Schedule;
use crate::report::{Findings, Record, Survey};
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, DiagnosticMemory, OutputTime, PlannedFiles};
use crate::simulation::{ClockedPopulation, SimulationState};
use crate::stats::{self, BoxMoments, Deposit, Errors};

pub struct ReportSurvey;

impl Diagnostic for ReportSurvey {
    /// It is taken at times when the run stops anyway, so that asking for a report changes no step.
    fn schedules(&self, _case: &Case) -> Vec<Schedule> {
        Vec::new()
    }

    fn files(&self, _case: &Case) -> Vec<PlannedFiles> {
        Vec::new()
    }

    fn memory(&self, case: &Case, _device: &Device) -> DiagnosticMemory {
        let count = if case.outputs.has_report { boxes(case).iter().product() } else { 0 };
        DiagnosticMemory { held: Memory::on_host((count * BoxMoments::BYTES) as f64), batch: 0.0 }
    }

    /// A survey is taken at the last output of each quarter of the run, so that a running one has a report too.
    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let quarter = |time: f64| (4.0 * time / now.case.end).ceil();
        let is_due = now.next_time.is_none_or(|next| now.time > 0.0 && quarter(next) > quarter(now.time));
        if now.case.outputs.has_report && is_due {
            take(now.case, now.state)?.save(&out.folder)
        } else {
            Ok(())
        }
    }
}

/// The numbers of all populations but the tracers.
fn surveyed(case: &Case) -> impl Iterator<Item = usize> {
    (0..case.populations.len()).filter(|index| case.outputs.tracers != Some(*index))
}

/// The boxes of the statistics, made as coarse as every population's cells, and few enough to hold.
pub(super) fn boxes(case: &Case) -> [usize; 3] {
    let grids = || {
        surveyed(case).map(|index| case.populations[index].spec.problem.grid.cells).chain(case.outputs.filter)
    };
    let mut boxes = [0, 1, 2].map(|axis| grids().map(|cells| cells[axis]).min().unwrap_or(1));
    while boxes.iter().product::<usize>() > BoxMoments::MOST {
        boxes = boxes.map(|count| count.div_ceil(2));
    }
    boxes
}

fn take(case: &Case, state: &mut SimulationState) -> Result<Survey> {
    let boxes = boxes(case);
    let gas = case.carrier.grid();
    let mut survey =
        Survey { time: state.time, boxes: gas.with_cells(boxes).describe(), ..Survey::default() };
    if !case.carrier.is_still() {
        survey.time_scales = stats::time_scales(&gas, &mut state.gas_reader(gas))?;
    }
    let sound = Vec::from_iter(surveyed(case).filter(|index| state.populations[*index].is_sound()));
    let reference = |population| case.reference_of(population).filter(|index| sound.contains(index));
    let references = Vec::from_iter(case.populations.iter().map(reference));
    // Each reference is held only while those that are compared with it are taken.
    for &first in sound.iter().filter(|index| references[**index].is_none()) {
        let name = |index: usize| case.populations[index].name.clone();
        let population = &mut state.populations[first];
        let held = BoxMoments::of(population.solver.as_mut(), boxes)?;
        let start_mean = population.start_mass() / gas.volume();
        survey.populations.insert(name(first), findings(population, &held, None)?);
        for &index in sound.iter().filter(|index| references[**index] == Some(first)) {
            let population = &mut state.populations[index];
            let own = BoxMoments::of(population.solver.as_mut(), boxes)?;
            let errors = Some((name(first), own.errors(&held, start_mean)));
            survey.populations.insert(name(index), findings(population, &own, errors)?);
        }
    }
    Ok(survey)
}

fn findings(
    population: &mut ClockedPopulation,
    moments: &BoxMoments,
    errors: Option<(String, Errors)>,
) -> Result<Findings> {
    let ClockedPopulation { spec, solver, .. } = population;
    let deposit = |side| Deposit::of(solver.as_mut(), &spec.problem.grid, side);
    let deposits = spec.sides_that_are(Boundary::Sticky).map(deposit).collect::<Result<_>>()?;
    Ok(Findings { distributions: moments.distributions(), errors, deposits })
}

//! Warnings that closures and tracked particles are not compared like for like. It writes no file.

use super::survey;
use crate::case::{Case, CasePopulation};
use crate::error::Result;
use crate::output::Schedule;
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};
use crate::stats::doubts;

#[derive(Default)]
pub struct FairComparison {
    is_done: bool,
}

impl Diagnostic for FairComparison {
    fn schedules(&self, _case: &Case) -> Vec<Schedule> {
        Vec::new()
    }

    fn files(&self, _case: &Case) -> Vec<PlannedFiles> {
        Vec::new()
    }

    fn record(&mut self, now: &mut OutputTime, _out: &mut Destination) -> Result<()> {
        if std::mem::replace(&mut self.is_done, true) {
            return Ok(());
        }
        let case = now.case;
        let boxes = survey::boxes(case).iter().product::<usize>() as f64;
        let references = Vec::from_iter(case.populations.iter().map(|one| case.reference_of(one)));
        for (index, population) in case.populations.iter().enumerate() {
            let is_surveyed = case.outputs.has_report && case.outputs.tracers != Some(index);
            let is_counted =
                population.spec.is_tracked() && (is_surveyed || references.contains(&Some(index)));
            let reference = references[index].map(|index| &case.populations[index]);
            let found = [
                (
                    "noise",
                    doubts::few_particles(population.spec.updates() as f64 / boxes).filter(|_| is_counted),
                ),
                ("boxes", reference.and_then(|reference| other_boxes(case, population, reference))),
                ("forces", reference.and_then(|reference| other_forces(population, reference))),
            ];
            for (subject, words) in found {
                words.inspect(|words| now.state.warnings.add_for(&population.name, subject, words));
            }
        }
        Ok(())
    }
}

/// The segregation and the internal energy depend on the size of a box, and a closure has nothing finer than its cells.
fn other_boxes(case: &Case, closure: &CasePopulation, tracked: &CasePopulation) -> Option<String> {
    let [own, others] = [closure, tracked].map(|population| population.spec.problem.grid);
    let others = others.with_cells(case.outputs.filter.unwrap_or(others.cells));
    let is_alike = match case.outputs.filter {
        Some(filter) => (0..3).all(|axis| filter[axis] <= own.cells[axis]),
        None => own.cells == others.cells,
    };
    let common = own.with_cells(std::array::from_fn(|axis| own.cells[axis].min(others.cells[axis])));
    (!is_alike).then(|| {
        format!(
            "its statistics are of {} cells, and those of the tracked \"{}\" of {} boxes, so their segregations and \
             internal energies are not like for like. Set `output.filter` to {} boxes or fewer",
            own.describe(),
            tracked.name,
            others.describe(),
            common.describe()
        )
    })
}

/// A subgrid model stands for what a filter has removed. Without a filter, it adds to what tracked particles feel.
fn other_forces(closure: &CasePopulation, tracked: &CasePopulation) -> Option<String> {
    let problem = &closure.spec.problem;
    let (cause, remedy) = if problem.target_energy.is_some() {
        ("is heated to its `target_energy`", "Compare a population that has none")
    } else if problem.subgrid.is_some() && problem.filter_width.is_none() {
        ("has a `subgrid` stress on top of the whole gas", "Give it a `filter_width`, and `stress: Filter`")
    } else {
        return None;
    };
    Some(format!(
        "it {cause}, which the tracked \"{}\" does not feel, so its errors are not like for like. {remedy}",
        tracked.name
    ))
}

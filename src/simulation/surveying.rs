//! Taking the distributions and errors that the report shows.

use super::{State, gathering};
use crate::case::Case;
use crate::error::Result;
use crate::report::{Findings, Survey};
use crate::stats::{self, Boxes};

/// A survey is taken at the last output of each quarter of the run, so that a running one has a report too.
pub fn is_due(case: &Case, time: f64) -> bool {
    let quarter = |time: f64| (4.0 * time / case.end).ceil();
    case.outputs.next_after(time).is_none_or(|next| time > 0.0 && quarter(next) > quarter(time))
}

/// The numbers of all populations but the tracers.
fn surveyed(case: &Case) -> impl Iterator<Item = usize> {
    (0..case.populations.len()).filter(|index| case.outputs.tracers != Some(*index))
}

/// Those of the statistics, made as coarse as every population's cells, and few enough to hold.
pub fn boxes(case: &Case) -> [usize; 3] {
    let grids =
        || surveyed(case).map(|index| case.populations[index].spec.grid.cells).chain(case.outputs.filter);
    let mut boxes = [0, 1, 2].map(|axis| grids().map(|cells| cells[axis]).min().unwrap_or(1));
    while boxes.iter().product::<usize>() > Boxes::MOST {
        boxes = boxes.map(|count| count.div_ceil(2));
    }
    boxes
}

pub fn take(case: &Case, state: &mut State) -> Result<Survey> {
    let (boxes, gas) = (boxes(case), case.carrier.grid());
    let mut survey =
        Survey { time: state.time, boxes: gas.with_cells(boxes).describe(), ..Survey::default() };
    if !case.carrier.is_still() {
        survey.time_scales = stats::time_scales(&gas, &mut gathering::gas_reader(state, gas))?;
    }
    // Each reference is held only while those that are compared with it are taken.
    let references = Vec::from_iter(case.populations.iter().map(|population| case.reference_of(population)));
    for first in surveyed(case).filter(|index| references[*index].is_none()) {
        let held = Boxes::of(state.riders[first].population.as_mut(), boxes)?;
        let name = |index: usize| case.populations[index].name.clone();
        survey
            .populations
            .insert(name(first), Findings { distributions: held.distributions(), errors: None });
        for index in surveyed(case).filter(|index| references[*index] == Some(first)) {
            let own = Boxes::of(state.riders[index].population.as_mut(), boxes)?;
            let errors = Some((name(first), own.errors(&held)));
            survey.populations.insert(name(index), Findings { distributions: own.distributions(), errors });
        }
    }
    Ok(survey)
}

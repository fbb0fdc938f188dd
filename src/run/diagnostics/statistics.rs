//! `NAME/stats.csv`: a row of statistics for each population.

use crate::case::Case;
use crate::error::Result;
use crate::output::names::stats_file;
use crate::output::{Schedule, table};
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};
use crate::run::history::STATISTICS_KEY;
use crate::simulation::ClockedPopulation;

const MOMENTUM: [&str; 3] = ["momentum_x", "momentum_y", "momentum_z"];

pub struct PopulationStatistics;

impl Diagnostic for PopulationStatistics {
    fn schedules(&self, case: &Case) -> Vec<Schedule> {
        vec![case.outputs.stats]
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        case.populations().map(|name| PlannedFiles::One(stats_file(name))).collect()
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let outputs = &now.case.outputs;
        if !(outputs.stats.includes(now.time) && out.history.mark(STATISTICS_KEY, now.time)) {
            return Ok(());
        }
        for population in &mut now.state.populations {
            let row = row(population, outputs.filter)?;
            table::append(&out.folder, &stats_file(&population.name), &[row])?;
        }
        Ok(())
    }
}

fn row(population: &mut ClockedPopulation, filter: Option<[usize; 3]>) -> Result<Vec<(&'static str, f64)>> {
    let stats = population.statistics(filter)?;
    let mut row = vec![
        ("time", population.time),
        ("mass", stats.mass),
        ("n_min", stats.n_min),
        ("n_max", stats.n_max),
        ("segregation", stats.segregation),
        ("total_energy", stats.total_energy),
        ("internal_energy", stats.internal_energy),
    ];
    row.extend(MOMENTUM.into_iter().zip(stats.momentum).take(population.spec.problem.grid.dims));
    row.extend([("steps", population.steps as f64), ("clamps", stats.clamps as f64)]);
    row.extend(stats.equilibrium_distance.map(|distance| ("equilibrium_distance", distance)));
    Ok(row)
}

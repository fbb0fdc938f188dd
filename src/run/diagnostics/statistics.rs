//! `NAME/stats.csv`: a row of statistics for each population.

use crate::case::Case;
use crate::error::Result;
use crate::output::names::stats_file;
use crate::output::{Schedule, table};
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};
use crate::run::history::STATISTICS_KEY;
use crate::simulation::ClockedPopulation;
use crate::stats::Statistics;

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
        let has_row = outputs.stats.includes(now.time) && out.history.mark(STATISTICS_KEY, now.time);
        // The checks of health count from time 0, though the table may have only the end.
        if !has_row && now.time > 0.0 {
            return Ok(());
        }
        now.state.check_carrier()?;
        for index in now.state.sound_populations() {
            let stats = now.state.statistics(index, outputs.filter)?;
            if has_row {
                append(out, &now.state.populations[index], &stats)?;
            }
        }
        Ok(())
    }
}

/// Appends a row. Those of a version that did not count what crosses the sides get the net change of their mass, as
/// [`CrossedMass::earlier_gain`](crate::solver::CrossedMass) does.
fn append(out: &Destination, population: &ClockedPopulation, stats: &Statistics) -> Result<()> {
    let mut start = population.start_mass();
    let rows = [row(population, stats)];
    table::append_with(&out.folder, &stats_file(&population.name), &rows, &mut |column, old| {
        if old("time") == 0.0 {
            start = old("mass");
        }
        let gain = if population.spec.is_closed() { 0.0 } else { old("mass") - start };
        match column {
            "mass_in" => gain.max(0.0),
            "mass_out" => (-gain).max(0.0),
            _ => f64::NAN,
        }
    })
}

fn row(population: &ClockedPopulation, stats: &Statistics) -> Vec<(&'static str, f64)> {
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
    row.extend([("mass_in", stats.mass_in), ("mass_out", stats.mass_out)]);
    row
}

//! `carrier/correlation.csv`: how long tracers remember their velocity. The report takes the Lagrangian time scale
//! from it.

use crate::case::Case;
use crate::checkpoint::Checkpoint;
use crate::error::Result;
use crate::grid::Precision;
use crate::output::names::CORRELATION_FILE;
use crate::output::{Schedule, table};
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};
use crate::run::history::STATISTICS_KEY;
use crate::simulation::ClockedPopulation;

/// The most tracers that are followed.
const SAMPLE: usize = 1 << 17;

#[derive(Default)]
pub struct TracerCorrelation {
    /// The population that is followed, and the time that lags are counted from.
    origin: Option<(String, f64)>,
    /// Its velocity fluctuations at that time.
    first: Vec<f64>,
}

impl Diagnostic for TracerCorrelation {
    fn schedules(&self, case: &Case) -> Vec<Schedule> {
        Vec::from_iter(case.outputs.tracers.map(|_| case.outputs.stats))
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        Vec::from_iter(case.outputs.tracers.map(|_| PlannedFiles::One(CORRELATION_FILE.into())))
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let time = now.time;
        let tracers = now.case.outputs.tracers.filter(|index| now.state.populations[*index].is_sound());
        let Some(index) = tracers else { return Ok(()) };
        // At time 0, tracers have not yet taken up the velocity of the gas.
        if !(time > 0.0 && now.case.outputs.stats.includes(time) && out.history.mark(STATISTICS_KEY, time)) {
            return Ok(());
        }
        let tracers = &mut now.state.populations[index];
        let present = fluctuations(tracers)?;
        let start = match &self.origin {
            Some((followed, start)) if *followed == tracers.name => *start,
            _ => {
                *self = Self { origin: Some((tracers.name.clone(), time)), first: present.clone() };
                time
            }
        };
        let row =
            vec![("time", time), ("lag", time - start), ("correlation", correlation(&self.first, &present))];
        table::append(&out.folder, CORRELATION_FILE, &[row])
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut checkpoint = checkpoint.part("tracers");
        if checkpoint.lacks("origin") {
            return Ok(());
        }
        checkpoint.value("origin", &mut self.origin)?;
        checkpoint.list("velocities", &mut self.first)
    }
}

/// The tracers' velocities less their mean: one component of all tracers after another.
fn fluctuations(tracers: &mut ClockedPopulation) -> Result<Vec<f64>> {
    let count = tracers.spec.updates().min(SAMPLE);
    let particles = tracers.solver.tracked().expect("a case's tracers are tracked");
    let mut fluctuations = Vec::new();
    particles.list(count, Precision::F64, &mut |columns| {
        // The coordinates come first, and then as many components of the velocity.
        for velocity in &columns[columns.len() / 2..] {
            let mean = velocity.iter().sum::<f64>() / velocity.len() as f64;
            fluctuations.extend(velocity.iter().map(|u| u - mean));
        }
        Ok(())
    })?;
    Ok(fluctuations)
}

/// The correlation coefficient of two lists of fluctuations. It is NaN where all tracers move alike.
fn correlation(first: &[f64], second: &[f64]) -> f64 {
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    product(first, second) / (product(first, first).sqrt() * product(second, second).sqrt())
}

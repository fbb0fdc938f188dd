//! Grid convergence: a case's populations on a ladder of grids, and the errors and orders that they show.

mod comparison;
mod gauge;
mod kinetic;
mod ladder;
mod plot;
mod quadrature;
mod reference;
mod richardson;
mod solution;
mod table;

pub use plot::write_plot;
pub use table::{LadderTable, RungRow, Verdict, csv, json};

use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::{ErrorKind, Result};
use crate::run::plan::OutputTimes;
use crate::simulation::{MemoryPlan, Observer, Simulation};
use gauge::Gauge;
use ladder::Ladder;
use reference::Reference;

/// Every rung of every ladder, as populations of one simulation, so that all are carried by the very same carrier.
pub struct Study {
    /// The case that the simulation runs.
    pub case: Case,
    pub warnings: Vec<String>,
    ladders: Vec<(Ladder, Option<Reference>)>,
    /// Where `motes run` would stop, since stops change the steps of the populations and of the carrier.
    stops: Vec<f64>,
    simulation: Simulation,
    device: Device,
}

impl Study {
    /// Sets up rungs of `cells` for the populations `names`. Either may be empty, for their defaults. Whatever fails
    /// here is a fault of the input.
    pub fn prepare(original: &Case, cells: &[usize], names: &[String], device: &Device) -> Result<Self> {
        let mut warnings = Vec::new();
        let (mut case, ladders) = ladder::build(original, cells, names, &mut warnings)?;
        // A study writes none of the case's outputs, so they need no memory.
        MemoryPlan::new(&case, device, Memory::default())
            .map_err(|error| error.at("with all rungs of --cells running at once"))?;
        let with_reference = |ladder: Ladder| {
            let reference = Reference::of(&ladder, &mut case, &mut warnings)
                .map_err(|error| error.at(format!("particles.{}.exact", ladder.population.name)))?;
            warnings.extend(reference::overlap_warning(&ladder, reference.as_ref()));
            Ok((ladder, reference))
        };
        let ladders =
            device.cpu.install(|| ladders.into_iter().map(with_reference).collect::<Result<_>>())?;
        let output_times = OutputTimes::of(original);
        let stops = std::iter::successors(Some(0.0), |&time| output_times.next_after(time)).collect();
        let simulation = Simulation::prepare(&case, device.clone())?;
        Ok(Self { case, warnings, ladders, stops, simulation, device: device.clone() })
    }

    /// One table for each ladder, or `None` if `observer` stopped the run.
    pub fn run(self, observer: Observer) -> Result<Option<Vec<LadderTable>>> {
        let Self { ladders, stops, mut simulation, device, .. } = self;
        for time in stops {
            if !simulation.advance(time, observer)? {
                return Ok(None);
            }
        }
        let mut gauge = Gauge::new(simulation, device.precision);
        let measure = |(ladder, reference): &(Ladder, Option<Reference>)| {
            let population = &ladder.population;
            let boxes = ladder.filter.map(|filter| filter.describe());
            let (series, against, boxes) = match reference {
                Some(reference) => {
                    (gauge.errors(ladder, reference), Some(reference.description.clone()), boxes)
                }
                None => (gauge.trends(ladder), None, Some(ladder.common_boxes().describe())),
            };
            Ok(LadderTable {
                population: population.name.clone(),
                description: format!("{}, {}", population.description(), population.scheme),
                series: series.map_err(|error| error.at(format!("population \"{}\"", population.name)))?,
                against,
                boxes,
            })
        };
        let tables = device.cpu.install(|| ladders.iter().map(measure).collect::<Result<_>>());
        tables.map(Some).map_err(|error| error.into_kind(ErrorKind::Run))
    }
}

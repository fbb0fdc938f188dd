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

pub use plot::plot;
pub use table::{Row, Table, Verdict, csv, json};

use crate::case::Case;
use crate::device::Device;
use crate::error::{ErrorKind, Result};
use crate::simulation::plan::Plan;
use crate::simulation::{Simulation, Tick};
use gauge::Gauge;
use ladder::Ladder;
use reference::Reference;

/// Every rung of every ladder, as populations of one simulation, so that all ride the very same carrier.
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
    /// `cells` and `names` may be empty, for their defaults. Whatever fails here is a fault of the input.
    pub fn prepare(original: &Case, cells: &[usize], names: &[String], device: &Device) -> Result<Self> {
        let mut warnings = Vec::new();
        let (mut case, ladders) = ladder::build(original, cells, names, &mut warnings)?;
        Plan::new(&case, device).map_err(|error| error.at("with all rungs of --cells running at once"))?;
        let with_reference = |ladder: Ladder| {
            let reference = Reference::of(&ladder, &mut case, &mut warnings)
                .map_err(|error| error.at(format!("particles.{}.exact", ladder.population.name)))?;
            warnings.extend(ladder.overlap_warning(reference.as_ref()));
            Ok((ladder, reference))
        };
        let ladders =
            device.cpu.install(|| ladders.into_iter().map(with_reference).collect::<Result<_>>())?;
        let stops = std::iter::successors(Some(0.0), |&time| original.outputs.next_after(time)).collect();
        let simulation = Simulation::prepare(&case, device.clone())?;
        Ok(Self { case, warnings, ladders, stops, simulation, device: device.clone() })
    }

    /// One table for each ladder, or `None` if `tick` stopped the run.
    pub fn run(self, tick: Tick) -> Result<Option<Vec<Table>>> {
        let Self { ladders, stops, mut simulation, device, .. } = self;
        for time in stops {
            if !simulation.advance(time, tick)? {
                return Ok(None);
            }
        }
        let mut gauge = Gauge::new(simulation, device.precision);
        let measure = |(ladder, reference): &(Ladder, Option<Reference>)| {
            let (population, boxes) = (&ladder.population, ladder.filter.map(|filter| filter.describe()));
            let (series, against, boxes) = match reference {
                Some(reference) => {
                    (gauge.errors(ladder, reference), Some(reference.description.clone()), boxes)
                }
                None => (gauge.trends(ladder), None, Some(ladder.common_boxes().describe())),
            };
            Ok(Table {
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

//! Stepping: the carrier and the populations of a case, advanced together in memory. It writes no file.

mod auto;
mod clock;
mod health;
mod memory;
mod population;
mod rounding;
mod state;
mod warnings;

use std::collections::BTreeMap;

pub use auto::open_device;
pub use memory::MemoryPlan;
pub use population::{ClockedPopulation, Failure};
pub use state::{Event, Observer, SimulationState};

use crate::carrier::{Carrier, FluidField};
use crate::case::Case;
use crate::device::{Device, Memory, Options, Ranks};
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Precision;
use crate::physics::{Field, Units};
use crate::solver::Population;
use crate::solver::kinetic::Kinetic;
use crate::stats::{self, Statistics};
use crate::text;

/// A case in memory, to be stepped and read by a program. It writes no file; `run` does.
pub struct Simulation {
    pub(crate) device: Device,
    pub(crate) state: SimulationState,
    /// The boxes on each axis that statistics are taken over, if the case gives them.
    filter: Option<[usize; 3]>,
    /// The planned size of the state, on the host and the GPU together.
    pub(crate) state_bytes: f64,
    /// The error that stopped the stepping, after which the state means nothing.
    failure: Option<Error>,
}

/// One field's cell averages.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The cells on each axis.
    pub shape: Vec<usize>,
    /// The value of cell `[ix, iy, iz]` is at `ix + nx * (iy + ny * iz)`.
    pub values: Vec<f64>,
}

impl Simulation {
    /// Sets `case` up and spins its carrier up, so that the time is 0.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        let mut simulation = Self::prepare(case, open_device(options, Ranks::default(), None)?)?;
        simulation.advance(0.0, &mut |_| true)?;
        // The checks of health count from these.
        case.populations().try_for_each(|name| simulation.statistics(name).map(drop))?;
        Ok(simulation)
    }

    /// Sets `case` up at the start of its spin-up. Whatever fails here is a fault of the input.
    pub(crate) fn prepare(case: &Case, device: Device) -> Result<Self> {
        Self::prepare_for_run(case, device, Memory::default(), &BTreeMap::new())
    }

    /// As [`Simulation::prepare`], for a run whose output needs `output_memory` besides. A population that is named
    /// in `saved_units` is scaled by those units, so that its checkpoint can be loaded into it.
    pub(crate) fn prepare_for_run(
        case: &Case,
        device: Device,
        output_memory: Memory,
        saved_units: &BTreeMap<String, Units>,
    ) -> Result<Self> {
        let Memory { host, gpu } = MemoryPlan::new(case, &device, output_memory)?.state();
        let state = device.cpu.install(|| SimulationState::new(case, &device, saved_units));
        let state = state.map_err(|error| error.into_kind(ErrorKind::Input))?;
        Ok(Self { device, state, filter: case.outputs.filter, state_bytes: host + gpu, failure: None })
    }

    /// The time that every population has reached.
    pub fn time(&self) -> f64 {
        self.state.time
    }

    /// Advances the carrier and every population to exactly `time`, which may lie past the case's end.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        if !(self.time()..f64::INFINITY).contains(&time) {
            return Err(Error::input(format!(
                "cannot advance to {time}. Give a finite time from {} on",
                self.time()
            )));
        }
        self.advance(time, &mut |_| true).map(drop)
    }

    /// The statistics of the population `name`. They are also checked for what [`Simulation::warnings`] tells of.
    pub fn statistics(&mut self, name: &str) -> Result<Statistics> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let (index, filter) = (self.index_of(name)?, self.filter);
        let state = &mut self.state;
        self.device.cpu.install(|| state.check_carrier().and_then(|()| state.statistics(index, filter)))
    }

    /// The field called `field`, such as `"n"` or `"sxy"`, of the population `name`.
    pub fn field(&mut self, name: &str, field: &str) -> Result<Array> {
        self.observe_array(name, &|population| {
            let grid = population.spec.problem.grid;
            let offered = population.spec.fields();
            let Some(field) = Field::named(field).filter(|field| offered.contains(field)) else {
                let names: Vec<&str> = offered.iter().map(|field| field.name()).collect();
                return Err(Error::input(format!(
                    "\"{name}\" has no field `{field}`. {}",
                    text::suggest(field, &names)
                )));
            };
            let mut values = Vec::with_capacity(grid.count());
            let solver = population.solver.as_mut();
            stats::fields::of_population(solver, [&grid; 2], &[field], Precision::F64, &mut |runs| {
                values.extend(runs[0].iter());
                Ok(())
            })?;
            Ok(Array { shape: grid.cells[..grid.dims].to_vec(), values })
        })
    }

    /// The distribution f of the `Kinetic` population `name`. Its axes are x, y, and the velocities along them.
    pub fn distribution(&mut self, name: &str) -> Result<Array> {
        self.observe_array(name, &|population| {
            let kinetic = kinetic_of(population)?;
            let [length, rows, _] = kinetic.grid().cells;
            let velocities = kinetic.settings().velocities;
            let mut values = vec![0.0; length * rows * velocities.count()];
            for row in 0..rows {
                for (column, cell) in kinetic.distribution(row)?.chunks(velocities.count()).enumerate() {
                    let places = values[row * length + column..].iter_mut().step_by(length * rows);
                    places.zip(cell).for_each(|(place, f)| *place = *f);
                }
            }
            Ok(Array { shape: vec![length, rows, velocities.cells, velocities.cells], values })
        })
    }

    /// The field `"u"`, `"v"`, `"pressure"` or `"vorticity"` of the fluid that carries the `Kinetic` population `name`.
    pub fn fluid_field(&mut self, name: &str, field: &str) -> Result<Array> {
        let Some(field) = FluidField::ALL.into_iter().find(|known| known.name() == field) else {
            let remedy = text::suggest(field, &FluidField::ALL.map(FluidField::name));
            return Err(Error::input(format!("the fluid has no field `{field}`. {remedy}")));
        };
        self.observe_array(name, &|population| {
            let kinetic = kinetic_of(population)?;
            Ok(Array { shape: kinetic.grid().cells[..2].to_vec(), values: kinetic.fluid().field(field) })
        })
    }

    /// What has happened so far that may spoil the results. [`Case::warnings`] has what is known beforehand.
    ///
    /// Most are found in the [statistics](Simulation::statistics), so take those first.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.state.warnings.all()
    }

    /// The steps that the population `name` has taken.
    pub fn steps(&self, name: &str) -> Result<u64> {
        Ok(self.state.populations[self.index_of(name)?].steps)
    }

    /// The steps taken and the seconds spent on them, by population number `index` or else by the carrier.
    pub(crate) fn work(&self, index: Option<usize>) -> (u64, f64) {
        let SimulationState { carrier, carrier_seconds, populations, .. } = &self.state;
        index.map_or((carrier.steps(), *carrier_seconds), |index| {
            (populations[index].steps, populations[index].seconds)
        })
    }

    /// Population number `index`, to be observed.
    pub(crate) fn population(&mut self, index: usize) -> &mut dyn Population {
        self.state.populations[index].solver.as_mut()
    }

    pub(crate) fn carrier(&mut self) -> &mut Carrier {
        &mut self.state.carrier
    }

    fn index_of(&self, name: &str) -> Result<usize> {
        let names: Vec<&str> =
            self.state.populations.iter().map(|population| population.name.as_str()).collect();
        let unknown =
            || Error::input(format!("there is no population `{name}`. {}", text::suggest(name, &names)));
        names.iter().position(|other| *other == name).ok_or_else(unknown)
    }

    /// Calls `look` with the population `name`, on the device's threads.
    fn observe_array(
        &mut self,
        name: &str,
        look: &(dyn Fn(&mut ClockedPopulation) -> Result<Array> + Sync),
    ) -> Result<Array> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let index = self.index_of(name)?;
        let population = &mut self.state.populations[index];
        self.device.cpu.install(|| look(population))
    }

    /// Steps to `target`. Returns false if `observer` asked for a pause before that; a later call goes on from there.
    pub(crate) fn advance(&mut self, target: f64, observer: Observer) -> Result<bool> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let state = &mut self.state;
        self.device
            .cpu
            .install(|| state.advance(target, observer))
            .inspect_err(|error| self.failure = Some(error.clone()))
    }
}

fn kinetic_of(population: &mut ClockedPopulation) -> Result<&mut Kinetic> {
    let refusal = format!(
        "\"{}\" has no distribution or fluid of its own. Only a `Kinetic` population has",
        population.name
    );
    population.solver.kinetic().ok_or(Error::input(refusal))
}

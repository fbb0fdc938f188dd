//! A case in memory, for programs to step and read; and whole runs of one.

mod alarm;
pub mod checkpoints;
mod clock;
mod gathering;
mod opening;
mod pictures;
pub mod plan;
mod recorder;
mod rider;
mod run;
mod series;
mod state;
mod summary;
mod surveying;

use std::collections::BTreeMap;

pub use alarm::WallLimit;
pub use opening::Earlier;
pub use run::{Outcome, Status, resume, run, run_observed};
pub use series::{History, planned_files};

use crate::carrier::{Carrier, FluidField};
use crate::case::Case;
use crate::device::{Device, Memory, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Precision;
use crate::physics::{Field, Units};
use crate::solver::Population;
use crate::solver::kinetic::Kinetic;
use crate::stats::{self, Statistics};
use crate::text;
use rider::Rider;
use state::State;
pub use state::{Event, Tick};

/// A case in memory, to be stepped and read by a program. It writes no file; [`run`] does.
pub struct Simulation {
    device: Device,
    state: State,
    filter: Option<[usize; 3]>,
    /// About the memory of its state.
    bytes: f64,
    /// The error that stopped it, after which its state means nothing.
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
        let mut simulation = Self::prepare(case, Device::open(options)?)?;
        simulation.advance(0.0, &mut |_| true)?;
        Ok(simulation)
    }

    /// Sets `case` up at the start of its spin-up. Whatever fails here is a fault of the input.
    pub(crate) fn prepare(case: &Case, device: Device) -> Result<Self> {
        Self::prepare_in(case, device, &BTreeMap::new())
    }

    /// The same, for populations that will be loaded with states in the units `saved`.
    fn prepare_in(case: &Case, device: Device, saved: &BTreeMap<String, Units>) -> Result<Self> {
        let Memory { host, gpu } = plan::Plan::new(case, &device)?.state();
        let state = device.cpu.install(|| {
            let carrier =
                Carrier::new(&case.carrier, case.end, &device).map_err(|error| error.at("carrier"))?;
            let surveyed = case.populations.iter().map(|population| {
                Rider::survey(population, &carrier, &device)
                    .and_then(|units| Rider::keep_units(&population.name, units, saved))
            });
            let units = surveyed.collect::<Result<Vec<_>>>()?;
            let riders = case
                .populations
                .iter()
                .zip(units)
                .map(|(population, units)| Rider::new(population, units, case, &carrier, &device));
            Ok(State { riders: riders.collect::<Result<_>>()?, carrier, carrier_seconds: 0.0, time: 0.0 })
        });
        let state = state.map_err(|error: Error| error.into_kind(ErrorKind::Input))?;
        Ok(Self { device, state, filter: case.outputs.filter, bytes: host + gpu, failure: None })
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

    /// The statistics of the population `name`.
    pub fn statistics(&mut self, name: &str) -> Result<Statistics> {
        let filter = self.filter;
        self.observe(name, |rider| Statistics::of(rider.population.as_mut(), &rider.spec.grid, filter))
    }

    /// The field called `field`, such as `"n"` or `"sxy"`, of the population `name`.
    pub fn field(&mut self, name: &str, field: &str) -> Result<Array> {
        self.observe(name, |rider| {
            let (grid, offered) = (rider.spec.grid, rider.spec.fields());
            let Some(field) = Field::named(field).filter(|field| offered.contains(field)) else {
                let names: Vec<&str> = offered.iter().map(|field| field.name()).collect();
                return Err(Error::input(format!(
                    "\"{name}\" has no field `{field}`. {}",
                    text::suggest(field, &names)
                )));
            };
            let mut values = Vec::with_capacity(grid.count());
            stats::fields::of_population(
                rider.population.as_mut(),
                [&grid; 2],
                &[field],
                Precision::F64,
                &mut |runs| {
                    values.extend(runs[0].iter());
                    Ok(())
                },
            )?;
            Ok(Array { shape: grid.cells[..grid.dims].to_vec(), values })
        })
    }

    /// The distribution f of the `Kinetic` population `name`. Its axes are x, y, and the velocities along them.
    pub fn distribution(&mut self, name: &str) -> Result<Array> {
        self.observe(name, |rider| {
            let kinetic = kinetic_of(rider)?;
            let ([length, rows, _], velocities) = (kinetic.grid().cells, kinetic.settings().velocities);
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
        self.observe(name, |rider| {
            let kinetic = kinetic_of(rider)?;
            Ok(Array { shape: kinetic.grid().cells[..2].to_vec(), values: kinetic.fluid().field(field) })
        })
    }

    /// What has happened so far that may spoil the results. [`Case::warnings`] has what is known beforehand.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.state.riders.iter().filter_map(|rider| rider.warning.as_deref())
    }

    /// The steps that the population `name` has taken.
    pub fn steps(&self, name: &str) -> Result<u64> {
        Ok(self.state.riders[self.index_of(name)?].steps)
    }

    /// The steps and the seconds spent on them, of population number `index` or else of the carrier.
    pub(crate) fn work(&self, index: Option<usize>) -> (u64, f64) {
        let State { carrier, carrier_seconds, riders, .. } = &self.state;
        index
            .map_or((carrier.steps(), *carrier_seconds), |index| (riders[index].steps, riders[index].seconds))
    }

    /// Population number `index`, to be observed.
    pub(crate) fn population(&mut self, index: usize) -> &mut dyn Population {
        self.state.riders[index].population.as_mut()
    }

    pub(crate) fn carrier(&mut self) -> &mut Carrier {
        &mut self.state.carrier
    }

    fn index_of(&self, name: &str) -> Result<usize> {
        let names: Vec<&str> = self.state.riders.iter().map(|rider| rider.name.as_str()).collect();
        let unknown =
            || Error::input(format!("there is no population `{name}`. {}", text::suggest(name, &names)));
        names.iter().position(|other| *other == name).ok_or_else(unknown)
    }

    fn observe<T: Send>(
        &mut self,
        name: &str,
        look: impl FnOnce(&mut Rider) -> Result<T> + Send,
    ) -> Result<T> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let index = self.index_of(name)?;
        let rider = &mut self.state.riders[index];
        self.device.cpu.install(|| look(rider))
    }

    /// Returns whether `target` was reached, which it is unless `tick` says to stop.
    pub(crate) fn advance(&mut self, target: f64, tick: Tick) -> Result<bool> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let state = &mut self.state;
        self.device
            .cpu
            .install(|| state.advance(target, tick))
            .inspect_err(|error| self.failure = Some(error.clone()))
    }
}

fn kinetic_of(rider: &mut Rider) -> Result<&mut Kinetic> {
    let refusal = format!(
        "\"{}\" has no distribution or fluid of its own. Only a `Kinetic` population has",
        rider.name
    );
    rider.population.kinetic().ok_or(Error::input(refusal))
}

//! The carrier and the populations at one time, and the order in which they step.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use super::clock;
use super::population::ClockedPopulation;
use super::warnings::Warnings;
use crate::carrier::{self, Carrier, FluidField, resolution};
use crate::case::Case;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::physics::Units;
use crate::solver::kinetic::Fluid;
use crate::stats::Statistics;
use crate::text;

/// The subject of the warning that the carrier is not resolved.
const RESOLUTION: &str = "carrier resolution";

/// A GPU is given the steps of this many populations at once, so that it rests once for all. More would delay a pause.
const TOGETHER: usize = 4;

/// What stepping tells its observer.
pub enum Event<'a> {
    /// The time reached: between outputs, about the populations' mean time. It is negative during the spin-up.
    Reached(f64),
    /// The results may not be what was meant.
    Warning(&'a str),
}

/// A function that is told of each step and each warning. After a step, it returns whether to go on.
pub type Observer<'a> = &'a mut (dyn FnMut(Event) -> bool + Send);

/// All that changes as a case is stepped.
pub struct SimulationState {
    pub carrier: Carrier,
    /// The wall time spent stepping the carrier.
    pub carrier_seconds: f64,
    /// The populations, in the case's order.
    pub populations: Vec<ClockedPopulation>,
    /// The last target on which the carrier and all populations have landed.
    pub time: f64,
    pub warnings: Warnings,
    /// Whether a population that breaks down is set aside while others are sound. Otherwise stepping fails at once.
    pub outlives_breakdowns: bool,
    /// The populations that all start a step before the first is waited for.
    stepped_together: usize,
    /// The carrier's settings, for as long as its resolution is to be checked.
    watched_carrier: Option<carrier::Spec>,
}

impl SimulationState {
    /// The state at the start of the spin-up. Every population's values are checked before any is allocated.
    pub fn new(case: &Case, device: &Device, saved_units: &BTreeMap<String, Units>) -> Result<Self> {
        let carrier = Carrier::new(&case.carrier, case.end, device).map_err(|error| error.at("carrier"))?;
        let mut units = Vec::new();
        for entry in &case.populations {
            let found = ClockedPopulation::find_units(entry, &carrier, device)?;
            units.push(ClockedPopulation::keep_units(&entry.name, found, saved_units)?);
        }
        let mut populations = Vec::new();
        for (entry, units) in case.populations.iter().zip(units) {
            populations.push(ClockedPopulation::new(entry, units, case, &carrier, device)?);
        }
        let is_felt =
            populations.is_empty() || populations.iter().any(|one| one.spec.problem.drag.feels_gas());
        Ok(Self {
            carrier,
            carrier_seconds: 0.0,
            populations,
            time: 0.0,
            warnings: Warnings::default(),
            outlives_breakdowns: false,
            stepped_together: if device.gpu.is_some() { TOGETHER } else { 1 },
            watched_carrier: is_felt.then(|| case.carrier.clone()),
        })
    }

    /// The numbers of the populations that have not been set aside.
    pub fn sound_populations(&self) -> Vec<usize> {
        (0..self.populations.len()).filter(|index| self.populations[*index].is_sound()).collect()
    }

    /// The statistics of population number `index`, which are also checked.
    pub fn statistics(&mut self, index: usize, filter: Option<[usize; 3]>) -> Result<Statistics> {
        self.populations[index].statistics(filter, &mut self.warnings)
    }

    /// Warns if the carrier's grid does not resolve it at present.
    pub fn check_carrier(&mut self) -> Result<()> {
        let Some(spec) = self.watched_carrier.as_ref().filter(|_| !self.warnings.has(RESOLUTION)) else {
            return Ok(());
        };
        if let Some(words) = resolution::doubt(spec, &mut self.carrier, self.time)? {
            self.warnings.add_once(RESOLUTION, words);
        }
        // A steady carrier is known for all times, and one look is enough.
        self.watched_carrier.take_if(|_| self.carrier.time().is_infinite());
        Ok(())
    }

    /// The carrier, if it is `NavierStokes`. A case then has one population.
    pub fn fluid(&mut self) -> Option<&Fluid> {
        Some(self.populations.first_mut()?.solver.kinetic()?.fluid())
    }

    /// A function that gives the carrier's fields in a range of cells of its `grid`. The velocity comes first.
    pub fn gas_reader(&mut self, grid: Grid) -> impl FnMut(Range<usize>) -> Result<Vec<[f64; 4]>> {
        let fluid = self.fluid().map(|fluid| FluidField::ALL.map(|field| fluid.field(field)));
        move |cells| match &fluid {
            Some(fields) => Ok(cells.map(|cell| fields.each_ref().map(|field| field[cell])).collect()),
            None => {
                let padded = |u: &[f64]| std::array::from_fn(|axis| u.get(axis).copied().unwrap_or(0.0));
                Ok(self.carrier.velocity(&grid, cells)?.chunks(grid.dims).map(padded).collect())
            }
        }
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("time", &mut self.time)?;
        checkpoint.value("carrier_seconds", &mut self.carrier_seconds)?;
        self.warnings.save_or_load(checkpoint)?;
        self.carrier.save_or_load(&mut checkpoint.part("carrier"))?;
        let mut checkpoint = checkpoint.part("particles");
        self.populations
            .iter_mut()
            .try_for_each(|population| population.save_or_load(&mut checkpoint.part(&population.name)))
    }

    /// Steps until all have landed on `target`, or until `observer` asks for a pause, when it returns false.
    ///
    /// Each population steps until it needs the gas at a time that the carrier has not reached, and then the
    /// carrier takes one step. No population's steps depend on another's.
    pub fn advance(&mut self, target: f64, observer: Observer) -> Result<bool> {
        loop {
            if !self.step_populations(target, observer)? {
                return Ok(false);
            }
            if self.carrier.time() >= target {
                self.time = target;
                return Ok(true);
            }
            let carrier_time = self.step_carrier(target)?;
            if !observer(Event::Reached(self.population_times().fold(carrier_time, f64::min))) {
                return Ok(false);
            }
        }
    }

    /// The time that each sound population has reached.
    pub fn population_times(&self) -> impl Iterator<Item = f64> {
        self.populations.iter().filter(|population| population.is_sound()).map(|population| population.time)
    }

    /// Steps each population as far as the carrier's frames allow. Returns false if `observer` asks for a pause.
    fn step_populations(&mut self, target: f64, observer: Observer) -> Result<bool> {
        for group in self.sound_populations().chunks(self.stepped_together) {
            let mut stepping = group.to_vec();
            loop {
                let start = |state: &mut Self, index: usize| {
                    state.populations[index].start_step(target, &state.carrier, &mut state.warnings)
                };
                stepping = self.keep_stepping(stepping, observer, &start)?;
                let finish =
                    |state: &mut Self, index: usize| state.populations[index].finish_step().map(|()| true);
                stepping = self.keep_stepping(stepping, observer, &finish)?;
                if stepping.is_empty() {
                    break;
                }
                // A steady carrier lets each group run to the target in turn, so the mean is the progress.
                let mean = self.population_times().sum::<f64>() / self.population_times().count() as f64;
                if !observer(Event::Reached(mean)) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Calls `act` with each of the populations `stepping`, and returns those for which it is true.
    fn keep_stepping(
        &mut self,
        stepping: Vec<usize>,
        observer: Observer,
        act: &dyn Fn(&mut Self, usize) -> Result<bool>,
    ) -> Result<Vec<usize>> {
        let mut kept = Vec::new();
        for index in stepping {
            let outcome = act(self, index);
            kept.extend(self.outlive(index, outcome, observer)?.then_some(index));
        }
        Ok(kept)
    }

    /// The `outcome` of population number `index`, or false if that has broken down and is set aside.
    fn outlive(&mut self, index: usize, outcome: Result<bool>, observer: Observer) -> Result<bool> {
        let stepped = match outcome {
            Err(error)
                if error.is_breakdown()
                    && self.outlives_breakdowns
                    && self.population_times().count() > 1 =>
            {
                self.populations[index].set_aside(&error);
                self.warnings.add(&format!("{error}. It has failed, and the others go on without it"));
                Ok(false)
            }
            other => other,
        };
        self.warnings.untold().for_each(|warning| _ = observer(Event::Warning(warning)));
        stepped
    }

    /// Takes one step of the carrier towards `target`, and returns the time at its end.
    fn step_carrier(&mut self, target: f64) -> Result<f64> {
        let time = self.carrier.time();
        let largest = self.carrier.largest_step();
        let start = Instant::now();
        let stop = self.carrier.next_stop(target).map_err(|error| error.at("carrier"))?;
        let Some(next) = clock::next_time(time, stop, largest) else {
            return Err(Error::run(format!(
                "carrier: at t = {} its step is only {}, so the run would never end. Check its values",
                text::number(time, 6),
                text::number(largest, 3)
            )));
        };
        self.carrier.advance(next).map_err(|error| error.at("carrier"))?;
        self.carrier_seconds += start.elapsed().as_secs_f64();
        Ok(next)
    }
}

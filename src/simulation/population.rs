//! A population with its own clock: the choice of its next step, and the count of its work.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::clock::{self, FixedSteps};
use super::health::{Health, Observed};
use super::warnings::Warnings;
use crate::carrier::{Carrier, Filtered};
use crate::case::{Case, CasePopulation};
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::{Precision, Shape, plane_batches};
use crate::physics::Units;
use crate::solver::{Population, PopulationSpec};
use crate::stats::Statistics;
use crate::text::number;

/// A step may span this many of a computed carrier's, so that it follows the gas's changes in time.
const CARRIER_STEPS: f64 = 2.0;
/// A fixed step gets a warning if it is this many times the time between two frames within it.
const SKIPPED_FRAMES: f64 = 8.0;
/// Speeds are running away once the step has shrunk by this factor, and `RUNAWAY_STEPS` more would be needed.
const RUNAWAY: f64 = 1e-4;
const RUNAWAY_STEPS: f64 = 1e7;
/// The kernels are tuned once this many steps in a row promise so many seconds more. One step alone may have compiled
/// a kernel, or been cut short.
const SLOW_STEPS: u32 = 3;
const LONG_RUN: f64 = 30.0;
/// A saved state may be this far from order one in the units that a later end would choose.
const UNIT_DRIFT: f64 = 1e6;

/// Why a population has been set aside, and the keys of its step at that time.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Failure {
    pub words: String,
    cfl: f64,
    fixed_step: Option<f64>,
}

impl Failure {
    /// Whether `population` would take other steps, and so may get further.
    pub fn is_retried_by(&self, population: &CasePopulation) -> bool {
        (self.cfl, self.fixed_step) != (population.cfl, population.fixed_step)
    }
}

/// A population, the time that it has reached, and the rule for its steps.
pub struct ClockedPopulation {
    pub name: String,
    pub spec: PopulationSpec,
    /// The particles' state, and the method that advances it.
    pub solver: Box<dyn Population>,
    pub time: f64,
    pub steps: u64,
    /// The wall time spent stepping.
    pub seconds: f64,
    /// Why it was set aside, if it was. Its state then means nothing.
    pub failure: Option<Failure>,
    health: Health,
    /// How many of the solver's warnings have been passed on.
    heard: usize,
    precision: Precision,
    /// The gas as this population sees it, if it has a `filter_width`.
    filtered: Option<Filtered>,
    cfl: f64,
    /// The clock of a case that fixes `time.step`.
    fixed: Option<FixedSteps>,
    /// The longest step so far, against which a runaway is judged.
    longest_step: f64,
    /// The length of the step that has been started, and the seconds that starting it took.
    step_under_way: [f64; 2],
    /// The steps in a row that have promised a long run, for as long as its kernels may yet be tuned.
    slow_steps: Option<u32>,
}

impl ClockedPopulation {
    /// Checks the initial state, and finds the units that bring the whole run to order one.
    pub fn find_units(population: &CasePopulation, carrier: &Carrier, device: &Device) -> Result<Units> {
        population.spec.find_units(&format!("particles.{}", population.name), carrier.typical_speed(), device)
    }

    /// The `saved` units of the population `name` if there are any, and else the units just `found`.
    pub fn keep_units(name: &str, found: Units, saved: &BTreeMap<String, Units>) -> Result<Units> {
        let units = *saved.get(name).unwrap_or(&found);
        let ratios = [found.density / units.density, found.velocity / units.velocity];
        if ratios.iter().all(|ratio| (1.0 / UNIT_DRIFT..UNIT_DRIFT).contains(ratio)) {
            return Ok(units);
        }
        Err(Error::input(format!(
            "particles.{name}: with this `time.end` its density or speed is over {UNIT_DRIFT:e} times larger or smaller \
             than its saved state is scaled for. Start a new run with this end"
        )))
    }

    pub fn new(
        entry: &CasePopulation,
        units: Units,
        case: &Case,
        carrier: &Carrier,
        device: &Device,
    ) -> Result<Self> {
        let gas = case.carrier.stored_grid();
        let place = |error: Error| error.at(format!("particles.{}", entry.name));
        let mut population = Self {
            name: entry.name.clone(),
            spec: entry.spec.clone(),
            solver: entry.spec.build(device, units, &gas).map_err(place)?,
            filtered: entry
                .spec
                .problem
                .filter_width
                .map(|width| Filtered::new(&gas, width, device))
                .transpose()
                .map_err(place)?,
            time: 0.0,
            steps: 0,
            seconds: 0.0,
            failure: None,
            health: Health::default(),
            heard: 0,
            precision: device.precision,
            cfl: entry.cfl,
            fixed: entry.fixed_step.map(|length| FixedSteps::new(length, 0.0)),
            longest_step: 0.0,
            step_under_way: [0.0; 2],
            slow_steps: device.has_hardware_gpu().then_some(0),
        };
        // A step that cannot be taken is a fault of the input, so it is found before the run.
        if case.end > 0.0 {
            population.plan_step(case.end, carrier).map_err(|error| population.locate(error))?;
        }
        Ok(population)
    }

    /// Starts one step towards `target`, or settles there. Returns false if there is nothing to do, or if the
    /// carrier must advance first. Otherwise [`finish_step`](Self::finish_step) must follow.
    pub fn start_step(&mut self, target: f64, carrier: &Carrier, warnings: &mut Warnings) -> Result<bool> {
        if self.time >= target && self.solver.is_settled() {
            return Ok(false);
        }
        // The drag that is put off needs the frames that are about to go.
        let frame = self.frame_to_land_on(target, carrier);
        let is_waiting = frame.is_some_and(|frame| clock::has_reached(self.time, frame));
        if is_waiting && self.solver.is_settled() {
            return Ok(false);
        }
        // The step is planned anew with each pair of frames, so it always allows for the gas that it will meet.
        let steps_on = self.time < target && !is_waiting;
        let planned = if steps_on { self.plan_step(target, carrier) } else { Ok((self.time, self.fixed)) };
        let (mut next, mut fixed) = planned.map_err(|error| self.locate(error).into_breakdown())?;
        if next > carrier.time() && self.solver.reads_gas_throughout(next - self.time, carrier.speed()) {
            if self.time >= carrier.time() {
                return Ok(false);
            }
            (next, fixed) = (carrier.time(), self.fixed);
        }
        let step = next - self.time;
        let latest = if self.lands_on_frames(carrier) { carrier.time().min(target) } else { target };
        let gas_time = (self.time + self.solver.gas_time(step)).min(latest);
        self.note_skipped_gas(next, carrier, warnings);
        if self.spec.problem.drag.feels_gas() && gas_time > carrier.time() {
            return Ok(false);
        }
        let allowed = if next == target { self.allowed_step(carrier) } else { step };
        if let Some(words) = self.health.count_step(&self.spec, step, allowed) {
            warnings.add_for(&self.name, "cut steps", &words);
        }
        let start = Instant::now();
        let gas = self
            .filtered
            .as_mut()
            .map_or(Ok(carrier.gas(gas_time)), |filtered| filtered.gas(carrier, gas_time));
        let advanced = gas.and_then(|gas| self.solver.advance(step, &gas));
        self.step_under_way = [step, start.elapsed().as_secs_f64()];
        self.time = next;
        self.fixed = fixed;
        self.longest_step = self.longest_step.max(step);
        self.steps += u64::from(step > 0.0);
        self.pass_on_warnings(warnings);
        advanced.map(|()| true).map_err(|error| self.locate(error))
    }

    /// Waits for the step that it has started.
    pub fn finish_step(&mut self) -> Result<()> {
        let start = Instant::now();
        let finished = self.solver.finish_step();
        let [step, seconds] = self.step_under_way;
        let seconds = seconds + start.elapsed().as_secs_f64();
        self.seconds += seconds;
        let is_long = seconds * (self.spec.problem.end - self.time) / step > LONG_RUN;
        if step > 0.0 {
            self.slow_steps = self.slow_steps.map(|count| if is_long { count + 1 } else { 0 });
        }
        if self.slow_steps.take_if(|count| *count == SLOW_STEPS).is_some() {
            self.solver.tune();
        }
        finished.map_err(|error| self.locate(error))
    }

    /// The statistics at its present time, over `filter` boxes on each axis or else over its own cells. What they
    /// give reason to doubt goes to `warnings`.
    pub fn statistics(&mut self, filter: Option<[usize; 3]>, warnings: &mut Warnings) -> Result<Statistics> {
        let Self { spec, precision, time, steps, .. } = self;
        let solver = self.solver.as_mut();
        let statistics = Statistics::of(solver, &spec.problem.grid, filter)?;
        let observed = Observed {
            spec,
            solver,
            statistics: &statistics,
            precision: *precision,
            time: *time,
            steps: *steps,
        };
        for (subject, words) in self.health.check(observed)? {
            warnings.add_for(&self.name, subject, &words);
        }
        self.pass_on_warnings(warnings);
        Ok(statistics)
    }

    /// Its mass at time 0, or NaN before its first statistics.
    pub fn start_mass(&self) -> f64 {
        self.health.start_mass.unwrap_or(f64::NAN)
    }

    /// Whether it is still being stepped, and may be observed.
    pub fn is_sound(&self) -> bool {
        self.failure.is_none()
    }

    /// Ends its part in the run, because of `error`.
    pub fn set_aside(&mut self, error: &Error) {
        let fixed_step = self.fixed.map(|fixed| fixed.length);
        self.failure = Some(Failure { words: error.to_string(), cfl: self.cfl, fixed_step });
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut saved = self.fixed;
        checkpoint.value("time", &mut self.time)?;
        checkpoint.value("steps", &mut self.steps)?;
        checkpoint.value("seconds", &mut self.seconds)?;
        if !checkpoint.lacks("health") {
            checkpoint.value("health", &mut self.health)?;
            checkpoint.value("failure", &mut self.failure)?;
        }
        if !self.is_sound() {
            return Ok(());
        }
        checkpoint.value("longest_step", &mut self.longest_step)?;
        checkpoint.value("fixed_steps", &mut saved)?;
        // The case may have changed its step since.
        let go_on = |FixedSteps { length, .. }| {
            saved.filter(|saved| saved.length == length).unwrap_or(FixedSteps::new(length, self.time))
        };
        self.fixed = self.fixed.map(go_on);
        self.solver.save_or_load(checkpoint)
    }

    fn pass_on_warnings(&mut self, warnings: &mut Warnings) {
        for words in self.solver.warnings().iter().skip(self.heard) {
            warnings.add_for(&self.name, words, words);
            self.heard += 1;
        }
    }

    /// How long the next step could be if no output were near.
    fn allowed_step(&self, carrier: &Carrier) -> f64 {
        match self.fixed {
            Some(fixed) => fixed.length,
            None if self.spec.problem.drag.feels_gas() => self
                .solver
                .largest_step(self.cfl, carrier.speed())
                .min(CARRIER_STEPS * carrier.largest_step()),
            None => self.solver.largest_step(self.cfl, [0.0; 3]),
        }
    }

    /// Makes `error` one of the run, at this population and time.
    fn locate(&self, error: Error) -> Error {
        error
            .at(format!("population \"{}\" at t = {}", self.name, number(self.time, 6)))
            .into_kind(ErrorKind::Run)
    }

    /// Nothing is known of a formula or of files past their latest frame. A step that stays between two frames meets
    /// a gas that is linear in time, which one reading of it gives exactly.
    fn lands_on_frames(&self, carrier: &Carrier) -> bool {
        carrier.is_table() && self.spec.problem.drag.feels_gas() && self.fixed.is_none()
    }

    /// The time of the latest frame, if the population must land on it before `target`.
    fn frame_to_land_on(&self, target: f64, carrier: &Carrier) -> Option<f64> {
        Some(carrier.time())
            .filter(|&frame| self.lands_on_frames(carrier) && !clock::has_reached(frame, target))
    }

    /// Notes a fixed step to `next` that is far longer than the frames within it.
    fn note_skipped_gas(&self, next: f64, carrier: &Carrier, warnings: &mut Warnings) {
        let [earlier, later] = carrier.frame_times();
        // Outputs make short frames at the ends of a step, and a jump there does no harm.
        let is_within = [self.time, next].iter().all(|end| (later - end).abs() > 1e-3 * (next - self.time));
        if self.fixed.is_some()
            && carrier.is_table()
            && self.spec.problem.drag.feels_gas()
            && is_within
            && SKIPPED_FRAMES * (later - earlier) < next - self.time
        {
            let words = format!(
                "at t = {} the carrier changes within one `time.step`, which reads it only once. Lower that or remove it",
                number(earlier, 6)
            );
            warnings.add_for(&self.name, "skipped gas", &words);
        }
    }

    /// The end of the next step, and the fixed clock after it.
    fn plan_step(&mut self, target: f64, carrier: &Carrier) -> Result<(f64, Option<FixedSteps>)> {
        let feels_gas = self.spec.problem.drag.feels_gas();
        let gas_speed = if feels_gas { carrier.speed() } else { [0.0; 3] };
        if let Some(fixed) = self.fixed {
            let too_many = || {
                Error::run(format!(
                    "`time.step` is {}, so the run would never end. Raise it",
                    number(fixed.length, 3)
                ))
            };
            let (next, fixed) = fixed.next(target).ok_or_else(too_many)?;
            self.solver.look_ahead(self.time, next)?;
            let largest = self.solver.longest_fixed_step(gas_speed);
            if next - self.time > largest {
                let step = number(fixed.length, 6);
                let largest = number(0.99 * largest, 3);
                let speeds = self.describe_speeds(gas_speed)?;
                return Err(Error::run(format!(
                    "`time.step` is {step}, but the scheme can take {largest}: {speeds}. Lower it or remove it"
                )));
            }
            return Ok((next, Some(fixed)));
        }
        let frame = self.frame_to_land_on(target, carrier).filter(|&frame| frame > self.time);
        let stop = self.solver.look_ahead(self.time, frame.unwrap_or(target))?;
        let stable = self.solver.largest_step(self.cfl, gas_speed);
        // A pulse may be over at the next stop, but a gas far above its typical speed is not likely to slow down.
        let is_gas_sound = gas_speed.iter().all(|speed| *speed <= 4.0 * carrier.typical_speed());
        let remaining = if is_gas_sound { stop } else { target } - self.time;
        let is_running_away = stable < RUNAWAY * self.longest_step && remaining > RUNAWAY_STEPS * stable;
        let largest = if feels_gas { stable.min(CARRIER_STEPS * carrier.largest_step()) } else { stable };
        match clock::next_time(self.time, stop, largest).filter(|_| !is_running_away) {
            Some(next) if next == stop || self.spec.method.evens_steps() => Ok((next, None)),
            Some(_) => Ok((self.time + largest, None)),
            None if is_running_away => Err(Error::run(format!(
                "the speeds have blown up, and its step has shrunk from {} to {}: {}. Unless the gas is the cause, try a \
                 lower `cfl` or another `scheme`",
                number(self.longest_step, 3),
                number(largest, 3),
                self.describe_speeds(gas_speed)?
            ))),
            None => Err(Error::run(format!(
                "with a step of {} the run would never end: {}. Check `time.end`, `domain.size`, the carrier and gravity",
                number(largest, 3),
                self.describe_speeds(gas_speed)?
            ))),
        }
    }

    /// Where the population is fastest, and how fast the gas is, in words.
    fn describe_speeds(&mut self, gas_speed: [f64; 3]) -> Result<String> {
        let grid = self.spec.problem.grid;
        let shape = Shape::of(&grid);
        let mut cells = Vec::new();
        // The number of the fastest cell, and its speed.
        let mut fastest = (0, 0.0);
        for planes in plane_batches(0..shape.planes(), shape.plane()) {
            cells.clear();
            self.solver.sample(planes.clone(), None, &mut cells)?;
            let speeds =
                cells.iter().map(|cell| (0..grid.dims).map(|axis| cell.speed(axis)).fold(0.0, f64::max));
            fastest = (planes.start * shape.plane()..)
                .zip(speeds)
                .fold(fastest, |most, cell| if cell.1 > most.1 { cell } else { most });
        }
        let gas = number(gas_speed.into_iter().fold(0.0, f64::max), 3);
        Ok(format!(
            "particles reach a speed of {} in {}, and the gas {gas}",
            number(fastest.1, 3),
            grid.describe_cell(fastest.0)
        ))
    }
}

//! The carrier and the populations at one time, and the order in which they step.

use std::time::Instant;

use super::clock;
use super::rider::Rider;
use super::summary::Saved;
use crate::carrier::Carrier;
use crate::checkpoint::Checkpoint;
use crate::error::{Error, Result};
use crate::solver::kinetic::Fluid;
use crate::text;

/// What a run tells its observer.
pub enum Event<'a> {
    /// The input has been accepted, and the folder made. A resumed run starts from a checkpoint.
    Started(Option<&'a Saved>),
    /// How far it has got: between outputs, about the populations' mean time. It is negative during the spin-up.
    Reached(f64),
    /// The results may not be what was meant.
    Warning(&'a str),
}

/// Told of the progress after each step, and of warnings. It returns whether to go on.
pub type Tick<'a> = &'a mut (dyn FnMut(Event) -> bool + Send);

pub struct State {
    pub carrier: Carrier,
    pub carrier_seconds: f64,
    pub riders: Vec<Rider>,
    pub time: f64,
}

impl State {
    /// The carrier, if it is `NavierStokes`. A case then has one population.
    pub fn fluid(&mut self) -> Option<&Fluid> {
        Some(self.riders.first_mut()?.population.kinetic()?.fluid())
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("time", &mut self.time)?;
        checkpoint.value("carrier_seconds", &mut self.carrier_seconds)?;
        self.carrier.save_or_load(&mut checkpoint.part("carrier"))?;
        let mut checkpoint = checkpoint.part("particles");
        self.riders.iter_mut().try_for_each(|rider| rider.save_or_load(&mut checkpoint.part(&rider.name)))
    }

    /// Each population steps until it needs the gas at a time that the carrier has not reached, and then the
    /// carrier steps. Nobody's steps depend on another population's, and all land on `target`.
    pub fn advance(&mut self, target: f64, tick: Tick) -> Result<bool> {
        loop {
            for index in 0..self.riders.len() {
                while self.riders[index].try_step(target, &self.carrier)? {
                    if self.riders[index].new_warning().is_some_and(|warning| !tick(Event::Warning(warning)))
                    {
                        return Ok(false);
                    }
                    // A steady carrier lets each population run to the target in turn, so the mean is the progress.
                    let mean =
                        self.riders.iter().map(|rider| rider.time).sum::<f64>() / self.riders.len() as f64;
                    if !tick(Event::Reached(mean)) {
                        return Ok(false);
                    }
                }
            }
            let time = self.carrier.time();
            if time >= target {
                self.time = target;
                return Ok(true);
            }
            let Some(next) =
                clock::next_time(time, self.carrier.next_stop(target), self.carrier.largest_step())
            else {
                let (time, step) = (text::number(time, 6), text::number(self.carrier.largest_step(), 3));
                return Err(Error::run(format!(
                    "carrier: at t = {time} its step is only {step}, so the run would never end. Check its values"
                )));
            };
            let start = Instant::now();
            self.carrier.advance(next).map_err(|error| error.at("carrier"))?;
            self.carrier_seconds += start.elapsed().as_secs_f64();
            if !tick(Event::Reached(self.riders.iter().map(|rider| rider.time).fold(next, f64::min))) {
                return Ok(false);
            }
        }
    }
}

//! Whether a run pauses after a step: to save a checkpoint, or to save one and stop.
//!
//! A pause between two steps changes none of them, so these checkpoints leave the results as they are. Over several
//! ranks, a wish to pause travels with the next step's report, and all ranks act on it after that step.

use super::wall_clock::WallClock;
use crate::device::Ranks;

/// A rank's wishes.
const STOP: u32 = 1;
const SAVE: u32 = 2;
/// The carrier's steps send nothing. After more in a row than lie within a step of particles, as in a spin-up, the
/// ranks hold a roll call for their wishes alone.
const MOST_SILENT_STEPS: usize = 3;

pub struct Pauses {
    pub wall_clock: WallClock,
    /// The latest time that stepping has told of. It is negative during the spin-up.
    pub reached: f64,
    /// Whether all ranks have agreed to stop.
    pub must_stop: bool,
    ranks: Ranks,
    wishes: u32,
    /// The steps in a row that have had no roll call.
    silent_steps: usize,
}

impl Pauses {
    pub fn new(wall_clock: WallClock, ranks: &Ranks, reached: f64) -> Self {
        Self { wall_clock, reached, must_stop: false, ranks: ranks.clone(), wishes: 0, silent_steps: 0 }
    }

    /// Whether all ranks may take another step after the one that has reached `time`.
    pub fn may_go_on(&mut self, time: f64, wants_stop: bool) -> bool {
        self.reached = self.reached.max(time);
        let heard = self.ranks.take_wishes().filter(|_| !self.ranks.is_alone());
        self.silent_steps = if heard.is_some() { 0 } else { self.silent_steps + 1 };
        let asks_now = self.ranks.is_alone() || self.silent_steps > MOST_SILENT_STEPS;
        // A wish that waits for the next roll call must be made one chance earlier.
        let chances = if self.ranks.is_alone() { 1 } else { 2 };
        if wants_stop || ((heard.is_some() || asks_now) && self.wall_clock.is_out_of_time(chances)) {
            self.wishes |= STOP;
        }
        if self.wall_clock.is_checkpoint_due() {
            self.wishes |= SAVE;
        }
        self.ranks.wish(self.wishes);
        // If another rank has failed, the checkpoint will say so.
        let ask = || self.ranks.agree(Ok(())).map_or(Some(STOP), |()| self.ranks.take_wishes());
        let agreed = if asks_now { ask() } else { heard }.unwrap_or(0);
        self.must_stop |= agreed & STOP != 0;
        !self.must_stop && agreed & SAVE == 0
    }

    /// Withdraws the wish for a checkpoint, so that the roll calls of the one that starts now ask for no other.
    pub fn start_saving(&mut self) {
        self.wishes &= !SAVE;
        self.ranks.wish(self.wishes);
    }
}

//! What fills the frames of a carrier that changes in time.

use super::frame::GasFrame;
use crate::checkpoint::Checkpoint;
use crate::error::Result;

/// Sums over the modes whose |m| rounds to one whole number.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shell {
    pub energy: f64,
    /// Σ k² e: half the mean square vorticity.
    pub enstrophy: f64,
    /// Σ e/k, for the integral scale.
    pub energy_length: f64,
}

impl Shell {
    #[inline]
    pub fn add(&mut self, more: Self) {
        self.energy += more.energy;
        self.enstrophy += more.enstrophy;
        self.energy_length += more.energy_length;
    }
}

/// A carrier that changes in time.
pub(super) trait FrameSource: Send {
    /// The longest step from `time` that is stable, for a flow that is computed. A table has none.
    fn largest_step(&self, _time: f64) -> f64 {
        f64::INFINITY
    }
    /// How far the frame after `latest` may go towards `limit`, so that a table is linear between the two.
    fn next_frame(&mut self, _latest: &GasFrame, limit: f64) -> Result<f64> {
        Ok(limit)
    }
    /// Saves or loads its state. It returns false if it has none, and can fill a frame of any time.
    fn save_or_load(&mut self, _: &mut Checkpoint) -> Result<bool> {
        Ok(false)
    }
    /// Advances by `step`, which may be 0, to `frame.time`, and fills `frame`.
    fn advance(&mut self, step: f64, frame: &mut GasFrame) -> Result<()>;
    /// The energy in each shell of wavenumbers, if it is known.
    fn shells(&mut self) -> Result<Vec<Shell>> {
        Ok(Vec::new())
    }
}

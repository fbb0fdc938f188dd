//! What a back end does for turbulence, and the numbers that pass to and from it.

use num_complex::Complex64;

use crate::carrier::frame::GasFrame;
use crate::carrier::source::Shell;
use crate::checkpoint::Checkpoint;
use crate::error::Result;

/// Williamson's (1980) low-storage scheme: each stage's carry, gain, and fraction of the step.
pub(super) const STAGES: [(f64, f64, f64); 3] = [
    (0.0, 1.0 / 3.0, 1.0 / 3.0),
    (-5.0 / 9.0, 15.0 / 16.0, 5.0 / 12.0),
    (-153.0 / 128.0, 8.0 / 15.0, 1.0 / 4.0),
];

/// The forcing divides by the band's energy, which is taken as this at least. `update.wgsl` has the same.
pub(super) const LEAST_BAND_ENERGY: f64 = 1e-30;

/// One stage: q ← d(carry·q + step·rate), û ← P(dû + gain·q), with d the viscous decay over the stage.
pub(super) struct RungeKuttaStage<'a> {
    pub(super) carry: f64,
    pub(super) gain: f64,
    pub(super) step: f64,
    pub(super) power: f64,
    /// Its number, and for each stage in turn exp(−νm²Δt) from m = 0 to `Modes::most`.
    pub(super) number: usize,
    pub(super) decays: &'a [f64],
}

/// What comes back from each step, in f32 so that both back ends choose the same steps.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct TurbulenceReport {
    /// The largest |u|, |v|, |w| and |u| + |v| + |w|.
    pub(super) speed: [f32; 4],
    pub(super) band_energy: f32,
}

/// The coefficient of mode m.
pub(super) type InitialModes<'a> = &'a (dyn Fn([isize; 3]) -> [Complex64; 3] + Sync);

/// A back end.
pub(super) trait SpectralKernels: Send {
    fn update(&mut self, stage: &RungeKuttaStage) -> Result<()>;
    /// Computes (u × ω)^ and the band's energy for the next update. The velocity passes through physical
    /// space on the way, and is left in `frame` if there is one.
    fn evaluate(&mut self, frame: Option<&mut GasFrame>) -> Result<()>;
    /// Saves or loads the velocity, as `SavedFlow` holds it.
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;
    /// The report of the last evaluation that had a frame.
    fn report(&mut self) -> Result<TurbulenceReport>;
    fn shells(&mut self) -> Result<Vec<Shell>>;
}

//! What a back end does for the distribution, and the numbers that pass to and from it.

use crate::error::Result;
use crate::physics::kinetic::Bdf;

/// The numbers of one transport step.
pub(super) struct TransportStep {
    pub(super) bdf: Bdf,
    /// For each axis: the Courant number of one velocity spacing, and that of gravity across the velocity cells.
    pub(super) courant: [f64; 2],
    pub(super) fall: [f64; 2],
}

/// The numbers of one Fokker–Planck step.
pub(super) struct FokkerPlanckStep {
    pub(super) rate: f64,
    /// The tilts of the fluid's velocity in each cell, as the sweeps see it.
    pub(super) tilts: Vec<[f64; 2]>,
    /// Whether the sweeps see both velocity axes reversed. They round to one side, which in f32 would act as a steady
    /// force, so every other step they do.
    pub(super) is_reversed: bool,
}

/// Plain sums of a cell's values: alone, times each velocity in spacings, and over the outermost velocity cells.
pub(super) type VelocitySums = [f64; 4];

/// What enters and what leaves by the inflows of each side, as plain sums of the values that the cells gain and lose.
pub(super) type SideSums = [[f64; 2]; 4];

/// The distribution at three times, in the population's unit of density, and the work on it.
pub(super) trait DistributionKernels: Send {
    /// Sets or gets a row of cells of the current distribution. A cell's velocities lie together.
    fn write_row(&mut self, row: usize, values: &[f64]) -> Result<()>;
    fn read_row(&mut self, row: usize) -> Result<Vec<f64>>;
    /// Makes the previous distribution the current one, and the other way round.
    fn swap_times(&mut self);
    /// Takes the table that `inflow::table` describes.
    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()>;
    /// Makes S = f̄ − τ T(f̂) the current distribution, and returns each cell's sums and the sides'.
    fn transport(&mut self, step: &TransportStep) -> Result<(Vec<VelocitySums>, SideSums)>;
    /// Solves (I − λL) f = S in place.
    fn relax(&mut self, collision: &FokkerPlanckStep) -> Result<()>;
}

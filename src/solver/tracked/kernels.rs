//! What a back end does for tracked particles, and the numbers that pass to and from it.

use std::ops::Range;

use super::box_totals::{BoxTotals, DepositPass};
use super::lattice::Particle;
use super::sides::Forces;
use crate::carrier::Gas;
use crate::error::Result;
use crate::physics::DragMap;
use crate::solver::BoxContents;
use crate::solver::step_report::StepReport;

/// A displacement in lattice units: coast·v + ride·u_gas + drop.
#[derive(Debug, Clone, Copy)]
pub(super) struct Displacement {
    pub(super) coast: [f64; 3],
    pub(super) ride: [f64; 3],
    pub(super) drop: [f64; 3],
}

/// All that one step needs.
#[derive(Debug, Clone, Copy)]
pub(super) struct ParticleStep {
    /// The displacement to where the gas is read last: the step's midpoint, or its end for light particles.
    pub(super) predictor: Displacement,
    pub(super) whole: Displacement,
    pub(super) drag_map: DragMap,
    /// Look-ups of the gas: none without drag, one at the midpoint, or one at each end.
    pub(super) lookups: usize,
    /// With a look-up at each end, the first one's weight in the gas that moves a particle, and in that which sets its
    /// velocity. Else 0.
    pub(super) lags: [f64; 2],
    pub(super) forces: Forces,
}

/// A back end. Velocities are scaled, and leave out the drift.
pub(super) trait ParticleKernels: Send {
    /// Appends particles.
    fn push(&mut self, particles: &[Particle<f64>]) -> Result<()>;
    /// Replaces the particles from the place `first` on.
    fn write(&mut self, first: usize, particles: &[Particle<f64>]) -> Result<()>;
    /// Removes all particles.
    fn clear(&mut self);
    /// The particles at `range` of its present order.
    fn read(&mut self, range: Range<usize>) -> Result<Vec<Particle<f64>>>;
    /// Starts a step. `gas` is that of the first look-up and of the last.
    fn advance(&mut self, step: &ParticleStep, gas: &[Gas; 2]) -> Result<()>;
    /// Waits for the step's end.
    fn take_report(&mut self) -> Result<StepReport>;
    /// Brings neighbours in space together in memory, within runs. If it `reports`, it returns for each run in turn
    /// where each bin ends.
    fn sort(&mut self, reports: bool) -> Result<Vec<Vec<u32>>>;
    /// The sums of each box of `pass`.
    fn deposit(&mut self, pass: &DepositPass) -> Result<Vec<i64>>;
    /// The totals of the boxes of `pass`, whose contents it appends to any `list`. Their sums are `given`, or else those
    /// of its own particles.
    fn total_boxes(
        &mut self,
        pass: &DepositPass,
        given: Option<Vec<i64>>,
        list: Option<&mut Vec<BoxContents>>,
    ) -> Result<BoxTotals>;
    /// For each of `sides` in turn, the particles that have left by it from each of `boxes`.
    fn count_departed(&mut self, boxes: [usize; 3], sides: Range<usize>) -> Result<Vec<u32>>;
}

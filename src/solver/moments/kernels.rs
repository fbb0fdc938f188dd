//! What a back end does for a population of moments.

use std::ops::Range;

use super::observe::Window;
use super::sweep::{DragStep, Sweep, Uptake};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::error::Result;
use crate::solver::MomentSums;
use crate::solver::step_report::StepReport;

/// The states of one population, and the kernels that act on them. On the host a state is scaled, in f64, and has its
/// components together.
pub trait Kernels: Send {
    /// Writes whole states to `planes` of the grid that has a cell for each stored state.
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()>;
    /// Reads the mean moments of the cells in `planes`.
    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>>;
    /// Saves or loads the whole states. A row of them is saved as a line of values for each component in turn.
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;
    /// Replaces the table that [`Discretization::inflow_start`](super::Discretization::inflow_start) describes.
    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()>;
    /// The table that [`Discretization::crossings_start`](super::Discretization::crossings_start) describes, to which
    /// every sweep adds.
    fn crossings(&mut self) -> Result<Vec<f64>>;
    fn set_crossings(&mut self, table: &[f64]) -> Result<()>;
    /// Applies drag alone, and reports the speeds and the health of the result.
    fn apply_drag(&mut self, drag: Option<DragStep>) -> Result<()>;
    fn take_up(&mut self, uptake: Uptake, table: &Gas) -> Result<()>;
    fn sweep(&mut self, sweep: Sweep) -> Result<()>;
    /// What the kernels have reported since the last call.
    fn take_report(&mut self) -> Result<StepReport>;
    /// Sums over the cells of `planes`, in parts that do not depend on the slabs or threads. With
    /// `faster_than`, only cells count that have a faster wave than that along some axis.
    fn sum_moments(&mut self, planes: Range<usize>, faster_than: Option<[f64; 3]>)
    -> Result<Vec<MomentSums>>;
    /// For each of `planes`, the weighted sum of the moments in each window.
    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>>;
    /// The most memory that the kernels have held.
    fn bytes(&self) -> usize;
}

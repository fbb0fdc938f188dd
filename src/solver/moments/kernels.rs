//! What a back end does for a population of moments.

use std::ops::Range;

use super::observe::Window;
use super::sweep::{DragStep, Sweep, Uptake};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::device::gpu::{Buffer, Gpu};
use crate::error::Result;
use crate::grid::{Precision, Reals, runs};
use crate::solver::MomentSums;
use crate::solver::step_report::StepReport;

/// The scratch buffer that holds the sums of windows.
pub const WINDOW_SUMS: &str = "the sums of a filter or a slice";

/// The states of one population, and the kernels that act on them. On the host a state is scaled, in f64, and has its
/// components together.
pub trait Kernels: Send {
    /// Writes whole states to `planes` of the grid that has a cell for each stored state.
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()>;
    /// Writes the same `layer` of states to each run of `thickness` planes in `planes`, which are all of this rank's.
    fn fill(&mut self, planes: Range<usize>, thickness: usize, layer: &[f64]) -> Result<()> {
        runs(planes, thickness).try_for_each(|planes| self.write(planes, layer))
    }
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
    /// Sets a GPU to work on what it has been given, and to send its report.
    fn request_report(&mut self) -> Result<()> {
        Ok(())
    }
    /// What the kernels have reported since the last call.
    fn take_report(&mut self) -> Result<StepReport>;
    /// Sums over the cells of `planes`, in parts that do not depend on the slabs or threads. With
    /// `faster_than`, only cells count that have a faster wave than that along some axis.
    fn sum_moments(&mut self, planes: Range<usize>, faster_than: Option<[f64; 3]>)
    -> Result<Vec<MomentSums>>;
    /// For each of `planes`, the weighted sum of the moments in each window.
    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>>;
    /// The same sums, at the start of a scratch buffer of `gpu`.
    fn sum_windows_on(
        &mut self,
        gpu: &Gpu,
        precision: Precision,
        planes: Range<usize>,
        windows: &[Window],
    ) -> Result<Buffer> {
        gpu.scratch_of(WINDOW_SUMS, Reals::collect(precision, self.sum_windows(planes, windows)?).bytes())
    }
    /// As [`Population::tune`](crate::solver::Population::tune).
    fn tune(&mut self) {}
    /// The memory that the kernels hold.
    fn bytes(&self) -> usize;
}

//! The methods that carry a population of particles, behind one trait.

mod coefficients;
mod crossed;
mod inflow;
mod inflow_survey;
mod initial;
pub mod kinetic;
mod moment_sums;
pub mod moments;
mod problem;
pub mod schemes;
mod shaders;
mod spec;
mod step_report;
pub mod tracked;

use std::ops::Range;

pub use coefficients::{Coefficients, Profile};
pub use crossed::CrossedMass;
pub use inflow::Inflow;
pub use inflow_survey::is_never_open;
pub use initial::Initial;
pub use moment_sums::{BoxContents, BoxSums, MomentSums};
pub use problem::Problem;
pub use spec::{Method, PopulationSpec};

use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::error::Result;
use crate::grid::Side;
use crate::physics::{Gaussian, Units};

/// One population on one back end. All arguments and results are in the user's units.
pub trait Population: Send {
    /// How far its inflows let a step from `time` go towards `target`. The limits on the step then allow for what
    /// enters until that time.
    fn look_ahead(&mut self, _time: f64, target: f64) -> Result<f64> {
        Ok(target)
    }

    /// The longest step that keeps waves within `cfl` cells, in a gas that is at most this fast on each axis.
    fn largest_step(&self, cfl: f64, gas_speed: [f64; 3]) -> f64;

    /// The longest step that a case may fix.
    fn longest_fixed_step(&self, gas_speed: [f64; 3]) -> f64;

    /// When `advance(step, ..)` needs the gas, relative to the population's present time.
    fn gas_time(&self, step: f64) -> f64;

    /// Whether `advance(step, ..)` reads the gas at both ends of the step, which must then lie between the same two frames.
    fn reads_gas_throughout(&self, _step: f64, _gas_speed: [f64; 3]) -> bool {
        false
    }

    /// Starts one step. A step of 0 only completes what the last one put off. Nothing but
    /// [`finish_step`](Self::finish_step) may follow, and until then a GPU can be given other populations' steps.
    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()>;

    /// Waits for what the step reports.
    fn finish_step(&mut self) -> Result<()> {
        Ok(())
    }

    /// Lets the next steps try out other settings of the kernels, and keep the fastest. No result depends on them.
    fn tune(&mut self) {}

    /// Whether nothing has been put off, so that the state may be observed.
    fn is_settled(&self) -> bool;

    /// Averages the conserved moments over `boxes` boxes an axis. Each box's contents are listed only if it `lists`.
    fn sum_boxes(&mut self, boxes: [usize; 3], lists: bool) -> Result<BoxSums>;

    /// The means over its own `cells`, given those over other boxes. Tracked particles find only the least and the
    /// greatest density anew.
    fn sum_cells(&mut self, cells: [usize; 3], _of_boxes: &MomentSums) -> Result<MomentSums> {
        Ok(self.sum_boxes(cells, false)?.means)
    }

    /// Appends to `cells` the states in `planes` of the grid's [`Shape`](crate::grid::Shape):
    /// all of each plane, or those at `columns`, given as indices within a plane.
    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()>;

    /// The mass that has crossed the sides so far. All ranks call it together, and get the same. It changes no later result.
    fn crossed_mass(&mut self) -> Result<CrossedMass>;

    /// What has stuck to each unit of area of a `Sticky` side, for each of the population's cells that touch the side,
    /// in the grid's order. All ranks call it together, and the leader gets the whole.
    fn stuck_mass(&mut self, _side: Side) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    /// Saves or loads all that its next steps depend on, in a form that is the same on every back end.
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;

    /// The sizes of its density and velocity.
    fn units(&self) -> Units;

    /// Repairs of the covariance that rounding does not explain, so far.
    fn clamps(&self) -> u64;

    /// Its storage, on the GPU if it runs there.
    fn bytes(&self) -> usize;

    /// What has happened that the user should hear of, though the run goes on, each with its remedy. The list only
    /// grows, and a checkpoint holds it.
    fn warnings(&self) -> &[String] {
        &[]
    }

    /// Itself, if it is a distribution with a fluid of its own.
    fn kinetic(&mut self) -> Option<&mut kinetic::Kinetic> {
        None
    }

    /// Itself, if it is tracked particles.
    fn tracked(&mut self) -> Option<&mut tracked::TrackedParticles> {
        None
    }
}

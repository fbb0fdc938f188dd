//! The host's part of a step.

use super::grid::MomentGrid;
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::error::Result;

/// Lists the operations of a step, and chooses its length. [`Population`](crate::solver::Population) describes the
/// methods.
pub trait Stepper: Send {
    fn look_ahead(&mut self, _time: f64, target: f64) -> Result<f64> {
        Ok(target)
    }
    fn largest_step(&self, cells: &MomentGrid, cfl: f64, gas_speed: [f64; 3]) -> f64;
    fn longest_fixed_step(&self, cells: &MomentGrid, gas_speed: [f64; 3]) -> f64;
    fn gas_time(&self, step: f64) -> f64;
    fn advance(&mut self, cells: &mut MomentGrid, step: f64, gas: &Gas) -> Result<()>;
    fn finish_step(&mut self, _cells: &mut MomentGrid) -> Result<()> {
        Ok(())
    }
    fn is_settled(&self) -> bool;
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;
    fn warnings(&self) -> &[String] {
        &[]
    }
}

//! A state that is distributed over ranks, observed as one. Each rank's kernels see only its own layers.

use std::ops::Range;

use super::discretization::Discretization;
use super::kernels::Kernels;
use super::observe::Window;
use super::sweep::{DragStep, Sweep, Uptake};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::device::Ranks;
use crate::error::Result;
use crate::grid::{Shape, overlap_of};
use crate::solver::MomentSums;
use crate::solver::step_report::StepReport;

/// What is observed goes to the leader, in the order of the planes. The other ranks see zeros.
pub struct Distributed {
    pub own: Box<dyn Kernels>,
    pub discretization: Discretization,
    pub ranks: Ranks,
}

impl Distributed {
    /// What `look` finds in each rank's part of `planes`, which is `length` items in all.
    fn gather<T: bytemuck::Pod>(
        &mut self,
        planes: Range<usize>,
        length: usize,
        look: impl FnOnce(&mut dyn Kernels, Range<usize>) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let part = overlap_of(&planes, &self.ranks.partition.layers(&self.discretization.grid));
        let found = if part.is_empty() { Vec::new() } else { look(self.own.as_mut(), part)? };
        let found = self.ranks.to_leader(found)?;
        Ok(if self.ranks.is_leader() { found } else { vec![T::zeroed(); length] })
    }
}

impl Kernels for Distributed {
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        self.own.write(planes, states)
    }

    fn fill(&mut self, planes: Range<usize>, thickness: usize, layer: &[f64]) -> Result<()> {
        self.own.fill(planes, thickness, layer)
    }

    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>> {
        let length =
            planes.len() * Shape::of(&self.discretization.grid).plane() * self.discretization.moments();
        self.gather(planes, length, |own, part| own.read(part))
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.own.save_or_load(checkpoint)
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.own.set_inflow(table)
    }

    fn crossings(&mut self) -> Result<Vec<f64>> {
        self.own.crossings()
    }

    fn set_crossings(&mut self, table: &[f64]) -> Result<()> {
        self.own.set_crossings(table)
    }

    fn apply_drag(&mut self, drag: Option<DragStep>) -> Result<()> {
        self.own.apply_drag(drag)
    }

    fn take_up(&mut self, uptake: Uptake, table: &Gas) -> Result<()> {
        self.own.take_up(uptake, table)
    }

    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        self.own.sweep(sweep)
    }

    fn request_report(&mut self) -> Result<()> {
        self.own.request_report()
    }

    fn tune(&mut self) {
        self.own.tune();
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.own.take_report()?.of_all(&self.ranks)
    }

    fn sum_moments(
        &mut self,
        planes: Range<usize>,
        faster_than: Option<[f64; 3]>,
    ) -> Result<Vec<MomentSums>> {
        self.gather(planes, 0, |own, part| own.sum_moments(part, faster_than))
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        let length = planes.len() * windows.len() * self.discretization.moments();
        self.gather(planes, length, |own, part| own.sum_windows(part, windows))
    }

    fn bytes(&self) -> usize {
        self.own.bytes()
    }
}

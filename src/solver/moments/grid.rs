//! A population's states on one back end, and the sweeps over all its axes.

use super::crossings::Crossings;
use super::discretization::Discretization;
use super::kernels::Kernels;
use super::sweep::{DragStep, Parameters, Sweep};
use super::velocity_bounds::VelocityBounds;
use crate::checkpoint::Checkpoint;
use crate::device::Ranks;
use crate::error::{Error, Result};
use crate::grid::{Shape, plane_batches};
use crate::physics::Units;
use crate::solver::step_report::{BLOWN_UP, StepReport};
use crate::solver::{MomentSums, Problem};

pub struct MomentGrid {
    pub discretization: Discretization,
    pub kernels: Box<dyn Kernels>,
    /// What the states are scaled by.
    pub units: Units,
    /// Repairs of the covariance that rounding does not explain, so far.
    pub clamps: u64,
    pub(super) velocity_bounds: VelocityBounds,
    pub(super) crossings: Crossings,
    ranks: Ranks,
    /// Whether the next step sweeps the axes from the last to the first.
    is_reversed: bool,
}

impl MomentGrid {
    pub(super) fn new(
        discretization: Discretization,
        kernels: Box<dyn Kernels>,
        problem: &Problem,
        units: Units,
        ranks: &Ranks,
    ) -> Self {
        Self {
            discretization,
            kernels,
            units,
            clamps: 0,
            velocity_bounds: VelocityBounds::default(),
            crossings: Crossings::new(&discretization, problem, units, ranks),
            ranks: ranks.clone(),
            is_reversed: false,
        }
    }

    /// Applies `drag`, and then sweeps each axis over `step`, with that axis's `parameters`.
    ///
    /// The order of the axes reverses at every step, which makes two steps together of second order (Strang 1968).
    pub fn sweep_all(
        &mut self,
        step: f64,
        mut drag: Option<DragStep>,
        parameters: [&dyn Parameters; 3],
    ) -> Result<()> {
        let Discretization { grid, facts, .. } = &self.discretization;
        let slots: &[usize] = match (facts.splits_axes, self.is_reversed) {
            (false, _) => &[0],
            (true, false) => &[0, 1, 2],
            (true, true) => &[2, 1, 0],
        };
        let axes = Shape::of(grid).axes;
        let mut sweeps = slots.iter().filter_map(|&slot| Some((slot, axes[slot]?))).peekable();
        while let Some((slot, axis)) = sweeps.next() {
            self.kernels.sweep(Sweep {
                slot,
                ratio: step * self.units.velocity / grid.spacing(axis),
                parameters: parameters[axis],
                velocity_range: self.velocity_bounds.for_sweep(grid, axis),
                drag: drag.take(),
                is_last: sweeps.peek().is_none(),
            })?;
        }
        if step == 0.0 {
            return Ok(());
        }
        self.is_reversed ^= true;
        self.crossings.count_step(self.kernels.as_mut())
    }

    /// The scaled sums over all cells, or over those with a wave `faster_than` that along some axis. Every rank gets them.
    pub(super) fn sum_cells(&mut self, faster_than: Option<[f64; 3]>) -> Result<MomentSums> {
        let shape = Shape::of(&self.discretization.grid);
        let faster_than = faster_than.map(|speeds| speeds.map(|speed| speed / self.units.velocity));
        let mut sums = MomentSums::EMPTY;
        for planes in plane_batches(0..shape.planes(), shape.plane().div_ceil(1024).max(shape.cells[1])) {
            sums = self.kernels.sum_moments(planes, faster_than)?.into_iter().fold(sums, MomentSums::merge);
        }
        Ok(self.ranks.all(&[sums])?[0])
    }

    /// What the kernels have reported since the last call, or an error if the solution has blown up.
    pub fn take_report(&mut self) -> Result<StepReport> {
        let report = self.kernels.take_report()?;
        self.clamps += report.clamps;
        if !report.blown_up {
            return Ok(report);
        }
        let place = self
            .first_blown_up()?
            .map_or("a cell".into(), |cell| self.discretization.grid.describe_cell(cell));
        Err(Error::run(format!(
            "the solution blew up in {place}. Check the carrier and gravity there, or lower `cfl`"
        ))
        .into_breakdown())
    }

    fn first_blown_up(&mut self) -> Result<Option<usize>> {
        let shape = Shape::of(&self.discretization.grid);
        let mut first = None;
        // Only the leader sees the states, and all ranks must make the same calls, so the search does not end early.
        for planes in plane_batches(0..shape.planes(), shape.plane()) {
            let states = self.kernels.read(planes.clone())?;
            let index = states.iter().position(|value| !(-BLOWN_UP..BLOWN_UP).contains(value));
            first = first
                .or(index.map(|index| planes.start * shape.plane() + index / self.discretization.moments()));
        }
        Ok(first)
    }

    /// Saves or loads all but the states, which come after the stepper's values in a checkpoint.
    pub(super) fn save_or_load_values(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("clamps", &mut self.clamps)?;
        checkpoint.value("velocity_bounds", &mut self.velocity_bounds)?;
        checkpoint.value("reversed", &mut self.is_reversed)
    }
}

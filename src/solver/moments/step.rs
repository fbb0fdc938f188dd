//! One step of the explicit schemes, from drag to flux. Read [`SplitDrag::advance`] from top to bottom.
//!
//! The equations have transport on the left and drag on the right. A step of length Δt treats the two in turn
//! (Strang 1968; Sabat et al. 2019, appendix B):
//!
//! 1. drag over Δt/2, which is exact at any step (`physics/drag.rs`);
//! 2. a sweep along each axis over Δt, in which the scheme gives each cell the flux through its low face, less that
//!    through its high face (`schemes/*/cpu.rs`, and `sweep.wgsl` beside it);
//! 3. drag over Δt/2.
//!
//! Part 3 is deferred and joined to part 1 of the next step, which halves the work and changes nothing else. A step of
//! length 0 applies the deferred drag before the state is observed. The kernels do part 1 inside the first sweep, and
//! find the next step's wave speeds inside the last, so a step passes over the state once for each axis.

use std::sync::Arc;

use super::discretization::Discretization;
use super::fast_cells::{FastCells, SHORTENING};
use super::grid::MomentGrid;
use super::inflow::Surroundings;
use super::scheme::Scheme;
use super::speed_bound::SpeedBound;
use super::stepper::Stepper;
use super::sweep::{DragStep, Uptake};
use crate::carrier::{Carrier, Gas};
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::Result;
use crate::physics::Drag;
use crate::solver::Problem;

pub struct SplitDrag {
    scheme: Arc<dyn Scheme>,
    drag: Drag,
    time: f64,
    end: f64,
    /// The fastest wave along each axis.
    speed: [f64; 3],
    /// Whether the step under way finds them anew.
    finds_speeds: bool,
    /// The interval of drag, applied or deferred, since `speed` was found.
    drag_since_speeds: f64,
    /// The interval of drag that the last step deferred.
    deferred_drag: f64,
    surroundings: Surroundings,
    speed_bound: SpeedBound,
    fast_cells: FastCells,
    is_step_fixed: bool,
    /// The internal energy that drag pulls towards, where that is not zero.
    target_energy: Option<Carrier>,
}

impl Stepper for SplitDrag {
    fn advance(&mut self, cells: &mut MomentGrid, step: f64, gas: &Gas) -> Result<()> {
        let (grid, facts) = (cells.discretization.grid, cells.discretization.facts);
        let transports = step > 0.0 && grid.active_axes().next().is_some();

        // Drag: the half that the last step deferred, and this step's first half.
        let interval = self.deferred_drag + 0.5 * step;
        let map = self.drag.drag_map(interval, cells.units.velocity, gas.unit);
        cells.velocity_bounds.apply_drag(&map, gas);
        let gas_speed = gas.speed().map(|speed| if self.drag.feels_gas() { speed * gas.unit } else { 0.0 });
        if transports {
            self.check_fast_cells(cells, step, gas_speed)?;
        }
        let heated = self.heated_sound_speed(1.0);
        self.speed_bound.apply_drag(&self.drag, interval, gas_speed.map(|speed| speed + heated), &grid);
        // Drag is exact if the gas is read a little later, and so also where the particles are by then.
        let reads_ahead = step.max(2.0 * self.deferred_drag) > facts.reads_gas_ahead_from * self.drag.tau;
        let gas = gas.ahead(if reads_ahead { self.gas_time(step) } else { 0.0 }, &grid);
        let mut drag = self.drag.acts().then_some(DragStep { map: &map, gas: &gas });
        // Drag needs a pass of its own if no sweep follows, or if heating comes between the two.
        if !transports || self.target_energy.is_some() {
            cells.kernels.apply_drag(drag.take())?;
            self.heat(cells, interval)?;
        }

        // Fluxes: what enters at the middle of the step, and then one sweep along each axis.
        if transports {
            self.surroundings.prepare_step(cells, self.time, step)?;
            if self.surroundings.speed() != [0.0; 3] {
                self.speed_bound.include(self.surroundings.speed());
            }
            let parameters = self.scheme.parameters(cells.units, interval / self.drag.tau);
            cells.sweep_all(step, drag, [parameters.as_ref(); 3])?;
        }

        // The second half of the drag waits, and the waves set the next step.
        self.time += step;
        self.deferred_drag = if self.drag.acts() { 0.5 * step } else { 0.0 };
        self.finds_speeds = transports || facts.has_cell_speeds;
        cells.kernels.request_report()
    }

    fn finish_step(&mut self, cells: &mut MomentGrid) -> Result<()> {
        let speed = take_speeds(cells)?;
        if self.finds_speeds {
            self.speed = speed;
            self.drag_since_speeds = self.deferred_drag;
        }
        Ok(())
    }

    fn gas_time(&self, step: f64) -> f64 {
        self.drag.gas_delay(self.deferred_drag + 0.5 * step) - self.deferred_drag
    }

    fn look_ahead(&mut self, time: f64, target: f64) -> Result<f64> {
        self.surroundings.look_ahead(time, target)
    }

    fn largest_step(&self, cells: &MomentGrid, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        let waves = self.followed_speeds(cells);
        let unheated = self.courant_step(cells, cfl, waves, gas_speed);
        if self.target_energy.is_none() {
            return unheated;
        }
        // One step's heating gives a cold cell a speed of sound.
        let sound =
            self.heated_sound_speed(-(-2.0 * (self.drag_since_speeds + unheated) / self.drag.tau).exp_m1());
        let heated = |speeds: [f64; 3]| speeds.map(|speed| speed + sound);
        self.courant_step(cells, cfl, heated(waves), heated(gas_speed)).min(unheated)
    }

    fn longest_fixed_step(&self, cells: &MomentGrid, gas_speed: [f64; 3]) -> f64 {
        // Rounding in the variance adds a few parts in a thousand to the speed of a cold beam.
        let cfl = 1.01 * cells.discretization.facts.largest_cfl;
        self.courant_step(cells, cfl, self.followed_speeds(cells), gas_speed)
    }

    fn is_settled(&self) -> bool {
        self.deferred_drag == 0.0
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("drag_time", &mut self.time)?;
        checkpoint.value("speed", &mut self.speed)?;
        checkpoint.value("unseen", &mut self.drag_since_speeds)?;
        checkpoint.value("owed", &mut self.deferred_drag)?;
        if checkpoint.lacks("speed_bound") {
            self.speed_bound.include(self.speed);
        } else {
            checkpoint.value("speed_bound", &mut self.speed_bound)?;
            checkpoint.value("fast_cells", &mut self.fast_cells)?;
        }
        let Some(target) = &mut self.target_energy else { return Ok(()) };
        target.save_or_load(&mut checkpoint.part("target_energy"))
    }

    fn warnings(&self) -> &[String] {
        &self.fast_cells.warnings
    }
}

impl SplitDrag {
    pub fn new(
        scheme: Arc<dyn Scheme>,
        problem: &Problem,
        cells: &mut MomentGrid,
        device: &Device,
    ) -> Result<Self> {
        let mut stepper = Self {
            scheme,
            drag: problem.drag,
            time: 0.0,
            end: problem.end,
            speed: [0.0; 3],
            finds_speeds: false,
            drag_since_speeds: 0.0,
            deferred_drag: 0.0,
            surroundings: Surroundings::new(problem, cells)?,
            speed_bound: SpeedBound::default(),
            fast_cells: FastCells::default(),
            is_step_fixed: problem.is_step_fixed,
            target_energy: problem.target_table(device)?,
        };
        if cells.discretization.facts.has_cell_speeds {
            cells.kernels.apply_drag(None)?;
        } else {
            // Sweeps over no time find the speeds at the faces.
            let parameters = stepper.scheme.parameters(cells.units, 0.0);
            cells.sweep_all(0.0, None, [parameters.as_ref(); 3])?;
        }
        stepper.speed = take_speeds(cells)?;
        // Faces have no speeds along an axis of one cell.
        stepper.speed_bound.include(cells.velocity_bounds.speeds().map(|speed| speed * cells.units.velocity));
        stepper.speed_bound.include(stepper.speed);
        Ok(stepper)
    }

    /// The fastest wave along each axis that the step follows: those that particles could make, and those that enter.
    fn followed_speeds(&self, cells: &MomentGrid) -> [f64; 3] {
        let (ceiling, entering) =
            (self.speed_bound.ceiling(&cells.discretization), self.surroundings.speed());
        std::array::from_fn(|axis| self.speed[axis].min(ceiling[axis]).max(entering[axis]))
    }

    /// The step over which none of `waves` crosses more than `cfl` cells.
    fn courant_step(&self, cells: &MomentGrid, cfl: f64, waves: [f64; 3], gas_speed: [f64; 3]) -> f64 {
        let grid = &cells.discretization.grid;
        let step = |axis: usize| {
            // Drag mixes a wave speed with the gas's, so the larger of the two bounds it afterwards.
            let speed = waves[axis].max(gas_speed[axis]);
            self.drag.largest_step(axis, cfl * grid.spacing(axis), speed, self.drag_since_speeds)
        };
        grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }

    /// Notes whether some waves outrun the coming `step`, and whether the waves alone make that step short.
    fn check_fast_cells(&mut self, cells: &mut MomentGrid, step: f64, gas_speed: [f64; 3]) -> Result<()> {
        let Discretization { grid, facts, .. } = cells.discretization;
        // The speeds that cross the most cells that the scheme can take, within `interval`.
        let crossing_in = |interval: f64| {
            let speed = |axis: usize| facts.largest_cfl * grid.spacing(axis) / interval;
            [0, 1, 2].map(|axis| if grid.cells[axis] > 1 { speed(axis) } else { f64::INFINITY })
        };
        let (waves, within_step) = (self.followed_speeds(cells), crossing_in(step));
        if (0..3).any(|axis| self.speed[axis] > waves[axis].max(within_step[axis])) {
            self.fast_cells.note_outrun(cells, within_step, self.time)?;
        }
        let longer = SHORTENING * self.courant_step(cells, facts.largest_cfl, waves, gas_speed);
        let without_waves = self.courant_step(cells, facts.largest_cfl, self.surroundings.speed(), gas_speed);
        if longer < without_waves && !self.is_step_fixed {
            self.fast_cells.note_shortened(cells, crossing_in(longer), self.time)?;
        }
        Ok(())
    }

    /// The speed of sound that a cold cell gains from `fraction` of the largest target energy.
    fn heated_sound_speed(&self, fraction: f64) -> f64 {
        let Some(target) = &self.target_energy else { return 0.0 };
        self.scheme.sound_speed_from_heating(fraction * target.speed()[0].max(target.typical_speed()))
    }

    /// de/dt = −2(e − target)/τ. Drag has done the decay, so this adds (1 − θ²)·target.
    fn heat(&mut self, cells: &mut MomentGrid, interval: f64) -> Result<()> {
        let Some(target) = &mut self.target_energy else { return Ok(()) };
        let faster = Drag { tau: 0.5 * self.drag.tau, ..self.drag };
        let start = self.time - self.deferred_drag;
        let energy = cells.discretization.moments() - 1;
        target.follow([start, start + interval], self.end, &mut |target, [from, to]| {
            let table = target.gas(from + faster.gas_delay(to - from));
            let gain = faster.drag_map(to - from, cells.units.velocity.powi(2), 2.0 * table.unit).pull;
            let decay = ((to - (start + interval)) / faster.tau).exp();
            cells.kernels.take_up(Uptake { adds: true, ..Uptake::copy(energy, 1, gain * decay) }, &table)
        })
    }
}

/// The fastest wave along each axis that the kernels have reported, in the user's units.
fn take_speeds(cells: &mut MomentGrid) -> Result<[f64; 3]> {
    Ok(cells.take_report()?.speed.map(|speed| f64::from(speed) * cells.units.velocity))
}

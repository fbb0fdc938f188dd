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

use super::grid::MomentGrid;
use super::inflow::Surroundings;
use super::scheme::Scheme;
use super::stepper::Stepper;
use super::sweep::{DragStep, Uptake};
use crate::carrier::{Carrier, Gas};
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::Result;
use crate::physics::Drag;
use crate::solver::Problem;

/// Below this Δt/τ, reading the gas at the cell centres adds under 1 % to τ.
const STIFF: f64 = 0.33;

pub struct SplitDrag {
    scheme: Arc<dyn Scheme>,
    drag: Drag,
    time: f64,
    end: f64,
    /// The fastest wave along each axis.
    speed: [f64; 3],
    /// The interval of drag, applied or deferred, since `speed` was found.
    drag_since_speeds: f64,
    /// The interval of drag that the last step deferred.
    deferred_drag: f64,
    surroundings: Surroundings,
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
        // Drag is exact if the gas is read a little later, and so also where the particles are by then. At the cell's
        // centre, light particles would cluster as if τ were (Δt/2)·coth(Δt/2τ).
        let reads_ahead = facts.reads_gas_ahead && step.max(2.0 * self.deferred_drag) > STIFF * self.drag.tau;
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
            let parameters = self.scheme.parameters(cells.units, interval / self.drag.tau);
            cells.sweep_all(step, drag, [parameters.as_ref(); 3])?;
        }

        // The second half of the drag waits, and the waves set the next step.
        self.time += step;
        self.deferred_drag = if self.drag.acts() { 0.5 * step } else { 0.0 };
        let speed = take_speeds(cells)?;
        if transports || facts.has_cell_speeds {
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
        let unheated = self.courant_step(cells, cfl, gas_speed, 0.0);
        let Some(target) = &self.target_energy else { return unheated };
        // One step's heating gives a cold cell a speed of sound.
        let gain = -(-2.0 * (self.drag_since_speeds + unheated) / self.drag.tau).exp_m1();
        let sound =
            self.scheme.sound_speed_from_heating(gain * target.speed()[0].max(target.typical_speed()));
        self.courant_step(cells, cfl, gas_speed, sound)
    }

    fn longest_fixed_step(&self, cells: &MomentGrid, gas_speed: [f64; 3]) -> f64 {
        // Rounding in the variance adds a few parts in a thousand to the speed of a cold beam.
        self.courant_step(cells, 1.01 * cells.discretization.facts.largest_cfl, gas_speed, 0.0)
    }

    fn is_settled(&self) -> bool {
        self.deferred_drag == 0.0
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("drag_time", &mut self.time)?;
        checkpoint.value("speed", &mut self.speed)?;
        checkpoint.value("unseen", &mut self.drag_since_speeds)?;
        checkpoint.value("owed", &mut self.deferred_drag)?;
        let Some(target) = &mut self.target_energy else { return Ok(()) };
        target.save_or_load(&mut checkpoint.part("target_energy"))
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
            drag_since_speeds: 0.0,
            deferred_drag: 0.0,
            surroundings: Surroundings::new(problem, cells)?,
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
        Ok(stepper)
    }

    /// The step over which no wave crosses more than `cfl` cells, though each were faster by `extra_speed`.
    fn courant_step(&self, cells: &MomentGrid, cfl: f64, gas_speed: [f64; 3], extra_speed: f64) -> f64 {
        let grid = &cells.discretization.grid;
        let step = |axis: usize| {
            // Drag mixes a wave speed with the gas's, so the larger of the two bounds it afterwards.
            let speed =
                self.speed[axis].max(gas_speed[axis]).max(self.surroundings.speed()[axis]) + extra_speed;
            self.drag.largest_step(axis, cfl * grid.spacing(axis), speed, self.drag_since_speeds)
        };
        grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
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

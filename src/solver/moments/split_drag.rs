//! The step of the explicit schemes: half drag, one sweep an axis, and half drag.
//!
//! The second half is put off and joined to the next step's first, which halves the work and changes nothing else.

use super::{Cells, Driver, Sweep, Transport, Uptake};
use crate::carrier::{Carrier, Gas};
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::Result;
use crate::physics::Drag;
use crate::solver::Spec;
use crate::solver::inflow::{self, Inflow};

/// Below this Δt/τ, reading the gas at the cell centres adds under 1 % to τ.
const STIFF: f64 = 0.33;

pub struct SplitDrag {
    drag: Drag,
    time: f64,
    end: f64,
    /// The fastest wave along each axis, and the interval of drag since the waves were seen.
    speed: [f64; 3],
    unseen: f64,
    /// The interval of drag that the last step put off.
    owed: f64,
    inflows: Vec<Inflow>,
    /// The fastest that enters at any time, and the longest step that follows its changes.
    inflow_speed: f64,
    inflow_step: f64,
    /// The internal energy that drag pulls towards, where that is not zero.
    target: Option<Carrier>,
}

impl SplitDrag {
    pub fn new(spec: &Spec, cells: &mut Cells, device: &Device) -> Result<Self> {
        let is_unsteady = spec.inflows.iter().any(Inflow::is_unsteady);
        let mut driver = Self {
            drag: spec.drag,
            time: 0.0,
            end: spec.end,
            speed: [0.0; 3],
            unseen: 0.0,
            owed: 0.0,
            inflows: spec.inflows.clone(),
            inflow_speed: inflow::survey(&spec.inflows, &spec.grid, spec.end)?.speed,
            inflow_step: if is_unsteady && spec.end > 0.0 {
                spec.end / inflow::SAMPLES as f64
            } else {
                f64::INFINITY
            },
            target: spec.target_table(device)?,
        };
        driver.admit(cells, 0.0)?;
        if cells.scheme.transport.has_cell_speeds() {
            cells.kernels.relax(None)?;
        } else {
            // Sweeps over no time find the speeds at the faces.
            let numbers = driver.numbers(cells, 0.0);
            cells.sweep_all(0.0, |_, sweep| Sweep { numbers, ..sweep })?;
        }
        driver.speed = cells.take_report()?.speed.map(|speed| f64::from(speed) * cells.units.velocity);
        Ok(driver)
    }

    fn admit(&self, cells: &mut Cells, time: f64) -> Result<()> {
        if self.inflows.is_empty() {
            return Ok(());
        }
        let table = super::inflow::table(&self.inflows, &cells.scheme, cells.units, time)?;
        for entry in table.chunks(1 + cells.scheme.moments()) {
            cells.bounds.include(&entry[1..], cells.scheme.grid.dims);
        }
        cells.kernels.set_inflow(table)
    }

    /// de/dt = −2(e − target)/τ. Drag has done the decay, so this adds (1 − θ²)·target.
    fn heat(&mut self, cells: &mut Cells, interval: f64) -> Result<()> {
        let Some(target) = &mut self.target else { return Ok(()) };
        let faster = Drag { tau: 0.5 * self.drag.tau, ..self.drag };
        let time = self.time - self.owed + faster.gas_delay(interval);
        // A formula need not hold past the end, so neither a long frame nor the rounding of `time` may go there.
        while target.time() < time * (1.0 - 1e-9) {
            let next = target.time() + target.largest_step();
            target.advance(if target.time() < self.end { next.min(self.end) } else { next })?;
        }
        let table = target.gas(time);
        let gain = faster.drag_map(interval, cells.units.velocity.powi(2), 2.0 * table.unit).pull;
        cells.take_up(Uptake { adds: true, ..Uptake::copy(cells.scheme.moments() - 1, 1, gain) }, &table)
    }

    /// The scheme's own parameters, for sweeps that follow `interval` of drag.
    fn numbers(&self, cells: &Cells, interval: f64) -> [f64; 3] {
        match cells.scheme.transport {
            Transport::Suliciu { medium, .. } => {
                let [gamma, stiffness] = medium.law.numbers();
                [gamma, stiffness, medium.threshold.unwrap_or(0.0)]
            }
            // The share of the variance that drag takes, 1 − θ².
            Transport::Hancock => [-(-2.0 * interval / self.drag.tau).exp_m1(), 0.0, 0.0],
            _ => [0.0; 3],
        }
    }

    fn step_for(&self, cells: &Cells, cfl: f64, gas_speed: [f64; 3], more: f64) -> f64 {
        // Drag mixes a wave speed with the gas's, so the larger of the two bounds it afterwards.
        let grid = &cells.scheme.grid;
        let step = |axis: usize| {
            let speed = self.speed[axis].max(gas_speed[axis]).max(self.inflow_speed) + more;
            self.drag.largest_step(axis, cfl * grid.spacing(axis), speed, self.unseen)
        };
        grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }
}

impl Driver for SplitDrag {
    fn largest_step(&self, cells: &Cells, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        let unheated = self.step_for(cells, cfl, gas_speed, 0.0).min(self.inflow_step);
        let (Some(target), Some(medium)) = (&self.target, cells.scheme.transport.hybrid()) else {
            return unheated;
        };
        // The sound speed that one step's heating gives a cold cell.
        let gain = -(-2.0 * (self.unseen + unheated) / self.drag.tau).exp_m1();
        let heat = gain * target.speed()[0].max(target.typical_speed());
        let sound = medium.law.sound_speed_squared(f64::INFINITY, heat).sqrt();
        self.step_for(cells, cfl, gas_speed, sound).min(self.inflow_step)
    }

    fn longest_fixed_step(&self, cells: &Cells, gas_speed: [f64; 3]) -> f64 {
        // Rounding in the variance adds a few parts in a thousand to the speed of a cold beam.
        self.step_for(cells, 1.01 * cells.scheme.transport.cfl_range().1, gas_speed, 0.0)
    }

    fn gas_time(&self, step: f64) -> f64 {
        self.drag.gas_delay(self.owed + 0.5 * step) - self.owed
    }

    fn advance(&mut self, cells: &mut Cells, step: f64, gas: &Gas) -> Result<()> {
        let (interval, transport) = (self.owed + 0.5 * step, cells.scheme.transport);
        let drag_map = self.drag.drag_map(interval, cells.units.velocity, gas.unit);
        cells.bounds.relax(&drag_map, gas);
        // Drag is exact if the gas is read a little later, and so also where the particles are by then. At the cell's
        // centre, light particles would cluster as if τ were (Δt/2)·coth(Δt/2τ).
        let leads = transport.has_lead() && step.max(2.0 * self.owed) > STIFF * self.drag.tau;
        let gas = gas.ahead(if leads { self.gas_time(step) } else { 0.0 }, &cells.scheme.grid);
        let mut pull = self.drag.acts().then_some((&drag_map, &gas));
        let sweeps = step > 0.0 && cells.scheme.grid.active_axes().next().is_some();
        if !sweeps || self.target.is_some() {
            cells.kernels.relax(pull.take())?;
            self.heat(cells, interval)?;
        }
        if sweeps {
            if self.inflow_step.is_finite() {
                self.admit(cells, self.time + 0.5 * step)?;
            }
            let numbers = self.numbers(cells, interval);
            cells.sweep_all(step, |_, sweep| Sweep { numbers, pull: pull.take(), ..sweep })?;
        }
        (self.time, self.owed) = (self.time + step, if self.drag.acts() { 0.5 * step } else { 0.0 });
        let watch = cells.take_report()?;
        if sweeps || transport.has_cell_speeds() {
            (self.speed, self.unseen) =
                (watch.speed.map(|speed| f64::from(speed) * cells.units.velocity), self.owed);
        }
        Ok(())
    }

    fn is_settled(&self) -> bool {
        self.owed == 0.0
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("drag_time", &mut self.time)?;
        checkpoint.value("speed", &mut self.speed)?;
        checkpoint.value("unseen", &mut self.unseen)?;
        checkpoint.value("owed", &mut self.owed)?;
        self.target
            .as_mut()
            .map_or(Ok(()), |target| target.save_or_load(&mut checkpoint.part("target_energy")))
    }
}

//! What makes a kinetic population, and what follows from it before anything is allocated.

use crate::carrier::FluidSpec;
use crate::error::{Error, Result};
use crate::formula::Values;
use crate::grid::Grid;
use crate::physics::Gaussian;
use crate::physics::kinetic::Velocities;
use crate::solver::{Initial, Problem};
use crate::text::number;

/// The paper's step, Δx/(5·velocity_max).
pub const DEFAULT_CFL: f64 = 0.2;
pub const LARGEST_CFL: f64 = 0.25;
/// Thermal speeds that the range must hold past a Maxwellian's mean. Its tail beyond them has 0.1 % of the mass.
const TAIL: f64 = 3.0;
/// The velocity of a cell does not count if it is this much thinner than the densest.
const THIN: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub velocities: Velocities,
    pub is_second_order: bool,
    /// Whether two more sweeps correct the splitting of the Fokker–Planck step.
    pub is_corrected: bool,
    pub fluid: FluidSpec,
}

/// The states at the centres of a row of cells.
pub fn centre_states(initial: &Initial, grid: &Grid, row: usize) -> Result<Vec<Gaussian>> {
    let length = grid.cells[0];
    let xs = Values::Each((0..length).map(|column| grid.centre(0, column)).collect());
    let cells: Vec<usize> = (row * length..(row + 1) * length).collect();
    initial.states(grid, &cells, &[xs, Values::Uniform(grid.centre(1, row)), Values::Uniform(0.0)])
}

impl Settings {
    /// The longest step. The Courant numbers of all four axes add up: to ½ first order keeps f ≥ 0, and to ⅔ BDF2
    /// is linearly stable.
    pub fn stable_step(&self, problem: &Problem) -> f64 {
        let fastest = self.velocities.centre(self.velocities.cells - 1);
        let spacing = self.velocities.spacing();
        let rate =
            |axis: usize| fastest / problem.grid.spacing(axis) + problem.drag.gravity[axis].abs() / spacing;
        (if self.is_second_order { 0.6 } else { 0.5 }) / (rate(0) + rate(1))
    }

    pub fn step(&self, problem: &Problem, cfl: f64) -> f64 {
        let finest = problem.grid.spacing(0).min(problem.grid.spacing(1));
        (cfl * finest / self.velocities.max).min(self.stable_step(problem))
    }

    /// Refuses the Maxwellians of `states` if the range would cut them off. `place` names one of them by its number.
    pub(super) fn check_range(&self, states: &[Gaussian], place: impl Fn(usize) -> String) -> Result<()> {
        let densest = states.iter().fold(0.0, |most, state| state.n.max(most));
        let speed = |state: &Gaussian| state.u[0].abs().max(state.u[1].abs());
        let counted = states.iter().enumerate().filter(|(_, state)| state.n > THIN * densest);
        match counted.map(|(index, state)| (index, speed(state))).max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, speed)) if speed + TAIL > self.velocities.max => Err(Error::input(format!(
                "the velocity range is too narrow: a Maxwellian about the speed of {} in {} needs {TAIL} more, \
                 and `velocity_max` is {}. Raise that to {} or more",
                number(speed, 3),
                place(index),
                self.velocities.max,
                number((speed + TAIL).ceil(), 3)
            ))),
            _ => Ok(()),
        }
    }
}

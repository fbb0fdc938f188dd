//! The states of the ghost cells at inflows, and the vacuum past open sides.

use super::discretization::Discretization;
use super::grid::MomentGrid;
use crate::error::Result;
use crate::formula::{Formula, INSTANT};
use crate::grid::{Boundary, Side};
use crate::physics::{Moments, Units};
use crate::solver::inflow_survey::{Sampling, SurveyedInflow};
use crate::solver::{Inflow, Problem};

/// What lies beyond the sides of a population's grid, as time goes on.
pub struct Surroundings {
    inflows: Vec<SurveyedInflow>,
    is_unsteady: bool,
    is_step_fixed: bool,
    speed: [f64; 3],
}

impl Surroundings {
    /// Gives the ghost cells their states at time 0.
    pub fn new(problem: &Problem, cells: &mut MomentGrid) -> Result<Self> {
        let sampling = Sampling::Nodes(cells.discretization.facts.nodes);
        let survey = |index: usize| {
            let inflow = uncovered(&problem.inflows[index], &problem.inflows[index + 1..]);
            SurveyedInflow::new(inflow, &problem.grid, sampling, problem.end)
        };
        let mut surroundings = Self {
            inflows: (0..problem.inflows.len()).map(survey).collect(),
            is_unsteady: problem.inflows.iter().any(Inflow::is_unsteady),
            is_step_fixed: problem.is_step_fixed,
            speed: [0.0; 3],
        };
        surroundings.find_speed([0.0; 2]);
        surroundings.set_ghosts(cells, [0.0; 2])?;
        Ok(surroundings)
    }

    /// The fastest wave along each axis that may enter in the next step.
    pub fn speed(&self) -> [f64; 3] {
        self.speed
    }

    /// How far the step from `time` may go towards `target`. It follows from these two alone, so none of it is saved.
    pub fn look_ahead(&mut self, time: f64, target: f64) -> Result<f64> {
        if !self.is_unsteady {
            return Ok(target);
        }
        self.inflows.iter_mut().try_for_each(|inflow| inflow.extend(target))?;
        // The last step may have ended an instant before a jump.
        let from = (time + 5.0 * INSTANT * time.max(1e-6 * target)).min(target);
        let followed = self.inflows.iter().filter(|_| !self.is_step_fixed);
        let stop = followed.fold(target, |stop, inflow| inflow.step_end([from, stop]));
        self.find_speed([from, (stop * (1.0 - 5.0 * INSTANT)).max(from)]);
        Ok(if target - stop <= 5.0 * INSTANT * target { target } else { stop })
    }

    fn find_speed(&mut self, span: [f64; 2]) {
        let fastest =
            |axis: usize| self.inflows.iter().map(|inflow| inflow.speed(axis, span)).fold(0.0, f64::max);
        self.speed = std::array::from_fn(fastest);
    }

    /// Gives the ghost cells their mean states over the step from `time` on.
    pub fn prepare_step(&mut self, cells: &mut MomentGrid, time: f64, step: f64) -> Result<()> {
        if self.is_unsteady { self.set_ghosts(cells, SurveyedInflow::inner(time, step)) } else { Ok(()) }
    }

    fn set_ghosts(&self, cells: &mut MomentGrid, span: [f64; 2]) -> Result<()> {
        if cells.discretization.inflow_length() == 0 {
            return Ok(());
        }
        let table = inflow_table(&self.inflows, &cells.discretization, cells.units, span)?;
        for entry in table.chunks(1 + cells.discretization.moments()) {
            cells.velocity_bounds.include(&entry[1..], cells.discretization.grid.dims);
        }
        cells.kernels.set_inflow(table)
    }
}

/// `inflow`, closed wherever one of the `later` ones is open.
fn uncovered(inflow: &Inflow, later: &[Inflow]) -> Inflow {
    let on_its_side = later.iter().filter(|other| (other.axis, other.end) == (inflow.axis, inflow.end));
    let condition = on_its_side.fold(inflow.condition.clone(), |own, other| {
        Formula::compose("if(other, 0, own)", &[("other", &other.condition), ("own", &own)])
    });
    Inflow { condition, ..inflow.clone() }
}

/// The table that [`Discretization::inflow_start`] describes. A face that is open in part, or for a part of `span`,
/// holds the mean over all of it, so that the right mass enters.
fn inflow_table(
    inflows: &[SurveyedInflow],
    discretization: &Discretization,
    units: Units,
    span: [f64; 2],
) -> Result<Vec<f64>> {
    let mut table = vec![0.0; discretization.inflow_length()];
    let grid = &discretization.grid;
    for side in Side::all(grid.dims).filter(|side| discretization.inflow[side.axis]) {
        let own: Vec<_> =
            inflows.iter().filter(|own| (own.inflow.axis, own.inflow.end) == (side.axis, side.end)).collect();
        let faces = discretization.side_faces(side.axis);
        let entries = &mut table[discretization.inflow_start(side.axis, side.end)..];
        let width = 1 + discretization.moments();
        // An `Outflow` side with an inflow admits nothing where that does not hold.
        let boundary = grid.boundary_at(side);
        if boundary.faces_vacuum() || (boundary == Boundary::Outflow && !own.is_empty()) {
            entries.chunks_mut(width).take(faces).for_each(|entry| entry[0] = 1.0);
        }
        let mut means: Vec<Option<Moments>> = vec![None; if own.is_empty() { 0 } else { faces }];
        for inflow in own {
            inflow.each_open_point(span, &mut |face, state, weight| {
                means[face].get_or_insert_default().add(&state.over(units), weight);
            })?;
        }
        for (entry, mean) in entries.chunks_mut(width).zip(means) {
            if let Some(moments) = mean {
                entry[0] = 1.0;
                discretization.pack(&moments, &mut entry[1..]);
            }
        }
    }
    Ok(table)
}

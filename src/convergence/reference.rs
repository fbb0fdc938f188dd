//! A population's exact solution, loaded and checked against its ladder.

use super::ladder::{Ladder, Rung};
use super::quadrature;
use super::solution::Solution;
use crate::case::{Case, ExactFile, ExactSolution};
use crate::error::{Error, Result};
use crate::grid::{Grid, plane_batches};
use crate::physics::Field;
use crate::solver::{Initial, Method};

/// What the rungs of a ladder are compared with.
pub struct Reference {
    solution: Solution,
    /// The fields that are compared.
    pub fields: Vec<Field>,
    pub description: String,
}

impl Reference {
    /// The reference of `ladder`, if its population has `exact`. `case` is the one that runs the ladder.
    /// A file is added to its inputs.
    pub fn of(ladder: &Ladder, case: &mut Case, warnings: &mut Vec<String>) -> Result<Option<Self>> {
        let spec = &ladder.population.spec;
        let (solution, mut fields, description) = match &ladder.population.exact {
            None => return Ok(None),
            Some(ExactSolution::Formulas(formulas)) => {
                let state = Initial::Formulas(formulas.clone());
                let grid = ladder.rungs[0].grid;
                // The coarsest rung shows most faults at little cost, before anything has run.
                plane_batches(0..grid.count(), 1)
                    .try_for_each(|cells| quadrature::cell_moments(&state, &grid, cells).map(drop))?;
                let stays_cold =
                    matches!(&spec.method, Method::Moments { scheme, .. } if scheme.facts().is_hybrid);
                let fields: Vec<Field> = formulas.iter().map(|(field, _)| *field).collect();
                (Solution::Formulas { state, grid, stays_cold }, fields, "its formulas".into())
            }
            Some(ExactSolution::File(source)) => {
                let ExactFile { grid, state, fields } = ExactFile::read(source, spec, warnings)?;
                case.inputs.extend(source.paths.iter().cloned());
                (Solution::File { state, grid }, fields, source.describe())
            }
            Some(ExactSolution::Population(name)) => {
                let index =
                    case.populations().position(|other| other == name).expect("it runs with the ladder");
                let other = &case.populations[index].spec;
                (
                    Solution::Population { index, grid: other.problem.grid },
                    other.fields(),
                    format!("the population \"{name}\""),
                )
            }
        };
        fields.retain(|field| spec.fields().contains(field));
        let reference = Self { solution, fields, description };

        let finest = ladder.filter.unwrap_or(ladder.rungs[ladder.rungs.len() - 1].grid);
        match reference.own_grid() {
            Some(own) if (0..3).any(|axis| own.cells[axis] < finest.cells[axis]) => {
                Err(Error::input(format!(
                    "{} has {} cells, but errors are taken on {}. Make it at least as fine, or set a coarser `output.filter`",
                    reference.description,
                    own.describe(),
                    finest.describe()
                )))
            }
            _ => Ok(Some(reference)),
        }
    }

    /// The grid that it is given on. Formulas have none.
    pub fn own_grid(&self) -> Option<Grid> {
        (!matches!(self.solution, Solution::Formulas { .. })).then(|| self.solution.grid())
    }

    /// What a rung on `grid` is compared with.
    pub fn solution_for(&self, grid: &Grid) -> Solution {
        match self.solution.clone() {
            Solution::Formulas { state, stays_cold, .. } => {
                Solution::Formulas { state, grid: *grid, stays_cold }
            }
            on_own_grid => on_own_grid,
        }
    }
}

/// A warning if any cell lies in several boxes. It is then taken as uniform, which is only first-order accurate.
pub fn overlap_warning(ladder: &Ladder, reference: Option<&Reference>) -> Option<String> {
    let averagings = |rung: &Rung| match reference.map(Reference::own_grid) {
        None => vec![(rung.grid, ladder.common_boxes())],
        // Formulas are averaged through the rung's cells, so both sides have the same error.
        Some(None) => Vec::new(),
        Some(Some(own)) => [rung.grid, own].map(|grid| (grid, ladder.filter.unwrap_or(rung.grid))).into(),
    };
    let (grid, boxes) = ladder.rungs.iter().flat_map(averagings).find(|(grid, boxes)| {
        grid.active_axes().any(|axis| !grid.cells[axis].is_multiple_of(boxes.cells[axis]))
    })?;
    Some(format!(
        "particles.{}: {} cells are averaged over {} boxes, which do not divide them. That error can hide the \
         scheme's order. Set an `output.filter` that divides every grid, or choose other --cells",
        ladder.population.name,
        grid.describe(),
        boxes.describe()
    ))
}

//! Choosing the populations and their grids, and the case that runs them all together.

use super::solution::Solution;
use crate::carrier;
use crate::case::{Case, CasePopulation, ExactSolution, MOST_CELLS, MOST_CELLS_AN_AXIS};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::solver::{Initial, PopulationSpec};
use crate::solver::{Problem, Profile};
use crate::text;

/// A population on one grid.
pub struct Rung {
    /// Its number among the populations that run.
    pub index: usize,
    /// The cells on the first axis that has more than one.
    pub cells: usize,
    pub grid: Grid,
}

impl Rung {
    pub fn solution(&self) -> Solution {
        Solution::Population { index: self.index, grid: self.grid }
    }
}

/// One population on several grids.
pub struct Ladder {
    /// The population as the user's case has it.
    pub population: CasePopulation,
    /// The grids, from coarse to fine. There is at least one, and three without an exact solution.
    pub rungs: Vec<Rung>,
    /// The boxes of `output.filter`.
    pub filter: Option<Grid>,
}

impl Ladder {
    /// The boxes on which rungs are compared with each other.
    pub fn common_boxes(&self) -> Grid {
        self.filter.unwrap_or(self.rungs[0].grid)
    }

    /// The cells of rung number `last` and of the two before it.
    pub fn cells_up_to(&self, last: usize) -> [usize; 3] {
        [last - 2, last - 1, last].map(|index| self.rungs[index].cells)
    }
}

/// The case whose populations are the rungs and those that they are compared with, and its ladders.
pub fn build(
    original: &Case,
    cells: &[usize],
    names: &[String],
    warnings: &mut Vec<String>,
) -> Result<(Case, Vec<Ladder>)> {
    let mut cells = cells.to_vec();
    cells.sort_unstable();
    if let Some(pair) = cells.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Error::input(format!("--cells has {} twice. Give each rung once", pair[0])));
    }
    let members = |name: &String| {
        let found = Vec::from_iter(original.named(name).map(|population| population.name.clone()));
        if found.is_empty() { vec![name.clone()] } else { found }
    };
    let chosen = choose(original, &Vec::from_iter(names.iter().flat_map(members)))?;
    let mut case = original.clone();
    case.populations.retain(|other| chosen.iter().any(|population| is_compared_with(population, other)));

    let mut ladders = Vec::new();
    for population in chosen {
        let name = &population.name;
        let own = population.spec.problem.grid;
        let (own_cells, grids) =
            grids(population, &cells, warnings).map_err(|error| error.at(format!("particles.{name}")))?;
        let mut rungs = Vec::new();
        for (cells, grid) in grids {
            rungs.push(Rung { index: case.populations.len(), cells, grid });
            case.populations.push(CasePopulation {
                name: format!("{name}@{cells}"),
                spec: PopulationSpec {
                    problem: Problem { grid, ..population.spec.problem.clone() },
                    method: population.spec.method.clone(),
                },
                fixed_step: population.fixed_step.map(|step| step * (own_cells as f64 / cells as f64)),
                ..population.clone()
            });
            if let carrier::Spec::Formula(formula) = &mut case.carrier
                && case.is_carrier_refinable
            {
                formula.grid.cells =
                    std::array::from_fn(|axis| formula.grid.cells[axis].max(grid.cells[axis]));
            }
        }
        let filter = case.outputs.filter.map(|filter| own.with_cells(filter));
        ladders.push(Ladder { population: population.clone(), rungs, filter });
    }
    Ok((case, ladders))
}

fn is_compared_with(population: &CasePopulation, other: &CasePopulation) -> bool {
    matches!(&population.exact, Some(ExactSolution::Population(name)) if *name == other.name)
}

/// The populations to refine, in the case's order.
fn choose<'a>(case: &'a Case, names: &[String]) -> Result<Vec<&'a CasePopulation>> {
    let refinable = || case.populations.iter().filter(|population| !population.spec.is_tracked());
    let choices: Vec<&str> = refinable().map(|population| population.name.as_str()).collect();
    if choices.is_empty() {
        return Err(Error::input(
            "the case has no moment population, so no grid to refine. Add one to `particles`",
        ));
    }
    if let Some(name) = names.iter().find(|name| !choices.contains(&name.as_str())) {
        let is_known = case.populations().any(|other| other == name);
        let cause =
            if is_known { "tracked particles have no grid to refine" } else { "there is none of that name" };
        return Err(Error::input(format!(
            "--population {name:?}: {cause}. {}",
            text::suggest(name, &choices)
        )));
    }
    let is_chosen = |population: &&CasePopulation| match names {
        [] => population.exact.is_some() || !refinable().any(|other| is_compared_with(other, population)),
        names => names.contains(&population.name),
    };
    Ok(refinable().filter(is_chosen).collect())
}

/// The key of a file whose arrays fit only the population's own grid.
fn bound_to_grid(spec: &PopulationSpec) -> Option<&'static str> {
    let mut profiles = spec.problem.subgrid.iter().flat_map(|subgrid| {
        subgrid.stress.iter().flatten().map(|(_, profile)| profile).chain([&subgrid.time_scale])
    });
    if matches!(spec.problem.initial, Initial::Cells(..)) {
        Some("initial")
    } else {
        profiles.any(|profile| matches!(profile, Profile::Cells(_))).then_some("subgrid")
    }
}

/// The population's own cells on the axis that `cells` counts, and each rung's cells and grid.
fn grids(
    population: &CasePopulation,
    cells: &[usize],
    warnings: &mut Vec<String>,
) -> Result<(usize, Vec<(usize, Grid)>)> {
    let own = population.spec.problem.grid;
    if let Some(key) = bound_to_grid(&population.spec) {
        return Err(Error::input(format!(
            "its `{key}` is a file, which fits one grid only. Give formulas, or choose others with --population"
        )));
    }
    let Some(own_cells) = own.active_axes().next().map(|axis| own.cells[axis]) else {
        return Err(Error::input("it has a single cell, so no axis to refine. Give it more `cells`"));
    };
    let cells = match cells {
        [] if own_cells < 8 => {
            return Err(Error::input(format!(
                "a quarter of {own_cells} cells is too few for a rung. Give --cells"
            )));
        }
        [] => &[own_cells / 4, own_cells / 2, own_cells],
        given => given,
    };
    if population.exact.is_none() && cells.len() < 3 {
        return Err(Error::input(
            "without `exact`, an order needs three rungs or more. Give more --cells, or add `exact`",
        ));
    }
    let grid = |&cells: &usize| {
        let wanted = own
            .cells
            .map(|count| if count > 1 { count as f64 * cells as f64 / own_cells as f64 } else { 1.0 });
        if wanted.iter().product::<f64>() > MOST_CELLS
            || wanted.iter().any(|&count| count > MOST_CELLS_AN_AXIS as f64)
        {
            return Err(Error::input(format!(
                "the rung of {cells} cells is too large for any memory. Give fewer --cells"
            )));
        }
        // An axis must not fall to one cell, where it would lose its gradients and its sides.
        let grid = own.with_cells(std::array::from_fn(|axis| {
            (wanted[axis].round() as usize).max(own.cells[axis].min(2))
        }));
        if grid.cells.map(|count| count as f64) != wanted {
            warnings.push(format!(
                "particles.{}: the rung {} is not in proportion to {}, so its orders are approximate. Choose other --cells",
                population.name,
                grid.describe(),
                own.describe()
            ));
        }
        Ok((cells, grid))
    };
    Ok((own_cells, cells.iter().map(grid).collect::<Result<_>>()?))
}

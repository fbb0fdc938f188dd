//! Checking a population's `inflow`.

use super::checker::Checker;
use super::initial::field_formulas;
use super::kinetic;
use super::schema::{self, Expression};
use crate::error::Result;
use crate::grid::AXES;
use crate::solver::{self, Inflow, Method, PopulationSpec};

const MOST_INFLOWS: usize = 100;
/// The most faces of a side that are searched for an opening. The grid may yet prove too large for memory.
const LARGEST_SEARCHED: usize = 1 << 20;

pub fn resolve(
    check: &mut Checker,
    path: &str,
    entries: &mut [schema::Inflow],
    spec: &PopulationSpec,
) -> Result<Vec<Inflow>> {
    if entries.len() > MOST_INFLOWS {
        return Err(check
            .fault(path, format!("there are more than {MOST_INFLOWS} inflows. Join them with a formula")));
    }
    let resolve = |(index, entry): (usize, &mut schema::Inflow)| {
        let path = |key: &str| format!("{path}.{index}.{key}");
        let (axis, end) = (entry.side as usize / 2, entry.side as usize % 2);
        let name = AXES[axis];
        let grid = &spec.problem.grid;
        let refusal = match () {
            () if spec.problem.subgrid.is_some() => {
                Some("the subgrid model has no inflow. Remove the one or the other".into())
            }
            () if axis >= grid.dims => {
                Some(format!("a {}D domain has no {name} axis. Choose another side", grid.dims))
            }
            () if grid.cells[axis] == 1 => {
                Some(format!("nothing moves along {name}, which has one cell. Give it more"))
            }
            () if grid.boundary[axis].is_periodic() => Some(format!(
                "{name} is periodic, so it has no side. Make it `Open` or `Wall` in `domain.boundary`"
            )),
            () => None,
        };
        if let Some(reason) = refusal {
            return Err(check.fault(&path("side"), reason));
        }
        if let schema::Initial::File(_) | schema::Initial::Files { .. } = entry.state {
            return Err(check.fault(
                &path("state"),
                "an inflow's state is not read from a file. Give `Formula(n: .., u: ..)`",
            ));
        }
        let condition =
            check.formula(&path("where"), entry.r#where.get_or_insert(Expression("1".into())), true)?;
        let (fields, distribution) = match (&entry.state, &spec.method) {
            (schema::Initial::Distribution(f), Method::Kinetic(settings)) => (
                Vec::new(),
                Some(kinetic::distribution(check, &path("state"), f, settings.velocities, [axis, end])?),
            ),
            (state, _) => (field_formulas(check, &path("state"), state, spec, true)?, None),
        };
        let inflow = Inflow { axis, end, condition, fields, distribution };
        let is_never_open = || match spec.method {
            Method::Kinetic(_) => solver::kinetic::is_never_open(&inflow, &spec.problem),
            _ => solver::is_never_open(&inflow, grid, spec.problem.end),
        };
        if grid.count() / grid.cells[axis] <= LARGEST_SEARCHED && is_never_open() {
            check.warnings.push(format!(
                "{} holds nowhere on that side, so nothing enters. Check it, or use more cells",
                path("where")
            ));
        }
        Ok(inflow)
    };
    entries.iter_mut().enumerate().map(resolve).collect()
}

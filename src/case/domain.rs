//! Checking the `domain` of a case, and that each population can take its boundaries.

use super::checker::{Bound, Checker};
use super::schema::{self, AxisBoundary};
use crate::error::Result;
use crate::grid::{AXES, Boundary, Ends, Grid, HALO, Side, padded};
use crate::solver::{Method, PopulationSpec};

pub fn resolve(check: &Checker, domain: &mut schema::Domain) -> Result<Grid> {
    let dims = check.dims;
    if !(1..=3).contains(&dims) {
        return Err(check
            .fault("domain.cells", format!("there are {dims} entries. Give 1, 2 or 3: one for each axis")));
    }
    let origin = domain.origin.get_or_insert(vec![0.0; dims]);
    let boundary = domain.boundary.get_or_insert(vec![AxisBoundary::Periodic; dims]);
    let written = check.per_axis("domain.boundary", boundary)?.iter().enumerate();
    let boundary = written.map(|(axis, written)| ends(check, axis, *written)).collect::<Result<Vec<_>>>()?;
    Ok(Grid {
        dims,
        cells: check.cells("domain.cells", &domain.cells)?,
        size: check.reals("domain.size", &domain.size, Bound::Positive, 1.0)?,
        origin: check.reals("domain.origin", origin, Bound::Any, 0.0)?,
        boundary: padded(&boundary, Ends::PERIODIC),
    })
}

fn ends(check: &Checker, axis: usize, written: AxisBoundary) -> Result<Ends> {
    Ok(match written {
        AxisBoundary::Periodic => Ends::PERIODIC,
        AxisBoundary::Outflow => Ends::both(Boundary::Outflow),
        AxisBoundary::Wall => Ends::both(Boundary::Wall),
        AxisBoundary::Open => Ends::both(Boundary::Open),
        AxisBoundary::Sticky => Ends::both(Boundary::Sticky),
        AxisBoundary::Ends(Boundary::Periodic, _) | AxisBoundary::Ends(_, Boundary::Periodic) => {
            let reason = format!(
                "`Ends` cannot hold `Periodic`, which joins both ends of {}. Write `Periodic` alone, or give each end \
                 one of `Wall`, `Sticky`, `Open` and `Outflow`",
                AXES[axis]
            );
            return Err(check.fault("domain.boundary", reason));
        }
        AxisBoundary::Ends(low, high) => Ends([low, high]),
    })
}

/// Refuses a boundary that the moments of the population `name` cannot take.
pub fn check_boundaries(check: &Checker, name: &str, spec: &PopulationSpec) -> Result<()> {
    let grid = &spec.problem.grid;
    for side in Side::all(grid.dims).filter(|_| matches!(spec.method, Method::Moments { .. })) {
        let (boundary, axis, cells) = (grid.boundary_at(side), AXES[side.axis], grid.cells[side.axis]);
        let reason = if boundary.faces_vacuum() && spec.problem.subgrid.is_some() {
            format!(
                "the subgrid model of population \"{name}\" cannot hold the vacuum that lies past `{boundary:?}`. Use \
                 `Outflow` or `Wall` at {}, or remove `subgrid`",
                side.describe()
            )
        } else if boundary.faces_vacuum() && cells == 1 {
            format!(
                "population \"{name}\" has one cell along {axis}, so none of its moments can reach a side that is \
                 `{boundary:?}`. Give it more cells there"
            )
        } else if boundary.lets_out()
            && grid.boundary[side.axis].has(Boundary::Wall)
            && (2..HALO).contains(&cells)
        {
            // The wall's mirror image would reach past the other end.
            format!(
                "`Ends` with a `Wall` needs {HALO} cells or more, and population \"{name}\" has {cells} along {axis}. \
                 Give it more"
            )
        } else {
            continue;
        };
        return Err(check.fault("domain.boundary", reason));
    }
    Ok(())
}

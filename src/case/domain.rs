//! Checking the `domain` of a case.

use super::checker::{Bound, Checker};
use super::schema;
use crate::error::Result;
use crate::grid::{Boundary, Grid, padded};

pub fn resolve(check: &Checker, domain: &mut schema::Domain) -> Result<Grid> {
    let dims = check.dims;
    if !(1..=3).contains(&dims) {
        return Err(check
            .fault("domain.cells", format!("there are {dims} entries. Give 1, 2 or 3: one for each axis")));
    }
    let origin = domain.origin.get_or_insert(vec![0.0; dims]);
    let boundary = domain.boundary.get_or_insert(vec![Boundary::default(); dims]);
    Ok(Grid {
        dims,
        cells: check.cells("domain.cells", &domain.cells)?,
        size: check.reals("domain.size", &domain.size, Bound::Positive, 1.0)?,
        origin: check.reals("domain.origin", origin, Bound::Any, 0.0)?,
        boundary: padded(check.per_axis("domain.boundary", boundary)?, Boundary::default()),
    })
}

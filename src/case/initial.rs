//! Checking a population's `initial`, and the formulas of fields that `inflow` and `exact` have too.

use std::sync::Arc;

use super::checker::Checker;
use super::field_files;
use super::schema::{self, FileKeys};
use crate::arrays::FieldFiles;
use crate::error::Result;
use crate::formula::Formula;
use crate::grid::Partition;
use crate::physics::Field;
use crate::solver::{Initial, Method, PopulationSpec};
use crate::text;

pub fn resolve(
    check: &mut Checker,
    path: &str,
    initial: &mut schema::Initial,
    spec: &PopulationSpec,
) -> Result<Initial> {
    match initial.files() {
        Some(keys) => from_files(check, path, keys, spec),
        None => field_formulas(check, path, initial, spec, false).map(Initial::Formulas),
    }
}

/// The fields in `dims` dimensions that `files` have arrays for.
pub fn fields_in(files: &FieldFiles, dims: usize) -> Vec<Field> {
    Field::all(dims).filter(|field| files.has(field.name())).collect()
}

/// Drops the internal energy from `fields` if they have a covariance, which then determines it.
pub fn prefer_covariance(fields: &mut Vec<Field>) {
    if fields.iter().any(|field| matches!(field, Field::Covariance(..))) {
        fields.retain(|field| *field != Field::InternalEnergy);
    }
}

/// The parsed formula of each field that `initial` gives. They may use `t` if `has_time`.
pub fn field_formulas(
    check: &Checker,
    path: &str,
    initial: &schema::Initial,
    spec: &PopulationSpec,
    has_time: bool,
) -> Result<Vec<(Field, Formula)>> {
    if let schema::Initial::Distribution(_) = initial {
        return Err(check.fault(
            path,
            "only the inflow of a `Kinetic` population takes a `Distribution`. Give `Formula(n: .., u: ..)`",
        ));
    }
    let offered = spec.fields();
    let mut formulas = Vec::new();
    for (name, expression) in initial.formulas() {
        let path = format!("{path}.{name}");
        let Some(field) = Field::named(name).filter(|field| offered.contains(field)) else {
            let names = text::join(offered.iter().map(|field| field.name()), ", ");
            return Err(check.fault(
                &path,
                format!(
                    "this model has no such field in {}D. Remove it; the model has {names}",
                    spec.problem.grid.dims
                ),
            ));
        };
        if matches!(
            (&spec.method, field),
            (Method::Kinetic(_), Field::Covariance(..) | Field::InternalEnergy)
        ) {
            return Err(check.fault(
                &path,
                "a `Kinetic` state is a Maxwellian of temperature 1. Give only `n`, `u` and `v`",
            ));
        }
        if field == Field::InternalEnergy
            && formulas.iter().any(|(field, _)| matches!(field, Field::Covariance(..)))
        {
            return Err(check.fault(&path, "`e` is half the covariance's trace. Give the one or the other"));
        }
        formulas.push((field, check.formula(&path, expression, has_time)?));
    }
    Ok(formulas)
}

/// The state in a file of cell averages. Any model's output will do: a closure takes as many of the file's moments as
/// it holds.
fn from_files(check: &mut Checker, path: &str, keys: FileKeys, spec: &PopulationSpec) -> Result<Initial> {
    let grid = &spec.problem.grid;
    let mut files = field_files::open(check, path, keys)?;
    let mut fields = fields_in(&files, grid.dims);
    let known = text::join(Field::all(grid.dims).map(Field::name), ", ");
    if fields.is_empty() {
        return Err(check.fault(
            path,
            format!(
                "{} has no field, only {}. It needs values in the population's cells, in arrays named from: {known}",
                files.name,
                files.listing()
            ),
        ));
    }
    for name in files.others(&field_files::names(&fields)) {
        check.warnings.push(format!(
            "{}: the array {name:?} is not used. The fields in {}D are {known}",
            files.name, grid.dims
        ));
    }
    prefer_covariance(&mut fields);
    // A tracked particle may be drawn in any cell.
    let partition =
        if let Method::Moments { .. } = spec.method { check.partition } else { Partition::default() };
    let cells = partition.by_layers(grid, grid.count());
    let arrays =
        field_files::read(check, path, &mut files, &field_files::names(&fields), grid, cells.clone())?;
    Ok(Initial::Cells(Arc::new(fields.into_iter().zip(arrays).collect()), files.name, cells.start))
}

//! Checking a population's `exact`, and reading the file that it may name.

use std::sync::Arc;

use super::checker::Checker;
use super::field_files;
use super::initial::{field_formulas, fields_in, prefer_covariance};
use super::schema;
use crate::arrays::{FieldFiles, FieldSource};
use crate::error::{Error, Result};
use crate::formula::{Formula, TIME};
use crate::grid::Grid;
use crate::physics::Field;
use crate::solver::{Initial, PopulationSpec};
use crate::text;

/// What a population should be at the end of the case.
#[derive(Debug, Clone)]
pub enum ExactSolution {
    /// Formulas in x, y and z.
    Formulas(Vec<(Field, Formula)>),
    /// A file of cell averages. It is not opened with the case, since a run of this very case may be what writes it.
    File(FieldSource),
    /// Another population of the case, by name.
    Population(String),
}

/// `names` are those of all the case's populations.
pub fn resolve(
    check: &Checker,
    name: &str,
    entry: &mut schema::Exact,
    spec: &PopulationSpec,
    names: &[String],
) -> Result<ExactSolution> {
    let path = format!("particles.{name}.exact");
    if let Some(keys) = entry.files() {
        keys.paths.iter_mut().for_each(|written| *written = check.absolute(written));
        let paths = keys.paths.iter().map(|written| written.as_str().into()).collect();
        return field_files::source(check, &path, &keys, paths).map(ExactSolution::File);
    }
    match entry {
        schema::Exact::Population(other) => {
            let others: Vec<&str> = names.iter().map(String::as_str).filter(|other| *other != name).collect();
            if others.contains(&other.as_str()) {
                return Ok(ExactSolution::Population(other.clone()));
            }
            let remedy = if others.is_empty() { "Add it".into() } else { text::suggest(other, &others) };
            Err(check.fault(&path, format!("there is no other population {other:?}. {remedy}")))
        }
        _ => {
            let empty =
                || check.fault(&path, "there is no field to compare. Give one, as in `Formula(n: \"1\")`");
            let formulas = field_formulas(check, &path, &entry.state().ok_or_else(empty)?, spec, true)?;
            let at_end =
                |(field, formula): (Field, Formula)| (field, formula.with_constant(TIME, spec.problem.end));
            Ok(ExactSolution::Formulas(formulas.into_iter().map(at_end).collect()))
        }
    }
}

/// Checked cell averages on a grid of their own.
pub struct ExactFile {
    pub grid: Grid,
    pub state: Initial,
    /// The fields that the arrays determine.
    pub fields: Vec<Field>,
}

impl ExactFile {
    /// Reads the solution for the domain and end time of `spec`.
    pub fn read(source: &FieldSource, spec: &PopulationSpec, warnings: &mut Vec<String>) -> Result<Self> {
        let dims = spec.problem.grid.dims;
        let mut files = FieldFiles::open(source, dims)?;
        let mut fields = fields_in(&files, dims);
        if !fields.contains(&Field::Density) {
            return Err(Error::input(format!(
                "{} has no array `n`, only {}. Add the density",
                files.name,
                files.listing()
            )));
        }
        prefer_covariance(&mut fields);

        let placed = files.place(&field_files::names(&fields), &spec.problem.grid, false)?;
        let grid = placed.grid;
        let arrays = fields.iter().copied().zip(files.read(&placed, 0..grid.count())?).collect();

        warnings.extend(placed.warnings.iter().cloned());
        // Interpolation has an error of its own, which would count as the scheme's.
        let interpolations = placed.remarks.iter().filter(|remark| remark.contains("interpolated"));
        warnings.extend(interpolations.map(|remark| format!("{}: {remark}", files.name)));
        if let Some(time) = files.time(&placed)
            && (time - spec.problem.end).abs() > 1e-6 * spec.problem.end
        {
            let [time, end] = [time, spec.problem.end].map(|time| text::number(time, 8));
            warnings.push(format!(
                "{}: its `time` is {time}, but it is compared at `time.end`, {end}",
                files.name
            ));
        }

        if (0..dims).all(|axis| fields.contains(&Field::Covariance(axis, axis))) {
            fields.push(Field::InternalEnergy);
        }
        let state = Initial::Cells(Arc::new(arrays), files.name, 0);
        state.extremes(&grid)?;
        Ok(Self { grid, state, fields })
    }
}

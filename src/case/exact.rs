//! Checking a population's `exact`, and reading the file that it may name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checker::Checker;
use super::initial::{field_formulas, fields_among, prefer_covariance};
use super::schema;
use crate::arrays::Archive;
use crate::error::{Error, Result};
use crate::formula::{Formula, TIME};
use crate::grid::{Grid, padded};
use crate::physics::Field;
use crate::solver::{Initial, PopulationSpec};
use crate::text;

/// What a population should be at the end of the case.
#[derive(Debug, Clone)]
pub enum ExactSolution {
    /// Formulas in x, y and z.
    Formulas(Vec<(Field, Formula)>),
    /// A file of cell averages. It is not opened with the case, since a run of this very case may be what writes it.
    File(PathBuf),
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
    match entry {
        schema::Exact::File(written) => {
            *written = check.absolute(written);
            Ok(ExactSolution::File(written.as_str().into()))
        }
        schema::Exact::Population(other) => {
            let others: Vec<&str> = names.iter().map(String::as_str).filter(|other| *other != name).collect();
            if others.contains(&other.as_str()) {
                return Ok(ExactSolution::Population(other.clone()));
            }
            let remedy = if others.is_empty() { "Add it".into() } else { text::suggest(other, &others) };
            Err(check.fault(&path, format!("there is no other population {other:?}. {remedy}")))
        }
        schema::Exact::Formula { .. } => {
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
    pub fn read(path: &Path, spec: &PopulationSpec, warnings: &mut Vec<String>) -> Result<Self> {
        let mut archive = Archive::open(path, None)?;
        let dims = spec.problem.grid.dims;
        let names = archive.arrays();
        let mut fields = fields_among(&names, dims);
        if !fields.contains(&Field::Density) {
            return Err(Error::input(format!(
                "{} has no array `n`, only {names:?}. Add the density",
                archive.name
            )));
        }
        prefer_covariance(&mut fields);

        let density = archive.read("n", &|shape| {
            (shape.len() != dims || shape.contains(&0))
                .then(|| format!("It needs {dims} axes, none of them empty"))
        })?;
        let grid = spec.problem.grid.with_cells(padded(&density.shape, 1));
        let like_density = |shape: &[usize]| {
            (*shape != density.shape).then(|| format!("It needs that of `n`: {}", grid.describe()))
        };
        let mut arrays = vec![(Field::Density, density.values)];
        for &field in &fields[1..] {
            arrays.push((field, archive.read(field.name(), &like_density)?.values));
        }

        warnings.extend(archive.misplaced_centres(&grid));
        if let Some(time) = archive.list_called(&["time"], 1).map(|(_, time)| time[0])
            && (time - spec.problem.end).abs() > 1e-6 * spec.problem.end
        {
            let [time, end] = [time, spec.problem.end].map(|time| text::number(time, 8));
            warnings.push(format!(
                "{}: its `time` is {time}, but it is compared at `time.end`, {end}",
                archive.name
            ));
        }

        if (0..dims).all(|axis| fields.contains(&Field::Covariance(axis, axis))) {
            fields.push(Field::InternalEnergy);
        }
        let state = Initial::Cells(Arc::new(arrays), archive.name, 0);
        state.extremes(&grid)?;
        Ok(Self { grid, state, fields })
    }
}

//! Checking a population's `subgrid`.

use std::sync::Arc;

use super::checker::{Bound, Checker};
use super::field_files;
use super::schema::{self, Coefficient, CoefficientSource};
use crate::arrays::FieldFiles;
use crate::error::Result;
use crate::formula::{Formula, TIME};
use crate::physics::Field;
use crate::solver::PopulationSpec;
use crate::solver::{Coefficients, Profile};

pub fn resolve(
    check: &mut Checker,
    path: &str,
    subgrid: &mut schema::Subgrid,
    spec: &PopulationSpec,
) -> Result<Coefficients> {
    if !spec.problem.drag.feels_gas() {
        return Err(
            check.fault(path, "the subgrid terms act through drag. Give `drag: Tau(..)` or `Stokes(..)`")
        );
    }
    if spec.problem.grid.count() == 1 {
        return Err(check.fault(
            path,
            "the subgrid model's drag acts at the faces between cells. Give an axis 2 or more",
        ));
    }
    let stress_path = format!("{path}.stress");
    let dims = spec.problem.grid.dims;
    let covariances = |dims: usize| Field::all(dims).filter(|field| matches!(field, Field::Covariance(..)));
    // A copy is opened here, so the file is listed among the inputs twice. Checkpoints hold that list.
    let is_tensor_file = match subgrid.stress.clone() {
        Coefficient::From(mut source @ (CoefficientSource::File(_) | CoefficientSource::Files { .. })) => {
            open(check, &stress_path, &mut source)?.has("sxx")
        }
        _ => false,
    };
    let stress = match &mut subgrid.stress {
        Coefficient::From(CoefficientSource::Filter) if spec.problem.filter_width.is_none() => {
            return Err(check.fault(
                &stress_path,
                "`Filter` is the stress that the population's filter removes. Give it a `filter_width`",
            ));
        }
        Coefficient::From(CoefficientSource::Filter) => None,
        Coefficient::From(tensor @ CoefficientSource::Tensor { .. }) => {
            let mut profiles = Vec::new();
            for (field, value) in covariances(3).zip(tensor.tensor_entries()) {
                let Some(value) = value else { continue };
                let path = format!("{stress_path}.{}", field.name());
                if !covariances(dims).any(|other| other == field) {
                    return Err(check.fault(&path, format!("a {dims}D domain has no such entry. Remove it")));
                }
                profiles.push((field, profile(check, &path, field.name(), value, Bound::Any, spec)?));
            }
            Some(profiles)
        }
        Coefficient::From(source) if is_tensor_file => {
            let mut files = open(check, &stress_path, source)?;
            let held: Vec<Field> = covariances(dims).filter(|field| files.has(field.name())).collect();
            let grid = &spec.problem.grid;
            let names = field_files::names(&held);
            let arrays = field_files::read(check, &stress_path, &mut files, &names, grid, 0..grid.count())?;
            Some(
                held.into_iter()
                    .zip(arrays.into_iter().map(|array| Profile::Cells(Arc::new(array))))
                    .collect(),
            )
        }
        scalar => {
            let profile = profile(check, &stress_path, "stress", scalar, Bound::NonNegative, spec)?;
            Some((0..dims).map(|i| (Field::Covariance(i, i), profile.clone())).collect())
        }
    };
    let time_scale = profile(
        check,
        &format!("{path}.time_scale"),
        "time_scale",
        &mut subgrid.time_scale,
        Bound::Positive,
        spec,
    )?;
    Ok(Coefficients { stress, time_scale })
}

/// A number within `bound`, a formula, or a file's array `name`.
fn profile(
    check: &mut Checker,
    path: &str,
    name: &str,
    value: &mut Coefficient,
    bound: Bound,
    spec: &PopulationSpec,
) -> Result<Profile> {
    match value {
        Coefficient::Number(number) => {
            Ok(Profile::Formula(Formula::constant(check.real(path, *number, bound)?)))
        }
        Coefficient::Formula(expression) => match check.formula(path, expression, true)? {
            formula if formula.uses(TIME) => {
                Err(check.fault(path, "it may vary in space, but not in time. Remove `t`"))
            }
            formula => Ok(Profile::Formula(formula)),
        },
        Coefficient::From(source) => {
            let mut files = open(check, path, source)?;
            if !files.has(name) {
                return Err(check.fault(
                    path,
                    format!("{} has no array `{name}`, only {}. Add it", files.name, files.listing()),
                ));
            }
            let grid = &spec.problem.grid;
            let mut arrays = field_files::read(check, path, &mut files, &[name], grid, 0..grid.count())?;
            Ok(Profile::Cells(Arc::new(arrays.swap_remove(0))))
        }
    }
}

/// The files that `source` must name.
fn open(check: &mut Checker, path: &str, source: &mut CoefficientSource) -> Result<FieldFiles> {
    match source.files() {
        Some(keys) => field_files::open(check, path, keys),
        None => Err(check.fault(path, "this is one number a cell. Give a number, a formula or `File(..)`")),
    }
}

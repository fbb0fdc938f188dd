//! Checking one entry of `particles`.

use std::sync::Arc;

use super::Population;
use super::checker::{Bound, Checker};
use super::schema::{self, Model, Scheme};
use super::values::Count;
use crate::carrier;
use crate::error::Result;
use crate::grid::{AXES, Grid};
use crate::physics::{ClosureKind, Drag, Field, Limiter};
use crate::solver::lagrangian::MOST_PARTICLES;
use crate::solver::{Initial, Method, Spec};
use crate::text;

/// What all populations have in common.
pub struct Shared<'a> {
    pub domain: Grid,
    pub gravity: [f64; 3],
    pub cfl: Option<f64>,
    pub carrier: &'a carrier::Spec,
}

pub fn resolve(
    check: &mut Checker,
    name: &str,
    entry: &mut schema::Population,
    shared: &Shared,
) -> Result<Population> {
    check.name(&format!("particles.{name}"), name)?;
    let path = |key: &str| format!("particles.{name}.{key}");
    let domain = &shared.domain;
    let cells = entry.cells.get_or_insert(domain.cells.map(Count)[..domain.dims].to_vec());
    let grid = domain.with_cells(check.cells(&path("cells"), cells)?);

    let mut moments = |closure, words| {
        let limiter = match entry.scheme.get_or_insert(Scheme::Muscl { limiter: Limiter::MonotonizedCentral })
        {
            Scheme::FirstOrder => None,
            Scheme::Muscl { limiter } => Some(*limiter),
        };
        (Method::Muscl { closure, limiter }, words)
    };
    let (method, model) =
        match entry.model {
            Model::Monokinetic => moments(ClosureKind::Monokinetic, "monokinetic"),
            Model::IsotropicGaussian => moments(ClosureKind::Isotropic, "isotropic Gaussian"),
            Model::AnisotropicGaussian => moments(ClosureKind::Anisotropic, "anisotropic Gaussian"),
            Model::Lagrangian { .. } if entry.scheme.is_some() => {
                return Err(check.fault(&path("scheme"),
                "`Lagrangian` takes no `scheme`: remove it. `FirstOrder` and `Muscl` go with `Monokinetic`, \
                 `IsotropicGaussian` and `AnisotropicGaussian`"));
            }
            Model::Lagrangian { count, .. } if count.0 > MOST_PARTICLES => {
                let needed = text::bytes((count.0 * 8 * domain.dims) as f64);
                return Err(check.fault(
                    &path("model.count"),
                    format!("these particles need {needed} of memory. Use {MOST_PARTICLES} at most"),
                ));
            }
            Model::Lagrangian { count, seed } => {
                (Method::Lagrangian { count: count.0, seed }, "tracked particles")
            }
        };

    let (default, largest) = method.cfl_range();
    let cfl_path = if entry.cfl.is_some() { path("cfl") } else { "time.cfl".into() };
    let cfl = entry.cfl.or(shared.cfl).unwrap_or(default);
    if check.real(&cfl_path, cfl, Bound::Positive)? > largest {
        return Err(check.fault(&cfl_path, format!(
            "{cfl} is more than population \"{name}\" can take. Give {largest} or less; its default is {default}"
        )));
    }
    // A shared number is left where it is, so that `--set time.cfl` still acts on the case as run.
    entry.cfl = entry.cfl.or(shared.cfl.is_none().then_some(default));

    let (tau, inertia) = relaxation_time(check, &path("drag"), &mut entry.drag, shared.carrier)?;
    let mut spec = Spec {
        grid,
        method,
        drag: Drag { tau, gravity: shared.gravity },
        initial: Initial::Formulas(Vec::new()),
    };
    spec.initial = match entry.initial.get_or_insert(schema::Initial::uniform()) {
        schema::Initial::File(file) => from_file(check, &path("initial"), file, &spec)?,
        formulas => from_formulas(check, &path("initial"), formulas, &spec)?,
    };
    Ok(Population { name: name.into(), description: format!("{model}, {inertia}"), spec, cfl })
}

/// τ, and the inertia in words.
fn relaxation_time(
    check: &Checker,
    path: &str,
    drag: &mut Option<schema::Drag>,
    carrier: &carrier::Spec,
) -> Result<(f64, String)> {
    if drag.is_none() && !matches!(carrier, carrier::Spec::Still(_)) {
        return Err(check
            .fault(path, "`drag` is needed when the carrier moves. Give `Tau(..)`, `Stokes(..)` or `Free`"));
    }
    match *drag.get_or_insert(schema::Drag::Free) {
        schema::Drag::Free => Ok((f64::INFINITY, "no drag".into())),
        schema::Drag::Tau(tau) => {
            Ok((check.real(path, tau, Bound::Positive)?, format!("τ = {}", text::number(tau, 4))))
        }
        schema::Drag::Stokes(stokes) => {
            let needs = "`Stokes` counts in Kolmogorov times, and this carrier has none. Use `Tau(..)`, forced \
                         `Turbulence`, or `Synthetic` with `kolmogorov_time`";
            let kolmogorov = carrier.kolmogorov_time().ok_or_else(|| check.fault(path, needs))?;
            Ok((
                check.real(path, stokes, Bound::Positive)? * kolmogorov,
                format!("St = {}", text::number(stokes, 4)),
            ))
        }
    }
}

fn from_formulas(check: &Checker, path: &str, initial: &schema::Initial, spec: &Spec) -> Result<Initial> {
    let (offered, mut formulas) = (spec.fields(), Vec::new());
    for (name, expression) in initial.formulas() {
        let path = format!("{path}.{name}");
        let Some(field) = Field::named(name).filter(|field| offered.contains(field)) else {
            let names = text::join(offered.iter().map(|field| field.name()), ", ");
            return Err(check.fault(
                &path,
                format!(
                    "this model has no such field in {}D. Remove it; the model has {names}",
                    spec.grid.dims
                ),
            ));
        };
        if field == Field::InternalEnergy
            && formulas.iter().any(|(field, _)| matches!(field, Field::Covariance(..)))
        {
            return Err(check.fault(&path, "`e` is half the covariance's trace. Give the one or the other"));
        }
        formulas.push((field, check.formula(&path, expression, false)?));
    }
    Ok(Initial::Formulas(formulas))
}

/// Any model's output will do: a closure takes as many of the file's moments as it holds.
fn from_file(check: &mut Checker, path: &str, file: &mut String, spec: &Spec) -> Result<Initial> {
    let (grid, mut archive) = (&spec.grid, check.archive(path, file)?);
    let names = archive.arrays();
    let mut fields: Vec<Field> =
        Field::all(grid.dims).filter(|field| names.iter().any(|name| name == field.name())).collect();
    let known = text::join(Field::all(grid.dims).map(Field::name), ", ");
    if fields.is_empty() {
        return Err(check.fault(
            path,
            format!("{} has no field, only {names:?}. Name its arrays from: {known}", archive.name),
        ));
    }
    for name in names.iter().filter(|name| {
        !(fields.iter().any(|field| field.name() == *name)
            || AXES.contains(&name.as_str())
            || *name == "time")
    }) {
        check.warnings.push(format!(
            "{}: the array {name:?} is not used. The fields in {}D are {known}",
            archive.name, grid.dims
        ));
    }
    if fields.iter().any(|field| matches!(field, Field::Covariance(..))) {
        fields.retain(|field| *field != Field::InternalEnergy);
    }
    let cells = &grid.cells[..grid.dims];
    let accept = |shape: &[usize]| {
        (shape != cells).then(|| {
            format!(
                "It needs that of the population's `cells`, ({}), indexed [ix, iy, iz]",
                text::join(cells, ", ")
            )
        })
    };
    let read = |field: Field| {
        Ok((field, archive.read(field.name(), &accept).map_err(|error| check.fault(path, error))?.values))
    };
    let arrays = fields.into_iter().map(read).collect::<Result<_>>()?;
    check.compare_centres(&mut archive, grid);
    Ok(Initial::Cells(Arc::new(arrays), archive.name))
}

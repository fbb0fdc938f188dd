//! Checking one entry of `particles`.

use std::sync::Arc;

use super::checker::{Bound, Checker};
use super::schema::{self, Model};
use super::values::Count;
use super::{Population, exact, inflow, kinetic, method, subgrid};
use crate::carrier;
use crate::error::Result;
use crate::formula::Formula;
use crate::grid::{AXES, Grid, Partition};
use crate::physics::{Drag, Field};
use crate::solver::{Initial, Method, Spec};
use crate::text;

/// What all populations have in common.
pub struct Shared<'a> {
    pub domain: Grid,
    pub gravity: [f64; 3],
    pub cfl: Option<f64>,
    pub end: f64,
    pub fixed_step: Option<f64>,
    pub names: Vec<String>,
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

    let (method, [mut model, scheme]) =
        method::resolve(check, &format!("particles.{name}"), entry, &grid, shared)?;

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
    let drag = Drag { tau, gravity: shared.gravity };
    let mut spec = Spec {
        end: shared.end,
        is_step_fixed: shared.fixed_step.is_some(),
        ..Spec::uniform(grid, method, drag)
    };
    spec.initial = match entry.initial.get_or_insert(schema::Initial::uniform()) {
        schema::Initial::File(file) => from_file(check, &path("initial"), file, &spec)?,
        formulas => Initial::Formulas(field_formulas(check, &path("initial"), formulas, &spec, false)?),
    };
    kinetic::check_step(check, &spec, shared.fixed_step)?;
    if let Model::Hybrid { target_energy: Some(target), .. } = &entry.model {
        let path = path("model.target_energy");
        if !drag.feels_gas() {
            return Err(
                check.fault(&path, "the energy relaxes to it over τ. Give `drag: Tau(..)` or `Stokes(..)`")
            );
        }
        spec.target_energy = Some(check.formula(&path, target, true)?);
    }
    if let Some(width) = entry.filter_width {
        let (path, gas) = (path("filter_width"), shared.carrier.stored_grid());
        let side = gas.active_axes().map(|axis| gas.size[axis]).fold(f64::INFINITY, f64::min);
        if check.real(&path, width, Bound::Positive)? > side {
            return Err(check.fault(&path, format!("{width} is wider than the domain. Give {side} or less")));
        }
        spec.filter_width = Some(width);
        model += ", filtered";
    }
    if let Some(subgrid) = &mut entry.subgrid {
        spec.subgrid = Some(subgrid::resolve(check, &path("subgrid"), subgrid, &spec)?);
        model += ", subgrid";
    }
    spec.inflows =
        inflow::resolve(check, &path("inflow"), entry.inflow.as_deref_mut().unwrap_or_default(), &spec)?;
    let exact = entry
        .exact
        .as_mut()
        .map(|entry| exact::resolve(check, name, entry, &spec, &shared.names))
        .transpose()?;
    Ok(Population {
        name: name.into(),
        start: format!("{:?}", entry.initial).replace(' ', ""),
        model,
        inertia,
        scheme,
        spec,
        cfl,
        fixed_step: shared.fixed_step,
        exact,
    })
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

pub fn field_formulas(
    check: &Checker,
    path: &str,
    initial: &schema::Initial,
    spec: &Spec,
    has_time: bool,
) -> Result<Vec<(Field, Formula)>> {
    if let schema::Initial::Distribution(_) = initial {
        return Err(check.fault(
            path,
            "only the inflow of a `Kinetic` population takes a `Distribution`. Give `Formula(n: .., u: ..)`",
        ));
    }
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
        if matches!((spec.method, field), (Method::Kinetic(_), Field::Covariance(..) | Field::InternalEnergy))
        {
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
    // A tracked particle may be drawn in any cell.
    let partition =
        if let Method::Moments { .. } = spec.method { check.partition } else { Partition::default() };
    let cells = partition.by_layers(grid, grid.count());
    archive.kept = Some(cells.clone());
    let read = |field: Field| Ok((field, check.cell_array(path, &mut archive, field.name(), grid)?));
    let arrays = fields.into_iter().map(read).collect::<Result<_>>()?;
    archive.kept = None;
    check.compare_centres(&mut archive, grid);
    Ok(Initial::Cells(Arc::new(arrays), archive.name, cells.start))
}

//! Checking one entry of `particles`.

use super::checker::{Bound, Checker};
use super::context::PopulationContext;
use super::exact::{self, ExactSolution};
use super::schema::{self, Count, Model};
use super::{domain, inflow, initial, kinetic, method, subgrid};
use crate::carrier;
use crate::error::Result;
use crate::physics::Drag;
use crate::solver::{PopulationSpec, Problem};
use crate::text;

/// One population of a validated case.
#[derive(Debug, Clone)]
pub struct CasePopulation {
    pub name: String,
    /// The model in words, for messages and titles.
    pub model: String,
    /// The relaxation time or Stokes number in words.
    pub inertia: String,
    /// The scheme in words.
    pub scheme: String,
    pub spec: PopulationSpec,
    /// Its `initial` as written, by which populations that start alike are found.
    pub start: schema::Initial,
    pub cfl: f64,
    pub fixed_step: Option<f64>,
    pub exact: Option<ExactSolution>,
}

impl CasePopulation {
    /// The model and the inertia in words.
    pub fn description(&self) -> String {
        format!("{}, {}", self.model, self.inertia)
    }
}

pub fn resolve(
    check: &mut Checker,
    name: &str,
    entry: &mut schema::Population,
    context: &PopulationContext,
) -> Result<CasePopulation> {
    check.folder_name(&format!("particles.{name}"), name)?;
    let path = |key: &str| format!("particles.{name}.{key}");
    let domain = &context.domain;
    let cells = entry.cells.get_or_insert(domain.cells.map(Count)[..domain.dims].to_vec());
    let grid = domain.with_cells(check.cells(&path("cells"), cells)?);

    let (method, [mut model, scheme]) =
        method::resolve(check, &format!("particles.{name}"), entry, &grid, context)?;

    let (default, largest) = method.cfl_range();
    let cfl_path = if entry.cfl.is_some() { path("cfl") } else { "time.cfl".into() };
    let cfl = entry.cfl.or(context.cfl).unwrap_or(default);
    if check.real(&cfl_path, cfl, Bound::Positive)? > largest {
        return Err(check.fault(&cfl_path, format!(
            "{cfl} is more than population \"{name}\" can take. Give {largest} or less; its default is {default}"
        )));
    }
    // The case's `time.cfl` is left where it is, so that `--set time.cfl` still acts on the case as run.
    entry.cfl = entry.cfl.or(context.cfl.is_none().then_some(default));

    let (tau, inertia) = relaxation_time(check, &path("drag"), &mut entry.drag, context.carrier)?;
    let drag = Drag { tau, gravity: context.gravity };
    let problem = Problem {
        domain: *domain,
        end: context.end,
        is_step_fixed: context.fixed_step.is_some(),
        ..Problem::uniform(grid, drag)
    };
    let mut spec = PopulationSpec { problem, method };
    let written_initial = entry.initial.get_or_insert(schema::Initial::uniform());
    spec.problem.initial = initial::resolve(check, &path("initial"), written_initial, &spec)?;
    let start = written_initial.without_spaces();
    kinetic::check_step(check, &spec, context.fixed_step)?;
    if let Model::Hybrid { target_energy: Some(target), .. } = &entry.model {
        let path = path("model.target_energy");
        if !drag.feels_gas() {
            return Err(
                check.fault(&path, "the energy relaxes to it over τ. Give `drag: Tau(..)` or `Stokes(..)`")
            );
        }
        spec.problem.target_energy = Some(check.formula(&path, target, true)?);
    }
    if let Some(width) = entry.filter_width {
        let path = path("filter_width");
        let gas = context.carrier.stored_grid();
        let side = gas.active_axes().map(|axis| gas.size[axis]).fold(f64::INFINITY, f64::min);
        if check.real(&path, width, Bound::Positive)? > side {
            return Err(check.fault(&path, format!("{width} is wider than the domain. Give {side} or less")));
        }
        spec.problem.filter_width = Some(width);
        model += ", filtered";
    }
    if let Some(subgrid) = &mut entry.subgrid {
        spec.problem.subgrid = Some(subgrid::resolve(check, &path("subgrid"), subgrid, &spec)?);
        model += ", subgrid";
    }
    domain::check_boundaries(check, name, &spec)?;
    spec.problem.inflows =
        inflow::resolve(check, &path("inflow"), entry.inflow.as_deref_mut().unwrap_or_default(), &spec)?;
    let exact = entry
        .exact
        .as_mut()
        .map(|entry| exact::resolve(check, name, entry, &spec, &context.names))
        .transpose()?;
    Ok(CasePopulation {
        name: name.into(),
        start,
        model,
        inertia,
        scheme,
        spec,
        cfl,
        fixed_step: context.fixed_step,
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

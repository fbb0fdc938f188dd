//! Pairing a population's model with its scheme.

use super::checker::{Bound, Checker};
use super::context::PopulationContext;
use super::kinetic;
use super::pairs::{HYBRID_CLOSURE, pairs, schemes_for};
use super::schema::{self, Model};
use crate::error::Result;
use crate::grid::Grid;
use crate::physics::kinetic::Velocities;
use crate::solver::Method;
use crate::solver::schemes::{Acoustics, Medium, PressureLaw, SchemeChoice, SchemeRefusal, SchemeRequest};
use crate::solver::tracked::MOST_PARTICLES;
use crate::text;

/// The method, and the model and the scheme in words. `place` is the population's key.
pub fn resolve(
    check: &Checker,
    place: &str,
    entry: &mut schema::Population,
    grid: &Grid,
    context: &PopulationContext,
) -> Result<(Method, [String; 2])> {
    let path = |key: &str| format!("{place}.{key}");
    let hybrid = match entry.model {
        Model::Hybrid { gamma, stiffness, threshold, .. } => {
            Some(hybrid_medium(check, &path("model"), gamma, stiffness, threshold)?)
        }
        Model::Kinetic { velocity_cells, velocity_max } => {
            let velocities = Velocities { cells: velocity_cells.0, max: velocity_max };
            return kinetic::method(check, place, entry, velocities, grid, context.carrier);
        }
        Model::Lagrangian { count, seed } => {
            let given = [
                ("scheme", entry.scheme.is_some()),
                ("subgrid", entry.subgrid.is_some()),
                ("inflow", entry.inflow.is_some()),
            ];
            if let Some((key, _)) = given.into_iter().find(|key| key.1) {
                let choices = if key == "scheme" { format!(". {}", pairs()) } else { String::new() };
                return Err(check.fault(
                    &path(key),
                    format!("`Lagrangian` takes no `{key}`: remove it, or use a moment model{choices}"),
                ));
            }
            if count.0 > MOST_PARTICLES {
                let needed = text::bytes((count.0 * 8 * check.dims) as f64);
                return Err(check.fault(
                    &path("model.count"),
                    format!("these particles need {needed} of memory. Use {MOST_PARTICLES} at most"),
                ));
            }
            return Ok((
                Method::Tracked { count: count.0, seed },
                ["tracked particles".into(), format!("{} particles", count.0)],
            ));
        }
        _ => None,
    };
    let closure = entry.model.closure().unwrap_or(HYBRID_CLOSURE);
    let has_subgrid = entry.subgrid.is_some();
    let choice = entry.scheme.get_or_insert(match (hybrid, has_subgrid) {
        (_, true) => SchemeChoice::lagrange_projection(Acoustics::Implicit, None),
        (Some(_), _) => SchemeChoice::Suliciu { order: 2 },
        _ => SchemeChoice::Hancock,
    });
    if let SchemeChoice::LagrangeProjection { order, .. } = choice {
        // In a still gas the upwind error offsets that of the acoustic step, and first order is the more accurate.
        order.get_or_insert(if context.carrier.is_still() && context.gravity == [0.0; 3] { 1 } else { 2 });
    }
    let refuse = |refusal| {
        match refusal {
        SchemeRefusal::Key(key, reason) => check.fault(&path(&format!("scheme.{key}")), reason),
        SchemeRefusal::Unsuited if !has_subgrid => {
            check.fault(&path("scheme"), format!("this scheme does not go with this population. {}", pairs()))
        }
        SchemeRefusal::Unsuited => check.fault(&path("subgrid"), match schemes_for(closure, hybrid.is_some(), true).as_str() {
            "" => "the subgrid terms act on the covariance. Use `IsotropicGaussian` or `AnisotropicGaussian`, or remove `subgrid`".into(),
            schemes => format!("only {schemes} can take the subgrid terms, which grow without bound as τ falls. Use it, or leave `scheme` out"),
        }),
    }
    };
    let scheme =
        choice.build(&SchemeRequest { closure, hybrid, has_subgrid, grid: *grid }).map_err(refuse)?;
    let words = [if hybrid.is_some() { "hybrid" } else { closure.description() }.into(), scheme.describe()];
    Ok((Method::Moments { closure, scheme }, words))
}

fn hybrid_medium(check: &Checker, path: &str, gamma: f64, stiffness: f64, threshold: f64) -> Result<Medium> {
    if !(1.001..=100.0).contains(&gamma) {
        return Err(check.fault(
            &format!("{path}.gamma"),
            format!("{gamma} is out of range. Give a number from 1.001 to 100"),
        ));
    }
    let law = match check.real(&format!("{path}.stiffness"), stiffness, Bound::NonNegative)? {
        0.0 => PressureLaw::Ideal { gamma },
        stiffness => PressureLaw::Stiffened { gamma, stiffness },
    };
    Ok(Medium {
        law,
        threshold: Some(
            (gamma - 1.0) * check.real(&format!("{path}.threshold"), threshold, Bound::NonNegative)?,
        ),
    })
}

//! Pairing a population's model with its scheme.

use super::checker::{Bound, Checker};
use super::context::PopulationContext as Shared;
use super::kinetic;
use super::schema::{self, Mesh, Model, Scheme};
use crate::error::Result;
use crate::grid::Grid;
use crate::physics::kinetic::Velocities;
use crate::physics::suliciu::Medium;
use crate::physics::{ClosureKind, PressureLaw};
use crate::solver::Method;
use crate::solver::lagrange_projection::{Acoustics, Impedance, Settings};
use crate::solver::moments::Transport;
use crate::solver::tracked::MOST_PARTICLES;
use crate::text;

pub const PAIRS: &str = "`Monokinetic`, `IsotropicGaussian` and `AnisotropicGaussian` take `Hancock`, `Galerkin`, `Muscl` \
    or `FirstOrder`; the first two also take `Suliciu`, and the first `Bouchut`; `Hybrid` takes `Suliciu`; \
    both Gaussian closures take `LagrangeProjection` if they have `subgrid`; and `Kinetic` takes `Bdf`";

/// The method, and the model and the scheme in words. `place` is the population's key.
pub fn resolve(
    check: &Checker,
    place: &str,
    entry: &mut schema::Population,
    grid: &Grid,
    shared: &Shared,
) -> Result<(Method, [String; 2])> {
    let path = |key: &str| format!("{place}.{key}");
    let (closure, words) = match entry.model {
        Model::Monokinetic => (ClosureKind::Monokinetic, "monokinetic"),
        Model::IsotropicGaussian => (ClosureKind::Isotropic, "isotropic Gaussian"),
        Model::AnisotropicGaussian => (ClosureKind::Anisotropic, "anisotropic Gaussian"),
        Model::Hybrid { .. } => (ClosureKind::Isotropic, "hybrid"),
        Model::Kinetic { velocity_cells, velocity_max } => {
            let velocities = Velocities { cells: velocity_cells.0, max: velocity_max };
            return kinetic::method(check, place, entry, velocities, grid, shared.carrier);
        }
        Model::Lagrangian { count, seed } => {
            let given = [
                ("scheme", entry.scheme.is_some()),
                ("subgrid", entry.subgrid.is_some()),
                ("inflow", entry.inflow.is_some()),
            ];
            if let Some((key, _)) = given.into_iter().find(|key| key.1) {
                return Err(check.fault(
                    &path(key),
                    format!("`Lagrangian` takes no `{key}`: remove it, or use a moment model. {PAIRS}"),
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
    };
    let is_gaussian = matches!(entry.model, Model::IsotropicGaussian | Model::AnisotropicGaussian);
    let scheme = entry.scheme.get_or_insert(match (is_gaussian, entry.subgrid.is_some()) {
        (true, true) => Scheme::LagrangeProjection {
            acoustics: Acoustics::Implicit,
            order: None,
            impedance: Impedance::Local,
            preserving: true,
        },
        _ if matches!(entry.model, Model::Hybrid { .. }) => Scheme::Suliciu { order: 2 },
        _ => Scheme::Hancock,
    });
    // In a still gas the upwind error offsets that of the acoustic step, and first order is the more accurate.
    let usual_order = if shared.carrier.is_still() && shared.gravity == [0.0; 3] { 1 } else { 2 };
    if let Scheme::LagrangeProjection { order, .. } = scheme {
        order.get_or_insert(usual_order);
    }
    let scheme = *scheme;
    let takes_subgrid = is_gaussian && matches!(scheme, Scheme::LagrangeProjection { .. });
    if entry.subgrid.is_some() && !takes_subgrid {
        let reason = match is_gaussian {
            true => {
                "only `LagrangeProjection` can take the subgrid terms, which grow without bound as τ falls. Use it, or leave `scheme` out"
            }
            false => {
                "the subgrid terms act on the covariance. Use `IsotropicGaussian` or `AnisotropicGaussian`, or remove `subgrid`"
            }
        };
        return Err(check.fault(&path("subgrid"), reason));
    }
    let second = |order: u8| match order {
        1 | 2 => Ok(order == 2),
        _ => Err(check.fault(&path("scheme.order"), format!("{order} is out of range. Give 1 or 2"))),
    };
    let transport = match (scheme, &entry.model) {
        (Scheme::FirstOrder, model) if !matches!(model, Model::Hybrid { .. }) => {
            Transport::Muscl { limiter: None }
        }
        (Scheme::Muscl { limiter }, model) if !matches!(model, Model::Hybrid { .. }) => {
            Transport::Muscl { limiter: Some(limiter) }
        }
        (Scheme::Hancock, model) if !matches!(model, Model::Hybrid { .. }) => Transport::Hancock,
        (Scheme::Galerkin { degree, mesh }, model) if !matches!(model, Model::Hybrid { .. }) => {
            galerkin(check, &path("scheme"), degree, mesh, closure, grid)?
        }
        (Scheme::Suliciu { order }, model) if closure != ClosureKind::Anisotropic => {
            Transport::Suliciu { second_order: second(order)?, medium: medium(check, &path("model"), model)? }
        }
        (Scheme::Bouchut { order }, Model::Monokinetic) => {
            Transport::Bouchut { second_order: second(order)? }
        }
        (Scheme::LagrangeProjection { acoustics, order, impedance, preserving }, _)
            if entry.subgrid.is_some() =>
        {
            Transport::LagrangeProjection(Settings {
                acoustics,
                impedance,
                second_order: second(order.unwrap_or(usual_order))?,
                is_preserving: preserving,
            })
        }
        _ => {
            return Err(check
                .fault(&path("scheme"), format!("this scheme does not go with this population. {PAIRS}")));
        }
    };
    let scheme = match scheme {
        Scheme::FirstOrder => "first order".into(),
        Scheme::Muscl { limiter } => format!("MUSCL ({limiter:?})"),
        Scheme::Hancock => "Hancock".into(),
        Scheme::Galerkin { degree, mesh: Mesh::Cells } => format!("Galerkin of degree {degree}"),
        Scheme::Galerkin { .. } => "Galerkin on triangles".into(),
        Scheme::Suliciu { order } => format!("Suliciu of order {order}"),
        Scheme::Bouchut { order } => format!("Bouchut of order {order}"),
        Scheme::LagrangeProjection { acoustics, .. } => format!("Lagrange–projection ({acoustics:?})"),
        Scheme::Bdf { .. } => unreachable!("it has no transport above"),
    };
    Ok((Method::Moments { closure, transport }, [words.into(), scheme]))
}

fn galerkin(
    check: &Checker,
    path: &str,
    degree: u8,
    mesh: Mesh,
    closure: ClosureKind,
    grid: &Grid,
) -> Result<Transport> {
    if !(1..=2).contains(&degree) {
        return Err(check.fault(&format!("{path}.degree"), format!("{degree} is out of range. Give 1 or 2")));
    }
    let fault = match mesh {
        Mesh::Cells => return Ok(Transport::Galerkin { degree: degree.into() }),
        _ if grid.dims != 2 || grid.active_axes().count() != 2 => {
            "a 2D domain with more than one cell on each axis"
        }
        _ if degree != 1 => "`degree: 1`",
        _ if closure == ClosureKind::Anisotropic => "`Monokinetic` or `IsotropicGaussian`",
        Mesh::Triangles => return Ok(Transport::Triangles),
    };
    Err(check
        .fault(&format!("{path}.mesh"), format!("`Triangles` needs {fault}. Use that, or remove `mesh`")))
}

fn medium(check: &Checker, path: &str, model: &Model) -> Result<Medium> {
    let &Model::Hybrid { gamma, stiffness, threshold, .. } = model else {
        // A pressureless gas uses γ only for the speeds of its waves, and takes the paper's.
        let gamma = if matches!(model, Model::Monokinetic) { 1.4 } else { 1.0 + 2.0 / check.dims as f64 };
        return Ok(Medium { law: PressureLaw::Ideal { gamma }, threshold: None });
    };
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

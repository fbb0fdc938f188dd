//! The list of schemes: the keys that a case gives each, and how they become a [`Scheme`].
//!
//! A scheme is one folder here, which has its facts in `mod.rs`, its pointwise mathematics in `physics.rs`, its CPU sweep
//! in `cpu.rs`, and their WGSL twins beside them.

#![expect(clippy::needless_range_loop, reason = "indices follow the mathematics, and the WGSL twins")]

mod bouchut;
mod galerkin;
mod hancock;
mod muscl;
mod subgrid;
mod suliciu;
#[cfg(test)]
mod tests;
mod triangles;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use subgrid::{Acoustics, Impedance};
pub use suliciu::{Medium, PressureLaw};

use super::moments::{OnCpu, Scheme};
use crate::grid::Grid;
use crate::physics::{ClosureKind, Limiter};
use crate::text;

/// A population's `scheme`, as a case writes it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Scheme", deny_unknown_fields)]
pub enum SchemeChoice {
    FirstOrder,
    Muscl {
        limiter: Limiter,
    },
    Hancock,
    Galerkin {
        degree: u8,
        #[serde(default)]
        mesh: Mesh,
    },
    Suliciu {
        #[serde(default = "second")]
        order: u8,
    },
    Bouchut {
        #[serde(default = "second")]
        order: u8,
    },
    LagrangeProjection {
        acoustics: Acoustics,
        order: Option<u8>,
        #[serde(default = "local")]
        impedance: Impedance,
        #[serde(default = "yes")]
        preserving: bool,
    },
    /// The kinetic model's scheme, which moves no moments.
    Bdf {
        #[serde(default = "second")]
        order: u8,
        #[serde(default = "four")]
        sweeps: u8,
    },
}

/// What Galerkin's polynomials live on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Mesh {
    /// The grid's own cells.
    #[default]
    Cells,
    Triangles,
}

/// The population that a scheme is chosen for.
pub struct SchemeRequest {
    pub closure: ClosureKind,
    /// What the cells hold, if the model is the hybrid one.
    pub hybrid: Option<Medium>,
    pub has_subgrid: bool,
    pub grid: Grid,
}

/// Why a choice gives no scheme.
#[derive(Debug)]
pub enum SchemeRefusal {
    /// The scheme does not take the population's model.
    Unsuited,
    /// One of the scheme's own keys is wrong, and the reason.
    Key(&'static str, String),
}

impl SchemeChoice {
    /// Every scheme for moments, in each variant that has code of its own. Messages list the schemes from here, and
    /// the unit tests run them all.
    pub const VARIANTS: &[Self] = &[
        Self::Hancock,
        Self::Galerkin { degree: 1, mesh: Mesh::Cells },
        Self::Galerkin { degree: 2, mesh: Mesh::Cells },
        Self::Galerkin { degree: 1, mesh: Mesh::Triangles },
        Self::Muscl { limiter: Limiter::Minmod },
        Self::Muscl { limiter: Limiter::MonotonizedCentral },
        Self::FirstOrder,
        Self::Suliciu { order: 1 },
        Self::Suliciu { order: 2 },
        Self::Bouchut { order: 1 },
        Self::Bouchut { order: 2 },
        Self::lagrange_projection(Acoustics::Explicit, Some(1)),
        Self::lagrange_projection(Acoustics::Implicit, Some(2)),
    ];

    pub const fn lagrange_projection(acoustics: Acoustics, order: Option<u8>) -> Self {
        Self::LagrangeProjection { acoustics, order, impedance: Impedance::Local, preserving: true }
    }

    /// The scheme's name in a case.
    pub fn key(&self) -> String {
        let written = ron::to_string(self).unwrap_or_default();
        written.chars().take_while(char::is_ascii_alphabetic).collect()
    }

    pub fn build(self, request: &SchemeRequest) -> Result<Arc<dyn Scheme>, SchemeRefusal> {
        let SchemeRequest { closure, hybrid, has_subgrid, grid } = *request;
        let scheme: Arc<dyn Scheme> = match self {
            Self::FirstOrder => Arc::new(muscl::Muscl { limiter: None }),
            Self::Muscl { limiter } => Arc::new(muscl::Muscl { limiter: Some(limiter) }),
            Self::Hancock => Arc::new(hancock::Hancock),
            Self::Galerkin { degree, mesh } => match (one_or_two("degree", degree)?, mesh) {
                (degree, Mesh::Cells) => Arc::new(galerkin::Galerkin { degree }),
                (degree, Mesh::Triangles) => Arc::new(on_triangles(degree, request)?),
            },
            Self::Suliciu { order } => {
                Arc::new(suliciu::Suliciu::new(is_second(order)?, hybrid, closure, grid.dims))
            }
            Self::Bouchut { order } => Arc::new(bouchut::Bouchut { is_second_order: is_second(order)? }),
            Self::LagrangeProjection { acoustics, order, impedance, preserving } => {
                Arc::new(subgrid::LagrangeProjection {
                    acoustics,
                    impedance,
                    is_second_order: is_second(order.unwrap_or(2))?,
                    is_preserving: preserving,
                })
            }
            Self::Bdf { .. } => return Err(SchemeRefusal::Unsuited),
        };
        let facts = scheme.facts();
        let is_suited = scheme.closures().contains(&closure)
            && facts.is_hybrid == hybrid.is_some()
            && facts.has_subgrid == has_subgrid;
        if is_suited { Ok(scheme) } else { Err(SchemeRefusal::Unsuited) }
    }
}

fn on_triangles(degree: usize, request: &SchemeRequest) -> Result<triangles::Triangles, SchemeRefusal> {
    let closures = triangles::Triangles.closures();
    let need = if request.grid.dims != 2 || request.grid.active_axes().count() != 2 {
        "a 2D domain with more than one cell on each axis".into()
    } else if degree != 1 {
        "`degree: 1`".into()
    } else if !closures.contains(&request.closure) {
        text::join(closures.iter().map(|closure| format!("`{}`", closure.key())), " or ")
    } else {
        return Ok(triangles::Triangles);
    };
    Err(SchemeRefusal::Key("mesh", format!("`Triangles` needs {need}. Use that, or remove `mesh`")))
}

fn one_or_two(key: &'static str, value: u8) -> Result<usize, SchemeRefusal> {
    match value {
        1 | 2 => Ok(value.into()),
        _ => Err(SchemeRefusal::Key(key, format!("{value} is out of range. Give 1 or 2"))),
    }
}

fn is_second(order: u8) -> Result<bool, SchemeRefusal> {
    Ok(one_or_two("order", order)? == 2)
}

fn second() -> u8 {
    2
}

fn four() -> u8 {
    4
}

fn local() -> Impedance {
    Impedance::Local
}

fn yes() -> bool {
    true
}

//! A population's `model` and `scheme`.

use serde::{Deserialize, Serialize};

use super::values::{Count, Expression, first_seed};
use crate::physics::Limiter;
use crate::solver::lagrange_projection::{Acoustics, Impedance};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Model {
    Monokinetic,
    IsotropicGaussian,
    AnisotropicGaussian,
    Hybrid {
        #[serde(default = "diatomic")]
        gamma: f64,
        #[serde(default)]
        stiffness: f64,
        #[serde(default)]
        threshold: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        target_energy: Option<Expression>,
    },
    Lagrangian {
        count: Count,
        #[serde(default = "first_seed")]
        seed: u64,
    },
    Kinetic {
        #[serde(default = "usual_velocity_cells")]
        velocity_cells: Count,
        #[serde(default = "usual_velocity_max")]
        velocity_max: f64,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Scheme {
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
    /// The grid's own.
    #[default]
    Cells,
    Triangles,
}

fn diatomic() -> f64 {
    1.4
}

fn second() -> u8 {
    2
}

fn four() -> u8 {
    4
}

fn usual_velocity_cells() -> Count {
    Count(32)
}

fn usual_velocity_max() -> f64 {
    6.0
}

fn local() -> Impedance {
    Impedance::Local
}

fn yes() -> bool {
    true
}

impl Model {
    /// The word for this model in the name of a population that a parameter sweep makes.
    pub fn short_name(&self) -> &'static str {
        match self {
            Model::Monokinetic => "mk",
            Model::IsotropicGaussian => "ig",
            Model::AnisotropicGaussian => "ag",
            Model::Hybrid { .. } => "hybrid",
            Model::Lagrangian { .. } => "tracked",
            Model::Kinetic { .. } => "kinetic",
        }
    }
}

impl Scheme {
    pub fn short_name(&self) -> String {
        format!("{self:?}").chars().take_while(char::is_ascii_alphabetic).collect::<String>().to_lowercase()
    }
}

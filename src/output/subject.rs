//! What a slice can show.

use serde::{Deserialize, Serialize};

use crate::carrier::FluidField;
use crate::physics::Field;
use crate::solver::{Method, PopulationSpec};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Subject {
    Particles(Field),
    /// A field of the fluid that carries a kinetic population.
    Fluid(FluidField),
    /// A kinetic population's f over the velocities, in the cell that holds this point.
    Distribution([f64; 2]),
}

/// Whose velocity is drawn over a slice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phase {
    Carrier,
    Particles,
}

impl Subject {
    /// Its name as a slice's `field`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Particles(field) => field.name(),
            Self::Fluid(FluidField::Velocity(axis)) => ["carrier_u", "carrier_v"][axis],
            Self::Fluid(field) => field.name(),
            Self::Distribution(_) => "f",
        }
    }

    /// Its meaning in words, for the colour bar.
    pub fn label(self) -> String {
        let (meaning, name) = match self {
            Self::Particles(Field::Density) => ("number density", self.name()),
            Self::Particles(Field::Velocity(_)) => ("velocity", self.name()),
            Self::Particles(Field::Covariance(..)) => ("velocity covariance", self.name()),
            Self::Particles(Field::InternalEnergy) => ("internal energy", self.name()),
            Self::Fluid(field @ FluidField::Velocity(_)) => ("fluid velocity", field.name()),
            Self::Fluid(field) => ("fluid", field.name()),
            Self::Distribution(_) => ("distribution", self.name()),
        };
        format!("{meaning} {name}")
    }

    /// Whether it can be negative.
    pub fn is_signed(self) -> bool {
        if let Self::Particles(field) = self { field.is_signed() } else { matches!(self, Self::Fluid(_)) }
    }

    pub fn is_offered_by(self, population: &PopulationSpec) -> bool {
        match self {
            Self::Particles(field) => population.fields().contains(&field),
            _ => matches!(population.method, Method::Kinetic(_)),
        }
    }

    /// The folder of its pictures.
    pub fn owner(self, population: &str) -> &str {
        if let Self::Fluid(_) = self { "carrier" } else { population }
    }
}

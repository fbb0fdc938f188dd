//! All that the relaxation flux knows of a gas. `shaders/physics/pressure_law` has a twin for each law.

use super::VACUUM;
use crate::device::cpu::Lanes;

/// The pressure as a function of the density n and the internal energy e. It is never negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PressureLaw {
    /// p = (γ − 1) n e.
    Ideal { gamma: f64 },
    /// p = (γ − 1) n e − γ p∞, and zero where that would be a tension.
    Stiffened { gamma: f64, stiffness: f64 },
}

impl PressureLaw {
    /// p/n.
    #[inline(always)]
    pub fn temperature<V: Lanes>(self, n: V, e: V) -> V {
        match self {
            Self::Ideal { gamma } => e * (gamma - 1.0),
            Self::Stiffened { gamma, stiffness } => {
                (e * (gamma - 1.0) - n.constant(gamma * stiffness) / n.at_least(VACUUM)).at_least(0.0)
            }
        }
    }

    /// c² = ∂p/∂n at constant entropy.
    #[inline(always)]
    pub fn sound_speed_squared<V: Lanes>(self, n: V, e: V) -> V {
        match self {
            Self::Ideal { gamma } => e * (gamma * (gamma - 1.0)),
            Self::Stiffened { gamma, stiffness } => {
                (e - n.constant(stiffness) / n.at_least(VACUUM)) * (gamma * (gamma - 1.0))
            }
        }
    }

    /// α = 1 + ∂ ln c/∂ ln n at constant entropy, or a bound on it: how a shock speeds up with its strength.
    #[inline(always)]
    pub fn nonlinearity(self) -> f64 {
        0.5 * (self.numbers()[0] + 1.0)
    }

    /// The same law for pressures held in `unit`.
    pub fn over(self, unit: f64) -> Self {
        match self {
            Self::Ideal { .. } => self,
            Self::Stiffened { gamma, stiffness } => Self::Stiffened { gamma, stiffness: stiffness / unit },
        }
    }

    /// What its twin takes as `law`.
    #[inline(always)]
    pub fn numbers(self) -> [f64; 2] {
        match self {
            Self::Ideal { gamma } => [gamma, 0.0],
            Self::Stiffened { gamma, stiffness } => [gamma, stiffness],
        }
    }

    pub fn wgsl(self) -> &'static str {
        match self {
            Self::Ideal { .. } => include_str!("../../shaders/physics/pressure_law/ideal.wgsl"),
            Self::Stiffened { .. } => include_str!("../../shaders/physics/pressure_law/stiffened.wgsl"),
        }
    }
}

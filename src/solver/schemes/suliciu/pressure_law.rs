//! All that the relaxation flux knows of a gas. Each law has a WGSL twin in this folder.

use crate::device::cpu::Lanes;
use crate::physics::VACUUM;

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
        0.5 * (self.gamma() + 1.0)
    }

    /// The same law for pressures held in `unit`.
    #[inline]
    pub fn over(self, unit: f64) -> Self {
        match self {
            Self::Ideal { .. } => self,
            Self::Stiffened { gamma, stiffness } => Self::Stiffened { gamma, stiffness: stiffness / unit },
        }
    }

    #[inline(always)]
    pub fn gamma(self) -> f64 {
        let (Self::Ideal { gamma } | Self::Stiffened { gamma, .. }) = self;
        gamma
    }

    /// p∞.
    pub fn stiffness(self) -> f64 {
        if let Self::Stiffened { stiffness, .. } = self { stiffness } else { 0.0 }
    }

    pub fn wgsl(self) -> &'static str {
        match self {
            Self::Ideal { .. } => include_str!("ideal_gas.wgsl"),
            Self::Stiffened { .. } => include_str!("stiffened_gas.wgsl"),
        }
    }
}

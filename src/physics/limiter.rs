//! Slope limiters.

use serde::{Deserialize, Serialize};

use crate::device::cpu::Lanes;

/// How a cell's slope follows from the differences to its two neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Limiter {
    /// The smaller difference: the choice of Sabat et al. (2019).
    Minmod,
    /// The mean difference, held to twice the smaller one (van Leer 1977).
    MonotonizedCentral,
}

impl Limiter {
    #[cfg(test)]
    pub const ALL: [Self; 2] = [Self::Minmod, Self::MonotonizedCentral];

    #[inline(always)]
    pub fn limit<V: Lanes>(self, behind: V, ahead: V) -> V {
        match self {
            Self::Minmod => minmod(behind, ahead),
            Self::MonotonizedCentral => {
                let (lowest, highest) = (behind.max(ahead).at_most(0.0), behind.min(ahead).at_least(0.0));
                let half = ((behind + ahead) * 0.25).clamp(lowest, highest);
                half + half
            }
        }
    }

    pub fn wgsl(self) -> &'static str {
        match self {
            Self::Minmod => include_str!("../../shaders/physics/limiter/minmod.wgsl"),
            Self::MonotonizedCentral => {
                include_str!("../../shaders/physics/limiter/monotonized_central.wgsl")
            }
        }
    }
}

/// The one nearer to zero, or zero if their signs differ.
#[inline(always)]
pub fn minmod<V: Lanes>(a: V, b: V) -> V {
    a.clamp(b.at_most(0.0), b.at_least(0.0))
}

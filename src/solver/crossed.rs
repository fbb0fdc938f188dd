//! The mass that has crossed the sides of the domain.

use serde::{Deserialize, Serialize};

/// Integrals of n since time 0, by [`Side::index`](crate::grid::Side::index). A population's mass changes by what
/// has entered less what has left.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct CrossedMass {
    pub entered: [f64; 6],
    pub left: [f64; 6],
    /// What had entered less what had left when the run went on from a checkpoint that holds no such counts. Its sides
    /// are not known.
    pub earlier_gain: f64,
}

impl CrossedMass {
    pub fn mass_in(&self) -> f64 {
        self.entered.iter().sum::<f64>() + self.earlier_gain.max(0.0)
    }

    pub fn mass_out(&self) -> f64 {
        self.left.iter().sum::<f64>() + (-self.earlier_gain).max(0.0)
    }
}

//! The list of schemes, and what each asks of the sweeps.

use crate::grid::HALO;
use crate::physics::galerkin::Line;
use crate::physics::suliciu::{LEAST_SOUND, Medium};
use crate::physics::{Limiter, Units};
use crate::solver::lagrange_projection::{self, Acoustics};

/// What a sweep does to a line of cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transport {
    /// Without a limiter it is first order: no slopes, and one Euler stage in place of Heun's two.
    Muscl {
        limiter: Option<Limiter>,
    },
    Hancock,
    /// On the grid's own cells.
    Galerkin {
        degree: usize,
    },
    /// Galerkin of degree 1 on each cell's two triangles.
    Triangles,
    Suliciu {
        second_order: bool,
        medium: Medium,
    },
    Bouchut {
        second_order: bool,
    },
    LagrangeProjection(lagrange_projection::Settings),
}

impl Transport {
    /// The default Courant number, which is that of the scheme's paper, and the most that it can take.
    pub fn cfl_range(self) -> (f64, f64) {
        match self {
            Self::Muscl { .. } => (0.45, 0.5),
            Self::Hancock => (0.9, 0.95),
            // The limits are ⅓ for linear stability, and ⅙ for realizability.
            Self::Galerkin { degree: 1 } => (0.3, 0.33),
            Self::Galerkin { .. } => (0.15, 0.16),
            // Realizability needs 1/12, if the flow may cross the diagonals squarely.
            Self::Triangles => (0.08, 0.08),
            Self::Bouchut { .. } => (0.5, 1.0),
            Self::Suliciu { .. } | Self::LagrangeProjection(_) => (0.5, 0.5),
        }
    }

    /// The states that a cell has along each axis with gradients, or a triangle along an edge.
    pub fn nodes(self) -> usize {
        match self {
            Self::Galerkin { degree } => degree + 1,
            Self::Triangles => 2,
            _ => 1,
        }
    }

    /// The cells that a sweep reads past each end.
    pub fn halo(self) -> usize {
        match self {
            Self::Galerkin { degree } => Line::of(degree).stages.len(),
            // Their halos are filled for each stage.
            Self::Triangles => 1,
            _ => HALO,
        }
    }

    /// The same for states held in `units`.
    pub fn over(self, units: Units) -> Self {
        let Self::Suliciu { second_order, medium: Medium { law, threshold } } = self else { return self };
        let energy = units.velocity * units.velocity;
        let least = LEAST_SOUND * LEAST_SOUND / law.numbers()[0];
        let threshold = threshold.map(|threshold| (threshold / energy).max(least));
        Self::Suliciu { second_order, medium: Medium { law: law.over(units.density * energy), threshold } }
    }

    /// What the cells hold, if each is gas or pressureless.
    pub fn hybrid(self) -> Option<Medium> {
        if let Self::Suliciu { medium, .. } = self { medium.threshold.map(|_| medium) } else { None }
    }

    pub fn is_implicit(self) -> bool {
        matches!(self, Self::LagrangeProjection(settings) if settings.acoustics == Acoustics::Implicit)
    }

    pub fn is_second_order(self) -> bool {
        match self {
            Self::Muscl { limiter } => limiter.is_some(),
            Self::Hancock | Self::Galerkin { .. } | Self::Triangles => true,
            Self::Suliciu { second_order, .. } | Self::Bouchut { second_order } => second_order,
            Self::LagrangeProjection(settings) => settings.second_order,
        }
    }

    /// Whether light particles read the gas downstream, which its long steps call for.
    pub fn has_lead(self) -> bool {
        self == Self::Hancock
    }

    /// Whether the speeds of its waves follow from single cells. Otherwise the sweeps find them at the faces.
    pub fn has_cell_speeds(self) -> bool {
        matches!(self, Self::Muscl { .. } | Self::Hancock | Self::Galerkin { .. } | Self::Bouchut { .. })
    }
}

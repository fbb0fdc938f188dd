//! The choices that a case makes for the scheme, and the numbers of one sweep.

use serde::{Deserialize, Serialize};

use super::physics::SweepInput;
use crate::device::gpu::Params;
use crate::grid::Grid;
use crate::solver::moments::Parameters;

/// How the acoustic step is taken in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Acoustics {
    Explicit,
    Implicit,
}

/// What the impedance a is a little above.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Impedance {
    /// Each cell's own n·c.
    Local,
    /// The largest n·c of all cells, as in the paper.
    Global,
}

#[derive(Debug, Clone, Copy)]
pub struct LagrangeProjection {
    pub acoustics: Acoustics,
    pub impedance: Impedance,
    pub is_second_order: bool,
    /// False for the paper's baseline, which splits drag off.
    pub is_preserving: bool,
}

/// What one sweep's acoustic step depends on, in scaled units.
#[derive(Clone, Copy)]
pub struct AcousticParameters {
    /// Δx/τ.
    pub friction: f64,
    /// The impedance of every cell, or 0 for each its own.
    pub impedance: f64,
}

impl Parameters for AcousticParameters {
    fn members(&self) -> Params {
        Params::new().real("friction", self.friction).real("impedance", self.impedance)
    }
}

impl LagrangeProjection {
    pub fn is_implicit(&self) -> bool {
        self.acoustics == Acoustics::Implicit
    }

    #[inline]
    pub fn sweep_input(
        &self,
        ratio: f64,
        AcousticParameters { friction, impedance }: AcousticParameters,
    ) -> SweepInput {
        SweepInput {
            ratio,
            friction,
            impedance,
            is_implicit: self.is_implicit(),
            is_preserving: self.is_preserving,
        }
    }

    /// The components, with `axis` first, whose drag is left to the relaxation step.
    pub fn drags(&self, grid: &Grid, axis: usize) -> [bool; 3] {
        let mut drags = grid.cells.map(|cells| cells == 1 || !self.is_preserving);
        drags.swap(0, axis);
        drags
    }
}

//! The kinds of carrier, and what follows from each before anything is allocated.

use std::sync::Arc;

use super::files::FilesSpec;
use super::formula::FormulaSpec;
use super::navier_stokes::{FluidField, FluidSpec};
use super::synthetic::SyntheticSpec;
use super::turbulence::TurbulenceSpec;
use crate::device::{Device, Memory};
use crate::formula::Formula;
use crate::grid::{Grid, Reals};
use crate::physics::Field;
use crate::text;

/// All that makes a carrier.
#[derive(Debug, Clone)]
pub enum Spec {
    Still(Grid),
    Formula(FormulaSpec),
    /// Checked values at the cell centres, one array an axis.
    Frozen(Grid, Arc<Vec<Reals>>),
    /// Two snapshots or more.
    Series(Arc<FilesSpec>),
    Synthetic(SyntheticSpec),
    Turbulence(TurbulenceSpec),
    /// Its population steps it as a `Fluid`, on its own grid. The `Carrier` is then an idle one.
    NavierStokes(Grid, FluidSpec),
}

impl Spec {
    /// The grid of its output.
    pub fn grid(&self) -> Grid {
        match self {
            Self::Still(grid) | Self::Frozen(grid, _) | Self::NavierStokes(grid, _) => *grid,
            Self::Formula(spec) => spec.grid,
            Self::Series(spec) => spec.grid,
            Self::Synthetic(spec) => spec.grid,
            Self::Turbulence(spec) => spec.grid,
        }
    }

    /// The grid of its frames, which has one cell on an axis along which nothing changes.
    pub fn stored_grid(&self) -> Grid {
        match self {
            Self::Formula(spec) => spec.stored_grid(),
            Self::NavierStokes(grid, _) => grid.with_cells([1; 3]),
            _ => self.grid(),
        }
    }

    /// The names of the fields that are written with the populations'. It has some if the program computes it.
    pub fn fields(&self) -> Vec<&'static str> {
        match self {
            Self::NavierStokes(..) => FluidField::ALL.map(FluidField::name).into(),
            Self::Still(_) | Self::Frozen(..) | Self::Series(_) => Vec::new(),
            _ => (0..self.grid().dims).map(|axis| Field::Velocity(axis).name()).collect(),
        }
    }

    /// A description for the user.
    pub fn describe(&self) -> String {
        let cells = self.grid().describe();
        let kind: String = match self {
            Self::Still(_) => "still".into(),
            Self::Formula(_) => format!("formula on {cells} cells"),
            Self::Frozen(..) => format!("frozen on {cells} cells"),
            Self::Series(spec) => format!("a series of {} snapshots on {cells} cells", spec.snapshots.len()),
            Self::Synthetic(_) => format!("synthetic on {cells} cells"),
            Self::NavierStokes(..) => "Navier–Stokes, solved with its population".into(),
            Self::Turbulence(spec) if spec.power == 0.0 => format!("decaying turbulence on {cells} cells"),
            Self::Turbulence(spec) => {
                format!(
                    "forced turbulence on {cells} cells, k_max·η = {}",
                    text::number(spec.resolution(), 3)
                )
            }
        };
        let kolmogorov =
            self.kolmogorov_time().map_or(String::new(), |time| format!(", τ_K = {}", text::number(time, 5)));
        kind + &kolmogorov
    }

    pub(super) fn is_read(&self) -> bool {
        matches!(self, Self::Frozen(..) | Self::Series(_))
    }

    /// The time that `Stokes` refers to.
    pub fn kolmogorov_time(&self) -> Option<f64> {
        match self {
            Self::Synthetic(spec) => spec.kolmogorov_time,
            Self::Turbulence(spec) if spec.power > 0.0 => Some((spec.viscosity / spec.power).sqrt()),
            _ => None,
        }
    }

    /// How long it runs before time 0.
    pub fn spin_up(&self) -> f64 {
        if let Self::Turbulence(spec) = self { spec.spin_up } else { 0.0 }
    }

    /// Whether it is plainly at rest everywhere and always.
    pub fn is_still(&self) -> bool {
        match self {
            Self::Formula(spec) => spec.components.iter().all(Formula::is_zero),
            other => matches!(other, Self::Still(_)),
        }
    }

    /// Numbers in a frame.
    pub(super) fn values(&self) -> usize {
        let grid = self.stored_grid();
        grid.count() * if let Self::Formula(spec) = self { spec.components.len() } else { grid.dims }
    }

    pub(super) fn is_steady(&self) -> bool {
        match self {
            Self::Formula(spec) => spec.is_steady(),
            Self::Turbulence(_) | Self::Series(_) => false,
            _ => true,
        }
    }

    pub fn memory(&self, device: &Device) -> Memory {
        let grid = self.stored_grid();
        let frames =
            (self.values() * device.precision.bytes()) as f64 * if self.is_steady() { 1.0 } else { 2.0 };
        let on_gpu = Memory { host: 0.0, gpu: if device.gpu.is_some() { frames } else { 0.0 } };
        match self {
            Self::Turbulence(spec) if spec.runs_on_gpu(device) => on_gpu + spec.memory(device),
            Self::Turbulence(spec) => on_gpu + spec.memory(device) + Memory::on_host(frames),
            Self::Series(_) => on_gpu + Memory::on_host(frames + 16.0 * self.values() as f64),
            Self::Synthetic(_) => on_gpu + Memory::on_host(frames + 32.0 * grid.count() as f64),
            _ => on_gpu + Memory::on_host(frames),
        }
    }
}

//! The gas that carries the particles. It keeps its own grid and step, and holds two frames of its
//! velocity, between which every population reads it by the same rule: linear in time and in each axis.

mod blended;
mod files;
mod filtered;
mod formula;
mod frame;
pub mod inspection;
mod interpolation;
mod navier_stokes;
mod point_sampler;
mod random_modes;
pub mod resolution;
mod saving;
mod source;
mod spec;
mod stepping;
mod synthetic;
pub mod turbulence;

pub use blended::{GasBinder, GasSource};
pub use files::{FileOptions, FilesSpec, Part, Snapshot, SnapshotReader};
pub use filtered::Filtered;
pub use formula::FormulaSpec;
pub use frame::Gas;
pub use interpolation::{RowSampler, Taps, with_gas, with_gas_in_cells};
pub use navier_stokes::{FluidField, FluidSpec};
pub use point_sampler::PointSampler;
pub use source::Shell;
pub use spec::Spec;
pub use stepping::Carrier;
pub use synthetic::SyntheticSpec;
pub use turbulence::TurbulenceSpec;

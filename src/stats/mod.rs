//! Observing a run without changing it: statistics, distributions, whole fields and slices.

pub mod averaging;
mod boxes;
mod deposit;
pub mod doubts;
pub mod fields;
mod histogram;
mod slice;
mod statistics;
mod strain;
mod turbulence;

pub use boxes::{BoxMoments, Distributions, Errors};
pub use deposit::Deposit;
pub use histogram::{Histogram, central_range};
pub use slice::{Axis, Cut, Normal, Section};
pub use statistics::{Statistics, largest_face};
pub use strain::time_scales;
pub use turbulence::TurbulenceScales;

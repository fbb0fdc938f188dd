//! Pointwise mathematics. It sees one state or two neighbours, never a grid. `shaders/physics` is its twin.
//!
//! A state is an array: density, then velocity or momentum, then the closure's second moments.
//! Functions that have a direction take the first axis as the normal; sweeps permute the components.

#![expect(clippy::needless_range_loop, reason = "indices follow the mathematics, and the WGSL twins")]

mod closure;
mod closures;
pub mod covariance;
mod drag;
mod gaussian;
pub mod kinetic;
mod limiter;
mod reconstruction;
mod state;

pub use closure::Closure;
pub(crate) use closures::with_closure_table;
pub use closures::{ClosureKind, Listed, WithClosure};
pub use drag::{Drag, DragMap};
pub use gaussian::{Field, Gaussian, Moments, Units};
pub use limiter::{Limiter, minmod};
pub use reconstruction::{keep_slopes, position_variance, tilt};
pub use state::{counted, mean_flow, speed_squared};

use crate::grid::Precision;

/// Index of the number density in a state.
pub const DENSITY: usize = 0;

/// Index of a component of velocity, or of momentum.
#[inline(always)]
pub const fn velocity(axis: usize) -> usize {
    1 + axis
}

// Floors, for densities and velocities scaled to order one.

/// Below this density a cell is read as empty. What it holds stays in it.
pub const VACUUM: f64 = 1e-20;
/// The least variance, which keeps the covariance's factors finite.
pub const COLDEST: f64 = 1e-14;
/// The least wave speed, which keeps the HLL weights finite between states at rest.
pub const SLOWEST: f64 = 1e-12;
/// A repair of the covariance is counted when it exceeds this fraction of tr M, and `CLAMP_FLOOR`.
pub const CLAMP_FRACTION: f64 = 1e-4;
pub const CLAMP_FLOOR: f64 = 1e-10;

/// Eight machine epsilons: the relative error allowed for in Σ = M − u⊗u.
pub const fn margin(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 8.0 * f32::EPSILON as f64,
        Precision::F64 => 8.0 * f64::EPSILON,
    }
}

/// A number whose square, ten times over, does not overflow.
pub const fn huge(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 1e18,
        Precision::F64 => 1e150,
    }
}

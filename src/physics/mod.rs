//! Pointwise mathematics. It sees one state or two neighbours, never a grid. `shaders/physics` is its twin.
//!
//! A state is an array: density, then velocity or momentum, then the closure's second moments.
//! Functions that have a direction take the first axis as the normal; sweeps permute the components.

#![expect(clippy::needless_range_loop, reason = "indices follow the mathematics, and the WGSL twins")]

mod anisotropic;
pub mod bouchut;
pub mod closure;
mod drag;
pub mod galerkin;
mod gaussian;
pub mod hancock;
mod hll;
mod isotropic;
pub mod kinetic;
mod limiter;
mod monokinetic;
mod pressure_law;
mod reconstruction;
pub mod subgrid;
pub mod suliciu;
pub mod triangle;

pub use anisotropic::Anisotropic;
pub use closure::{Closure, ClosureKind};
pub use drag::{Drag, DragMap};
pub use gaussian::{Field, Gaussian, Moments, Units};
pub use hll::{Fan, fan, hll};
pub use isotropic::Isotropic;
pub use limiter::Limiter;
pub use monokinetic::Monokinetic;
pub use pressure_law::PressureLaw;
pub use reconstruction::{covariance_shrink, faces, limit_velocity, tilt, velocity_shrink};

use crate::device::gpu::Shader;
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
const COLDEST: f64 = 1e-14;
/// The least wave speed, which keeps the HLL weights finite between states at rest.
const SLOWEST: f64 = 1e-12;
/// A repair of the covariance is counted when it exceeds this share of tr M, and `CLAMP_FLOOR`.
const CLAMP_SHARE: f64 = 1e-4;
const CLAMP_FLOOR: f64 = 1e-10;

/// Eight machine epsilons: the relative error allowed for in Σ = M − u⊗u.
pub const fn margin(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 8.0 * f32::EPSILON as f64,
        Precision::F64 => 8.0 * f64::EPSILON,
    }
}

/// A number whose square, ten times over, does not overflow.
const fn huge(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 1e18,
        Precision::F64 => 1e150,
    }
}

/// Starts a kernel whose states have `components` components, with what needs no closure.
pub fn states_shader(
    name: &str,
    precision: Precision,
    dims: usize,
    components: usize,
    limiter: Limiter,
) -> Shader {
    Shader::new(name, precision)
        .count("DIMS", dims)
        .count("COMPONENTS", components)
        .real("VACUUM", VACUUM)
        .real("COLDEST", COLDEST)
        .real("SLOWEST", SLOWEST)
        .real("CLAMP_SHARE", CLAMP_SHARE)
        .real("CLAMP_FLOOR", CLAMP_FLOOR)
        .real("MARGIN", margin(precision))
        .real("HUGE", huge(precision))
        .include(include_str!("../../shaders/physics/state.wgsl"))
        .include(DragMap::WGSL)
        .include(limiter.wgsl())
}

/// Starts a kernel with the constants and functions of `closure` in `dims` dimensions.
pub fn shader(
    name: &str,
    precision: Precision,
    closure: ClosureKind,
    dims: usize,
    limiter: Limiter,
) -> Shader {
    states_shader(name, precision, dims, closure.components(dims), limiter)
        .include(include_str!("../../shaders/physics/closure.wgsl"))
        .include(closure.wgsl())
}

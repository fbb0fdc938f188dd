//! Starting a kernel with the WGSL twins of `physics`.

use crate::device::gpu::{Params, Shader};
use crate::grid::Precision;
use crate::physics::{self, ClosureKind, DragMap, Limiter};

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
        .real("VACUUM", physics::VACUUM)
        .real("COLDEST", physics::COLDEST)
        .real("SLOWEST", physics::SLOWEST)
        .real("CLAMP_FRACTION", physics::CLAMP_FRACTION)
        .real("CLAMP_FLOOR", physics::CLAMP_FLOOR)
        .real("MARGIN", physics::margin(precision))
        .real("HUGE", physics::huge(precision))
        .include(include_str!("../../shaders/physics/state.wgsl"))
        .include(DragMap::WGSL)
        .include(limiter.wgsl())
}

/// Starts a kernel with the constants and functions of `closure` in `dims` dimensions.
pub fn closure_shader(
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

impl DragMap {
    pub const WGSL: &str = include_str!("../../shaders/physics/drag.wgsl");

    /// The members of the WGSL struct of the same name.
    pub fn params(&self) -> Params {
        Params::new()
            .real("keep", self.keep)
            .real("lose", self.lose)
            .real("pull", self.pull)
            .reals("fall", self.fall)
    }
}

//! What the kernels of a step have in common. Twin of `shaders/solver/moments/step.wgsl`.

use std::ops::Range;

use crate::device::gpu::{Params, Shader};
use crate::physics::DragMap;
use crate::solver::moments::Sweep;
use crate::solver::step_report::{BLOWN_UP, StepReportBuffer};

/// Adds the parameters of a step's kernels, and the step's report.
pub fn with_step_params(shader: Shader) -> Shader {
    shader
        .real("BLOWN_UP", BLOWN_UP)
        .include(StepReportBuffer::WGSL)
        .include(include_str!("../../../../shaders/solver/moments/step.wgsl"))
}

/// The values of those parameters, for a slab that owns `planes`.
pub fn step_params(sweep: Sweep, planes: Range<usize>) -> Params {
    Params::new()
        .nested("drag_map", sweep.drag.map_or(&DragMap::NONE, |drag| drag.map).params())
        .real("blend", sweep.drag.map_or(0.0, |drag| drag.gas.blend))
        .real("ratio", sweep.ratio)
        .reals("lead", sweep.drag.map_or([0.0; 3], |drag| drag.gas.lead))
        .reals("lowest", sweep.velocity_range[0])
        .reals("highest", sweep.velocity_range[1])
        .count("first_plane", planes.start)
        .count("planes", planes.len())
        .flag("has_drag", sweep.drag.is_some())
        .flag("is_last", sweep.is_last)
        .nested("scheme", sweep.parameters.members())
}

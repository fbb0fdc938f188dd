//! The realizable MUSCL–HLL scheme of Sabat et al. (2019, appendix B), with Heun's two stages.

mod cpu;
mod physics;

use crate::device::gpu::Shader;
use crate::grid::Precision;
use crate::physics::Limiter;
use crate::solver::moments::gpu::with_one_node;
use crate::solver::moments::{Discretization, NoParameters, Scheme, SchemeFacts};
use crate::solver::shaders::closure_shader;

#[derive(Debug)]
pub struct Muscl {
    /// Without a limiter the scheme is of first order: no slopes, and one Euler stage.
    pub limiter: Option<Limiter>,
}

impl Scheme for Muscl {
    fn describe(&self) -> String {
        self.limiter.map_or("first order".into(), |limiter| format!("MUSCL ({limiter:?})"))
    }

    fn facts(&self) -> SchemeFacts {
        SchemeFacts { default_cfl: 0.45, ..SchemeFacts::FINITE_VOLUME }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        let Discretization { closure, grid, .. } = *discretization;
        with_one_node(closure_shader(
            name,
            precision,
            closure,
            grid.dims,
            self.limiter.unwrap_or(Limiter::Minmod),
        ))
        .real("SPREAD", physics::SPREAD)
        .flag("SECOND_ORDER", self.limiter.is_some())
        .include(NoParameters::WGSL)
        .include(include_str!("physics.wgsl"))
        .include(include_str!("sweep.wgsl"))
    }
}

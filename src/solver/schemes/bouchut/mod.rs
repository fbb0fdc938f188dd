//! The kinetic scheme for pressureless gas of Bouchut, Jin and Li (2003).

mod cpu;
mod physics;

use crate::device::gpu::Shader;
use crate::grid::Precision;
use crate::physics::Limiter;
use crate::solver::moments::gpu::with_one_node;
use crate::solver::moments::{Discretization, NoParameters, Scheme, SchemeFacts};
use crate::solver::shaders::closure_shader;

#[derive(Debug)]
pub struct Bouchut {
    pub is_second_order: bool,
}

impl Scheme for Bouchut {
    fn describe(&self) -> String {
        format!("Bouchut of order {}", 1 + u8::from(self.is_second_order))
    }

    fn facts(&self) -> SchemeFacts {
        SchemeFacts { largest_cfl: 1.0, evens_steps: false, ..SchemeFacts::FINITE_VOLUME }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        let Discretization { closure, grid, .. } = *discretization;
        with_one_node(closure_shader(name, precision, closure, grid.dims, Limiter::Minmod))
            .flag("SECOND_ORDER", self.is_second_order)
            .real("WIDEST", physics::WIDEST)
            .include(NoParameters::WGSL)
            .include(include_str!("physics.wgsl"))
            .include(include_str!("sweep.wgsl"))
    }
}

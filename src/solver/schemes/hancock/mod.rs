//! The default scheme: one stage, a seventh-order density, and a Courant number near 1. `docs/high-order.md` derives it.

mod cpu;
mod physics;

use crate::device::gpu::Shader;
use crate::grid::Precision;
use crate::physics::Limiter;
use crate::physics::Units;
use crate::solver::moments::gpu::with_one_node;
use crate::solver::moments::{Discretization, LostVariance, Parameters, Scheme, SchemeFacts};
use crate::solver::shaders::closure_shader;

#[derive(Debug)]
pub struct Hancock;

impl Scheme for Hancock {
    fn describe(&self) -> String {
        "Hancock".into()
    }

    fn facts(&self) -> SchemeFacts {
        SchemeFacts {
            default_cfl: 0.9,
            largest_cfl: 0.95,
            // Below this, the error in τ is under 1 %.
            reads_gas_ahead_from: 0.33,
            ..SchemeFacts::FINITE_VOLUME
        }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        let Discretization { closure, grid, .. } = *discretization;
        with_one_node(closure_shader(name, precision, closure, grid.dims, Limiter::MonotonizedCentral))
            .real("LEEWAY", physics::LEEWAY)
            .real("MOST_LEAVING", physics::MOST_LEAVING)
            .include(LostVariance::WGSL)
            .include(include_str!("physics.wgsl"))
            .include(include_str!("sweep.wgsl"))
    }

    fn parameters(&self, _: Units, stiffness: f64) -> Box<dyn Parameters> {
        Box::new(LostVariance::after(stiffness))
    }
}

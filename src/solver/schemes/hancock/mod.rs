//! The default scheme: one stage, a seventh-order density, and a Courant number near 1. `docs/high-order.md` derives it.

mod cpu;
mod physics;

use crate::device::gpu::Params;
use crate::device::gpu::Shader;
use crate::grid::Precision;
use crate::physics::Limiter;
use crate::physics::Units;
use crate::solver::moments::gpu::with_one_node;
use crate::solver::moments::{Discretization, Parameters, Scheme, SchemeFacts};
use crate::solver::shaders::closure_shader;

#[derive(Debug)]
pub struct Hancock;

#[derive(Clone, Copy)]
struct HancockParameters {
    /// The fraction of the variance that the drag before the sweeps has taken, 1 − θ².
    lost_variance: f64,
}

impl Parameters for HancockParameters {
    fn members(&self) -> Params {
        Params::new().real("lost_variance", self.lost_variance)
    }
}

impl Scheme for Hancock {
    fn describe(&self) -> String {
        "Hancock".into()
    }

    fn facts(&self) -> SchemeFacts {
        SchemeFacts {
            default_cfl: 0.9,
            largest_cfl: 0.95,
            reads_gas_ahead: true,
            ..SchemeFacts::FINITE_VOLUME
        }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        let Discretization { closure, grid, .. } = *discretization;
        with_one_node(closure_shader(name, precision, closure, grid.dims, Limiter::MonotonizedCentral))
            .real("LEEWAY", physics::LEEWAY)
            .real("MOST_LEAVING", physics::MOST_LEAVING)
            .include(include_str!("physics.wgsl"))
            .include(include_str!("sweep.wgsl"))
    }

    fn parameters(&self, _: Units, stiffness: f64) -> Box<dyn Parameters> {
        Box::new(HancockParameters { lost_variance: -(-2.0 * stiffness).exp_m1() })
    }
}

//! The Suliciu relaxation scheme for gas, pressureless gas and vacuum (Boileau et al. 2010).

mod cpu;
mod physics;
mod pressure_law;

pub use physics::Medium;
pub use pressure_law::PressureLaw;

use crate::device::gpu::Params;
use crate::device::gpu::Shader;
use crate::grid::Precision;
use crate::physics::Limiter;
use crate::physics::{ClosureKind, Field, Gaussian, Units, margin};
use crate::solver::moments::gpu::with_one_node;
use crate::solver::moments::{Discretization, Parameters, STIFF, Scheme, SchemeFacts};
use crate::solver::shaders::closure_shader;

#[derive(Debug)]
pub struct Suliciu {
    is_second_order: bool,
    /// In the user's units.
    medium: Medium,
}

impl Suliciu {
    /// For the `hybrid` model's medium, or else for the ideal gas that `closure` stands for in `dims` dimensions.
    pub fn new(is_second_order: bool, hybrid: Option<Medium>, closure: ClosureKind, dims: usize) -> Self {
        // A pressureless gas uses γ only for the speeds of its waves, and takes the paper's.
        let gamma = if closure.has_covariance() { 1.0 + 2.0 / dims as f64 } else { 1.4 };
        let medium = hybrid.unwrap_or(Medium { law: PressureLaw::Ideal { gamma }, threshold: None });
        Self { is_second_order, medium }
    }
}

#[derive(Clone, Copy)]
struct SuliciuParameters {
    /// In scaled units.
    medium: Medium,
    /// Whether drag takes all heat at every step. The paper's limits would then leave no velocity slopes, and particles
    /// would pile up at stagnation points.
    is_stiff: bool,
}

impl Parameters for SuliciuParameters {
    fn members(&self) -> Params {
        let Medium { law, threshold } = self.medium;
        Params::new()
            .real("medium.law.gamma", law.gamma())
            .real("medium.law.stiffness", law.stiffness())
            .real("medium.threshold", threshold.unwrap_or(0.0))
            .flag("is_stiff", self.is_stiff)
    }
}

impl Scheme for Suliciu {
    fn describe(&self) -> String {
        format!("Suliciu of order {}", 1 + u8::from(self.is_second_order))
    }

    fn facts(&self) -> SchemeFacts {
        let is_hybrid = self.medium.threshold.is_some();
        // A gas runs into a vacuum at 2c/(γ − 1), and streams that meet at ±V give this flux waves of (γ + 2)V.
        let gamma = self.medium.law.gamma();
        let fastest_wave = (2.0 / (gamma - 1.0)).max(gamma + 2.0);
        SchemeFacts {
            fastest_wave,
            evens_steps: false,
            has_cell_speeds: false,
            is_hybrid,
            ..SchemeFacts::FINITE_VOLUME
        }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        let Discretization { closure, grid, .. } = *discretization;
        with_one_node(closure_shader(name, precision, closure, grid.dims, Limiter::Minmod))
            .flag("SECOND_ORDER", self.is_second_order)
            .flag("HYBRID", self.medium.threshold.is_some())
            .real("EMPTY", physics::EMPTY)
            .real("LEAST_SOUND", physics::LEAST_SOUND)
            .real("FARTHEST", physics::FARTHEST)
            .real("TINY", physics::TINY)
            .include(self.medium.law.wgsl())
            .include(include_str!("physics.wgsl"))
            .include(include_str!("sweep.wgsl"))
    }

    fn parameters(&self, units: Units, stiffness: f64) -> Box<dyn Parameters> {
        Box::new(SuliciuParameters { medium: self.medium.over(units), is_stiff: stiffness > STIFF })
    }

    fn sound_speed_from_heating(&self, energy: f64) -> f64 {
        // An infinite density gives the largest speed of every law.
        self.medium.law.sound_speed_squared(f64::INFINITY, energy).sqrt()
    }

    /// A hybrid cell that counts as pressureless is shown without the heat that rounding has left in it.
    fn unpack(
        &self,
        discretization: &Discretization,
        w: &[f64],
        units: Units,
        precision: Precision,
    ) -> Gaussian {
        let mut state = discretization.closure.unpack(discretization.grid.dims, w, true);
        if self.medium.threshold.is_some() {
            let heat = 2.0 * state.get(Field::InternalEnergy);
            let speed_squared = state.u.iter().map(|u| u * u).sum();
            if self.medium.over(units).warmth(state.n, heat, speed_squared, margin(precision)) <= 0.0 {
                state.covariance = Default::default();
            }
        }
        state
    }
}

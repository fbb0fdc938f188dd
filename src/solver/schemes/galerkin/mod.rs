//! Discontinuous Galerkin of degree 1 or 2 on the grid's own cells, with realizable states (Sabat et al. 2014).
//!
//! The state is stored at the Gauss nodes of each cell, as a grid two or three times as fine.

mod cpu;
pub mod physics;

use crate::device::gpu::Shader;
use crate::grid::Precision;
use crate::physics::Limiter;
use crate::solver::moments::{Discretization, NoParameters, Scheme, SchemeFacts};
use crate::solver::shaders::closure_shader;
use physics::{LineRules, ModeValues};

#[derive(Debug)]
pub struct Galerkin {
    pub degree: usize,
}

/// Starts a kernel with the closure, the flux, and the projection of polynomials of `modes` modes that are made
/// realizable at `points`.
pub fn projection_shader(
    discretization: &Discretization,
    name: &str,
    precision: Precision,
    modes: usize,
    points: &[ModeValues],
) -> Shader {
    closure_shader(name, precision, discretization.closure, discretization.grid.dims, Limiter::Minmod)
        .count("MODES", modes)
        .count("POINT_COUNT", points.len())
        .reals("POINTS", points.as_flattened())
        .real("THINNEST", physics::THINNEST)
        .real("MOST_DISPERSION", physics::MOST_DISPERSION)
        .real("MOST_LEAVING", physics::MOST_LEAVING)
        .real("ROOT_1_3", physics::ROOT_1_3)
        .real("ROOT_3_5", physics::ROOT_3_5)
        .include(include_str!("physics.wgsl"))
}

impl Scheme for Galerkin {
    fn describe(&self) -> String {
        format!("Galerkin of degree {}", self.degree)
    }

    fn facts(&self) -> SchemeFacts {
        // The limits are ⅓ for linear stability at degree 1, and ⅙ for realizability at degree 2.
        let (default_cfl, largest_cfl) = if self.degree == 1 { (0.3, 0.33) } else { (0.15, 0.16) };
        // Each Runge–Kutta stage spoils one cell at each end of a line.
        let halo = LineRules::of(self.degree).stages.len();
        SchemeFacts {
            default_cfl,
            largest_cfl,
            nodes: self.degree + 1,
            halo,
            clusters_when_cold: self.degree == 2,
            ..SchemeFacts::FINITE_VOLUME
        }
    }

    fn shader(&self, discretization: &Discretization, name: &str, precision: Precision, _: usize) -> Shader {
        let rules = LineRules::of(self.degree);
        projection_shader(discretization, name, precision, self.degree, rules.points)
            .real("FACE_WEIGHT", rules.face_weight)
            .reals("STAGE_FRACTIONS", rules.stages)
            .include(NoParameters::WGSL)
            .include(include_str!("line.wgsl"))
            .include(include_str!("sweep.wgsl"))
    }
}

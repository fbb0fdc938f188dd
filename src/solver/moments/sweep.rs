//! The operations that a step asks of a back end, as values.

use std::any::Any;

use super::velocity_bounds::VelocityRange;
use crate::carrier::Gas;
use crate::device::gpu::Params;
use crate::physics::DragMap;

/// Drag over one interval, towards the gas at one time.
#[derive(Clone, Copy)]
pub struct DragStep<'a> {
    pub map: &'a DragMap,
    pub gas: &'a Gas<'a>,
}

/// The numbers of a sweep that only one scheme knows. Each scheme that has some names them in a type of its own.
pub trait Parameters: Any + Sync {
    /// The members of the scheme's WGSL `struct Parameters`.
    fn members(&self) -> Params;
}

impl dyn Parameters {
    /// The parameters in the type that the scheme gave them.
    pub fn get<T: Parameters>(&self) -> &T {
        (self as &dyn Any).downcast_ref().expect("a sweep carries the parameters of its own scheme")
    }
}

/// The parameters of a scheme that has none.
pub struct NoParameters;

impl NoParameters {
    pub const WGSL: &str = "// WGSL has no empty struct.\nstruct Parameters { unused: real }";
}

impl Parameters for NoParameters {
    fn members(&self) -> Params {
        Params::new().real("unused", 0.0)
    }
}

/// The parameter of a scheme that calls [`keep_slopes`](crate::physics::keep_slopes): the fraction of the variance that
/// the drag before the sweeps has taken.
#[derive(Clone, Copy)]
pub struct LostVariance(pub f64);

impl LostVariance {
    pub const WGSL: &str = "struct Parameters { lost_variance: real }";

    /// 1 − θ², after drag over `stiffness` times τ.
    pub fn after(stiffness: f64) -> Self {
        Self(-(-2.0 * stiffness).exp_m1())
    }
}

impl Parameters for LostVariance {
    fn members(&self) -> Params {
        Params::new().real("lost_variance", self.0)
    }
}

/// One directional sweep.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    /// The slot of the grid's [`Shape`](crate::grid::Shape) that the sweep runs along.
    pub slot: usize,
    /// Δt/Δx in scaled units.
    pub ratio: f64,
    pub parameters: &'a dyn Parameters,
    /// The velocities that particles can have, with the sweep's axis first.
    pub velocity_range: VelocityRange,
    /// Drag to apply first.
    pub drag: Option<DragStep<'a>>,
    /// Whether the step ends with this sweep, which then reports the speeds and the health of its result.
    pub is_last: bool,
}

impl<'a> Sweep<'a> {
    /// No transport, and only `drag`.
    pub fn of_drag(drag: Option<DragStep<'a>>) -> Self {
        let velocity_range = VelocityRange::default();
        Self { slot: 0, ratio: 0.0, parameters: &NoParameters, velocity_range, drag, is_last: false }
    }
}

/// How each cell takes up the values of a table at its centre: `count` of its components, from `first` on, become
/// `matrix`·values + `offset`. With `adds`, they gain n times that instead.
#[derive(Clone, Copy)]
pub struct Uptake {
    pub first: usize,
    pub count: usize,
    pub matrix: [[f64; 3]; 3],
    pub offset: [f64; 3],
    pub adds: bool,
}

impl Uptake {
    /// The components become the table's, times `scale`.
    pub fn copy(first: usize, count: usize, scale: f64) -> Self {
        let matrix = [[scale, 0.0, 0.0], [0.0, scale, 0.0], [0.0, 0.0, scale]];
        Self { first, count, matrix, offset: [0.0; 3], adds: false }
    }
}

//! What all moment schemes have in common: states in slabs, one sweep along each axis, and observing the result.
//!
//! A *sweep* advances every line of cells along one axis, and such a line is a *pencil*. `step.rs` shows a whole step.
//! Nothing here knows a particular scheme: each implements [`Scheme`], in its own folder of `solver::schemes`.

pub mod cpu;
mod crossings;
mod discretization;
mod distributed;
mod fast_cells;
mod filter;
pub mod gpu;
mod grid;
mod halos;
mod inflow;
mod kernels;
pub mod observe;
mod population;
mod scheme;
mod speed_bound;
mod step;
mod stepper;
mod sweep;
mod velocity_bounds;

pub use cpu::OnCpu;
pub use discretization::{Discretization, SchemeFacts};
pub use grid::MomentGrid;
pub use halos::Halos;
pub use kernels::Kernels;
pub use population::MomentPopulation;
pub use scheme::{Scheme, slab_memory};
pub use stepper::Stepper;
pub use sweep::{DragStep, NoParameters, Parameters, Sweep, Uptake};
pub use velocity_bounds::VelocityRange;

//! The moment kernels on a GPU.
//!
//! A sweep reads one slab and writes the spare, and the two then change roles. So the state is updated in
//! place, slab by slab, and no workgroup ever reads what another writes.

mod checksum;
mod crossings;
mod kernels;
mod layout;
mod reductions;
mod slabs;
pub mod split_drag;
mod step;
mod tiles;
mod tuning;

pub use crossings::{CrossingBuffer, with_crossings};
pub use kernels::{GpuKernels, SweepInputs, bytes};
pub use layout::{GpuLayout, gas_source};
pub use reductions::{GpuFilter, MOST_WINDOWS};
pub use slabs::{GpuSlabs, slab_shaders};
pub use step::{step_params, with_step_params};
pub use tiles::{for_swept_slots, states_moved, with_one_node, with_tiles};

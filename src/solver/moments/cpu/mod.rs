//! The moment kernels on the CPU. A thread sweeps a *bundle* of pencils, with one pencil in each lane of its vectors.
//!
//! The build's time goes with the code that is compiled for each instruction set, precision and size of state. So only
//! the schemes' pencils and the copying in `line.rs` know the size of a state at compile time.

mod bundles;
mod cell_kernels;
mod crossings;
mod kernels;
mod layout;
mod line;
mod pencil;
mod select;

pub use cell_kernels::{CellKernels, has_blown_up, speeds};
pub use crossings::CrossingTable;
pub use kernels::{bytes, sweep_kernels};
pub use pencil::{Along, Pencil, carve, zeros};
pub use select::{CpuScheme, OnCpu};

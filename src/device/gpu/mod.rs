//! A GPU through wgpu: buffers, kernels and errors. No failure of the device panics.
//!
//! A process opens each [`Adapter`] once, and keeps the device with its compiled kernels. Each simulation has a
//! [`Gpu`] of its own, which is a handle on that device with its own stream of commands.

mod adapter;
mod choice;
mod facts;
mod handle;
mod interface;
mod kernel;
#[cfg(test)]
mod log;
mod memory;
mod open_device;
mod pacing;
mod params;
mod shader;
mod staging;
mod stream;
#[cfg(test)]
mod tests;
mod visible;

pub use adapter::Adapter;
pub use choice::Choice;
pub use facts::Facts;
pub use handle::{Buffer, Gpu, ReadBack};
pub use kernel::Kernel;
#[cfg(test)]
pub use log::GpuCommand;
pub use params::Params;
pub use shader::{Shader, WORKGROUP};
pub use stream::KernelTimes;

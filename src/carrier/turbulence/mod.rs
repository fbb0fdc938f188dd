//! Isotropic turbulence by the pseudo-spectral method, forced at constant power.
//!
//! The Navier–Stokes equations are taken in rotational form, ∂û/∂t = P(u × ω)^ − νk²û + f̂, with the
//! two-thirds rule, an integrating factor for viscosity, and a third-order Runge–Kutta step. Only the
//! modes that the rule keeps are stored or transformed. The kernels see a box of side 2π.

mod cpu;
mod cpu_fft;
mod cpu_transforms;
mod gpu;
mod gpu_shaders;
mod initial;
mod kernels;
mod modes;
mod radices;
mod saved;
mod spec;
mod stepping;
#[cfg(test)]
mod tests;

pub use saved::SavedFlow;
pub use spec::{Start, TurbulenceSpec};
pub(super) use stepping::Turbulence;

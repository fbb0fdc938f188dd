//! Particles as a distribution over two space and two velocity axes, with the fluid that they push back on.
//! `docs/kinetic.md` has the scheme of Goudon et al. (2011), and the corrections to it.

mod checks;
mod cpu;
mod cpu_relax;
mod fluid;
mod gpu;
mod inflow;
mod kernels;
mod observe;
mod population;
mod settings;

pub use fluid::Fluid;
pub use gpu::shaders;
pub use inflow::is_never_open;
pub use population::{Kinetic, bytes_moved, memory};
pub use settings::{DEFAULT_CFL, LARGEST_CFL, Settings};

//! What the tests share: running cases, choosing their variants, and comparing what comes out.

mod desk;
mod library;
mod numbers;
mod pairs;
#[cfg(target_os = "linux")]
mod preload;
mod tiers;

pub use desk::*;
pub use library::*;
pub use numbers::*;
pub use pairs::*;
#[cfg(target_os = "linux")]
pub use preload::*;
pub use tiers::Tier::{Full, Never, Quick, Thorough};
pub use tiers::*;

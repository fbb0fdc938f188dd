//! What the tests share: running cases, choosing their variants, and comparing what comes out.

mod desk;
mod library;
mod numbers;
mod pairs;
mod tiers;

pub use desk::*;
pub use library::*;
pub use numbers::*;
pub use pairs::*;
pub use tiers::Tier::{Full, Never, Quick, Thorough};
pub use tiers::*;

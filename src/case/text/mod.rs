//! The text of a case: decoding it, finding its values by path, overriding them, and expanding parameter sweeps.

mod case_text;
mod differences;
mod encoding;
mod outline;
mod overrides;
mod parameter_sweep;
mod slips;

pub use case_text::CaseText;
pub use differences::{Difference, differences};

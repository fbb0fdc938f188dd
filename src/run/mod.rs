//! A whole run, from a case to a folder of results: its start, its diagnostics, its checkpoints and its summary.

pub mod checkpoints;
mod destination;
mod diagnostic;
mod diagnostics;
mod driver;
mod history;
mod pauses;
pub mod plan;
mod recorder;
mod start;
mod summary;
mod wall_clock;

pub use driver::{Outcome, RunEvent, resume, run, run_observed};
pub use history::History;
pub use start::EarlierResults;
pub use summary::Status;
pub use wall_clock::WallLimit;

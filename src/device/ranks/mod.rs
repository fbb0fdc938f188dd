//! The processes that share a run, and the messages between them.
//!
//! All ranks make the same calls in the same order. Halos pass between neighbours alone. Every other call starts with
//! a *roll call*, the only collective, in which a short message fits whole. A rank that has failed answers the next roll
//! call with its error, whichever call the others are in. So all stop together, with that error, and no message is left
//! under way. Rank 0 is the *leader*, which alone prints and writes.

mod group;
mod launcher;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(feature = "mpi")]
mod progress;

pub use self::group::Ranks;
pub use self::launcher::Launch;
#[cfg(feature = "mpi")]
pub use self::mpi::join;

//! The processes that share a run, and the messages between them.
//!
//! All ranks make the same calls in the same order, and each call starts with a roll call. A rank that has failed
//! answers the next roll call with its error, whichever call the others are in. So all stop together, with that error,
//! and no message is left under way. Rank 0 is the *leader*, which alone prints and writes.

mod group;
#[cfg(feature = "mpi")]
mod mpi;

pub use self::group::Ranks;
#[cfg(not(feature = "mpi"))]
pub use self::group::launched;
#[cfg(feature = "mpi")]
pub use self::mpi::join;

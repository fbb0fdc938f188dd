//! Starting and ending the process, alone or as one of several ranks.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::device::{Ranks, ranks};
use crate::error::{Error, ErrorKind, Result};

static SPEAKS: AtomicBool = AtomicBool::new(true);

/// Whether this process prints. Of several ranks, only the leader does.
pub fn speaks() -> bool {
    SPEAKS.load(Ordering::Relaxed)
}

fn report(error: &Error) -> ExitCode {
    note!("error: {error}");
    ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
}

/// Does `work`, and prints its error.
#[cfg(feature = "mpi")]
pub fn among_ranks(work: impl FnOnce(&Ranks) -> Result<ExitCode>) -> ExitCode {
    let (ranks, _universe) = match ranks::join() {
        Ok(joined) => joined,
        Err(error) => return report(&error),
    };
    SPEAKS.store(ranks.is_leader(), Ordering::Relaxed);
    // To end MPI in order, a rank that panics would wait for others that wait for it.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&ranks)));
    let outcome = outcome.unwrap_or_else(|_| std::process::exit(101));
    let agreed = ranks.agree(outcome.clone());
    // MPI ends only once all ranks are there, so no launcher kills the leader before it has printed.
    outcome.and(agreed).unwrap_or_else(|error| report(&error))
}

/// Does `work`, and prints its error.
#[cfg(not(feature = "mpi"))]
pub fn among_ranks(work: impl FnOnce(&Ranks) -> Result<ExitCode>) -> ExitCode {
    let Some(partition) = ranks::launched().filter(|partition| partition.ranks > 1) else {
        return work(&Ranks::default()).unwrap_or_else(|error| report(&error));
    };
    if partition.rank > 0 {
        // The launcher kills all when one ends, and the first has yet to print.
        SPEAKS.store(false, Ordering::Relaxed);
        std::thread::sleep(std::time::Duration::from_secs(2));
    }
    report(&Error::input(format!(
        "{} copies were started as MPI ranks, but this motes was built without MPI, and each would run the whole case. \
         Build it with `--features mpi`, or start it without mpirun",
        partition.ranks
    )))
}

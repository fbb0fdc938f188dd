//! Starting and ending the process, alone or as one of several ranks.

use std::io;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::device::Ranks;
use crate::device::ranks::Launch;
use crate::error::{Error, ErrorKind, Result};

static SPEAKS: AtomicBool = AtomicBool::new(true);
/// Why some of the standard output has been lost, if it has.
static LOST_OUTPUT: OnceLock<io::Error> = OnceLock::new();

/// Whether this process prints. Of several ranks, only the leader does.
pub fn speaks() -> bool {
    SPEAKS.load(Ordering::Relaxed)
}

/// Notes the outcome of a write to standard output. A reader that has gone, as `head` does, wanted no more.
pub fn note_printed(outcome: io::Result<()>) {
    if let Some(cause) = outcome.err().filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe) {
        _ = LOST_OUTPUT.set(cause);
    }
}

/// `status`, unless that is success and output has been lost.
pub fn unless_output_is_lost(status: ExitCode) -> ExitCode {
    note_printed(io::Write::flush(&mut io::stdout()));
    match LOST_OUTPUT.get().filter(|_| status == ExitCode::SUCCESS) {
        Some(cause) => report(&Error::writing("the standard output".as_ref(), cause)),
        None => status,
    }
}

fn report(error: &Error) -> ExitCode {
    note!("error: {error}");
    ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
}

/// Does `work` whatever a launcher has said, and prints its error.
pub fn alone(work: impl FnOnce(&Ranks) -> Result<ExitCode>) -> ExitCode {
    work(&Ranks::default()).unwrap_or_else(|error| report(&error))
}

/// Prints why this process cannot join the others.
fn refuse(error: &Error) -> ExitCode {
    if Launch::of_this_process().is_some_and(|launch| launch.rank > 0) {
        // Most launchers kill all when one ends, so the first is given time to be the only one that prints.
        std::thread::sleep(std::time::Duration::from_secs(2));
    }
    report(error)
}

/// Does `work` together with the other processes of a launcher, and prints its error.
#[cfg(feature = "mpi")]
pub fn among_ranks(work: impl FnOnce(&Ranks) -> Result<ExitCode>) -> ExitCode {
    let (ranks, _universe) = match crate::device::ranks::join() {
        Ok(joined) => joined,
        Err(error) => return refuse(&error),
    };
    SPEAKS.store(ranks.is_leader(), Ordering::Relaxed);
    // To end MPI in order, a rank that panics would wait for others that wait for it.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&ranks)));
    let outcome = outcome.unwrap_or_else(|_| std::process::exit(101));
    let agreed = ranks.agree(outcome.clone());
    // MPI ends only once all ranks are there, so no launcher kills the leader before it has printed.
    outcome.and(agreed).unwrap_or_else(|error| report(&error))
}

/// Does `work` unless a launcher has started other processes too, and prints its error.
#[cfg(not(feature = "mpi"))]
pub fn among_ranks(work: impl FnOnce(&Ranks) -> Result<ExitCode>) -> ExitCode {
    match Launch::of_this_process().filter(|launch| launch.fewest > 1) {
        Some(launch) => refuse(&launch.refusal(
            "this motes was built without MPI",
            "Build it with `--features mpi`, or start only one",
        )),
        None => alone(work),
    }
}

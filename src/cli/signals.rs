//! Signals: each asks a run to save and stop, and a second SIGINT or SIGTERM ends the process.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::device::Ranks;
use crate::error::Result;

/// Signals this close together count as one. `timeout` and batch systems send to a process and to its group.
const ECHO: Duration = Duration::from_millis(50);

/// The number of the signal that has come, or 0.
#[derive(Default)]
pub struct Signal(Arc<AtomicUsize>);

impl Signal {
    /// Takes the signals from now on.
    pub fn catch(&self) {
        // These never end the process: SIGXCPU comes again each second, and SIGTERM may follow a warning while it saves.
        for number in warnings() {
            _ = flag::register_usize(number, Arc::clone(&self.0), number as usize);
        }
        let was_told_to_end = Arc::new(AtomicBool::new(false));
        let is_stopping = Arc::new(AtomicBool::new(false));
        for number in [SIGINT, SIGTERM] {
            // If a handler cannot be set, the signal keeps its default action, which also stops the run.
            _ = flag::register_conditional_shutdown(number, 128 + number, Arc::clone(&is_stopping))
                .and_then(|_| flag::register_usize(number, Arc::clone(&self.0), number as usize))
                .and_then(|_| flag::register(number, Arc::clone(&was_told_to_end)));
        }
        _ = std::thread::Builder::new().spawn(move || {
            while !was_told_to_end.load(Ordering::Relaxed) {
                std::thread::sleep(ECHO);
            }
            std::thread::sleep(ECHO);
            is_stopping.store(true, Ordering::SeqCst);
        });
    }

    /// Takes on a signal that came to another rank.
    pub fn agree(&self, ranks: &Ranks) -> Result<()> {
        let numbers = ranks.all(&[self.0.load(Ordering::Relaxed)])?;
        self.0.store(numbers.into_iter().max().unwrap_or(0), Ordering::Relaxed);
        Ok(())
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }

    /// The exit status of an interrupted run. One that stops by itself before a time limit has that of SIGTERM.
    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(
            128 + if self.has_come() { self.0.load(Ordering::Relaxed) as u8 } else { SIGTERM as u8 },
        )
    }
}

/// The signals by which batch systems, limits and terminals warn that the end is near.
#[cfg(unix)]
fn warnings() -> Vec<i32> {
    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
    // SAFETY: zeros are a valid `sigaction`. Without a new action, the call only writes the present one to it.
    let is_under_nohup = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(SIGHUP, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    };
    [SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain((!is_under_nohup).then_some(SIGHUP)).collect()
}

#[cfg(not(unix))]
fn warnings() -> Vec<i32> {
    Vec::new()
}

/// Makes a write past `ulimit -f` fail like any other. By default it kills the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

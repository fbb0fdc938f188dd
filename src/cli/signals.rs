//! Signals: the first asks a run to stop, and a second ends the process.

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
    /// Takes SIGINT and SIGTERM from now on.
    pub fn catch(&self) {
        let signal = Arc::clone(&self.0);
        let is_stopping = Arc::new(AtomicBool::new(false));
        for number in [SIGINT, SIGTERM] {
            // If a handler cannot be set, the signal keeps its default action, which also stops the run.
            _ = flag::register_conditional_shutdown(number, 128 + number, Arc::clone(&is_stopping))
                .and_then(|_| flag::register_usize(number, Arc::clone(&signal), number as usize));
        }
        _ = std::thread::Builder::new().spawn(move || {
            while signal.load(Ordering::Relaxed) == 0 {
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

/// Makes a write past `ulimit -f` fail like any other. By default it kills the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

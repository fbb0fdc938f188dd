//! Keeping messages moving while the kernels run. Most MPIs move a long message only inside one of their calls.

use std::sync::{Arc, Mutex};
use std::thread::Thread;
use std::time::Duration;

use crate::device::locking::lock;
use crate::error::{Error, Result};

/// The time between two calls. Each takes a few microseconds from the kernels.
const INTERVAL: Duration = Duration::from_micros(200);

/// A thread that calls MPI again and again for as long as it is allowed, and otherwise sleeps.
pub struct Progress {
    /// The thread holds this lock during a call, so no call is under way once this has been made false.
    is_allowed: Arc<Mutex<bool>>,
    thread: Thread,
}

impl Progress {
    pub fn start(call: fn()) -> Result<Self> {
        let is_allowed = Arc::new(Mutex::new(false));
        let shared = Arc::clone(&is_allowed);
        let call_if_allowed = move || {
            let is_allowed = lock(&shared);
            is_allowed.then(call).is_some()
        };
        let started = std::thread::Builder::new().spawn(move || {
            loop {
                std::thread::park();
                while call_if_allowed() {
                    std::thread::sleep(INTERVAL);
                }
            }
        });
        let thread = started.map_err(|e| Error::run(format!("cannot start a thread: {e}")))?;
        Ok(Self { is_allowed, thread: thread.thread().clone() })
    }

    /// Lets the thread call MPI while `work` runs, which itself must not.
    pub fn during(&self, work: &mut dyn FnMut()) {
        /// Takes the leave back even if `work` panics, since unwinding waits for the messages.
        struct Leave<'a>(&'a Mutex<bool>);
        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                *lock(self.0) = false;
            }
        }
        *lock(&self.is_allowed) = true;
        let _leave = Leave(&self.is_allowed);
        self.thread.unpark();
        work();
    }
}

//! A thread that draws and writes files while the run goes on.

use std::sync::mpsc::{self, Receiver, Sender};

use crate::error::{Error, Result};

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

/// A queue of jobs, each with the bytes that it holds. They run in order. A job's error is returned by a later call.
pub struct Background {
    jobs: Sender<(Job, usize)>,
    outcomes: Receiver<(Result<()>, usize)>,
    waiting: usize,
    held_bytes: usize,
}

impl Background {
    /// Bytes that waiting jobs may hold, unless there is only one.
    pub const BUDGET: usize = 64 << 20;
    const MOST_WAITING: usize = 64;

    pub fn start() -> Result<Self> {
        let (jobs, queue) = mpsc::channel::<(Job, usize)>();
        let (done, outcomes) = mpsc::channel();
        let work = move || queue.into_iter().try_for_each(|(job, bytes)| done.send((job(), bytes)));
        std::thread::Builder::new()
            .spawn(work)
            .map_err(|e| Error::run(format!("cannot start a thread: {e}")))?;
        Ok(Self { jobs, outcomes, waiting: 0, held_bytes: 0 })
    }

    /// Waits until a job that holds `bytes` would fit. It is called before that job's data are gathered.
    pub fn make_room(&mut self, bytes: usize) -> Result<()> {
        while let Ok(outcome) = self.outcomes.try_recv() {
            self.retire(outcome)?;
        }
        while self.waiting > 0
            && (self.held_bytes + bytes > Self::BUDGET || self.waiting >= Self::MOST_WAITING)
        {
            self.wait_for_one()?;
        }
        Ok(())
    }

    /// Queues a `job` that holds `bytes`.
    pub fn push(&mut self, bytes: usize, job: Job) -> Result<()> {
        self.jobs.send((job, bytes)).map_err(|_| stopped())?;
        self.waiting += 1;
        self.held_bytes += bytes;
        Ok(())
    }

    /// Waits for every job, and returns the first error.
    pub fn finish(&mut self) -> Result<()> {
        (0..self.waiting).map(|_| self.wait_for_one()).collect::<Vec<_>>().into_iter().collect()
    }

    fn wait_for_one(&mut self) -> Result<()> {
        let outcome = self.outcomes.recv().map_err(|_| stopped())?;
        self.retire(outcome)
    }

    fn retire(&mut self, (result, bytes): (Result<()>, usize)) -> Result<()> {
        self.waiting -= 1;
        self.held_bytes -= bytes;
        result
    }
}

fn stopped() -> Error {
    Error::run("the thread that writes the output has stopped")
}

//! A thread that draws and writes files while the run goes on.

use std::sync::mpsc::{self, Receiver, Sender};

use crate::error::{Error, Result};

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

/// Jobs run in order. A job's error is returned by a later call.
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
        let ((jobs, queue), (done, outcomes)) = (mpsc::channel::<(Job, usize)>(), mpsc::channel());
        let work = move || queue.into_iter().try_for_each(|(job, bytes)| done.send((job(), bytes)));
        std::thread::Builder::new()
            .spawn(work)
            .map_err(|e| Error::run(format!("cannot start a thread: {e}")))?;
        Ok(Self { jobs, outcomes, waiting: 0, held_bytes: 0 })
    }

    /// Waits until there is room for `bytes` more, has `prepare` make a job that holds them, and queues it.
    pub fn push<J>(&mut self, bytes: usize, prepare: impl FnOnce() -> Result<J>) -> Result<()>
    where
        J: FnOnce() -> Result<()> + Send + 'static,
    {
        while let Ok(outcome) = self.outcomes.try_recv() {
            self.retire(outcome)?;
        }
        while self.waiting > 0
            && (self.held_bytes + bytes > Self::BUDGET || self.waiting >= Self::MOST_WAITING)
        {
            self.wait_for_one()?;
        }
        self.jobs.send((Box::new(prepare()?), bytes)).map_err(|_| stopped())?;
        (self.waiting, self.held_bytes) = (self.waiting + 1, self.held_bytes + bytes);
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
        (self.waiting, self.held_bytes) = (self.waiting - 1, self.held_bytes - bytes);
        result
    }
}

fn stopped() -> Error {
    Error::run("the thread that writes the output has stopped")
}

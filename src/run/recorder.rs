//! A run's diagnostics together: each call goes to all of them, in the order of their list.

use std::sync::Arc;

use super::destination::Destination;
use super::diagnostic::{Diagnostic, OutputTime};
use super::diagnostics;
use super::history::History;
use crate::case::Case;
use crate::checkpoint::Checkpoint;
use crate::error::Result;
use crate::output::{Folder, table};

/// The key in the history of the checkpoints at output times.
const CHECKPOINT_KEY: &str = "checkpoint";

pub struct RunRecorder {
    diagnostics: Vec<Box<dyn Diagnostic>>,
    out: Destination,
}

impl RunRecorder {
    pub fn new(folder: Arc<Folder>) -> Result<Self> {
        Ok(Self { diagnostics: diagnostics::all(), out: Destination::new(folder)? })
    }

    pub fn history(&self) -> &History {
        &self.out.history
    }

    /// Writes whatever is due `now`, and has not been written for that time yet.
    pub fn record(&mut self, now: &mut OutputTime) -> Result<()> {
        self.diagnostics.iter_mut().try_for_each(|diagnostic| diagnostic.record(now, &mut self.out))
    }

    /// Notes a checkpoint at the output time `time`. Returns false if there has been one at that time.
    pub fn mark_checkpoint(&mut self, time: f64) -> bool {
        self.out.history.mark(CHECKPOINT_KEY, time)
    }

    /// Waits until every file so far has been written.
    pub fn wait(&mut self) -> Result<()> {
        self.out.wait()
    }

    /// Has the diagnostics write what they have held back, and waits for every file.
    pub fn finish(&mut self, case: &Case) -> Result<()> {
        let finished =
            self.diagnostics.iter_mut().try_for_each(|diagnostic| diagnostic.finish(case, &mut self.out));
        finished.and(self.wait())
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut checkpoint = checkpoint.part("output");
        checkpoint.value("history", &mut self.out.history)?;
        self.diagnostics.iter_mut().try_for_each(|diagnostic| diagnostic.save_or_load(&mut checkpoint))
    }

    /// Takes the folder back to where a history that has been loaded ends.
    pub fn rewind(&self) -> Result<()> {
        let Destination { folder, history, .. } = &self.out;
        folder.remove(&|file| history.ends_before(file))?;
        for file in folder.files().iter().filter(|file| file.ends_with(".csv")) {
            table::cut(folder, file, history.last_row(file))?;
        }
        self.diagnostics.iter().try_for_each(|diagnostic| diagnostic.rewind(&self.out))
    }
}

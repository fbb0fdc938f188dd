//! The trait of everything that a run measures and writes. `docs/adding-a-diagnostic.md` is a guide to it.

use super::destination::Destination;
use crate::case::Case;
use crate::checkpoint::Checkpoint;
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::output::Schedule;
use crate::simulation::SimulationState;

/// One kind of output.
///
/// Every run has every diagnostic. One that the case does not ask for has no schedule and no files, and records
/// nothing. It still carries its saved state, since a resumed run may have other outputs than the one before it.
/// All ranks make all calls, and only the leader's reach the disk.
pub trait Diagnostic: Send {
    /// The times at which the run must stop for this diagnostic.
    fn schedules(&self, case: &Case) -> Vec<Schedule>;

    /// The files that it writes. `motes check` lists them, and a run refuses to start if one would replace a file of
    /// the user's. The hidden records for the report are left out.
    fn files(&self, case: &Case) -> Vec<PlannedFiles>;

    /// The memory that it needs. A case that does not fit is refused before anything is allocated.
    fn memory(&self, _case: &Case, _device: &Device) -> DiagnosticMemory {
        DiagnosticMemory::default()
    }

    /// Measures and writes what is due. It is called at every output time of the run, its own or another's, and
    /// must leave the results of later steps as they are. It passes over a population that is no longer sound, and
    /// adds any doubts to the state's warnings.
    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()>;

    /// Saves or loads what it has gathered so far. Its records lie beside those of the other diagnostics.
    fn save_or_load(&mut self, _checkpoint: &mut Checkpoint) -> Result<()> {
        Ok(())
    }

    /// Takes its files back to the checkpoint that has just been loaded. Later numbered files and later rows of
    /// tables are gone already, so only other kinds of file need this.
    fn rewind(&self, _out: &Destination) -> Result<()> {
        Ok(())
    }

    /// Writes what it has held back. It is called once, whether the run has finished, been interrupted or failed.
    fn finish(&mut self, _case: &Case, _out: &mut Destination) -> Result<()> {
        Ok(())
    }
}

/// A run that has stopped at one of its output times.
pub struct OutputTime<'a> {
    pub case: &'a Case,
    pub device: &'a Device,
    pub state: &'a mut SimulationState,
    pub time: f64,
    /// The run's next output time, unless this is the last.
    pub next_time: Option<f64>,
}

/// Files that a diagnostic will write, by their paths within the folder.
pub enum PlannedFiles {
    One(String),
    /// `stem_0000.extension` and so on: a file for each time of `schedule`. The stem starts with a subfolder.
    Numbered {
        stem: String,
        extension: &'static str,
        schedule: Schedule,
    },
}

/// The memory of one diagnostic.
#[derive(Default)]
pub struct DiagnosticMemory {
    /// What it may hold at any time. This adds up over the diagnostics.
    pub held: Memory,
    /// The bytes of the largest batch that it gathers for a file of arrays. Diagnostics take turns, so only the
    /// largest of all counts.
    pub batch: f64,
}

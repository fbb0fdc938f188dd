//! How a run begins: in an empty folder, over earlier results, or from a checkpoint.

use std::borrow::Cow;
use std::sync::Arc;

use super::Simulation;
use super::checkpoints::{self, Found};
use super::recorder::Recorder;
use super::series::{History, planned_files};
use crate::case::Case;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::{Error, ErrorKind, Result};
use crate::output::Folder;
use crate::output::names::{CASE_FILE, REPORT_FILE, SUMMARY_FILE};
use crate::report::{self, Plots};
use crate::text::{exact, number};

/// What to do with the results that a folder holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Earlier {
    #[default]
    Refuse,
    Overwrite,
    Resume,
}

/// A run whose input has been accepted. Its folder has not been changed yet.
pub struct Opening<'a> {
    pub case: Cow<'a, Case>,
    pub simulation: Simulation,
    pub recorder: Recorder,
    pub checkpoint: Option<Found>,
    pub warnings: Vec<String>,
    /// Whether the folder is a run's own, though it does not list its files.
    is_unlisted: bool,
}

impl<'a> Opening<'a> {
    pub fn new(case: &'a Case, device: Device, folder: &Arc<Folder>, earlier: Earlier) -> Result<Self> {
        let mut warnings = Vec::new();
        if earlier == Earlier::Resume {
            if let Some(found) = checkpoints::newest(folder.root(), &device.ranks)? {
                return Self::resume(case, device, folder, found);
            }
            warnings.push(format!(
                "{} holds no checkpoint, so the run starts from the beginning",
                folder.root().display()
            ));
        }
        let saved = device
            .ranks
            .leaders(|| if earlier == Earlier::Resume { unfinished_case(folder) } else { Ok(None) })?;
        let refusal =
            |error: Error| error.at(format!("cannot resume the run in {}", folder.root().display()));
        let case = saved.map_or(Ok(Cow::Borrowed(case)), |saved| case.continuing(&saved)).map_err(refusal)?;
        folder.check_results(earlier != Earlier::Refuse, &case.inputs, "--resume to go on from them, ")?;
        folder.check_planned(
            planned_files(&case, &History::default(), 0.0).chain(checkpoints::files(folder.root())),
        )?;
        let simulation = Simulation::prepare(&case, device)?;
        let recorder = Recorder::new(simulation.device.precision, Arc::clone(folder))?;
        Ok(Self { case, simulation, recorder, checkpoint: None, warnings, is_unlisted: false })
    }

    fn resume(case: &'a Case, device: Device, folder: &Arc<Folder>, mut found: Found) -> Result<Self> {
        let path = folder.root().join(&found.file);
        let refusal = |error: Error| {
            error.at(format!("cannot resume from {}", path.display())).into_kind(ErrorKind::Input)
        };
        let case = case.continuing(&found.cover.case).map_err(refusal)?;
        let mut fingerprints = case.fingerprints.iter().zip(&found.cover.fingerprints);
        if let Some(((file, _), _)) = fingerprints.find(|((_, now), saved)| now != *saved) {
            return Err(refusal(Error::input(format!(
                "{file} is not the file that the run started from. Restore that, or start a new run"
            ))));
        }
        let is_foreign = || {
            !folder.lists(&found.file)
                || read(folder, CASE_FILE).is_some_and(|text| case.continuing(&text).is_err())
        };
        if !folder.files().iter().all(|file| *file == found.file) && is_foreign() {
            return Err(refusal(Error::input(
                "the results beside it are another run's. Move it to an empty folder, and resume there",
            )));
        }
        if found.precision != device.precision {
            let (saved, asked) = (found.precision.name(), device.precision.name());
            return Err(refusal(Error::input(format!(
                "its precision is {saved}, not {asked}. Use --precision {saved}"
            ))));
        }
        if case.end < found.cover.furthest {
            let (end, time) = (number(case.end, 15), exact(found.cover.furthest));
            return Err(refusal(Error::input(format!(
                "it has reached t = {time}, and `time.end` is {end}. Give a later end"
            ))));
        }
        let mut simulation = Simulation::prepare_in(&case, device, &found.cover.units)?;
        let mut recorder = Recorder::new(found.precision, Arc::clone(folder))?;
        let (Simulation { device, state, .. }, mut checkpoint) =
            (&mut simulation, Checkpoint::loading(&mut found.reader));
        let loaded = device.cpu.install(|| {
            state.save_or_load(&mut checkpoint).and_then(|()| recorder.save_or_load(&mut checkpoint))
        });
        loaded.map_err(refusal)?;
        // A copy made with `cp folder/*` has left the hidden list behind.
        let is_unlisted =
            !folder.lists(CASE_FILE) && read(folder, CASE_FILE).is_some_and(|text| text == found.cover.case);
        if !is_unlisted {
            folder.check_planned(planned_files(&case, recorder.history(), found.cover.furthest))?;
        }
        let warnings =
            found.damaged.iter().map(|(_, words)| format!("{words}. Going on from {}", found.file)).collect();
        Ok(Self { case, simulation, recorder, checkpoint: Some(found), warnings, is_unlisted })
    }

    /// Removes from the folder what the run will not go on from.
    pub fn tidy(&self, folder: &Folder) -> Result<()> {
        if folder.is_own {
            Plots::discard(folder.root())?;
        }
        let Some(found) = &self.checkpoint else { return folder.clear() };
        if folder.is_own && !folder.lists(&found.file) {
            folder.adopt(&found.file)?;
        }
        if self.is_unlisted {
            let (start, history) = (History::default(), self.recorder.history());
            let files = planned_files(&self.case, &start, 0.0)
                .chain(checkpoints::files(folder.root()))
                .chain(planned_files(&self.case, history, found.cover.furthest))
                .chain(report::record_files(folder.root()));
            files
                .filter(|file| !folder.lists(file) && folder.holds(file))
                .try_for_each(|file| folder.adopt(&file))?;
        }
        folder.remove(|file| {
            [SUMMARY_FILE, REPORT_FILE].contains(&file)
                || found.damaged.iter().any(|damaged| damaged.0 == file)
        })?;
        self.recorder.rewind()
    }
}

fn read(folder: &Folder, file: &str) -> Option<String> {
    std::fs::read_to_string(folder.root().join(file)).ok()
}

/// The case of a run that stopped before its first checkpoint, and may start again. Other results are not replaced.
fn unfinished_case(folder: &Folder) -> Result<Option<String>> {
    if folder.files().iter().all(|file| file == REPORT_FILE) {
        return Ok(None);
    }
    let summary: Option<serde_json::Value> =
        read(folder, SUMMARY_FILE).and_then(|text| serde_json::from_str(&text).ok());
    let name = folder.root().display();
    match read(folder, CASE_FILE).filter(|_| summary.is_none_or(|summary| summary["status"] != "finished")) {
        Some(saved) => Ok(Some(saved)),
        None => Err(Error::input(format!(
            "{name} holds finished results, and no checkpoint to go on from. Start again with --overwrite, and give \
             `output.checkpoint` so that there is one at the end"
        ))),
    }
}

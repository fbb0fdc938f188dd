//! How a run begins: in an empty folder, over earlier results, or from a checkpoint.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::checkpoints::{self, FoundCheckpoint};
use super::history::{History, STATISTICS_KEY};
use super::plan::{output_memory, planned_files};
use super::recorder::RunRecorder;
use crate::case::Case;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::{Error, ErrorKind, Result};
use crate::output::Folder;
use crate::output::names::{CASE_FILE, REPORT_FILE, SUMMARY_FILE};
use crate::report::{self, Plots};
use crate::simulation::Simulation;
use crate::text::{exact, number};

/// What to do with the results that a folder holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum EarlierResults {
    #[default]
    Refuse,
    Overwrite,
    Resume,
}

/// A run whose input has been accepted. Its folder has not been changed yet.
pub struct RunStart<'a> {
    /// The case to run. It differs from the given one where that leaves a scheme open, and the saved run chose one.
    pub case: Cow<'a, Case>,
    pub simulation: Simulation,
    pub recorder: RunRecorder,
    /// The checkpoint that has been loaded, if the run is resumed.
    pub checkpoint: Option<FoundCheckpoint>,
    pub warnings: Vec<String>,
    /// Whether the folder is a run's own, though it does not list its files.
    is_unlisted: bool,
}

impl<'a> RunStart<'a> {
    pub fn new(
        case: &'a Case,
        device: Device,
        folder: &Arc<Folder>,
        earlier: EarlierResults,
    ) -> Result<Self> {
        let mut warnings = Vec::new();
        // The populations that the case may leave out.
        let mut failed = Vec::new();
        if earlier == EarlierResults::Resume {
            let root = folder.root();
            let mut found = checkpoints::newest(root, &device.ranks, &|_| true)?;
            failed.extend(found.iter().flat_map(|found| found.header.failed.keys().cloned()));
            let retried = found.as_ref().and_then(|found| found.header.retried(case));
            if retried.is_some() {
                found = checkpoints::newest(root, &device.ranks, &|header| header.retried(case).is_none())?;
            }
            if let Some(found) = found {
                return Self::resume(case, device, folder, found, &failed);
            }
            warnings.push(match retried {
                Some(name) => format!(
                    "{} holds no checkpoint from before \"{name}\" failed, so the run starts from the beginning. \
                     `output.checkpoint` makes them more often",
                    root.display()
                ),
                None => format!(
                    "{} holds no checkpoint, so the run starts from the beginning. If it should have gone on, check --out",
                    root.display()
                ),
            });
        }
        let saved = device
            .ranks
            .leaders(|| if earlier == EarlierResults::Resume { unfinished_case(folder) } else { Ok(None) })?;
        let refusal =
            |error: Error| error.at(format!("cannot resume the run in {}", folder.root().display()));
        let case = saved
            .map_or(Ok(Cow::Borrowed(case)), |saved| case.continuing(&saved, &failed))
            .map_err(refusal)?;
        folder.check_results(
            earlier != EarlierResults::Refuse,
            &case.inputs,
            "--resume to go on from them, ",
        )?;
        folder.check_planned(
            &mut planned_files(&case, &History::default(), 0.0).chain(checkpoints::files(folder.root())),
        )?;
        let output_memory = output_memory(&case, &device);
        let simulation = Simulation::prepare_for_run(&case, device, output_memory, &BTreeMap::new())?;
        let recorder = RunRecorder::new(Arc::clone(folder))?;
        Ok(Self { case, simulation, recorder, checkpoint: None, warnings, is_unlisted: false })
    }

    fn resume(
        case: &'a Case,
        device: Device,
        folder: &Arc<Folder>,
        mut found: FoundCheckpoint,
        failed: &[String],
    ) -> Result<Self> {
        let path = folder.root().join(&found.file);
        let refusal = |error: Error| {
            error.at(format!("cannot resume from {}", path.display())).into_kind(ErrorKind::Input)
        };
        let case = case.continuing(&found.header.case, failed).map_err(refusal)?;
        check_resumable(&case, &device, folder, &found, failed).map_err(refusal)?;
        let output_memory = output_memory(&case, &device);
        let mut simulation = Simulation::prepare_for_run(&case, device, output_memory, &found.header.units)?;
        let mut recorder = RunRecorder::new(Arc::clone(folder))?;
        let Simulation { device, state, .. } = &mut simulation;
        let mut checkpoint = Checkpoint::loading(&mut found.reader);
        let loaded = device.cpu.install(|| {
            state.save_or_load(&mut checkpoint).and_then(|()| recorder.save_or_load(&mut checkpoint))
        });
        loaded.map_err(refusal)?;
        // A copy made with `cp folder/*` has left the hidden list behind.
        let is_unlisted =
            !folder.lists(CASE_FILE) && read(folder, CASE_FILE).is_some_and(|text| text == found.header.case);
        if !is_unlisted {
            folder.check_planned(&mut planned_files(&case, recorder.history(), found.header.furthest))?;
        }
        let mut warnings: Vec<_> =
            found.damaged.iter().map(|(_, words)| format!("{words}. Going on from {}", found.file)).collect();
        if !recorder.history().times(STATISTICS_KEY).is_empty() {
            warnings.extend(case.doubt_of_continuing(&found.header.case, found.header.reached)?);
        }
        Ok(Self { case, simulation, recorder, checkpoint: Some(found), warnings, is_unlisted })
    }

    /// Removes the results that the run will not go on from: all of them, or those after its checkpoint.
    pub fn tidy(&self, folder: &Folder) -> Result<()> {
        if folder.is_own {
            Plots::discard(folder.root())?;
        }
        let Some(found) = &self.checkpoint else { return folder.clear() };
        if folder.is_own && !folder.lists(&found.file) {
            folder.adopt(&found.file)?;
        }
        if self.is_unlisted {
            let empty = History::default();
            let files = planned_files(&self.case, &empty, 0.0)
                .chain(checkpoints::files(folder.root()))
                .chain(planned_files(&self.case, self.recorder.history(), found.header.furthest))
                .chain(report::record_files(folder.root()));
            files
                .filter(|file| !folder.lists(file) && folder.holds(file))
                .try_for_each(|file| folder.adopt(&file))?;
        }
        // A later checkpoint is damaged, or lacks a population that is tried again.
        folder.remove(&|file| [SUMMARY_FILE, REPORT_FILE].contains(&file) || found.comes_before(file))?;
        self.recorder.rewind()
    }
}

/// Refuses a checkpoint that belongs to other input files, results or precision, or that lies past the case's end.
fn check_resumable(
    case: &Case,
    device: &Device,
    folder: &Folder,
    found: &FoundCheckpoint,
    failed: &[String],
) -> Result<()> {
    let saved = &found.header.fingerprints;
    // The files of a population that has been left out are missing from the case's list.
    let is_same = |index: usize, present: &u32| {
        if saved.len() > case.fingerprints.len() {
            saved.contains(present)
        } else {
            saved.get(index).is_none_or(|saved| saved == present)
        }
    };
    let mut fingerprints = case.fingerprints.iter().enumerate();
    if let Some((_, (file, _))) = fingerprints.find(|(index, (_, present))| !is_same(*index, present)) {
        return Err(Error::input(format!(
            "{file} is not the file that the run started from. Restore that, or start a new run"
        )));
    }
    let is_foreign = || {
        !folder.lists(&found.file)
            || read(folder, CASE_FILE).is_some_and(|text| case.continuing(&text, failed).is_err())
    };
    if !folder.files().iter().all(|file| *file == found.file) && is_foreign() {
        return Err(Error::input(
            "the results beside it are another run's. Move it to an empty folder, and resume there",
        ));
    }
    if found.precision != device.precision {
        let [saved, asked] = [found.precision, device.precision].map(|precision| precision.name());
        return Err(Error::input(format!("its precision is {saved}, not {asked}. Use --precision {saved}")));
    }
    if case.end < found.header.furthest {
        return Err(Error::input(format!(
            "it has reached t = {}, and `time.end` is {}. Give a later end",
            exact(found.header.furthest),
            number(case.end, 15)
        )));
    }
    Ok(())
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

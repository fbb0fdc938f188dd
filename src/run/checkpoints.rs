//! A folder's checkpoints: writing the next, keeping the last two, and finding the newest that is whole.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::checkpoint::{Checkpoint, Fault, Reader, Writer};
use crate::device::{Backend, Device, Ranks};
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::output::Folder;
use crate::output::names::{numbered, parts_of};
use crate::physics::Units;
use crate::simulation::{Failure, SimulationState};

const STEM: &str = "checkpoint";
const EXTENSION: &str = "motes";
/// The record that holds the [`CheckpointHeader`].
const HEADER_RECORD: &str = "cover";
/// The number of checkpoints that a folder keeps.
pub const KEPT: usize = 2;

/// What must be known of a checkpoint before its case is set up.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct CheckpointHeader {
    /// The version of the program that wrote it.
    pub version: String,
    /// The text of the case as it ran.
    pub case: String,
    /// A checksum of each file that the run read at its start.
    pub fingerprints: Vec<u32>,
    /// The units that each population's state is scaled by.
    pub units: BTreeMap<String, Units>,
    /// The time that the carrier and all populations have reached.
    pub reached: f64,
    /// The time that none of them has passed.
    pub furthest: f64,
    /// The wall time of the run so far, over all its resumes.
    pub wall_seconds: f64,
    /// The populations that have been set aside, and whose states it does not hold.
    #[serde(default)]
    pub failed: BTreeMap<String, Failure>,
    #[serde(default)]
    pub overheads: Overheads,
    #[serde(default)]
    pub was_on_gpu: Option<bool>,
}

/// The wall time of a run's work outside its steps, over all its resumes.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Overheads {
    /// Compiling kernels, making the initial state, and loading a checkpoint.
    pub setup_seconds: f64,
    /// Taking statistics, slices and fields, and waiting for their files.
    pub output_seconds: f64,
    pub checkpoint_seconds: f64,
    pub report_seconds: f64,
}

impl CheckpointHeader {
    pub(super) fn of(
        state: &SimulationState,
        case: &Case,
        device: &Device,
        wall_seconds: f64,
        overheads: Overheads,
    ) -> Self {
        // A steady carrier holds for all times, and its time is infinite.
        let carrier_time = Some(state.carrier.time()).filter(|time| time.is_finite());
        let times = || state.population_times().chain(carrier_time);
        let units =
            state.populations.iter().map(|population| (population.name.clone(), population.solver.units()));
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            case: case.text.clone(),
            fingerprints: case.fingerprints.iter().map(|(_, fingerprint)| *fingerprint).collect(),
            units: units.collect(),
            reached: times().reduce(f64::min).unwrap_or(state.time),
            furthest: times().fold(state.time, f64::max),
            wall_seconds,
            overheads,
            was_on_gpu: Some(device.gpu.is_some()),
            failed: state
                .populations
                .iter()
                .filter_map(|one| Some((one.name.clone(), one.failure.clone()?)))
                .collect(),
        }
    }

    /// The first population that had failed, and that `case` tries again with other steps.
    pub fn retried<'a>(&self, case: &'a Case) -> Option<&'a str> {
        let mut populations = case.populations.iter();
        let retried =
            populations.find(|one| self.failed.get(&one.name).is_some_and(|it| it.is_retried_by(one)));
        retried.map(|population| population.name.as_str())
    }
}

/// A checkpoint that is on the disk, as `summary.json` tells of it.
#[derive(Debug, Clone, Serialize)]
pub struct SavedCheckpoint {
    /// Its name within the folder.
    pub file: String,
    /// The time that everything had reached.
    pub time: f64,
    /// The wall time spent writing it, if this process did.
    pub seconds: f64,
}

/// An open checkpoint whose checksums hold.
pub struct FoundCheckpoint {
    pub file: String,
    pub reader: Reader,
    pub precision: Precision,
    pub header: CheckpointHeader,
    /// The names of newer checkpoints that are damaged, and what is wrong with each.
    pub damaged: Vec<(String, String)>,
}

impl FoundCheckpoint {
    /// Whether `file` is a later checkpoint than this one.
    pub fn comes_before(&self, file: &str) -> bool {
        number_of(file) > number_of(&self.file)
    }
}

/// A function that saves the records of a checkpoint.
type SaveRecords<'a> = &'a mut dyn FnMut(&mut Checkpoint) -> Result<()>;

pub fn file_name(number: usize) -> String {
    numbered(STEM, number, EXTENSION)
}

fn number_of(file: &str) -> Option<usize> {
    parts_of(file).filter(|parts| (parts.0, parts.2) == (STEM, EXTENSION)).map(|parts| parts.1)
}

/// The header of the checkpoint `file`, if it can be read.
fn header_of(root: &Path, file: &str) -> Option<CheckpointHeader> {
    Checkpoint::loading(&mut Reader::open(&root.join(file)).ok()?).read(HEADER_RECORD).ok()
}

/// The numbers and names of the checkpoints in `root`, from the newest.
fn present(root: &Path) -> Vec<(usize, String)> {
    let names = std::fs::read_dir(root)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    let mut found: Vec<_> = names.filter_map(|name| Some((number_of(&name)?, name))).collect();
    found.sort_by(|a, b| b.cmp(a));
    found
}

/// The names of the checkpoints in `root`, from the newest.
pub fn files(root: &Path) -> impl Iterator<Item = String> + use<> {
    present(root).into_iter().map(|(_, name)| name)
}

/// What a run was saved with, as far as its checkpoints tell.
#[derive(Debug, Clone, Copy, Default)]
pub struct SavedDevice {
    pub precision: Option<Precision>,
    pub backend: Option<Backend>,
}

impl SavedDevice {
    pub fn of(root: &Path) -> Self {
        let of_file = |name: String| {
            let precision =
                Checkpoint::loading(&mut Reader::open(&root.join(&name)).ok()?).read("precision").ok()?;
            let was_on_gpu = header_of(root, &name).and_then(|header| header.was_on_gpu);
            let backend = was_on_gpu.map(|on_gpu| if on_gpu { Backend::Gpu } else { Backend::Cpu });
            Some(Self { precision: Some(precision), backend })
        };
        files(root).find_map(of_file).unwrap_or_default()
    }
}

/// The newest whole checkpoint in `root` that `suits`, or `None` if it has none. It is an error if there are only
/// damaged ones.
pub fn newest(
    root: &Path,
    ranks: &Ranks,
    suits: &dyn Fn(&CheckpointHeader) -> bool,
) -> Result<Option<FoundCheckpoint>> {
    let mut damaged = Vec::new();
    let Some(file) = ranks.leaders(|| newest_whole(root, suits, &mut damaged))? else { return Ok(None) };
    let mut reader = Reader::open(&root.join(&file))?;
    let mut checkpoint = Checkpoint::loading(&mut reader);
    let precision = checkpoint.read("precision")?;
    let header = checkpoint.read(HEADER_RECORD)?;
    Ok(Some(FoundCheckpoint { file, reader, precision, header, damaged }))
}

fn newest_whole(
    root: &Path,
    suits: &dyn Fn(&CheckpointHeader) -> bool,
    damaged: &mut Vec<(String, String)>,
) -> Result<Option<String>> {
    for file in files(root).filter(|file| header_of(root, file).is_none_or(|header| suits(&header))) {
        match Reader::open(&root.join(&file)).and_then(|mut reader| reader.verify()) {
            Ok(()) => return Ok(Some(file)),
            Err(Fault::Damaged(words)) => damaged.push((file, words)),
            Err(Fault::Unusable(error)) => return Err(error),
        }
    }
    let words = crate::text::join(damaged.iter().map(|(_, words)| words), "; ");
    let refusal = Error::input(format!("{words}. Restore a copy, or start again with --overwrite"));
    if damaged.is_empty() { Ok(None) } else { Err(refusal) }
}

/// Writes the file `name` in the format of a checkpoint.
pub fn write(folder: &Folder, name: &str, mut precision: Precision, fill: SaveRecords) -> Result<()> {
    if !folder.is_own {
        return fill(&mut Checkpoint::saving(None));
    }
    folder.make(name, &mut |draft| {
        let mut writer = Writer::new(&draft.file, &draft.path)?;
        let mut checkpoint = Checkpoint::saving(Some(&mut writer));
        checkpoint.value("precision", &mut precision)?;
        fill(&mut checkpoint)?;
        writer.finish()
    })
}

/// Writes the folder's next checkpoint and returns its name. Older ones go only once it is safely on the disk.
/// The last one from before any population failed stays, so that those can be tried again.
pub fn add(
    folder: &Folder,
    precision: Precision,
    mut header: CheckpointHeader,
    fill: SaveRecords,
) -> Result<String> {
    let older = present(folder.root());
    let name = file_name(older.first().map_or(0, |(number, _)| number + 1));
    // A resumed run counts on the results before its checkpoint, so they reach the disk first.
    folder.flush()?;
    write(folder, &name, precision, &mut |checkpoint| {
        checkpoint.value(HEADER_RECORD, &mut header).and_then(|()| fill(checkpoint))
    })?;
    folder.flush()?;
    let is_sound = |file: &str| header_of(folder.root(), file).is_some_and(|older| older.failed.is_empty());
    let spared = if header.failed.is_empty() { None } else { older.iter().find(|(_, file)| is_sound(file)) };
    let mut stale = older.iter().skip(KEPT - 1).filter(|one| folder.lists(&one.1) && Some(*one) != spared);
    stale.try_for_each(|(_, name)| folder.remove_one(name)).map(|()| name)
}

//! A folder's checkpoints: writing the next, keeping the last two, and finding the newest that is whole.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::State;
use crate::case::Case;
use crate::checkpoint::{Checkpoint, Fault, Reader, Writer};
use crate::device::Ranks;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::output::Folder;
use crate::output::names::{numbered, parts_of};
use crate::physics::Units;

const STEM: &str = "checkpoint";
const EXTENSION: &str = "motes";
pub const KEPT: usize = 2;

/// What must be known of a checkpoint before its case is set up.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Cover {
    /// Of the program that wrote it.
    pub version: String,
    /// As run.
    pub case: String,
    /// Of the files that it read at its start.
    pub fingerprints: Vec<u32>,
    /// Of each population.
    pub units: BTreeMap<String, Units>,
    /// The time that everything has reached, and that which nothing has passed.
    pub reached: f64,
    pub furthest: f64,
    pub wall_seconds: f64,
}

impl Cover {
    pub(super) fn of(state: &State, case: &Case, wall_seconds: f64) -> Self {
        let (times, gas) = (
            || state.riders.iter().map(|rider| rider.time),
            Some(state.carrier.time()).filter(|time| time.is_finite()),
        );
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            case: case.text.clone(),
            fingerprints: case.fingerprints.iter().map(|(_, fingerprint)| *fingerprint).collect(),
            units: state.riders.iter().map(|rider| (rider.name.clone(), rider.population.units())).collect(),
            reached: times().chain(gas).reduce(f64::min).unwrap_or(state.time),
            furthest: times().chain(gas).fold(state.time, f64::max),
            wall_seconds,
        }
    }
}

/// A checkpoint whose checksums hold.
pub struct Found {
    pub file: String,
    pub reader: Reader,
    pub precision: Precision,
    pub cover: Cover,
    /// The newer ones, and what is wrong with each.
    pub damaged: Vec<(String, String)>,
}

pub fn file_name(number: usize) -> String {
    numbered(STEM, number, EXTENSION)
}

/// The numbers and names of the checkpoints in `root`, from the newest.
fn present(root: &Path) -> Vec<(usize, String)> {
    let number = |name: &str| {
        parts_of(name).filter(|parts| (parts.0, parts.2) == (STEM, EXTENSION)).map(|parts| parts.1)
    };
    let names = std::fs::read_dir(root)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    let mut found: Vec<_> = names.filter_map(|name| Some((number(&name)?, name))).collect();
    found.sort_by(|a, b| b.cmp(a));
    found
}

pub fn files(root: &Path) -> impl Iterator<Item = String> + use<> {
    present(root).into_iter().map(|(_, name)| name)
}

/// That of the run in `root`, if it has a checkpoint that tells.
pub fn saved_precision(root: &Path) -> Option<Precision> {
    let of_file = |(_, name): (usize, String)| {
        Checkpoint::loading(&mut Reader::open(&root.join(name)).ok()?).read("precision").ok()
    };
    present(root).into_iter().find_map(of_file)
}

/// `None` if there are no checkpoints. It is an error if there are only damaged ones.
pub fn newest(root: &Path, ranks: &Ranks) -> Result<Option<Found>> {
    let mut damaged = Vec::new();
    let Some(file) = ranks.leaders(|| newest_whole(root, &mut damaged))? else { return Ok(None) };
    let mut reader = Reader::open(&root.join(&file))?;
    let mut checkpoint = Checkpoint::loading(&mut reader);
    let (precision, cover) = (checkpoint.read("precision")?, checkpoint.read("cover")?);
    Ok(Some(Found { file, reader, precision, cover, damaged }))
}

fn newest_whole(root: &Path, damaged: &mut Vec<(String, String)>) -> Result<Option<String>> {
    for (_, file) in present(root) {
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
pub fn write(
    folder: &Folder,
    name: &str,
    mut precision: Precision,
    fill: impl FnOnce(&mut Checkpoint) -> Result<()>,
) -> Result<()> {
    if !folder.is_own {
        return fill(&mut Checkpoint::saving(None));
    }
    folder.make(name, |partial, path| {
        let mut writer = Writer::create(partial, path)?;
        let mut checkpoint = Checkpoint::saving(Some(&mut writer));
        checkpoint.value("precision", &mut precision)?;
        fill(&mut checkpoint)?;
        writer.finish()
    })
}

/// Writes the folder's next checkpoint and returns its name. Older ones go only once it is safely on the disk.
pub fn add(
    folder: &Folder,
    precision: Precision,
    mut cover: Cover,
    fill: impl FnOnce(&mut Checkpoint) -> Result<()>,
) -> Result<String> {
    let older = present(folder.root());
    let name = file_name(older.first().map_or(0, |(number, _)| number + 1));
    // It vouches for the results before it.
    folder.flush()?;
    write(folder, &name, precision, |checkpoint| {
        checkpoint.value("cover", &mut cover).and_then(|()| fill(checkpoint))
    })?;
    folder.flush()?;
    let mut stale = older.iter().skip(KEPT - 1).filter(|(_, name)| folder.lists(name));
    stale.try_for_each(|(_, name)| folder.remove_one(name)).map(|()| name)
}

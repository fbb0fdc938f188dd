//! What a run keeps for its report, besides its tables. It lies in a hidden subfolder.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::case::{Case, CasePopulation, Family};
use crate::error::{Error, Result};
use crate::output::{Folder, Picture, Style};
use crate::stats::{Deposit, Distributions, Errors, Histogram, Section};

const RECORDS: &str = ".report";
/// A `summary.json` so far. It is there only while the run goes on, or if it was killed.
pub const PROGRESS_FILE: &str = ".report/progress.json";

/// A value that a folder holds one of, as RON text. Later versions must go on reading these.
pub trait Record: Serialize + DeserializeOwned {
    const FILE: &str;

    fn save(&self, folder: &Folder) -> Result<()> {
        folder.write(Self::FILE, &mut |file| file.write_all(to_text(self)?.as_bytes()))
    }

    fn load(root: &Path) -> Result<Option<Self>> {
        let path = root.join(Self::FILE);
        let parse = |bytes: Vec<u8>| ron::de::from_bytes(&bytes).map_err(|cause| damaged(&path, cause));
        read_if_there(&path)?.map(parse).transpose()
    }
}

/// The names of all the records that the folder `root` holds.
pub fn record_files(root: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = std::fs::read_dir(root.join(RECORDS)).into_iter().flatten().flatten();
    entries.map(|entry| format!("{RECORDS}/{}", entry.file_name().to_string_lossy()))
}

fn to_text(value: &impl Serialize) -> std::io::Result<String> {
    ron::to_string(value).map_err(std::io::Error::other)
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    let path = path.display();
    let cause = cause.to_string();
    Error::input(format!(
        "cannot read {path}: {cause:.200}. Restore it, or remove it to make a report without it"
    ))
}

pub fn read_if_there(path: &Path) -> Result<Option<Vec<u8>>> {
    match std::fs::read(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some).map_err(|cause| damaged(path, cause)),
    }
}

/// The case, as far as the report needs it. Loading the case itself would need its input files.
#[derive(Debug, Serialize, Deserialize)]
pub struct Setup {
    pub end: f64,
    pub carrier: String,
    pub kolmogorov_time: Option<f64>,
    /// The boxes of the statistics, unless each population has its own.
    pub filter: Option<String>,
    pub populations: Vec<PopulationSetup>,
    /// The stem of each series of slices.
    pub slices: Vec<String>,
    pub warnings: Vec<String>,
}

/// One population of a [`Setup`].
#[derive(Debug, Serialize, Deserialize)]
pub struct PopulationSetup {
    pub name: String,
    pub model: String,
    pub inertia: String,
    pub scheme: String,
    pub cells: String,
    pub tau: f64,
    /// The checksum of its [`Family`], for when the folder's case cannot be parsed.
    pub family: u32,
    /// The longest side of a cell.
    pub spacing: f64,
    /// Cells or particles in one step.
    pub updates: f64,
    /// If it is tracked, its mean count in a box of the statistics.
    pub particles_in_box: Option<f64>,
    pub is_tracer: bool,
    /// Whether nothing enters or leaves.
    pub is_closed: bool,
}

impl Record for Setup {
    const FILE: &str = ".report/setup.ron";
}

impl Setup {
    pub fn of(case: &Case) -> Self {
        let families = Family::all(&case.text).unwrap_or_default();
        let entry = |(index, population): (usize, &CasePopulation)| {
            let spec = &population.spec;
            let grid = spec.problem.grid;
            let boxes = grid.with_cells(case.outputs.filter.unwrap_or(grid.cells)).count() as f64;
            PopulationSetup {
                name: population.name.clone(),
                model: population.model.clone(),
                inertia: population.inertia.clone(),
                scheme: population.scheme.clone(),
                cells: grid.describe(),
                tau: spec.problem.drag.nominal_tau(),
                family: families.get(&population.name).map_or(0, |family| family.checksum),
                spacing: grid.active_axes().map(|axis| grid.spacing(axis)).fold(0.0, f64::max),
                updates: spec.updates() as f64,
                particles_in_box: spec.is_tracked().then(|| spec.updates() as f64 / boxes),
                is_tracer: case.outputs.tracers == Some(index),
                is_closed: spec.is_closed(),
            }
        };
        Self {
            end: case.end,
            carrier: case.carrier.describe(),
            kolmogorov_time: case.carrier.kolmogorov_time(),
            filter: case.outputs.filter.map(|filter| case.carrier.grid().with_cells(filter).describe()),
            populations: case.populations.iter().enumerate().map(entry).collect(),
            slices: case.outputs.slices.iter().map(|slice| slice.stem.clone()).collect(),
            warnings: case.warnings.clone(),
        }
    }
}

/// The latest distributions and errors.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Survey {
    pub time: f64,
    pub boxes: String,
    pub time_scales: Histogram,
    pub populations: BTreeMap<String, Findings>,
}

/// What a [`Survey`] has found of one population.
#[derive(Debug, Serialize, Deserialize)]
pub struct Findings {
    pub distributions: Distributions,
    /// The name of the tracked population that it is compared with, and its errors against that.
    pub errors: Option<(String, Errors)>,
    #[serde(default)]
    pub deposits: Vec<Deposit>,
}

impl Record for Survey {
    const FILE: &str = ".report/survey.ron";
}

/// A slice's values, on few enough cells for a page. Its file is a line of RON, and then f32 multiples of `unit`.
#[derive(Debug, Serialize, Deserialize)]
pub struct SliceFrame {
    pub time: f64,
    pub label: String,
    pub style: Style,
    pub section: Section,
    unit: f64,
}

impl SliceFrame {
    pub const EXTENSION: &str = "slice";
    /// About the most frames that are kept of a series.
    pub const MOST: usize = 50;

    /// The path of the frames of a population's series, up to their number.
    pub fn stem(population: &str, slice: &str) -> String {
        format!("{RECORDS}/{population}+{slice}")
    }

    pub fn of(picture: &Picture, time: f64) -> Self {
        let Section { axes, values, place } = &picture.section;
        let longest = if axes.len() == 1 { 2048 } else { 256 };
        let cells = [axes[0].cells, values.len() / axes[0].cells];
        let kept = cells.map(|count| count.div_ceil(count.div_ceil(longest)));
        let mut axes = axes.clone();
        axes.iter_mut().zip(kept).for_each(|(axis, count)| axis.cells = count);
        let means = picture.section.averaged_rows(kept).flatten();
        Self {
            time,
            label: picture.label.clone(),
            style: picture.style,
            section: Section { axes, values: means.collect(), place: place.clone() },
            unit: values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most)),
        }
    }

    pub fn write(&self, file: &mut dyn Write) -> std::io::Result<()> {
        writeln!(file, "{}", to_text(self)?)?;
        self.section
            .values
            .iter()
            .try_for_each(|value| file.write_all(&((value / self.unit) as f32).to_le_bytes()))
    }

    /// The frame in the file `path`, or `None` if a run has just removed it.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let Some(bytes) = read_if_there(path)? else { return Ok(None) };
        let (line, values) =
            bytes.split_at(bytes.iter().position(|byte| *byte == b'\n').map_or(0, |end| end + 1));
        let mut frame: Self = ron::de::from_bytes(line).map_err(|cause| damaged(path, cause))?;
        let Section { axes, values: numbers, .. } = &mut frame.section;
        let cells = axes.iter().map(|axis| axis.cells as f64).product::<f64>();
        if !(1..=2).contains(&axes.len()) || cells == 0.0 || 4.0 * cells != values.len() as f64 {
            return Err(damaged(path, "its length is wrong"));
        }
        *numbers = values
            .as_chunks()
            .0
            .iter()
            .map(|value| f64::from(f32::from_le_bytes(*value)) * frame.unit)
            .collect();
        Ok(Some(frame))
    }
}

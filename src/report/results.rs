//! Reading a folder of results, which a run may still be writing.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::records::{PROGRESS_FILE, Record, Setup, Survey, damaged, read_if_there};
use crate::case::{Case, Family};
use crate::error::{Error, Result};
use crate::output::Folder;
use crate::output::names::{CASE_FILE, CORRELATION_FILE, SPECTRUM_FILE, SUMMARY_FILE, stats_file};

/// The columns of a CSV file. A file that is not there has none.
#[derive(Default)]
pub struct Columns(BTreeMap<String, Vec<f64>>);

impl Columns {
    fn read(path: &Path) -> Result<Self> {
        let bytes = read_if_there(path)?.unwrap_or_default();
        // The last row may be on its way.
        let whole = &bytes[..bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1)];
        let mut reader = csv::Reader::from_reader(whole);
        let names = reader.headers().map_err(|cause| damaged(path, cause))?.clone();
        let mut columns = vec![Vec::new(); names.len()];
        for row in reader.deserialize::<Vec<f64>>() {
            let row = row.map_err(|cause| damaged(path, cause))?;
            columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        }
        Ok(Self(names.iter().map(String::from).zip(columns).collect()))
    }

    pub fn column(&self, name: &str) -> &[f64] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn last(&self, name: &str) -> Option<f64> {
        self.column(name).last().copied()
    }

    pub fn mean(&self, name: &str) -> Option<f64> {
        let column = self.column(name);
        (!column.is_empty()).then(|| column.iter().sum::<f64>() / column.len() as f64)
    }

    pub fn points(&self, across: &str, up: &str) -> Vec<[f64; 2]> {
        self.column(across).iter().zip(self.column(up)).map(|(x, y)| [*x, *y]).collect()
    }
}

/// What a report reads from one run's folder.
pub struct Results {
    /// What tells it from the other folders of a report.
    pub label: String,
    pub root: PathBuf,
    pub case: String,
    pub setup: Setup,
    /// The family of each population, by name. It is empty if `case` cannot be parsed.
    pub families: BTreeMap<String, Family>,
    pub summary: Value,
    /// How the run has ended, or that it goes on, in a word.
    pub status: String,
    pub survey: Survey,
    /// The statistics of each population.
    pub statistics: Vec<Columns>,
    pub carrier: Columns,
    pub spectrum: Columns,
    pub correlation: Columns,
}

impl Results {
    pub fn read(root: &Path, label: String) -> Result<Self> {
        let Ok(case) = std::fs::read(root.join(CASE_FILE)) else {
            return Err(Error::input(format!(
                "{} is not the folder of a run: it has no {CASE_FILE}. Give the folder that `motes run` wrote, such as out/hit",
                root.display()
            )));
        };
        let case = String::from_utf8_lossy(&case).into_owned();
        let setup = match Setup::load(root)? {
            Some(setup) => setup,
            None => Setup::of(&Case::load(root.join(CASE_FILE), &[])?),
        };
        if let Some(name) = setup
            .populations
            .iter()
            .map(|entry| &entry.name)
            .chain(&setup.slices)
            .find(|name| !crate::case::is_name(name))
        {
            return Err(damaged(&root.join(Setup::FILE), format!("{name:?} is no name")));
        }
        let json = |file: &str| {
            let parse = |bytes: Vec<u8>| {
                serde_json::from_slice::<Value>(&bytes).map_err(|cause| damaged(&root.join(file), cause))
            };
            read_if_there(&root.join(file))?.map(parse).transpose()
        };
        let (status, summary) = match json(SUMMARY_FILE)? {
            Some(summary) => (summary["status"].as_str().unwrap_or_default().into(), summary),
            None if Folder::is_in_use(root) => ("running".into(), json(PROGRESS_FILE)?.unwrap_or_default()),
            None => ("killed".into(), json(PROGRESS_FILE)?.unwrap_or_default()),
        };
        let table = |file: &str| Columns::read(&root.join(file));
        Ok(Self {
            label,
            root: root.into(),
            families: Family::all(&case).unwrap_or_default(),
            case,
            summary,
            status,
            survey: Survey::load(root)?.unwrap_or_default(),
            statistics: setup
                .populations
                .iter()
                .map(|entry| table(&stats_file(&entry.name)))
                .collect::<Result<_>>()?,
            carrier: table(&stats_file("carrier"))?,
            spectrum: table(SPECTRUM_FILE)?,
            correlation: table(CORRELATION_FILE)?,
            setup,
        })
    }

    /// The files `stem_0000.extension` and so on, in order. `stem` starts with a subfolder.
    pub fn series(&self, stem: &str, extension: &str) -> Vec<PathBuf> {
        let path = |number: usize| self.root.join(crate::output::names::numbered(stem, number, extension));
        (0..).map(path).take_while(|path| path.is_file()).collect()
    }

    /// The tracers' correlation against the lag, from its latest start.
    pub fn tracer_correlation(&self) -> Vec<[f64; 2]> {
        let mut points = self.correlation.points("lag", "correlation");
        points.split_off(points.iter().rposition(|point| point[0] == 0.0).unwrap_or(0))
    }

    /// The Lagrangian time scale: the integral of the correlation up to its first zero, once that has nearly died away.
    pub fn lagrangian_time(&self) -> Option<f64> {
        let points = self.tracer_correlation();
        let mut integral = 0.0;
        for pair in points.windows(2) {
            let ([from, high], [to, low]) = (pair[0], pair[1]);
            if low <= 0.0 {
                return Some(integral + 0.5 * high * (to - from) * high / (high - low))
                    .filter(|time| *time > 0.0);
            }
            integral += 0.5 * (high + low) * (to - from);
        }
        points.last().filter(|last| last[1] < 0.05 && integral > 0.0).map(|_| integral)
    }
}

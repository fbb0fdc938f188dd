//! RON text and overrides in, a validated [`Case`] out. Nothing else reads case text.

mod carrier;
mod carrier_files;
mod checker;
mod encoding;
mod exact;
mod family;
mod inflow;
mod kinetic;
mod method;
mod outline;
mod output_schema;
mod outputs;
mod population;
mod resuming;
mod schema;
pub mod shipped;
mod slices;
mod slips;
mod source;
mod subgrid;
mod sweep;
mod values;
mod wildcards;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::grid::{Grid, Partition, padded};
use crate::output::Outputs;
use crate::solver::{Method, Spec};
use checker::{Bound, Checker};
pub use checker::{MOST_CELLS, MOST_CELLS_AN_AXIS, is_name};
pub use exact::{Exact, ExactFile};
pub use family::families;
use source::Source;
pub use values::WallTime;

/// A validated case, with the files that it names loaded. `docs/case.md` describes the format.
#[derive(Debug, Clone)]
pub struct Case {
    pub(crate) carrier: crate::carrier::Spec,
    /// Whether the carrier is a formula whose grid the case leaves open.
    pub(crate) is_carrier_refinable: bool,
    pub(crate) populations: Vec<Population>,
    pub(crate) end: f64,
    pub(crate) outputs: Outputs,
    /// The case with its defaults filled in and its paths made absolute.
    pub(crate) text: String,
    /// The files that it reads.
    pub(crate) inputs: Vec<PathBuf>,
    /// Of those that only set its start, by which a resumed run knows them.
    pub(crate) fingerprints: Vec<(String, u32)>,
    pub(crate) warnings: Vec<String>,
    /// What its files have been found to hold.
    pub(crate) notes: Vec<String>,
    /// The case as it was given, what its paths are relative to, and the rank that it is for.
    origin: (Source, PathBuf, Partition),
}

#[derive(Debug, Clone)]
pub struct Population {
    pub name: String,
    /// These three are in words.
    pub model: String,
    pub inertia: String,
    pub scheme: String,
    pub spec: Spec,
    /// Its `initial`, as text.
    pub start: String,
    pub cfl: f64,
    pub fixed_step: Option<f64>,
    pub exact: Option<Exact>,
}

impl Population {
    pub fn description(&self) -> String {
        format!("{}, {}", self.model, self.inertia)
    }
}

impl Case {
    /// Reads a case file. Each override is `PATH=VALUE`, as `--set` takes it.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::load_partition(path.as_ref(), overrides, Partition::default())
    }

    /// The same for one of several ranks.
    pub(crate) fn load_partition(path: &Path, overrides: &[&str], partition: Partition) -> Result<Self> {
        Self::resolve(Source::read(path)?, path.parent().unwrap_or(path), overrides, partition)
    }

    /// Reads a case from text, in which paths are relative to the working directory.
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Self> {
        Self::resolve(Source::new("case", text, text.len())?, Path::new(""), overrides, Partition::default())
    }

    /// The populations' names, in the case's order.
    pub fn populations(&self) -> impl Iterator<Item = &str> {
        self.populations.iter().map(|population| population.name.as_str())
    }

    /// The time at which the case ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// What is allowed, but probably not meant.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The populations that `name` stands for: itself, or all of a sweep.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = &Population> {
        self.populations
            .iter()
            .filter(move |one| one.name == name || self.origin.0.entry_of(&one.name) == name)
    }

    /// The number of the tracked population that a closure is judged against: the largest with its inertia, start and
    /// gas. Subgrid terms stand for what a filter has removed, so with them the gas is the whole.
    pub(crate) fn reference_of(&self, population: &Population) -> Option<usize> {
        let own = &population.spec;
        let width = own.filter_width.filter(|_| own.subgrid.is_none());
        let count = |other: &Population| {
            let Spec { method: Method::Tracked { count, .. }, drag, filter_width, .. } = &other.spec else {
                return None;
            };
            (drag.nominal_tau() == own.drag.nominal_tau()
                && *filter_width == width
                && other.start == population.start)
                .then_some(*count)
        };
        let counts = self
            .populations
            .iter()
            .enumerate()
            .rev()
            .filter(|(index, _)| self.outputs.tracers != Some(*index))
            .filter_map(|(index, other)| Some((index, count(other)?)));
        let is_closure = matches!(own.method, Method::Moments { .. }) && own.inflows.is_empty();
        counts.max_by_key(|(_, count)| *count).filter(|_| is_closure).map(|(index, _)| index)
    }

    fn resolve(mut source: Source, folder: &Path, overrides: &[&str], partition: Partition) -> Result<Self> {
        overrides.iter().try_for_each(|assignment| source.set(assignment))?;
        let file = source.parse()?;
        Self::check(source, file, folder, partition)
    }

    /// Checks each part of the file, and writes the defaults that it takes back into it.
    fn check(
        source: Source,
        mut file: schema::CaseFile,
        folder: &Path,
        partition: Partition,
    ) -> Result<Self> {
        let dims = file.domain.cells.len();
        let mut check = Checker {
            source,
            folder,
            dims,
            partition,
            inputs: Vec::new(),
            fingerprints: Vec::new(),
            warnings: Vec::new(),
            notes: Vec::new(),
        };
        if !(1..=3).contains(&dims) {
            return Err(check.fault(
                "domain.cells",
                format!("there are {dims} entries. Give 1, 2 or 3: one for each axis"),
            ));
        }
        let boundary = file.domain.boundary.get_or_insert(vec![Default::default(); dims]);
        let domain = Grid {
            dims,
            cells: check.cells("domain.cells", &file.domain.cells)?,
            size: check.reals("domain.size", &file.domain.size, Bound::Positive, 1.0)?,
            origin: check.reals(
                "domain.origin",
                file.domain.origin.get_or_insert(vec![0.0; dims]),
                Bound::Any,
                0.0,
            )?,
            boundary: padded(check.per_axis("domain.boundary", boundary)?, Default::default()),
        };
        let gravity = check.reals("gravity", file.gravity.get_or_insert(vec![0.0; dims]), Bound::Any, 0.0)?;
        let end = check.real("time.end", file.time.end, Bound::NonNegative)?;
        let fixed_step =
            file.time.step.map(|step| check.real("time.step", step, Bound::Positive)).transpose()?;
        file.time.cfl.map(|cfl| check.real("time.cfl", cfl, Bound::Positive)).transpose()?;

        let is_carrier_refinable = matches!(file.carrier, schema::Carrier::Formula { cells: None, .. });
        let mut carrier = carrier::resolve(&mut check, &mut file.carrier, &domain, end)?;
        kinetic::check_pairing(&check, &carrier, &file.particles.0)?;
        let shared = population::Shared {
            domain,
            gravity,
            cfl: file.time.cfl,
            end,
            fixed_step,
            names: file.particles.0.iter().map(|(name, _)| name.clone()).collect(),
            carrier: &carrier,
        };
        let resolve = |(name, entry): &mut (String, _)| population::resolve(&mut check, name, entry, &shared);
        let populations = file.particles.0.iter_mut().map(resolve).collect::<Result<Vec<_>>>()?;
        if let crate::carrier::Spec::NavierStokes(grid, _) = &mut carrier {
            *grid = populations[0].spec.grid;
        }
        let scene = slices::Scene { domain: &domain, carrier: &carrier, populations: &populations };
        let outputs = outputs::resolve(&check, &mut file.output, end, &scene)?;

        Ok(Self {
            carrier,
            is_carrier_refinable,
            populations,
            end,
            outputs,
            text: as_text(&file)?,
            inputs: check.inputs,
            fingerprints: check.fingerprints,
            warnings: check.warnings,
            notes: check.notes,
            origin: (check.source, folder.into(), partition),
        })
    }
}

fn as_text(file: &schema::CaseFile) -> Result<String> {
    let style = ron::ser::PrettyConfig::new().depth_limit(3).compact_arrays(true).new_line("\n");
    source::ron_options()
        .to_string_pretty(file, style)
        .map(|text| text + "\n")
        .map_err(|e| Error::input(e.to_string()))
}

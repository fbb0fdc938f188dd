//! RON text and overrides in, a validated [`Case`] out. Nothing else reads case text.
//!
//! `text` turns the text into the types of `schema`. Each of the other files checks one part of those: its `resolve`
//! writes the defaults that it takes back into the schema, and returns what the solvers need.

mod carrier;
mod carrier_files;
mod carrier_search;
mod carrier_times;
mod checker;
mod context;
mod domain;
mod exact;
mod family;
mod field_files;
mod inflow;
mod initial;
mod kinetic;
mod method;
mod outputs;
mod pairs;
mod population;
mod resuming;
mod schema;
pub mod shipped;
mod slices;
mod subgrid;
mod text;
mod wildcards;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub use checker::{MOST_CELLS, MOST_CELLS_AN_AXIS, is_name};
pub use exact::{ExactFile, ExactSolution};
pub use family::Family;
pub use outputs::{ArraySpec, FieldChoice};
pub use population::CasePopulation;
pub use schema::WallTime;
pub use slices::SliceSpec;

use crate::error::Result;
use crate::grid::Partition;
use crate::solver::{Method, PopulationSpec};
use checker::{Bound, Checker};
use context::PopulationContext;
use outputs::Outputs;
use schema::CaseFile;
use text::CaseText;

/// A validated case, with the files that it names loaded. `docs/case.md` describes the format.
#[derive(Debug, Clone)]
pub struct Case {
    pub(crate) carrier: crate::carrier::Spec,
    /// Whether the carrier is a formula whose grid the case leaves open.
    pub(crate) is_carrier_refinable: bool,
    pub(crate) populations: Vec<CasePopulation>,
    pub(crate) end: f64,
    pub(crate) outputs: Outputs,
    /// The case with its defaults filled in and its paths made absolute.
    pub(crate) text: String,
    /// The files that it reads.
    pub(crate) inputs: Vec<PathBuf>,
    /// The paths and checksums of the inputs that only set its start. A resumed run knows them by these.
    pub(crate) fingerprints: Vec<(String, u32)>,
    pub(crate) warnings: Vec<String>,
    /// What its files have been found to hold, in words.
    pub(crate) notes: Vec<String>,
    /// The keys and values that `text` shows.
    file: CaseFile,
    origin: CaseOrigin,
}

/// What a case was made from, so that it can be checked again with other schemes.
#[derive(Debug, Clone)]
struct CaseOrigin {
    /// The text as it was given, with its overrides.
    source: CaseText,
    /// The folder that its paths are relative to.
    folder: PathBuf,
    /// The part of large arrays that this rank keeps.
    partition: Partition,
}

impl Case {
    /// Reads a case file. Each override is `PATH=VALUE`, as `--set` takes it.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::load_partition(path.as_ref(), overrides, Partition::default())
    }

    /// As [`Case::load`], for one of several ranks, which keeps only its `partition` of large arrays.
    pub(crate) fn load_partition(path: &Path, overrides: &[&str], partition: Partition) -> Result<Self> {
        Self::resolve(CaseText::read(path)?, path.parent().unwrap_or(path), overrides, partition)
    }

    /// Reads a case from text, in which paths are relative to the working directory.
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Self> {
        Self::resolve(
            CaseText::new("case", text, text.len())?,
            Path::new(""),
            overrides,
            Partition::default(),
        )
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

    /// The populations that `name` stands for: itself, or all of a parameter sweep.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = &CasePopulation> {
        self.populations
            .iter()
            .filter(move |one| one.name == name || self.origin.source.entry_of(&one.name) == name)
    }

    /// The number of the tracked population that a closure is judged against: the largest with its inertia, start and
    /// gas. Subgrid terms stand for what a filter has removed, so with them the gas is the whole.
    pub(crate) fn reference_of(&self, population: &CasePopulation) -> Option<usize> {
        let own = &population.spec.problem;
        let width = own.filter_width.filter(|_| own.subgrid.is_none());
        let count = |other: &CasePopulation| {
            let PopulationSpec { method: Method::Tracked { count, .. }, problem } = &other.spec else {
                return None;
            };
            (problem.drag.nominal_tau() == own.drag.nominal_tau()
                && problem.filter_width == width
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
        let is_closure = matches!(population.spec.method, Method::Moments { .. }) && own.inflows.is_empty();
        counts.max_by_key(|(_, count)| *count).filter(|_| is_closure).map(|(index, _)| index)
    }

    /// This case as it goes on from a run of the case `saved`. Where it leaves a scheme open, it keeps the saved one.
    /// It may leave out the populations that have `failed`.
    pub(crate) fn continuing(&self, saved: &str, failed: &[String]) -> Result<Cow<'_, Self>> {
        let mut saved = CaseText::parse_saved(saved)?;
        saved
            .particles
            .0
            .retain(|(name, _)| !failed.contains(name) || self.populations().any(|own| own == name));
        if resuming::check_changes(&saved, &self.file).is_ok() {
            return Ok(Cow::Borrowed(self));
        }
        let written = self.origin.source.clone().parse()?;
        let with_saved_schemes = |mut file: CaseFile| {
            resuming::keep_open_schemes(&mut file, &written, &saved);
            file
        };
        resuming::check_changes(&saved, &with_saved_schemes(self.file.clone()))?;
        Self::check(with_saved_schemes(written.clone()), self.origin.clone()).map(Cow::Owned)
    }

    /// A warning if the rows that this case adds after `time` mean something else than those of the case `saved`.
    pub(crate) fn doubt_of_continuing(&self, saved: &str, time: f64) -> Result<Option<String>> {
        Ok(resuming::changed_filter(&CaseText::parse_saved(saved)?, &self.file, time))
    }

    fn resolve(
        mut source: CaseText,
        folder: &Path,
        overrides: &[&str],
        partition: Partition,
    ) -> Result<Self> {
        overrides.iter().try_for_each(|assignment| source.set(assignment))?;
        let file = source.parse()?;
        Self::check(file, CaseOrigin { source, folder: folder.into(), partition })
    }

    /// Checks each part of `file`, and writes the defaults that it takes back into it.
    fn check(mut file: CaseFile, origin: CaseOrigin) -> Result<Self> {
        let dims = file.domain.cells.len();
        let mut check = Checker::new(&origin.source, &origin.folder, dims, origin.partition);
        let domain = domain::resolve(&check, &mut file.domain)?;
        let gravity = check.reals("gravity", file.gravity.get_or_insert(vec![0.0; dims]), Bound::Any, 0.0)?;
        let end = check.real("time.end", file.time.end, Bound::NonNegative)?;
        let fixed_step =
            file.time.step.map(|step| check.real("time.step", step, Bound::Positive)).transpose()?;
        let cfl = file.time.cfl.map(|cfl| check.real("time.cfl", cfl, Bound::Positive)).transpose()?;

        let is_carrier_refinable = matches!(file.carrier, schema::Carrier::Formula { cells: None, .. });
        let mut carrier = carrier::resolve(&mut check, &mut file.carrier, &domain, end)?;
        kinetic::check_pairing(&check, &carrier, &file.particles.0)?;
        let names = file.particles.0.iter().map(|(name, _)| name.clone()).collect();
        let context = PopulationContext { domain, gravity, cfl, end, fixed_step, names, carrier: &carrier };
        let resolve =
            |(name, entry): &mut (String, _)| population::resolve(&mut check, name, entry, &context);
        let populations = file.particles.0.iter_mut().map(resolve).collect::<Result<Vec<_>>>()?;
        if let crate::carrier::Spec::NavierStokes(grid, _) = &mut carrier {
            *grid = populations[0].spec.problem.grid;
        }
        let scene = slices::Scene { domain: &domain, carrier: &carrier, populations: &populations };
        let outputs = outputs::resolve(&check, &mut file.output, end, &scene)?;

        let text = file.to_text()?;
        check.warnings.extend(CaseText::doubt_of_size(&text));
        let Checker { inputs, fingerprints, warnings, notes, .. } = check;
        Ok(Self {
            carrier,
            is_carrier_refinable,
            populations,
            end,
            outputs,
            text,
            inputs,
            fingerprints,
            warnings,
            notes,
            file,
            origin,
        })
    }
}

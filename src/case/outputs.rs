//! Checking the `output` of a case.

use std::time::Duration;

use super::checker::{Bound, Checker};
use super::population::CasePopulation;
use super::schema::{self, FieldFormat, ParticleFormat, WallTime};
use super::slices::{self, Scene, SliceSpec};
use crate::error::Result;
use crate::grid::Grid;
use crate::output::{ArrayFormat, Schedule};
use crate::physics::Field;
use crate::text;

const MOST_TIMES: f64 = 1e6;
const MOST_SLICES: usize = 100;
/// The default of `output.checkpoint.wall`.
const USUAL_WALL: Duration = Duration::from_secs(3600);

/// What a case asks to have written. The diagnostics of a run read it.
#[derive(Debug, Clone)]
pub struct Outputs {
    /// The boxes of the statistics on each axis; by default each population's cells.
    pub filter: Option<[usize; 3]>,
    pub stats: Schedule,
    pub fields: Option<FieldChoice>,
    pub particles: Option<ParticleChoice>,
    pub slices: Vec<SliceSpec>,
    /// The number of the population whose velocities give the Lagrangian time scale.
    pub tracers: Option<usize>,
    pub has_report: bool,
    pub checkpoint: Option<Schedule>,
    /// The longest wall time that a run goes without a checkpoint.
    pub checkpoint_wall: Duration,
}

/// When and how a series of arrays is written.
#[derive(Debug, Clone)]
pub struct ArraySpec {
    pub schedule: Schedule,
    pub formats: Vec<ArrayFormat>,
}

/// Which fields are written, and how finely.
#[derive(Debug, Clone)]
pub struct FieldChoice {
    pub files: ArraySpec,
    /// The fields' names; by default, all.
    pub names: Option<Vec<String>>,
    /// The most cells on each axis.
    pub cells: Option<[usize; 3]>,
}

impl FieldChoice {
    pub fn includes(&self, name: &str) -> bool {
        self.names.as_ref().is_none_or(|names| names.iter().any(|chosen| chosen == name))
    }

    /// The grid that fields on `grid` are written on.
    pub fn grid_for(&self, grid: Grid) -> Grid {
        let most = self.cells.unwrap_or(grid.cells);
        grid.with_cells(std::array::from_fn(|axis| grid.cells[axis].min(most[axis])))
    }
}

/// How many tracked particles are written.
#[derive(Debug, Clone)]
pub struct ParticleChoice {
    pub files: ArraySpec,
    /// The most of each population.
    pub most: usize,
}

pub fn resolve(check: &Checker, output: &mut schema::Output, end: f64, scene: &Scene) -> Result<Outputs> {
    let fields = fields(check, output.fields.get_or_insert_default(), end, scene)?;
    let particles =
        output.particles.as_mut().map(|entry| particles(check, entry, end, scene)).transpose()?.flatten();
    let slices = all_slices(check, output.slices.get_or_insert(vec![schema::Slice::default()]), end, scene)?;
    let stats = output.stats.get_or_insert(schema::Stats { every: (end > 0.0).then_some(end) });
    let stats = schedule(check, "output.stats", stats.every, end)?;
    let checkpoint = output.checkpoint.as_mut();
    let (checkpoint_every, wall) =
        checkpoint.map(|entry| (entry.every, entry.wall.get_or_insert(WallTime(USUAL_WALL)).0)).unzip();
    Ok(Outputs {
        tracers: output.tracers.as_ref().map(|name| tracers(check, name, stats, scene)).transpose()?,
        has_report: output.report.unwrap_or(true),
        filter: output.filter.as_ref().map(|filter| check.cells("output.filter", filter)).transpose()?,
        stats,
        fields,
        particles,
        slices,
        checkpoint: checkpoint_every
            .map(|every| schedule(check, "output.checkpoint", every, end))
            .transpose()?,
        checkpoint_wall: wall.unwrap_or(USUAL_WALL),
    })
}

/// The times of the output at `path`, whose key `every` is given or not.
fn schedule(check: &Checker, path: &str, every: Option<f64>, end: f64) -> Result<Schedule> {
    let path = format!("{path}.every");
    match every.map(|every| check.real(&path, every, Bound::Positive)).transpose()? {
        Some(every) if end / every > MOST_TIMES => Err(check.fault(
            &path,
            format!(
                "that is more than a million outputs. Give {} or more",
                text::number(end / MOST_TIMES, 3)
            ),
        )),
        every => Ok(Schedule { every, end }),
    }
}

/// `None` if there are no `formats`, which is how a case turns a series of arrays off.
fn array_spec(schedule: Schedule, mut formats: Vec<ArrayFormat>) -> Option<ArraySpec> {
    formats.sort();
    formats.dedup();
    (!formats.is_empty()).then_some(ArraySpec { schedule, formats })
}

fn fields(
    check: &Checker,
    entry: &mut schema::Fields,
    end: f64,
    scene: &Scene,
) -> Result<Option<FieldChoice>> {
    let formats = entry.formats.get_or_insert(vec![FieldFormat::Npz]).iter().map(|format| match format {
        FieldFormat::Npz => ArrayFormat::Npz,
        FieldFormat::Vti => ArrayFormat::Vtk,
        FieldFormat::Hdf5 => ArrayFormat::Hdf5,
    });
    let files = array_spec(schedule(check, "output.fields", entry.every, end)?, formats.collect());
    check_names(check, entry.names.as_deref().unwrap_or_default(), scene)?;
    let cells = entry.cells.as_ref().map(|cells| check.cells("output.fields.cells", cells)).transpose()?;
    Ok(files.map(|files| FieldChoice { files, names: entry.names.clone(), cells }))
}

fn particles(
    check: &Checker,
    entry: &mut schema::Particles,
    end: f64,
    scene: &Scene,
) -> Result<Option<ParticleChoice>> {
    let formats = entry.formats.get_or_insert(vec![ParticleFormat::Npz]).iter().map(|format| match format {
        ParticleFormat::Npz => ArrayFormat::Npz,
        ParticleFormat::Vtp => ArrayFormat::Vtk,
        ParticleFormat::Hdf5 => ArrayFormat::Hdf5,
    });
    let files = array_spec(schedule(check, "output.particles", entry.every, end)?, formats.collect());
    if files.is_some() && !scene.populations.iter().any(|one| one.spec.is_tracked()) {
        return Err(check.fault(
            "output.particles",
            "no population has tracked particles. Add a `Lagrangian` one, or remove this",
        ));
    }
    Ok(files.map(|files| ParticleChoice { files, most: entry.count.map_or(usize::MAX, |count| count.0) }))
}

fn all_slices(
    check: &Checker,
    entries: &mut [schema::Slice],
    end: f64,
    scene: &Scene,
) -> Result<Vec<SliceSpec>> {
    if entries.len() > MOST_SLICES {
        return Err(check.fault(
            "output.slices",
            format!("there are more than {MOST_SLICES} slices. Write fields instead"),
        ));
    }
    let mut slices: Vec<SliceSpec> = Vec::new();
    for (index, entry) in entries.iter_mut().enumerate() {
        let path = format!("output.slices.{index}");
        let slice = slices::resolve(check, &path, entry, schedule(check, &path, entry.every, end)?, scene)?;
        if slices.iter().any(|other| other.stem.eq_ignore_ascii_case(&slice.stem)) {
            return Err(check.fault(
                &path,
                format!("two slices would both write {}_0000.png. Give each its own `name`", slice.stem),
            ));
        }
        slices.push(slice);
    }
    Ok(slices)
}

/// The number of the population `name`, if it can follow the gas between two rows of statistics.
fn tracers(check: &Checker, name: &str, stats: Schedule, scene: &Scene) -> Result<usize> {
    let is_tracked = |population: &&CasePopulation| population.spec.is_tracked();
    let found =
        scene.populations.iter().position(|population| population.name == name && is_tracked(&population));
    let longest = stats.every.unwrap_or(0.0) / 10.0;
    let refusal = match found {
        None => {
            let names =
                Vec::from_iter(scene.populations.iter().filter(is_tracked).map(|one| one.name.as_str()));
            let remedy = if names.is_empty() { "Add one".into() } else { text::suggest(name, &names) };
            format!("there is no `Lagrangian` population {name:?}. {remedy}")
        }
        Some(_) if scene.carrier.is_still() => "the carrier is at rest. Remove this".into(),
        Some(_) if stats.every.is_none() => {
            "their correlation is taken at the times of the statistics. Give `stats: (every: ..)`".into()
        }
        Some(index) if scene.populations[index].spec.problem.drag.tau <= longest => return Ok(index),
        Some(_) => format!(
            "tracers must have forgotten their start by the first statistics. Give \"{name}\" `Tau({})` or less",
            text::number(longest, 3)
        ),
    };
    Err(check.fault("output.tracers", refusal))
}

/// Refuses a name among `output.fields.names` that neither the carrier nor any population offers.
fn check_names(check: &Checker, names: &[String], scene: &Scene) -> Result<()> {
    let mut offered: Vec<&str> = Field::all(scene.domain.dims)
        .filter(|field| scene.populations.iter().any(|population| population.spec.fields().contains(field)))
        .map(Field::name)
        .collect();
    offered.extend(
        scene.carrier.fields().into_iter().filter(|name| !offered.contains(name)).collect::<Vec<_>>(),
    );
    match names.iter().position(|name| !offered.contains(&name.as_str())) {
        Some(index) => {
            let name: String = names[index].escape_debug().take(64).collect();
            let message =
                format!("nothing in this case has a field `{name}`. {}", text::suggest(&name, &offered));
            Err(check.fault(&format!("output.fields.names.{index}"), message))
        }
        None => Ok(()),
    }
}

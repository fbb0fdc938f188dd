//! Checking the `output` of a case.

use std::time::Duration;

use super::checker::{Bound, Checker};
use super::output_schema::{self as schema, FieldFormat, ParticleFormat};
use super::slices::{self, Scene};
use super::values::WallTime;
use crate::error::Result;
use crate::output::{ArraySpec, FieldChoice, Format, Outputs, Schedule, SliceSpec};
use crate::physics::Field;
use crate::text;

const MOST_TIMES: f64 = 1e6;
const MOST_SLICES: usize = 100;
const USUAL_WALL: Duration = Duration::from_secs(3600);

pub fn resolve(check: &Checker, output: &mut schema::Output, end: f64, scene: &Scene) -> Result<Outputs> {
    let schedule = |path: &str, every: Option<f64>| {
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
    };
    let stats = output.stats.get_or_insert(schema::Stats { every: (end > 0.0).then_some(end) });
    let fields = output.fields.get_or_insert_default();
    let files = |path: &str, every: Option<f64>, mut formats: Vec<Format>| {
        formats.sort();
        formats.dedup();
        schedule(path, every).map(|schedule| (!formats.is_empty()).then_some(ArraySpec { schedule, formats }))
    };
    let formats = fields.formats.get_or_insert(vec![FieldFormat::Npz]).iter().map(|format| match format {
        FieldFormat::Npz => Format::Npz,
        FieldFormat::Vti => Format::Vtk,
        FieldFormat::Hdf5 => Format::Hdf5,
    });
    let field_files = files("output.fields", fields.every, formats.collect())?;
    check_names(check, fields.names.as_deref().unwrap_or_default(), scene)?;
    let cells = fields.cells.as_ref().map(|cells| check.cells("output.fields.cells", cells)).transpose()?;
    let mut particles = None;
    if let Some(entry) = &mut output.particles {
        let formats =
            entry.formats.get_or_insert(vec![ParticleFormat::Npz]).iter().map(|format| match format {
                ParticleFormat::Npz => Format::Npz,
                ParticleFormat::Vtp => Format::Vtk,
                ParticleFormat::Hdf5 => Format::Hdf5,
            });
        particles = files("output.particles", entry.every, formats.collect())?
            .zip(entry.count.map_or(Some(usize::MAX), |count| Some(count.0)));
        if particles.is_some() && !scene.populations.iter().any(|one| one.spec.is_tracked()) {
            return Err(check.fault(
                "output.particles",
                "no population has tracked particles. Add a `Lagrangian` one, or remove this",
            ));
        }
    }
    let checkpoint = output.checkpoint.as_mut();
    let (checkpoint, wall) =
        checkpoint.map(|entry| (entry.every, entry.wall.get_or_insert(WallTime(USUAL_WALL)).0)).unzip();
    let entries = output.slices.get_or_insert(vec![schema::Slice::default()]);
    if entries.len() > MOST_SLICES {
        return Err(check.fault(
            "output.slices",
            format!("there are more than {MOST_SLICES} slices. Write fields instead"),
        ));
    }
    let mut slices: Vec<SliceSpec> = Vec::new();
    for (index, entry) in entries.iter_mut().enumerate() {
        let path = format!("output.slices.{index}");
        let slice = slices::resolve(check, &path, entry, schedule(&path, entry.every)?, scene)?;
        if slices.iter().any(|other| other.stem.eq_ignore_ascii_case(&slice.stem)) {
            return Err(check.fault(
                &path,
                format!("two slices would both write {}_0000.png. Give each its own `name`", slice.stem),
            ));
        }
        slices.push(slice);
    }
    let stats = schedule("output.stats", stats.every)?;
    Ok(Outputs {
        tracers: output.tracers.as_ref().map(|name| tracers(check, name, stats, scene)).transpose()?,
        has_report: output.report.unwrap_or(true),
        filter: output.filter.as_ref().map(|filter| check.cells("output.filter", filter)).transpose()?,
        stats,
        fields: field_files.map(|files| FieldChoice { files, names: fields.names.clone(), cells }),
        particles,
        slices,
        checkpoint: checkpoint.map(|every| schedule("output.checkpoint", every)).transpose()?,
        checkpoint_wall: wall.unwrap_or(USUAL_WALL),
    })
}

/// The number of the population `name`, if it can follow the gas between two rows of statistics.
fn tracers(check: &Checker, name: &str, stats: Schedule, scene: &Scene) -> Result<usize> {
    let is_tracked = |population: &&super::Population| population.spec.is_tracked();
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
        Some(index) if scene.populations[index].spec.drag.tau <= longest => return Ok(index),
        Some(_) => format!(
            "tracers must have forgotten their start by the first statistics. Give \"{name}\" `Tau({})` or less",
            text::number(longest, 3)
        ),
    };
    Err(check.fault("output.tracers", refusal))
}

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

//! The files of a run: which series a case has, and how far each has got.

use std::collections::BTreeMap;

use crate::carrier;
use crate::case::Case;
use crate::output::names::{
    CASE_FILE, CORRELATION_FILE, SPECTRUM_FILE, SPUN_UP_FILE, SUMMARY_FILE, numbered, parts_of, stats_file,
};
use crate::output::{ArraySpec, Format, Places, Schedule, series_file};
use crate::physics::Field;
use crate::solver::Method;

/// The times at which each series has been written. A file's number is its place in that list, so numbers go on
/// without a gap when a resumed run has other intervals.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct History(BTreeMap<String, Vec<f64>>);

/// A slice may have the name of a series of arrays.
pub fn picture_series(stem: &str) -> String {
    format!("{stem}.png")
}

impl History {
    pub fn times(&self, series: &str) -> &[f64] {
        self.0.get(series).map_or(&[], Vec::as_slice)
    }

    /// Adds `time` to `series` and returns its number, unless it is there already.
    pub fn add(&mut self, series: &str, time: f64) -> Option<usize> {
        let times = self.0.entry(series.into()).or_default();
        (times.last() != Some(&time)).then(|| times.push(time)).map(|()| times.len() - 1)
    }

    /// The same for what has no numbered files, of which only the last time is kept.
    pub fn mark(&mut self, what: &str, time: f64) -> bool {
        self.0.insert(what.into(), vec![time]) != Some(vec![time])
    }

    /// Whether `file` is a numbered one that comes after all of this.
    pub fn ends_before(&self, file: &str) -> bool {
        parts_of(file).is_some_and(|(stem, number, extension)| {
            let series = if extension == "png" { picture_series(stem) } else { stem.into() };
            stem.contains('/') && number >= self.times(&series).len()
        })
    }

    /// The numbers that `series` will take from `time` on.
    fn numbers(&self, series: &str, schedule: &Schedule, time: f64) -> std::ops::Range<usize> {
        let times = self.times(series);
        let from = if times.last() == Some(&time) { time.next_up() } else { time };
        times.len()..times.len() + schedule.count_from(from)
    }
}

/// A series of files of arrays.
pub struct ArraySeries<'a> {
    /// The files' path, up to their number.
    pub stem: String,
    pub spec: &'a ArraySpec,
    pub places: Places,
    pub content: Content,
}

pub enum Content {
    /// Those of the carrier's fields that have these numbers.
    Gas(Vec<usize>),
    /// Of the population that has this number.
    Fields(usize, Vec<Field>),
    /// So many of its particles.
    Particles(usize, usize),
}

pub fn array_series(case: &Case) -> Vec<ArraySeries<'_>> {
    let mut series = Vec::new();
    if let Some(choice) = &case.outputs.fields {
        let mut add = |owner: &str, grid, content| {
            let (stem, places) = (format!("{owner}/fields"), Places::Cells(choice.grid_for(grid)));
            series.push(ArraySeries { stem, spec: &choice.files, places, content });
        };
        let gas = case.carrier.fields();
        let chosen: Vec<usize> = (0..gas.len()).filter(|&index| choice.includes(gas[index])).collect();
        if !chosen.is_empty() {
            add("carrier", case.carrier.grid(), Content::Gas(chosen));
        }
        for (index, population) in case.populations.iter().enumerate() {
            let fields: Vec<_> =
                population.spec.fields().into_iter().filter(|field| choice.includes(field.name())).collect();
            if !fields.is_empty() {
                add(&population.name, population.spec.grid, Content::Fields(index, fields));
            }
        }
    }
    for (index, population) in case.populations.iter().enumerate() {
        if let (Some((spec, most)), Method::Tracked { count, .. }) =
            (&case.outputs.particles, population.spec.method)
        {
            let (stem, places) =
                (format!("{}/particles", population.name), Places::Points(population.spec.grid.dims));
            series.push(ArraySeries {
                stem,
                spec,
                places,
                content: Content::Particles(index, count.min(*most)),
            });
        }
    }
    series
}

/// Every file but the checkpoints and the report that a run of `case` writes from `time` on, after `history`.
pub fn planned_files<'a>(
    case: &'a Case,
    history: &'a History,
    time: f64,
) -> impl Iterator<Item = String> + 'a {
    let of_carrier = [
        (!matches!(case.carrier, carrier::Spec::Still(_))).then(|| stats_file("carrier")),
        matches!(case.carrier, carrier::Spec::Turbulence(_)).then(|| SPECTRUM_FILE.into()),
        (case.carrier.spin_up() > 0.0).then(|| SPUN_UP_FILE.into()),
        case.outputs.tracers.map(|_| CORRELATION_FILE.into()),
    ];
    let arrays =
        array_series(case).into_iter().flat_map(move |ArraySeries { stem, spec, places, .. }| {
            let list = spec.formats.contains(&Format::Vtk).then(|| series_file(&stem));
            let extensions: Vec<_> =
                spec.formats.iter().flat_map(|format| format.extensions(&places)).collect();
            let numbers = history.numbers(&stem, &spec.schedule, time);
            let files = move |number| {
                extensions.iter().map(|extension| numbered(&stem, number, extension)).collect::<Vec<_>>()
            };
            numbers.flat_map(files).chain(list)
        });
    let of_populations = case.populations.iter().flat_map(move |population| {
        let slices = case.outputs.slices.iter().filter(|slice| slice.subject.is_offered_by(&population.spec));
        let pictures = slices.flat_map(move |slice| {
            let stem = format!("{}/{}", slice.subject.owner(&population.name), slice.stem);
            history
                .numbers(&picture_series(&stem), &slice.schedule, time)
                .map(move |number| numbered(&stem, number, "png"))
        });
        [stats_file(&population.name)].into_iter().chain(pictures)
    });
    [CASE_FILE.into(), SUMMARY_FILE.into()]
        .into_iter()
        .chain(of_carrier.into_iter().flatten())
        .chain(arrays)
        .chain(of_populations)
}

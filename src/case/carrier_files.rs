//! Checking a carrier that is read from files: finding its arrays, their axes and their times.

use std::path::Path;
use std::sync::Arc;

use super::checker::{Bound, Checker};
use super::schema::{RawLayout, RawType};
use super::wildcards;
use crate::arrays::{Archive, Axes, Element, Header, Kind, Raw, UNNAMED, even_spacing};
use crate::carrier::{FilesSpec, Part, Snapshot, Spec, check_shape, inspection};
use crate::error::{Error, Result};
use crate::grid::{Grid, Reals};
use crate::physics::Field;
use crate::text::{self, number, round_to_digits};

const MOST_SNAPSHOTS: usize = 100_000;
/// The mark in a path that stands for each name of `arrays`.
const EACH: &str = "{}";

/// The keys of `Files`. `File` has one path, and none of the others.
#[derive(Default)]
pub struct Files<'a> {
    pub paths: &'a mut [String],
    pub arrays: Option<Vec<String>>,
    pub axes: Option<String>,
    pub raw: Option<RawLayout>,
    pub times: Option<Vec<f64>>,
    pub interval: Option<f64>,
    pub start: Option<f64>,
    pub missing: Option<Vec<f64>>,
}

/// The search of a carrier's files for its snapshots, and what it has found so far.
struct Search<'a> {
    entry: &'a Files<'a>,
    domain: &'a Grid,
    axes: Option<Axes>,
    raw: Option<Raw>,
    grid: Option<Grid>,
    /// A time is NaN if its file does not give it.
    snapshots: Vec<Snapshot>,
}

/// The carrier of a run that lasts until `end`. It makes the paths of `entry` absolute.
pub fn resolve(check: &mut Checker, entry: Files, domain: &Grid, end: f64) -> Result<Spec> {
    let axes = entry.axes.as_deref().map(|axes| {
        let needed = Axes::natural(domain.dims);
        Axes::parse(axes).filter(|axes| axes.spans(domain.dims)).ok_or_else(|| {
            check.fault("carrier.axes", format!(
                "expected a letter for each index of the arrays, in order: each of `{needed}`, and `c` and `t` if they hold \
                 components and times, as in \"{needed}c\""
            ))
        })
    });
    let axes = axes.transpose()?;
    let raw = entry.raw.as_ref().map(raw);
    if entry.arrays.as_ref().is_some_and(|arrays| ![1, domain.dims].contains(&arrays.len())) {
        return Err(check.fault("carrier.arrays", "give one name for each component, or one for all of them"));
    }
    entry.paths.iter_mut().for_each(|path| *path = check.absolute(path));
    let mut search = Search { entry: &entry, domain, axes, raw, grid: None, snapshots: Vec::new() };
    entry
        .paths
        .iter()
        .try_for_each(|path| search.add_files(path))
        .map_err(|error| check.fault("carrier", error))?;
    let Search { grid: Some(grid), raw, mut snapshots, .. } = search else {
        return Err(check.fault("carrier.paths", "the list is empty. Give a file"));
    };
    check
        .inputs
        .extend(snapshots.iter().flat_map(|one| &one.parts).filter_map(|part| part.0.canonicalize().ok()));
    if snapshots.len() > 1 || entry.times.is_some() {
        set_times(check, &entry, &mut snapshots)?;
    }
    let spec = FilesSpec { grid, snapshots, raw, missing: entry.missing.clone() };
    let is_series = spec.snapshots.len() > 1;
    if is_series && !spec.reaches(end) {
        let last = number(spec.last_time(), 8);
        return Err(check.fault(
            "time.end",
            format!("the carrier's files end at t = {last}. Give that or less, or add files"),
        ));
    }
    let velocity = inspect(check, &spec, if is_series { spec.pair_at(0.0) } else { 0 })
        .map_err(|error| check.fault("carrier", error))?;
    Ok(if is_series { Spec::Series(Arc::new(spec)) } else { Spec::Frozen(grid, Arc::new(velocity)) })
}

fn raw(layout: &RawLayout) -> Raw {
    use RawType::*;
    let kind = match layout.r#type {
        F16 | F32 | F64 => Kind::Real,
        I8 | I16 | I32 | I64 => Kind::Signed,
        U8 | U16 | U32 | U64 => Kind::Unsigned,
    };
    let size = match layout.r#type {
        I8 | U8 => 1,
        F16 | I16 | U16 => 2,
        F32 | I32 | U32 => 4,
        F64 | I64 | U64 => 8,
    };
    let shape = layout.shape.iter().map(|length| length.0).collect();
    Raw { shape, element: Element { kind, size, order: layout.byte_order }, offset: layout.offset }
}

impl Search<'_> {
    /// The names of the components: the case's, or those of the fields.
    fn components(&self) -> Vec<String> {
        let fields = || (0..self.domain.dims).map(|axis| Field::Velocity(axis).name().into()).collect();
        self.entry.arrays.clone().unwrap_or_else(fields)
    }

    /// Adds the snapshots in the files that `pattern` stands for.
    fn add_files(&mut self, pattern: &str) -> Result<()> {
        if !pattern.contains(EACH) || std::fs::exists(pattern).is_ok_and(|exists| exists) {
            for path in wildcards::files(pattern)? {
                let mut archive = Archive::open(&path, self.raw.as_ref())?;
                let times = self.arrays_in(&archive)?;
                for keys in &times {
                    let parts = keys.iter().map(|key| self.part(&mut archive, &path, key, keys.len()));
                    let parts = parts.collect::<Result<_>>()?;
                    self.add_times(parts, Some(&mut archive).filter(|_| times.len() == 1))?;
                }
            }
            return Ok(());
        }
        let names = self.components();
        let files = names
            .iter()
            .map(|name| wildcards::files(&pattern.replace(EACH, name)))
            .collect::<Result<Vec<_>>>()?;
        if files.iter().any(|paths| paths.len() != files[0].len()) {
            let counts = text::join(
                names.iter().zip(&files).map(|(name, paths)| format!("{} for `{name}`", paths.len())),
                ", ",
            );
            return Err(Error::input(format!(
                "the files of {pattern} number {counts}. Each time needs all components"
            )));
        }
        for time in 0..files[0].len() {
            let mut parts = Vec::new();
            let mut last = None;
            for (name, paths) in names.iter().zip(&files) {
                let archive = last.insert(Archive::open(&paths[time], self.raw.as_ref())?);
                let key =
                    if archive.arrays().contains(name) { Some(name.clone()) } else { only_array(archive) };
                parts.push(self.part(
                    archive,
                    &paths[time],
                    &key.ok_or_else(|| lacks(archive, name))?,
                    names.len(),
                )?);
            }
            self.add_times(parts, last.as_mut())?;
        }
        Ok(())
    }

    /// The names of the velocity's arrays in `archive`: a list for each time that has arrays of its own.
    fn arrays_in(&self, archive: &Archive) -> Result<Vec<Vec<String>>> {
        let mut present = archive.arrays();
        let mut wanted = self.components();
        present.extend(
            wanted
                .iter()
                .filter(|name| archive.links_to(name))
                .map(|name| name.trim_start_matches('/').to_string()),
        );
        if self.entry.arrays.is_none() && !present.contains(&wanted[0]) {
            let is_velocity = |name: &&String| {
                name.to_lowercase().trim_end_matches(|c: char| c == '_' || c.is_ascii_digit()) == "velocity"
            };
            let numbered = wildcards::in_order("*", present.iter().filter(is_velocity).cloned());
            if !numbered.is_empty() {
                return Ok(numbered.into_iter().map(|name| vec![name]).collect());
            }
            wanted = only_array(archive)
                .filter(|name| name == UNNAMED || name == "arr_0")
                .map_or(wanted, |name| vec![name]);
        }
        let matches: Vec<_> = wanted.iter().map(|pattern| wildcards::names(pattern, &present)).collect();
        let most = matches.iter().map(Vec::len).fold(1, usize::max);
        match wanted.iter().zip(&matches).find(|(_, found)| found.len() < most) {
            Some((name, _)) => Err(lacks(archive, name)),
            None => {
                Ok((0..most).map(|time| matches.iter().map(|found| found[time].clone()).collect()).collect())
            }
        }
    }

    /// Checks the array `key`, one of `parts` that make the velocity. It also returns the times that it holds.
    fn part(&mut self, archive: &mut Archive, path: &Path, key: &str, parts: usize) -> Result<(Part, usize)> {
        let header = archive.header(key)?;
        let dims = self.domain.dims;
        // The fields of an `.npz` file are indexed as those that are written.
        let is_natural = parts == dims && (archive.is_npz() || header.shape.len() == 1);
        let known =
            header.axes.clone().filter(|axes| axes.spans(dims)).or(is_natural.then(|| Axes::natural(dims)));
        let axes = self
            .axes
            .clone()
            .or(known)
            .ok_or_else(|| archive.fault(key, ask_for_axes(&header, dims, parts)))?;
        let cells = if header.shape.len() == axes.count() { axes.cells(&header.shape) } else { [1; 3] };
        let grid = self.grid.get_or_insert(self.domain.with_cells(cells));
        check_shape(archive, key, (&header, &axes), grid, dims / parts)?;
        let times = axes.length('t', &header.shape);
        Ok(((path.into(), key.into(), axes), times))
    }

    /// Adds the snapshots of `parts`, at the times that `dated` gives.
    fn add_times(&mut self, parts: Vec<(Part, usize)>, dated: Option<&mut Archive>) -> Result<()> {
        let (parts, counts): (Vec<_>, Vec<usize>) = parts.into_iter().unzip();
        if counts.iter().any(|count| *count != counts[0]) {
            let file = parts[0].0.display();
            let counts = text::join(counts, ", ");
            return Err(Error::input(format!(
                "{file}: the components hold {counts} times. Each time needs all of them"
            )));
        }
        if self.snapshots.len() + counts[0] > MOST_SNAPSHOTS {
            return Err(Error::input(format!("a series may have {MOST_SNAPSHOTS} times at most. Use fewer")));
        }
        let times =
            dated.and_then(|archive| archive.list_called(&["time", "t"], counts[0])).map(|(_, times)| times);
        let snapshot = |index| Snapshot {
            time: times.as_ref().map_or(f64::NAN, |times: &Vec<f64>| times[index]),
            parts: parts.clone(),
            index,
        };
        self.snapshots.extend((0..counts[0]).map(snapshot));
        Ok(())
    }
}

fn only_array(archive: &Archive) -> Option<String> {
    <[String; 1]>::try_from(archive.arrays()).ok().map(|[name]| name)
}

fn lacks(archive: &Archive, name: &str) -> Error {
    let present: Vec<String> = archive.arrays().into_iter().take(20).collect();
    Error::input(format!(
        "{} lacks an array `{name}`. It has {present:?}. Add it, or name the velocity's with `Files(paths: [..], arrays: [..])`",
        archive.name
    ))
}

fn ask_for_axes(header: &Header, dims: usize, parts: usize) -> String {
    let forward = Axes::natural(dims).to_string();
    let last = if parts == dims { "" } else { "c" };
    let backward: String = forward.chars().rev().collect();
    format!(
        "has the shape ({}), and the order of its axes cannot be known. Give a letter for each index, with `c` for the \
         component and `t` for time: `Files(paths: [..], axes: \"{forward}{last}\")`, or `axes: \"{backward}{last}\"` if x is the later index",
        text::join(&header.shape, ", ")
    )
}

/// Gives each snapshot its time in the run.
fn set_times(check: &mut Checker, entry: &Files, snapshots: &mut [Snapshot]) -> Result<()> {
    let count = snapshots.len();
    let times = match (&entry.times, entry.interval) {
        (Some(_), Some(_)) => {
            return Err(check.fault("carrier.interval", "give `times` or `interval`, not both"));
        }
        (Some(times), None) if times.len() != count => {
            return Err(check.fault(
                "carrier.times",
                format!("there are {} times for {count} snapshots. Give one for each", times.len()),
            ));
        }
        (Some(times), None) => times.clone(),
        (None, Some(interval)) => {
            check.real("carrier.interval", interval, Bound::Positive)?;
            let sources =
                snapshots.iter().filter(|snapshot| snapshot.index == 0).map(|snapshot| &snapshot.parts[0]);
            let names: Vec<_> = sources.map(|(path, key, _)| format!("{} {key}", path.display())).collect();
            check.warnings.extend(wildcards::out_of_step(&names).map(|name| {
                format!("the snapshots' numbers jump at {}, but their times are evenly spaced. If one is missing, give `times`", name.trim())
            }));
            (0..count).map(|index| round_to_digits(index as f64 * interval, 15)).collect()
        }
        (None, None) if snapshots.iter().any(|snapshot| snapshot.time.is_nan()) => {
            return Err(check.fault("carrier", format!(
                "there are {count} snapshots, and no `time` for each. Give `Files(paths: [..], interval: ..)` or `times: [..]`; \
                 or, for a frozen flow, one file and `arrays: [..]`"
            )));
        }
        (None, None) => snapshots.iter().map(|snapshot| snapshot.time).collect(),
    };
    times.iter().try_for_each(|&time| check.real("carrier.times", time, Bound::Any).map(drop))?;
    let start = check.real("carrier.start", entry.start.unwrap_or(0.0), Bound::Any)?;
    for (snapshot, time) in snapshots.iter_mut().zip(&times) {
        snapshot.time = time - start;
    }
    if let Some(early) = snapshots.windows(2).position(|pair| pair[1].time <= pair[0].time) {
        let file = snapshots[early + 1].parts[0].0.display();
        let (before, time) = (times[early], times[early + 1]);
        return Err(check.fault(
            "carrier.times",
            format!("{file} is at {time}, after a snapshot at {before}. List them in order of time"),
        ));
    }
    if count > 1 && snapshots[0].time > 1e-6 * (snapshots[1].time - snapshots[0].time) {
        let first = text::exact(times[0]);
        return Err(check.fault(
            "carrier.start",
            format!("the series starts at {first}. Give `start: {first}`, so that this is t = 0"),
        ));
    }
    Ok(())
}

/// Reads the snapshot `first`, and reports what it is like.
fn inspect(check: &mut Checker, spec: &FilesSpec, first: usize) -> Result<Vec<Reals>> {
    let velocity = spec.read(first)?;
    let grid = &spec.grid;
    let mut archive = Archive::open(&spec.snapshots[first].parts[0].0, spec.raw.as_ref())?;
    for axis in (0..grid.dims).filter(|_| !archive.is_npz()).collect::<Vec<_>>() {
        if let Some((name, _)) =
            archive.coordinates(axis, grid.cells[axis]).filter(|(_, list)| even_spacing(list).is_none())
        {
            return Err(
                archive.fault(&name, "does not rise in even steps. Interpolate the flow to a uniform grid")
            );
        }
    }
    let (words, warnings) = inspection::describe(grid, &velocity);
    let series = match spec.snapshots.len() {
        1 => String::new(),
        count => format!("; one of {count} snapshots, up to t = {}", number(spec.last_time(), 6)),
    };
    check.notes.push(format!("Carrier {}: {words}{series}", archive.name));
    check.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", archive.name)));
    check.compare_centres(&mut archive, grid);
    Ok(velocity)
}

//! Finding the arrays of a carrier's velocity in its files, and the times that those give.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::wildcards;
use crate::arrays::{Archive, Content, SECOND, Times, UNNAMED, Unit};
use crate::carrier::{Part, SnapshotReader};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::text;

const MOST_SNAPSHOTS: usize = 100_000;
/// The mark in a path that stands for each name of `arrays`.
const EACH: &str = "{}";
/// The usual names of the components, in any letter case. The first are the fields' own.
const COMPONENTS: [[&str; 3]; 6] = [
    ["u", "v", "w"],
    ["ux", "uy", "uz"],
    ["vx", "vy", "vz"],
    ["u_x", "u_y", "u_z"],
    ["v_x", "v_y", "v_z"],
    ["velocity_x", "velocity_y", "velocity_z"],
];
/// Their `standard_name`s in the CF conventions.
const STANDARD_NAMES: [&[&str]; 3] = [
    &["eastward_wind", "x_wind", "eastward_sea_water_velocity", "sea_water_x_velocity"],
    &["northward_wind", "y_wind", "northward_sea_water_velocity", "sea_water_y_velocity"],
    &["upward_air_velocity", "upward_sea_water_velocity"],
];

/// The snapshots that one set of arrays holds.
pub struct Batch {
    pub parts: Arc<[Part]>,
    pub count: usize,
    /// An error in them matters only if the case does not give the times.
    pub times: Result<Option<Times>>,
    /// The unit of time that the velocity is in.
    pub unit: Unit,
    /// The number of the path, perhaps with wildcards, that led to it.
    pub pattern: usize,
}

/// The search of a carrier's files, and what it has found so far.
pub struct Search<'a> {
    reader: &'a mut SnapshotReader,
    /// The case's `arrays`.
    arrays: Option<&'a [String]>,
    dims: usize,
    pattern: usize,
    grid: Option<Grid>,
    batches: Vec<Batch>,
    snapshots: usize,
}

impl<'a> Search<'a> {
    /// The grid and the snapshots of the files that `paths` stand for.
    pub fn run(
        reader: &'a mut SnapshotReader,
        paths: &[String],
        arrays: Option<&'a [String]>,
        dims: usize,
    ) -> Result<(Option<Grid>, Vec<Batch>)> {
        let mut search =
            Self { reader, arrays, dims, pattern: 0, grid: None, batches: Vec::new(), snapshots: 0 };
        let names = search.components();
        let is_split = search.has_path_for_each_component(paths)?;
        for patterns in paths.chunks(if is_split { dims } else { 1 }) {
            let pattern = &patterns[0];
            if is_split {
                search.add_split(patterns)?;
            } else if has_mark(pattern) {
                search.add_split(&Vec::from_iter(names.iter().map(|name| pattern.replace(EACH, name))))?;
            } else {
                wildcards::files(pattern)?.iter().try_for_each(|path| search.add_file(path))?;
            }
            search.pattern += 1;
        }
        Ok((search.grid, search.batches))
    }

    /// The names of the components: the case's, or those of the fields.
    fn components(&self) -> Vec<String> {
        self.arrays
            .map_or_else(|| COMPONENTS[0][..self.dims].iter().map(|&name| name.into()).collect(), Vec::from)
    }

    /// Whether `paths` list the components' files in turn, as the first file has only the first of them.
    fn has_path_for_each_component(&mut self, paths: &[String]) -> Result<bool> {
        let names = self.components();
        if names.len() == 1
            || paths.is_empty()
            || !paths.len().is_multiple_of(names.len())
            || has_mark(&paths[0])
        {
            return Ok(false);
        }
        for (axis, pattern) in paths.iter().take(names.len()).enumerate() {
            let Ok(archive) = self
                .reader
                .archive(&wildcards::files(pattern).map_or(PathBuf::new(), |mut all| all.swap_remove(0)))
            else {
                return Ok(false);
            };
            if !archive.has(&names[axis]) || (axis == 0 && archive.has(&names[1])) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Adds the snapshots in a file that has all components.
    fn add_file(&mut self, path: &Path) -> Result<()> {
        let sets = self.arrays_in(path)?;
        // Arrays of their own for each time may share a list of times, or each have one in their group.
        let mut shared = None;
        for (number, keys) in sets.iter().enumerate() {
            self.add(keys.iter().map(|key| (path.into(), key.clone())).collect())?;
            let Some(batch) = self.batches.last_mut().filter(|_| sets.len() > 1) else { continue };
            if number == 0 && batch.count == 1 {
                let content = if keys.len() == 1 { Content::Vector } else { Content::Component(0) };
                let layout = self.reader.layout(path, &keys[0], content)?;
                shared = layout.times(self.reader.archive(path)?, sets.len()).ok().flatten();
            }
            let group = |keys: &[String]| keys[0].rsplit_once('/').map(|(group, _)| group.to_string());
            if let Some(Times { values, units }) = &shared {
                batch.times = Ok(Some(Times { values: vec![values[number]], units: *units }));
            } else if group(&sets[0]) == group(&sets[1]) {
                batch.times = Ok(None);
            }
        }
        Ok(())
    }

    /// Adds the snapshots in files of one component each. There is one of `patterns` for each component.
    fn add_split(&mut self, patterns: &[String]) -> Result<()> {
        let names = self.components();
        let files = patterns.iter().map(|pattern| wildcards::files(pattern)).collect::<Result<Vec<_>>>()?;
        if files.iter().any(|paths| paths.len() != files[0].len()) {
            let counts =
                patterns.iter().zip(&files).map(|(pattern, paths)| format!("{} for {pattern}", paths.len()));
            return Err(Error::input(format!(
                "the files number {}. Each time needs all components",
                text::join(counts, ", ")
            )));
        }
        for time in 0..files[0].len() {
            let mut parts = Vec::new();
            for (name, paths) in names.iter().zip(&files) {
                let archive = self.reader.archive(&paths[time])?;
                let key = find(archive, name).or_else(|| only_array(archive)).ok_or_else(|| {
                    Error::input(format!(
                        "{} lacks an array `{name}`, and has several others: {}. Give a path and an array for each \
                         component, as in `Files(paths: [\"a_*.nc\", \"b_*.nc\"], arrays: [\"ua\", \"vb\"])`",
                        archive.name,
                        archive.listing()
                    ))
                })?;
                parts.push((paths[time].clone(), key));
            }
            self.add(parts)?;
        }
        Ok(())
    }

    /// The names of the velocity's arrays in the file at `path`: a list for each time that has arrays of its own.
    fn arrays_in(&mut self, path: &Path) -> Result<Vec<Vec<String>>> {
        let Some(wanted) = self.arrays else { return self.usual_arrays(path) };
        let archive = self.reader.archive(path)?;
        let matching = |pattern: &String| match pattern.trim_start_matches('/') {
            plain if archive.has(plain) => vec![plain.to_string()],
            _ => Some(wildcards::names(pattern, archive.arrays()))
                .filter(|found| !found.is_empty())
                // A table's titles are known in any letter case.
                .unwrap_or_else(|| Vec::from_iter(find(archive, pattern))),
        };
        let matches: Vec<_> = wanted.iter().map(matching).collect();
        let most = matches.iter().map(Vec::len).fold(1, usize::max);
        match wanted.iter().zip(&matches).find(|(_, found)| found.len() < most) {
            Some((name, _)) => Err(lacks(archive, name)),
            None => {
                Ok((0..most).map(|time| matches.iter().map(|found| found[time].clone()).collect()).collect())
            }
        }
    }

    /// As [`Search::arrays_in`], where the case names none.
    fn usual_arrays(&mut self, path: &Path) -> Result<Vec<Vec<String>>> {
        let archive = self.reader.archive(path)?;
        let is_velocity = |name: &&String| {
            name.to_lowercase().trim_end_matches(|c: char| c == '_' || c.is_ascii_digit()) == "velocity"
        };
        let numbered = wildcards::in_order("*", archive.arrays().iter().filter(is_velocity).cloned());
        if !numbered.is_empty() && !archive.arrays().contains(&"u".into()) {
            return Ok(numbered.into_iter().map(|name| vec![name]).collect());
        }
        let sets = COMPONENTS.map(|names| names.map(|name| find(archive, name)));
        let fullest =
            sets.into_iter().rev().max_by_key(|found| found.iter().flatten().count().min(self.dims));
        let mut found = fullest.unwrap_or_default();
        if found.iter().all(Option::is_none) {
            found = STANDARD_NAMES.map(|names| archive.with_standard_name(names));
        }
        let Some(first) = found.iter().flatten().next() else {
            let only = only_array(archive)
                .filter(|name| name == UNNAMED || name == "arr_0" || archive.is_vector(name));
            return Ok(vec![vec![only.ok_or_else(|| lacks(archive, "u"))?]]);
        };
        if found.iter().flatten().count() == 1 && archive.is_vector(first) {
            return Ok(vec![vec![first.clone()]]);
        }
        // A plane of x and z has the components `u` and `w`.
        let file_axes = match self.reader.layout(path, first, Content::Component(0)) {
            Ok(layout) => layout.file_axes,
            Err(_) => (0..self.dims).collect(),
        };
        let archive = self.reader.archive(path)?;
        let key = |axis: usize| found[axis].clone().ok_or_else(|| lacks(archive, COMPONENTS[0][axis]));
        Ok(vec![file_axes.into_iter().map(key).collect::<Result<_>>()?])
    }

    /// Checks the `parts` of a velocity, and adds the snapshots that they hold.
    fn add(&mut self, parts: Vec<Part>) -> Result<()> {
        let placed = self.reader.place(&parts, self.grid.as_ref())?;
        self.grid = Some(placed.grid);
        let counts = Vec::from_iter(placed.arrays.iter().map(|array| array.layout.time_count()));
        let count = counts[0];
        if counts.iter().any(|other| *other != count) {
            let file = parts[0].0.display();
            let counts = text::join(counts, ", ");
            return Err(Error::input(format!(
                "{file}: the components hold {counts} times. Each time needs all of them"
            )));
        }
        self.snapshots += count;
        if self.snapshots > MOST_SNAPSHOTS {
            return Err(Error::input(format!("a series may have {MOST_SNAPSHOTS} times at most. Use fewer")));
        }
        let mut times: Result<Option<Times>> = Ok(None);
        for ((path, _), array) in parts.iter().zip(&placed.arrays) {
            let own = array.layout.times(self.reader.archive(path)?, count);
            times = match (times, own) {
                (Ok(Some(first)), Ok(Some(own))) if !first.agree_with(&own) => Err(array.layout.fault(
                    "is at other times than the first component. Give files of the same times; or, if they do belong \
                     together, give `interval` or `times`",
                )),
                (Ok(None), own) => own,
                (first, _) => first,
            };
        }
        let unit = placed.arrays[0].layout.time_unit().unwrap_or(SECOND);
        self.batches.push(Batch { parts: parts.into(), count, times, unit, pattern: self.pattern });
        Ok(())
    }
}

fn has_mark(pattern: &str) -> bool {
    pattern.contains(EACH) && !std::fs::exists(pattern).is_ok_and(|exists| exists)
}

/// The array `name`, or else one whose name differs in letter case.
fn find(archive: &Archive, name: &str) -> Option<String> {
    archive.has(name).then(|| name.into()).or_else(|| archive.in_any_case(name).next().cloned())
}

/// The one array that is larger than the others, and is no coordinate.
fn only_array(archive: &mut Archive) -> Option<String> {
    let only = |names: Vec<String>| <[String; 1]>::try_from(names).ok().map(|[name]| name);
    only(archive.arrays().to_vec()).or_else(|| only(archive.largest_arrays()))
}

fn lacks(archive: &Archive, name: &str) -> Error {
    Error::input(format!(
        "{} lacks an array `{name}`. It has {}. Add it, or name the velocity's with `Files(paths: [..], arrays: [..])`",
        archive.name,
        archive.listing()
    ))
}

//! Checking the files of fields that `initial`, `subgrid` and `exact` may name.

use std::ops::Range;
use std::path::PathBuf;

use super::checker::Checker;
use super::schema::FileKeys;
use crate::arrays::{Axes, FieldFiles, FieldSource};
use crate::error::Result;
use crate::grid::{Grid, Reals};
use crate::physics::Field;

pub fn names(fields: &[Field]) -> Vec<&'static str> {
    fields.iter().map(|field| field.name()).collect()
}

/// The checked `keys` of the value at `path`, whose files are at `paths`.
pub fn source(check: &Checker, path: &str, keys: &FileKeys, paths: Vec<PathBuf>) -> Result<FieldSource> {
    if paths.is_empty() {
        return Err(check.fault(&format!("{path}.paths"), "the list is empty. Give a file"));
    }
    if keys.missing.is_some_and(|markers| markers.iter().any(|marker| marker.is_nan())) {
        return Err(check.fault(&format!("{path}.missing"), "NaN is always a gap. Remove it from the list"));
    }
    let axes = keys.axes.map(|axes| Axes::of_case(axes, check.dims)).transpose();
    let axes = axes.map_err(|words| check.fault(&format!("{path}.axes"), words))?;
    Ok(FieldSource { paths, axes, missing: keys.missing.map(Vec::from) })
}

/// Opens the files that `keys` name, and lists them as inputs of the case.
pub fn open(check: &mut Checker, path: &str, keys: FileKeys) -> Result<FieldFiles> {
    let paths = keys.paths.iter_mut().map(|written| check.input(written)).collect();
    FieldFiles::open(&source(check, path, &keys, paths)?, check.dims)
        .map_err(|error| check.fault(path, error))
}

/// The arrays `names` in the cells `kept` of a population's `grid`. It notes what was done to them.
pub fn read(
    check: &mut Checker,
    path: &str,
    files: &mut FieldFiles,
    names: &[&str],
    grid: &Grid,
    kept: Range<usize>,
) -> Result<Vec<Reals>> {
    let placed = files.place(names, grid, true).map_err(|error| check.fault(path, error))?;
    let arrays = files.read(&placed, kept).map_err(|error| check.fault(path, error))?;
    let note = format!("Fields {}: {}", files.name, placed.remarks.join("; "));
    // The populations of a parameter sweep all read the same file.
    if !placed.remarks.is_empty() && !check.notes.contains(&note) {
        check.notes.push(note);
    }
    check.warnings.extend(placed.warnings);
    Ok(arrays)
}

//! Checking a carrier that is read from files.

use std::sync::Arc;

use super::carrier_search::Search;
use super::carrier_times::{Timing, timed_snapshots};
use super::checker::Checker;
use super::schema::{RawLayout, RawType};
use crate::arrays::{Axes, Element, Kind, Raw};
use crate::carrier::{FileOptions, FilesSpec, SnapshotReader, Spec, inspection};
use crate::error::Result;
use crate::grid::{Grid, Reals};
use crate::text::number;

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

/// The carrier of a run that lasts until `end`. It makes the paths of `entry` absolute.
pub fn resolve(check: &mut Checker, entry: Files, domain: &Grid, end: f64) -> Result<Spec> {
    let axes = entry.axes.as_deref().map(|axes| Axes::of_case(axes, domain.dims)).transpose();
    let axes = axes.map_err(|words| check.fault("carrier.axes", words))?;
    if entry.arrays.as_ref().is_some_and(|arrays| ![1, domain.dims].contains(&arrays.len())) {
        return Err(check.fault("carrier.arrays", "give one name for each component, or one for all of them"));
    }
    entry.paths.iter_mut().for_each(|path| *path = check.absolute(path));
    let options = FileOptions { axes, raw: entry.raw.as_ref().map(raw), missing: entry.missing };
    let mut reader = SnapshotReader::new(domain, &options);
    let found = Search::run(&mut reader, entry.paths, entry.arrays.as_deref(), domain.dims);
    let (Some(grid), batches) = found.map_err(|error| check.fault("carrier", error))? else {
        return Err(check.fault("carrier.paths", "the list is empty. Give a file"));
    };
    let parts = batches.iter().flat_map(|batch| batch.parts.iter());
    let mut files: Vec<_> = parts.map(|(path, _)| path).collect();
    files.dedup();
    check.inputs.extend(files.into_iter().filter_map(|path| path.canonicalize().ok()));

    let timing = Timing { times: entry.times, interval: entry.interval, start: entry.start };
    let series = timed_snapshots(check, &timing, batches, &mut |snapshot| reader.read(snapshot, &grid))?;
    let spec = FilesSpec { grid, snapshots: series.snapshots, options };
    let is_series = spec.snapshots.len() > 1;
    if is_series && !spec.reaches(end) {
        let last = number(spec.last_time(), 8);
        let deleted = match series.counts_from_first {
            true => ". Time counts from the first snapshot, so restore any early ones that were deleted",
            false => "",
        };
        return Err(check.fault(
            "time.end",
            format!("the carrier's files end at t = {last}. Give that or less, or add files{deleted}"),
        ));
    }
    let velocity =
        inspect(check, &spec, &mut reader, series.remarks).map_err(|error| check.fault("carrier", error))?;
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

/// Reads the snapshot at t = 0, and reports what it is like and what was done to it and, by `remarks`, to the times.
fn inspect(
    check: &mut Checker,
    spec: &FilesSpec,
    reader: &mut SnapshotReader,
    remarks: Vec<String>,
) -> Result<Vec<Reals>> {
    let count = spec.snapshots.len();
    let snapshot = &spec.snapshots[if count > 1 { spec.pair_at(0.0) } else { 0 }];
    let velocity = reader.read(snapshot, &spec.grid)?;
    let placed = reader.place(&snapshot.parts, Some(&spec.grid))?;
    let name = snapshot.parts[0].0.display();
    let (words, warnings) = inspection::describe(&spec.grid, &velocity);
    let series =
        (count > 1).then(|| format!("one of {count} snapshots, up to t = {}", number(spec.last_time(), 6)));
    let words: Vec<String> = placed.remarks.into_iter().chain([words]).chain(series).chain(remarks).collect();
    check.notes.push(format!("Carrier {name}: {}", words.join("; ")));
    check.warnings.extend(warnings.iter().map(|warning| format!("{name}: {warning}")));
    check.warnings.extend(placed.warnings);
    Ok(velocity)
}

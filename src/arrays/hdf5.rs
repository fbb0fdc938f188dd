//! HDF5 files, and netCDF-4 files, which are such.

use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use rust_hdf5::{DatatypeMessage, H5Dataset, H5File};

use super::axes::Axes;
use super::element::ValueSink;
use super::header::{GREATEST_COMPRESSION, Header, damaged};
use crate::grid::Precision;

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Values that are read at a time, unless one layer of chunks has more.
const RUN: u64 = 1 << 20;

/// The bytes at the start of a file that [`is_one`] needs.
pub const START: u64 = (1 << 16) + 8;

/// Whether a file that starts so is HDF5. Programs may put bytes of their own first, as MATLAB does.
pub fn is_one(start: &[u8]) -> bool {
    (9..=16)
        .map(|power| 1 << power)
        .chain([0])
        .any(|offset| start.get(offset..).is_some_and(|rest| rest.starts_with(MAGIC)))
}

pub struct Hdf5 {
    file: H5File,
    pub names: Vec<String>,
    /// The names of netCDF's dimensions that have no coordinates. They look like arrays of zeros.
    bare_dimensions: Vec<String>,
    bytes: f64,
}

/// Runs `read`. The HDF5 crate panics on some damaged files, and here that is a quiet error.
fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |report| {
            if !IS_READING.get() {
                usual(report)
            }
        }));
    });
    IS_READING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_READING.set(false);
    outcome.unwrap_or_else(|_| Err(damaged("its structure is broken")))
}

impl Hdf5 {
    pub fn open(path: &Path, bytes: f64) -> Result<Self, String> {
        guarded(|| {
            // Many cluster file systems have no locks.
            let file = H5File::options().no_locking().open(path).map_err(damaged)?;
            let is_bare = |name: &String| {
                let note = || file.dataset(name)?.attr("NAME")?.read_string();
                note().is_ok_and(|note| note.starts_with("This is a netCDF dimension"))
            };
            let (bare_dimensions, names) =
                file.dataset_names().map_err(damaged)?.into_iter().partition(is_bare);
            Ok(Self { file, names, bare_dimensions, bytes })
        })
    }

    pub fn links_to(&self, key: &str) -> bool {
        !self.names.iter().any(|name| name == key.trim_start_matches('/'))
            && guarded(|| self.file.dataset(key).map(drop).map_err(damaged)).is_ok()
    }

    pub fn header(&self, key: &str) -> Result<Header, String> {
        guarded(|| self.read_header(key))
    }

    pub fn stream(&self, key: &str, range: Range<usize>, sink: ValueSink) -> Result<(), String> {
        guarded(|| self.read_values(key, range, sink))
    }

    fn read_header(&self, key: &str) -> Result<Header, String> {
        let set = self.file.dataset(key).map_err(damaged)?;
        let shape: Vec<usize> =
            set.shape().map_err(damaged)?.into_iter().map(|length| length as usize).collect();
        let is_real = match set.datatype().map_err(damaged)? {
            DatatypeMessage::FloatingPoint { .. } => true,
            DatatypeMessage::FixedPoint { .. } => false,
            _ => return Err("does not hold plain numbers. Write it as reals".into()),
        };
        let bytes = |shape: &[u64]| {
            shape.iter().map(|&length| length as f64).product::<f64>() * set.element_size() as f64
        };
        let gain = if set.filters().map_err(damaged)?.is_empty() { 1.0 } else { GREATEST_COMPRESSION };
        let claimed =
            bytes(&set.shape().map_err(damaged)?).max(set.chunk_dims().map_or(0.0, |chunk| bytes(&chunk)));
        let is_elsewhere = self.links_to(key)
            || set.virtual_mappings().is_ok_and(|sources| !sources.is_empty())
            || set.external_files().is_ok_and(|sources| !sources.is_empty());
        if claimed > if is_elsewhere { 1e15 } else { self.bytes * gain } {
            return Err(damaged("the file is too short to hold its values"));
        }
        let packing = Packing::of(&set);
        let is_narrow = is_real && set.element_size() <= 4 && packing.is_none();
        let declared = ["_FillValue", "missing_value"].into_iter().flat_map(|name| numbers(&set, name));
        Ok(Header {
            axes: self.axes(&set, key).filter(|axes| axes.count() == shape.len()),
            markers: declared
                .map(|marker| packing.map_or(marker, |packing| packing.unpack(marker)))
                .collect(),
            precision: if is_narrow { Precision::F32 } else { Precision::F64 },
            is_fortran: false,
            shape,
        })
    }

    /// The array's axes, from HDF5's labels, from netCDF's dimensions, or from the names in a cutout of the Johns
    /// Hopkins database.
    fn axes(&self, set: &H5Dataset, key: &str) -> Option<Axes> {
        let labels = set.attr("DIMENSION_LABELS").and_then(|labels| labels.read_strings()).ok();
        let dimension = |id: f64| {
            let has_id = |name: &&String| {
                self.file.dataset(name).is_ok_and(|scale| {
                    numbers(&scale, "_Netcdf4Dimid") == [id] && scale.attr("CLASS").is_ok()
                })
            };
            self.names.iter().chain(&self.bare_dimensions).find(has_id).cloned()
        };
        let dimensions = || numbers(set, "_Netcdf4Coordinates").into_iter().take(8).map(dimension).collect();
        let is_cutout = key.to_lowercase().starts_with("velocity_")
            && ["xcoor", "ycoor", "zcoor"].iter().all(|name| self.names.iter().any(|other| other == name));
        let named = labels.or_else(dimensions).and_then(|names: Vec<String>| Axes::named(&names));
        named.or_else(|| Axes::parse("zyxc").filter(|_| is_cutout))
    }

    fn read_values(&self, key: &str, range: Range<usize>, sink: ValueSink) -> Result<(), String> {
        let set = self.file.dataset(key).map_err(damaged)?;
        let shape = set.shape().map_err(damaged)?;
        let packing = Packing::of(&set);
        // Runs go along the slowest axis whose layers are shorter than the range, so one time is read in parts too.
        let layer = |axis: usize| shape[axis + 1..].iter().product::<u64>();
        let axis = usize::from(shape.len() > 1 && layer(0) == range.len() as u64);
        let (mut starts, mut counts) = (vec![0; shape.len()], shape.clone());
        let mut next = range.start as u64;
        while next < range.end as u64 {
            if !shape.is_empty() {
                let chunk = set.chunk_dims().and_then(|chunk| chunk.get(axis).copied()).unwrap_or(1).max(1);
                (starts[0], counts[0]) = (next / layer(0), 1);
                starts[axis] = next / layer(axis) % shape[axis];
                counts[axis] = RUN
                    .div_ceil(layer(axis))
                    .next_multiple_of(chunk)
                    .min((range.end as u64 - next) / layer(axis));
            }
            let mut values = match set.datatype().map_err(damaged)? {
                DatatypeMessage::FixedPoint { signed: true, .. } => {
                    widened(&set, &starts, &counts, |i: i64| i as f64)
                }
                DatatypeMessage::FixedPoint { .. } => widened(&set, &starts, &counts, |i: u64| i as f64),
                _ => widened(&set, &starts, &counts, |real: f64| real),
            }?;
            if let Some(packing) = packing {
                values.iter_mut().for_each(|value| *value = packing.unpack(*value));
            }
            sink(&values);
            next += counts.iter().product::<u64>();
        }
        Ok(())
    }
}

fn widened<T: rust_hdf5::dataset::ReadNumeric>(
    set: &H5Dataset,
    starts: &[u64],
    counts: &[u64],
    widen: fn(T) -> f64,
) -> Result<Vec<f64>, String> {
    let values =
        if counts.is_empty() { set.read_numeric_as() } else { set.read_numeric_slice_as(starts, counts) };
    let values = values
        .map_err(|error| format!("cannot be read ({error}). Write it again as reals, plain or with gzip"))?;
    let is_whole = values.len() as u64 == counts.iter().product::<u64>();
    if is_whole { Ok(values.into_iter().map(widen).collect()) } else { Err(damaged("it has no values")) }
}

/// An attribute's numbers, or none.
fn numbers(set: &H5Dataset, name: &str) -> Vec<f64> {
    let Ok(attribute) = set.attr(name) else { return Vec::new() };
    let whole =
        |_| attribute.read_numeric_as::<i64>().map(|whole| whole.into_iter().map(|i| i as f64).collect());
    attribute.read_numeric_as::<f64>().or_else(whole).unwrap_or_default()
}

/// How netCDF has packed values.
#[derive(Clone, Copy)]
struct Packing {
    /// What a negative integer gains, if it stands for an unsigned one.
    wrap: f64,
    scale: f64,
    offset: f64,
}

impl Packing {
    fn of(set: &H5Dataset) -> Option<Self> {
        let is_unsigned = set
            .attr("_Unsigned")
            .and_then(|flag| flag.read_string())
            .is_ok_and(|flag| flag.eq_ignore_ascii_case("true"));
        let wrap = if is_unsigned { 256f64.powi(set.element_size() as i32) } else { 0.0 };
        let [scale, offset] = [("scale_factor", 1.0), ("add_offset", 0.0)]
            .map(|(name, plain)| numbers(set, name).first().copied().unwrap_or(plain));
        ([wrap, scale, offset] != [0.0, 1.0, 0.0]).then_some(Self { wrap, scale, offset })
    }

    fn unpack(self, value: f64) -> f64 {
        (value + if value < 0.0 { self.wrap } else { 0.0 }) * self.scale + self.offset
    }
}

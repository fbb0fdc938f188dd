//! HDF5 files, and netCDF-4 files, which are such.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

use rust_hdf5::{DatatypeMessage, FillValue, H5Dataset, H5File};

use super::hdf5_holes::{VirtualSources, unwritten_chunk};
use super::hdf5_scales::{Scales, numbers, text};
use crate::arrays::element::{ByteOrder, Element, Kind, ValueSink};
use crate::arrays::header::{Dimension, Format, GREATEST_COMPRESSION, Header, Outcome, damaged, netcdf_fill};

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
    path: PathBuf,
    bytes: f64,
    names: BTreeSet<String>,
    scales: Scales,
    /// The sources of the data sets that have been read. One that is not virtual has none.
    sources: HashMap<String, Option<VirtualSources>>,
    /// Whether the values that were read last have a zero, without which no chunk of them can be unwritten.
    has_read_zero: bool,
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
    pub fn open(path: &Path, bytes: f64) -> Outcome<Self> {
        guarded(|| {
            // Many cluster file systems have no locks.
            let file = H5File::options().no_locking().open(path).map_err(damaged)?;
            let mut names = BTreeSet::from_iter(file.dataset_names().map_err(damaged)?);
            let scales = Scales::find(&file, path, &names);
            names.retain(|name| !scales.is_bare(name));
            Ok(Self {
                file,
                path: path.into(),
                bytes,
                names,
                scales,
                sources: HashMap::new(),
                has_read_zero: false,
            })
        })
    }

    fn read_header(&self, key: &str, is_link: bool) -> Outcome<Header> {
        let set = self.file.dataset(key).map_err(damaged)?;
        let lengths = set.shape().map_err(damaged)?;
        let (kind, order) = match set.datatype().map_err(damaged)? {
            DatatypeMessage::FloatingPoint { byte_order, .. } => (Kind::Real, byte_order),
            DatatypeMessage::FixedPoint { signed: true, byte_order, .. } => (Kind::Signed, byte_order),
            DatatypeMessage::FixedPoint { byte_order, .. } => (Kind::Unsigned, byte_order),
            _ => return Err("does not hold plain numbers. Write it as reals".into()),
        };
        let order = if order == rust_hdf5::ByteOrder::BigEndian { ByteOrder::Big } else { ByteOrder::Little };
        let element = Element { kind, size: set.element_size(), order };
        let bytes =
            |shape: &[u64]| shape.iter().map(|&length| length as f64).product::<f64>() * element.size as f64;
        let gain = if set.filters().map_err(damaged)?.is_empty() { 1.0 } else { GREATEST_COMPRESSION };
        let claimed = bytes(&lengths).max(set.chunk_dims().map_or(0.0, |chunk| bytes(&chunk)));
        let is_elsewhere = is_link
            || set.virtual_mappings().is_ok_and(|sources| !sources.is_empty())
            || set.external_files().is_ok_and(|sources| !sources.is_empty());
        if claimed > if is_elsewhere { 1e15 } else { self.bytes * gain } {
            return Err(damaged("the file is too short to hold its values"));
        }
        let is_netcdf = self.file.attr("_NCProperties").is_ok() || set.attr("_Netcdf4Coordinates").is_ok();
        let fill = match set.fill_value() {
            _ if is_netcdf => netcdf_fill(element),
            // A small positive fill is more likely a background than a marker.
            Ok(FillValue::UserDefined(bytes)) if element.is_known() && element.size > 1 => {
                element.values(&bytes).pop().filter(|fill| !(0.0..99.0).contains(fill))
            }
            _ => None,
        };
        let shape = lengths.iter().map(|&length| length as usize).collect();
        let mut header = Header::with_attributes(shape, element, fill, &|name| text(&set, name), &|name| {
            numbers(&set, name)
        });
        header.dimensions = self.scales.dimensions(&set, key, &lengths)?;
        if header.dimensions.is_empty() && lengths.len() == 4 && self.is_cutout(key) {
            header.dimensions = ["zcoor", "ycoor", "xcoor"].map(Dimension::with_scale).into();
            header.dimensions.push(Dimension::of_components());
        }
        Ok(header)
    }

    /// Whether `key` is the velocity in a cutout of the Johns Hopkins database.
    fn is_cutout(&self, key: &str) -> bool {
        key.to_lowercase().starts_with("velocity_")
            && ["xcoor", "ycoor", "zcoor"].iter().all(|name| self.names.contains(*name))
    }

    fn read_values(&self, key: &str, range: Range<usize>, sink: ValueSink) -> Outcome<()> {
        let set = self.file.dataset(key).map_err(damaged)?;
        let shape = set.shape().map_err(damaged)?;
        // Runs go along the slowest axis whose layers are shorter than the range, so one time is read in parts too.
        let layer = |axis: usize| shape[axis + 1..].iter().product::<u64>();
        let axis =
            (0..shape.len()).find(|&axis| layer(axis) < range.len() as u64).or(shape.len().checked_sub(1));
        let mut starts = vec![0; shape.len()];
        let mut counts = shape.clone();
        let mut next = range.start as u64;
        while next < range.end as u64 {
            if let Some(axis) = axis {
                for slower in 0..=axis {
                    (starts[slower], counts[slower]) = (next / layer(slower) % shape[slower], 1);
                }
                let chunk = set.chunk_dims().and_then(|chunk| chunk.get(axis).copied()).unwrap_or(1).max(1);
                counts[axis] = RUN
                    .div_ceil(layer(axis))
                    .next_multiple_of(chunk)
                    .min((range.end as u64 - next) / layer(axis))
                    .max(1);
            }
            sink(&match set.datatype().map_err(damaged)? {
                DatatypeMessage::FixedPoint { signed: true, .. } => {
                    widened(&set, &starts, &counts, |i: i64| i as f64)
                }
                DatatypeMessage::FixedPoint { .. } => widened(&set, &starts, &counts, |i: u64| i as f64),
                _ => widened(&set, &starts, &counts, |real: f64| real),
            }?);
            next += counts.iter().product::<u64>();
        }
        Ok(())
    }
}

impl Format for Hdf5 {
    fn names(&self) -> Vec<String> {
        self.names.iter().cloned().collect()
    }

    fn has_alias(&self, key: &str) -> bool {
        !self.names.contains(key.trim_start_matches('/'))
            && !self.scales.is_bare(key)
            && guarded(|| self.file.dataset(key).map(drop).map_err(damaged)).is_ok()
    }

    fn header(&mut self, key: &str) -> Outcome<Header> {
        let is_link = self.has_alias(key);
        guarded(|| self.read_header(key, is_link))
    }

    fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Outcome<()> {
        let mut has_zero = false;
        let outcome = guarded(|| {
            self.read_values(key, range, &mut |values| {
                has_zero = has_zero || values.contains(&0.0);
                sink(values);
            })
        });
        self.has_read_zero = has_zero;
        outcome
    }

    fn hole(&mut self, key: &str, range: Range<usize>, is_strict: bool) -> Outcome<Option<(usize, String)>> {
        guarded(|| {
            let set = self.file.dataset(key).map_err(damaged)?;
            let shape = set.shape().map_err(damaged)?;
            let sources = self.sources.entry(key.into()).or_insert_with(|| VirtualSources::of(&set, &shape));
            Ok(match sources {
                Some(sources) => sources.hole(&self.path, &shape, range, is_strict),
                None if is_strict && self.has_read_zero => unwritten_chunk(&set, &shape, range),
                None => None,
            })
        })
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

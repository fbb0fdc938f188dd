//! Users' arrays, from `.npz`, `.npy`, HDF5 and raw files, in any order of axes and bytes and of any real type.

mod axes;
mod element;
mod hdf5;
mod header;
mod npy;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

pub use axes::Axes;
pub use element::{ByteOrder, Element, Kind};
pub use header::Header;

use crate::device::host_memory;
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, Reals};
use crate::text;
use element::ValueSink;
use header::{GREATEST_COMPRESSION, damaged};

/// The name of the array in a file that holds one, and does not name it.
pub const UNNAMED: &str = "";

/// An open file of arrays.
pub struct Archive {
    pub name: String,
    /// If it is set, only these cells of an array are kept when it is read.
    pub kept: Option<Range<usize>>,
    /// The size of the file.
    bytes: f64,
    store: Store,
}

enum Store {
    Npz(zip::ZipArchive<BufReader<File>>),
    /// One array, from a byte offset on.
    Flat(File, Header, Element, u64),
    Hdf5(hdf5::Hdf5),
}

/// What a file without a header holds. Its last axis varies fastest.
#[derive(Debug, Clone)]
pub struct Raw {
    pub shape: Vec<usize>,
    pub element: Element,
    /// Bytes before the values.
    pub offset: u64,
}

/// An array whose first index varies fastest.
pub struct FileArray {
    pub shape: Vec<usize>,
    pub values: Reals,
}

impl Archive {
    /// Opens a file by what it holds, whatever it is called.
    pub fn open(path: &Path, raw: Option<&Raw>) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable =
            |e| Error::input(format!("cannot read {name}: {e}. Paths are relative to the case file"));
        let refusal = |words: String| Error::input(format!("{name} {words}"));
        // Opening a pipe would wait for ever.
        let facts = std::fs::metadata(path).map_err(unreadable)?;
        if !facts.is_file() {
            return Err(refusal("is not a file. Give the path of one".into()));
        }
        let bytes = facts.len() as f64;
        let mut file = File::open(path).map_err(unreadable)?;
        let mut start = Vec::new();
        (&file).take(hdf5::START).read_to_end(&mut start).and_then(|_| file.rewind()).map_err(unreadable)?;
        let store = if let Some(raw) = raw {
            raw.check_size(bytes).map_err(refusal)?;
            let header =
                Header { shape: raw.shape.clone(), precision: raw.element.precision(), ..Header::default() };
            Store::Flat(file, header, raw.element, raw.offset)
        } else if start.starts_with(npy::MAGIC) {
            let (header, element, offset) = npy::header(&mut file, bytes).map_err(refusal)?;
            Store::Flat(file, header, element, offset)
        } else if hdf5::is_one(&start) {
            Store::Hdf5(hdf5::Hdf5::open(path, bytes).map_err(refusal)?)
        } else {
            Store::Npz(zip::ZipArchive::new(BufReader::new(file)).map_err(|e| {
                refusal(match start[..] {
                    [b'P', b'K', ..] => damaged(e),
                    [b'C', b'D', b'F', ..] => "is netCDF-3. Convert it with `nccopy -k nc4`".into(),
                    _ => "is not an .npz, .npy or HDF5 file. Write it with numpy.savez; or, if it is a carrier in \
                              raw binary, describe it with `Files(paths: [..], raw: (..), axes: ..)`"
                        .into(),
                })
            })?)
        };
        Ok(Self { name, kept: None, bytes, store })
    }

    pub fn is_npz(&self) -> bool {
        matches!(self.store, Store::Npz(_))
    }

    /// The names of its arrays.
    pub fn arrays(&self) -> Vec<String> {
        match &self.store {
            Store::Npz(zip) => zip
                .file_names()
                .flatten()
                .filter_map(|name| Some(name.strip_suffix(".npy")?.into()))
                .collect(),
            Store::Flat(..) => vec![UNNAMED.into()],
            Store::Hdf5(file) => file.names.clone(),
        }
    }

    /// Whether `key` is an HDF5 link to an array, which [`Archive::arrays`] does not list.
    pub fn links_to(&self, key: &str) -> bool {
        matches!(&self.store, Store::Hdf5(file) if file.links_to(key))
    }

    /// An error about the array `key`. `words` follow its name.
    pub fn fault(&self, key: &str, words: impl Display) -> Error {
        let array =
            if key == UNNAMED { "its array".into() } else { format!("the array `{}`", key.escape_debug()) };
        Error::input(format!("{}: {array} {words}", self.name))
    }

    /// The header of the array `key`. It refuses an array that claims more than the file can hold.
    pub fn header(&mut self, key: &str) -> Result<Header> {
        let header = match &mut self.store {
            Store::Npz(zip) => npz_entry(zip, key, self.bytes).map(|(header, ..)| header),
            Store::Flat(_, header, ..) => Ok(header.clone()),
            Store::Hdf5(file) => file.header(key),
        };
        header.map_err(|words| self.fault(key, words))
    }

    /// The values `range` of the array `key`, counted in the order of the file. They are whole layers of it.
    fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Result<()> {
        let streamed = match &mut self.store {
            Store::Npz(zip) => npz_entry(zip, key, self.bytes).and_then(|(_, element, mut entry)| {
                io::copy(&mut (&mut entry).take((range.start * element.size) as u64), &mut io::sink())
                    .and_then(|_| element.stream(&mut entry, range.len(), sink))
                    // The checksum is compared when the entry has been read to its end.
                    .and_then(|()| io::copy(&mut entry, &mut io::sink()).map(drop))
                    .map_err(damaged)
            }),
            Store::Flat(file, _, element, offset) => file
                .seek(SeekFrom::Start(*offset + (range.start * element.size) as u64))
                .and_then(|_| element.stream(file, range.len(), sink))
                .map_err(damaged),
            Store::Hdf5(file) => file.stream(key, range, sink),
        };
        streamed.map_err(|words| self.fault(key, words))
    }

    /// Each component of the array `key`, whose axes are `axes`, with x varying fastest. If it has a time axis,
    /// `time` is the index on that.
    pub fn components(&mut self, key: &str, header: &Header, axes: &Axes, time: usize) -> Result<Vec<Reals>> {
        let length = |axis: char| axes.length(axis, &header.shape);
        let cells = length('x') * length('y') * length('z');
        let kept = self.kept.clone().unwrap_or(0..cells);
        let needed = (kept.len() * length('c') * header.precision.bytes()) as f64;
        if needed > 1e8 && needed > host_memory() {
            let [needed, free] = [needed, host_memory()].map(text::bytes);
            return Err(self.fault(
                key,
                format!("needs {needed} of memory, and {free} is available. Use a smaller grid"),
            ));
        }
        let mut arrays: Vec<_> =
            (0..length('c')).map(|_| Reals::zeros(header.precision, kept.len())).collect();
        let count = cells * arrays.len();
        let mut places = axes.places(&header.shape, header.is_fortran);
        self.stream(key, time * count..(time + 1) * count, &mut |values| {
            for (&value, (component, cell)) in
                values.iter().zip(&mut places).filter(|(_, (_, cell))| kept.contains(cell))
            {
                arrays[component].set(cell - kept.start, value);
            }
        })?;
        Ok(arrays)
    }

    /// The array `key` of one field. `accept` sees its cells on each axis before anything is allocated, and says what
    /// is wrong with them. NumPy's arrays are indexed [ix, iy, iz].
    pub fn read(&mut self, key: &str, accept: &dyn Fn(&[usize]) -> Option<String>) -> Result<FileArray> {
        let header = self.header(key)?;
        let rank = header.shape.len();
        let axes = match &header.axes {
            Some(axes) if axes.is_spatial() => axes.clone(),
            _ if rank > 1 && !self.is_npz() => {
                return Err(
                    self.fault(key, "does not name its axes. Label them x, y and z, or write an .npz file")
                );
            }
            _ => Axes::natural(rank.min(3)),
        };
        let shape = if rank > 3 { header.shape.clone() } else { axes.cells(&header.shape)[..rank].to_vec() };
        if let Some(wanted) = accept(&shape) {
            return Err(self.fault(key, format!("has the shape ({}). {wanted}", text::join(&shape, ", "))));
        }
        let values = self.components(key, &header, &axes, 0)?.swap_remove(0);
        if let Some(gap) = first_marked(&values, &header.markers) {
            let cell = Grid::unit(&shape).cell(gap + self.kept.as_ref().map_or(0, |kept| kept.start));
            return Err(self.fault(
                key,
                format!("has a missing value at [{}]. Fill the gaps", text::join(&cell[..rank], ", ")),
            ));
        }
        Ok(FileArray { values, shape })
    }

    /// The name and values of a plain list of `count` numbers that has one of `names`, in any letter case and group.
    pub fn list_called(&mut self, names: &[&str], count: usize) -> Option<(String, Vec<f64>)> {
        let mut keys = self.arrays();
        keys.retain(|key| {
            names.contains(&key.rsplit('/').next().unwrap_or_default().to_lowercase().as_str())
        });
        keys.sort_by_key(String::len);
        keys.into_iter().find_map(|key| {
            let mut lengths = self.header(&key).ok()?.shape;
            let mut list = Vec::new();
            lengths.retain(|length| *length != 1);
            (lengths == [count] || (lengths.is_empty() && count == 1)).then_some(())?;
            self.stream(&key, 0..count, &mut |values| list.extend(values)).ok().map(|()| (key, list))
        })
    }

    /// The file's coordinates along `axis`, if it has `cells` of them, and their name.
    pub fn coordinates(&mut self, axis: usize, cells: usize) -> Option<(String, Vec<f64>)> {
        self.list_called(&[AXES[axis], &format!("{}coor", AXES[axis])], cells)
    }

    /// A warning for each axis on which the file has coordinates that are not the cell centres of `grid`.
    pub fn misplaced_centres(&mut self, grid: &Grid) -> Vec<String> {
        let warning = |axis: usize| {
            let cells = grid.cells[axis];
            let (name, centres) = self.coordinates(axis, cells)?;
            let is_off = |(i, centre): (usize, &f64)| {
                (centre - grid.centre(axis, i)).abs() > 0.01 * grid.spacing(axis)
            };
            centres.iter().enumerate().any(is_off).then_some(())?;
            let spacing = even_spacing(&centres).filter(|_| cells > 1);
            let fit = spacing.map_or(String::new(), |spacing| {
                let [origin, size] = [centres[0] - 0.5 * spacing, spacing * cells as f64].map(|x| text::number(x, 7));
                format!(". They are the centres of a domain with the origin {origin} and the size {size} on that axis")
            });
            let [in_file, used] = [centres[0], grid.centre(axis, 0)].map(|first| text::number(first, 6));
            Some(format!(
                "{}: its `{name}` (from {in_file}) is not the centres of {cells} cells across the domain (from {used}). \
                 The values are placed at those centres all the same{fit}",
                self.name
            ))
        };
        (0..grid.dims).filter_map(warning).collect()
    }
}

/// The first of `values` that is one of `markers`. A marker that was stored in f32 has been rounded.
pub fn first_marked(values: &Reals, markers: &[f64]) -> Option<usize> {
    markers.iter().filter_map(|&marker| values.iter().position(|value| value as f32 == marker as f32)).min()
}

/// The spacing of `coordinates`, if they rise in even steps.
pub fn even_spacing(coordinates: &[f64]) -> Option<f64> {
    let first = *coordinates.first()?;
    let steps = coordinates.len() - 1;
    let spacing = if steps == 0 { 1.0 } else { (coordinates[steps] - first) / steps as f64 };
    let is_even = |(i, x): (usize, &f64)| (x - first - i as f64 * spacing).abs() < 0.05 * spacing;
    coordinates.iter().enumerate().all(is_even).then_some(spacing)
}

impl Raw {
    fn check_size(&self, bytes: f64) -> std::result::Result<(), String> {
        let values =
            self.shape.iter().map(|&length| length as f64).product::<f64>() * self.element.size as f64;
        // Fortran's unformatted files have a record's length on both sides of it.
        let offset = self.offset as f64;
        if bytes == values + offset || bytes == values + 2.0 * offset {
            return Ok(());
        }
        let remedy = match bytes - values {
            8.0 => "It looks like one Fortran record: give `offset: 4`",
            _ => "Check `shape`, `type` and `offset`",
        };
        Err(format!("has {bytes} bytes, but `raw` describes {}. {remedy}", values + offset))
    }
}

/// An array of an `.npz` file of `bytes` bytes, read as far as its values.
fn npz_entry<'a>(
    zip: &'a mut zip::ZipArchive<BufReader<File>>,
    key: &str,
    bytes: f64,
) -> std::result::Result<(Header, Element, impl Read + use<'a>), String> {
    let mut entry = zip.by_name(&format!("{key}.npy")).map_err(damaged)?;
    let gain = if entry.compression() == zip::CompressionMethod::Stored { 1.0 } else { GREATEST_COMPRESSION };
    let room = (entry.size() as f64).min(bytes * gain);
    npy::header(&mut entry, room).map(|(header, element, _)| (header, element, entry))
}

//! Reading arrays from an `.npz` file, in either order, either byte order and any real or integer type.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use npyz::{DType, NpyFile, Order, TypeChar};

use crate::device::host_memory;
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, Precision, Reals, padded};
use crate::text;

/// Deflate cannot shrink data by more than about this.
const GREATEST_COMPRESSION: f64 = 1100.0;

/// An open `.npz` file.
pub struct Archive {
    pub name: String,
    zip: zip::ZipArchive<BufReader<File>>,
    bytes: f64,
}

/// An array whose first index varies fastest.
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Reals,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable =
            |e| Error::input(format!("cannot read {name}: {e}. Paths are relative to the case file"));
        let bytes = std::fs::metadata(path).map_err(unreadable)?.len() as f64;
        let zip = zip::ZipArchive::new(BufReader::new(File::open(path).map_err(unreadable)?));
        let zip = zip.map_err(|e| {
            Error::input(format!("{name} is not an .npz file ({e}). Write it with numpy.savez"))
        })?;
        Ok(Self { name, zip, bytes })
    }

    /// The names of its arrays.
    pub fn arrays(&self) -> Vec<String> {
        self.zip
            .file_names()
            .flatten()
            .filter_map(|name| Some(name.strip_suffix(".npy")?.to_string()))
            .collect()
    }

    /// The array `key`. `accept` sees its shape before anything is allocated, and says what is wrong with it.
    pub fn read(&mut self, key: &str, accept: &dyn Fn(&[usize]) -> Option<String>) -> Result<Array> {
        let fault = |message: String| Error::input(format!("{}: the array `{key}` {message}", self.name));
        let damaged = |e: &dyn std::fmt::Display| fault(format!("is damaged ({e}). Write the file again"));
        let entry = self.zip.by_name(&format!("{key}.npy")).map_err(|e| damaged(&e))?;
        let stored = (entry.size() as f64).min(self.bytes * GREATEST_COMPRESSION);
        let mut reader = BufReader::new(entry);
        let header = checked_header(&mut reader).map_err(|e| damaged(&e))?;
        let file = NpyFile::new(header.as_slice().chain(&mut reader)).map_err(|e| damaged(&e))?;

        let shape: Vec<usize> = file.shape().iter().map(|&length| length as usize).collect();
        if let Some(wanted) = accept(&shape) {
            return Err(fault(format!("has the shape ({}). {wanted}", text::join(&shape, ", "))));
        }
        let (kind, size) = match file.dtype() {
            DType::Plain(plain) => (plain.type_char(), plain.size_field()),
            _ => (TypeChar::Object, 0),
        };
        let count = shape.iter().map(|&length| length as f64).product::<f64>();
        if count * size as f64 > stored {
            return Err(damaged(&"it is shorter than its header says"));
        }
        let precision = if (kind, size) == (TypeChar::Float, 4) { Precision::F32 } else { Precision::F64 };
        if count * precision.bytes() as f64 > host_memory() {
            let (needed, free) = (text::bytes(count * precision.bytes() as f64), text::bytes(host_memory()));
            return Err(fault(format!(
                "needs {needed} of memory, and {free} is available. Use a smaller grid"
            )));
        }

        let mut values = Reals::zeros(precision, count as usize);
        let ([nx, ny, nz], order) = (padded(&shape, 1), file.order());
        let place = |i: usize| {
            if order == Order::Fortran { i } else { i / (ny * nz) + nx * (i / nz % ny + ny * (i % nz)) }
        };
        macro_rules! fill {
            ($($kind:ident $size:literal $type:ty),*) => {
                match (kind, size) {
                    $((TypeChar::$kind, $size) => {
                        for (i, value) in file.data::<$type>().map_err(|e| damaged(&e))?.enumerate() {
                            values.set(place(i), value.map_err(|e| damaged(&e))? as f64);
                        }
                    })*
                    _ => return Err(fault(format!("has the type {}. Convert it with .astype(float)", file.dtype().descr()))),
                }
            };
        }
        fill!(Float 4 f32, Float 8 f64, Int 1 i8, Int 2 i16, Int 4 i32, Int 8 i64, Uint 1 u8, Uint 2 u16, Uint 4 u32, Uint 8 u64);
        // The checksum is compared when the entry has been read to its end.
        io::copy(&mut reader, &mut io::sink()).map_err(|e| damaged(&e))?;
        Ok(Array { shape, values })
    }

    /// A warning for each axis on which the file has cell centres that are not those of `grid`.
    pub fn misplaced_centres(&mut self, grid: &Grid) -> Vec<String> {
        let mut warnings = Vec::new();
        for (axis, name) in AXES.into_iter().enumerate().take(grid.dims) {
            let cells = grid.cells[axis];
            let Ok(centres) = self.read(name, &|shape| (shape != [cells]).then(String::new)) else {
                continue;
            };
            if centres
                .values
                .iter()
                .enumerate()
                .any(|(i, centre)| (centre - grid.centre(axis, i)).abs() > 0.01 * grid.spacing(axis))
            {
                let [in_file, used] =
                    [centres.values.get(0), grid.centre(axis, 0)].map(|first| text::number(first, 6));
                warnings.push(format!(
                    "{}: its `{name}` (from {in_file}) is not the centres of {cells} cells across the domain (from {used}). \
                     The values are placed at those centres all the same",
                    self.name
                ));
            }
        }
        warnings
    }
}

/// The bytes of an `.npy` header, if it is short and flat enough to be parsed in bounded time and memory.
fn checked_header(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut header = vec![0; 12];
    reader.read_exact(&mut header)?;
    let length = match header[6] {
        1 => 10 + usize::from(u16::from_le_bytes([header[8], header[9]])),
        _ => 12 + u32::from_le_bytes([header[8], header[9], header[10], header[11]]) as usize,
    };
    let refusal = || io::Error::other("its header is not that of a plain array");
    if !(12..=4096).contains(&length) {
        return Err(refusal());
    }
    header.resize(length, 0);
    reader.read_exact(&mut header[12..])?;
    let text = String::from_utf8_lossy(&header[10..]);
    let elements: f64 = text
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|digits| digits.parse::<f64>().ok())
        .map(|n| n.max(1.0))
        .product();
    if text.matches(['(', '[', '{']).count() > 4 || elements > 1e18 { Err(refusal()) } else { Ok(header) }
}

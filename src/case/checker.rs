//! The checks that every part of a case uses. Each error names the line, the key and the remedy.

use std::cmp::Ordering;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::schema::{Count, Expression};
use super::text::CaseText;
use crate::error::{Error, Result};
use crate::formula::{Formula, SPACE_TIME, TIME};
use crate::grid::{AXES, Partition, padded};
use crate::output::names::{CASE_FILE, REPORT_FILE, SUMMARY_FILE};
use crate::text;

/// Indices along an axis are 32-bit integers in the kernels.
pub const MOST_CELLS_AN_AXIS: usize = 1 << 28;
/// Past this, counting a grid's bytes would overflow.
pub const MOST_CELLS: f64 = 1e15;
/// Sizes and times stay within this factor of 1, so that their products stay finite.
const WIDEST: f64 = 1e50;
/// The names of other things in a folder of results.
const TAKEN: [&str; 4] = ["carrier", CASE_FILE, SUMMARY_FILE, REPORT_FILE];

/// The signs that a number may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    Any,
    NonNegative,
    Positive,
}

/// The checks of single values, and what checking a case has found so far. A `path` is the dotted key of a value.
pub struct Checker<'a> {
    source: &'a CaseText,
    /// The folder that the paths of files are relative to.
    folder: &'a Path,
    pub dims: usize,
    /// The part of large arrays that this rank needs.
    pub partition: Partition,
    /// These four become the fields of the same names in the `Case`.
    pub inputs: Vec<PathBuf>,
    pub fingerprints: Vec<(String, u32)>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl<'a> Checker<'a> {
    pub fn new(source: &'a CaseText, folder: &'a Path, dims: usize, partition: Partition) -> Self {
        Self {
            source,
            folder,
            dims,
            partition,
            inputs: Vec::new(),
            fingerprints: Vec::new(),
            warnings: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// An error that points at the value at `path`.
    pub fn fault(&self, path: &str, message: impl ToString) -> Error {
        self.source.fault(path, &message.to_string())
    }

    pub fn real(&self, path: &str, value: f64, bound: Bound) -> Result<f64> {
        let (holds, wanted) = match bound {
            Bound::Any => (true, "a finite number"),
            Bound::NonNegative => (value >= 0.0, "a finite number, 0 or more"),
            Bound::Positive => (value > 0.0, "a finite number above 0"),
        };
        let shown = text::number(value, 15);
        if !(holds && value.is_finite()) {
            return Err(self.fault(path, format!("{shown} is out of range. Give {wanted}")));
        }
        if value.abs() > WIDEST || (bound != Bound::Any && value != 0.0 && value < 1.0 / WIDEST) {
            return Err(self.fault(
                path,
                format!("{shown} is out of range. Use units in which it lies between 1e-50 and 1e50"),
            ));
        }
        Ok(value)
    }

    /// `list`, if it has an entry for each axis.
    pub fn per_axis<'l, T>(&self, path: &str, list: &'l [T]) -> Result<&'l [T]> {
        let given = list.len();
        let dims = self.dims;
        let message =
            format!("the list has {given} entries, but `domain.cells` has {dims}. Give one for each axis");
        match given.cmp(&dims) {
            Ordering::Equal => Ok(list),
            Ordering::Less => Err(self.fault(path, message)),
            Ordering::Greater => Err(self.source.list_fault(path, &message)),
        }
    }

    /// A number for each axis, and `filler` for the axes that the domain lacks.
    pub fn reals(&self, path: &str, list: &[f64], bound: Bound, filler: f64) -> Result<[f64; 3]> {
        self.per_axis(path, list)?.iter().try_for_each(|&value| self.real(path, value, bound).map(drop))?;
        Ok(padded(list, filler))
    }

    /// Two increasing numbers.
    pub fn interval(&self, path: &str, list: &[f64], bound: Bound) -> Result<[f64; 2]> {
        match *list {
            [low, high] if low < high => Ok([self.real(path, low, bound)?, self.real(path, high, bound)?]),
            [_, _, _, ..] => Err(self.source.list_fault(path, "expected `[low, high]`: two numbers")),
            _ => Err(self.fault(path, "expected `[low, high]`: two numbers, the lower one first")),
        }
    }

    pub fn cells(&self, path: &str, list: &[Count]) -> Result<[usize; 3]> {
        let cells = padded(self.per_axis(path, list)?, Count(1)).map(|count| count.0);
        let total: f64 = cells.iter().map(|&count| count as f64).product();
        if total > MOST_CELLS {
            let needed = text::bytes(8.0 * total);
            return Err(self.fault(
                path,
                format!("the grid is too large: it needs at least {needed} of memory. Use fewer cells"),
            ));
        }
        if let Some(count) = cells.iter().find(|&&count| count > MOST_CELLS_AN_AXIS) {
            return Err(self.fault(path, format!(
                "the grid is too large: {count} cells on one axis are more than the kernels can number. Use \
                 {MOST_CELLS_AN_AXIS} at most"
            )));
        }
        Ok(cells)
    }

    /// A formula in the domain's coordinates, and in time if `has_time`.
    pub fn formula(&self, path: &str, expression: &Expression, has_time: bool) -> Result<Formula> {
        let formula = Formula::parse(&expression.0, &SPACE_TIME).map_err(|error| self.fault(path, error))?;
        if let Some(axis) = (self.dims..3).find(|&axis| formula.uses(axis)) {
            let axes = text::join(&AXES[..self.dims], " and ");
            return Err(
                self.fault(path, format!("a {}D domain has no `{}`. Use only {axes}", self.dims, AXES[axis]))
            );
        }
        Ok(if has_time { formula } else { formula.with_constant(TIME, 0.0) })
    }

    pub fn name(&self, path: &str, name: &str) -> Result<()> {
        if cfg!(windows) && is_windows_device(name) {
            return Err(self.fault(
                path,
                "Windows keeps this name for a device, so no file can have it. Choose another",
            ));
        }
        if is_name(name) {
            return Ok(());
        }
        Err(self.fault(path, format!(
            "this cannot be a name. A name has 1 to 64 ASCII letters, digits, `_`, `-` and inner `.`, starts with a \
             letter or digit, and is none of {}",
            text::join(TAKEN, ", ")
        )))
    }

    /// Checks the name of a subfolder of the results, and warns if they could not be copied to every system.
    pub fn folder_name(&mut self, path: &str, name: &str) -> Result<()> {
        self.name(path, name)?;
        self.warnings.extend(is_windows_device(name).then(|| {
            format!("{path}: Windows keeps this name for a device, and could not open these results. Choose another")
        }));
        Ok(())
    }

    /// The path `written` from the root. The file need not exist.
    pub fn absolute(&self, written: &str) -> String {
        let file = self.folder.join(written);
        file.canonicalize().or_else(|_| std::path::absolute(&file)).unwrap_or(file).to_string_lossy().into()
    }

    /// Makes `written` absolute, and lists its file as one that the case reads.
    pub fn input(&mut self, written: &mut String) -> PathBuf {
        let file = self.folder.join(&*written);
        *written = self.absolute(written);
        self.inputs.push(written.as_str().into());
        self.fingerprints.extend(fingerprint(&file).ok().map(|fingerprint| (written.clone(), fingerprint)));
        file
    }
}

/// Names become files and folders, so they are held to what is safe everywhere.
pub fn is_name(name: &str) -> bool {
    name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && !name.ends_with('.')
        && name.len() <= 64
        && !TAKEN.iter().any(|taken| name.eq_ignore_ascii_case(taken))
}

/// Whether Windows takes `name` for a device, as it does in any letter case and with any extension.
fn is_windows_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).to_ascii_lowercase();
    matches!(
        stem.as_bytes(),
        b"aux" | b"con" | b"nul" | b"prn" | [b'c', b'o', b'm', b'0'..=b'9'] | [b'l', b'p', b't', b'0'..=b'9']
    )
}

/// A checksum of pieces from all over a file. The last piece of an `.npz` file has checksums of all the rest.
fn fingerprint(path: &Path) -> std::io::Result<u32> {
    const PIECE: u64 = 1 << 16;
    let length = std::fs::metadata(path)?.len();
    let mut bytes = Vec::new();
    // A pipe has no length, and would not open.
    for start in (0..length.div_ceil(PIECE).min(64))
        .map(|piece| piece * PIECE.max(length / 64))
        .chain(length.checked_sub(PIECE))
    {
        let mut file = std::fs::File::open(path)?;
        file.seek(SeekFrom::Start(start))?;
        file.take(PIECE).read_to_end(&mut bytes)?;
    }
    Ok(crc32fast::hash(&bytes))
}

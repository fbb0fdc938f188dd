//! What every format tells of an array before its values, and what a format must be able to do.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;

use super::element::{Element, Kind, ValueSink};
use crate::device::host_memory;
use crate::grid::Precision;
use crate::text;

/// Deflate cannot shrink data by more than about this.
pub const GREATEST_COMPRESSION: f64 = 1100.0;
/// The name of the array in a file that holds one, and does not name it.
pub const UNNAMED: &str = "";

/// A value, or the words that follow the name of the file or array that cannot give it.
pub type Outcome<T> = Result<T, String>;

/// An open file of one format.
pub trait Format: Send + Sync {
    /// The names of its arrays.
    fn names(&self) -> Vec<String>;

    /// Whether `key` stands for an array that [`Format::names`] does not list, as a link does.
    fn has_alias(&self, _key: &str) -> bool {
        false
    }

    /// It refuses an array that claims more than the file can hold.
    fn header(&mut self, key: &str) -> Outcome<Header>;

    /// The values `range` of the array `key`, counted in the order of the file. They are whole layers of it.
    fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Outcome<()>;

    /// A place in `range`, which has just been streamed, that reads as a number though the file has none there, and the reason. Places that may be
    /// meant to read so count only if `is_strict`.
    fn hole(
        &mut self,
        _key: &str,
        _range: Range<usize>,
        _is_strict: bool,
    ) -> Outcome<Option<(usize, String)>> {
        Ok(None)
    }

    /// What had to be assumed to read the file, for the loading line.
    fn remark(&self) -> Option<String> {
        None
    }
}

/// What a file says of one index of an array.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Dimension {
    /// It may be empty.
    pub name: String,
    /// The array of its coordinates.
    pub scale: Option<String>,
}

impl Dimension {
    /// The dimension of a vector's components.
    pub fn of_components() -> Self {
        Self { name: "component".into(), scale: None }
    }

    /// A dimension whose coordinates are the array of its own name.
    pub fn with_scale(name: &str) -> Self {
        Self { name: name.into(), scale: Some(name.into()) }
    }
}

/// What is known of an array before its values are read.
#[derive(Debug, Clone, Default)]
pub struct Header {
    pub shape: Vec<usize>,
    /// Whether the first index varies fastest in the file.
    pub is_fortran: bool,
    /// The narrowest precision that holds its values.
    pub precision: Precision,
    /// One for each index, or none.
    pub dimensions: Vec<Dimension>,
    /// Its attributes in words, by their names in the CF conventions.
    pub texts: BTreeMap<&'static str, String>,
    /// Values that the file declares to be missing ones.
    pub markers: Vec<f64>,
    /// What the file's library puts where nothing was written.
    pub default_fill: Option<f64>,
    /// The least and the greatest value that the file allows.
    pub valid: [Option<f64>; 2],
    pub packing: Option<Packing>,
}

/// How netCDF has packed values.
#[derive(Debug, Clone, Copy)]
pub struct Packing {
    /// What a negative integer gains, if it stands for an unsigned one.
    wrap: f64,
    scale: f64,
    offset: f64,
}

impl Packing {
    pub fn unpack(self, value: f64) -> f64 {
        (value + if value < 0.0 { self.wrap } else { 0.0 }) * self.scale + self.offset
    }
}

impl Header {
    pub fn plain(shape: Vec<usize>, precision: Precision) -> Self {
        Self { shape, precision, ..Self::default() }
    }

    /// The header of an array with the attributes that `text` and `numbers` look up. `fill` is its library's.
    pub fn with_attributes(
        shape: Vec<usize>,
        element: Element,
        fill: Option<f64>,
        text: &dyn Fn(&str) -> Option<String>,
        numbers: &dyn Fn(&str) -> Vec<f64>,
    ) -> Self {
        let is_unsigned = text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let wrap = if is_unsigned { 256f64.powi(element.size as i32) } else { 0.0 };
        let first = |name: &str| numbers(name).first().copied();
        let scale = first("scale_factor").unwrap_or(1.0);
        let offset = first("add_offset").unwrap_or(0.0);
        let packing = ([wrap, scale, offset] != [0.0, 1.0, 0.0]).then_some(Packing { wrap, scale, offset });
        let unpack = |value: f64| packing.map_or(value, |packing| packing.unpack(value));
        let is_narrow = element.kind == Kind::Real && element.size <= 4 && packing.is_none();
        let valid = match numbers("valid_range")[..] {
            // Programs disagree on whether the range of packed values is itself packed.
            _ if packing.is_some() => [None; 2],
            [low, high] => [Some(low), Some(high)],
            _ => [first("valid_min"), first("valid_max")],
        };
        Self {
            texts: ["units", "axis", "standard_name", "coordinates", "calendar", "positive"]
                .into_iter()
                .filter_map(|name| Some((name, text(name)?.trim_matches(['\0', ' ']).to_string())))
                .collect(),
            markers: ["_FillValue", "missing_value"].into_iter().flat_map(numbers).map(unpack).collect(),
            default_fill: fill.filter(|_| first("_FillValue").is_none() && !is_unsigned).map(unpack),
            valid,
            packing,
            ..Self::plain(shape, if is_narrow { Precision::F32 } else { Precision::F64 })
        }
    }

    /// The attribute `name`, which is empty if there is none.
    pub fn text(&self, name: &str) -> &str {
        self.texts.get(name).map_or("", String::as_str)
    }

    /// The indices of its axes that are longer than 1.
    pub fn long_axes(&self) -> Vec<usize> {
        (0..self.shape.len()).filter(|&index| self.shape[index] != 1).collect()
    }

    /// The number of its values, if they are a plain list.
    pub fn list_length(&self) -> Option<usize> {
        match self.long_axes()[..] {
            [] => Some(1),
            [index] => Some(self.shape[index]),
            _ => None,
        }
    }

    /// The values between two neighbours along `index`, in the order of the file.
    pub fn stride(&self, index: usize) -> usize {
        if self.is_fortran { &self.shape[..index] } else { &self.shape[index + 1..] }.iter().product()
    }
}

/// What netCDF writes where it was given no value. Bytes have no such value to spare.
pub fn netcdf_fill(element: Element) -> Option<f64> {
    let range = 256f64.powi(element.size as i32);
    match (element.kind, element.size) {
        (_, 1) => None,
        (Kind::Real, _) => Some(9.969209968386869e36),
        (Kind::Signed, _) => Some(1.0 - range / 2.0),
        (Kind::Unsigned, _) => Some(range - 1.0),
    }
}

/// The number of values in `shape`, as a real, which cannot overflow. An empty axis counts as 1.
pub fn claimed_count(shape: &[usize]) -> f64 {
    shape.iter().map(|&length| length.max(1) as f64).product()
}

/// Refuses to allocate `bytes` if they are not available.
pub fn check_memory(bytes: f64) -> Outcome<()> {
    if bytes > 1e8 && bytes > host_memory() {
        let [needed, free] = [bytes, host_memory()].map(text::bytes);
        return Err(format!("needs {needed} of memory, and {free} is available. Use a smaller grid"));
    }
    Ok(())
}

/// A file's own text, made short and safe to print.
pub fn quoted(words: impl Display) -> String {
    words.to_string().chars().filter(|c| !c.is_control()).take(200).collect()
}

/// The words that follow the name of a file or array that cannot be read.
pub fn damaged(cause: impl Display) -> String {
    format!("is damaged ({}). Write the file again", quoted(cause))
}

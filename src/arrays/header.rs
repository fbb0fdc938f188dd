//! What every format tells of an array before its values, and the words for a file that is broken.

use std::fmt::Display;

use super::axes::Axes;
use crate::grid::Precision;

/// Deflate cannot shrink data by more than about this.
pub const GREATEST_COMPRESSION: f64 = 1100.0;

/// What is known of an array before its values are read.
#[derive(Debug, Clone, Default)]
pub struct Header {
    pub shape: Vec<usize>,
    /// Whether the first index varies fastest in the file.
    pub is_fortran: bool,
    /// The narrowest precision that holds its values.
    pub precision: Precision,
    /// The order of its axes, if the file says.
    pub axes: Option<Axes>,
    /// Values that the file declares to be missing ones.
    pub markers: Vec<f64>,
}

impl Axes {
    /// Whether each time's values lie together in the file.
    pub fn has_whole_times(&self, header: &Header) -> bool {
        self.length('t', &header.shape) == 1 || self.stored(header.is_fortran).last() == Some(&'t')
    }
}

/// The words that follow the name of a file or array that cannot be read.
pub fn damaged(cause: impl Display) -> String {
    let cause: String = cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    format!("is damaged ({cause}). Write the file again")
}

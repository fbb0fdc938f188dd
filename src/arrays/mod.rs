//! Users' arrays, read by what their files say of them.
//!
//! An [`Archive`] gives the headers and values of a file in any of the `formats`. A [`Layout`] is what an array's
//! indices mean, with their coordinates. [`place`] brings several arrays to one grid, and [`Archive::read`] gives
//! their values there, or refuses their gaps.

mod archive;
mod axes;
mod conventions;
mod coordinates;
mod element;
mod field_files;
mod formats;
mod gaps;
mod header;
mod layout;
mod placement;
mod resampling;
mod units;
mod values;

pub use archive::Archive;
pub use axes::Axes;
pub use coordinates::Times;
pub use element::{ByteOrder, Element, Kind};
pub use field_files::{FieldFiles, FieldSource};
pub use formats::Raw;
pub use header::UNNAMED;
pub use layout::{Content, Layout};
pub use placement::{Placed, place};
pub use units::{SECOND, Unit};

//! Files of fields at one time, such as an initial state, with an array for each field.

use std::ops::Range;
use std::path::PathBuf;

use super::archive::Archive;
use super::axes::Axes;
use super::header::UNNAMED;
use super::layout::{Content, Layout};
use super::placement::{Placed, place};
use crate::error::{Error, Result};
use crate::grid::{Grid, Reals};
use crate::text;

/// What a case says of such files.
#[derive(Debug, Clone)]
pub struct FieldSource {
    pub paths: Vec<PathBuf>,
    pub axes: Option<Axes>,
    /// The markers of gaps, if it states them.
    pub missing: Option<Vec<f64>>,
}

impl FieldSource {
    /// Its paths, for messages.
    pub fn describe(&self) -> String {
        text::join(self.paths.iter().map(|path| path.display()), " and ")
    }
}

pub struct FieldFiles {
    /// The files' paths, for messages.
    pub name: String,
    source: FieldSource,
    dims: usize,
    archives: Vec<Archive>,
}

impl FieldFiles {
    /// Opens the files, for a domain of `dims` axes.
    pub fn open(source: &FieldSource, dims: usize) -> Result<Self> {
        let archives: Vec<Archive> =
            source.paths.iter().map(|path| Archive::open(path, None, dims)).collect::<Result<_>>()?;
        if let Some(archive) = archives.iter().find(|archive| archive.arrays() == [UNNAMED]) {
            return Err(Error::input(format!(
                "{} holds one array without a name, and here each array must be named after its field. Save it as in \
                 `numpy.savez(\"start.npz\", n=array)`",
                archive.name
            )));
        }
        Ok(Self { name: source.describe(), source: source.clone(), dims, archives })
    }

    pub fn has(&self, key: &str) -> bool {
        self.archives.iter().any(|archive| archive.has(key))
    }

    /// The names of the files' arrays, for a message.
    pub fn listing(&self) -> String {
        text::join(self.archives.iter().map(Archive::listing), " and ")
    }

    /// The arrays that are neither among `keys`, nor coordinates, nor vectors whose components have names.
    pub fn others(&mut self, keys: &[&str]) -> Vec<String> {
        let mut others = Vec::new();
        for archive in &mut self.archives {
            let has_parts =
                keys.iter().any(|key| archive.has(key) && archive.in_any_case(key).next().is_none());
            for name in archive.arrays().to_vec() {
                let is_taken_apart = has_parts && archive.is_vector(&name);
                if !(keys.contains(&name.as_str()) || is_taken_apart || archive.is_coordinate(&name)) {
                    others.push(name);
                }
            }
        }
        others
    }

    /// Whether the files hold particles: lists of one length for the positions and for the field `key`.
    fn holds_particles(&mut self, key: &str) -> bool {
        let dims = self.dims;
        let archive = self.archive_of(key);
        let mut length = |key: &str| {
            archive.header(key).ok().filter(|header| header.shape.len() == 1).map(|header| header.shape[0])
        };
        let count = length(key).filter(|count| *count > 1);
        count.is_some()
            && ["x", "y", "z"][..dims].iter().all(|axis| length(axis) == count)
            && (dims > 1 || archive.list("x").is_ok_and(|x| !x.is_sorted() && !x.iter().rev().is_sorted()))
    }

    /// The first file that has the array `key`.
    fn archive_of(&mut self, key: &str) -> &mut Archive {
        let first = self.archives.iter().position(|archive| archive.has(key));
        &mut self.archives[first.unwrap_or(0)]
    }

    /// Places the arrays `keys`, of which there is at least one, in the `domain`. They must come to its own cells if
    /// `has_its_cells`.
    pub fn place(&mut self, keys: &[&str], domain: &Grid, has_its_cells: bool) -> Result<Placed> {
        if self.holds_particles(keys[0]) {
            return Err(Error::input(format!(
                "{} holds particles, with a position for each, and values in cells are wanted. Give a file of fields, \
                 such as a run's fields_0000.npz, or average the particles in the cells",
                self.name
            )));
        }
        let given = self.source.axes.clone();
        let mut layouts = Vec::new();
        for &key in keys {
            let content = ["u", "v", "w"]
                .iter()
                .position(|name| *name == key)
                .map_or(Content::Scalar, Content::Component);
            let layout = Layout::of(self.archive_of(key), key, content, domain.dims, given.as_ref())?;
            if layout.time_count() > 1 {
                return Err(layout.fault(format!(
                    "holds {} times, and one is wanted. Save that one alone",
                    layout.time_count()
                )));
            }
            if layout.is_turned() && (content != Content::Scalar || key.starts_with('s') && key.len() == 3) {
                return Err(layout.fault(
                    "lies along other axes than the domain's, so its direction is in doubt. Name the arrays as for the \
                     domain's axes, and give their order with `Files(paths: [..], axes: ..)`",
                ));
            }
            layouts.push(layout);
        }
        let placed = place(layouts, domain, has_its_cells.then_some(domain.cells), false)?;
        if has_its_cells && placed.grid.cells != domain.cells {
            let [found, wanted] =
                [placed.grid, *domain].map(|grid| text::join(&grid.cells[..grid.dims], ", "));
            return Err(placed.arrays[0].layout.fault(format!(
                "has the shape ({found}) along x, y and z. It needs that of the population's `cells`, ({wanted}). If its \
                 axes are in another order, give that with `Files(paths: [..], axes: ..)`"
            )));
        }
        Ok(placed)
    }

    /// The values in the cells `kept` of each array that was `placed`.
    pub fn read(&mut self, placed: &Placed, kept: Range<usize>) -> Result<Vec<Reals>> {
        let missing = self.source.missing.clone();
        let mut arrays = Vec::new();
        for array in &placed.arrays {
            arrays.extend(self.archive_of(&array.layout.key).read(
                array,
                0,
                kept.clone(),
                missing.as_deref(),
            )?);
        }
        Ok(arrays)
    }

    /// The time of the first array that was `placed`, in seconds if it has units. A date is no time of a run.
    pub fn time(&mut self, placed: &Placed) -> Option<f64> {
        let layout = &placed.arrays[0].layout;
        let times = layout.times(self.archive_of(&layout.key), 1).ok()??;
        let size = times.units.map_or(Some(1.0), |units| units.epoch.is_none().then_some(units.unit.size))?;
        Some(times.values.first()? * size)
    }
}

//! Reading an array's values onto its grid.

use std::ops::Range;

use super::archive::Archive;
use super::axes::SPACE;
use super::gaps::first_gap;
use super::layout::Content;
use super::placement::Placement;
use crate::error::{Error, Result};
use crate::grid::{Grid, Reals};
use crate::text;

impl Archive {
    /// Each component of an `array` of this file at its time index `time`, in the cells `kept` of its grid, with x
    /// varying fastest. It refuses a gap. `missing` are the case's markers of gaps, if it states any.
    pub fn read(
        &mut self,
        array: &Placement,
        time: usize,
        kept: Range<usize>,
        missing: Option<&[f64]>,
    ) -> Result<Vec<Reals>> {
        let Placement { layout, is_reversed, resampling } = array;
        let (key, header) = (&layout.key, &layout.header);
        let cells: usize = layout.lengths().iter().product();
        let is_resampled = resampling.iter().any(Option::is_some);
        let held = if is_resampled { 0..cells } else { kept.clone() };
        let copies = layout.components.len() + if is_resampled { 2 } else { 0 };
        self.check_memory(key, (held.len().max(kept.len()) * copies * header.precision.bytes()) as f64)?;

        let mut arrays =
            Vec::from_iter(layout.components.iter().map(|_| Reals::zeros(header.precision, held.len())));
        let slots =
            [0, 1, 2].map(|component| layout.components.iter().position(|picked| *picked == component));
        let count = cells * layout.axes.length('c', &header.shape);
        let range = time * count..(time + 1) * count;
        let mut places = layout.axes.places(header, *is_reversed);
        self.stream(key, range.clone(), &mut |values| {
            for (&value, (component, cell)) in values.iter().zip(&mut places) {
                if let Some(slot) = slots[component].filter(|_| held.contains(&cell)) {
                    arrays[slot].set(cell - held.start, value);
                }
            }
        })?;

        // A scalar may be written only where it is not zero.
        let is_velocity = layout.content != Content::Scalar;
        let is_strict = missing.is_none() && is_velocity;
        if let Some((place, why)) = self.hole(key, range.clone(), is_strict)? {
            let (_, cell) =
                layout.axes.places(header, *is_reversed).nth(place - range.start).unwrap_or_default();
            return Err(gap(array, cell, time, &format!(". {why}")));
        }
        for (slot, values) in arrays.iter().enumerate() {
            if let Some((cell, why)) = first_gap(values, header, missing, is_velocity) {
                let name = match layout.content {
                    Content::Scalar => key,
                    Content::Component(axis) => ["u", "v", "w"][axis],
                    Content::Vector => ["u", "v", "w"][slot],
                };
                let value = text::number(values.get(cell), 7);
                return Err(gap(array, held.start + cell, time, &format!(": `{name}` = {value}. {why}")));
            }
        }

        for values in arrays.iter_mut().filter(|_| is_resampled) {
            let mut lengths = layout.lengths();
            for (axis, resampling) in resampling.iter().enumerate() {
                if let Some(resampling) = resampling {
                    *values = resampling.apply(values, &mut lengths, axis);
                }
            }
            if kept.len() < values.len() {
                *values = Reals::collect(values.precision(), kept.clone().map(|cell| values.get(cell)));
            }
        }
        Ok(arrays)
    }
}

/// The error for a gap in `cell`, counted among the array's own values. `why` follows its position.
fn gap(Placement { layout, .. }: &Placement, cell: usize, time: usize, why: &str) -> Error {
    let dims = layout.file_axes.len();
    let cell = Grid::unit(&layout.lengths()[..dims]).cell(cell);
    let coordinate = |axis: usize| {
        let value = layout.coordinates[axis].as_ref()?.values[cell[axis]];
        Some(format!("{} = {}", SPACE[axis], text::number(value, 6)))
    };
    let mut position = Vec::from_iter((0..dims).filter_map(coordinate));
    position.extend((layout.time_count() > 1).then(|| format!("time index {time}")));
    let position = if position.is_empty() { String::new() } else { format!(" ({})", position.join(", ")) };
    layout.fault(format!("has a missing value at [{}]{position}{why}", text::join(&cell[..dims], ", ")))
}

//! A carrier in users' files: one snapshot, or a series that is read as the run reaches it.

use std::path::PathBuf;
use std::sync::Arc;

use super::frame::GasFrame;
use super::inspection;
use super::source::FrameSource;
use crate::arrays::{Archive, Axes, Header, Raw};
use crate::error::{Error, Result};
use crate::grid::{Grid, Reals, power_of_two_below};
use crate::physics::Field;
use crate::text::{self, number};

/// A file, an array in it, and that array's axes.
pub type Part = (PathBuf, String, Axes);

/// Where the velocity of one time is.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub time: f64,
    /// One with all the components, or one for each.
    pub parts: Vec<Part>,
    /// Its place on the arrays' time axis.
    pub index: usize,
}

#[derive(Debug)]
pub struct FilesSpec {
    pub grid: Grid,
    /// In order of time.
    pub snapshots: Vec<Snapshot>,
    pub raw: Option<Raw>,
    /// The markers of missing values, if the case states them.
    pub missing: Option<Vec<f64>>,
}

/// Refuses an array of the velocity that does not have `components` of it on `grid`.
pub fn check_shape(
    archive: &Archive,
    key: &str,
    (header, axes): (&Header, &Axes),
    grid: &Grid,
    components: usize,
) -> Result<()> {
    let shape = &header.shape;
    let refuse = |words: String| {
        Err(archive.fault(key, format!("has the shape ({}). {words}", text::join(shape, ", "))))
    };
    if shape.len() != axes.count() || shape.contains(&0) {
        refuse(format!("It needs {} axes, `{axes}`, none of them empty", axes.count()))
    } else if axes.length('c', shape) != components {
        refuse(format!(
            "As `{axes}` it has {} components, and {components} are needed. Check `axes`",
            axes.length('c', shape)
        ))
    } else if axes.cells(shape) != grid.cells {
        refuse(format!("It needs the cells of the first array: {}", grid.describe()))
    } else if !axes.has_whole_times(header) {
        refuse(
            "Its time must vary slowest, so that one time can be read. Save it with `t` first, in C order"
                .into(),
        )
    } else {
        Ok(())
    }
}

impl FilesSpec {
    /// The checked velocity of snapshot number `number`: one array an axis.
    pub fn read(&self, number: usize) -> Result<Vec<Reals>> {
        let Snapshot { parts, index, .. } = &self.snapshots[number];
        let mut velocity = Vec::new();
        for (path, key, axes) in parts {
            let mut archive = Archive::open(path, self.raw.as_ref())?;
            // The file may have changed since the case was checked.
            let header = archive.header(key)?;
            check_shape(&archive, key, (&header, axes), &self.grid, self.grid.dims / parts.len())?;
            if *index >= axes.length('t', &header.shape) {
                return Err(archive.fault(key, "has lost some of its times. Restore the file"));
            }
            for values in archive.components(key, &header, axes, *index)? {
                if let Some((cell, why)) =
                    inspection::bad_value(&values, &header.markers, self.missing.as_deref())
                {
                    let field = Field::Velocity(velocity.len()).name();
                    let value = text::number(values.get(cell), 7);
                    let when =
                        if axes.has('t') { format!(" at its time index {index}") } else { String::new() };
                    let cell = self.grid.describe_cell(cell);
                    return Err(archive.fault(key, format!("has `{field}` = {value} in {cell}{when}. {why}")));
                }
                velocity.push(values);
            }
        }
        Ok(velocity)
    }

    /// The number of the earlier of the two snapshots that `time` is read between.
    pub fn pair_at(&self, time: f64) -> usize {
        let before = self.snapshots.partition_point(|snapshot| snapshot.time < time || snapshot.time <= 0.0);
        before.clamp(1, self.snapshots.len() - 1) - 1
    }

    /// Whether the series lasts until `time`. Files often hold their times in f32.
    pub fn reaches(&self, time: f64) -> bool {
        time * (1.0 - 1e-6) <= self.last_time()
    }

    pub fn last_time(&self) -> f64 {
        self.snapshots[self.snapshots.len() - 1].time
    }
}

pub struct SnapshotSeries {
    pub unit: f64,
    spec: Arc<FilesSpec>,
    /// The snapshots in memory, with their numbers.
    held: Vec<(usize, Vec<Reals>)>,
}

impl SnapshotSeries {
    pub fn new(spec: &Arc<FilesSpec>) -> Result<Self> {
        let mut series = Self { unit: 1.0, spec: Arc::clone(spec), held: Vec::new() };
        series.hold(spec.pair_at(0.0))?;
        let values = series.held.iter().flat_map(|(_, velocity)| velocity).flat_map(Reals::iter);
        series.unit = power_of_two_below(values.fold(0.0, |most, u| u.abs().max(most)));
        Ok(series)
    }

    fn hold(&mut self, first: usize) -> Result<()> {
        self.held.retain(|(number, _)| (first..first + 2).contains(number));
        for (place, number) in (first..first + 2).enumerate() {
            if self.held.get(place).is_none_or(|held| held.0 != number) {
                self.held.insert(place, (number, self.spec.read(number)?));
            }
        }
        Ok(())
    }
}

impl FrameSource for SnapshotSeries {
    fn next_frame(&mut self, latest: &GasFrame, limit: f64) -> Result<f64> {
        let later = self.spec.snapshots[self.spec.pair_at(latest.time.next_up()) + 1].time;
        Ok(if later > latest.time { later.min(limit) } else { limit })
    }

    fn advance(&mut self, _: f64, frame: &mut GasFrame) -> Result<()> {
        if !self.spec.reaches(frame.time) {
            return Err(Error::run(format!(
                "its files end at t = {}. Add more",
                number(self.spec.last_time(), 8)
            )));
        }
        let first = self.spec.pair_at(frame.time);
        let grid = self.spec.grid;
        self.hold(first)?;
        let [from, to] = [first, first + 1].map(|number| self.spec.snapshots[number].time);
        let fraction = ((frame.time - from) / (to - from)).clamp(0.0, 1.0);
        for (axis, (earlier, later)) in self.held[0].1.iter().zip(&self.held[1].1).enumerate() {
            for cell in 0..grid.count() {
                let value = (1.0 - fraction) * earlier.get(cell) + fraction * later.get(cell);
                frame.host.set(cell * grid.dims + axis, value / self.unit);
            }
        }
        frame.measure(&grid, None)
    }
}

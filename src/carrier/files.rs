//! A carrier in users' files: one snapshot, or a series that is read as the run reaches it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::frame::GasFrame;
use super::source::FrameSource;
use crate::arrays::{Archive, Axes, Content, Layout, Placed, Raw, place};
use crate::error::{Error, Result};
use crate::grid::{Grid, Reals, power_of_two_below};
use crate::text::number;

/// A file, and an array in it.
pub type Part = (PathBuf, String);

/// Where the velocity of one time is.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub time: f64,
    /// One with all the components, or one for each.
    pub parts: Arc<[Part]>,
    /// Its place on the arrays' time axis.
    pub index: usize,
}

/// What the case says of how its files are read.
#[derive(Debug, Clone)]
pub struct FileOptions {
    pub axes: Option<Axes>,
    pub raw: Option<Raw>,
    /// The markers of missing values, if the case states them.
    pub missing: Option<Vec<f64>>,
}

#[derive(Debug)]
pub struct FilesSpec {
    pub grid: Grid,
    /// In order of time.
    pub snapshots: Vec<Snapshot>,
    pub options: FileOptions,
}

/// Reads snapshots. It keeps the last one's files open, as opening a file takes longer the more times it holds.
pub struct SnapshotReader {
    domain: Grid,
    options: FileOptions,
    /// The file that was used last comes first.
    open: Vec<Archive>,
}

impl SnapshotReader {
    pub fn new(domain: &Grid, options: &FileOptions) -> Self {
        Self { domain: *domain, options: options.clone(), open: Vec::new() }
    }

    /// The file at `path`. It is opened again if it has changed.
    pub fn archive(&mut self, path: &Path) -> Result<&mut Archive> {
        let archive = match self.open.iter().position(|archive| archive.is_current(path)) {
            Some(place) => self.open.remove(place),
            None => Archive::open(path, self.options.raw.as_ref(), self.domain.dims)?,
        };
        self.open.insert(0, archive);
        self.open.truncate(self.domain.dims);
        Ok(&mut self.open[0])
    }

    pub fn layout(&mut self, path: &Path, key: &str, content: Content) -> Result<Layout> {
        let dims = self.domain.dims;
        let axes = self.options.axes.clone();
        Layout::of(self.archive(path)?, key, content, dims, axes.as_ref())
    }

    /// Places the `parts` of a velocity. They must come to the `grid` of the other snapshots, if there are any.
    pub fn place(&mut self, parts: &[Part], grid: Option<&Grid>) -> Result<Placed> {
        self.open.retain(|archive| parts.iter().any(|(path, _)| archive.is_current(path)));
        let content = |axis| if parts.len() == 1 { Content::Vector } else { Content::Component(axis) };
        let layouts =
            parts.iter().enumerate().map(|(axis, (path, key))| self.layout(path, key, content(axis)));
        let placed = place(layouts.collect::<Result<_>>()?, &self.domain, grid.map(|grid| grid.cells), true)?;
        match grid {
            Some(grid) if grid.cells != placed.grid.cells => Err(placed.arrays[0].layout.fault(format!(
                "has {} cells. It needs those of the first snapshot: {}",
                placed.grid.describe(),
                grid.describe()
            ))),
            _ => Ok(placed),
        }
    }

    /// The checked velocity of `snapshot` on `grid`: one array an axis.
    pub fn read(&mut self, Snapshot { parts, index, .. }: &Snapshot, grid: &Grid) -> Result<Vec<Reals>> {
        // The files may have changed since the case was checked, so they are placed anew.
        let placed = self.place(parts, Some(grid))?;
        let missing = self.options.missing.clone();
        let mut velocity = Vec::new();
        for ((path, _), array) in parts.iter().zip(&placed.arrays) {
            if *index >= array.layout.time_count() {
                return Err(array.layout.fault("has lost some of its times. Restore the file"));
            }
            velocity.extend(self.archive(path)?.read(array, *index, 0..grid.count(), missing.as_deref())?);
        }
        Ok(velocity)
    }
}

impl FilesSpec {
    /// Reads every snapshot that a run until `end` needs, to find any fault in them.
    pub fn check_until(&self, end: f64) -> Result<()> {
        let mut reader = SnapshotReader::new(&self.grid, &self.options);
        let used = &self.snapshots[self.pair_at(0.0)..self.pair_at(end) + 2];
        used.iter().try_for_each(|snapshot| reader.read(snapshot, &self.grid).map(drop))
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
    reader: SnapshotReader,
    /// The snapshots in memory, with their numbers.
    held: Vec<(usize, Vec<Reals>)>,
}

impl SnapshotSeries {
    pub fn new(spec: &Arc<FilesSpec>) -> Result<Self> {
        let reader = SnapshotReader::new(&spec.grid, &spec.options);
        let mut series = Self { unit: 1.0, spec: Arc::clone(spec), reader, held: Vec::new() };
        series.hold(spec.pair_at(0.0))?;
        let values = series.held.iter().flat_map(|(_, velocity)| velocity).flat_map(Reals::iter);
        series.unit = power_of_two_below(values.fold(0.0, |most, u| u.abs().max(most)));
        Ok(series)
    }

    fn hold(&mut self, first: usize) -> Result<()> {
        self.held.retain(|(number, _)| (first..first + 2).contains(number));
        for (place, number) in (first..first + 2).enumerate() {
            if self.held.get(place).is_none_or(|held| held.0 != number) {
                self.held.insert(
                    place,
                    (number, self.reader.read(&self.spec.snapshots[number], &self.spec.grid)?),
                );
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

//! What a run leaves behind: tables, arrays and pictures, in a folder that it keeps track of.

mod arrays;
mod background;
mod folder;
pub mod names;
mod picture;
mod schedule;
mod subject;
pub mod table;

use std::time::Duration;

pub use arrays::{Arrays, Format, Places, Spool, list_series, series_file};
pub use background::Background;
pub use folder::Folder;
pub use picture::{
    ColourMap, Curve, LogPlot, Marks, Overlay, Picture, Scale, Style, text_width, value_range,
};
pub use schedule::Schedule;
pub use subject::{Phase, Subject};

use crate::grid::Grid;
use crate::stats::Cut;

/// What a case asks to have written.
#[derive(Debug, Clone)]
pub struct Outputs {
    /// The boxes of the statistics; by default each population's cells.
    pub filter: Option<[usize; 3]>,
    pub stats: Schedule,
    pub fields: Option<FieldChoice>,
    /// With the most particles of a population that are written.
    pub particles: Option<(ArraySpec, usize)>,
    pub slices: Vec<SliceSpec>,
    /// The number of the population whose velocities give the Lagrangian time scale.
    pub tracers: Option<usize>,
    pub has_report: bool,
    pub checkpoint: Option<Schedule>,
    /// The longest that a run goes without a checkpoint.
    pub checkpoint_wall: Duration,
}

/// When and how a series of arrays is written.
#[derive(Debug, Clone)]
pub struct ArraySpec {
    pub schedule: Schedule,
    pub formats: Vec<Format>,
}

#[derive(Debug, Clone)]
pub struct FieldChoice {
    pub files: ArraySpec,
    /// By default, all.
    pub names: Option<Vec<String>>,
    /// The most cells on each axis.
    pub cells: Option<[usize; 3]>,
}

impl FieldChoice {
    pub fn includes(&self, name: &str) -> bool {
        self.names.as_ref().is_none_or(|names| names.iter().any(|chosen| chosen == name))
    }

    /// The grid that fields on `grid` are written on.
    pub fn grid_for(&self, grid: Grid) -> Grid {
        let most = self.cells.unwrap_or(grid.cells);
        grid.with_cells(std::array::from_fn(|axis| grid.cells[axis].min(most[axis])))
    }
}

/// A series of pictures.
#[derive(Debug, Clone)]
pub struct SliceSpec {
    /// The files' names, before the frame number.
    pub stem: String,
    pub subject: Subject,
    /// A flow that is drawn over it.
    pub overlay: Option<(Marks, Phase)>,
    pub cut: Cut,
    pub schedule: Schedule,
    pub style: Style,
    /// Whether all frames of all populations get one range, found from the data.
    pub shared_range: bool,
}

impl Outputs {
    /// The first time, from `time` on, at which anything is written.
    pub fn first_from(&self, time: f64) -> Option<f64> {
        let arrays = self
            .fields
            .iter()
            .map(|fields| &fields.files)
            .chain(self.particles.iter().map(|(files, _)| files));
        let slices = self.slices.iter().map(|slice| &slice.schedule);
        let schedules =
            arrays.map(|files| &files.schedule).chain(slices).chain([&self.stats]).chain(&self.checkpoint);
        schedules.filter_map(|schedule| schedule.first_from(time)).min_by(f64::total_cmp)
    }

    pub fn next_after(&self, time: f64) -> Option<f64> {
        self.first_from(time.next_up())
    }
}

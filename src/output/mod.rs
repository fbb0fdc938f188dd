//! What a run leaves behind: tables, arrays and pictures, in a folder that it keeps track of.

mod background;
mod folder;
pub mod npz;
mod picture;
mod schedule;
mod subject;

pub use background::Background;
pub use folder::{Folder, Table};
pub use picture::{ColourMap, Curve, LogPlot, Marks, Overlay, Picture, Style, value_range};
pub use schedule::Schedule;
pub use subject::{Phase, Subject};

use crate::stats::Cut;

/// What a case asks to have written.
#[derive(Debug, Clone)]
pub struct Outputs {
    /// The boxes of the statistics; by default each population's cells.
    pub filter: Option<[usize; 3]>,
    pub stats: Schedule,
    pub fields: Option<Schedule>,
    pub slices: Vec<SliceSpec>,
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
    /// The first time after `time` at which anything is written.
    pub fn next_after(&self, time: f64) -> Option<f64> {
        let schedules =
            self.slices.iter().map(|slice| &slice.schedule).chain([&self.stats]).chain(&self.fields);
        schedules.filter_map(|schedule| schedule.next_after(time)).min_by(f64::total_cmp)
    }
}

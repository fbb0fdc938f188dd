//! The files that a run leaves behind: tables, arrays and pictures, in a folder that keeps track of them.

mod arrays;
mod background;
mod folder;
mod line_plot;
pub mod names;
mod picture;
mod scale;
mod schedule;
mod subject;
pub mod table;

pub use arrays::{ArrayFormat, Arrays, Places, Spool, list_series, series_file};
pub use background::Background;
pub use folder::Folder;
pub use line_plot::{AxisFit, Curve, LinePlot, Pen};
pub use picture::{
    ColourMap, Marks, Overlay, Picture, Style, text_width, value_range, widest_text, write_log_plot,
};
pub use scale::{Scale, widened};
pub use schedule::Schedule;
pub use subject::{Phase, Subject};

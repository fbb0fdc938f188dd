//! Slices as PNG pictures: a colour map with its bar for a plane, and a curve for a line.

mod canvas;
mod frame;
mod log_plot;
mod overlay;
mod scale;

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use crate::grid::overlaps;
use crate::stats::{Axis, Section};
pub use canvas::text_width;
use canvas::{Align, Canvas, INK};
use frame::{FONT, Frame, TICK, label_room};
pub use log_plot::{Curve, LogPlot};
pub use overlay::{Marks, Overlay};
pub use scale::Scale;

/// The plot's longer side in pixels, before it is fitted to whole pixels a cell. The other sizes go with it.
const SIDE: f64 = 768.0;
const LONGEST_SIDE: f64 = 2048.0;
const BAR_WIDTH: f64 = 28.0;
/// The most decades that a logarithmic scale spans when it is found from the data.
const DECADES: f64 = 1e-4;

/// Perceptually uniform colour maps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColourMap {
    Viridis,
    Inferno,
    Magma,
    Cividis,
    Greys,
    /// Diverging, with white at zero.
    BlueRed,
}

impl ColourMap {
    pub fn colour(self, share: f64) -> [u8; 3] {
        let share = share.clamp(0.0, 1.0);
        let (gradient, share) = match self {
            Self::Viridis => (colorous::VIRIDIS, share),
            Self::Inferno => (colorous::INFERNO, share),
            Self::Magma => (colorous::MAGMA, share),
            Self::Cividis => (colorous::CIVIDIS, share),
            Self::Greys => (colorous::GREYS, share),
            Self::BlueRed => (colorous::RED_BLUE, 1.0 - share),
        };
        gradient.eval_continuous(share).into_array()
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Style {
    pub log: bool,
    /// By default it is found from the data.
    pub range: Option<[f64; 2]>,
    pub colour_map: ColourMap,
}

/// The range that shows all of `values`. It is symmetric for a diverging map, and never empty.
pub fn value_range<'a>(values: impl Iterator<Item = &'a f64>, style: &Style) -> [f64; 2] {
    let (low, high) = values
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)));
    let size = low.abs().max(high.abs());
    if !size.is_normal() || (style.log && high <= 0.0) {
        return [
            if style.log {
                0.1
            } else if style.colour_map == ColourMap::BlueRed {
                -1.0
            } else {
                0.0
            },
            1.0,
        ];
    }
    if style.colour_map == ColourMap::BlueRed && !style.log {
        [-size, size]
    } else if high - low < 1e-5 * size {
        // What is left is rounding, which should not look like structure.
        [low - 0.5 * size, high + 0.5 * size]
    } else {
        [if style.log { low.max(DECADES * high) } else { low }, high]
    }
}

/// A checkpoint holds its arrays apart from the rest.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Picture {
    pub section: Section,
    /// The quantity in words.
    pub label: String,
    pub overlay: Option<Overlay>,
    /// What is shown, and when.
    pub title: [String; 2],
    pub style: Style,
}

impl Picture {
    pub fn write_png(&self, file: impl Write) -> io::Result<()> {
        self.draw().write_png(file)
    }

    fn draw(&self) -> Canvas {
        let range = self.style.range.unwrap_or_else(|| value_range(self.section.values.iter(), &self.style));
        let mut values = Scale { range, log: self.style.log };
        let (across, up) = (&self.section.axes[0], self.section.axes.get(1));
        if up.is_none() && self.style.range.is_none() && !values.log {
            values.range = [range[0] - 0.05 * (range[1] - range[0]), range[1] + 0.05 * (range[1] - range[0])];
        }
        let [width, height] =
            up.map_or([1.15 * SIDE, 0.7 * SIDE].map(f64::round), |up| plot_size(across, up));
        let zoom = (width.max(height) / (1.2 * SIDE)).max(1.0);
        let (font, mut frame) = (FONT * zoom, Frame { left: 0.0, top: 0.0, width, height, zoom });

        let (up_scale, up_label) =
            up.map_or((values, self.label.clone()), |up| (Scale::linear(up.range), up.label.clone()));
        let (up_ticks, bar_ticks) = (frame.ticks(&up_scale, height), frame.ticks(&values, height));
        let (up_room, bar_room) = (
            label_room(&up_ticks, font, if up.is_some() { "0" } else { "−0.005" }),
            label_room(&bar_ticks, font, "0.5"),
        );
        frame.leave_room(up_room);
        let right = if up.is_some() {
            bar_room.max(text_width("−0.005", font)) + 3.4 * font + BAR_WIDTH * zoom
        } else {
            1.6 * font
        };
        let mut canvas = frame.canvas(&self.title, right);

        match up {
            Some(up) => {
                self.draw_map(&mut canvas, &frame, [across, up], &values);
                self.overlay.iter().for_each(|overlay| overlay.draw(&mut canvas, &frame, [across, up]));
                self.draw_bar(&mut canvas, &frame, &values, &bar_ticks, bar_room);
            }
            None => self.draw_curve(&mut canvas, &frame, &values),
        }
        let across_ticks = frame.ticks(&Scale::linear(across.range), width);
        frame.draw(&mut canvas, [&across_ticks, &up_ticks], [&across.label, &up_label], &self.title);
        canvas
    }

    /// Each pixel shows the mean of the cells under it, so nothing is invented and no thin cluster is skipped.
    fn draw_map(&self, canvas: &mut Canvas, frame: &Frame, [across, up]: [&Axis; 2], scale: &Scale) {
        let columns: Vec<_> = overlaps(across.cells, frame.width as usize).collect();
        // A cell is often many pixels wide, and its colour is slow to find.
        let (mut shown, mut colour) = (f64::NAN, [0; 3]);
        for (row, rows) in overlaps(up.cells, frame.height as usize).enumerate() {
            for (column, columns) in columns.iter().enumerate() {
                let (x, y) =
                    (frame.left as i64 + column as i64, (frame.top + frame.height) as i64 - 1 - row as i64);
                let value = self.section.mean([columns, &rows]);
                if value != shown {
                    (shown, colour) = (value, self.style.colour_map.colour(scale.share(value)));
                }
                canvas.blend(x, y, colour, 1.0);
            }
        }
    }

    /// The colour bar. An end is pointed where some values lie past it.
    fn draw_bar(
        &self,
        canvas: &mut Canvas,
        frame: &Frame,
        scale: &Scale,
        ticks: &[(f64, String)],
        room: f64,
    ) {
        let (font, width) = (FONT * frame.zoom, (BAR_WIDTH * frame.zoom).round());
        let (left, bottom) = ((frame.left + frame.width + font).round(), frame.top + frame.height);
        let point = |is_past: &dyn Fn(f64) -> bool| {
            if self.section.values.iter().any(|&value| is_past(value)) { 0.8 * width } else { 0.0 }
        };
        let (below, above) = (point(&|value| value < scale.range[0]), point(&|value| value > scale.range[1]));
        for y in (frame.top - above) as i64..(bottom + below) as i64 {
            let rise = bottom - (y as f64 + 0.5);
            let half_width = 0.5 * width - (-rise).max(rise - frame.height).max(0.0) / 1.6;
            let colour = self.style.colour_map.colour(rise / frame.height);
            for x in 0..width as i64 {
                let cover = half_width + 0.5 - (x as f64 + 0.5 - 0.5 * width).abs();
                canvas.blend(left as i64 + x, y, colour, cover);
            }
        }
        for (share, label) in ticks {
            let y = frame.point(0.0, *share)[1].round();
            canvas.line(
                [left + width + 1.0, y],
                [left + width + TICK * frame.zoom, y],
                2.0 * frame.zoom.round(),
                INK,
            );
            canvas.text(label, [left + width + 0.55 * font, y], font, Align::Left);
        }
        let label_font = font * (frame.height / text_width(&self.label, font)).clamp(0.7, 1.0);
        canvas.text(
            &self.label,
            [left + width + room + 1.4 * font, frame.top + 0.5 * frame.height],
            label_font,
            Align::Upwards,
        );
    }

    fn draw_curve(&self, canvas: &mut Canvas, frame: &Frame, scale: &Scale) {
        const COLOUR: [u8; 3] = [31, 86, 155];
        let values = &self.section.values;
        let point = |i: usize| {
            frame.point((i as f64 + 0.5) / values.len() as f64, scale.share(values[i]).clamp(0.0, 1.0))
        };
        for i in 0..values.len() {
            canvas.line(point(i.saturating_sub(1)), point(i), 3.0, COLOUR);
            if values.len() <= 64 {
                canvas.line(point(i), point(i), 9.0, COLOUR);
            }
        }
    }
}

/// The plot's size in pixels: with whole pixels a cell if it can.
fn plot_size(across: &Axis, up: &Axis) -> [f64; 2] {
    let aspect = across.over(up);
    let cells = if aspect >= 1.0 { across.cells } else { up.cells } as f64;
    let longer = if cells < SIDE { cells * (SIDE / cells).round() } else { cells.min(LONGEST_SIDE) };
    if aspect >= 1.0 { [longer, (longer / aspect).round()] } else { [(longer * aspect).round(), longer] }
}

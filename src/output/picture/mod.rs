//! Slices as PNG pictures: a colour map with its bar for a plane, and a curve for a line.

mod canvas;
mod log_plot;
mod overlay;
mod plot_frame;
mod style;

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

pub use canvas::{text_width, widest_text};
pub use log_plot::write_log_plot;
pub use overlay::{Marks, Overlay};
pub use style::{ColourMap, Style, value_range};

use super::scale::{Scale, widened};
use crate::stats::{Axis, Section};
use canvas::{Align, Canvas, INK};
use plot_frame::{FONT, PlotFrame, SIDE, TICK, label_room};

const LONGEST_SIDE: f64 = 2048.0;
const BAR_WIDTH: f64 = 28.0;

/// One slice at one time, ready to be drawn. A checkpoint holds its arrays apart from the rest.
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
    pub fn write_png(&self, file: &mut dyn Write) -> io::Result<()> {
        self.draw().write_png(file)
    }

    fn draw(&self) -> Canvas {
        let range = self.style.range.unwrap_or_else(|| value_range(self.section.values.iter(), &self.style));
        let mut values = Scale { range, log: self.style.log };
        let (across, up) = (&self.section.axes[0], self.section.axes.get(1));
        if up.is_none() && self.style.range.is_none() && !values.log {
            values.range = widened(range, 0.05);
        }
        let [width, height] =
            up.map_or([1.15 * SIDE, 0.7 * SIDE].map(f64::round), |up| plot_size(across, up));
        let zoom = (width.max(height) / (1.2 * SIDE)).max(1.0);
        let font = FONT * zoom;
        let mut frame = PlotFrame { left: 0.0, top: 0.0, width, height, zoom };

        let (up_scale, up_label) =
            up.map_or((values, self.label.clone()), |up| (Scale::linear(up.range), up.label.clone()));
        let (up_ticks, bar_ticks) = (frame.ticks(&up_scale, height), frame.ticks(&values, height));
        let up_room = label_room(&up_ticks, font, if up.is_some() { "0" } else { "−0.005" });
        let bar_room = label_room(&bar_ticks, font, "0.5");
        frame.leave_room(up_room);
        let right = if up.is_some() {
            bar_room.max(text_width("−0.005", font)) + 3.4 * font + BAR_WIDTH * zoom
        } else {
            1.6 * font
        };
        let mut canvas = frame.canvas(&self.title, right);

        match up {
            Some(up) => {
                self.draw_map(&mut canvas, &frame, &values);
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
    fn draw_map(&self, canvas: &mut Canvas, frame: &PlotFrame, scale: &Scale) {
        // A cell is often many pixels wide, and its colour is slow to find.
        let (mut shown, mut colour) = (f64::NAN, [0; 3]);
        for (row, values) in
            self.section.averaged_rows([frame.width as usize, frame.height as usize]).enumerate()
        {
            let y = (frame.top + frame.height) as i64 - 1 - row as i64;
            for (x, value) in (frame.left as i64..).zip(values) {
                if value != shown {
                    (shown, colour) = (value, self.style.colour_map.colour(scale.fraction(value)));
                }
                canvas.blend(x, y, colour, 1.0);
            }
        }
    }

    /// The colour bar. An end is pointed where some values lie past it.
    fn draw_bar(
        &self,
        canvas: &mut Canvas,
        frame: &PlotFrame,
        scale: &Scale,
        ticks: &[(f64, String)],
        room: f64,
    ) {
        let font = FONT * frame.zoom;
        let width = (BAR_WIDTH * frame.zoom).round();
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
        for (fraction, label) in ticks {
            let y = frame.point(0.0, *fraction)[1].round();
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

    fn draw_curve(&self, canvas: &mut Canvas, frame: &PlotFrame, scale: &Scale) {
        const COLOUR: [u8; 3] = [31, 86, 155];
        let values = &self.section.values;
        let point = |i: usize| {
            frame.point((i as f64 + 0.5) / values.len() as f64, scale.fraction(values[i]).clamp(0.0, 1.0))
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
    let aspect = across.aspect(up);
    let cells = if aspect >= 1.0 { across.cells } else { up.cells } as f64;
    let longer = if cells < SIDE { cells * (SIDE / cells).round() } else { cells.min(LONGEST_SIDE) };
    if aspect >= 1.0 { [longer, (longer / aspect).round()] } else { [(longer * aspect).round(), longer] }
}

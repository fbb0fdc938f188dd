//! What every plot has: a rectangle with ticks, the axes' labels, and a title.

use super::canvas::{Align, Canvas, INK, text_width, widest_text};
use crate::output::scale::Scale;

/// The plot's longer side in pixels, before it is fitted to whole pixels a cell. The other sizes go with it.
pub const SIDE: f64 = 768.0;
pub const FONT: f64 = 28.0;
pub const TICK: f64 = 8.0;

/// The plot's rectangle on the canvas, and how much larger than usual its lettering is.
pub struct PlotFrame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    pub zoom: f64,
}

/// Room for tick labels, or for `least`. Spare room keeps the frames of a series at one size.
pub fn label_room(ticks: &[(f64, String)], font: f64, least: &str) -> f64 {
    widest_text(ticks.iter().map(|tick| &tick.1), font).max(text_width(least, font)).ceil()
}

impl PlotFrame {
    /// The pixel at these fractions of the width and of the height, from the lower left corner.
    pub fn point(&self, across: f64, up: f64) -> [f64; 2] {
        [self.left + across * self.width, self.top + (1.0 - up) * self.height]
    }

    pub fn ticks(&self, scale: &Scale, length: f64) -> Vec<(f64, String)> {
        scale.ticks((length / (130.0 * self.zoom)).clamp(2.0, 6.0).round())
    }

    /// Places the rectangle below the title, and beside tick labels of this width.
    pub fn leave_room(&mut self, label_width: f64) {
        let font = FONT * self.zoom;
        (self.left, self.top) = ((label_width + 2.4 * font).round(), (3.4 * font).round());
    }

    /// A blank canvas that holds the frame, its title, and a margin of `right` beside it.
    pub fn canvas(&self, title: &[String; 2], right: f64) -> Canvas {
        let font = FONT * self.zoom;
        let title_end = self.left + widest_text(title.iter(), font) + font;
        // Even sizes suit video encoders.
        let even = |size: f64| 2.0 * (0.5 * size).ceil();
        Canvas::new(
            even((self.left + self.width + right).max(title_end)),
            even(self.top + self.height + 3.3 * font),
        )
    }

    /// Draws the rectangle and its lettering. In `ticks` and `labels`, the axis across comes first.
    pub fn draw(
        &self,
        canvas: &mut Canvas,
        ticks: [&[(f64, String)]; 2],
        labels: [&str; 2],
        title: &[String; 2],
    ) {
        let font = FONT * self.zoom;
        let edge = self.zoom.round();
        let tick = TICK * self.zoom;
        let [[left, bottom], [right, top]] = [self.point(0.0, 0.0), self.point(1.0, 1.0)];
        let corners = [
            [left - edge, top - edge],
            [right + edge, top - edge],
            [right + edge, bottom + edge],
            [left - edge, bottom + edge],
        ];
        (0..4).for_each(|side| canvas.line(corners[side], corners[(side + 1) % 4], 2.0 * edge, INK));
        for (fraction, label) in ticks[0] {
            let x = self.point(*fraction, 0.0)[0].round();
            canvas.line([x, bottom + edge], [x, bottom + tick], 2.0 * edge, INK);
            canvas.text(label, [x, bottom + font], font, Align::Centre);
        }
        for (fraction, label) in ticks[1] {
            let y = self.point(0.0, *fraction)[1].round();
            canvas.line([left - edge, y], [left - tick, y], 2.0 * edge, INK);
            canvas.text(label, [left - 0.55 * font, y], font, Align::Right);
        }
        canvas.text(labels[0], [left + 0.5 * self.width, bottom + 2.3 * font], font, Align::Centre);
        canvas.text(labels[1], [0.9 * font, top + 0.5 * self.height], font, Align::Upwards);
        canvas.text(&title[0], [left, 1.0 * font], font, Align::Left);
        canvas.text(&title[1], [left, 2.3 * font], font, Align::Left);
    }
}

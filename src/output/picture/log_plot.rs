//! A [`LinePlot`] on logarithmic axes as a PNG picture, with markers and a legend.

use std::f64::consts::TAU;
use std::io::{self, Write};

use super::canvas::{Align, Canvas, text_width, widest_text};
use super::plot_frame::{FONT, PlotFrame, SIDE, label_room};
use crate::output::line_plot::{AxisFit, LinePlot, Pen};
use crate::output::scale::Scale;
use crate::text;

const LEGEND_ROW: f64 = 1.4 * FONT;
const LEGEND_SAMPLE: f64 = 2.4 * FONT;
const GRID_COLOUR: [u8; 3] = [228; 3];
const GUIDE_COLOUR: [u8; 3] = [90; 3];
/// Regular polygons: their corners, and the fraction of a turn at which the first lies. They are hollow, so that
/// curves that coincide all show.
const MARKERS: [(usize, f64); 7] =
    [(16, 0.0), (4, 0.125), (3, 0.75), (4, 0.0), (3, 0.25), (3, 0.0), (3, 0.5)];

/// Draws `plot`, whose points must all be above zero, with `subtitle` below its title.
pub fn write_log_plot(plot: &LinePlot, subtitle: &str, file: &mut dyn Write) -> io::Result<()> {
    let title = [plot.title.clone(), subtitle.into()];
    let height = (0.85 * SIDE).max(plot.curves.len() as f64 * LEGEND_ROW).round();
    let mut frame = PlotFrame { left: 0.0, top: 0.0, width: SIDE, height, zoom: 1.0 };
    let fit = |least_log_span: f64| AxisFit { margin: 0.06, least_log_span, ..AxisFit::default() };
    let (across, up) = (plot.scale(0, fit(1.5)), plot.scale(1, fit(10.0)));
    let (across_ticks, up_ticks) = (ticks_at_points(plot, &across, frame.width), frame.ticks(&up, height));
    frame.leave_room(label_room(&up_ticks, FONT, "0"));
    let widest = widest_text(plot.curves.iter().map(|curve| &curve.label), FONT);
    let mut canvas = frame.canvas(&title, LEGEND_SAMPLE + widest + 2.5 * FONT);

    let uprights = across_ticks.iter().map(|tick| [[tick.0, 0.0], [tick.0, 1.0]]);
    for ends in uprights.chain(up_ticks.iter().map(|tick| [[0.0, tick.0], [1.0, tick.0]])) {
        let [from, to] = ends.map(|[across, up]| frame.point(across, up).map(f64::round));
        canvas.line(from, to, 2.0, GRID_COLOUR);
    }
    for (index, curve) in plot.curves.iter().enumerate() {
        let points: Vec<_> =
            curve.points.iter().map(|&[x, y]| frame.point(across.fraction(x), up.fraction(y))).collect();
        // The curve's row of the legend starts here, with a sample of its line.
        let (x, y) = (frame.left + frame.width + FONT, frame.top + (index as f64 + 0.5) * LEGEND_ROW);
        let sample = [[x, y], [x + LEGEND_SAMPLE, y]];
        let segments = points.windows(2).chain([&sample[..]]);
        match curve.pen {
            Pen::Coloured { colour: number, .. } => {
                let colour = colorous::CATEGORY10[number % colorous::CATEGORY10.len()].into_array();
                segments.for_each(|ends| canvas.line(ends[0], ends[1], 3.0, colour));
                for &centre in points.iter().chain(&[[x + 0.5 * LEGEND_SAMPLE, y]]) {
                    draw_marker(&mut canvas, centre, MARKERS[number % MARKERS.len()], colour);
                }
            }
            Pen::Reference(_) => segments.for_each(|ends| draw_dashes(&mut canvas, ends[0], ends[1])),
        }
        canvas.text(&curve.label, [x + LEGEND_SAMPLE + 0.5 * FONT, y], FONT, Align::Left);
    }
    frame.draw(&mut canvas, [&across_ticks, &up_ticks], [&plot.labels[0], &plot.labels[1]], &title);
    canvas.write_png(file)
}

/// Ticks across at the points themselves, as far as their labels have room.
fn ticks_at_points(plot: &LinePlot, scale: &Scale, width: f64) -> Vec<(f64, String)> {
    let mut ticks: Vec<_> = plot.coordinates(0).map(|x| (scale.fraction(x), text::exact(x))).collect();
    ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
    ticks.dedup_by(|next, kept| (next.0 - kept.0) * width < text_width(&next.1, FONT) + 0.5 * FONT);
    ticks
}

fn draw_marker(canvas: &mut Canvas, [x, y]: [f64; 2], (corners, first): (usize, f64), colour: [u8; 3]) {
    // Polygons of few corners look smaller than their radius.
    let radius = 8.0 + 14.0 / corners as f64;
    let corner = |index: usize| {
        let (sin, cos) = (TAU * (first + index as f64 / corners as f64)).sin_cos();
        [x + radius * cos, y + radius * sin]
    };
    (0..corners).for_each(|index| canvas.line(corner(index), corner(index + 1), 3.0, colour));
}

fn draw_dashes(canvas: &mut Canvas, from: [f64; 2], to: [f64; 2]) {
    // An odd number of pieces puts a dash at both ends.
    let pieces = ((to[0] - from[0]).hypot(to[1] - from[1]) / 10.0) as usize | 1;
    let at =
        |piece: usize| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * piece as f64 / pieces as f64);
    (0..pieces).step_by(2).for_each(|piece| canvas.line(at(piece), at(piece + 1), 2.0, GUIDE_COLOUR));
}

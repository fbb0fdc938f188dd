//! A [`LinePlot`] as SVG and as CSV.

use maud::{Markup, html};

use super::sheet::Sheet;
use crate::output::{AxisFit, Curve, LinePlot, Pen, text_width, widest_text};
use crate::text;

const WIDTH: f64 = 460.0;
/// The plot's rectangle: its least left, and its top, right and bottom.
const EDGES: [f64; 4] = [62.0, 30.0, 444.0, 270.0];
const FONT: f64 = 12.0;
const LEGEND_ROW: f64 = 17.0;
/// A longer curve is drawn through the least and greatest values of this many stretches.
const STRETCHES: usize = 600;
/// The first six stay apart for colour-blind readers.
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c6d31"];
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "8 3 2 3"];

const FIT: AxisFit = AxisFit { margin: 0.04, least_log_margin: 1.05, least_log_span: 0.0, log_floor: 1e-12 };

/// The colour and the pattern of dashes of `pen`. Once the colours run out, they come again with other dashes.
fn ink(pen: Pen) -> (&'static str, &'static str) {
    match pen {
        Pen::Coloured { colour, dashes } => {
            (COLOURS[colour % COLOURS.len()], DASHES[(dashes + colour / COLOURS.len()) % DASHES.len()])
        }
        Pen::Reference(index) => (["#111", "#888"][index % 2], DASHES[index / 2 % DASHES.len()]),
    }
}

fn path(pen: Pen, steps: &str) -> Markup {
    let (colour, dashes) = ink(pen);
    html! { path d=(steps) fill="none" stroke=(colour) stroke-width="1.8" stroke-dasharray=(dashes) stroke-linejoin="round" {} }
}

/// The steps of an SVG path along the curve. It breaks where a point cannot be shown, and a lone point becomes a dash.
fn trace(plot: &LinePlot, curve: &Curve, pixel: impl Fn(&[f64; 2]) -> [f64; 2]) -> String {
    let mut steps = String::new();
    let stretch = curve.points.len().div_ceil(STRETCHES);
    for piece in curve.points.split(|point| !plot.can_show(point)) {
        let extremes = |points: &[[f64; 2]]| {
            let order = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
            let mut ends = Vec::from_iter(
                [points.iter().min_by(order), points.iter().max_by(order)].into_iter().flatten().copied(),
            );
            ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
            ends.dedup();
            ends
        };
        for (index, point) in piece.chunks(stretch).flat_map(extremes).enumerate() {
            let [x, y] = pixel(&point);
            steps += &format!("{}{x:.1} {y:.1}", if index == 0 { "M" } else { "L" });
        }
        if piece.len() == 1 {
            steps += "m-2 0h4";
        }
    }
    steps
}

pub fn svg(plot: &LinePlot) -> Markup {
    let [left, top, right, bottom] = EDGES;
    let [across, up] = [0, 1].map(|axis| plot.scale(axis, FIT));
    let left =
        up.ticks(5.0).iter().map(|tick| text_width(&tick.1, 1.2 * FONT).round() + 26.0).fold(left, f64::max);
    let x = |fraction: f64| text::round_to_digits(left + fraction * (right - left), 5);
    let y = |fraction: f64| text::round_to_digits(bottom - fraction.clamp(0.0, 1.0) * (bottom - top), 5);
    let pixel = |point: &[f64; 2]| [x(across.fraction(point[0])), y(up.fraction(point[1]))];
    let widest = widest_text(plot.curves.iter().map(|curve| &curve.label), 1.2 * FONT) + 46.0;
    let columns = (((WIDTH - 16.0) / widest) as usize).max(1);
    let height = bottom + 52.0 + plot.curves.len().div_ceil(columns) as f64 * LEGEND_ROW;
    let marks = plot.marks.iter().map(|(at, name)| (across.fraction(*at), name));
    html! {
        svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox={"0 0 " (WIDTH) " " (height)} width=(WIDTH) height=(height)
            font-family="sans-serif" font-size=(FONT) fill="#111" {
            title { (plot.title) }
            rect width="100%" height="100%" fill="#fff" {}
            text x=(left) y="18" font-size="13" font-weight="bold" { (plot.title) }
            @for (fraction, label) in across.ticks(5.0) {
                path d={"M" (x(fraction)) " " (top) "V" (bottom)} stroke="#e6e6e6" {}
                text x=(x(fraction)) y=(bottom + 16.0) text-anchor="middle" { (label) }
            }
            @for (fraction, label) in up.ticks(5.0) {
                path d={"M" (left) " " (y(fraction)) "H" (right)} stroke="#e6e6e6" {}
                text x=(left - 5.0) y=(y(fraction) + 4.0) text-anchor="end" { (label) }
            }
            @for (fraction, name) in marks.filter(|mark| (0.0..=1.0).contains(&mark.0)) {
                path d={"M" (x(fraction)) " " (top) "V" (bottom)} stroke="#666" stroke-dasharray="3 3" {}
                text transform={"translate(" (x(fraction) - 4.0) " " (top + 5.0) ") rotate(-90)"} text-anchor="end" fill="#555" { (name) }
            }
            rect x=(left) y=(top) width=(right - left) height=(bottom - top) fill="none" stroke="#333" {}
            text x=(x(0.5)) y=(bottom + 34.0) text-anchor="middle" { (plot.labels[0]) }
            text transform={"translate(13 " (y(0.5)) ") rotate(-90)"} text-anchor="middle" { (plot.labels[1]) }
            @for (index, curve) in plot.curves.iter().enumerate() {
                (path(curve.pen, &trace(plot, curve, pixel)))
                @for [x, y] in curve.points.iter().filter(|point| curve.points.len() <= 16 && plot.can_show(point)).map(pixel) {
                    circle cx=(x) cy=(y) r="2.6" fill=(ink(curve.pen).0) {}
                }
                @let key = [16.0 + (index % columns) as f64 * widest.round(), bottom + 52.0 + (index / columns) as f64 * LEGEND_ROW];
                (path(curve.pen, &format!("M{} {}h26", key[0], key[1])))
                @let size = FONT * ((WIDTH - 52.0) / text_width(&curve.label, 1.2 * FONT)).min(1.0);
                text x=(key[0] + 32.0) y=(key[1] + 4.0) font-size=(text::number(size, 3)) { (curve.label) }
            }
        }
    }
}

/// The plot's numbers, with a row for each point.
pub fn sheet(plot: &LinePlot) -> Sheet {
    let rows = |curve: &Curve| {
        Vec::from_iter(
            curve.points.iter().map(|&[x, y]| vec![curve.label.clone(), text::exact(x), text::exact(y)]),
        )
    };
    Sheet::new(&["curve", &plot.labels[0], &plot.labels[1]], plot.curves.iter().flat_map(rows))
}

//! Curves on a pair of axes, as SVG and as CSV.

use maud::{Markup, html};

use super::sheet::Sheet;
use crate::output::{Scale, text_width};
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

#[derive(Clone, Copy)]
pub struct Pen {
    colour: &'static str,
    dashes: &'static str,
}

impl Pen {
    pub fn new(colour: usize, dashes: usize) -> Self {
        Self {
            colour: COLOURS[colour % COLOURS.len()],
            dashes: DASHES[(dashes + colour / COLOURS.len()) % DASHES.len()],
        }
    }

    pub fn reference(index: usize) -> Self {
        Self { colour: ["#111", "#888"][index % 2], dashes: DASHES[index / 2 % DASHES.len()] }
    }

    fn path(self, steps: &str) -> Markup {
        html! { path d=(steps) fill="none" stroke=(self.colour) stroke-width="1.8" stroke-dasharray=(self.dashes) stroke-linejoin="round" {} }
    }
}

pub struct Curve {
    pub label: String,
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
}

#[derive(Default)]
pub struct Chart {
    pub title: String,
    /// These are for the axis across, and then the one up.
    pub labels: [String; 2],
    pub logs: [bool; 2],
    /// Of the axis up. By default it holds all curves.
    pub range: Option<[f64; 2]>,
    pub curves: Vec<Curve>,
    /// Upright lines, and their names.
    pub marks: Vec<(f64, String)>,
}

impl Chart {
    pub fn new(title: impl Into<String>, labels: [&str; 2], curves: impl IntoIterator<Item = Curve>) -> Self {
        let curves = curves.into_iter().filter(|curve| !curve.points.is_empty()).collect();
        Self { title: title.into(), labels: labels.map(String::from), curves, ..Self::default() }
    }

    fn can_show(&self, point: &[f64; 2]) -> bool {
        (0..2).all(|axis| point[axis].abs() < 1e300 && (point[axis] > 0.0 || !self.logs[axis]))
    }

    fn points(&self) -> impl Iterator<Item = &[f64; 2]> {
        self.curves.iter().flat_map(|curve| &curve.points).filter(|point| self.can_show(point))
    }

    pub fn is_empty(&self) -> bool {
        self.points().next().is_none()
    }

    fn scale(&self, axis: usize) -> Scale {
        let (log, values) = (self.logs[axis], || self.points().map(|point| point[axis]));
        let [low, high] = [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(1.0));
        let range = match self.range.filter(|_| axis == 1) {
            Some(range) => range,
            None if log => {
                let low = low.max(1e-12 * high);
                let margin = (high / low).powf(0.04).max(1.05);
                [low / margin, high * margin]
            }
            // What is left is rounding, which should not look like a trend.
            None if high - low <= 1e-5 * high.abs() => {
                let margin = if high.is_normal() { 0.5 * high.abs() } else { 1.0 };
                [low - margin, high + margin]
            }
            None if axis == 0 => [if (0.0..0.05 * high).contains(&low) { 0.0 } else { low }, high],
            None => [low - 0.04 * (high - low), high + 0.04 * (high - low)],
        };
        Scale { range, log }
    }

    /// The curve in pixels. It breaks where a point cannot be shown, and a lone point becomes a dash.
    fn trace(&self, curve: &Curve, pixel: impl Fn(&[f64; 2]) -> [f64; 2]) -> String {
        let (mut steps, stretch) = (String::new(), curve.points.len().div_ceil(STRETCHES));
        for piece in curve.points.split(|point| !self.can_show(point)) {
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

    pub fn svg(&self) -> Markup {
        let ([left, top, right, bottom], [across, up]) = (EDGES, [0, 1].map(|axis| self.scale(axis)));
        let left = up
            .ticks(5.0)
            .iter()
            .map(|tick| text_width(&tick.1, 1.2 * FONT).round() + 26.0)
            .fold(left, f64::max);
        let x = |share: f64| text::round_to_digits(left + share * (right - left), 5);
        let y = |share: f64| text::round_to_digits(bottom - share.clamp(0.0, 1.0) * (bottom - top), 5);
        let pixel = |point: &[f64; 2]| [x(across.share(point[0])), y(up.share(point[1]))];
        let widest =
            self.curves.iter().map(|curve| text_width(&curve.label, 1.2 * FONT)).fold(0.0, f64::max) + 46.0;
        let columns = (((WIDTH - 16.0) / widest) as usize).max(1);
        let height = bottom + 52.0 + self.curves.len().div_ceil(columns) as f64 * LEGEND_ROW;
        let marks = self.marks.iter().map(|(at, name)| (across.share(*at), name));
        html! {
            svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox={"0 0 " (WIDTH) " " (height)} width=(WIDTH) height=(height)
                font-family="sans-serif" font-size=(FONT) fill="#111" {
                title { (self.title) }
                rect width="100%" height="100%" fill="#fff" {}
                text x=(left) y="18" font-size="13" font-weight="bold" { (self.title) }
                @for (share, label) in across.ticks(5.0) {
                    path d={"M" (x(share)) " " (top) "V" (bottom)} stroke="#e6e6e6" {}
                    text x=(x(share)) y=(bottom + 16.0) text-anchor="middle" { (label) }
                }
                @for (share, label) in up.ticks(5.0) {
                    path d={"M" (left) " " (y(share)) "H" (right)} stroke="#e6e6e6" {}
                    text x=(left - 5.0) y=(y(share) + 4.0) text-anchor="end" { (label) }
                }
                @for (share, name) in marks.filter(|mark| (0.0..=1.0).contains(&mark.0)) {
                    path d={"M" (x(share)) " " (top) "V" (bottom)} stroke="#666" stroke-dasharray="3 3" {}
                    text transform={"translate(" (x(share) - 4.0) " " (top + 5.0) ") rotate(-90)"} text-anchor="end" fill="#555" { (name) }
                }
                rect x=(left) y=(top) width=(right - left) height=(bottom - top) fill="none" stroke="#333" {}
                text x=(x(0.5)) y=(bottom + 34.0) text-anchor="middle" { (self.labels[0]) }
                text transform={"translate(13 " (y(0.5)) ") rotate(-90)"} text-anchor="middle" { (self.labels[1]) }
                @for (index, curve) in self.curves.iter().enumerate() {
                    (curve.pen.path(&self.trace(curve, pixel)))
                    @for [x, y] in curve.points.iter().filter(|point| curve.points.len() <= 16 && self.can_show(point)).map(pixel) {
                        circle cx=(x) cy=(y) r="2.6" fill=(curve.pen.colour) {}
                    }
                    @let key = [16.0 + (index % columns) as f64 * widest.round(), bottom + 52.0 + (index / columns) as f64 * LEGEND_ROW];
                    (curve.pen.path(&format!("M{} {}h26", key[0], key[1])))
                    @let size = FONT * ((WIDTH - 52.0) / text_width(&curve.label, 1.2 * FONT)).min(1.0);
                    text x=(key[0] + 32.0) y=(key[1] + 4.0) font-size=(text::number(size, 3)) { (curve.label) }
                }
            }
        }
    }

    /// A row for each point.
    pub fn sheet(&self) -> Sheet {
        let rows = |curve: &Curve| {
            Vec::from_iter(
                curve.points.iter().map(|&[x, y]| vec![curve.label.clone(), text::exact(x), text::exact(y)]),
            )
        };
        Sheet::new(&["curve", &self.labels[0], &self.labels[1]], self.curves.iter().flat_map(rows))
    }
}

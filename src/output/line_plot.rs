//! Curves on a pair of axes, and the choice of those axes. Two functions draw one: `picture::write_log_plot` as a PNG,
//! and the report's `chart::svg`.

use super::scale::{Scale, widened};

/// How a curve is told from the others. Each way of drawing has its own colours and dashes for these numbers.
#[derive(Clone, Copy)]
pub enum Pen {
    Coloured {
        colour: usize,
        dashes: usize,
    },
    /// A dark or grey line that the coloured ones are compared with.
    Reference(usize),
}

pub struct Curve {
    pub label: String,
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
}

/// In each pair, the first entry is for the axis across, and the second for the axis up.
#[derive(Default)]
pub struct LinePlot {
    pub title: String,
    pub labels: [String; 2],
    /// Whether each axis is logarithmic.
    pub logs: [bool; 2],
    /// The range of the axis up. By default it holds all curves.
    pub range: Option<[f64; 2]>,
    pub curves: Vec<Curve>,
    /// Upright lines, and their names.
    pub marks: Vec<(f64, String)>,
}

/// How much room an axis leaves around its values.
#[derive(Clone, Copy, Default)]
pub struct AxisFit {
    /// The margin at each end, as a fraction of the values' extent on the axis.
    pub margin: f64,
    /// On a logarithmic axis, the least factor between an end and the nearest value.
    pub least_log_margin: f64,
    /// On a logarithmic axis, the least factor between the two ends.
    pub least_log_span: f64,
    /// On a logarithmic axis, values below this fraction of the greatest are given no room.
    pub log_floor: f64,
}

impl LinePlot {
    /// A plot on linear axes of the `curves` that have any points.
    pub fn new(title: &str, labels: [&str; 2], mut curves: Vec<Curve>) -> Self {
        curves.retain(|curve| !curve.points.is_empty());
        Self { title: title.into(), labels: labels.map(String::from), curves, ..Self::default() }
    }

    /// Whether `point` has a place on the axes.
    pub fn can_show(&self, point: &[f64; 2]) -> bool {
        (0..2).all(|axis| point[axis].abs() < 1e300 && (point[axis] > 0.0 || !self.logs[axis]))
    }

    /// The coordinate along `axis` of every point that can be shown.
    pub fn coordinates(&self, axis: usize) -> impl Iterator<Item = f64> {
        let points = self.curves.iter().flat_map(|curve| &curve.points);
        points.filter(|point| self.can_show(point)).map(move |point| point[axis])
    }

    pub fn is_empty(&self) -> bool {
        self.coordinates(0).next().is_none()
    }

    /// The scale of `axis` that holds the curves.
    pub fn scale(&self, axis: usize, fit: AxisFit) -> Scale {
        let log = self.logs[axis];
        let [low, high] = [f64::min, f64::max].map(|pick| self.coordinates(axis).reduce(pick).unwrap_or(1.0));
        let range = match self.range.filter(|_| axis == 1) {
            Some(range) => range,
            None if log => {
                let low = low.max(fit.log_floor * high);
                let least = fit.least_log_margin.max((fit.least_log_span * low / high).sqrt());
                let margin = (high / low).powf(fit.margin).max(least);
                [low / margin, high * margin]
            }
            // What is left is rounding, which should not look like a trend.
            None if high - low <= 1e-5 * high.abs() => {
                let margin = if high.is_normal() { 0.5 * high.abs() } else { 1.0 };
                [low - margin, high + margin]
            }
            None if axis == 0 => [if (0.0..0.05 * high).contains(&low) { 0.0 } else { low }, high],
            None => widened([low, high], fit.margin),
        };
        Scale { range, log }
    }
}

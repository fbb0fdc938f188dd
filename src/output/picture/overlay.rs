//! Streamlines or arrows of a flow, over a colour map.

use serde::{Deserialize, Serialize};

use super::canvas::{Canvas, INK};
use super::plot_frame::PlotFrame;
use crate::stats::Axis;
use crate::text;

/// In pixels at the usual size: the room between marks, a step along a streamline, and an arrow's head.
const ARROW_SPACING: f64 = 40.0;
const LINE_SPACING: f64 = 34.0;
const STRIDE: f64 = 3.0;
const HEAD: f64 = 9.0;
/// Streamlines end where the flow is this much slower than its fastest, since its direction there is rounding.
const STAGNANT: f64 = 1e-5;

type Pixel = [f64; 2];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Marks {
    Streamlines,
    Arrows,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Overlay {
    pub marks: Marks,
    /// Whose flow it is, in a word.
    pub owner: String,
    /// The cells across and up the picture, like the components of `velocity`. The first varies fastest.
    pub cells: [usize; 2],
    #[serde(skip)]
    pub velocity: Vec<[f64; 2]>,
}

/// The flow as the picture has it: in pixels from the plot's lower left corner, at the usual size.
struct FlowView<'a> {
    overlay: &'a Overlay,
    size: Pixel,
    /// Pixels for each unit of length, over the most, and over the fastest speed.
    stretch: Pixel,
}

fn along(from: Pixel, direction: Pixel, length: f64) -> Pixel {
    [0, 1].map(|axis| from[axis] + length * direction[axis])
}

fn distance(a: Pixel, b: Pixel) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The barbs of an arrow that points from `tail` to `tip`, as one stroke.
fn head(tail: Pixel, tip: Pixel, size: f64) -> Vec<Pixel> {
    let [x, y] = [0, 1].map(|axis| (tail[axis] - tip[axis]) / distance(tail, tip));
    vec![along(tip, [x - 0.5 * y, y + 0.5 * x], size), tip, along(tip, [x + 0.5 * y, y - 0.5 * x], size)]
}

impl Overlay {
    fn fastest(&self) -> f64 {
        self.velocity.iter().fold(0.0, |most, [u, v]| u.hypot(*v).max(most))
    }

    pub fn caption(&self) -> String {
        format!("{} at speeds up to {}", self.owner, text::number(self.fastest(), 2))
    }

    /// Draws white strokes with a dark edge, which show on every colour.
    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &PlotFrame, axes: [&Axis; 2]) {
        let size = [frame.width, frame.height].map(|side| side / frame.zoom);
        let scale = [0, 1].map(|axis| size[axis] / (axes[axis].range[1] - axes[axis].range[0]));
        let most = scale[0].max(scale[1]) * self.fastest();
        if !most.is_normal() {
            return;
        }
        let view = FlowView { overlay: self, size, stretch: scale.map(|scale| scale / most) };
        let strokes = if self.marks == Marks::Arrows { view.arrows() } else { view.streamlines() };
        let on_canvas =
            |at: Pixel| frame.point((at[0] / size[0]).clamp(0.0, 1.0), (at[1] / size[1]).clamp(0.0, 1.0));
        for (width, colour) in [(3.2, INK), (1.7, [255; 3])] {
            for piece in strokes.iter().flat_map(|stroke| stroke.windows(2)) {
                canvas.line(on_canvas(piece[0]), on_canvas(piece[1]), width * frame.zoom, colour);
            }
        }
    }
}

impl FlowView<'_> {
    /// The velocity at a pixel, linear between the cells' centres. Its length is at most 1.
    fn velocity(&self, at: Pixel) -> Pixel {
        let Overlay { cells, velocity, .. } = self.overlay;
        let [columns, rows] = [0, 1].map(|axis| {
            let last = cells[axis] - 1;
            let place = (at[axis] / self.size[axis] * cells[axis] as f64 - 0.5).clamp(0.0, last as f64);
            [(place as usize, 1.0 - place.fract()), (last.min(place as usize + 1), place.fract())]
        });
        let corners =
            rows.iter().flat_map(|row| columns.map(|column| (row.0 * cells[0] + column.0, row.1 * column.1)));
        let mean = corners.fold([0.0; 2], |sum, (cell, weight)| along(sum, velocity[cell], weight));
        [0, 1].map(|axis| mean[axis] * self.stretch[axis])
    }

    /// The centres of equal squares about `spacing` wide.
    fn lattice(&self, spacing: f64) -> impl Iterator<Item = Pixel> {
        let counts = self.size.map(|side| (side / spacing).round() as usize);
        let centre =
            move |axis: usize, index: usize| (index as f64 + 0.5) * self.size[axis] / counts[axis] as f64;
        (0..counts[0] * counts[1])
            .map(move |index| [centre(0, index % counts[0]), centre(1, index / counts[0])])
    }

    fn arrows(&self) -> Vec<Vec<Pixel>> {
        let ends = |centre: Pixel| {
            [-0.5, 0.5].map(|half| along(centre, self.velocity(centre), half * ARROW_SPACING))
        };
        let visible = self.lattice(ARROW_SPACING).map(ends).filter(|&[tail, tip]| distance(tail, tip) > 1.0);
        visible
            .flat_map(|[tail, tip]| [vec![tail, tip], head(tail, tip, HEAD.min(0.4 * distance(tail, tip)))])
            .collect()
    }

    /// The next point of a streamline by the midpoint rule, unless the flow has stopped or left the plot.
    fn follow(&self, from: Pixel, stride: f64) -> Option<Pixel> {
        let step = |at: Pixel, length: f64| {
            let velocity = self.velocity(at);
            let speed = distance(velocity, [0.0; 2]);
            (speed > STAGNANT).then(|| along(from, velocity, length / speed))
        };
        step(step(from, 0.5 * stride)?, stride)
            .filter(|to| (0..2).all(|axis| (0.0..self.size[axis]).contains(&to[axis])))
    }

    /// Evenly spaced streamlines: a line starts far from all others, and ends where it comes near one, or near its
    /// own past.
    fn streamlines(&self) -> Vec<Vec<Pixel>> {
        let mut strokes = Vec::new();
        // Every other point of the lines so far.
        let mut drawn = Vec::<Pixel>::new();
        let is_near = |at: Pixel, points: &[Pixel], room: f64| {
            points.iter().any(|point| (point[0] - at[0]).powi(2) + (point[1] - at[1]).powi(2) < room * room)
        };
        // A line's last points are always near its end.
        let recent = (LINE_SPACING / STRIDE) as usize;
        for seed in self.lattice(0.5 * LINE_SPACING) {
            if is_near(seed, &drawn, LINE_SPACING) {
                continue;
            }
            let mut line = vec![seed];
            for stride in [-STRIDE, STRIDE] {
                line.reverse();
                while let Some(next) = self.follow(line[line.len() - 1], stride) {
                    let past = &line[..line.len().saturating_sub(recent)];
                    let turns_back = line.len() > 1 && distance(next, line[line.len() - 2]) < STRIDE;
                    if turns_back
                        || is_near(next, &drawn, 0.4 * LINE_SPACING)
                        || is_near(next, past, 1.5 * STRIDE)
                    {
                        break;
                    }
                    line.push(next);
                }
            }
            if line.len() > recent {
                strokes.push(head(line[line.len() / 2], line[line.len() / 2 + 1], HEAD));
                drawn.extend(line.iter().step_by(2));
                strokes.push(line);
            }
        }
        strokes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_of_a_rigid_rotation_go_anticlockwise_on_circles() {
        let velocity =
            (0..400).map(|cell| [9.5 - f64::from(cell / 20), f64::from(cell % 20) - 9.5]).collect();
        let overlay = Overlay { marks: Marks::Streamlines, owner: "".into(), cells: [20, 20], velocity };
        let view = FlowView { overlay: &overlay, size: [600.0; 2], stretch: [1.0 / overlay.fastest(); 2] };
        let radius = |at: Pixel| distance(at, [300.0; 2]);
        let turn = |a: Pixel, b: Pixel| (a[0] - 300.0) * (b[1] - 300.0) - (a[1] - 300.0) * (b[0] - 300.0);
        let lines: Vec<_> =
            view.streamlines().into_iter().filter(|line| line.len() > 3 && radius(line[0]) < 280.0).collect();
        assert!(lines.len() >= 5, "{}", lines.len());
        for line in lines {
            assert!(line.iter().all(|at| (radius(*at) - radius(line[0])).abs() < 0.5));
            assert!(line.windows(2).all(|piece| turn(piece[0], piece[1]) > 0.0));
        }
        assert!(
            view.arrows()
                .iter()
                .filter(|stroke| stroke.len() == 2)
                .all(|shaft| turn(shaft[0], shaft[1]) > 0.0)
        );
    }
}

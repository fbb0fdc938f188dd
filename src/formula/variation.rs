//! Cutting time into spans over which formulas are nearly constant or nearly linear, at every point of a lattice.

use super::bounds::Bounds;
use super::interval::product;
use super::lattice::{Block, INSTANT, Lattice};
use super::program::Formula;
use crate::error::{Error, Result};
use crate::text::number;

/// Boxes of a smooth formula that are halved to sharpen its bounds, before a shorter span is tried.
const MOST_HALVINGS: usize = 4096;
/// Formulas are too fast to follow if this many spans in a row cover less than this fraction of the run.
const CROWD: usize = 4000;
const CROWDED: f64 = 1e-3;
/// The most spans in one step.
const MOST_PIECES: usize = 200_000;

/// What a span must keep to.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    /// The error allowed, relative to a formula's scale.
    pub tolerance: f64,
    /// Whether that is the distance from a line through the span's ends. Otherwise it is the whole change.
    pub is_linear: bool,
    /// The cells that a front may cross. The grid places it no better than that.
    pub travel: f64,
    /// How many such spans are taken together, where only their number matters.
    pub stride: f64,
}

impl Accuracy {
    /// The same, for a quick count.
    pub fn coarse(self) -> Self {
        Self { stride: 32.0, ..self }
    }

    fn error(&self, bounds: &Bounds, [from, to]: [f64; 2]) -> f64 {
        let length = (to - from) / self.stride;
        let is_passed = |speed: f64| product(speed, length) > self.travel;
        let smooth = match () {
            () if is_passed(bounds.breaks.jump_speed) => f64::INFINITY,
            () if !self.is_linear => product(bounds.rate.magnitude(), length),
            () if is_passed(bounds.breaks.kink_speed) => product(bounds.rate.width(), 0.25 * length),
            () => product(bounds.curvature.magnitude(), 0.125 * length * length)
                .min(product(bounds.rate.width(), 0.25 * length)),
        };
        smooth.min(bounds.change)
    }
}

/// Why a span is too long.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Obstacle {
    Bend,
    Jump,
    /// It grows without bound within an instant.
    Pole,
    /// The formula is no number at the span's start.
    Undefined,
}

/// An obstacle, and the number of the formula that has it.
type Verdict = Option<(Obstacle, usize)>;

/// Formulas in space and time, each with its key in the case.
#[derive(Debug, Clone)]
pub struct Variation {
    pub lattice: Lattice,
    pub keys: Vec<&'static str>,
    pub formulas: Vec<Formula>,
}

impl Variation {
    /// The size that each formula is seen to reach during `span`.
    pub fn sizes(&self, span: [f64; 2]) -> Vec<f64> {
        self.formulas.iter().map(|formula| self.lattice.peak(formula, span, 1.25).found).collect()
    }

    /// A bound, as far as is seen, on the difference between any two values of one formula from t = 0 and during `span`.
    pub fn swing(&self, span: [f64; 2]) -> f64 {
        const SLACK: f64 = 1.25;
        let swing = |formula: &Formula| {
            let first = Formula::constant(self.lattice.value(formula, self.lattice.whole(), 0.0));
            let departure = Formula::compose("f - first", &[("f", formula), ("first", &first)]);
            2.0 * SLACK * self.lattice.peak(&departure, span, SLACK).found
        };
        self.formulas.iter().map(swing).fold(0.0, f64::max)
    }

    /// The end of a long span that starts at the first time and does not pass the second. It ends just before a jump,
    /// and the span that has the jump is only an [`INSTANT`] long.
    pub fn span_end(&self, within: [f64; 2], accuracy: Accuracy, scales: &[f64]) -> f64 {
        self.longest(self.lattice.whole(), within, accuracy, scales).0
    }

    /// Calls `visit` with the end of each span, and refuses formulas that would need too many. It stops where one is
    /// no number, which is for its reader to report. `scales` gives the formulas' scales at a time.
    pub fn survey(
        &self,
        [mut time, end]: [f64; 2],
        accuracy: Accuracy,
        scales: &dyn Fn(f64) -> Vec<f64>,
        visit: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        let (mut reach, mut crowd_start, mut spans) = (end, time, 0);
        while time < end {
            let (next, verdict) = self.longest(self.lattice.whole(), [time, reach], accuracy, &scales(time));
            visit(next)?;
            spans += 1;
            match verdict {
                Some((Obstacle::Undefined, _)) => break,
                Some((Obstacle::Pole, formula)) => {
                    return Err(Error::input(format!(
                        "`{}` grows without bound at t = {}. Keep it finite, or lower `time.end`",
                        self.keys[formula],
                        number(time, 6)
                    )));
                }
                Some((_, formula)) if spans >= CROWD => {
                    if next - crowd_start < CROWDED * end {
                        return Err(self.too_fast(formula, spans, [crowd_start, next]));
                    }
                    (crowd_start, spans) = (next, 0);
                }
                _ => {}
            }
            // The next span is likely to be about as long, unless a jump set this one's length.
            reach = if let Some((Obstacle::Jump, _)) = verdict {
                end
            } else {
                end.min(next + 3.0 * (next - time))
            };
            time = next;
        }
        Ok(())
    }

    /// Cuts the lattice and `span` into pieces that keep to `accuracy`, and calls `visit` with each. Points that meet a
    /// front at different times are taken apart, unless `accuracy` lets it travel.
    pub fn pieces(
        &self,
        span: [f64; 2],
        accuracy: Accuracy,
        scales: &[f64],
        visit: &mut dyn FnMut(Block, [f64; 2]) -> Result<()>,
    ) -> Result<()> {
        let mut blocks = vec![self.lattice.whole()];
        while let Some(block) = blocks.pop() {
            let halves = |(formula, scale): (&Formula, &f64)| {
                let bounds = self.lattice.bounds(formula, block, span);
                block
                    .halves(bounds.breaks.axes)
                    .filter(|_| accuracy.error(&bounds, span) > accuracy.tolerance * scale)
            };
            if accuracy.travel == 0.0
                && let Some(halves) = self.formulas.iter().zip(scales).find_map(halves)
            {
                blocks.extend(halves);
                continue;
            }
            let (mut time, mut pieces) = (span[0], 0);
            while time < span[1] {
                let (next, verdict) = self.longest(block, [time, span[1]], accuracy, scales);
                visit(block, [time, next])?;
                (time, pieces) = (next, pieces + 1);
                if let Some((_, formula)) = verdict.filter(|_| pieces > MOST_PIECES) {
                    return Err(self.too_fast(formula, pieces, [span[0], time]));
                }
            }
        }
        Ok(())
    }

    fn too_fast(&self, formula: usize, spans: usize, [from, to]: [f64; 2]) -> Error {
        Error::input(format!(
            "`{}` varies too fast to follow at t = {}: it turns or jumps about every {}. Give its mean over such \
             times, slow it down, or lower `time.end`",
            self.keys[formula],
            number(from, 6),
            number((to - from) / spans as f64, 2)
        ))
    }

    /// The end of the span, and what keeps it from being longer.
    fn longest(
        &self,
        block: Block,
        [from, limit]: [f64; 2],
        accuracy: Accuracy,
        scales: &[f64],
    ) -> (f64, Verdict) {
        let judge = |to: f64| -> Verdict {
            self.formulas.iter().zip(scales).enumerate().find_map(|(index, (formula, scale))| {
                let (span, allowed) = ([from, to], accuracy.tolerance * scale);
                let mut trial =
                    Trial { lattice: &self.lattice, formula, span, accuracy, allowed, halvings: 0 };
                Some((trial.obstacle(block)?, index))
            })
        };
        let instant = |time: f64| INSTANT * time.max(1e-6 * limit);
        let (mut good, mut bad, mut verdict) = (from, limit, judge(limit));
        while let Some((obstacle, _)) = verdict {
            let middle = 0.5 * (good + bad);
            if good == from && middle - from < instant(from) {
                break;
            }
            let precision = if obstacle == Obstacle::Jump { instant(good) } else { good - from };
            if good > from && bad - good <= 0.25 * precision {
                return (good, verdict);
            }
            match judge(middle) {
                None => good = middle,
                found => (bad, verdict) = (middle, found),
            }
        }
        (bad, verdict)
    }
}

/// The test of one formula over one span.
struct Trial<'a> {
    lattice: &'a Lattice,
    formula: &'a Formula,
    span: [f64; 2],
    accuracy: Accuracy,
    allowed: f64,
    halvings: usize,
}

impl Trial<'_> {
    /// A box passes within the tolerance, and a point fails from half of it, so bounds never need to be sharp.
    fn obstacle(&mut self, block: Block) -> Option<Obstacle> {
        let bounds = self.lattice.bounds(self.formula, block, self.span);
        let error = self.accuracy.error(&bounds, self.span);
        if error <= self.allowed {
            return None;
        }
        let across_breaks = block.halves(bounds.breaks.axes);
        let halves = across_breaks.or(block.halves(self.formula.axes()));
        let centre = halves.map_or(bounds, |_| self.lattice.bounds(self.formula, block.centre(), self.span));
        let Some(halves) = halves.filter(|_| self.accuracy.error(&centre, self.span) <= 0.5 * self.allowed)
        else {
            return Some(self.name_obstacle(block.centre(), &centre));
        };
        let is_smooth = bounds.breaks.jump_speed + bounds.breaks.kink_speed == 0.0;
        self.halvings += usize::from(is_smooth && bounds.curvature.magnitude().is_finite());
        if self.halvings > MOST_HALVINGS {
            return Some(Obstacle::Bend);
        }
        halves.into_iter().find_map(|half| self.obstacle(half))
    }

    /// What a `point` with these `bounds` fails by.
    fn name_obstacle(&self, point: Block, bounds: &Bounds) -> Obstacle {
        let [from, to] = self.span;
        let size = |time: f64| self.lattice.value(self.formula, point, time).abs();
        // Bounds are also infinite at a 0/0 that has a limit.
        let is_pole = || {
            bounds.value.magnitude().is_infinite()
                && to - from < 10.0 * INSTANT * to
                && !size(to).is_nan()
                && size(from) > 1e3 * size(from * (1.0 - 1e-6))
        };
        match bounds.breaks.jump_speed {
            _ if !size(from).is_finite() => Obstacle::Undefined,
            _ if is_pole() => Obstacle::Pole,
            f64::INFINITY => Obstacle::Jump,
            _ => Obstacle::Bend,
        }
    }
}

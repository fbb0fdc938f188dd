//! The points at which a formula is read, and the search for its largest value among them.

use std::array::from_fn;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::bounds::Bounds;
use super::interval::Interval;
use super::program::{Formula, TIME, Values};

/// The most boxes that a search for a peak looks into.
const MOST_BOXES: usize = 1024;
/// A time is known to this fraction of itself.
pub const INSTANT: f64 = 1e-14;

/// Every combination of one coordinate from each axis.
#[derive(Debug, Clone)]
pub struct Lattice {
    /// In rising order.
    pub coordinates: [Vec<f64>; 3],
    /// The size of the cells that they stand for.
    pub spacing: [f64; 3],
}

/// A box of a lattice's points: on each axis, the number of the first and one past that of the last.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block(pub [[usize; 2]; 3]);

impl Block {
    pub(super) fn centre(self) -> Self {
        Self(self.0.map(|[first, end]| (first + end) / 2).map(|middle| [middle, middle + 1]))
    }

    /// Its halves along the longest of `axes`, unless it has one point along them all.
    pub(super) fn halves(self, axes: [bool; 3]) -> Option<[Self; 2]> {
        let length = |axis: &usize| self.0[*axis][1] - self.0[*axis][0];
        let axis = (0..3).filter(|axis| axes[*axis] && length(axis) > 1).max_by_key(length)?;
        let mut halves = [self; 2];
        let middle = self.0[axis][0] + length(&axis) / 2;
        (halves[0].0[axis][1], halves[1].0[axis][0]) = (middle, middle);
        Some(halves)
    }
}

/// What is known of a formula's largest absolute value.
#[derive(Debug, Clone, Copy)]
pub struct Peak {
    /// The largest finite one that was met, and its time.
    pub found: f64,
    pub time: f64,
    /// None is above this.
    pub bound: f64,
}

/// A box of space and time that may hold the peak. The highest comes first, and of equals the smallest.
struct Candidate {
    bound: f64,
    depth: usize,
    block: Block,
    span: [f64; 2],
    changes: bool,
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

impl Lattice {
    pub fn whole(&self) -> Block {
        Block(from_fn(|axis| [0, self.coordinates[axis].len()]))
    }

    pub(super) fn bounds(&self, formula: &Formula, block: Block, [from, to]: [f64; 2]) -> Bounds {
        let space = from_fn(|axis| {
            let ([first, end], coordinates) = (block.0[axis], &self.coordinates[axis]);
            Bounds::coordinate(
                Interval::new(coordinates[first], coordinates[end - 1]),
                axis,
                self.spacing[axis],
            )
        });
        formula.bounds(space, Interval::new(from, to))
    }

    /// The value at the centre of `block`.
    pub(super) fn value(&self, formula: &Formula, block: Block, time: f64) -> f64 {
        let at =
            |axis: usize| if axis == TIME { time } else { self.coordinates[axis][block.centre().0[axis][0]] };
        formula.evaluate(&[0, 1, 2, TIME].map(at).map(Values::Uniform)).at(0)
    }

    /// The values at `time` along row number `row` of the first axis.
    pub fn row(&self, formula: &Formula, row: usize, time: f64) -> Values {
        let [xs, ys, zs] = &self.coordinates;
        let [y, z, t] = [ys[row % ys.len()], zs[row / ys.len()], time].map(Values::Uniform);
        formula.evaluate(&[Values::Each(xs.clone()), y, z, t])
    }

    /// The largest finite absolute value at `time`, from every point.
    pub fn largest(&self, formula: &Formula, time: f64) -> f64 {
        let [length, rows, layers] = self.coordinates.each_ref().map(Vec::len);
        let in_row = |row: usize| {
            let values = self.row(formula, row, time);
            (0..length).map(|i| values.at(i).abs()).filter(|value| value.is_finite()).fold(0.0, f64::max)
        };
        (0..rows * layers).into_par_iter().map(in_row).reduce(|| 0.0, f64::max)
    }

    /// The peak during `span`, by branch and bound, until it is known within the factor `slack`.
    pub fn peak(&self, formula: &Formula, span: [f64; 2], slack: f64) -> Peak {
        let axes = formula.axes();
        let mut peak = Peak { found: 0.0, time: span[0], bound: 0.0 };
        let look = |block: Block, span: [f64; 2], depth: usize, peak: &mut Peak| {
            let time = 0.5 * (span[0] + span[1]);
            let value = self.value(formula, block, time).abs();
            if value.is_finite() && value > peak.found {
                (peak.found, peak.time) = (value, time);
            }
            let bounds = self.bounds(formula, block, span);
            Candidate { bound: bounds.value.magnitude(), depth, block, span, changes: bounds.change > 0.0 }
        };
        let mut candidates = BinaryHeap::from([look(self.whole(), span, 0, &mut peak)]);
        for opened in 0.. {
            let Some(Candidate { bound, depth, block, span: [from, to], changes }) = candidates.pop() else {
                break;
            };
            if bound <= slack * peak.found || opened == MOST_BOXES {
                peak.bound = bound;
                break;
            }
            let middle = 0.5 * (from + to);
            let in_time = (changes && to - from > INSTANT * span[1])
                .then_some([(block, [from, middle]), (block, [middle, to])]);
            let in_space = block.halves(axes).map(|halves| halves.map(|half| (half, [from, to])));
            let halves = if depth % 2 == 0 { in_time.or(in_space) } else { in_space.or(in_time) };
            for (block, span) in halves.into_iter().flatten() {
                candidates.push(look(block, span, depth + 1, &mut peak));
            }
        }
        Peak { bound: peak.bound.max(peak.found), ..peak }
    }

    /// A time by which `has_acted` holds of the peak so far and that time, within a factor of 16.
    pub fn time_to_act(&self, formulas: &[Formula], has_acted: impl Fn(f64, f64) -> bool) -> f64 {
        let peak = |time: f64| {
            formulas.iter().map(|formula| self.peak(formula, [0.0, time], 2.0).found).fold(0.0, f64::max)
        };
        let mut times = (-12..=12).map(|exponent| 16f64.powi(exponent));
        times.find(|&time| has_acted(peak(time), time)).unwrap_or(1.0)
    }
}

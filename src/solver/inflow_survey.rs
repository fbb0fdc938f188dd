//! An inflow in time: the steps that follow it, its fastest waves, and its mean over a step.

use std::array::from_fn;

use rayon::prelude::*;

use super::inflow::Inflow;
use super::initial::Extremes;
use crate::error::{Error, Result};
use crate::formula::{Accuracy, Block, Formula, INSTANT, Lattice, Values, Variation};
use crate::grid::{Grid, gauss_rule};
use crate::physics::{Field, Gaussian};

/// What a step keeps to. Its mean is what enters, so this only sets how well the changes are resolved.
const STEP: Accuracy = Accuracy { tolerance: 0.1, is_linear: false, travel: 1.0, stride: 1.0 };
/// What the pieces of a step keep to, over each of which two Gauss points give the mean.
const PIECE: Accuracy = Accuracy { tolerance: 1e-4, is_linear: true, travel: 0.25, stride: 1.0 };
/// A piece's tolerance is relative to a formula's size in the step, down to this fraction of its peak in the run.
const QUIET: f64 = 1e-4;
/// Points that are evaluated together.
const RUN: usize = 256;

/// Where a side is read.
#[derive(Debug, Clone, Copy)]
pub enum Sampling {
    /// At so many Gauss nodes along each axis of a face. One node holds the face's mean.
    Nodes(usize),
    /// Anywhere. Eight points a face then stand for all.
    Fine,
}

/// A point's part along one axis of the side: the node that it belongs to, and its share in that.
#[derive(Debug, Clone, Copy)]
struct Share {
    node: usize,
    weight: f64,
}

pub struct SurveyedInflow {
    pub inflow: Inflow,
    grid: Grid,
    shares: [Vec<Share>; 3],
    /// Its first formula is 1 where the inflow is open. The fields follow.
    variation: Variation,
    density: Formula,
    /// A bound on the wave speed along each axis, which is 0 where nothing enters.
    speeds: [Formula; 3],
    /// The time up to which it is known, and each formula's peak until then.
    surveyed: f64,
    peaks: Vec<f64>,
}

impl SurveyedInflow {
    pub fn new(inflow: Inflow, grid: &Grid, sampling: Sampling, end: f64) -> Self {
        let (side, state) = (inflow.side(grid), inflow.at(grid, 0.0));
        let points: [Vec<(f64, Share)>; 3] = from_fn(|axis| {
            // Each point's offset in its cell and its weight, and the nodes that a cell has.
            let (rule, nodes): (Vec<(f64, f64)>, usize) = match sampling {
                Sampling::Fine => ((0..8).map(|i| ((f64::from(i) - 3.5) / 8.0, 0.125)).collect(), 1),
                Sampling::Nodes(nodes) if nodes > 1 && side.cells[axis] > 1 => {
                    (gauss_rule(nodes).iter().map(|point| (point.0, 1.0)).collect(), nodes)
                }
                Sampling::Nodes(_) => (state.rule(&side, axis).to_vec(), 1),
            };
            let point = |index: usize| {
                let (cell, (offset, weight)) = (index / rule.len(), rule[index % rule.len()]);
                let node = if nodes > 1 { index } else { cell };
                (side.centre(axis, cell) + offset * side.spacing(axis), Share { node, weight })
            };
            (0..side.cells[axis] * rule.len()).map(point).collect()
        });
        let lattice = Lattice {
            coordinates: from_fn(|axis| points[axis].iter().map(|point| point.0).collect()),
            spacing: from_fn(|axis| side.spacing(axis)),
        };
        let [zero, one] = [0.0, 1.0].map(Formula::constant);
        let fields = inflow.fields.iter().map(|(field, formula)| (field.name(), formula));
        let (keys, formulas) = [("where", &one)]
            .into_iter()
            .chain(fields)
            .map(|(key, formula)| (key, inflow.where_open(grid, formula)))
            .unzip();
        let density = inflow.field(Field::Density).unwrap_or(&one);
        let speeds = from_fn(|axis| {
            let [u, s, e] = [Field::Velocity(axis), Field::Covariance(axis, axis), Field::InternalEnergy]
                .map(|field| inflow.field(field).filter(|_| axis < grid.dims).unwrap_or(&zero));
            let parts =
                [("n", density), ("u", u), ("s", s), ("e", e), ("d", &Formula::constant(grid.dims as f64))];
            inflow.where_open(grid, &Formula::compose("if(n, abs(u) + sqrt(3*max(s + 2*e/d, 0)), 0)", &parts))
        });
        let variation = Variation { lattice, keys, formulas };
        Self {
            grid: *grid,
            shares: points.map(|points| points.into_iter().map(|point| point.1).collect()),
            density: inflow.where_open(grid, density),
            speeds,
            surveyed: end,
            peaks: if inflow.is_unsteady() { variation.sizes([0.0, end]) } else { Vec::new() },
            variation,
            inflow,
        }
    }

    /// The step from `time` on, without the instants at its ends, in which a jump may lie that it was to land on.
    pub fn inner(time: f64, step: f64) -> [f64; 2] {
        let margin = (20.0 * INSTANT * (time + step)).min(0.25 * step);
        [time + margin, time + step - margin]
    }

    /// Each formula's size during `span`, or `fraction` of its peak if that is more.
    fn scales(&self, span: [f64; 2], fraction: f64) -> Vec<f64> {
        let sizes = self.variation.sizes(span).into_iter();
        sizes.zip(&self.peaks).map(|(size, peak)| size.max(fraction * peak)).collect()
    }

    fn locate(&self, error: Error) -> Error {
        error.at(self.inflow.name())
    }

    /// Refuses formulas that are too fast to follow during `span`, and calls `visit` with the end of each step.
    fn survey(&self, span: [f64; 2], visit: &mut dyn FnMut(f64) -> Result<()>) -> Result<()> {
        let scales = |time: f64| self.scales([time; 2], 1.0);
        let counted = self.variation.survey(span, PIECE.coarse(), &scales, &mut |_| Ok(()));
        counted.map_err(|error| self.locate(error))?;
        let mut times = Vec::new();
        let mut note = |time: f64| {
            times.push(time);
            Ok(())
        };
        self.variation.survey(span, STEP, &scales, &mut note).map_err(|error| self.locate(error))?;
        times.into_iter().try_for_each(visit)
    }

    /// Calls `check` with times between which nothing in the run differs much, or turns negative.
    pub fn check(&self, check: &mut dyn FnMut(f64) -> Result<()>) -> Result<()> {
        check(0.0)?;
        if !self.inflow.is_unsteady() {
            return Ok(());
        }
        for (_, formula) in self.inflow.fields.iter().filter(|(field, _)| !field.is_signed()) {
            let deficit =
                self.inflow.where_open(&self.grid, &Formula::compose("min(a, 0)", &[("a", formula)]));
            let negative_by = |time: f64| {
                let peak = self.variation.lattice.peak(&deficit, [0.0, time], f64::MAX);
                (peak.found > 0.0).then_some(peak.time)
            };
            let Some(mut bad) = negative_by(self.surveyed) else { continue };
            let mut good = 0.0;
            for _ in 0..24 {
                let middle = 0.5 * (good + bad);
                match negative_by(middle) {
                    Some(time) => bad = time,
                    None => good = middle,
                }
            }
            check(bad)?;
        }
        self.survey([0.0, self.surveyed], check)
    }

    /// Surveys it up to `time`, for a program that goes past the case's end.
    pub fn extend(&mut self, time: f64) -> Result<()> {
        if time * (1.0 - 1e-9) <= self.surveyed || !self.inflow.is_unsteady() {
            return Ok(());
        }
        let span = [self.surveyed, time];
        (self.surveyed, self.peaks) = (time, self.scales(span, 1.0));
        self.survey(span, &mut |_| Ok(()))
    }

    /// The greatest density and speed that are seen after time 0. A case that ends at once is there to be advanced by
    /// a program, so then the search goes on until what enters may have crossed the box many times.
    pub fn later_extremes(&self) -> Extremes {
        if !self.inflow.is_unsteady() {
            return Extremes::NONE;
        }
        let lattice = &self.variation.lattice;
        let has_crossed = |speed: f64, time: f64| speed * time >= self.grid.size[self.inflow.axis];
        let end = if self.surveyed > 0.0 {
            self.surveyed
        } else {
            64.0 * lattice.time_to_act(&self.speeds, has_crossed)
        };
        let peak = |formula: &Formula| lattice.peak(formula, [0.0, end], 1.25).found;
        let speed = self.speeds.iter().map(peak).fold(0.0, f64::max);
        Extremes { density: peak(&self.density), speed, ..Extremes::NONE }
    }

    /// Whether it is shut throughout the run, or for good if that has no length.
    pub fn is_never_open(&self) -> bool {
        let end = if self.surveyed > 0.0 { self.surveyed } else { 1e50 };
        self.variation.lattice.peak(&self.variation.formulas[0], [0.0, end], 1.0).bound == 0.0
    }

    /// The end of the longest step that follows it, from the first time towards the second.
    pub fn step_end(&self, within: [f64; 2]) -> f64 {
        if !self.inflow.is_unsteady() {
            return within[1];
        }
        self.variation.span_end(within, STEP, &self.scales([within[0]; 2], 1.0))
    }

    /// The fastest wave along `axis` that enters during `span`.
    pub fn speed(&self, axis: usize, span: [f64; 2]) -> f64 {
        let lattice = &self.variation.lattice;
        if !self.inflow.is_unsteady() {
            return lattice.largest(&self.speeds[axis], 0.0);
        }
        let peak = lattice.peak(&self.speeds[axis], span, 1.02);
        if peak.bound.is_finite() { peak.bound } else { peak.found }
    }

    /// Times that cut `span` into pieces over which it is nearly linear, and no front moves far.
    pub fn cuts(&self, span: [f64; 2]) -> Result<Vec<f64>> {
        let mut cuts = Vec::new();
        if self.inflow.is_unsteady() {
            let mut note = |_, [_, to]: [f64; 2]| {
                cuts.push(to);
                Ok(())
            };
            let pieces = self.variation.pieces(span, PIECE, &self.scales(span, QUIET), &mut note);
            pieces.map_err(|error| self.locate(error))?;
        }
        Ok(cuts)
    }

    /// Calls `sink` with the node, the state and the weight of each open point of a rule for the nodes' means over
    /// `span`. Each point of the side has its own jumps in time, so the rule is exact for them.
    pub fn each_open_point(&self, span: [f64; 2], sink: &mut dyn FnMut(usize, &Gaussian, f64)) -> Result<()> {
        if !self.inflow.is_unsteady() || span[0] >= span[1] {
            return self.visit(self.variation.lattice.whole(), span[0], 1.0, sink);
        }
        let mut fault = None;
        let mut visit = |block: Block, [from, to]: [f64; 2]| {
            let share = (to - from) / (span[1] - span[0]);
            let mut points = gauss_rule(2).iter();
            let visited = points.try_for_each(|(offset, weight)| {
                self.visit(block, from + (0.5 + offset) * (to - from), share * weight, sink)
            });
            visited.inspect_err(|error| fault = Some(error.clone()))
        };
        let exact = Accuracy { travel: 0.0, ..PIECE };
        let pieces = self.variation.pieces(span, exact, &self.scales(span, QUIET), &mut visit);
        pieces.map_err(|error| fault.unwrap_or_else(|| self.locate(error)))
    }

    /// The open points of `block` at `time`, whose weights are multiplied by `share`.
    fn visit(
        &self,
        block: Block,
        time: f64,
        share: f64,
        sink: &mut dyn FnMut(usize, &Gaussian, f64),
    ) -> Result<()> {
        let (side, state) = (self.inflow.side(&self.grid), self.inflow.at(&self.grid, time));
        let points = side.with_cells(block.0.map(|[first, end]| end - first));
        let nodes = side.with_cells(from_fn(|axis| self.shares[axis].last().map_or(1, |last| last.node + 1)));
        let evaluate = |first: usize| -> Result<Vec<(usize, Gaussian, f64)>> {
            let place = |index: usize| from_fn(|axis| block.0[axis][0] + points.cell(index)[axis]);
            let places: Vec<[usize; 3]> = (first..points.count().min(first + RUN)).map(place).collect();
            let coordinates = &self.variation.lattice.coordinates;
            let space =
                from_fn(|axis| Values::Each(places.iter().map(|at| coordinates[axis][at[axis]]).collect()));
            let states = state.states(&side, &vec![0; places.len()], &space)?;
            let [x, y, z] = space;
            let is_open = self.variation.formulas[0].evaluate(&[x, y, z, Values::Uniform(time)]);
            let open = places.iter().zip(states).enumerate().filter(|(point, _)| is_open.at(*point) != 0.0);
            let weigh = |(_, (place, state)): (usize, (&[usize; 3], Gaussian))| {
                let shares: [Share; 3] = from_fn(|axis| self.shares[axis][place[axis]]);
                let weight = shares.iter().fold(share, |weight, share| weight * share.weight);
                (nodes.index(shares.map(|share| share.node)), state, weight)
            };
            Ok(open.map(weigh).collect())
        };
        // The sums, and the first fault, are in the grid's order whatever the threads.
        for batch in (0..points.count()).step_by(RUN * RUN) {
            let firsts = (batch..points.count().min(batch + RUN * RUN)).into_par_iter().step_by(RUN);
            for run in firsts.map(evaluate).collect::<Vec<_>>() {
                let run = run.map_err(|error| error.at(self.inflow.place(time)))?;
                run.iter().for_each(|(node, state, weight)| sink(*node, state, *weight));
            }
        }
        Ok(())
    }
}

/// Whether nothing enters a grid of moments by `inflow` until `end`.
pub fn is_never_open(inflow: &Inflow, grid: &Grid, end: f64) -> bool {
    SurveyedInflow::new(inflow.clone(), grid, Sampling::Nodes(1), end).is_never_open()
}

/// Checks what enters a grid of moments in a run that lasts until `end`.
pub fn extremes(inflows: &[Inflow], grid: &Grid, end: f64) -> Result<Extremes> {
    let mut most = Extremes::NONE;
    for inflow in inflows {
        let survey = SurveyedInflow::new(inflow.clone(), grid, Sampling::Nodes(1), end);
        survey.check(&mut |time| {
            let found = inflow.at(grid, time).extremes(&inflow.side(grid));
            most = most.merge(found.map_err(|error| error.at(inflow.place(time)))?);
            Ok(())
        })?;
        most = most.merge(survey.later_extremes());
    }
    Ok(most)
}

//! The Suliciu scheme on the CPU. Twin of `shaders/solver/suliciu.wgsl`.
//!
//! First order is one Euler stage. Second order is Heun's two, with slopes. Each stage ends in a projection
//! that decides which cells are hot, and so does Heun's mean, since averaging cold states makes heat.

use super::moments::{Along, Pencil};
use super::step_report::StepReport;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::suliciu::{Medium, half_slopes};

pub struct Suliciu<V, const D: usize, const N: usize> {
    medium: Medium,
    second_order: bool,
    /// The states after each stage.
    stages: [Vec<[V; N]>; 2],
    /// A stage's primitive states, and what crosses each cell's low face.
    p: Vec<[V; N]>,
    flux: Vec<[V; N]>,
}

impl<V: Vector, const D: usize, const N: usize> Suliciu<V, D, N> {
    pub fn new(medium: Medium, second_order: bool, zero: V, longest: usize) -> Self {
        let line = || vec![[zero; N]; longest];
        Self { medium, second_order, stages: [line(), line()], p: line(), flux: line() }
    }

    /// Writes stage `number`, from `line` if it is the first. It spoils two more cells at each end.
    /// Returns the fastest wave at the faces of the line's own cells, and their clamps.
    #[inline(never)]
    fn stage(
        &mut self,
        line: &[[V; N]],
        number: usize,
        ratio: f64,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> (V, V) {
        let (Self { medium, second_order, stages: [first, second], p, flux }, length) = (self, line.len());
        let (input, output) = if number == 0 { (line, first) } else { (&first[..], second) };
        let (medium, second_order, own) = (*medium, *second_order, HALO..length - HALO);
        let cells = if second_order && number == 0 { 2..length - 2 } else { own.clone() };
        line[0][0].vectorize(
            #[inline(always)]
            || {
                let (zero, ratio) = (line[0][0].constant(0.0), line[0][0].constant(ratio));
                let (mut speed, mut clamps, mut behind) = (zero, zero, [zero; N]);
                for i in cells.start - 2..cells.end + 2 {
                    p[i] = medium.primitives::<V, D, N>(&input[i]);
                }
                for i in cells.start - 1..=cells.end {
                    upcoming.fetch(if second_order { i % 2 } else { 1 });
                    let (mut low, mut high) = (p[i], p[i]);
                    if second_order {
                        let slope =
                            half_slopes::<V, D, N>(&p[i - 1], &p[i], &p[i + 1], medium.threshold.is_none());
                        for c in 0..N {
                            (low[c], high[c]) = (low[c] - slope[c], high[c] + slope[c]);
                        }
                    }
                    let (crossing, fastest) = medium.suliciu::<V, D, N>(&behind, &low, ratio);
                    (flux[i], behind) = (crossing, high);
                    if (own.start..=own.end).contains(&i) {
                        speed = speed.max(fastest);
                    }
                }
                for i in cells {
                    let mut w = input[i];
                    for c in 0..N {
                        w[c] = w[c] + (flux[i][c] - flux[i + 1][c]);
                    }
                    let clamped =
                        medium.project::<V, D, N>(&mut w, p[i - 1][N - 1] + p[i][N - 1] + p[i + 1][N - 1]);
                    output[i] = w;
                    if own.contains(&i) {
                        clamps = clamps + clamped;
                    }
                }
                (speed, clamps)
            },
        )
    }
}

impl<V: Vector, const D: usize, const N: usize> Pencil<V, N> for Suliciu<V, D, N> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let (own, medium) = (HALO..line.len() - HALO, self.medium);
        let (speed, clamps) = self.stage(line, 0, along.ratio, upcoming);
        if !self.second_order {
            line[own.clone()].copy_from_slice(&self.stages[0][own]);
            return StepReport::of_sweep(along.axis, speed, clamps);
        }
        along.fill_ghosts(&mut self.stages[0][..line.len()]);
        // The second stage's waves are the nearer to those of the next step.
        let (speed, more) = self.stage(line, 1, along.ratio, upcoming);
        speed.vectorize(
            #[inline(always)]
            || {
                for (w, end) in line[own.clone()].iter_mut().zip(&self.stages[1][own]) {
                    let heat =
                        medium.primitives::<V, D, N>(w)[N - 1] + medium.primitives::<V, D, N>(end)[N - 1];
                    for c in 0..N {
                        w[c] = (w[c] + end[c]) * 0.5;
                    }
                    if medium.threshold.is_some() {
                        medium.project::<V, D, N>(w, heat);
                    }
                }
            },
        );
        StepReport::of_sweep(along.axis, speed, clamps + more)
    }
}

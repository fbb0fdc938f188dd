//! Discontinuous Galerkin along a line, on the CPU. Twin of `shaders/solver/galerkin.wgsl`.
//!
//! The state is stored at the Gauss nodes of each cell. Every line of nodes is a 1D problem of its own.

use std::marker::PhantomData;
use std::ops::Range;

use super::moments::{Along, Pencil};
use super::step_report::StepReport;
use crate::device::cpu::{Upcoming, Vector};
use crate::physics::galerkin::{
    Bounds, Line, advance_modes, blend_stage, lax_friedrichs, project, to_modes, to_nodes, value_at,
};
use crate::physics::{Closure, DENSITY};

pub struct Galerkin<C, V, const N: usize> {
    now: Polynomials<V, N>,
    start: Polynomials<V, N>,
    /// What crosses each cell's low face.
    crossing: Vec<[V; N]>,
    closure: PhantomData<C>,
}

/// Those of a line's cells.
struct Polynomials<V, const N: usize> {
    degree: usize,
    means: Vec<[V; N]>,
    modes: Vec<[[V; N]; 2]>,
}

impl<C, V: Vector, const N: usize> Galerkin<C, V, N> {
    pub fn new(degree: usize, zero: V, longest: usize) -> Self {
        let cells = longest / (degree + 1);
        let polynomials =
            || Polynomials { degree, means: vec![[zero; N]; cells], modes: vec![[[zero; N]; 2]; cells] };
        Self {
            now: polynomials(),
            start: polynomials(),
            crossing: vec![[zero; N]; cells],
            closure: PhantomData,
        }
    }
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for Galerkin<C, V, N> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let (Self { now, start, crossing, .. }, zero) = (self, line[0][DENSITY].constant(0.0));
        let (rules, cells) = (Line::of(now.degree), line.len() / (now.degree + 1));
        let (own, mut clamps) = (along.halo..cells - along.halo, zero);
        now.read(line);
        for (stage, &share) in rules.stages.iter().enumerate() {
            // Each stage spoils a cell at both ends.
            clamps = clamps + now.project::<C>(stage..cells - stage, own.clone(), &along.bounds);
            now.fill_ghosts(cells, along);
            if stage == 0 {
                start.means[..cells].copy_from_slice(&now.means[..cells]);
                start.modes[..cells].copy_from_slice(&now.modes[..cells]);
            }
            now.advance::<C>(stage + 1..cells - stage - 1, along.ratio, (start, share), crossing, upcoming);
        }
        clamps = clamps + now.project::<C>(own.clone(), own, &along.bounds);
        now.write(line);
        StepReport::of_sweep(along.axis, zero, clamps)
    }
}

impl<V: Vector, const N: usize> Polynomials<V, N> {
    fn read(&mut self, line: &[[V; N]]) {
        line[0][DENSITY].vectorize(
            #[inline(always)]
            || {
                for (cell, nodes) in line.chunks_exact(self.degree + 1).enumerate() {
                    to_modes(nodes, &mut self.means[cell], &mut self.modes[cell]);
                }
            },
        );
    }

    fn write(&self, line: &mut [[V; N]]) {
        line[0][DENSITY].vectorize(
            #[inline(always)]
            || {
                for (cell, nodes) in line.chunks_exact_mut(self.degree + 1).enumerate() {
                    to_nodes(&self.means[cell], &self.modes[cell], nodes);
                }
            },
        );
    }

    /// Past an outflow the state is the last cell's mean, and past an inflow it is the given one.
    fn fill_ghosts(&mut self, cells: usize, along: &Along<V, N>) {
        along.fill_ghosts(&mut self.means[..cells]);
        for (end, ghosts) in along.ghosts(cells).into_iter().enumerate() {
            for value in self.modes[ghosts].as_flattened_mut().as_flattened_mut() {
                *value = *value * along.evolving(end, *value);
            }
        }
    }

    /// Returns the clamps in `own`.
    #[inline(never)]
    fn project<C: Closure<N>>(&mut self, cells: Range<usize>, own: Range<usize>, bounds: &Bounds) -> V {
        let (zero, points) = (self.means[0][DENSITY].constant(0.0), Line::of(self.degree).points);
        zero.vectorize(
            #[inline(always)]
            || {
                let mut clamps = zero;
                for cell in cells {
                    let modes = &mut self.modes[cell][..self.degree];
                    let clamped = project::<C, V, N>(&mut self.means[cell], modes, points, bounds);
                    if own.contains(&cell) {
                        clamps = clamps + clamped;
                    }
                }
                clamps
            },
        )
    }

    /// One Runge–Kutta stage, which keeps `share` of the distance from the step's `start`.
    #[inline(never)]
    fn advance<C: Closure<N>>(
        &mut self,
        cells: Range<usize>,
        ratio: f64,
        (start, share): (&Self, f64),
        crossing: &mut [[V; N]],
        upcoming: &mut Upcoming<[V; N]>,
    ) {
        let (Self { degree, means, modes }, rules) = (self, Line::of(start.degree));
        means[0][DENSITY].vectorize(
            #[inline(always)]
            || {
                for cell in cells.start..cells.end + 1 {
                    upcoming.fetch(1);
                    let left = value_at(&means[cell - 1], &modes[cell - 1][..*degree], &rules.points[1]);
                    let right = value_at(&means[cell], &modes[cell][..*degree], &rules.points[0]);
                    crossing[cell] = lax_friedrichs::<C, V, N>(&left, &right, ratio, rules.face_weight);
                }
                let ratio = means[0][DENSITY].constant(ratio);
                for cell in cells {
                    let (mean, modes) = (&mut means[cell], &mut modes[cell][..*degree]);
                    advance_modes::<C, V, N>((mean, modes), (&crossing[cell], &crossing[cell + 1]), ratio);
                    if share < 1.0 {
                        blend_stage(mean, &start.means[cell], share);
                        for (mode, start) in modes.iter_mut().zip(&start.modes[cell]) {
                            blend_stage(mode, start, share);
                        }
                    }
                }
            },
        );
    }
}

//! Discontinuous Galerkin along a line, on the CPU. Twin of `sweep.wgsl`.
//!
//! The state is stored at the Gauss nodes of each cell. Every line of nodes is a 1D problem of its own.

use std::marker::PhantomData;
use std::ops::Range;

use super::Galerkin;
use super::physics::{
    LineRules, advance_modes, blend_stage, lax_friedrichs, project, to_modes, to_nodes, value_at,
};
use crate::device::Device;
use crate::device::cpu::{Upcoming, Vector};
use crate::physics::{Closure, ClosureKind, DENSITY};
use crate::solver::moments::VelocityRange;
use crate::solver::moments::cpu::{Along, CellKernels, CpuScheme, Pencil, sweep_kernels, zeros};
use crate::solver::moments::{Discretization, Kernels};
use crate::solver::step_report::StepReport;

impl CpuScheme for Galerkin {
    const CLOSURES: &[ClosureKind] = ClosureKind::ALL;

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        sweep_kernels::<V, N>(discretization, device, zero, CellKernels::of::<C, N>(), &|longest| {
            Box::new(GalerkinPencil::<C, V> {
                degree: self.degree,
                room: zeros(zero, STATES_FOR_A_CELL * N * (longest / (self.degree + 1))),
                closure: PhantomData,
            })
        })
    }
}

/// A cell's work space: a mean and two modes, the same at the step's start, and what crosses the low face.
const STATES_FOR_A_CELL: usize = 7;

struct GalerkinPencil<C, V> {
    degree: usize,
    room: Vec<V>,
    closure: PhantomData<C>,
}

/// The polynomials of a line's cells.
struct Polynomials<'a, V, const N: usize> {
    degree: usize,
    means: &'a mut [[V; N]],
    modes: &'a mut [[[V; N]; 2]],
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for GalerkinPencil<C, V> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let rules = LineRules::of(self.degree);
        let cells = line.len() / (self.degree + 1);
        let own = along.halo..cells - along.halo;
        let (crossing, room) = self.room.as_chunks_mut::<N>().0.split_at_mut(cells);
        let (now, start) = room[..6 * cells].split_at_mut(3 * cells);
        let (now, start) =
            (&mut Polynomials::in_room(self.degree, now), &mut Polynomials::in_room(self.degree, start));
        let mut clamps = line[0][DENSITY].constant(0.0);
        now.read(line);
        for (stage, &fraction) in rules.stages.iter().enumerate() {
            // Each stage spoils a cell at both ends.
            clamps = clamps + now.project::<C>(stage..cells - stage, own.clone(), &along.velocity_range);
            now.fill_ghosts(cells, along);
            if stage == 0 {
                start.means.copy_from_slice(now.means);
                start.modes.copy_from_slice(now.modes);
            }
            now.advance::<C>(
                stage + 1..cells - stage - 1,
                along.ratio,
                (start, fraction),
                crossing,
                upcoming,
            );
            along.count_stage(&[own.start, own.end].map(|face| crossing[face][DENSITY]), fraction);
        }
        clamps = clamps + now.project::<C>(own.clone(), own, &along.velocity_range);
        now.write(line);
        StepReport::of_clamps(clamps)
    }
}

impl<'a, V: Vector, const N: usize> Polynomials<'a, V, N> {
    /// In `room`, which has three states for each cell.
    #[inline(always)]
    fn in_room(degree: usize, room: &'a mut [[V; N]]) -> Self {
        let (means, modes) = room.split_at_mut(room.len() / 3);
        Self { degree, means, modes: modes.as_chunks_mut().0 }
    }

    #[inline(never)]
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

    #[inline(never)]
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
    #[inline(never)]
    fn fill_ghosts(&mut self, cells: usize, along: &Along<V>) {
        along.fill_ghosts(&mut self.means[..cells]);
        for (end, ghosts) in along.ghosts(cells).into_iter().enumerate() {
            along.clear_where_set(end, self.modes[ghosts].as_flattened_mut().as_flattened_mut());
        }
    }

    /// Makes the polynomials of `cells` realizable, and returns the clamps among the cells `own`.
    #[inline(never)]
    fn project<C: Closure<N>>(
        &mut self,
        cells: Range<usize>,
        own: Range<usize>,
        bounds: &VelocityRange,
    ) -> V {
        let (zero, points) = (self.means[0][DENSITY].constant(0.0), LineRules::of(self.degree).points);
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

    /// One Runge–Kutta stage, which keeps `fraction` of the distance from the step's `start`.
    #[inline(never)]
    fn advance<C: Closure<N>>(
        &mut self,
        cells: Range<usize>,
        ratio: f64,
        (start, fraction): (&Polynomials<V, N>, f64),
        crossing: &mut [[V; N]],
        upcoming: &mut Upcoming<[V; N]>,
    ) {
        let (Self { degree, means, modes }, rules) = (self, LineRules::of(start.degree));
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
                    if fraction < 1.0 {
                        blend_stage(mean, &start.means[cell], fraction);
                        for (mode, start) in modes.iter_mut().zip(&start.modes[cell]) {
                            blend_stage(mode, start, fraction);
                        }
                    }
                }
            },
        );
    }
}

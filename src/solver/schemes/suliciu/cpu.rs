//! The Suliciu scheme on the CPU. Twin of `sweep.wgsl`.
//!
//! First order is one Euler stage. Second order is Heun's two, with slopes. Each stage ends in a projection
//! that decides which cells are hot, and so does Heun's mean, since averaging cold states makes heat.

use super::physics::half_slopes;
use super::{Suliciu, SuliciuParameters};
use crate::device::Device;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::{Closure, ClosureKind, DENSITY};
use crate::solver::moments::cpu::{Along, CellKernels, CpuScheme, Pencil, sweep_kernels, zeros};
use crate::solver::moments::{Discretization, Kernels};
use crate::solver::step_report::StepReport;

impl CpuScheme for Suliciu {
    const CLOSURES: &[ClosureKind] = &[ClosureKind::Monokinetic, ClosureKind::IsotropicGaussian];

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        sweep_kernels::<V, N>(discretization, device, zero, CellKernels::of::<C, N>(), &|longest| {
            Box::new(SuliciuPencil::<V, D, N> {
                is_second_order: self.is_second_order,
                room: zeros(zero, 4 * N * longest),
            })
        })
    }
}

struct SuliciuPencil<V, const D: usize, const N: usize> {
    is_second_order: bool,
    room: Vec<V>,
}

impl<V: Vector, const D: usize, const N: usize> SuliciuPencil<V, D, N> {
    /// Four lines of `length` states: the states after each stage, a stage's primitive states, and what crosses each
    /// cell's low face.
    #[inline(always)]
    fn lines(&mut self, length: usize) -> [&mut [[V; N]]; 4] {
        let (stages, work) = self.room.as_chunks_mut::<N>().0[..4 * length].split_at_mut(2 * length);
        let ((first, second), (p, flux)) = (stages.split_at_mut(length), work.split_at_mut(length));
        [first, second, p, flux]
    }

    /// Writes stage `number`, from `line` if it is the first. It spoils two more cells at each end.
    /// Returns the fastest wave at the faces of the line's own cells, and their clamps.
    #[inline(never)]
    fn stage(
        &mut self,
        line: &[[V; N]],
        number: usize,
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> (V, V) {
        let SuliciuParameters { medium, is_stiff } = *along.parameters.get();
        let keeps_energy = medium.threshold.is_none() && !is_stiff;
        let second_order = self.is_second_order;
        let length = line.len();
        let [first, second, p, flux] = self.lines(length);
        let (input, output) = if number == 0 { (line, first) } else { (&*first, second) };
        let own = HALO..length - HALO;
        let cells = if second_order && number == 0 { 2..length - 2 } else { own.clone() };
        line[0][0].vectorize(
            #[inline(always)]
            || {
                let (zero, ratio) = (line[0][0].constant(0.0), line[0][0].constant(along.ratio));
                let (mut speed, mut clamps, mut behind) = (zero, zero, [zero; N]);
                for i in cells.start - 2..cells.end + 2 {
                    p[i] = medium.primitives::<V, D, N>(&input[i]);
                }
                for i in cells.start - 1..=cells.end {
                    upcoming.fetch(if second_order { i % 2 } else { 1 });
                    let (mut low, mut high) = (p[i], p[i]);
                    if second_order {
                        let slope =
                            half_slopes::<V, D, N>(&p[i - 1], &p[i], &p[i + 1], keeps_energy, is_stiff);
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
                let at_ends = [flux[own.start][DENSITY], flux[own.end][DENSITY]];
                along.count_stage(&at_ends, if number == 0 { 1.0 } else { 0.5 });
                for i in cells {
                    let mut w = input[i];
                    for c in 0..N {
                        w[c] = w[c] + (flux[i][c] - flux[i + 1][c]);
                    }
                    let clamped =
                        medium.project::<V, D, N>(&mut w, p[i - 1][N - 1] + p[i][N - 1] + p[i + 1][N - 1]);
                    output[i] = w;
                    if keeps_energy && own.contains(&i) {
                        clamps = clamps + clamped;
                    }
                }
                (speed, clamps)
            },
        )
    }
}

impl<V: Vector, const D: usize, const N: usize> Pencil<V, N> for SuliciuPencil<V, D, N> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let SuliciuParameters { medium, .. } = *along.parameters.get();
        let length = line.len();
        let own = HALO..length - HALO;
        let (speed, clamps) = self.stage(line, 0, along, upcoming);
        if !self.is_second_order {
            line[own.clone()].copy_from_slice(&self.lines(length)[0][own]);
            return StepReport::of_sweep(along.axis, speed, clamps);
        }
        along.fill_ghosts(self.lines(length)[0]);
        // The second stage's waves are the nearer to those of the next step.
        let (speed, more) = self.stage(line, 1, along, upcoming);
        speed.vectorize(
            #[inline(always)]
            || {
                for (w, end) in line[own.clone()].iter_mut().zip(&self.lines(length)[1][own]) {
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

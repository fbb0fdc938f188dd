//! The one-stage scheme on the CPU. Twin of `sweep.wgsl`.

use std::marker::PhantomData;

use super::Hancock;
use super::physics::{
    blend_pieces, cap_pieces, crossing, density_differences, face_speeds, half_step_face, limit_profile,
    piece_waves, remainder_fraction,
};
use crate::device::Device;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::{self, Closure, ClosureKind, DENSITY, Limiter, VACUUM, keep_slopes};
use crate::solver::moments::cpu::{Along, CellKernels, CpuScheme, Pencil, carve, sweep_kernels, zeros};
use crate::solver::moments::{Discretization, Kernels, LostVariance};
use crate::solver::step_report::StepReport;

/// Cells taken through each short loop at a time, so that the processor overlaps their divisions. With ten moments,
/// the arrays of so many take about the 32 KiB of a first-level cache.
const CHUNK: usize = 6;
/// The loops that each fetch a part of the next pencil's cells.
const FETCHES: usize = 5;

impl CpuScheme for Hancock {
    const CLOSURES: &[ClosureKind] = ClosureKind::ALL;

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        sweep_kernels::<V, N>(discretization, device, zero, CellKernels::of::<C, N>(), &|longest| {
            Box::new(HancockPencil::<C, V> {
                densities: zeros(zero, longest),
                room: zeros(zero, HancockChunk::<V, N>::ROOM),
                closure: PhantomData,
            })
        })
    }
}

struct HancockPencil<C, V> {
    /// The line's densities before the step.
    densities: Vec<V>,
    /// The arrays of a [`HancockChunk`].
    room: Vec<V>,
    closure: PhantomData<C>,
}

/// Work arrays. Those longer than `CHUNK` start with the last entries of the chunk before.
struct HancockChunk<'a, V, const N: usize> {
    p: &'a mut [[V; N]; CHUNK + 2],
    /// `p` with the variance that `keep_slopes` gives back.
    kept: &'a mut [[V; N]; CHUNK],
    slope: &'a mut [[V; N]; CHUNK],
    tilt: &'a mut [V; CHUNK],
    factors: &'a mut [[V; N]; CHUNK],
    floors: &'a mut [[V; 3]; CHUNK],
    centre: &'a mut [[V; N]; CHUNK],
    /// The speed and the weight of the flux at the low face, and at the high one.
    waves: &'a mut [[[V; 2]; 2]],
    /// What leaves by the low face and by the high one, and before that the states there.
    pieces: &'a mut [[[V; N]; 2]],
    /// What crosses the low face of the last cell that has been cut.
    entering: &'a mut [V; N],
}

impl<'a, V, const N: usize> HancockChunk<'a, V, N> {
    /// The vectors that the arrays take.
    const ROOM: usize = (7 * CHUNK + 5) * N + 8 * CHUNK;

    #[inline(always)]
    fn in_room(room: &'a mut [V]) -> Self {
        let room = &mut &mut room[..Self::ROOM];
        Self {
            p: carve(room),
            kept: carve(room),
            slope: carve(room),
            tilt: &mut carve::<V, CHUNK, 1>(room)[0],
            factors: carve(room),
            floors: carve(room),
            centre: carve(room),
            waves: carve::<V, 2, { 2 * CHUNK }>(room).as_chunks_mut().0,
            pieces: carve::<V, N, { 2 * (CHUNK + 1) }>(room).as_chunks_mut().0,
            entering: &mut carve::<V, N, 1>(room)[0],
        }
    }
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for HancockPencil<C, V> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let LostVariance(lost_variance) = *along.parameters.get();
        let (densities, room) = (&mut self.densities[..], &mut self.room[..]);
        let end = line.len() - HALO;
        let clamps = line[0][DENSITY].vectorize(
            #[inline(always)]
            || {
                let zero = line[0][DENSITY].constant(0.0);
                let mut chunk = HancockChunk::<V, N>::in_room(room);
                let ratio = zero.constant(along.ratio);
                let lost = zero.constant(lost_variance);
                let (mut clamps, mut at_low_end) = (zero, zero);
                for (n, w) in densities.iter_mut().zip(&*line) {
                    *n = w[DENSITY].if_below(zero.constant(VACUUM), zero, w[DENSITY]);
                }
                for (p, w) in chunk.p.iter_mut().zip(&mut line[HALO - 2..HALO]) {
                    *p = C::raw_primitives(w);
                    C::repair(p, w);
                }
                // Each pass cuts the cells `first..first + count`, which completes those one before.
                for first in (HALO - 1..end + 1).step_by(CHUNK) {
                    let count = CHUNK.min(end + 1 - first);
                    for i in 0..count {
                        let mut p = C::raw_primitives(&line[first + 1 + i]);
                        let clamped = C::repair(&mut p, &mut line[first + 1 + i]);
                        chunk.p[i + 2] = p;
                        if first + 1 + i < end {
                            clamps = clamps + clamped;
                        }
                    }
                    chunk.reconstruct::<C>(&mut line[first..first + count], lost, upcoming);
                    chunk.cut::<C>(&line[first..first + count], &densities[first - 3..], ratio, upcoming);
                    upcoming.pass(CHUNK);
                    if first < HALO {
                        at_low_end = chunk.pieces[1][1][DENSITY] - chunk.pieces[2][0][DENSITY];
                    }
                    chunk.update::<C>(&mut line[first - 1..first - 1 + count]);
                }
                along.count_stage(&[at_low_end, chunk.entering[DENSITY]], 1.0);
                clamps
            },
        );
        StepReport::of_clamps(clamps)
    }
}

impl<V: Vector, const N: usize> HancockChunk<'_, V, N> {
    /// From the primitive states to a realizable profile in each of `cells`.
    #[inline(always)]
    fn reconstruct<C: Closure<N>>(&mut self, cells: &mut [[V; N]], lost: V, upcoming: &Upcoming<[V; N]>) {
        let Self { p, kept, slope, tilt, factors, floors, centre, .. } = self;
        let count = cells.len().min(CHUNK);
        for i in 0..count {
            upcoming.fetch_part(i, 0, FETCHES);
            slope[i] = C::slopes(Limiter::MonotonizedCentral, &p[i], &p[i + 1], &p[i + 2]);
            tilt[i] = physics::tilt(p[i + 1][DENSITY], slope[i][DENSITY]);
        }
        for i in 0..count {
            let mut own = p[i + 1];
            keep_slopes::<C, V, N>(&mut own, &mut cells[i], &slope[i], tilt[i], lost);
            floors[i] = C::variance_floors(&own);
            kept[i] = own;
        }
        for i in 0..count {
            C::factorise_with_floors(&kept[i], &floors[i], &mut factors[i]);
        }
        for i in 0..count {
            upcoming.fetch_part(i, 1, FETCHES);
            centre[i] = limit_profile::<C, V, N>(&kept[i], &factors[i], &mut slope[i], tilt[i]);
        }
    }

    /// From the profiles to the two pieces that leave each of `cells`.
    #[inline(always)]
    fn cut<C: Closure<N>>(
        &mut self,
        cells: &[[V; N]],
        densities: &[V],
        ratio: V,
        upcoming: &Upcoming<[V; N]>,
    ) {
        let Self { p, kept, slope, tilt, factors, floors, centre, waves, pieces, .. } = self;
        let count = cells.len().min(CHUNK);
        let pieces = &mut pieces[1..];
        for i in 0..count {
            upcoming.fetch_part(i, 2, FETCHES);
            let profile = (&centre[i], &slope[i], tilt[i]);
            let stencil = &density_differences(densities[i..].first_chunk().expect("a halo"));
            pieces[i][0] = half_step_face::<C, V, N>(profile, stencil, -1.0, ratio);
            pieces[i][1] = half_step_face::<C, V, N>(profile, stencil, 1.0, ratio);
        }
        let mut shared = face_speeds::<C, V, N>(&p[0], &p[1]);
        for i in 0..count {
            upcoming.fetch_part(i, 3, FETCHES);
            waves[i][0] = piece_waves::<C, V, N>(&mut pieces[i][0], shared, -1.0, ratio, floors[i][0]);
            shared = face_speeds::<C, V, N>(&p[i + 1], &p[i + 2]);
            waves[i][1] = piece_waves::<C, V, N>(&mut pieces[i][1], shared, 1.0, ratio, floors[i][0]);
        }
        for i in 0..count {
            upcoming.fetch_part(i, 4, FETCHES);
            let ([low, high], [at_low, at_high]) = (&pieces[i], waves[i]);
            pieces[i] = [C::flux(low, at_low[0], at_low[1]), C::flux(high, at_high[0], at_high[1])];
            cap_pieces(&mut pieces[i], kept[i][DENSITY]);
            let (cell, metric) = ((&cells[i], &kept[i], &slope[i]), (&factors[i], &floors[i]));
            let fraction = remainder_fraction::<C, V, N>(cell, &pieces[i], metric);
            blend_pieces(&mut pieces[i], &cells[i], fraction);
        }
    }

    /// Gives each of `cells` what crosses its low face, less what crosses its high one.
    #[inline(always)]
    fn update<C: Closure<N>>(&mut self, cells: &mut [[V; N]]) {
        for (w, pieces) in cells.iter_mut().zip(self.pieces.windows(2)) {
            let leaving = crossing::<C, V, N>(&pieces[0][1], &pieces[1][0]);
            for c in 0..N {
                w[c] = w[c] + (self.entering[c] - leaving[c]);
                self.entering[c] = leaving[c];
            }
        }
        for c in 0..N {
            (self.p[0][c], self.p[1][c]) = (self.p[CHUNK][c], self.p[CHUNK + 1][c]);
            self.pieces[0][1][c] = self.pieces[CHUNK][1][c];
        }
    }
}

//! The one-stage scheme on the CPU. Twin of `shaders/solver/hancock.wgsl`.

use std::marker::PhantomData;

use super::moments::{Along, Pencil};
use super::step_report::StepReport;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::hancock::{
    blend_pieces, cap_pieces, half_step_face, keep_slopes, limit_profile, piece, remainder_share,
    shared_speeds,
};
use crate::physics::{self, Closure, DENSITY, Limiter, VACUUM};

/// Cells taken through each short loop at a time, so that the processor overlaps their divisions.
const CHUNK: usize = 8;

pub struct Hancock<C, V, const N: usize> {
    /// The line's, as they were before the step.
    densities: Vec<V>,
    chunk: Box<Chunk<V, N>>,
    closure: PhantomData<C>,
}

/// Work arrays. Those longer than `CHUNK` start with the last entries of the chunk before.
struct Chunk<V, const N: usize> {
    p: [[V; N]; CHUNK + 2],
    /// `p` with the variance that `keep_slopes` gives back.
    kept: [[V; N]; CHUNK],
    slope: [[V; N]; CHUNK],
    tilt: [V; CHUNK],
    factors: [[V; N]; CHUNK],
    floor: [V; CHUNK],
    centre: [[V; N]; CHUNK],
    /// What leaves by the low face and by the high one, and before that the states there.
    pieces: [[[V; N]; 2]; CHUNK + 1],
    /// What crosses the low face of the last cell that has been cut.
    entering: [V; N],
}

impl<C, V: Vector, const N: usize> Hancock<C, V, N> {
    pub fn new(zero: V, longest: usize) -> Self {
        let state = [zero; N];
        let chunk = Chunk {
            p: [state; _],
            kept: [state; _],
            slope: [state; _],
            tilt: [zero; _],
            factors: [state; _],
            floor: [zero; _],
            centre: [state; _],
            pieces: [[state; 2]; _],
            entering: state,
        };
        Self { densities: vec![zero; longest], chunk: Box::new(chunk), closure: PhantomData }
    }
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for Hancock<C, V, N> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let (densities, chunk, end) = (&mut self.densities[..], &mut *self.chunk, line.len() - HALO);
        let clamps = line[0][DENSITY].vectorize(
            #[inline(always)]
            || {
                let zero = line[0][DENSITY].constant(0.0);
                let (ratio, lost, mut clamps) =
                    (zero.constant(along.ratio), zero.constant(along.numbers[0]), zero);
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
                    upcoming.fetch(CHUNK);
                    for i in 0..count {
                        let mut p = C::raw_primitives(&line[first + 1 + i]);
                        let clamped = C::repair(&mut p, &mut line[first + 1 + i]);
                        chunk.p[i + 2] = p;
                        if first + 1 + i < end {
                            clamps = clamps + clamped;
                        }
                    }
                    chunk.reconstruct::<C>(&mut line[first..first + count], lost);
                    chunk.cut::<C>(&line[first..first + count], &densities[first - 3..], ratio);
                    chunk.update(&mut line[first - 1..first - 1 + count]);
                }
                clamps
            },
        );
        StepReport::of_sweep(along.axis, clamps.constant(0.0), clamps)
    }
}

impl<V: Vector, const N: usize> Chunk<V, N> {
    #[inline(always)]
    fn reconstruct<C: Closure<N>>(&mut self, cells: &mut [[V; N]], lost: V) {
        let (Self { p, kept, slope, tilt, factors, floor, centre, .. }, count) =
            (self, cells.len().min(CHUNK));
        for i in 0..count {
            slope[i] = C::slopes(Limiter::MonotonizedCentral, &p[i], &p[i + 1], &p[i + 2]);
            tilt[i] = physics::tilt(p[i + 1][DENSITY], slope[i][DENSITY]);
        }
        for i in 0..count {
            let mut own = p[i + 1];
            keep_slopes::<C, V, N>(&mut own, &mut cells[i], &slope[i], tilt[i], lost);
            floor[i] = C::variance_floor(&own);
            C::factorise_with_floor(&own, floor[i], &mut factors[i]);
            kept[i] = own;
        }
        for i in 0..count {
            centre[i] = limit_profile::<C, V, N>(&kept[i], &factors[i], &mut slope[i], tilt[i]);
        }
    }

    #[inline(always)]
    fn cut<C: Closure<N>>(&mut self, cells: &[[V; N]], densities: &[V], ratio: V) {
        let (Self { p, kept, slope, tilt, factors, floor, centre, pieces, .. }, count) =
            (self, cells.len().min(CHUNK));
        let pieces = &mut pieces[1..];
        for i in 0..count {
            let (profile, stencil) =
                ((&centre[i], &slope[i], tilt[i]), densities[i..].first_chunk().expect("a halo"));
            pieces[i][0] = half_step_face::<C, V, N>(profile, stencil, -1.0, ratio);
            pieces[i][1] = half_step_face::<C, V, N>(profile, stencil, 1.0, ratio);
        }
        let mut shared = shared_speeds::<C, V, N>(&p[0], &p[1]);
        for i in 0..count {
            pieces[i][0] = piece::<C, V, N>(&pieces[i][0], shared, -1.0, ratio, floor[i]);
            shared = shared_speeds::<C, V, N>(&p[i + 1], &p[i + 2]);
            pieces[i][1] = piece::<C, V, N>(&pieces[i][1], shared, 1.0, ratio, floor[i]);
        }
        for i in 0..count {
            cap_pieces(&mut pieces[i], kept[i][DENSITY]);
            let (cell, metric) = ((&cells[i], &kept[i], &slope[i]), (&factors[i], floor[i]));
            let share = remainder_share::<C, V, N>(cell, &pieces[i], metric);
            blend_pieces(&mut pieces[i], &cells[i], share);
        }
    }

    #[inline(always)]
    fn update(&mut self, cells: &mut [[V; N]]) {
        for (w, pieces) in cells.iter_mut().zip(self.pieces.windows(2)) {
            for c in 0..N {
                let crossing = pieces[0][1][c] - pieces[1][0][c];
                w[c] = w[c] + (self.entering[c] - crossing);
                self.entering[c] = crossing;
            }
        }
        for c in 0..N {
            (self.p[0][c], self.p[1][c]) = (self.p[CHUNK][c], self.p[CHUNK + 1][c]);
            self.pieces[0][1][c] = self.pieces[CHUNK][1][c];
        }
    }
}

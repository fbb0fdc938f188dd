//! Realizable MUSCL–HLL on the CPU (Sabat et al. 2019, appendix B). Twin of `shaders/solver/muscl.wgsl`.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::marker::PhantomData;
use std::ops::Range;

use super::moments::{Along, Pencil};
use super::step_report::StepReport;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::{Boundary, HALO};
use crate::physics::{self, Closure, DENSITY, Fan, Limiter};

/// Cells taken through each short loop at a time. Short loops let the processor overlap the long chains of
/// divisions of neighbouring cells, and the work arrays stay in the first-level cache.
const CHUNK: usize = 8;

pub struct Muscl<C, V, const N: usize> {
    limiter: Option<Limiter>,
    /// The states after Heun's first stage.
    middle: Vec<[V; N]>,
    chunk: Box<Chunk<V, N>>,
    closure: PhantomData<C>,
}

impl<C, V: Vector, const N: usize> Muscl<C, V, N> {
    pub fn new(limiter: Option<Limiter>, zero: V, longest: usize) -> Self {
        Self {
            limiter,
            middle: vec![[zero; N]; longest],
            chunk: Box::new(Chunk::new(zero)),
            closure: PhantomData,
        }
    }
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for Muscl<C, V, N> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let (end, middle, chunk) = (line.len() - HALO, &mut self.middle[..line.len()], &mut *self.chunk);
        let method = (self.limiter, along.ratio);
        // The first stage also advances two ghosts at each end, unless they can be copied from the other end.
        let wraps = along.boundary == Boundary::Periodic && along.to_boundary == [0; 2];
        let spared = if wraps { 2 } else { 0 };
        let (input, output) =
            (&mut line[spared..end + HALO - spared], &mut middle[2 + spared..end + 2 - spared]);
        let mut clamps =
            stage::<C, V, N>(input, output, HALO - spared..end - spared, method, false, chunk, upcoming);
        if self.limiter.is_some() {
            if wraps {
                middle.copy_within(end - 2..end, 2);
                middle.copy_within(HALO..HALO + 2, end);
            }
            along.fill_ghosts(middle);
            let (input, output) = (&mut middle[2..end + 2], &mut line[HALO..end]);
            clamps = clamps + stage::<C, V, N>(input, output, 2..end - 2, method, true, chunk, upcoming);
        } else {
            line.copy_from_slice(middle);
        }
        StepReport::of_sweep(along.axis, clamps.constant(0.0), clamps)
    }
}

/// One Euler stage. `output[i]` is the cell `input[i + 2]`; with `average` it gets the mean of the result
/// and what it holds. Returns the clamps in `owned`.
#[inline(never)]
fn stage<C: Closure<N>, V: Vector, const N: usize>(
    input: &mut [[V; N]],
    output: &mut [[V; N]],
    owned: Range<usize>,
    (limiter, ratio): (Option<Limiter>, f64),
    average: bool,
    chunk: &mut Chunk<V, N>,
    upcoming: &mut Upcoming<[V; N]>,
) -> V {
    let zero = input[0][DENSITY];
    zero.vectorize(
        #[inline(always)]
        || {
            let (zero, ratio) = (zero.constant(0.0), zero.constant(ratio));
            let mut clamps = zero;
            for i in 0..2 {
                chunk.p[i] = C::primitives(&input[i]);
            }
            // Each pass reconstructs the cells `first..first + count`.
            for first in (1..input.len() - 1).step_by(CHUNK) {
                let count = CHUNK.min(input.len() - 1 - first);
                let ahead = &mut input[first + 1..][..count];
                upcoming.fetch(CHUNK / 2);
                for i in 0..count {
                    let mut p = C::raw_primitives(&ahead[i]);
                    let clamped = C::repair(&mut p, &mut ahead[i]);
                    chunk.p[i + 2] = p;
                    if owned.contains(&(first + 1 + i)) {
                        clamps = clamps + clamped;
                    }
                }
                chunk.reconstruct::<C>(count, limiter);
                chunk.cross::<C>(count, ratio);
                // A cell's low face is the high face of the cell before, which is then complete.
                let skipped = 3usize.saturating_sub(first);
                let (old, new) = (&input[first + skipped - 1..], &mut output[first + skipped - 3..]);
                match average {
                    true => update::<V, N, true>(old, new, &chunk.flux[skipped..=count]),
                    false => update::<V, N, false>(old, new, &chunk.flux[skipped..=count]),
                }
                chunk.carry();
            }
            clamps
        },
    )
}

/// Work arrays. Those longer than `CHUNK` start with the last entries of the chunk before.
struct Chunk<V, const N: usize> {
    p: [[V; N]; CHUNK + 2],
    slope: [[V; N]; CHUNK],

    tilt: [V; CHUNK],
    shrink: [V; CHUNK],
    /// The states at the faces. `low` holds the cell's mean state until they are known.
    low: [[V; N]; CHUNK],
    high: [[V; N]; CHUNK + 1],
    fan: [Fan<V>; CHUNK],
    flux: [[V; N]; CHUNK + 1],
}

impl<V: Vector, const N: usize> Chunk<V, N> {
    fn new(zero: V) -> Self {
        let state = [zero; N];
        Self {
            p: [state; _],
            slope: [state; _],

            tilt: [zero; _],
            shrink: [zero; _],
            low: [state; _],
            high: [state; _],
            fan: [Fan { slow: zero, fast: zero, weight: zero }; _],
            flux: [state; _],
        }
    }

    /// From `p` to the states at the faces.
    #[inline(always)]
    fn reconstruct<C: Closure<N>>(&mut self, count: usize, limiter: Option<Limiter>) {
        let Self { p, slope, tilt, shrink, low, high, .. } = self;
        match limiter {
            Some(Limiter::Minmod) => slopes::<C, V, N>(Limiter::Minmod, p, &mut slope[..count]),
            Some(Limiter::MonotonizedCentral) => {
                slopes::<C, V, N>(Limiter::MonotonizedCentral, p, &mut slope[..count])
            }
            None => {
                low[..count].copy_from_slice(&p[1..=count]);
                return high[1..=count].copy_from_slice(&p[1..=count]);
            }
        }
        for i in 0..count {
            let mut factors = p[i + 1];
            C::factorise(&p[i + 1], &mut factors);
            tilt[i] = physics::tilt(p[i + 1][DENSITY], slope[i][DENSITY]);
            shrink[i] = physics::velocity_shrink::<C, V, N>(&factors, &slope[i], tilt[i]);
        }
        for i in 0..count {
            let mut mean = p[i + 1];
            physics::limit_velocity::<C, V, N>(&mut mean, &mut slope[i], tilt[i], shrink[i]);
            low[i] = mean;
        }
        for i in 0..count {
            let mut factors = low[i];
            C::factorise(&low[i], &mut factors);
            shrink[i] = C::covariance_load(&factors, &slope[i]);
        }
        for i in 0..count {
            shrink[i] = physics::covariance_shrink(shrink[i], tilt[i]);
        }
        for i in 0..count {
            physics::faces::<C, V, N>(&mut low[i], &mut high[i + 1], &slope[i], tilt[i], shrink[i]);
        }
    }

    /// From the states at the faces to what crosses each cell's low face.
    #[inline(always)]
    fn cross<C: Closure<N>>(&mut self, count: usize, ratio: V) {
        for i in 0..count {
            self.fan[i] = physics::fan::<C, V, N>(&self.high[i], &self.low[i], ratio);
        }
        for i in 0..count {
            self.flux[i + 1] = physics::hll::<C, V, N>(&self.high[i], &self.low[i], self.fan[i]);
        }
    }

    #[inline(always)]
    fn carry(&mut self) {
        for c in 0..N {
            (self.p[0][c], self.p[1][c]) = (self.p[CHUNK][c], self.p[CHUNK + 1][c]);
            (self.high[0][c], self.flux[0][c]) = (self.high[CHUNK][c], self.flux[CHUNK][c]);
        }
    }
}

/// A loop of its own for each limiter, so that none branches.
#[inline(always)]
fn slopes<C: Closure<N>, V: Vector, const N: usize>(
    limiter: Limiter,
    p: &[[V; N]; CHUNK + 2],
    slope: &mut [[V; N]],
) {
    for (i, slope) in slope.iter_mut().enumerate() {
        *slope = C::slopes(limiter, &p[i], &p[i + 1], &p[i + 2]);
    }
}

#[inline(always)]
fn update<V: Vector, const N: usize, const AVERAGE: bool>(
    old: &[[V; N]],
    new: &mut [[V; N]],
    flux: &[[V; N]],
) {
    for ((old, new), faces) in old.iter().zip(new).zip(flux.windows(2)) {
        for c in 0..N {
            let advanced = old[c] - (faces[1][c] - faces[0][c]);
            new[c] = if AVERAGE { (new[c] + advanced) * 0.5 } else { advanced };
        }
    }
}

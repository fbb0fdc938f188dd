//! Realizable MUSCL–HLL on the CPU (Sabat et al. 2019, appendix B). Twin of `sweep.wgsl`.

use std::marker::PhantomData;
use std::ops::Range;

use super::Muscl;
use super::physics::{self, Fan};
use crate::device::Device;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::{Closure, ClosureKind, DENSITY, Limiter, tilt as density_tilt};
use crate::solver::moments::cpu::{Along, CellKernels, CpuScheme, Pencil, carve, sweep_kernels, zeros};
use crate::solver::moments::{Discretization, Kernels};
use crate::solver::step_report::StepReport;

/// Cells taken through each short loop at a time. Short loops let the processor overlap the long chains of
/// divisions of neighbouring cells, and the work arrays stay in the first-level cache.
const CHUNK: usize = 8;

impl CpuScheme for Muscl {
    const CLOSURES: &[ClosureKind] = ClosureKind::ALL;

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        sweep_kernels::<V, N>(discretization, device, zero, CellKernels::of::<C, N>(), &|longest| {
            Box::new(MusclPencil::<C, V> {
                limiter: self.limiter,
                middle: zeros(zero, N * longest),
                room: zeros(zero, MusclChunk::<V, N>::ROOM),
                closure: PhantomData,
            })
        })
    }
}

struct MusclPencil<C, V> {
    limiter: Option<Limiter>,
    /// The states after Heun's first stage.
    middle: Vec<V>,
    /// The arrays of a [`MusclChunk`].
    room: Vec<V>,
    closure: PhantomData<C>,
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for MusclPencil<C, V> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let end = line.len() - HALO;
        let middle = &mut self.middle.as_chunks_mut::<N>().0[..line.len()];
        let room = &mut self.room[..];
        let method = (self.limiter, along);
        // The first stage also advances two ghosts at each end, unless they can be copied from the other end.
        let wraps = along.boundary.is_periodic() && along.to_boundary == [0; 2];
        let spared = if wraps { 2 } else { 0 };
        let (input, output) =
            (&mut line[spared..end + HALO - spared], &mut middle[2 + spared..end + 2 - spared]);
        let mut clamps =
            stage::<C, V, N>(input, output, HALO - spared..end - spared, method, false, room, upcoming);
        if self.limiter.is_some() {
            if wraps {
                middle.copy_within(end - 2..end, 2);
                middle.copy_within(HALO..HALO + 2, end);
            }
            along.fill_ghosts(middle);
            let (input, output) = (&mut middle[2..end + 2], &mut line[HALO..end]);
            clamps = clamps + stage::<C, V, N>(input, output, 2..end - 2, method, true, room, upcoming);
        } else {
            line.copy_from_slice(middle);
        }
        StepReport::of_clamps(clamps)
    }
}

/// One Euler stage. `output[i]` is the cell `input[i + 2]`; with `average` it gets the mean of the result
/// and what it holds. Returns the clamps in `owned`.
#[inline(never)]
fn stage<C: Closure<N>, V: Vector, const N: usize>(
    input: &mut [[V; N]],
    output: &mut [[V; N]],
    owned: Range<usize>,
    (limiter, along): (Option<Limiter>, &Along<V>),
    average: bool,
    room: &mut [V],
    upcoming: &mut Upcoming<[V; N]>,
) -> V {
    let zero = input[0][DENSITY];
    zero.vectorize(
        #[inline(always)]
        || {
            let (zero, ratio) = (zero.constant(0.0), zero.constant(along.ratio));
            let mut chunk = MusclChunk::<V, N>::in_room(room);
            let (mut clamps, mut at_ends) = (zero, [zero; 2]);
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
                for (flux, face) in at_ends.iter_mut().zip([owned.start, owned.end]) {
                    if (first..first + count).contains(&face) {
                        *flux = chunk.flux[face - first + 1][DENSITY];
                    }
                }
                // A cell's low face is the high face of the cell before, which is then complete.
                let skipped = 3usize.saturating_sub(first);
                let (old, new) = (&input[first + skipped - 1..], &mut output[first + skipped - 3..]);
                match average {
                    true => update::<V, N, true>(old, new, &chunk.flux[skipped..=count]),
                    false => update::<V, N, false>(old, new, &chunk.flux[skipped..=count]),
                }
                chunk.carry();
            }
            along.count_stage(&at_ends, if average { 0.5 } else { 1.0 });
            clamps
        },
    )
}

/// Work arrays. Those longer than `CHUNK` start with the last entries of the chunk before.
struct MusclChunk<'a, V, const N: usize> {
    p: &'a mut [[V; N]; CHUNK + 2],
    slope: &'a mut [[V; N]; CHUNK],
    tilt: &'a mut [V; CHUNK],
    shrink: &'a mut [V; CHUNK],
    floor: &'a mut [V; CHUNK],
    /// The states at the faces. `low` holds the cell's mean state until they are known.
    low: &'a mut [[V; N]; CHUNK],
    high: &'a mut [[V; N]; CHUNK + 1],
    /// The three numbers of each face's [`Fan`].
    fan: &'a mut [[V; 3]; CHUNK],
    flux: &'a mut [[V; N]; CHUNK + 1],
}

impl<'a, V: Vector, const N: usize> MusclChunk<'a, V, N> {
    /// The vectors that the arrays take.
    const ROOM: usize = (5 * CHUNK + 4) * N + 6 * CHUNK;

    #[inline(always)]
    fn in_room(room: &'a mut [V]) -> Self {
        let room = &mut &mut room[..Self::ROOM];
        Self {
            p: carve(room),
            slope: carve(room),
            tilt: &mut carve::<V, CHUNK, 1>(room)[0],
            shrink: &mut carve::<V, CHUNK, 1>(room)[0],
            floor: &mut carve::<V, CHUNK, 1>(room)[0],
            low: carve(room),
            high: carve(room),
            fan: carve(room),
            flux: carve(room),
        }
    }

    /// From `p` to the states at the faces.
    #[inline(always)]
    fn reconstruct<C: Closure<N>>(&mut self, count: usize, limiter: Option<Limiter>) {
        let Self { p, slope, tilt, shrink, floor, low, high, .. } = self;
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
            tilt[i] = density_tilt(p[i + 1][DENSITY], slope[i][DENSITY]);
            shrink[i] = physics::velocity_shrink::<C, V, N>(&factors, &slope[i], tilt[i]);
        }
        for i in 0..count {
            let mut mean = p[i + 1];
            physics::limit_velocity::<C, V, N>(&mut mean, &mut slope[i], tilt[i], shrink[i]);
            low[i] = mean;
        }
        for i in 0..count {
            let mut factors = low[i];
            let floors = C::variance_floors(&p[i + 1]);
            floor[i] = floors[0];
            C::factorise_with_floors(&low[i], &floors, &mut factors);
            shrink[i] = C::covariance_load(&factors, &slope[i]);
        }
        for i in 0..count {
            shrink[i] = physics::covariance_shrink(shrink[i], tilt[i]);
        }
        for i in 0..count {
            physics::faces::<C, V, N>(&mut low[i], &mut high[i + 1], &slope[i], tilt[i], shrink[i], floor[i]);
        }
    }

    /// From the states at the faces to what crosses each cell's low face.
    #[inline(always)]
    fn cross<C: Closure<N>>(&mut self, count: usize, ratio: V) {
        for i in 0..count {
            let Fan { slow, fast, weight } = physics::fan::<C, V, N>(&self.high[i], &self.low[i], ratio);
            self.fan[i] = [slow, fast, weight];
        }
        for i in 0..count {
            let [slow, fast, weight] = self.fan[i];
            self.flux[i + 1] =
                physics::hll::<C, V, N>(&self.high[i], &self.low[i], Fan { slow, fast, weight });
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

//! One sweep of a bundle of pencils on the CPU, with a pencil in each vector lane.
//! Twin of `shaders/solver/muscl/sweep.wgsl`.

use std::ops::Range;

use crate::device::cpu::Vector;
use crate::grid::HALO;
use crate::physics::{self, Closure, DENSITY, Limiter};

/// Cells taken through each short loop at a time. Short loops let the processor overlap the long chains of
/// divisions of neighbouring cells, and the work arrays stay in the first-level cache.
const CHUNK: usize = 8;

/// A thread's work space.
pub struct Pencil<V, const N: usize> {
    /// The conserved states with `HALO` more at each end: the input, and then the result.
    pub line: Vec<[V; N]>,
    /// The states after Heun's first stage.
    middle: Vec<[V; N]>,
}

/// What a sweep needs to know of its axis.
#[derive(Clone, Copy)]
pub struct Along {
    pub cells: usize,
    pub limiter: Option<Limiter>,
    pub ratio: f64,
    /// Whether the low and the high end are outflow boundaries.
    pub outflow: [bool; 2],
}

impl<V: Vector, const N: usize> Pencil<V, N> {
    pub fn new(zero: V, longest: usize) -> Self {
        let line = vec![[zero; N]; longest + 2 * HALO];
        Self { middle: line.clone(), line }
    }

    /// Advances `line`, and returns the number of clamps in the pencils' own cells.
    pub fn sweep<C: Closure<N>>(&mut self, along: Along) -> u64 {
        let end = HALO + along.cells;
        let (line, middle) = (&mut self.line[..end + HALO], &mut self.middle[..end + HALO]);
        let mut clamps = stage::<C, V, N>(line, &mut middle[2..end + 2], HALO..end, along, false);
        if along.limiter.is_some() {
            // Periodic and mirrored ghost cells evolve into what they stand for. Outflow ones do not.
            for (outflow, ghosts, edge) in
                [(along.outflow[0], 2..HALO, HALO), (along.outflow[1], end..end + 2, end - 1)]
            {
                if outflow {
                    let state = middle[edge];
                    middle[ghosts].fill(state);
                }
            }
            clamps = clamps
                + stage::<C, V, N>(&mut middle[2..end + 2], &mut line[HALO..end], 2..end - 2, along, true);
        } else {
            std::mem::swap(&mut self.line, &mut self.middle);
        }
        clamps.lanes().iter().map(|&count| count.into()).sum::<f64>() as u64
    }
}

/// One Euler stage. `output[i]` is the cell `input[i + 2]`; with `average` it gets the mean of the result
/// and what it holds. Returns the clamps in `owned`.
#[inline(never)]
fn stage<C: Closure<N>, V: Vector, const N: usize>(
    input: &mut [[V; N]],
    output: &mut [[V; N]],
    owned: Range<usize>,
    along: Along,
    average: bool,
) -> V {
    let zero = input[0][DENSITY];
    zero.vectorize(
        #[inline(always)]
        || {
            let (zero, ratio) = (zero.constant(0.0), zero.constant(along.ratio));
            // The last entries of one chunk are carried over to the first of the next.
            let mut p = [[zero; N]; CHUNK + 2];
            let mut high = [[zero; N]; CHUNK + 1];
            let mut low = [[zero; N]; CHUNK];
            let mut slope = [[zero; N]; CHUNK];
            let mut tilt = [zero; CHUNK];
            let mut entering = [zero; N];
            let mut clamps = zero;
            p[0] = C::primitives(&mut input[0]).0;
            p[1] = C::primitives(&mut input[1]).0;

            // Each pass reconstructs the cells `first..first + count`.
            for first in (1..input.len() - 1).step_by(CHUNK) {
                let count = CHUNK.min(input.len() - 1 - first);
                for i in 0..count {
                    let (state, clamped) = C::primitives(&mut input[first + 1 + i]);
                    p[i + 2] = state;
                    if owned.contains(&(first + 1 + i)) {
                        clamps = clamps + clamped;
                    }
                }
                match along.limiter {
                    Some(Limiter::Minmod) => slopes::<C, V, N>(Limiter::Minmod, &p, &mut slope[..count]),
                    Some(Limiter::MonotonizedCentral) => {
                        slopes::<C, V, N>(Limiter::MonotonizedCentral, &p, &mut slope[..count]);
                    }
                    None => {}
                }
                if along.limiter.is_some() {
                    for i in 0..count {
                        tilt[i] = physics::tilt(p[i + 1][DENSITY], slope[i][DENSITY]);
                        low[i] = p[i + 1];
                        C::limit_velocity(&mut low[i], &mut slope[i], tilt[i]);
                    }
                    for i in 0..count {
                        C::limit_covariance(&low[i], &mut slope[i], tilt[i]);
                    }
                    for i in 0..count {
                        (low[i], high[i + 1]) = physics::faces(&low[i], &slope[i], tilt[i]);
                    }
                } else {
                    low[..count].copy_from_slice(&p[1..=count]);
                    high[1..=count].copy_from_slice(&p[1..=count]);
                }
                for i in 0..count {
                    // This is the high face of the cell before, which is complete once both its faces are.
                    let leaving = physics::hll::<C, V, N>(&high[i], &low[i], ratio);
                    if first + i >= 3 {
                        let (old, new) = (&input[first + i - 1], &mut output[first + i - 3]);
                        for c in 0..N {
                            let advanced = old[c] - (leaving[c] - entering[c]);
                            new[c] = if average { (new[c] + advanced) * 0.5 } else { advanced };
                        }
                    }
                    entering = leaving;
                }
                (p[0], p[1], high[0]) = (p[count], p[count + 1], high[count]);
            }
            clamps
        },
    )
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

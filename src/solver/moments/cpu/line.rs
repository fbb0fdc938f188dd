//! A thread's copy of a bundle of pencils: filling it from the stored blocks, and putting it back.
//!
//! Sweeps across rows take one block from each row as it is. The sweep along rows transposes as many rows as
//! there are lanes.

use std::ops::Range;

use super::pencil::{Along, Pencil, zeros};
use crate::device::cpu::{MOST_LANES, SharedSlice, Vector, transpose};
use crate::solver::step_report::StepReport;

/// The blocks of each lane's row. Lanes past the grid's end have none.
pub type Rows<'a, V> = [&'a mut [V]; MOST_LANES];

/// A bundle across rows: the blocks at `start` plus multiples of `stride`.
#[derive(Clone, Copy)]
pub struct Column {
    pub start: usize,
    pub stride: usize,
}

/// A line of states with a scheme that sweeps it. `order` gives the stored place of each of a state's components.
pub trait Line<V>: Send {
    /// The states, with the components of each together.
    fn states(&mut self) -> &mut [V];

    /// Fills the states from number `first` on with the cells of `rows`.
    fn load_rows(&mut self, rows: &Rows<V>, first: usize, order: &[usize]);

    fn store_rows(&mut self, rows: &mut Rows<V>, first: usize, order: &[usize]);

    /// Fills `states` with the blocks of `column`.
    ///
    /// # Safety
    /// No other thread may use those blocks meanwhile, and no reference to them may be alive.
    unsafe fn load_column(
        &mut self,
        blocks: &SharedSlice<V>,
        column: Column,
        states: Range<usize>,
        order: &[usize],
    );

    /// # Safety
    /// As for `load_column`.
    unsafe fn store_column(
        &mut self,
        blocks: &SharedSlice<V>,
        column: Column,
        states: Range<usize>,
        order: &[usize],
    );

    /// Sweeps the first `length` states, and meanwhile prefetches the blocks of `next`.
    fn sweep(&mut self, length: usize, along: &Along<V>, blocks: &SharedSlice<V>, next: Column)
    -> StepReport;
}

pub struct SizedLine<V, const N: usize> {
    states: Vec<V>,
    pencil: Box<dyn Pencil<V, N>>,
}

impl<V: Vector, const N: usize> SizedLine<V, N> {
    /// With room for `longest` states.
    pub fn new(pencil: Box<dyn Pencil<V, N>>, zero: V, longest: usize) -> Self {
        Self { states: zeros(zero, N * longest), pencil }
    }
}

#[inline(always)]
fn sized<const N: usize>(order: &[usize]) -> &[usize; N] {
    order.first_chunk().expect("the order names every component")
}

impl<V: Vector, const N: usize> Line<V> for SizedLine<V, N> {
    fn states(&mut self) -> &mut [V] {
        &mut self.states
    }

    fn load_rows(&mut self, rows: &Rows<V>, first: usize, order: &[usize]) {
        let any = self.states[0];
        let line = &mut self.states.as_chunks_mut::<N>().0[first..];
        any.vectorize(
            #[inline(always)]
            || {
                let order = sized::<N>(order);
                let mut blocks: [&[[V; N]]; MOST_LANES] = [&[]; MOST_LANES];
                for lane in 0..V::LEN {
                    blocks[lane] = rows[lane].as_chunks().0;
                }
                for block in 0..blocks[0].len() {
                    let states = &mut line[block * V::LEN..][..V::LEN];
                    for c in 0..N {
                        let mut square = [any.constant(0.0); MOST_LANES];
                        for lane in 0..V::LEN {
                            if let Some(w) = blocks[lane].get(block) {
                                square[lane] = w[order[c]];
                            }
                        }
                        transpose(&mut square);
                        for x in 0..V::LEN {
                            states[x][c] = square[x];
                        }
                    }
                }
            },
        );
    }

    fn store_rows(&mut self, rows: &mut Rows<V>, first: usize, order: &[usize]) {
        let any = self.states[0];
        let line = &self.states.as_chunks::<N>().0[first..];
        any.vectorize(
            #[inline(always)]
            || {
                let order = sized::<N>(order);
                let mut blocks: [&mut [[V; N]]; MOST_LANES] = Default::default();
                for (blocks, row) in blocks.iter_mut().zip(&mut rows[..V::LEN]) {
                    *blocks = row.as_chunks_mut().0;
                }
                for block in 0..blocks[0].len() {
                    let states = &line[block * V::LEN..][..V::LEN];
                    for c in 0..N {
                        let mut square = [any; MOST_LANES];
                        for x in 0..V::LEN {
                            square[x] = states[x][c];
                        }
                        transpose(&mut square);
                        for lane in 0..V::LEN {
                            if let Some(w) = blocks[lane].get_mut(block) {
                                w[order[c]] = square[lane];
                            }
                        }
                    }
                }
            },
        );
    }

    unsafe fn load_column(
        &mut self,
        blocks: &SharedSlice<V>,
        column: Column,
        states: Range<usize>,
        order: &[usize],
    ) {
        self.states[0].vectorize(
            #[inline(always)]
            || {
                let (blocks, order) = (blocks.chunks::<N>(), sized::<N>(order));
                for (i, w) in self.states.as_chunks_mut::<N>().0[states].iter_mut().enumerate() {
                    // SAFETY: the caller has the column to itself, and this reference ends before the next is made.
                    let source = unsafe { blocks.item(column.start + i * column.stride) };
                    for c in 0..N {
                        w[c] = source[order[c]];
                    }
                }
            },
        );
    }

    unsafe fn store_column(
        &mut self,
        blocks: &SharedSlice<V>,
        column: Column,
        states: Range<usize>,
        order: &[usize],
    ) {
        self.states[0].vectorize(
            #[inline(always)]
            || {
                let (blocks, order) = (blocks.chunks::<N>(), sized::<N>(order));
                for (i, w) in self.states.as_chunks::<N>().0[states].iter().enumerate() {
                    // SAFETY: the caller has the column to itself, and this reference ends before the next is made.
                    let target = unsafe { blocks.item(column.start + i * column.stride) };
                    for c in 0..N {
                        target[order[c]] = w[c];
                    }
                }
            },
        );
    }

    fn sweep(
        &mut self,
        length: usize,
        along: &Along<V>,
        blocks: &SharedSlice<V>,
        next: Column,
    ) -> StepReport {
        let mut upcoming = blocks.chunks::<N>().upcoming(next.start, next.stride);
        self.pencil.sweep(&mut self.states.as_chunks_mut().0[..length], along, &mut upcoming)
    }
}

//! Gathering bundles of pencils for a scheme on the CPU, and putting them back.
//!
//! Sweeps across rows take one block from each row as it is. The sweep along rows transposes as many rows as
//! there are lanes.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::ops::Range;

use super::cpu_layout::Layout;
use super::pencil::{Along, Pencil, Relax, Speeds, has_blown_up};
use super::{DragStep, Scheme, Sweep};
use crate::carrier::RowSampler;
use crate::device::cpu::{self, MOST_LANES, PerThread, SharedSlice, Upcoming, Vector, transpose};
use crate::grid::{Boundary, Real};
use crate::solver::step_report::StepReport;

/// All but the state, which tasks borrow apart from it.
pub struct Work<V: Vector, const N: usize> {
    pub scheme: Scheme,
    pub layout: Layout,
    pub moments: usize,
    pub zero: V,
    /// For each slot, the stored place of each component of a state whose normal is that slot's axis.
    pub permutations: [[usize; N]; 3],
    pub mirror: [V; N],
    pub relax: Option<Relax<V, N>>,
    pub speeds: Option<Speeds<V, N>>,
    pub inflow: Vec<f64>,
    /// For each slot that has an inflow, where its two ends start in `inflow`.
    pub inflow_starts: [Option<[usize; 2]>; 3],
    pub threads: PerThread<Scratch<V, N>>,
}

pub struct Scratch<V: Vector, const N: usize> {
    pub line: Vec<[V; N]>,
    pub pencil: Box<dyn Pencil<V, N>>,
    pub gas: RowSampler<V>,
    pub table: Option<RowSampler<V>>,
    pub watch: StepReport,
}

/// A task on the blocks of one row, given the row's number.
type RowTask<'a, V, const N: usize> = &'a (dyn Fn(&mut [[V; N]], usize, &mut Scratch<V, N>) + Sync);

impl<V: Vector, const N: usize> Work<V, N> {
    pub fn for_rows(&self, blocks: &mut [[V; N]], task: RowTask<V, N>) {
        let (blocks, rows) = (SharedSlice::new(blocks), self.layout.rows());
        let batch = 256usize.div_ceil(self.layout.row_blocks);
        cpu::for_each(rows.len().div_ceil(batch), &|index| {
            let scratch = &mut *self.threads.mine();
            for row in rows.clone().skip(index * batch).take(batch) {
                // SAFETY: each row belongs to one batch.
                task(unsafe { blocks.part(self.layout.row(row)) }, row, scratch);
            }
        });
    }

    pub fn relax_row(
        &self,
        blocks: &mut [[V; N]],
        row: usize,
        pull: Option<DragStep>,
        sampler: &mut RowSampler<V>,
    ) {
        if let Some(((drag_map, gas), relax)) = pull.zip(self.relax) {
            relax(blocks, sampler.sample(gas, row), drag_map);
        }
    }

    /// The speeds and health of states whose first axis has been swapped with `normal`.
    #[inline(never)]
    pub fn watch(&self, states: &[[V; N]], normal: usize) -> StepReport {
        let mut speed = self.speeds.map_or([0.0; 3], |speeds| speeds(states));
        speed.swap(0, normal);
        StepReport { speed, blown_up: has_blown_up(states), ..StepReport::default() }
    }

    /// Sweeps the cells `own` of `pencils`, which `scratch` holds in its line. Pencils count as the cells of a side.
    fn sweep_pencils(
        &self,
        scratch: &mut Scratch<V, N>,
        (pencils, own): (Range<usize>, Range<usize>),
        sweep: Sweep,
        mut next: Upcoming<[V; N]>,
    ) {
        let Sweep { slot, ratio, numbers, bounds, is_last, .. } = sweep;
        let (halo, nodes) = (self.layout.halo, self.scheme.transport.nodes());
        let (axis, line) =
            (self.layout.shape.axes[slot].unwrap_or(0), &mut scratch.line[..own.len() + 2 * halo]);
        let inflow = |end: usize| {
            let (start, mut is_open, mut state) = (self.inflow_starts[slot]?[end], self.zero, [self.zero; N]);
            for (lane, entry) in
                self.inflow[start..].chunks(1 + N).skip(pencils.start).take(pencils.len()).enumerate()
            {
                is_open.lanes_mut()[lane] = Real::of(entry[0]);
                (0..N).for_each(|c| {
                    state[c].lanes_mut()[lane] = Real::of(entry[1 + self.permutations[slot][c]])
                });
            }
            Some((is_open, state))
        };
        let (boundary, to_boundary) =
            (self.boundary(slot), [own.start / nodes, self.scheme.grid.cells[axis] - own.end / nodes]);
        let along = Along {
            ratio,
            numbers,
            bounds,
            is_last,
            axis,
            boundary,
            halo: halo / nodes,
            to_boundary,
            inflow: [inflow(0), inflow(1)],
        };
        if nodes == 1 {
            along.fill_ghosts(line);
        }
        scratch.watch = scratch.watch.merge(scratch.pencil.sweep(line, &along, &mut next));
        if is_last {
            scratch.watch = scratch.watch.merge(self.watch(&line[halo..halo + own.len()], axis));
        }
    }

    fn boundary(&self, slot: usize) -> Boundary {
        self.layout.shape.by_slot(self.scheme.grid.boundary, Boundary::Periodic)[slot]
    }

    #[inline(always)]
    fn mirror(&self, w: &mut [V; N]) {
        for c in 0..N {
            w[c] = w[c] * self.mirror[c];
        }
    }

    pub fn sweep_along_rows(&self, blocks: &SharedSlice<[V; N]>, bundle: usize, sweep: Sweep) {
        let (scratch, order) = (&mut *self.threads.mine(), &self.permutations[0]);
        let (cells, halo) = (self.layout.shape.cells[0], self.layout.halo);
        let (held, first) = (self.layout.rows(), self.layout.rows().start + bundle * V::LEN);
        let pencils = first..held.end.min(first + V::LEN);
        let mut rows: [&mut [[V; N]]; MOST_LANES] = Default::default();
        for (lane, row) in pencils.clone().enumerate() {
            // SAFETY: each row belongs to one bundle, and to one lane of it.
            rows[lane] = unsafe { blocks.part(self.layout.row(row)) };
            self.relax_row(rows[lane], row, sweep.pull, &mut scratch.gas);
        }
        self.zero.vectorize(
            #[inline(always)]
            || {
                let line = &mut scratch.line;
                for block in 0..self.layout.row_blocks {
                    let states = &mut line[halo + block * V::LEN..][..V::LEN];
                    for c in 0..N {
                        let mut square = [self.zero; MOST_LANES];
                        for lane in 0..V::LEN {
                            if let Some(w) = rows[lane].get(block) {
                                square[lane] = w[order[c]];
                            }
                        }
                        transpose(&mut square);
                        for x in 0..V::LEN {
                            states[x][c] = square[x];
                        }
                    }
                }
                for ghost in (0..halo).chain(halo + cells..2 * halo + cells) {
                    let (source, mirrored) = self.boundary(0).source(ghost as isize - halo as isize, cells);
                    line[ghost] = line[halo + source];
                    if mirrored {
                        self.mirror(&mut line[ghost]);
                    }
                }
            },
        );
        let next = self.layout.row(pencils.end.min(held.end - 1)).start;
        self.sweep_pencils(scratch, (pencils, 0..cells), sweep, blocks.upcoming(next, 1));
        self.zero.vectorize(
            #[inline(always)]
            || {
                let line = &mut scratch.line;
                line[halo + cells..halo + self.layout.row_blocks * V::LEN].fill([self.zero; N]);
                for block in 0..self.layout.row_blocks {
                    let states = &line[halo + block * V::LEN..][..V::LEN];
                    for c in 0..N {
                        let mut square = [self.zero; MOST_LANES];
                        for x in 0..V::LEN {
                            square[x] = states[x][c];
                        }
                        transpose(&mut square);
                        for lane in 0..V::LEN {
                            if let Some(w) = rows[lane].get_mut(block) {
                                w[order[c]] = square[lane];
                            }
                        }
                    }
                }
            },
        );
    }

    pub fn sweep_across_rows(&self, blocks: &SharedSlice<[V; N]>, bundle: usize, sweep: Sweep) {
        let (scratch, order, layout) =
            (&mut *self.threads.mine(), &self.permutations[sweep.slot], &self.layout);
        let halo = layout.halo;
        let stride = if sweep.slot == 1 { layout.row_blocks } else { layout.plane_stride };
        let in_layer =
            if sweep.slot == 1 { layout.row_blocks } else { layout.row_blocks * layout.shape.cells[1] };
        // The layer is a plane for a sweep within planes, and a slab for a sweep across them.
        let layer = bundle / in_layer;
        let (own, storage, first) = match sweep.slot {
            1 => (0..layout.shape.cells[1], layout.slabs.locate(layer), 0),
            _ => (layout.slabs.range(layer), (layer, 0), layout.slabs.halo()),
        };
        let start = layout.plane_start(storage) + bundle % in_layer;
        // SAFETY: the blocks at `start` plus multiples of `stride`, in one layer, belong to this bundle alone,
        // and each reference ends before the next is made.
        let block = |stored: usize| unsafe {
            &mut blocks.part(start + stored * stride..start + stored * stride + 1)[0]
        };

        self.zero.vectorize(
            #[inline(always)]
            || {
                for (i, w) in scratch.line[..own.len() + 2 * halo].iter_mut().enumerate() {
                    let offset = i as isize - halo as isize;
                    let (stored, mirrored) = match sweep.slot {
                        _ if (halo..halo + own.len()).contains(&i) => (first + i - halo, false),
                        1 => self.boundary(1).source(offset, own.len()),
                        _ => layout.slabs.stored_at(layer, offset),
                    };

                    let source = block(stored);
                    for c in 0..N {
                        w[c] = source[order[c]];
                    }
                    if mirrored {
                        self.mirror(w);
                    }
                }
            },
        );
        let next = if (bundle + 1).is_multiple_of(in_layer) {
            start + 1 - in_layer + layout.plane_stride
        } else {
            start + 1
        };
        let (length, x) = (layout.shape.cells[0], bundle % layout.row_blocks * V::LEN);
        let row = if sweep.slot == 1 { layer } else { bundle % in_layer / layout.row_blocks } * length;
        self.sweep_pencils(
            scratch,
            (row + x..row + length.min(x + V::LEN), own.clone()),
            sweep,
            blocks.upcoming(next, stride),
        );
        self.zero.vectorize(
            #[inline(always)]
            || {
                for (i, w) in scratch.line[halo..halo + own.len()].iter().enumerate() {
                    let target = block(first + i);
                    for c in 0..N {
                        target[order[c]] = w[c];
                    }
                }
            },
        );
    }
}

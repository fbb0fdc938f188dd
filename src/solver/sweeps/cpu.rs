//! The kernels on the CPU: gathering bundles of pencils for a scheme, and the passes over single cells.
//!
//! Sweeps across rows take one block from each row as it is. The sweep along rows transposes as many rows as
//! there are lanes.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::ops::Range;

use super::cpu_layout::Layout;
use super::cpu_observe::{mean_row, read, sum_windows, tally};
use super::filter::Window;
use super::pencil::{Along, Parts, Pencil, Relax, Speeds, has_blown_up};
use super::{Kernels, Pull, Scheme, Sweep, Uptake};
use crate::carrier::{Gas, RowSampler};
use crate::checkpoint::Tape;
use crate::device::Device;
use crate::device::cpu::{self, MOST_LANES, PerThread, SharedSlice, Upcoming, Vector, transpose};
use crate::error::Result;
use crate::grid::{Boundary, Real};
use crate::physics::DENSITY;
use crate::solver::Tally;
use crate::solver::watch::Watch;

pub(super) fn bytes(scheme: &Scheme, device: &Device) -> usize {
    let layout = Layout::new(scheme, device);
    let blocks = layout.blocks() + device.cpu.threads() * 5 * layout.longest_line();
    blocks * scheme.components() * device.cpu.lanes(device.precision) * device.precision.bytes()
}

struct CpuKernels<V: Vector, const N: usize> {
    blocks: Vec<[V; N]>,
    work: Work<V, N>,
    bytes: usize,
}

/// All but the state, which tasks borrow apart from it.
struct Work<V: Vector, const N: usize> {
    scheme: Scheme,
    layout: Layout,
    moments: usize,
    zero: V,
    /// For each slot, the stored place of each component of a state whose normal is that slot's axis.
    permutations: [[usize; N]; 3],
    mirror: [V; N],
    relax: Option<Relax<V, N>>,
    speeds: Option<Speeds<V, N>>,
    inflow: Vec<f64>,
    /// For each slot that has an inflow, where its two ends start in `inflow`.
    inflow_starts: [Option<[usize; 2]>; 3],
    threads: PerThread<Scratch<V, N>>,
}

struct Scratch<V: Vector, const N: usize> {
    line: Vec<[V; N]>,
    pencil: Box<dyn Pencil<V, N>>,
    gas: RowSampler<V>,
    table: Option<RowSampler<V>>,
    watch: Watch,
}

pub(super) fn kernels<V: Vector, const N: usize>(
    scheme: &Scheme,
    device: &Device,
    zero: V,
    parts: Parts<V, N>,
) -> Box<dyn Kernels> {
    let (layout, signs) = (Layout::new(scheme, device), scheme.mirror_signs());
    let permutation = |axis: Option<usize>| {
        let places = scheme.permutation(axis.unwrap_or(0));
        std::array::from_fn(|c| places[c])
    };
    let scratch = || Scratch {
        line: vec![[zero; N]; layout.longest_line()],
        pencil: (parts.pencil)(layout.longest_line()),
        gas: RowSampler::new(&scheme.grid, scheme.rule(), &scheme.gas, scheme.grid.dims, zero),
        table: scheme.table.map(|(table, components)| {
            RowSampler::new(&scheme.grid, scheme.rule(), &table, components, zero)
        }),
        watch: Watch::default(),
    };
    let starts = |axis: usize| scheme.inflow[axis].then(|| [0, 1].map(|end| scheme.inflow_start(axis, end)));
    let work = Work {
        scheme: *scheme,
        layout,
        moments: scheme.moments(),
        zero,
        permutations: layout.shape.axes.map(permutation),
        mirror: std::array::from_fn(|c| zero.constant(signs[c])),
        relax: parts.relax,
        speeds: parts.speeds,
        inflow: Vec::new(),
        inflow_starts: layout.shape.axes.map(|axis| starts(axis?)),
        threads: PerThread::new(&device.cpu, scratch),
    };
    Box::new(CpuKernels { blocks: vec![[zero; N]; layout.blocks()], work, bytes: bytes(scheme, device) })
}

impl<V: Vector, const N: usize> CpuKernels<V, N> {
    fn read_row(&self, row: usize, states: &mut [f64]) {
        mean_row(&self.work.scheme, row, states, &|row, states| self.read_nodes(row, states));
    }

    /// Writes the moments of a stored row to `states`.
    fn read_nodes(&self, row: usize, states: &mut [f64]) {
        let blocks = &self.blocks[self.work.layout.row(row)];
        for (x, state) in states.chunks_exact_mut(self.work.moments).enumerate() {
            (0..state.len()).for_each(|c| state[c] = blocks[x / V::LEN][c].lanes()[x % V::LEN].into());
        }
    }
}

impl<V: Vector, const N: usize> Kernels for CpuKernels<V, N> {
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let [length, rows, _] = self.work.layout.shape.cells;
        for (row, states) in (planes.start * rows..).zip(states.chunks(length * N)) {
            let blocks = &mut self.blocks[self.work.layout.row(row)];
            for (x, state) in states.chunks(N).enumerate() {
                (0..N).for_each(|c| blocks[x / V::LEN][c].lanes_mut()[x % V::LEN] = Real::of(state[c]));
            }
        }
        Ok(())
    }

    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>> {
        Ok(read(&self.work.scheme, planes, &|row, states| self.read_row(row, states)))
    }

    fn exchange(&mut self, tape: &mut Tape) -> Result<()> {
        self.work.layout.exchange(&mut self.blocks, tape)
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.work.inflow = table;
        Ok(())
    }

    fn relax(&mut self, pull: Option<Pull>) -> Result<()> {
        let work = &self.work;
        work.for_rows(&mut self.blocks, &|blocks, row, scratch| {
            work.relax_row(blocks, row, pull, &mut scratch.gas);
            scratch.watch = scratch.watch.merge(work.watch(blocks, 0));
        });
        Ok(())
    }

    fn take_up(&mut self, Uptake { first, count, matrix, offset, adds }: Uptake, table: &Gas) -> Result<()> {
        self.work.for_rows(&mut self.blocks, &|blocks, row, scratch| {
            let values = scratch
                .table
                .as_mut()
                .expect("a scheme that takes a table up names its grid")
                .sample(table, row);
            values[0][0].vectorize(
                #[inline(always)]
                || {
                    for (w, [x, y, z]) in blocks.iter_mut().zip(values) {
                        for i in 0..count {
                            let value = *x * matrix[i][0] + *y * matrix[i][1] + *z * matrix[i][2] + offset[i];
                            w[first + i] = if adds { w[first + i] + w[DENSITY] * value } else { value };
                        }
                    }
                },
            );
        });
        Ok(())
    }

    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        let (work, layout) = (&self.work, self.work.layout);
        if sweep.slot == 0 {
            let blocks = SharedSlice::new(&mut self.blocks);
            cpu::for_each(layout.rows().div_ceil(V::LEN), &|bundle| {
                work.sweep_along_rows(&blocks, bundle, sweep)
            });
            return Ok(());
        }
        if sweep.pull.is_some() {
            work.for_rows(&mut self.blocks, &|blocks, row, scratch| {
                work.relax_row(blocks, row, sweep.pull, &mut scratch.gas)
            });
        }
        let mut bundles = layout.row_blocks * layout.shape.planes();
        if sweep.slot == 2 {
            bundles = layout.row_blocks * layout.shape.cells[1] * layout.slabs.count;
            for copy in layout.slabs.halo_copies() {
                let from = layout.plane_start((copy.from_slab, copy.from_plane));
                self.blocks.copy_within(
                    from..from + layout.plane_stride,
                    layout.plane_start((copy.to_slab, copy.to_plane)),
                );
            }
        }
        let blocks = SharedSlice::new(&mut self.blocks);
        cpu::for_each(bundles, &|bundle| work.sweep_across_rows(&blocks, bundle, sweep));
        Ok(())
    }

    fn watch(&mut self) -> Result<Watch> {
        let shares = self.work.threads.all().map(|scratch| std::mem::take(&mut scratch.watch));
        Ok(shares.fold(Watch::default(), Watch::merge))
    }

    fn tally(&mut self, planes: Range<usize>) -> Result<Vec<Tally>> {
        Ok(tally(&self.work.scheme, planes, &|row, states| self.read_row(row, states)))
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        Ok(sum_windows(&self.work.scheme, planes, windows, &|row, states| self.read_row(row, states)))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}

/// A task on the blocks of one row, given the row's number.
type RowTask<'a, V, const N: usize> = &'a (dyn Fn(&mut [[V; N]], usize, &mut Scratch<V, N>) + Sync);

impl<V: Vector, const N: usize> Work<V, N> {
    fn for_rows(&self, blocks: &mut [[V; N]], task: RowTask<V, N>) {
        let (blocks, rows) = (SharedSlice::new(blocks), self.layout.rows());
        let batch = 256usize.div_ceil(self.layout.row_blocks);
        cpu::for_each(rows.div_ceil(batch), &|index| {
            let scratch = &mut *self.threads.mine();
            for row in index * batch..rows.min((index + 1) * batch) {
                // SAFETY: each row belongs to one batch.
                task(unsafe { blocks.part(self.layout.row(row)) }, row, scratch);
            }
        });
    }

    fn relax_row(&self, blocks: &mut [[V; N]], row: usize, pull: Option<Pull>, sampler: &mut RowSampler<V>) {
        if let Some(((relaxation, gas), relax)) = pull.zip(self.relax) {
            relax(blocks, sampler.sample(gas, row), relaxation);
        }
    }

    /// The speeds and health of states whose first axis has been swapped with `normal`.
    #[inline(never)]
    fn watch(&self, states: &[[V; N]], normal: usize) -> Watch {
        let mut speed = self.speeds.map_or([0.0; 3], |speeds| speeds(states));
        speed.swap(0, normal);
        Watch { speed, blown_up: has_blown_up(states), ..Watch::default() }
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

    fn sweep_along_rows(&self, blocks: &SharedSlice<[V; N]>, bundle: usize, sweep: Sweep) {
        let (scratch, order) = (&mut *self.threads.mine(), &self.permutations[0]);
        let (cells, halo) = (self.layout.shape.cells[0], self.layout.halo);
        let mut rows: [&mut [[V; N]]; MOST_LANES] = Default::default();
        for (lane, row) in (bundle * V::LEN..self.layout.rows()).take(V::LEN).enumerate() {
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
        let pencils = bundle * V::LEN..self.layout.rows().min((bundle + 1) * V::LEN);
        let next = self.layout.row(pencils.end % self.layout.rows()).start;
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

    fn sweep_across_rows(&self, blocks: &SharedSlice<[V; N]>, bundle: usize, sweep: Sweep) {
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

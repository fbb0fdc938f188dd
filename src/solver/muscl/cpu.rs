//! The MUSCL kernels on the CPU.
//!
//! A row is stored in blocks of one vector of cells, with a block's components together. Sweeps across
//! rows take one block from each row as it is; the sweep along rows transposes as many rows as there are
//! lanes. Lanes past a row's end hold a vacuum, and stay so.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::marker::PhantomData;
use std::ops::Range;

use super::cpu_observe::{read, sum_windows, tally};
use super::filter::Window;
use super::pencil::{Along, Pencil};
use super::{Kernels, Pull, Scheme, Sweep};
use crate::carrier::RowSampler;
use crate::device::Device;
use crate::device::cpu::{self, MOST_LANES, PerThread, SharedSlice, Upcoming, Vector, WithVector, transpose};
use crate::error::Result;
use crate::grid::{Boundary, HALO, Real, Shape, Slabs};
use crate::physics::closure::with_closure;
use crate::physics::{Closure, velocity};
use crate::solver::Tally;
use crate::solver::watch::{BLOWN_UP, Watch};

/// Where each block is stored. All slabs lie in one array.
#[derive(Clone, Copy)]
struct Layout {
    shape: Shape,
    slabs: Slabs,
    row_blocks: usize,
    /// Blocks from one plane to the next.
    plane_stride: usize,
}

impl Layout {
    fn new(scheme: &Scheme, device: &Device) -> Self {
        let shape = Shape::of(&scheme.grid);
        let row_blocks = shape.cells[0].div_ceil(device.cpu.lanes(device.precision));
        // A single line has no other pencils to share among threads, and long pencils leave the cache.
        let slabs = Slabs::new(&scheme.grid, device.slabs.unwrap_or(shape.planes().div_ceil(2048)));
        // An odd stride spreads the blocks of a pencil over all the sets of the cache.
        Self { shape, slabs, row_blocks, plane_stride: (row_blocks * shape.cells[1]) | 1 }
    }

    fn blocks(&self) -> usize {
        self.slabs.count * self.slabs.stored_planes() * self.plane_stride
    }

    /// The first block of the plane that `slab` stores at `stored`.
    fn plane_start(&self, (slab, stored): (usize, usize)) -> usize {
        (slab * self.slabs.stored_planes() + stored) * self.plane_stride
    }

    /// The blocks of row number `row` of the whole grid.
    fn row(&self, row: usize) -> Range<usize> {
        let rows = self.shape.cells[1];
        let start = self.plane_start(self.slabs.locate(row / rows)) + row % rows * self.row_blocks;
        start..start + self.row_blocks
    }

    fn rows(&self) -> usize {
        self.shape.cells[1] * self.shape.cells[2]
    }

    fn longest_pencil(&self) -> usize {
        self.shape.cells[0].next_multiple_of(MOST_LANES).max(self.shape.cells[1]).max(self.slabs.thickest())
    }
}

pub(super) fn bytes(scheme: &Scheme, device: &Device) -> usize {
    let layout = Layout::new(scheme, device);
    let blocks = layout.blocks() + device.cpu.threads() * 2 * (layout.longest_pencil() + 2 * HALO);
    blocks * scheme.components() * device.cpu.lanes(device.precision) * device.precision.bytes()
}

pub(super) fn kernels(scheme: &Scheme, device: &Device) -> Box<dyn Kernels> {
    struct Build<'a>(&'a Scheme, &'a Device);
    impl WithVector for Build<'_> {
        type Output = Box<dyn Kernels>;
        fn call<V: Vector>(self, zero: V) -> Box<dyn Kernels> {
            let Self(scheme, device) = self;
            with_closure!(scheme.closure, scheme.grid.dims, |C, N| Box::new(CpuKernels::<C, V, N>::new(
                scheme, device, zero
            )))
        }
    }
    device.cpu.with_vector(device.precision, Build(scheme, device))
}

struct CpuKernels<C, V: Vector, const N: usize> {
    blocks: Vec<[V; N]>,
    work: Work<C, V, N>,
    bytes: usize,
}

/// All but the state, which tasks borrow apart from it.
struct Work<C, V: Vector, const N: usize> {
    scheme: Scheme,
    layout: Layout,
    zero: V,
    /// For each slot, the stored place of each component of a state whose normal is that slot's axis.
    permutations: [[usize; N]; 3],
    mirror: [V; N],
    threads: PerThread<Scratch<V, N>>,
    closure: PhantomData<C>,
}

struct Scratch<V: Vector, const N: usize> {
    pencil: Pencil<V, N>,
    gas: RowSampler<V>,
    watch: Watch,
}

impl<C: Closure<N>, V: Vector, const N: usize> CpuKernels<C, V, N> {
    fn new(scheme: &Scheme, device: &Device, zero: V) -> Self {
        let layout = Layout::new(scheme, device);
        let permutation = |axis: Option<usize>| {
            let places = scheme.closure.permutation(C::DIMS, axis.unwrap_or(0));
            std::array::from_fn(|c| places[c])
        };
        let signs = scheme.closure.mirror_signs(C::DIMS);
        let scratch = || Scratch {
            pencil: Pencil::new(zero, layout.longest_pencil()),
            gas: RowSampler::new(&scheme.grid, &scheme.gas, zero),
            watch: Watch::default(),
        };
        let work = Work {
            scheme: *scheme,
            layout,
            zero,
            permutations: layout.shape.axes.map(permutation),
            mirror: std::array::from_fn(|c| zero.constant(signs[c])),
            threads: PerThread::new(&device.cpu, scratch),
            closure: PhantomData,
        };
        Self { blocks: vec![[zero; N]; layout.blocks()], work, bytes: bytes(scheme, device) }
    }

    /// Writes the states of a row, or of as much of it as fits, to `states`.
    fn read_row(&self, row: usize, states: &mut [f64]) {
        let blocks = &self.blocks[self.work.layout.row(row)];
        for (x, state) in states.chunks_exact_mut(N).enumerate() {
            (0..N).for_each(|c| state[c] = blocks[x / V::LEN][c].lanes()[x % V::LEN].into());
        }
    }
}

impl<C: Closure<N>, V: Vector, const N: usize> Kernels for CpuKernels<C, V, N> {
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

    fn relax(&mut self, pull: Option<Pull>) -> Result<()> {
        self.work.for_rows(&mut self.blocks, pull, true);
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
            work.for_rows(&mut self.blocks, sweep.pull, false);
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

impl<C: Closure<N>, V: Vector, const N: usize> Work<C, V, N> {
    /// Applies drag to every row, and watches the rows if asked.
    fn for_rows(&self, blocks: &mut [[V; N]], pull: Option<Pull>, watch: bool) {
        let (blocks, rows) = (SharedSlice::new(blocks), self.layout.rows());
        let batch = 256usize.div_ceil(self.layout.row_blocks);
        cpu::for_each(rows.div_ceil(batch), &|task| {
            let scratch = &mut *self.threads.mine();
            for row in task * batch..rows.min((task + 1) * batch) {
                // SAFETY: each row belongs to one task.
                let row_blocks = unsafe { blocks.part(self.layout.row(row)) };
                if let Some(pull) = pull {
                    self.relax_row(row_blocks, row, pull, &mut scratch.gas);
                }
                if watch {
                    scratch.watch = scratch.watch.merge(self.watch(row_blocks, 0));
                }
            }
        });
    }

    #[inline(never)]
    fn relax_row(
        &self,
        blocks: &mut [[V; N]],
        row: usize,
        (relaxation, gas): Pull,
        sampler: &mut RowSampler<V>,
    ) {
        let gas = sampler.sample(gas, row);
        self.zero.vectorize(
            #[inline(always)]
            || {
                let relaxation = *relaxation;
                for (w, gas) in blocks.iter_mut().zip(gas) {
                    relaxation.relax::<C, V, N>(w, gas);
                }
            },
        );
    }

    /// The speeds and health of states whose first axis has been swapped with `normal`.
    #[inline(never)]
    fn watch(&self, states: &[[V; N]], normal: usize) -> Watch {
        let (speed, sum) = self.zero.vectorize(
            #[inline(always)]
            || {
                let (mut speed, mut sum) = ([self.zero; 3], self.zero);
                for w in states {
                    let p = C::raw_primitives(w);
                    for i in 0..C::DIMS {
                        speed[i] = speed[i].max(p[velocity(i)].abs() + C::sound_speed(&p, i));
                    }
                    // A sum keeps a NaN, where a maximum may drop it.
                    let mut size = w[0].abs();
                    for c in 1..N {
                        size = size + w[c].abs();
                    }
                    sum = sum + size;
                }
                (speed, sum)
            },
        );
        let mut speed =
            speed.map(|lanes| lanes.lanes().iter().fold(0.0, |most, &lane| lane.into().max(most)) as f32);
        speed.swap(0, normal);
        Watch { speed, blown_up: !sum.lanes().iter().all(|&lane| lane.into() < BLOWN_UP), clamps: 0 }
    }

    /// Sweeps the cells `own` of an axis, which `scratch` holds in its pencil's line.
    fn sweep_pencil(
        &self,
        scratch: &mut Scratch<V, N>,
        own: Range<usize>,
        sweep: Sweep,
        mut next: Upcoming<[V; N]>,
    ) {
        let axis = self.layout.shape.axes[sweep.slot].unwrap_or(0);
        let is_outflow = self.scheme.grid.boundary[axis] == Boundary::Outflow;
        let to_outflow = is_outflow.then_some([own.start, self.scheme.grid.cells[axis] - own.end]);
        let along = Along { cells: own.len(), limiter: self.scheme.limiter, ratio: sweep.ratio, to_outflow };
        scratch.watch.clamps += scratch.pencil.sweep::<C>(along, &mut next);
        if sweep.is_last {
            scratch.watch =
                scratch.watch.merge(self.watch(&scratch.pencil.line[HALO..HALO + own.len()], axis));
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
        let cells = self.layout.shape.cells[0];
        let mut rows: [&mut [[V; N]]; MOST_LANES] = Default::default();
        for (lane, row) in (bundle * V::LEN..self.layout.rows()).take(V::LEN).enumerate() {
            // SAFETY: each row belongs to one bundle, and to one lane of it.
            rows[lane] = unsafe { blocks.part(self.layout.row(row)) };
            if let Some(pull) = sweep.pull {
                self.relax_row(rows[lane], row, pull, &mut scratch.gas);
            }
        }
        self.zero.vectorize(
            #[inline(always)]
            || {
                let line = &mut scratch.pencil.line;
                for block in 0..self.layout.row_blocks {
                    let states = &mut line[HALO + block * V::LEN..][..V::LEN];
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
                for ghost in (0..HALO).chain(HALO + cells..2 * HALO + cells) {
                    let (source, mirrored) = self.boundary(0).source(ghost as isize - HALO as isize, cells);
                    line[ghost] = line[HALO + source];
                    if mirrored {
                        self.mirror(&mut line[ghost]);
                    }
                }
            },
        );
        let next = self.layout.row(((bundle + 1) * V::LEN).min(self.layout.rows() - 1)).start;
        self.sweep_pencil(scratch, 0..cells, sweep, blocks.upcoming(next, 1));
        self.zero.vectorize(
            #[inline(always)]
            || {
                let line = &mut scratch.pencil.line;
                line[HALO + cells..HALO + self.layout.row_blocks * V::LEN].fill([self.zero; N]);
                for block in 0..self.layout.row_blocks {
                    let states = &line[HALO + block * V::LEN..][..V::LEN];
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
                for (i, w) in scratch.pencil.line[..own.len() + 2 * HALO].iter_mut().enumerate() {
                    let offset = i as isize - HALO as isize;
                    let (stored, mirrored) = match sweep.slot {
                        _ if (HALO..HALO + own.len()).contains(&i) => (first + i - HALO, false),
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
        self.sweep_pencil(scratch, own.clone(), sweep, blocks.upcoming(next, stride));
        self.zero.vectorize(
            #[inline(always)]
            || {
                for (i, w) in scratch.pencil.line[HALO..HALO + own.len()].iter().enumerate() {
                    let target = block(first + i);
                    for c in 0..N {
                        target[order[c]] = w[c];
                    }
                }
            },
        );
    }
}

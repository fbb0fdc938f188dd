//! The kernels on the CPU: the passes over single cells, and the order of a sweep's tasks.

use std::ops::Range;

use super::cpu_bundles::{Scratch, Work};
use super::cpu_layout::Layout;
use super::cpu_observe::{mean_row, read, sum_windows, tally};
use super::filter::Window;
use super::halos::{Halos, Plane};
use super::pencil::Parts;
use super::{DragStep, Kernels, Scheme, Sweep, Uptake};
use crate::carrier::{Gas, RowSampler};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::cpu::{self, PerThread, SharedSlice, Vector};
use crate::device::{Device, Ranks};
use crate::error::Result;
use crate::grid::{self, Real};
use crate::physics::DENSITY;
use crate::solver::MomentSums;
use crate::solver::step_report::StepReport;

pub(super) fn bytes(scheme: &Scheme, device: &Device) -> usize {
    let layout = Layout::new(scheme, device);
    let under_way =
        if device.ranks.is_alone() { 0 } else { 4 * layout.halo * layout.plane_blocks() / layout.parts() };
    let blocks = layout.blocks() + under_way + device.cpu.threads() * 5 * layout.longest_line();
    blocks * scheme.components() * device.cpu.lanes(device.precision) * device.precision.bytes()
}

struct CpuKernels<V: Vector, const N: usize> {
    blocks: Vec<[V; N]>,
    work: Work<V, N>,
    halos: Halos,
    ranks: Ranks,
    bytes: usize,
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
        watch: StepReport::default(),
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
    Box::new(CpuKernels {
        blocks: vec![[zero; N]; layout.blocks()],
        work,
        halos: Halos::new(&layout.slabs, &device.ranks),
        ranks: device.ranks.clone(),
        bytes: bytes(scheme, device),
    })
}

impl<V: Vector, const N: usize> CpuKernels<V, N> {
    fn read_row(&self, row: usize, states: &mut [f64]) {
        mean_row(&self.work.scheme, row, states, &|row, states| self.read_nodes(row, states));
    }

    fn sweep_across_planes(&mut self, sweep: Sweep) -> Result<()> {
        let (layout, Self { blocks, work, halos, .. }) = (self.work.layout, self);
        for copy in &halos.local {
            let from = layout.plane_start((copy.from_slab, copy.from_plane));
            blocks.copy_within(
                from..from + layout.plane_stride,
                layout.plane_start((copy.to_slab, copy.to_plane)),
            );
        }
        let sweep_part = |blocks: &mut Vec<[V; N]>, part: Range<usize>| {
            let (blocks, slabs) = (SharedSlice::new(blocks), layout.slabs.held());
            cpu::for_each(slabs.len() * part.len(), &|task| {
                let slab = slabs.start + task / part.len();
                work.sweep_across_rows(
                    &blocks,
                    slab * layout.plane_blocks() + part.start + task % part.len(),
                    sweep,
                )
            });
            Ok(())
        };
        let (mut ready, vector) = (0..0, V::LEN * size_of::<V::Real>());
        for part in (0..layout.parts()).map(|index| grid::part(index, layout.parts(), layout.plane_blocks()))
        {
            let copy = |blocks: &mut Vec<[V; N]>, direction: Direction, plane: Plane, bytes: &mut [u8]| {
                direction
                    .copy_vectors(blocks[layout.plane_start(plane) + part.start..].as_flattened_mut(), bytes);
                Ok(())
            };
            halos.trade(blocks, part.len() * N * vector, copy, |blocks| sweep_part(blocks, ready))?;
            ready = part;
        }
        sweep_part(blocks, ready)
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

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        self.work
            .layout
            .save_or_load(&mut self.blocks, &mut checkpoint.distributed(&self.ranks, self.work.layout.rows()))
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.work.inflow = table;
        Ok(())
    }

    fn relax(&mut self, pull: Option<DragStep>) -> Result<()> {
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
            cpu::for_each(layout.rows().len().div_ceil(V::LEN), &|bundle| {
                work.sweep_along_rows(&blocks, bundle, sweep)
            });
            return Ok(());
        }
        if sweep.pull.is_some() {
            work.for_rows(&mut self.blocks, &|blocks, row, scratch| {
                work.relax_row(blocks, row, sweep.pull, &mut scratch.gas)
            });
        }
        if sweep.slot == 2 {
            return self.sweep_across_planes(sweep);
        }
        let (blocks, planes) = (SharedSlice::new(&mut self.blocks), layout.slabs.held_planes());
        cpu::for_each(layout.row_blocks * planes.len(), &|bundle| {
            work.sweep_across_rows(&blocks, planes.start * layout.row_blocks + bundle, sweep)
        });
        Ok(())
    }

    fn take_report(&mut self) -> Result<StepReport> {
        let shares = self.work.threads.all().map(|scratch| std::mem::take(&mut scratch.watch));
        Ok(shares.fold(StepReport::default(), StepReport::merge))
    }

    fn sum_moments(&mut self, planes: Range<usize>) -> Result<Vec<MomentSums>> {
        Ok(tally(&self.work.scheme, planes, &|row, states| self.read_row(row, states)))
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        Ok(sum_windows(&self.work.scheme, planes, windows, &|row, states| self.read_row(row, states)))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}

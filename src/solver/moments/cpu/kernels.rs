//! The kernels on the CPU: the passes over single cells, and the order of a sweep's tasks.

use std::ops::Range;

use super::bundles::{Scratch, Tasks};
use super::cell_kernels::CellKernels;
use super::crossings::CrossingTable;
use super::layout::CpuLayout;
use super::line::{Line, SizedLine};
use super::pencil::{Pencil, zeros};
use crate::carrier::{Gas, RowSampler};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::cpu::{self, PerThread, SharedSlice, Vector};
use crate::device::{Device, Ranks};
use crate::error::Result;
use crate::grid::{self, Real};
use crate::physics::DENSITY;
use crate::solver::MomentSums;
use crate::solver::moments::halos::Plane;
use crate::solver::moments::observe::{self, Window};
use crate::solver::moments::{Discretization, DragStep, Halos, Kernels, Sweep, Uptake};
use crate::solver::step_report::StepReport;

/// The memory of the state, of the halos under way between ranks, and of the threads' work space.
pub fn bytes(discretization: &Discretization, device: &Device) -> usize {
    let layout = CpuLayout::new(discretization, device);
    let under_way =
        if device.ranks.is_alone() { 0 } else { 4 * layout.halo * layout.plane_blocks() / layout.parts() };
    let blocks = layout.blocks() + under_way + device.cpu.threads() * 5 * layout.longest_line();
    blocks * layout.components * device.cpu.lanes(device.precision) * device.precision.bytes()
}

/// The kernels of a scheme that sweeps lines. `pencil` makes its pencil for lines of up to so many states.
/// `cell_kernels` are the closure's, unless the sweeps hold the drag and find the speeds.
#[inline(never)]
pub fn sweep_kernels<V: Vector, const N: usize>(
    discretization: &Discretization,
    device: &Device,
    zero: V,
    cell_kernels: Option<CellKernels<V>>,
    pencil: &dyn Fn(usize) -> Box<dyn Pencil<V, N>>,
) -> Box<dyn Kernels> {
    let line = |longest| Box::new(SizedLine::new(pencil(longest), zero, longest)) as Box<dyn Line<V>>;
    CpuKernels::boxed(discretization, device, zero, cell_kernels, &line)
}

struct CpuKernels<V: Vector> {
    /// The stored blocks, each of which is a vector for each component.
    blocks: Vec<V>,
    tasks: Tasks<V>,
    halos: Halos,
    ranks: Ranks,
    bytes: usize,
}

impl<V: Vector> CpuKernels<V> {
    #[inline(never)]
    fn boxed(
        discretization: &Discretization,
        device: &Device,
        zero: V,
        cell_kernels: Option<CellKernels<V>>,
        line: &dyn Fn(usize) -> Box<dyn Line<V>>,
    ) -> Box<dyn Kernels> {
        let Discretization { grid, gas, table, inflow, .. } = discretization;
        let layout = CpuLayout::new(discretization, device);
        let sampler =
            |table, components| RowSampler::new(grid, discretization.rule(), table, components, zero);
        let scratch = || Scratch {
            line: line(layout.longest_line()),
            inflow: zeros(zero, 2 * (1 + layout.components)),
            gas: sampler(gas, grid.dims),
            table: table.as_ref().map(|(table, components)| sampler(table, *components)),
            report: StepReport::default(),
        };
        let starts =
            |axis: usize| inflow[axis].then(|| [0, 1].map(|end| discretization.inflow_start(axis, end)));
        let tasks = Tasks {
            discretization: *discretization,
            layout,
            zero,
            permutations: layout.shape.axes.map(|axis| discretization.permutation(axis.unwrap_or(0))),
            mirror_signs: discretization.mirror_signs(),
            cell_kernels,
            inflow: Vec::new(),
            inflow_starts: layout.shape.axes.map(|axis| starts(axis?)),
            crossings: CrossingTable::new(discretization),
            threads: PerThread::new(&device.cpu, scratch),
        };
        Box::new(Self {
            blocks: zeros(zero, layout.blocks() * layout.components),
            tasks,
            halos: Halos::new(&layout.slabs, &device.ranks),
            ranks: device.ranks.clone(),
            bytes: bytes(discretization, device),
        })
    }

    /// Fills `rows` with `states`, which start again if they run out.
    fn write_rows(&mut self, rows: Range<usize>, states: &[f64]) {
        let components = self.tasks.layout.components;
        let row_values = self.tasks.layout.shape.cells[0] * components;
        self.tasks.for_some_rows(&mut self.blocks, rows.clone(), &|blocks, row, _| {
            let states = &states[(row - rows.start) * row_values % states.len()..][..row_values];
            for (block, states) in blocks.chunks_exact_mut(components).zip(states.chunks(V::LEN * components))
            {
                for (lane, state) in (0..V::LEN).zip(states.chunks_exact(components)) {
                    block
                        .iter_mut()
                        .zip(state)
                        .for_each(|(vector, &value)| vector.lanes_mut()[lane] = Real::of(value));
                }
            }
        });
    }

    /// Writes the mean moments of a row of cells to `states`.
    fn read_row(&self, row: usize, states: &mut [f64]) {
        observe::mean_row(&self.tasks.discretization, row, states, &|row, states| {
            self.read_nodes(row, states)
        });
    }

    /// Writes the moments of a stored row to `states`.
    fn read_nodes(&self, row: usize, states: &mut [f64]) {
        let Tasks { discretization, layout, .. } = &self.tasks;
        let moments = discretization.moments();
        let blocks = self.blocks[layout.row_vectors(row)].chunks_exact(layout.components);
        for (block, states) in blocks.zip(states.chunks_mut(V::LEN * moments)) {
            for (c, vector) in block[..moments].iter().enumerate() {
                for (value, &lane) in states[c..].iter_mut().step_by(moments).zip(vector.lanes()) {
                    *value = lane.into();
                }
            }
        }
    }

    fn sweep_across_planes(&mut self, sweep: Sweep) -> Result<()> {
        let Self { blocks, tasks, halos, .. } = self;
        let layout = tasks.layout;
        let first_vector = |plane: Plane| layout.plane_start(plane) * layout.components;
        for copy in &halos.local {
            let from = first_vector((copy.from_slab, copy.from_plane));
            let to = first_vector((copy.to_slab, copy.to_plane));
            blocks.copy_within(from..from + layout.plane_stride * layout.components, to);
        }
        let slabs = layout.slabs.held();
        let sweep_columns = |blocks: &mut Vec<V>, columns: &Range<usize>| {
            let blocks = SharedSlice::new(blocks);
            cpu::for_each(slabs.len() * columns.len(), &|task| {
                let slab = slabs.start + task / columns.len();
                let bundle = slab * layout.plane_blocks() + columns.start + task % columns.len();
                // SAFETY: each task has another slab or another column, and the blocks are borrowed for these tasks alone.
                unsafe { tasks.sweep_across_rows(&blocks, bundle, sweep) }
            });
            Ok(())
        };
        // While one part of the planes travels between ranks, the part before it is swept.
        let mut ready = 0..0;
        for index in 0..layout.parts() {
            let part = grid::part(index, layout.parts(), layout.plane_blocks());
            let copy = |blocks: &mut Vec<V>, direction: Direction, plane: Plane, bytes: &mut [u8]| {
                direction
                    .copy_vectors(&mut blocks[first_vector(plane) + part.start * layout.components..], bytes);
                Ok(())
            };
            let bytes = part.len() * layout.components * V::LEN * size_of::<V::Real>();
            halos.exchange(blocks, bytes, &copy, &|blocks| sweep_columns(blocks, &ready))?;
            ready = part;
        }
        sweep_columns(blocks, &ready)
    }
}

impl<V: Vector> Kernels for CpuKernels<V> {
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let rows = self.tasks.layout.shape.cells[1];
        self.write_rows(planes.start * rows..planes.end * rows, states);
        Ok(())
    }

    fn fill(&mut self, planes: Range<usize>, _: usize, layer: &[f64]) -> Result<()> {
        self.write(planes, layer)
    }

    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>> {
        Ok(observe::read(&self.tasks.discretization, planes, &|row, states| self.read_row(row, states)))
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let layout = &self.tasks.layout;
        layout.save_or_load(&mut self.blocks, &mut checkpoint.distributed(&self.ranks, layout.rows()))
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.tasks.inflow = table;
        Ok(())
    }

    fn crossings(&mut self) -> Result<Vec<f64>> {
        Ok(self.tasks.crossings.values())
    }

    fn set_crossings(&mut self, table: &[f64]) -> Result<()> {
        self.tasks.crossings.set(table);
        Ok(())
    }

    fn apply_drag(&mut self, drag: Option<DragStep>) -> Result<()> {
        let tasks = &self.tasks;
        tasks.for_rows(&mut self.blocks, &|blocks, row, scratch| {
            tasks.drag_row(blocks, row, drag, &mut scratch.gas);
            scratch.report = scratch.report.merge(tasks.inspect(blocks, 0));
        });
        Ok(())
    }

    fn take_up(&mut self, Uptake { first, count, matrix, offset, adds }: Uptake, table: &Gas) -> Result<()> {
        let components = self.tasks.layout.components;
        self.tasks.for_rows(&mut self.blocks, &|blocks, row, scratch| {
            let sampler = scratch.table.as_mut().expect("a scheme that takes a table up names its grid");
            let values = sampler.sample(table, row);
            values[0][0].vectorize(
                #[inline(always)]
                || {
                    for (w, [x, y, z]) in blocks.chunks_exact_mut(components).zip(values) {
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
        let tasks = &self.tasks;
        let layout = tasks.layout;
        if sweep.slot == 0 {
            let blocks = SharedSlice::new(&mut self.blocks);
            cpu::for_each(layout.rows().len().div_ceil(V::LEN), &|bundle| {
                // SAFETY: each task has another bundle of rows, and the blocks are borrowed for these tasks alone.
                unsafe { tasks.sweep_along_rows(&blocks, bundle, sweep) }
            });
            return Ok(());
        }
        if sweep.drag.is_some() {
            tasks.for_rows(&mut self.blocks, &|blocks, row, scratch| {
                tasks.drag_row(blocks, row, sweep.drag, &mut scratch.gas)
            });
        }
        if sweep.slot == 2 {
            return self.sweep_across_planes(sweep);
        }
        let blocks = SharedSlice::new(&mut self.blocks);
        let planes = layout.slabs.held_planes();
        cpu::for_each(layout.row_blocks * planes.len(), &|bundle| {
            // SAFETY: each task has another column, and the blocks are borrowed for these tasks alone.
            unsafe { tasks.sweep_across_rows(&blocks, planes.start * layout.row_blocks + bundle, sweep) }
        });
        Ok(())
    }

    fn take_report(&mut self) -> Result<StepReport> {
        let reports = self.tasks.threads.all().map(|scratch| std::mem::take(&mut scratch.report));
        Ok(reports.fold(StepReport::default(), StepReport::merge))
    }

    fn sum_moments(
        &mut self,
        planes: Range<usize>,
        faster_than: Option<[f64; 3]>,
    ) -> Result<Vec<MomentSums>> {
        Ok(observe::sum_moments(&self.tasks.discretization, planes, faster_than, &|row, states| {
            self.read_row(row, states)
        }))
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        let read_row = |row: usize, states: &mut [f64]| self.read_row(row, states);
        Ok(observe::sum_windows(&self.tasks.discretization, planes, windows, &read_row))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }
}

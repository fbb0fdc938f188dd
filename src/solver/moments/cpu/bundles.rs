//! The tasks of a sweep on the CPU: each takes one bundle of pencils out of the stored state, gives it its ghost cells,
//! has the scheme sweep it, and puts it back.

use std::cell::Cell;
use std::ops::Range;

use super::cell_kernels::{CellKernels, has_blown_up};
use super::crossings::CrossingTable;
use super::layout::CpuLayout;
use super::line::{Column, Line, Rows};
use super::pencil::Along;
use crate::carrier::RowSampler;
use crate::device::cpu::{self, MOST_LANES, PerThread, SharedSlice, Vector};
use crate::grid::{Ends, Real, Side};
use crate::solver::moments::{Discretization, DragStep, Sweep};
use crate::solver::step_report::StepReport;

/// All that the tasks need but the state, which they borrow apart from this.
pub struct Tasks<V: Vector> {
    pub discretization: Discretization,
    pub layout: CpuLayout,
    pub zero: V,
    /// For each slot, the stored place of each component of a state whose normal is that slot's axis.
    pub permutations: [Vec<usize>; 3],
    pub mirror_signs: Vec<f64>,
    /// Absent if the sweeps hold the drag and find the speeds.
    pub cell_kernels: Option<CellKernels<V>>,
    pub inflow: Vec<f64>,
    /// For each slot that has an inflow, where its two ends start in `inflow`.
    pub inflow_starts: [Option<[usize; 2]>; 3],
    pub crossings: CrossingTable,
    pub threads: PerThread<Scratch<V>>,
}

/// One thread's work space.
pub struct Scratch<V: Vector> {
    pub line: Box<dyn Line<V>>,
    /// The entries of the inflow table for both ends of a bundle.
    pub inflow: Vec<V>,
    pub gas: RowSampler<V>,
    pub table: Option<RowSampler<V>>,
    pub report: StepReport,
}

/// A task on the blocks of one row, given the row's number.
type RowTask<'a, V> = &'a (dyn Fn(&mut [V], usize, &mut Scratch<V>) + Sync);

impl<V: Vector> Tasks<V> {
    pub fn for_rows(&self, blocks: &mut [V], task: RowTask<V>) {
        self.for_some_rows(blocks, self.layout.rows(), task);
    }

    pub fn for_some_rows(&self, blocks: &mut [V], rows: Range<usize>, task: RowTask<V>) {
        let blocks = SharedSlice::new(blocks);
        let batch = 256usize.div_ceil(self.layout.row_blocks);
        cpu::for_each(rows.len().div_ceil(batch), &|index| {
            let scratch = &mut *self.threads.mine();
            for row in rows.clone().skip(index * batch).take(batch) {
                // SAFETY: each row belongs to one batch.
                task(unsafe { blocks.part(self.layout.row_vectors(row)) }, row, scratch);
            }
        });
    }

    pub fn drag_row(
        &self,
        blocks: &mut [V],
        row: usize,
        drag: Option<DragStep>,
        sampler: &mut RowSampler<V>,
    ) {
        if let Some((drag, kernels)) = drag.zip(self.cell_kernels) {
            (kernels.apply_drag)(blocks, sampler.sample(drag.gas, row), drag.map);
        }
    }

    /// The speeds and health of states whose first axis has been swapped with `normal`.
    pub fn inspect(&self, states: &[V], normal: usize) -> StepReport {
        let kernels = self.cell_kernels.filter(|_| self.discretization.facts.has_cell_speeds);
        let mut speed = kernels.map_or([0.0; 3], |kernels| (kernels.speeds)(states));
        speed.swap(0, normal);
        StepReport { speed, blown_up: has_blown_up(states), ..StepReport::default() }
    }

    /// Sweeps bundle number `bundle` of this rank's rows, after any drag.
    ///
    /// # Safety
    /// While it runs, nothing else may use the rows of that bundle in `blocks`.
    pub unsafe fn sweep_along_rows(&self, blocks: &SharedSlice<V>, bundle: usize, sweep: Sweep) {
        let scratch = &mut *self.threads.mine();
        let CpuLayout { shape, halo, components, row_blocks, .. } = self.layout;
        let held = self.layout.rows();
        let first = held.start + bundle * V::LEN;
        let pencils = first..held.end.min(first + V::LEN);
        let mut rows: Rows<V> = Default::default();
        for (lane, row) in pencils.clone().enumerate() {
            // SAFETY: the caller has the bundle's rows to itself, and each goes to one lane.
            rows[lane] = unsafe { blocks.part(self.layout.row_vectors(row)) };
            self.drag_row(rows[lane], row, sweep.drag, &mut scratch.gas);
        }
        scratch.line.load_rows(&rows, halo, &self.permutations[0]);
        let cells = shape.cells[0];
        self.copy_row_ghosts(scratch.line.states(), cells);

        let next = Column { start: self.layout.row(pencils.end.min(held.end - 1)).start, stride: 1 };
        self.sweep_line(scratch, pencils, 0..cells, sweep, blocks, next);

        // Lanes past a row's end stay a vacuum.
        scratch.line.states()[(halo + cells) * components..(halo + row_blocks * V::LEN) * components]
            .fill(self.zero);
        scratch.line.store_rows(&mut rows, halo, &self.permutations[0]);
    }

    /// Sweeps one column of blocks: across the rows of a plane, or across the planes of a slab. `bundle` counts the
    /// columns of all planes, or of all slabs.
    ///
    /// # Safety
    /// While it runs, nothing else may use that column in `blocks`. In a slab, the column includes its halos.
    pub unsafe fn sweep_across_rows(&self, blocks: &SharedSlice<V>, bundle: usize, sweep: Sweep) {
        let scratch = &mut *self.threads.mine();
        let order = &self.permutations[sweep.slot];
        let layout = &self.layout;
        let halo = layout.halo;
        let is_in_plane = sweep.slot == 1;
        let stride = if is_in_plane { layout.row_blocks } else { layout.plane_stride };
        // The layer is a plane for a sweep within planes, and a slab for a sweep across them.
        let in_layer = if is_in_plane { layout.row_blocks } else { layout.plane_blocks() };
        let layer = bundle / in_layer;
        let (own, storage, first_own) = match is_in_plane {
            true => (0..layout.shape.cells[1], layout.slabs.locate(layer), 0),
            false => (layout.slabs.range(layer), (layer, 0), layout.slabs.halo()),
        };
        let start = layout.plane_start(storage) + bundle % in_layer;
        let column_from = |stored: usize| Column { start: start + stored * stride, stride };
        let own_states = halo..halo + own.len();

        // SAFETY: the caller has the column to itself.
        unsafe { scratch.line.load_column(blocks, column_from(first_own), own_states.clone(), order) };
        let line = scratch.line.states();
        let boundary = self.boundary(sweep.slot);
        self.zero.vectorize(
            #[inline(always)]
            || {
                for ghost in (0..halo).chain(own_states.end..own_states.end + halo) {
                    let offset = ghost as isize - halo as isize;
                    let (stored, is_mirrored) = match is_in_plane {
                        true => boundary.source(offset, own.len()),
                        false => layout.slabs.stored_at(layer, offset),
                    };
                    let first = column_from(stored).start * order.len();
                    // SAFETY: the block lies in the caller's column, and this reference ends before the next is made.
                    let source = unsafe { blocks.part(first..first + order.len()) };
                    let state = &mut line[ghost * order.len()..][..order.len()];
                    for (value, &place) in state.iter_mut().zip(order) {
                        *value = source[place];
                    }
                    if is_mirrored {
                        self.mirror(state);
                    }
                }
            },
        );

        let is_last_in_layer = (bundle + 1).is_multiple_of(in_layer);
        let next = if is_last_in_layer { start + 1 - in_layer + layout.plane_stride } else { start + 1 };
        let length = layout.shape.cells[0];
        let x = bundle % layout.row_blocks * V::LEN;
        let row = if is_in_plane { layer } else { bundle % in_layer / layout.row_blocks } * length;
        let pencils = row + x..row + length.min(x + V::LEN);
        self.sweep_line(scratch, pencils, own, sweep, blocks, Column { start: next, stride });

        // SAFETY: the caller has the column to itself.
        unsafe { scratch.line.store_column(blocks, column_from(first_own), own_states, order) };
    }

    /// Fills the ghost cells at both ends of a whole row of `cells`, from the row itself.
    fn copy_row_ghosts(&self, line: &mut [V], cells: usize) {
        let CpuLayout { halo, components, .. } = self.layout;
        let boundary = self.boundary(0);
        self.zero.vectorize(
            #[inline(always)]
            || {
                for ghost in (0..halo).chain(halo + cells..2 * halo + cells) {
                    let (source, is_mirrored) = boundary.source(ghost as isize - halo as isize, cells);
                    let first = (halo + source) * components;
                    line.copy_within(first..first + components, ghost * components);
                    if is_mirrored {
                        self.mirror(&mut line[ghost * components..]);
                    }
                }
            },
        );
    }

    /// Sweeps the states `own` of `pencils`, which `scratch` holds in its line. Pencils count as the cells of a side.
    fn sweep_line(
        &self,
        scratch: &mut Scratch<V>,
        pencils: Range<usize>,
        own: Range<usize>,
        sweep: Sweep,
        blocks: &SharedSlice<V>,
        next: Column,
    ) {
        let Sweep { slot, ratio, parameters, velocity_range, is_last, .. } = sweep;
        let CpuLayout { shape, halo, components, .. } = self.layout;
        let nodes = self.discretization.facts.nodes;
        let axis = shape.axes[slot].unwrap_or(0);
        let mut inflow = [None; 2];
        if let Some(starts) = self.inflow_starts[slot] {
            for (end, entry) in scratch.inflow.chunks_mut(1 + components).enumerate() {
                self.gather_inflow(&self.inflow[starts[end]..], pencils.clone(), slot, entry);
                inflow[end] = Some(&*entry);
            }
        }
        let to_boundary = [own.start / nodes, self.discretization.grid.cells[axis] - own.end / nodes];
        let sums = [const { [const { Cell::new(0.0) }; MOST_LANES] }; 2];
        let is_counted = |end: usize| to_boundary[end] == 0 && self.discretization.is_crossed(axis);
        let along = Along {
            ratio,
            parameters,
            velocity_range,
            is_last,
            axis,
            boundary: self.boundary(slot),
            halo: self.discretization.facts.halo,
            to_boundary,
            inflow,
            end_fluxes: [0, 1].map(|end| &sums[end][..if is_counted(end) { pencils.len() } else { 0 }]),
        };
        let length = own.len() + 2 * halo;
        // A scheme with several nodes in a cell sets its ghosts from the cells' means.
        if nodes == 1 {
            along.fill_ghosts_of(&mut scratch.line.states()[..length * components], components);
        }
        scratch.report = scratch.report.merge(scratch.line.sweep(length, &along, blocks, next));
        for (end, inward) in [(0, 1.0), (1, -1.0)] {
            for (face, flux) in pencils.clone().zip(along.end_fluxes[end]) {
                self.crossings.count_crossing(Side { axis, end }, face, inward * flux.get());
            }
        }
        if is_last {
            let states = &scratch.line.states()[halo * components..][..own.len() * components];
            scratch.report = scratch.report.merge(self.inspect(states, axis));
        }
    }

    /// Puts the entries of `pencils` in one side's `table` in the lanes of `entry`, with the axis of `slot` first.
    fn gather_inflow(&self, table: &[f64], pencils: Range<usize>, slot: usize, entry: &mut [V]) {
        entry.fill(self.zero);
        for (lane, values) in table.chunks(entry.len()).skip(pencils.start).take(pencils.len()).enumerate() {
            entry[0].lanes_mut()[lane] = Real::of(values[0]);
            for (vector, place) in entry[1..].iter_mut().zip(&self.permutations[slot]) {
                vector.lanes_mut()[lane] = Real::of(values[1 + place]);
            }
        }
    }

    fn boundary(&self, slot: usize) -> Ends {
        self.layout.shape.axes[slot].map_or(Ends::PERIODIC, |axis| self.discretization.grid.boundary[axis])
    }

    /// Mirrors the first state of `states`.
    #[inline(always)]
    fn mirror(&self, states: &mut [V]) {
        for (value, &sign) in states.iter_mut().zip(&self.mirror_signs) {
            *value = *value * sign;
        }
    }
}

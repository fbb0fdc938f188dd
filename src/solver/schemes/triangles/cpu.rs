//! Triangles on the CPU, with neighbours in a row in the lanes of a vector. Twin of `settle.wgsl` and `stage.wgsl`.

use std::marker::PhantomData;
use std::ops::Range;

use super::Triangles;
use super::kernels::{Passes, TriangleKernels};
use super::mesh::{MIDPOINTS, midpoint};
use super::physics::{
    CROSSING_WEIGHT, Linear, POINTS, Traces, advance_triangle, edges, linear_through, nodes_of, traces_of,
};
use crate::carrier::{Gas, RowSampler};
use crate::checkpoint::Direction;
use crate::device::Device;
use crate::device::cpu::{self, PerThread, SharedSlice, Vector};
use crate::error::Result;
use crate::grid::{Boundary, Real, Side, Slabs};
use crate::physics::{Closure, ClosureKind, velocity};
use crate::solver::moments::cpu::{CpuScheme, CrossingTable, has_blown_up, speeds};
use crate::solver::moments::{Discretization, Kernels, Sweep, VelocityRange};
use crate::solver::schemes::galerkin::physics::{blend_stage, project};
use crate::solver::step_report::StepReport;

impl CpuScheme for Triangles {
    const CLOSURES: &[ClosureKind] = &[ClosureKind::Monokinetic, ClosureKind::IsotropicGaussian];
    const FEWEST_DIMS: usize = 2;
    const MOST_DIMS: usize = 2;

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        let mesh = CpuMesh::new(discretization, device, zero);
        let blocks = vec![[[zero; N]; 6]; mesh.slabs.stored_planes() * mesh.row_blocks];
        let passes = CpuPasses::<C, V, N> { middle: blocks.clone(), blocks, mesh, closure: PhantomData };
        TriangleKernels::boxed(discretization, device, Box::new(passes))
    }
}

struct CpuPasses<C, V: Vector, const N: usize> {
    /// Lanes past a row's end hold a vacuum.
    blocks: Vec<Traces<V, N>>,
    middle: Vec<Traces<V, N>>,
    mesh: CpuMesh<V>,
    closure: PhantomData<C>,
}

struct CpuMesh<V: Vector> {
    discretization: Discretization,
    slabs: Slabs,
    row_blocks: usize,
    zero: V,
    inflow: Vec<f64>,
    crossings: CrossingTable,
    threads: PerThread<RowScratch<V>>,
}

struct RowScratch<V: Vector> {
    sampler: RowSampler<V>,
    /// The gas at each node of a row's blocks.
    gas: Vec<[[V; 3]; 3]>,
    report: StepReport,
}

/// A task on the blocks of one row of triangles, given the row's number. It returns the clamps.
type RowTask<'a, V, const N: usize> =
    &'a (dyn Fn(&mut [Traces<V, N>], usize, &mut RowScratch<V>) -> V + Sync);

impl<V: Vector> CpuMesh<V> {
    #[inline(never)]
    fn new(discretization: &Discretization, device: &Device, zero: V) -> Self {
        let row_blocks = discretization.grid.cells[0].div_ceil(V::LEN);
        let scratch = || RowScratch {
            sampler: RowSampler::new(&discretization.grid, MIDPOINTS, &discretization.gas, 2, zero),
            gas: vec![[[zero; 3]; 3]; row_blocks],
            report: StepReport::default(),
        };
        Self {
            discretization: *discretization,
            slabs: discretization.slabs(1),
            row_blocks,
            zero,
            inflow: Vec::new(),
            crossings: CrossingTable::new(discretization),
            threads: PerThread::new(&device.cpu, scratch),
        }
    }

    /// The first block of one of this rank's rows.
    fn start(&self, row: usize) -> usize {
        self.slabs.locate(row).1 * self.row_blocks
    }

    fn for_rows<C: Closure<N>, const N: usize>(
        &self,
        blocks: &mut [Traces<V, N>],
        rows: Range<usize>,
        inspects: bool,
        task: RowTask<V, N>,
    ) {
        let blocks = SharedSlice::new(blocks);
        cpu::for_each(rows.len(), &|index| {
            let (row, scratch) = (rows.start + index, &mut *self.threads.mine());
            // SAFETY: each row belongs to one task.
            let blocks = unsafe { blocks.part(self.start(row)..self.start(row) + self.row_blocks) };
            let mut report = StepReport::of_clamps(task(blocks, row, scratch));
            if inspects {
                let states = blocks.as_flattened().as_flattened();
                (report.speed, report.blown_up) = (speeds::<C, V, N>(states), has_blown_up(states));
            }
            scratch.report = scratch.report.merge(report);
        });
    }

    fn sample_gas(&self, gas: &Gas, row: usize, scratch: &mut RowScratch<V>) {
        for node in 0..3 {
            let [along, up] = midpoint(row % 2 == 1, node);
            let samples = scratch.sampler.sample(gas, row / 2 * 3 + up);
            for (x, axis) in (0..self.discretization.grid.cells[0]).flat_map(|x| [(x, 0), (x, 1)]) {
                let at = 3 * x + along;
                scratch.gas[x / V::LEN][node][axis].lanes_mut()[x % V::LEN] =
                    samples[at / V::LEN][axis].lanes()[at % V::LEN];
            }
        }
    }

    /// The states across from the traces of a block.
    #[inline(never)]
    fn outer_traces<const N: usize>(
        &self,
        blocks: &[Traces<V, N>],
        row: usize,
        block: usize,
    ) -> Traces<V, N> {
        let (grid, end) = (&self.discretization.grid, row % 2);
        // The stored rows of the triangles beside this one, along each axis.
        let (slab, stored) = self.slabs.locate(row);
        let offset = (stored + 2 * end) as isize - 1 - self.slabs.halo() as isize;
        let beside = [stored ^ 1, self.slabs.stored_at(slab, offset).0];
        let mut outer = blocks[beside[0] * self.row_blocks + block];
        outer.swap(4, 5);
        for (lane, x) in (block * V::LEN..grid.cells[0]).take(V::LEN).enumerate() {
            let state = |x: usize, row: usize, point: usize| {
                blocks[row * self.row_blocks + x / V::LEN][point].each_ref().map(|v| v.lanes()[x % V::LEN])
            };
            for axis in 0..2 {
                let (mut cell, last) = ([x, row / 2], grid.cells[axis] - 1);
                let is_past = cell[axis] == end * last;
                cell[axis] = if is_past { (1 - end) * last } else { cell[axis] + 2 * end - 1 };
                for point in 2 * axis..2 * axis + 2 {
                    let w = if !is_past || grid.boundary[axis].is_periodic() {
                        state(cell[0], beside[axis], point ^ 1)
                    } else {
                        let along = side_face(x, row, point);
                        self.past_boundary(
                            [0, 1, 2, 3, 4, 5].map(|point| state(x, stored, point)),
                            point,
                            end,
                            along,
                        )
                    };
                    (0..N).for_each(|c| outer[point][c].lanes_mut()[lane] = w[c]);
                }
            }
        }
        outer
    }

    /// Counts what a block has `lost` at those of its first four traces that lie on a side of the domain.
    #[inline(never)]
    fn count_traces(&self, row: usize, block: usize, lost: &[V; 4]) {
        let (grid, end) = (&self.discretization.grid, row % 2);
        for point in (0..4).filter(|point| self.discretization.is_crossed(point / 2)) {
            let axis = point / 2;
            for (x, &lost) in (block * V::LEN..grid.cells[0]).zip(lost[point].lanes()) {
                if [x, row / 2][axis] == end * (grid.cells[axis] - 1) {
                    let inward = -CROSSING_WEIGHT * lost.into();
                    self.crossings.count_crossing(Side { axis, end }, side_face(x, row, point), inward);
                }
            }
        }
    }

    /// What lies across from the trace `point` of `own`, which is Gauss point `along` of a side of the domain.
    fn past_boundary<const N: usize>(
        &self,
        own: [[V::Real; N]; 6],
        point: usize,
        end: usize,
        along: usize,
    ) -> [V::Real; N] {
        let (discretization, axis) = (&self.discretization, point / 2);
        let entry = discretization.inflow_start(axis, end) + along * (1 + N);
        std::array::from_fn(|c| {
            Real::of(match discretization.grid.boundary[axis].0[end] {
                _ if discretization.inflow[axis] && self.inflow[entry] != 0.0 => self.inflow[entry + 1 + c],
                Boundary::Wall => own[point][c].into() * if c == velocity(axis) { -1.0 } else { 1.0 },
                _ => own.iter().map(|w| w[c].into()).sum::<f64>() / 6.0,
            })
        })
    }
}

/// The number of `point` among the Gauss points of the domain's side that its edge is parallel to.
fn side_face(x: usize, row: usize, point: usize) -> usize {
    let axis = point / 2;
    2 * [row / 2, x][axis] + (point ^ axis ^ row) % 2
}

/// Writes the traces of `w`, after projecting it if there are `bounds`. Returns the clamps.
#[inline(never)]
fn store<C: Closure<N>, V: Vector, const N: usize>(
    mut w: Linear<V, N>,
    bounds: Option<&VelocityRange>,
    traces: &mut Traces<V, N>,
) -> V {
    w[0][0].vectorize(
        #[inline(always)]
        || {
            let [mean, modes @ ..] = &mut w;
            let clamps = match bounds {
                Some(bounds) => project::<C, V, N>(mean, modes, &POINTS, bounds),
                None => mean[0].constant(0.0),
            };
            *traces = traces_of(&w);
            clamps
        },
    )
}

impl<C: Closure<N>, V: Vector, const N: usize> Passes for CpuPasses<C, V, N> {
    fn write(&mut self, rows: Range<usize>, traces: &[f64]) -> Result<()> {
        let nx = self.mesh.discretization.grid.cells[0];
        for (triangle, values) in (rows.start * nx..).zip(traces.chunks(6 * N)) {
            let block = &mut self.blocks[self.mesh.start(triangle / nx) + triangle % nx / V::LEN];
            for (vector, &value) in block.as_flattened_mut().iter_mut().zip(values) {
                vector.lanes_mut()[triangle % nx % V::LEN] = Real::of(value);
            }
        }
        Ok(())
    }

    fn read(&mut self, rows: Range<usize>) -> Result<Vec<f64>> {
        let nx = self.mesh.discretization.grid.cells[0];
        let values = |triangle: usize| {
            let block = &self.blocks[self.mesh.start(triangle / nx) + triangle % nx / V::LEN];
            block.as_flattened().iter().map(move |vector| vector.lanes()[triangle % nx % V::LEN].into())
        };
        Ok((rows.start * nx..rows.end * nx).flat_map(values).collect())
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.mesh.inflow = table;
        Ok(())
    }

    fn crossings(&mut self) -> Result<Vec<f64>> {
        Ok(self.mesh.crossings.values())
    }

    fn set_crossings(&mut self, table: &[f64]) -> Result<()> {
        self.mesh.crossings.set(table);
        Ok(())
    }

    fn settle(&mut self, sweep: Sweep, projects: bool) -> Result<()> {
        let mesh = &self.mesh;
        mesh.for_rows::<C, N>(
            &mut self.blocks,
            mesh.slabs.held_planes(),
            !projects,
            &|blocks, row, scratch| {
                sweep.drag.into_iter().for_each(|drag| mesh.sample_gas(drag.gas, row, scratch));
                mesh.zero.vectorize(
                    #[inline(always)]
                    || {
                        let mut clamps = mesh.zero;
                        for (traces, gas) in blocks.iter_mut().zip(&scratch.gas) {
                            let mut nodes = nodes_of(traces);
                            if let Some(drag) = sweep.drag {
                                for node in 0..3 {
                                    C::apply_drag(&mut nodes[node], drag.map, &gas[node]);
                                }
                            }
                            clamps = clamps
                                + store::<C, V, N>(
                                    linear_through(&nodes),
                                    projects.then_some(&sweep.velocity_range),
                                    traces,
                                );
                        }
                        clamps
                    },
                )
            },
        );
        Ok(())
    }

    fn row_bytes(&self) -> usize {
        self.mesh.row_blocks * 6 * N * V::LEN * size_of::<V::Real>()
    }

    fn copy_row(
        &mut self,
        direction: Direction,
        is_second: bool,
        row: usize,
        bytes: &mut [u8],
    ) -> Result<()> {
        let blocks = if is_second { &mut self.middle } else { &mut self.blocks };
        direction
            .copy_vectors(blocks[row * self.mesh.row_blocks..].as_flattened_mut().as_flattened_mut(), bytes);
        Ok(())
    }

    fn stage(&mut self, sweep: Sweep, is_second: bool, rows: Range<usize>) -> Result<()> {
        let Self { blocks, middle, mesh, .. } = self;
        let (from, to) = if is_second { (&*middle, blocks) } else { (&*blocks, middle) };
        let aspect = mesh.discretization.grid.spacing(0) / mesh.discretization.grid.spacing(1);
        mesh.for_rows::<C, N>(to, rows, is_second, &|blocks, row, _| {
            let start = mesh.start(row);
            let edges = edges(aspect, if row % 2 == 1 { -1.0 } else { 1.0 });
            mesh.zero.vectorize(
                #[inline(always)]
                || {
                    let mut clamps = mesh.zero;
                    for (block, traces) in blocks.iter_mut().enumerate() {
                        let (own, outer) = (&from[start + block], mesh.outer_traces(from, row, block));
                        let mut lost = [mesh.zero; 4];
                        let mut w = advance_triangle::<C, V, N>(own, &outer, &edges, sweep.ratio, &mut lost);
                        mesh.count_traces(row, block, &lost);
                        if is_second {
                            for (part, start) in w.iter_mut().zip(&linear_through(&nodes_of(traces))) {
                                blend_stage(part, start, 0.5);
                            }
                        }
                        clamps = clamps + store::<C, V, N>(w, Some(&sweep.velocity_range), traces);
                    }
                    clamps
                },
            )
        });
        Ok(())
    }

    fn take_report(&mut self) -> Result<StepReport> {
        Ok(self
            .mesh
            .threads
            .all()
            .map(|scratch| std::mem::take(&mut scratch.report))
            .fold(StepReport::default(), StepReport::merge))
    }
}

//! A step of the triangles on either back end: the projection, and Heun's two stages with their halos.

use std::ops::Range;

use super::mesh::bytes;
use super::physics::{linear_through, traces_of};
use crate::carrier::Gas;
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::{Device, Ranks};
use crate::error::Result;
use crate::grid::{Precision, plane_batches};
use crate::solver::MomentSums;
use crate::solver::moments::observe::{ReadRow, Window, read, sum_moments, sum_windows};
use crate::solver::moments::{Discretization, DragStep, Halos, Kernels, Sweep, Uptake};
use crate::solver::step_report::StepReport;

/// What a back end does. Host traces are in f64, triangle by triangle.
pub trait Passes: Send {
    fn write(&mut self, rows: Range<usize>, traces: &[f64]) -> Result<()>;
    fn read(&mut self, rows: Range<usize>) -> Result<Vec<f64>>;
    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()>;
    fn crossings(&mut self) -> Result<Vec<f64>>;
    fn set_crossings(&mut self, table: &[f64]) -> Result<()>;
    /// Applies the sweep's drag at the nodes, and then projects if `projects`. Otherwise it reports on the result.
    fn settle(&mut self, sweep: Sweep, projects: bool) -> Result<()>;
    /// One of Heun's two stages, and the projection. The second reports on the result.
    fn stage(&mut self, sweep: Sweep, is_second: bool, rows: Range<usize>) -> Result<()>;
    /// The bytes of a stored row.
    fn row_bytes(&self) -> usize;
    /// Copies the stored row `row` of what that stage reads.
    fn copy_row(&mut self, direction: Direction, is_second: bool, row: usize, bytes: &mut [u8])
    -> Result<()>;
    fn take_report(&mut self) -> Result<StepReport>;
}

pub struct TriangleKernels {
    discretization: Discretization,
    precision: Precision,
    passes: Box<dyn Passes>,
    halos: Halos,
    ranks: Ranks,
}

impl TriangleKernels {
    pub fn boxed(
        discretization: &Discretization,
        device: &Device,
        passes: Box<dyn Passes>,
    ) -> Box<dyn Kernels> {
        let (halos, ranks) = (Halos::new(&discretization.slabs(1), &device.ranks), device.ranks.clone());
        Box::new(Self { discretization: *discretization, precision: device.precision, passes, halos, ranks })
    }

    /// What `look` finds in the rows of cells `planes`, from what writes the mean moments of a row. Their traces are
    /// fetched in batches.
    fn observe<T>(
        &mut self,
        planes: Range<usize>,
        look: impl Fn(&Discretization, Range<usize>, ReadRow) -> Vec<T>,
    ) -> Result<Vec<T>> {
        let (nx, moments, mut found) =
            (self.discretization.grid.cells[0], self.discretization.moments(), Vec::new());
        for planes in plane_batches(planes, 12 * nx) {
            let traces = self.passes.read(2 * planes.start..2 * planes.end)?;
            found.extend(look(&self.discretization, planes.clone(), &|row, states| {
                for (index, mean) in states.iter_mut().enumerate() {
                    let first =
                        (2 * (row - planes.start) * nx + index / moments) * 6 * moments + index % moments;
                    let value = |point: usize| traces[first + (point / 6 * nx * 6 + point % 6) * moments];
                    *mean = value(0) + (1..12).map(|point| value(point) - value(0)).sum::<f64>() / 12.0;
                }
            }));
        }
        Ok(found)
    }
}

impl Kernels for TriangleKernels {
    /// `states` are those at each [`sample_point`](super::mesh::sample_point).
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let (moments, mut traces) = (self.discretization.moments(), vec![0.0; 2 * states.len()]);
        for (traces, samples) in traces.chunks_mut(6 * moments).zip(states.chunks(3 * moments)) {
            for c in 0..moments {
                // Each sample is as far from the centre as its node, on the other side.
                let [mean, [first], [second]] =
                    linear_through(&[0, 1, 2].map(|node| [samples[node * moments + c]]));
                for (point, [value]) in traces_of(&[mean, [-first], [-second]]).into_iter().enumerate() {
                    traces[point * moments + c] = value;
                }
            }
        }
        self.passes.write(2 * planes.start..2 * planes.end, &traces)
    }

    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>> {
        self.observe(planes, read)
    }

    /// Each triangle's six traces are saved together.
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let ([nx, ny, _], direction) = (self.discretization.grid.cells, checkpoint.direction());
        let size = [2 * ny, 6 * self.discretization.moments() * nx];
        checkpoint.distributed(&self.ranks, self.discretization.slabs(1).held_planes()).reals(
            "traces",
            size,
            self.precision,
            &mut |rows, traces| match direction {
                Direction::Save => self.passes.read(rows).map(|read| traces.copy_from_slice(&read)),
                Direction::Load => self.passes.write(rows, traces),
            },
        )
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.passes.set_inflow(table)
    }

    fn crossings(&mut self) -> Result<Vec<f64>> {
        self.passes.crossings()
    }

    fn set_crossings(&mut self, table: &[f64]) -> Result<()> {
        self.passes.set_crossings(table)
    }

    fn apply_drag(&mut self, drag: Option<DragStep>) -> Result<()> {
        self.passes.settle(Sweep::of_drag(drag), false)
    }

    fn take_up(&mut self, _: Uptake, _: &Gas) -> Result<()> {
        unreachable!("a case gives triangles neither a target energy nor the subgrid model")
    }

    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        self.passes.settle(sweep, true)?;
        // Only the first and the last row read those of other ranks.
        let (rows, edge) = (self.discretization.slabs(1).held_planes(), usize::from(!self.ranks.is_alone()));
        let (inner, bytes) = (rows.start + edge..rows.end - edge, self.passes.row_bytes());
        for is_second in [false, true] {
            let stage = |passes: &mut Box<dyn Passes>, rows: Range<usize>| {
                if rows.is_empty() { Ok(()) } else { passes.stage(sweep, is_second, rows) }
            };
            self.halos.exchange(
                &mut self.passes,
                bytes,
                &|passes, direction, (_, row), piece| passes.copy_row(direction, is_second, row, piece),
                &|passes| stage(passes, inner.clone()),
            )?;
            stage(&mut self.passes, rows.start..inner.start)?;
            stage(&mut self.passes, inner.end..rows.end)?;
        }
        Ok(())
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.passes.take_report()
    }

    fn sum_moments(
        &mut self,
        planes: Range<usize>,
        faster_than: Option<[f64; 3]>,
    ) -> Result<Vec<MomentSums>> {
        self.observe(planes, |discretization, planes, means| {
            sum_moments(discretization, planes, faster_than, means)
        })
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        self.observe(planes, |discretization, planes, means| {
            sum_windows(discretization, planes, windows, means)
        })
    }

    fn bytes(&self) -> usize {
        bytes(&self.discretization, self.precision)
    }
}

//! Discontinuous Galerkin on triangles. Its step is not split by axis: the one sweep takes both.
//!
//! A triangle is stored as its six traces, which are what its neighbours read. A row of cells is a row of lower
//! triangles and then one of upper triangles. Each rank has one slab.

mod cpu;
mod gpu;

use std::ops::Range;

pub use cpu::on_cpu;
pub use gpu::{on_gpu, shaders};

use super::cpu_observe::{read, sum_windows, tally};
use super::filter::Window;
use super::halos::Halos;
use super::{DragStep, Kernels, Scheme, Sweep, Uptake};
use crate::carrier::Gas;
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::{Device, Ranks};
use crate::error::Result;
use crate::grid::{Grid, Precision, Rule, plane_batches};
use crate::physics::triangle::{linear_through, traces_of};
use crate::solver::MomentSums;
use crate::solver::step_report::StepReport;

/// The points of a cell among which its triangles' nodes lie, along an axis. Their weights are Simpson's.
const MIDPOINTS: Rule = &[(-0.5, 1.0 / 6.0), (0.0, 2.0 / 3.0), (0.5, 1.0 / 6.0)];

/// The place of a triangle's node among the cell's `MIDPOINTS`.
fn midpoint(is_upper: bool, node: usize) -> [usize; 2] {
    [0, 1].map(|axis| if axis == node { 2 * usize::from(is_upper) } else { 1 })
}

/// Where a state is sampled to be projected: the cell of sample `index`, and its offset from the centre. A triangle has
/// three, each halfway from its centre to the corner opposite a node, so none lies on a jump between cells.
pub fn sample_point(grid: &Grid, index: usize) -> (usize, [f64; 3]) {
    let (nx, node) = (grid.cells[0], index % 3);
    let (x, row) = (index / 3 % nx, index / 3 / nx);
    let side = if row % 2 == 1 { -1.0 } else { 1.0 };
    let offset = |axis: usize| side * if axis == node { 1.0 / 6.0 } else { -1.0 / 3.0 };
    (row / 2 * nx + x, [offset(0), offset(1), 0.0])
}

/// Of the state, and of its copy after the first stage.
pub fn bytes(scheme: &Scheme, precision: Precision) -> usize {
    2 * 6 * scheme.grid.cells[0] * scheme.slabs(1).stored_planes() * scheme.moments() * precision.bytes()
}

/// States that a step reads and writes for each cell: in its first pass, and in two stages with the neighbours' traces.
pub const STATES_MOVED: usize = 12 * (2 + 3 + 4);

/// What a back end does. Host traces are in f64, triangle by triangle.
trait Passes: Send {
    fn write(&mut self, rows: Range<usize>, traces: &[f64]) -> Result<()>;
    fn read(&mut self, rows: Range<usize>) -> Result<Vec<f64>>;
    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()>;
    /// Applies the sweep's drag at the nodes, and then projects if `projects`. Otherwise it watches the result.
    fn settle(&mut self, sweep: Sweep, projects: bool) -> Result<()>;
    /// One of Heun's two stages, and the projection. The second watches the result.
    fn stage(&mut self, sweep: Sweep, is_second: bool, rows: Range<usize>) -> Result<()>;
    /// The bytes of a stored row.
    fn row_bytes(&self) -> usize;
    /// Copies the stored row `row` of what that stage reads.
    fn copy_row(&mut self, direction: Direction, is_second: bool, row: usize, bytes: &mut [u8])
    -> Result<()>;
    fn take_report(&mut self) -> Result<StepReport>;
}

struct Triangles {
    scheme: Scheme,
    precision: Precision,
    passes: Box<dyn Passes>,
    halos: Halos,
    ranks: Ranks,
}

impl Triangles {
    fn kernels(scheme: &Scheme, device: &Device, passes: Box<dyn Passes>) -> Box<dyn Kernels> {
        let (halos, ranks) = (Halos::new(&scheme.slabs(1), &device.ranks), device.ranks.clone());
        Box::new(Self { scheme: *scheme, precision: device.precision, passes, halos, ranks })
    }

    /// What `look` finds in the rows of cells `planes`, from what writes the mean moments of a row. Their traces are
    /// fetched in batches.
    fn observe<T>(
        &mut self,
        planes: Range<usize>,
        look: impl Fn(&Scheme, Range<usize>, &(dyn Fn(usize, &mut [f64]) + Sync)) -> Vec<T>,
    ) -> Result<Vec<T>> {
        let (nx, moments, mut found) = (self.scheme.grid.cells[0], self.scheme.moments(), Vec::new());
        for planes in plane_batches(planes, 12 * nx) {
            let traces = self.passes.read(2 * planes.start..2 * planes.end)?;
            found.extend(look(&self.scheme, planes.clone(), &|row, states| {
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

impl Kernels for Triangles {
    /// `states` are those at each [`sample_point`].
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()> {
        let (moments, mut traces) = (self.scheme.moments(), vec![0.0; 2 * states.len()]);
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
        let ([nx, ny, _], direction) = (self.scheme.grid.cells, checkpoint.direction());
        let size = [2 * ny, 6 * self.scheme.moments() * nx];
        checkpoint.distributed(&self.ranks, self.scheme.slabs(1).held_planes()).reals(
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

    fn relax(&mut self, pull: Option<DragStep>) -> Result<()> {
        self.passes.settle(Sweep { pull, ..Sweep::default() }, false)
    }

    fn take_up(&mut self, _: Uptake, _: &Gas) -> Result<()> {
        unreachable!("a case gives triangles neither a target energy nor the subgrid model")
    }

    fn sweep(&mut self, sweep: Sweep) -> Result<()> {
        self.passes.settle(sweep, true)?;
        // Only the first and the last row read those of other ranks.
        let (rows, edge) = (self.scheme.slabs(1).held_planes(), usize::from(!self.ranks.is_alone()));
        let (inner, bytes) = (rows.start + edge..rows.end - edge, self.passes.row_bytes());
        for is_second in [false, true] {
            let stage = |passes: &mut Box<dyn Passes>, rows: Range<usize>| {
                if rows.is_empty() { Ok(()) } else { passes.stage(sweep, is_second, rows) }
            };
            self.halos.trade(
                &mut self.passes,
                bytes,
                |passes, direction, (_, row), piece| passes.copy_row(direction, is_second, row, piece),
                |passes| stage(passes, inner.clone()),
            )?;
            stage(&mut self.passes, rows.start..inner.start)?;
            stage(&mut self.passes, inner.end..rows.end)?;
        }
        Ok(())
    }

    fn take_report(&mut self) -> Result<StepReport> {
        self.passes.take_report()
    }

    fn sum_moments(&mut self, planes: Range<usize>) -> Result<Vec<MomentSums>> {
        self.observe(planes, tally)
    }

    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>> {
        self.observe(planes, |scheme, planes, means| sum_windows(scheme, planes, windows, means))
    }

    fn bytes(&self) -> usize {
        bytes(&self.scheme, self.precision)
    }
}

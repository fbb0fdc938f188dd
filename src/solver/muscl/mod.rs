//! Realizable MUSCL–HLL with dimensional splitting (Sabat et al. 2019, appendix B).
//!
//! A step is half drag, one sweep an axis in an order that reverses every step, and half drag. The second
//! half is put off and joined to the next step's first, which halves the work and changes nothing else.

mod cpu;
mod cpu_observe;
mod filter;
mod gpu;
mod gpu_layout;
mod pencil;
#[cfg(test)]
mod tests;

use std::ops::Range;

use rayon::prelude::*;

use super::watch::{BLOWN_UP, Watch};
use super::{Population, Spec, Tally};
use crate::carrier::Gas;
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Shape, Span, plane_batches};
use crate::physics::{ClosureKind, Drag, Gaussian, Limiter, Relaxation, Units};
use filter::Window;

/// The Courant number of the paper, and the most that keeps densities non-negative.
pub const DEFAULT_CFL: f64 = 0.45;
pub const LARGEST_CFL: f64 = 0.5;

/// What shapes the kernels.
#[derive(Debug, Clone, Copy)]
pub struct Scheme {
    pub grid: Grid,
    pub closure: ClosureKind,
    /// `None` is first order: no slopes, and one Euler stage in place of Heun's two.
    pub limiter: Option<Limiter>,
    /// The grid that the gas is tabulated on.
    pub gas: Grid,
}

impl Scheme {
    fn components(&self) -> usize {
        self.closure.components(self.grid.dims)
    }

    pub fn memory(&self, device: &Device) -> Result<Memory> {
        let bytes = match &device.gpu {
            Some(gpu) => self.gpu_bytes(gpu.facts(), device.precision, device.slabs)?,
            None => cpu::bytes(self, device),
        };
        Ok(Memory::on(device, bytes as f64))
    }

    pub fn gpu_bytes(&self, facts: &Facts, precision: Precision, slabs: Option<usize>) -> Result<usize> {
        Ok(gpu_layout::Layout::new(self, facts, precision, slabs)?.bytes())
    }

    /// Bytes that a step moves for each cell: the state in each sweep, and two frames of the gas in the first.
    pub fn bytes_moved(
        &self,
        gpu: Option<&Facts>,
        precision: Precision,
        slabs: Option<usize>,
    ) -> Result<f64> {
        let sweeps = self.grid.active_axes().count() as f64;
        let layout = gpu.map(|facts| gpu_layout::Layout::new(self, facts, precision, slabs)).transpose()?;
        let states = layout.map_or(2.0 * sweeps, |layout| layout.states_moved());
        let halos = (states - sweeps) / sweeps.max(1.0);
        let gas = halos * (2 * self.grid.dims * self.gas.count()) as f64 / self.grid.count() as f64;
        Ok((states * self.components() as f64 + gas) * precision.bytes() as f64)
    }

    pub fn shaders(&self, facts: &Facts, precision: Precision) -> Result<Vec<Shader>> {
        Ok(gpu_layout::Layout::new(self, facts, precision, None)?.shaders())
    }
}

/// Drag over one interval, towards the gas at one time.
type Pull<'a> = (&'a Relaxation, &'a Gas<'a>);

/// One directional sweep.
#[derive(Clone, Copy)]
struct Sweep<'a> {
    /// The slot of the grid's [`Shape`] that it runs along.
    slot: usize,
    /// Δt/Δx in scaled units.
    ratio: f64,
    /// Drag to apply first.
    pull: Option<Pull<'a>>,
    /// Whether to watch the result.
    is_last: bool,
}

/// A back end. Host states are scaled, in f64, with the components of a cell together.
trait Kernels: Send {
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()>;
    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>>;
    /// Applies drag alone, and watches the result.
    fn relax(&mut self, pull: Option<Pull>) -> Result<()>;
    fn sweep(&mut self, sweep: Sweep) -> Result<()>;
    /// What has been watched since the last call.
    fn watch(&mut self) -> Result<Watch>;
    /// Sums over the cells of `planes`, in parts that do not depend on the slabs or threads.
    fn tally(&mut self, planes: Range<usize>) -> Result<Vec<Tally>>;
    /// For each of `planes`, the weighted sum of the states in each window.
    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>>;
    fn bytes(&self) -> usize;
}

pub struct Muscl {
    scheme: Scheme,
    shape: Shape,
    drag: Drag,
    units: Units,
    kernels: Box<dyn Kernels>,
    /// The fastest wave along each axis.
    speed: [f64; 3],
    /// The interval of drag that the last step put off.
    owed: f64,
    reversed: bool,
    clamps: u64,
}

impl Muscl {
    pub fn new(scheme: Scheme, spec: &Spec, units: Units, device: &Device) -> Result<Self> {
        let (grid, shape, components) = (scheme.grid, Shape::of(&scheme.grid), scheme.components());
        let mut kernels = match &device.gpu {
            Some(gpu) => Box::new(gpu::GpuKernels::new(&scheme, gpu, device)?),
            None => cpu::kernels(&scheme, device),
        };
        for planes in plane_batches(0..shape.planes(), shape.plane()) {
            let moments = spec.initial.moments(
                &grid,
                planes.start * shape.plane()..planes.end * shape.plane(),
                units,
            )?;
            let mut states = vec![0.0; moments.len() * components];
            let cells = states.par_chunks_mut(components).zip(&moments);
            cells.for_each(|(state, moments)| scheme.closure.pack(grid.dims, moments, state));
            kernels.write(planes, &states)?;
        }
        kernels.relax(None)?;
        let mut muscl = Self {
            scheme,
            shape,
            drag: spec.drag,
            units,
            kernels,
            speed: [0.0; 3],
            owed: 0.0,
            reversed: false,
            clamps: 0,
        };
        muscl.take_watch().map(|()| muscl)
    }

    fn take_watch(&mut self) -> Result<()> {
        let watch = self.kernels.watch()?;
        self.speed = watch.speed.map(|speed| f64::from(speed) * self.units.velocity);
        self.clamps += watch.clamps;
        if !watch.blown_up {
            return Ok(());
        }
        let mut place = "a cell".into();
        for planes in plane_batches(0..self.shape.planes(), self.shape.plane()) {
            let states = self.kernels.read(planes.clone())?;
            if let Some(index) = states.iter().position(|value| !(-BLOWN_UP..BLOWN_UP).contains(value)) {
                place = self
                    .scheme
                    .grid
                    .describe_cell(planes.start * self.shape.plane() + index / self.scheme.components());
                break;
            }
        }
        Err(Error::run(format!(
            "the solution blew up in {place}. Check the carrier and gravity there, or lower `cfl`"
        )))
    }
}

impl Population for Muscl {
    fn largest_step(&self, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        // Drag mixes a wave speed with the gas's, so the larger of the two bounds it afterwards.
        let grid = &self.scheme.grid;
        let step = |axis: usize| {
            self.drag.largest_step(
                axis,
                cfl * grid.spacing(axis),
                self.speed[axis].max(gas_speed[axis]),
                self.owed,
            )
        };
        grid.active_axes().map(step).fold(f64::INFINITY, f64::min)
    }

    fn gas_time(&self, step: f64) -> f64 {
        self.drag.gas_delay(self.owed + 0.5 * step) - self.owed
    }

    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()> {
        let relaxation = self.drag.relaxation(self.owed + 0.5 * step, self.units.velocity, gas.unit);
        let mut pull = self.drag.acts().then_some((&relaxation, gas));
        let mut sweeps_left = if step > 0.0 { self.scheme.grid.active_axes().count() } else { 0 };
        if sweeps_left == 0 {
            self.kernels.relax(pull)?;
        } else {
            for slot in if self.reversed { [2, 1, 0] } else { [0, 1, 2] } {
                let Some(axis) = self.shape.axes[slot] else { continue };
                sweeps_left -= 1;
                let ratio = step * self.units.velocity / self.scheme.grid.spacing(axis);
                self.kernels.sweep(Sweep { slot, ratio, pull: pull.take(), is_last: sweeps_left == 0 })?;
            }
            self.reversed = !self.reversed;
        }
        self.owed = if self.drag.acts() { 0.5 * step } else { 0.0 };
        self.take_watch()
    }

    fn is_settled(&self) -> bool {
        self.owed == 0.0
    }

    fn tally(&mut self, boxes: [usize; 3]) -> Result<Tally> {
        let boxes = self.shape.by_slot(boxes, 1);
        let mut sums = Tally::EMPTY;
        if boxes == self.shape.cells {
            for planes in plane_batches(0..self.shape.planes(), self.shape.plane() / 16) {
                sums = self.kernels.tally(planes)?.into_iter().fold(sums, Tally::merge);
            }
        } else {
            sums = filter::tally(self.kernels.as_mut(), &self.scheme, boxes)?;
        }
        Ok(sums.finished(boxes.iter().product(), self.units))
    }

    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        let row = self.shape.cells[0];
        let window = |column: &usize| [Span::cell(column % row), Span::cell(column / row)];
        let states = match columns {
            Some(columns) => {
                self.kernels.sum_windows(planes, &columns.iter().map(window).collect::<Vec<_>>())?
            }
            None => self.kernels.read(planes)?,
        };
        let (Scheme { closure, grid, .. }, units) = (self.scheme, self.units);
        cells.par_extend(
            states.par_chunks(self.scheme.components()).map(|w| closure.unpack(grid.dims, w).times(units)),
        );
        Ok(())
    }

    fn units(&self) -> Units {
        self.units
    }

    fn clamps(&self) -> u64 {
        self.clamps
    }

    fn bytes(&self) -> usize {
        self.kernels.bytes()
    }
}

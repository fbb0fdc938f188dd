//! What all moment schemes share: states in slabs, one sweep an axis in an order that reverses every step, and
//! observing the result. A [`Driver`] lists the operations of a step, and a [`Transport`] is what a sweep does.

mod assembly;
mod cpu;
mod cpu_bundles;
mod cpu_layout;
mod cpu_observe;
mod filter;
mod gpu;
mod gpu_layout;
mod halos;
mod inflow;
mod pencil;
mod scheme;
mod split_drag;
mod spread;
#[cfg(test)]
mod tests;
mod transport;
mod triangles;
mod velocity_bounds;

use std::ops::Range;

use rayon::prelude::*;

pub use pencil::{Along, Pencil};
pub use scheme::Scheme;
pub use transport::Transport;

use super::step_report::{BLOWN_UP, StepReport};
use super::{MomentSums, Population, Spec, lagrange_projection};
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::{Error, Result};
use crate::grid::{Precision, Shape, Span, plane_batches};
use crate::physics::galerkin::Bounds;
use crate::physics::{DragMap, Field, Gaussian, Units};
use filter::Window;
use velocity_bounds::VelocityBounds;

/// Drag over one interval, towards the gas at one time.
type DragStep<'a> = (&'a DragMap, &'a Gas<'a>);

/// One directional sweep.
#[derive(Clone, Copy, Default)]
pub struct Sweep<'a> {
    /// The slot of the grid's [`Shape`] that it runs along.
    pub slot: usize,
    /// Δt/Δx in scaled units.
    pub ratio: f64,
    /// The scheme's own parameters.
    pub numbers: [f64; 3],
    /// Of the velocities, with the sweep's axis first.
    pub bounds: Bounds,
    /// Drag to apply first.
    pub pull: Option<DragStep<'a>>,
    /// Whether to watch the result.
    pub is_last: bool,
}

/// How each cell takes up the values of a table at its centre: `count` of its components, from `first` on, become
/// `matrix`·values + `offset`. With `adds`, they gain n times that instead.
#[derive(Clone, Copy)]
pub struct Uptake {
    pub first: usize,
    pub count: usize,
    pub matrix: [[f64; 3]; 3],
    pub offset: [f64; 3],
    pub adds: bool,
}

impl Uptake {
    pub fn copy(first: usize, count: usize, scale: f64) -> Self {
        let matrix = [[scale, 0.0, 0.0], [0.0, scale, 0.0], [0.0, 0.0, scale]];
        Self { first, count, matrix, offset: [0.0; 3], adds: false }
    }
}

/// A back end. Host states are scaled, in f64, with the components of a cell together.
trait Kernels: Send {
    /// Writes whole states, to planes of [`Scheme::stored`].
    fn write(&mut self, planes: Range<usize>, states: &[f64]) -> Result<()>;
    /// Reads the mean moments of cells.
    fn read(&mut self, planes: Range<usize>) -> Result<Vec<f64>>;
    /// Saves or loads the whole states. A row of them is saved as a line of values for each component in turn.
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;
    /// Replaces the table that [`Scheme::inflow_start`] describes.
    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()>;
    /// Applies drag alone, and watches the result.
    fn relax(&mut self, pull: Option<DragStep>) -> Result<()>;
    fn take_up(&mut self, uptake: Uptake, table: &Gas) -> Result<()>;
    fn sweep(&mut self, sweep: Sweep) -> Result<()>;
    /// What has been watched since the last call.
    fn take_report(&mut self) -> Result<StepReport>;
    /// Sums over the cells of `planes`, in parts that do not depend on the slabs or threads.
    fn sum_moments(&mut self, planes: Range<usize>) -> Result<Vec<MomentSums>>;
    /// For each of `planes`, the weighted sum of the moments in each window.
    fn sum_windows(&mut self, planes: Range<usize>, windows: &[Window]) -> Result<Vec<f64>>;
    fn bytes(&self) -> usize;
}

/// The host's part of a scheme. Its methods are those of [`Population`].
pub trait Driver: Send {
    fn largest_step(&self, cells: &Cells, cfl: f64, gas_speed: [f64; 3]) -> f64;
    fn longest_fixed_step(&self, cells: &Cells, gas_speed: [f64; 3]) -> f64;
    fn gas_time(&self, step: f64) -> f64;
    fn advance(&mut self, cells: &mut Cells, step: f64, gas: &Gas) -> Result<()>;
    fn is_settled(&self) -> bool;
    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()>;
}

/// A population's states on one back end.
pub struct Cells {
    /// In scaled units.
    pub scheme: Scheme,
    pub units: Units,
    pub clamps: u64,
    shape: Shape,
    precision: Precision,
    kernels: Box<dyn Kernels>,
    bounds: VelocityBounds,
    reversed: bool,
}

impl Cells {
    fn new(scheme: Scheme, spec: &Spec, units: Units, device: &Device) -> Result<Self> {
        let scheme = Scheme { transport: scheme.transport.over(units), ..scheme };
        let (grid, shape) = (scheme.grid, Shape::of(&scheme.grid));
        let (moments, components) = (scheme.moments(), scheme.components());
        let mut kernels = scheme.kernels(device)?;
        if !device.ranks.is_alone() {
            kernels = Box::new(spread::Spread { own: kernels, scheme, ranks: device.ranks.clone() });
        }
        let stressed = scheme.closure.state_fields(grid.dims).split_off(1 + grid.dims);
        let (stored, mut bounds) = (Shape::of(&scheme.stored()), VelocityBounds::default());
        for planes in plane_batches(scheme.partition.by_layers(&grid, stored.planes()), stored.plane()) {
            let range = planes.start * stored.plane()..planes.end * stored.plane();
            let mut states = vec![0.0; range.len() * components];
            let cells =
                states.par_chunks_mut(components).zip(scheme.project(&spec.initial, range.clone(), units)?);
            cells.for_each(|(state, cell)| scheme.pack(&cell, &mut state[..moments]));
            states.chunks(components).for_each(|w| bounds.include(w, grid.dims));
            let coefficients =
                spec.subgrid.as_ref().map(|subgrid| subgrid.at(&grid, range, spec.drag.tau)).transpose()?;
            for (state, (stress, stokes)) in
                states.chunks_mut(components).zip(coefficients.unwrap_or_default())
            {
                // An isotropic closure takes the mean variance.
                let share =
                    |field: Field| if field == Field::InternalEnergy { 2.0 / grid.dims as f64 } else { 1.0 };
                let values = stressed
                    .iter()
                    .map(|&field| stress.over(units).get(field) * share(field))
                    .chain([stokes]);
                state[moments + grid.dims..].iter_mut().zip(values).for_each(|(place, value)| *place = value);
            }
            kernels.write(planes, &states)?;
        }
        bounds.join(&device.ranks)?;
        Ok(Self {
            scheme,
            units,
            clamps: 0,
            shape,
            precision: device.precision,
            kernels,
            bounds,
            reversed: false,
        })
    }

    /// Sweeps each axis over `step`, with what `complete` adds to the sweep along an axis.
    pub fn sweep_all<'a>(
        &mut self,
        step: f64,
        mut complete: impl FnMut(usize, Sweep<'a>) -> Sweep<'a>,
    ) -> Result<()> {
        let is_unsplit = self.scheme.transport == Transport::Triangles;
        let mut sweeps_left = if is_unsplit { 1 } else { self.scheme.grid.active_axes().count() };
        let slots: &[usize] = if is_unsplit {
            &[0]
        } else if self.reversed {
            &[2, 1, 0]
        } else {
            &[0, 1, 2]
        };
        for &slot in slots {
            let Some(axis) = self.shape.axes[slot] else { continue };
            sweeps_left -= 1;
            let ratio = step * self.units.velocity / self.scheme.grid.spacing(axis);
            let bounds = self.bounds.for_sweep(&self.scheme.grid, axis);
            self.kernels.sweep(complete(
                axis,
                Sweep { slot, ratio, bounds, is_last: sweeps_left == 0, ..Sweep::default() },
            ))?;
        }
        self.reversed ^= step > 0.0;
        Ok(())
    }

    pub fn take_up(&mut self, uptake: Uptake, table: &Gas) -> Result<()> {
        self.kernels.take_up(uptake, table)
    }

    /// What has been watched since the last call, unless the solution has blown up.
    pub fn take_report(&mut self) -> Result<StepReport> {
        let watch = self.kernels.take_report()?;
        self.clamps += watch.clamps;
        if !watch.blown_up {
            return Ok(watch);
        }
        let mut place = "a cell".into();
        for planes in plane_batches(0..self.shape.planes(), self.shape.plane()) {
            let states = self.kernels.read(planes.clone())?;
            if let Some(index) = states.iter().position(|value| !(-BLOWN_UP..BLOWN_UP).contains(value)) {
                place = self
                    .scheme
                    .grid
                    .describe_cell(planes.start * self.shape.plane() + index / self.scheme.moments());
                break;
            }
        }
        Err(Error::run(format!(
            "the solution blew up in {place}. Check the carrier and gravity there, or lower `cfl`"
        )))
    }
}

/// A population of moments.
pub struct Sweeps {
    cells: Cells,
    driver: Box<dyn Driver>,
}

impl Sweeps {
    pub fn new(scheme: Scheme, spec: &Spec, units: Units, device: &Device) -> Result<Self> {
        let mut cells = Cells::new(scheme, spec, units, device)?;
        let driver: Box<dyn Driver> = match scheme.transport {
            Transport::LagrangeProjection(settings) => {
                Box::new(lagrange_projection::Stepper::new(settings, spec, &mut cells)?)
            }
            _ => Box::new(split_drag::SplitDrag::new(spec, &mut cells, device)?),
        };
        Ok(Self { cells, driver })
    }
}

impl Population for Sweeps {
    fn largest_step(&self, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        self.driver.largest_step(&self.cells, cfl, gas_speed)
    }

    fn longest_fixed_step(&self, gas_speed: [f64; 3]) -> f64 {
        self.driver.longest_fixed_step(&self.cells, gas_speed)
    }

    fn gas_time(&self, step: f64) -> f64 {
        self.driver.gas_time(step)
    }

    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()> {
        self.driver.advance(&mut self.cells, step, gas)
    }

    fn is_settled(&self) -> bool {
        self.driver.is_settled()
    }

    fn each_box(&mut self, boxes: [usize; 3], sink: &mut dyn FnMut(MomentSums)) -> Result<Units> {
        let Cells { scheme, shape, kernels, units, .. } = &mut self.cells;
        filter::each_box(kernels.as_mut(), scheme, shape.by_slot(boxes, 1), sink).map(|()| *units)
    }

    fn sum_moments(&mut self, boxes: [usize; 3]) -> Result<MomentSums> {
        let Cells { scheme, shape, kernels, units, .. } = &mut self.cells;
        let boxes = shape.by_slot(boxes, 1);
        let mut sums = MomentSums::EMPTY;
        if boxes == shape.cells {
            for planes in plane_batches(0..shape.planes(), shape.plane() / 16) {
                sums = kernels.sum_moments(planes)?.into_iter().fold(sums, MomentSums::merge);
            }
        } else {
            filter::each_box(kernels.as_mut(), scheme, boxes, &mut |one| sums = sums.merge(one))?;
        }
        Ok(sums.finished(boxes.iter().product(), *units))
    }

    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        let Cells { scheme, shape, kernels, units, precision, .. } = &mut self.cells;
        let row = shape.cells[0];
        let window = |column: &usize| [Span::cell(column % row), Span::cell(column / row)];
        let states = match columns {
            Some(columns) => kernels.sum_windows(planes, &columns.iter().map(window).collect::<Vec<_>>())?,
            None => kernels.read(planes)?,
        };
        cells.par_extend(
            states.par_chunks(scheme.moments()).map(|w| scheme.unpack(w, *precision).times(*units)),
        );
        Ok(())
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let Cells { clamps, bounds, reversed, kernels, .. } = &mut self.cells;
        checkpoint.value("clamps", clamps)?;
        checkpoint.value("velocity_bounds", bounds)?;
        checkpoint.value("reversed", reversed)?;
        self.driver.save_or_load(checkpoint)?;
        kernels.save_or_load(checkpoint)
    }

    fn units(&self) -> Units {
        self.cells.units
    }

    fn clamps(&self) -> u64 {
        self.cells.clamps
    }

    fn bytes(&self) -> usize {
        self.cells.kernels.bytes()
    }
}

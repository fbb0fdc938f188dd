//! A population of moments: setting it up, and observing it.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::discretization::Discretization;
use super::distributed::Distributed;
use super::filter::Filter;
use super::gpu::GpuFilter;
use super::grid::MomentGrid;
use super::scheme::Scheme;
use super::step::SplitDrag;
use super::stepper::Stepper;
use super::velocity_bounds::VelocityBounds;
use crate::carrier::Gas;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::error::Result;
use crate::grid::{Precision, Shape, Side, Span, plane_batches};
use crate::physics::{Gaussian, Moments, Units};
use crate::solver::{BoxSums, CrossedMass, Population, Problem};

pub struct MomentPopulation {
    pub cells: MomentGrid,
    scheme: Arc<dyn Scheme>,
    stepper: Box<dyn Stepper>,
    gpu_filter: Option<GpuFilter>,
    precision: Precision,
}

impl MomentPopulation {
    pub fn new(
        scheme: &Arc<dyn Scheme>,
        discretization: Discretization,
        problem: &Problem,
        units: Units,
        device: &Device,
    ) -> Result<Self> {
        let mut kernels = match &device.gpu {
            Some(gpu) => scheme.gpu_kernels(&discretization, gpu, device)?,
            None => scheme.cpu_kernels(&discretization, device),
        };
        if !device.ranks.is_alone() {
            kernels = Box::new(Distributed { own: kernels, discretization, ranks: device.ranks.clone() });
        }
        let mut cells = MomentGrid::new(discretization, kernels, problem, units, &device.ranks);
        write_initial_state(&mut cells, scheme.as_ref(), problem)?;
        cells.velocity_bounds.join(&device.ranks)?;
        let stepper = match scheme.stepper(problem, &mut cells)? {
            Some(own) => own,
            None => Box::new(SplitDrag::new(Arc::clone(scheme), problem, &mut cells, device)?),
        };
        let gpu_filter =
            device.gpu.as_ref().map(|gpu| GpuFilter::new(&discretization, gpu, device.precision));
        Ok(Self { cells, scheme: Arc::clone(scheme), stepper, gpu_filter, precision: device.precision })
    }

    fn mass(&mut self) -> Result<f64> {
        let grid = self.cells.discretization.grid;
        Ok(self.sum_boxes(grid.cells, false)?.means.n * grid.volume())
    }

    fn shape(&self) -> Shape {
        Shape::of(&self.cells.discretization.grid)
    }
}

fn write_initial_state(cells: &mut MomentGrid, scheme: &dyn Scheme, problem: &Problem) -> Result<()> {
    let MomentGrid { discretization, kernels, units, velocity_bounds, .. } = cells;
    let (moments, components) = (discretization.moments(), discretization.components());
    let stored = Shape::of(&scheme.stored_grid(discretization));
    let own_planes = discretization.partition.by_layers(&discretization.grid, stored.planes());
    let mut states_of = |planes: &Range<usize>| -> Result<Vec<f64>> {
        let range = planes.start * stored.plane()..planes.end * stored.plane();
        let projected = scheme.project(discretization, &problem.initial, range.clone(), *units)?;
        let mut states = vec![0.0; range.len() * components];
        let pack = |mut bounds: VelocityBounds, (state, cell): (&mut [f64], &Moments)| {
            discretization.pack(cell, &mut state[..moments]);
            bounds.include(state, discretization.grid.dims);
            bounds
        };
        let parts = states.par_chunks_mut(components).zip(&projected).fold(VelocityBounds::default, pack);
        *velocity_bounds =
            velocity_bounds.merge(parts.reduce(VelocityBounds::default, VelocityBounds::merge));
        scheme.write_coefficients(discretization, problem, range, *units, &mut states).map(|()| states)
    };
    // If all layers of cells are alike, as in a uniform state, one is made and the back end repeats it.
    let layers = Shape::of(&discretization.grid);
    if problem.subgrid.is_none() && layers.axes[2].is_some_and(|axis| !problem.initial.varies(axis)) {
        let thickness = stored.planes() / layers.planes();
        let layer = states_of(&(own_planes.start..own_planes.start + thickness))?;
        return kernels.fill(own_planes, thickness, &layer);
    }
    plane_batches(own_planes, stored.plane()).try_for_each(|planes| {
        let states = states_of(&planes)?;
        kernels.write(planes, &states)
    })
}

impl Population for MomentPopulation {
    fn look_ahead(&mut self, time: f64, target: f64) -> Result<f64> {
        self.stepper.look_ahead(time, target)
    }

    fn largest_step(&self, cfl: f64, gas_speed: [f64; 3]) -> f64 {
        self.stepper.largest_step(&self.cells, cfl, gas_speed)
    }

    fn longest_fixed_step(&self, gas_speed: [f64; 3]) -> f64 {
        self.stepper.longest_fixed_step(&self.cells, gas_speed)
    }

    fn gas_time(&self, step: f64) -> f64 {
        self.stepper.gas_time(step)
    }

    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()> {
        self.stepper.advance(&mut self.cells, step, gas)
    }

    fn finish_step(&mut self) -> Result<()> {
        self.stepper.finish_step(&mut self.cells)
    }

    fn tune(&mut self) {
        self.cells.kernels.tune();
    }

    fn is_settled(&self) -> bool {
        self.stepper.is_settled()
    }

    fn sum_boxes(&mut self, boxes: [usize; 3], lists: bool) -> Result<BoxSums> {
        let shape = self.shape();
        let (boxes, units, mut contents) = (shape.by_slot(boxes, 1), self.cells.units, Vec::new());
        let sums = if boxes == shape.cells && !lists {
            self.cells.sum_cells(None)?
        } else {
            let (filter, list) = (Filter::new(&shape, boxes), lists.then_some(&mut contents));
            let MomentGrid { kernels, discretization, .. } = &mut self.cells;
            match self.gpu_filter.as_ref().filter(|_| GpuFilter::takes(&filter)) {
                Some(on_gpu) => on_gpu.sum_boxes(&filter, kernels.as_mut(), list)?,
                None => filter.sum_boxes(kernels.as_mut(), discretization, list)?,
            }
        };
        Ok(BoxSums { means: sums.finished(boxes.iter().product(), units), contents, units })
    }

    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        let row = self.shape().cells[0];
        let MomentGrid { discretization, kernels, units, .. } = &mut self.cells;
        let window = |column: &usize| [Span::cell(column % row), Span::cell(column / row)];
        let states = match columns {
            Some(columns) => kernels.sum_windows(planes, &columns.iter().map(window).collect::<Vec<_>>())?,
            None => kernels.read(planes)?,
        };
        let unpack = |w| self.scheme.unpack(discretization, w, *units, self.precision).times(*units);
        cells.par_extend(states.par_chunks(discretization.moments()).map(unpack));
        Ok(())
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        // The population has just been set up, so it still holds the mass of time 0.
        let start = self.cells.crossings.is_missing_from(checkpoint).then(|| self.mass()).transpose()?;
        self.cells.save_or_load_values(checkpoint)?;
        self.stepper.save_or_load(checkpoint)?;
        self.cells.kernels.save_or_load(checkpoint)?;
        if let Some(start) = start {
            self.cells.crossings.earlier_gain = self.mass()? - start;
        }
        self.cells.crossings.save_or_load(self.cells.kernels.as_mut(), checkpoint)
    }

    fn crossed_mass(&mut self) -> Result<CrossedMass> {
        self.cells.crossings.crossed_mass(self.cells.kernels.as_mut())
    }

    fn stuck_mass(&mut self, side: Side) -> Result<Vec<f64>> {
        self.cells.crossings.stuck_mass(self.cells.kernels.as_mut(), side)
    }

    fn warnings(&self) -> &[String] {
        self.stepper.warnings()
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

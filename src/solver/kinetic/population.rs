//! The distribution and its fluid as a population: a step from transport to relaxation, and its checks.

use std::ops::Range;

use rayon::prelude::*;

use super::fluid::Fluid;
use super::kernels::{DistributionKernels, FokkerPlanckStep, SideSums, TransportStep, VelocitySums};
use super::observe::{self, CellMoments};
use super::settings::{self, Settings};
use super::{cpu, gpu, inflow};
use crate::carrier::Gas;
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision};
use crate::physics::kinetic::Bdf;
use crate::physics::{Gaussian, Units};
use crate::solver::inflow_survey::SurveyedInflow;
use crate::solver::{BoxSums, CrossedMass, MomentSums, Population, Problem};
use crate::text::number;

/// A step is at most this many times the one before. BDF2 is unstable from 1 + √2.
const GROWTH: f64 = 2.0;
/// A step this much shorter than the last is left to the next. Its pressure would be rounding over its length.
const SLIVER: f64 = 1e-6;
/// The fraction of the mass in the outermost velocity cells that gets a warning.
const EDGE_FRACTION: f64 = 1e-3;

pub struct Kinetic {
    problem: Problem,
    settings: Settings,
    inflows: Vec<SurveyedInflow>,
    units: Units,
    kernels: Box<dyn DistributionKernels>,
    fluid: Fluid,
    precision: Precision,
    /// The time of the distribution, and how far it is behind the population's clock.
    time: f64,
    deferred: f64,
    last_step: Option<f64>,
    /// Whether the last [`FokkerPlanckStep`] was reversed.
    is_reversed: bool,
    /// The greatest fraction of an inflow that enters in the outermost velocity cells.
    entering_edge_fraction: f64,
    warning: Option<String>,
    /// What has crossed the sides so far, and in the last step.
    crossed: [CrossedMass; 2],
    /// What has been observed since the last step.
    cells: Option<Vec<CellMoments>>,
    bytes: usize,
}

pub fn memory(problem: &Problem, settings: &Settings, device: &Device) -> Result<Memory> {
    let grid = &problem.grid;
    let own = match &device.gpu {
        Some(gpu) => gpu::bytes(grid, settings, gpu.facts(), device)?,
        None => cpu::bytes(grid, settings, device),
    };
    let table = (inflow::table_len(problem, settings) * size_of::<f64>()) as f64;
    Ok(Memory::on(device, own + table) + Memory::on_host(Fluid::bytes(grid)))
}

/// Bytes that a step reads and writes for each cell of phase space, if caches serve the neighbours.
pub fn bytes_moved(precision: Precision) -> f64 {
    (5 * precision.bytes()) as f64
}

impl Kinetic {
    pub fn new(problem: &Problem, settings: Settings, units: Units, device: &Device) -> Result<Self> {
        let grid = &problem.grid;
        let Memory { host, gpu } = memory(problem, &settings, device)?;
        let mut kernels = match &device.gpu {
            Some(gpu) => gpu::kernels(problem, settings, gpu, device)?,
            None => cpu::kernels(grid, settings, device),
        };
        for row in 0..grid.cells[1] {
            let states = settings::centre_states(&problem.initial, grid, row)?;
            let equilibrium = |state: &Gaussian| {
                settings.velocities.equilibrium(state.n / units.density, [state.u[0], state.u[1]])
            };
            kernels.write_row(row, &states.par_iter().flat_map_iter(equilibrium).collect::<Vec<_>>())?;
        }
        let mut kinetic = Self {
            problem: problem.clone(),
            settings,
            inflows: inflow::surveys(problem),
            units,
            kernels,
            fluid: Fluid::new(settings.fluid, grid, device.precision),
            precision: device.precision,
            time: 0.0,
            deferred: 0.0,
            last_step: None,
            is_reversed: false,
            entering_edge_fraction: 0.0,
            warning: None,
            crossed: Default::default(),
            cells: None,
            bytes: if device.gpu.is_some() { gpu } else { host } as usize,
        };
        if !problem.inflows.is_empty() {
            kinetic.open_inflows(inflow::table(problem, &settings, 0.0)?)?;
        }
        Ok(kinetic)
    }

    /// Opens the inflows so that just their mean over `step` enters, and returns the formula to take the step with.
    fn follow_inflows(&mut self, step: f64) -> Result<Bdf> {
        let last = self.last_step.filter(|_| self.settings.is_second_order);
        let bdf = Bdf::new(step, last);
        if !self.problem.inflows.iter().any(|inflow| inflow.is_unsteady()) {
            return Ok(bdf);
        }
        self.inflows.iter_mut().try_for_each(|inflow| inflow.extend(self.time + step))?;
        let mean = |time: f64, step: f64| {
            inflow::mean_table(&self.inflows, &self.problem, &self.settings, time, step)
        };
        let table = mean(self.time, step)?;
        if let Some(last) = last {
            // BDF2 repeats a part of what entered in the last step, so that is taken off.
            let mut rest = mean((self.time - last).max(0.0), last)?;
            rest.iter_mut()
                .zip(&table)
                .for_each(|(f, now)| *f = now + bdf.carried * last / bdf.span * (now - *f));
            // Where an inflow shuts, less than nothing would be left. A step of first order repeats nothing.
            let least = -1e-12 * self.units.density;
            let is_sound = |entry: &[f64]| entry[0] >= 0.0 && entry[1..].iter().all(|f| *f >= least);
            if rest.chunks(1 + self.settings.velocities.count()).all(is_sound) {
                return self.open_inflows(rest).map(|()| bdf);
            }
        }
        self.open_inflows(table).map(|()| Bdf::new(step, None))
    }

    fn open_inflows(&mut self, mut table: Vec<f64>) -> Result<()> {
        let velocities = self.settings.velocities;
        for entry in table.chunks_mut(1 + velocities.count()) {
            let entering = &mut entry[1..];
            entering.iter_mut().for_each(|f| *f /= self.units.density);
            let edge: f64 = (0..)
                .zip(&*entering)
                .filter(|(pair, _)| velocities.is_edge(velocities.pair(*pair)))
                .map(|f| f.1)
                .sum();
            self.entering_edge_fraction =
                self.entering_edge_fraction.max(edge / entering.iter().sum::<f64>());
        }
        self.kernels.set_inflow(table)
    }

    fn step(&mut self, step: f64) -> Result<()> {
        let bdf = self.follow_inflows(step)?;
        let Problem { grid, drag, .. } = &self.problem;
        let velocities = self.settings.velocities;
        let tau = drag.tau;
        let spacing = velocities.spacing();
        let transport = TransportStep {
            bdf,
            courant: [0, 1].map(|axis| bdf.span * spacing / grid.spacing(axis)),
            fall: [0, 1].map(|axis| bdf.span * drag.gravity[axis] / spacing),
        };

        let (sums, sides) = self.kernels.transport(&transport)?;
        self.check_particles(&sums)?;
        self.count_crossings(bdf, sides);

        let moment = |index: usize, scale: f64| -> Vec<f64> {
            sums.iter().map(|sums| sums[index] * scale * spacing * spacing * self.units.density).collect()
        };
        self.fluid.advance(bdf, tau, &moment(0, 1.0), &[moment(1, spacing), moment(2, spacing)])?;
        self.check_fluid()?;

        self.is_reversed ^= true;
        let [u, v] = self.fluid.velocity();
        let sign = if self.is_reversed { -1.0 } else { 1.0 };
        // Past this rate the distribution is in equilibrium to rounding, and the pivots could overflow.
        let largest_rate = if self.precision == Precision::F32 { 1e12 } else { 1e24 };
        self.kernels.relax(&FokkerPlanckStep {
            rate: velocities.rate(bdf.span / tau).min(largest_rate),
            tilts: u.iter().zip(v).map(|(u, v)| [u, v].map(|u| velocities.tilt(sign * u))).collect(),
            is_reversed: self.is_reversed,
        })?;
        (self.time, self.last_step) = (self.time + step, Some(step));
        Ok(())
    }

    /// The mass that a stored 1 stands for, in one cell of phase space.
    fn unit_mass(&self) -> f64 {
        let grid = &self.problem.grid;
        self.units.density * self.settings.velocities.spacing().powi(2) * grid.volume() / grid.count() as f64
    }

    /// BDF2 carries a part of the last step's change on, and so a part of what crossed the sides in it.
    fn count_crossings(&mut self, bdf: Bdf, sides: SideSums) {
        let unit = self.unit_mass();
        let [total, last] = &mut self.crossed;
        let count = |total: &mut f64, last: &mut f64, sum: f64| {
            *last = bdf.carried * *last + sum * unit;
            *total += *last;
        };
        for (side, [entered, left]) in sides.into_iter().enumerate() {
            count(&mut total.entered[side], &mut last.entered[side], entered);
            count(&mut total.left[side], &mut last.left[side], left);
        }
        count(&mut total.earlier_gain, &mut last.earlier_gain, 0.0);
    }

    /// The mass of the current distribution.
    fn mass(&mut self) -> Result<f64> {
        let rows =
            (0..self.problem.grid.cells[1]).map(|row| Ok(self.kernels.read_row(row)?.iter().sum::<f64>()));
        Ok(rows.sum::<Result<f64>>()? * self.unit_mass())
    }

    fn check_particles(&mut self, sums: &[VelocitySums]) -> Result<()> {
        if let Some(cell) = sums.iter().position(|sums| !sums.iter().all(|sum| sum.is_finite())) {
            let cell = self.problem.grid.describe_cell(cell);
            return Err(Error::run(format!("the distribution has blown up in {cell}. Lower `cfl`")));
        }
        let [mass, edge] = [0, 3].map(|index| sums.iter().map(|sums| sums[index]).sum::<f64>());
        // What an inflow puts there has not piled up.
        if self.warning.is_none()
            && mass > 0.0
            && edge > (EDGE_FRACTION + 1.25 * self.entering_edge_fraction) * mass
        {
            self.warning = Some(format!(
                "from t = {}, mass piles up at the edge of the velocity range: {} % of it is in the outermost \
                 cells, and cannot speed up. Raise `velocity_max`, and `velocity_cells` with it",
                number(self.time, 4),
                number(100.0 * edge / mass, 2)
            ));
        }
        Ok(())
    }

    /// The step is stable, and the particles can follow, only within the range of velocities.
    fn check_fluid(&self) -> Result<()> {
        let max = self.settings.velocities.max;
        let mut speeds = self.fluid.velocity().iter().flat_map(|u| u.iter().enumerate());
        speeds.find(|(_, u)| !(-max..=max).contains(*u)).map_or(Ok(()), |(cell, u)| {
            Err(Error::run(format!(
                "the fluid reaches a speed of {} in {}, past the velocity range of {max}. Raise `velocity_max`; \
                 or, if the flow is too fine for the grid, `viscosity` or `cells`",
                number(u.abs(), 3),
                self.problem.grid.describe_cell(cell)
            )))
        })
    }

    pub fn grid(&self) -> &Grid {
        &self.problem.grid
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn fluid(&self) -> &Fluid {
        &self.fluid
    }

    /// The distribution in a row of cells. A cell's velocities lie together, those along x varying fastest.
    pub fn distribution(&mut self, row: usize) -> Result<Vec<f64>> {
        let mut values = self.kernels.read_row(row)?;
        values.iter_mut().for_each(|f| *f *= self.units.density);
        Ok(values)
    }

    /// ∫∫ |f − n M| over space and velocity, where M is the Maxwellian about the fluid's velocity.
    pub fn equilibrium_distance(&mut self) -> Result<f64> {
        let scale = self.units.density * self.problem.grid.volume() / self.problem.grid.count() as f64;
        Ok(scale * self.cells()?.iter().map(|cell| cell.distance).sum::<f64>())
    }

    fn cells(&mut self) -> Result<&[CellMoments]> {
        let Self { problem, settings, kernels, fluid, .. } = self;
        let cells = match self.cells.take() {
            Some(cells) => cells,
            None => observe::cells(kernels.as_mut(), &problem.grid, settings.velocities, fluid)?,
        };
        Ok(self.cells.insert(cells))
    }
}

impl Population for Kinetic {
    fn largest_step(&self, cfl: f64, _: [f64; 3]) -> f64 {
        self.settings.step(&self.problem, cfl)
    }

    fn longest_fixed_step(&self, _: [f64; 3]) -> f64 {
        // The clock stretches a step by up to a millionth, to land on an output.
        self.settings.stable_step(&self.problem) * (1.0 + 1e-5)
    }

    fn gas_time(&self, _: f64) -> f64 {
        0.0
    }

    /// After a short step that landed on an output, this one is cut into parts that grow.
    fn advance(&mut self, step: f64, _: &Gas) -> Result<()> {
        (self.deferred, self.cells) = (self.deferred + step, None);
        while self.deferred > SLIVER * self.last_step.unwrap_or(0.0) {
            let last = self.last_step.filter(|_| self.settings.is_second_order);
            let parts = last.map_or(1.0, |last| (self.deferred / (GROWTH * last) * (1.0 - 1e-9)).ceil());
            let part = self.deferred / parts;
            self.step(part)?;
            self.deferred -= part;
        }
        Ok(())
    }

    fn is_settled(&self) -> bool {
        true
    }

    fn sum_boxes(&mut self, boxes: [usize; 3], lists: bool) -> Result<BoxSums> {
        let (grid, units) = (self.problem.grid, self.units);
        let (mut sums, mut contents) = (MomentSums::EMPTY, Vec::new());
        observe::each_box(self.cells()?, &grid, boxes, &mut |one| {
            sums = sums.merge(one);
            contents.extend(lists.then(|| one.contents()));
        });
        Ok(BoxSums { means: sums.finished(boxes.iter().product(), units), contents, units })
    }

    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        let length = self.problem.grid.cells[0];
        let units = self.units;
        let max = self.settings.velocities.max;
        let state = |cell: &CellMoments| cell.state(max).times(units);
        for row in self.cells()?[planes.start * length..planes.end * length].chunks(length) {
            match columns {
                Some(columns) => cells.extend(columns.iter().map(|&column| state(&row[column]))),
                None => cells.extend(row.iter().map(state)),
            }
        }
        Ok(())
    }

    fn crossed_mass(&mut self) -> Result<CrossedMass> {
        Ok(self.crossed[0])
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("distribution_time", &mut self.time)?;
        checkpoint.value("owed", &mut self.deferred)?;
        checkpoint.value("last_step", &mut self.last_step)?;
        checkpoint.value("reversed", &mut self.is_reversed)?;
        checkpoint.value("entering_edge_share", &mut self.entering_edge_fraction)?;
        checkpoint.value("edge_warning", &mut self.warning)?;
        let is_counted = !checkpoint.lacks("crossed");
        if is_counted {
            checkpoint.value("crossed", &mut self.crossed)?;
        }
        // Without the counts, the masses at time 0 and at the last two times give the net gains.
        let mut masses = Vec::new();
        let needs_masses = !is_counted && !self.problem.inflows.is_empty();
        masses.extend(needs_masses.then(|| self.mass()).transpose()?);
        let [length, rows, _] = self.problem.grid.cells;
        let direction = checkpoint.direction();
        let width = length * self.settings.velocities.count();
        for name in ["current", "previous"] {
            checkpoint.reals(name, [rows, width], self.precision, &mut |rows, values| {
                rows.zip(values.chunks_mut(width)).try_for_each(|(row, values)| match direction {
                    Direction::Save => self.kernels.read_row(row).map(|read| values.copy_from_slice(&read)),
                    Direction::Load => self.kernels.write_row(row, values),
                })
            })?;
            masses.extend(needs_masses.then(|| self.mass()).transpose()?);
            self.kernels.swap_times();
        }
        if let [start, current, previous] = masses[..] {
            let gain = |earlier_gain: f64| CrossedMass { earlier_gain, ..CrossedMass::default() };
            self.crossed = [current - start, current - previous].map(gain);
        }
        self.fluid.save_or_load(&mut checkpoint.part("fluid"))
    }

    fn units(&self) -> Units {
        self.units
    }

    fn clamps(&self) -> u64 {
        0
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn warnings(&self) -> &[String] {
        self.warning.as_slice()
    }

    fn kinetic(&mut self) -> Option<&mut Kinetic> {
        Some(self)
    }
}

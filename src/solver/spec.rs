//! All that makes a population, and what follows from it before anything is allocated.

use std::sync::Arc;

use super::initial::Extremes;
use super::moments::gpu::{self, GpuFilter};
use super::moments::{Discretization, MomentPopulation, Scheme};
use super::{Population, Problem, inflow_survey, kinetic, tracked};
use crate::carrier::Filtered;
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::grid::{Boundary, Grid, Partition, Precision, Shape, Side, power_of_two_below};
use crate::physics::{ClosureKind, Field, Units};
use crate::text;

/// To the subgrid model, a density this far below the largest is a vacuum.
const THINNEST: f64 = 1e-12;

/// How a population is described and advanced.
#[derive(Debug, Clone)]
pub enum Method {
    Moments { closure: ClosureKind, scheme: Arc<dyn Scheme> },
    Tracked { count: usize, seed: u64 },
    Kinetic(kinetic::Settings),
}

impl Method {
    /// The default Courant number, and the largest that a case may ask for.
    pub fn cfl_range(&self) -> (f64, f64) {
        match self {
            Self::Moments { scheme, .. } => (scheme.facts().default_cfl, scheme.facts().largest_cfl),
            Self::Tracked { .. } => (tracked::DEFAULT_CFL, tracked::LARGEST_CFL),
            Self::Kinetic(_) => (kinetic::DEFAULT_CFL, kinetic::LARGEST_CFL),
        }
    }

    /// Whether the steps up to an output are made equal. Otherwise only the last is shortened, which suits
    /// schemes whose diffusion grows as their Courant number falls.
    pub fn evens_steps(&self) -> bool {
        if let Self::Moments { scheme, .. } = self { scheme.facts().evens_steps } else { true }
    }
}

/// A population: what is to be solved, and how.
#[derive(Debug, Clone)]
pub struct PopulationSpec {
    pub problem: Problem,
    pub method: Method,
}

impl PopulationSpec {
    pub fn is_tracked(&self) -> bool {
        matches!(self.method, Method::Tracked { .. })
    }

    /// The sides that it can reach. Only tracked particles move along an axis of one cell.
    fn sides(&self) -> impl Iterator<Item = Side> {
        let grid = &self.problem.grid;
        Side::all(grid.dims).filter(|side| self.is_tracked() || grid.cells[side.axis] > 1)
    }

    /// The sides of one kind that it can reach.
    pub fn sides_that_are(&self, kind: Boundary) -> impl Iterator<Item = Side> {
        self.sides().filter(move |side| self.problem.grid.boundary_at(*side) == kind)
    }

    /// Whether nothing can enter or leave.
    pub fn is_closed(&self) -> bool {
        self.problem.inflows.is_empty()
            && !self.sides().any(|side| self.problem.grid.boundary_at(side).lets_out())
    }

    fn discretization(
        &self,
        closure: ClosureKind,
        scheme: &Arc<dyn Scheme>,
        gas: &Grid,
        partition: Partition,
    ) -> Discretization {
        let of_gas = self.problem.subgrid.as_ref().map(|_| (*gas, gas.dims));
        let table = self.problem.target().map(|target| (target.stored_grid(), 1)).or(of_gas);
        let inflow = [0, 1, 2].map(|axis| {
            self.problem.inflows.iter().any(|inflow| inflow.axis == axis)
                || self.problem.grid.boundary[axis].0.iter().any(|end| end.faces_vacuum())
        });
        Discretization {
            grid: self.problem.grid,
            closure,
            facts: scheme.facts(),
            gas: *gas,
            table,
            inflow,
            partition,
        }
    }

    /// Checks the values that it is given, and finds the units that bring the whole run to order one.
    /// `place` is its key in the case.
    pub fn find_units(&self, place: &str, gas_speed: f64, device: &Device) -> Result<Units> {
        if let Method::Kinetic(settings) = self.method {
            return settings.find_units(&self.problem, place);
        }
        let Problem { grid, drag, end, .. } = &self.problem;
        let at = |key: &'static str| move |error: Error| error.at(format!("{place}{key}"));
        let start = self.problem.initial.extremes_in(grid, device.ranks.partition).map_err(at(".initial"))?;
        let start = device.ranks.all(&[start])?.into_iter().fold(start, Extremes::merge);
        let most = start.merge(inflow_survey::extremes(&self.problem.inflows, grid, *end).map_err(at(""))?);
        let mut speed = most.speed.max(if drag.feels_gas() { gas_speed } else { 0.0 });
        if let Some(subgrid) = &self.problem.subgrid {
            if start.least_density <= THINNEST * start.density {
                return Err(at(".initial")(Error::input(format!(
                    "n falls to {}, and the subgrid model cannot hold a vacuum: its velocity has the term ∇n/n. \
                     Add a background density above {THINNEST:e} of the largest, or remove `subgrid`",
                    text::number(start.least_density, 3)
                ))));
            }
            speed = speed.max(subgrid.largest_speed(grid, drag.tau).map_err(at(".subgrid"))?);
        }
        let target =
            self.problem.target_table(&Device { gpu: None, ..device.clone() }).map_err(at(".model"))?;
        speed = speed.max(target.map_or(0.0, |target| target.typical_speed().sqrt()));
        let fall = (0..grid.dims).map(|axis| {
            let g = drag.gravity[axis].abs();
            (g * drag.memory(*end)).min((g * grid.size[axis]).sqrt())
        });
        Ok(Units {
            density: power_of_two_below(most.density),
            velocity: power_of_two_below(fall.fold(speed, f64::max)),
        })
    }

    pub fn build(&self, device: &Device, units: Units, gas: &Grid) -> Result<Box<dyn Population>> {
        Ok(match self.method {
            Method::Moments { closure, ref scheme } => Box::new(MomentPopulation::new(
                scheme,
                self.discretization(closure, scheme, gas, device.ranks.partition),
                &self.problem,
                units,
                device,
            )?),
            Method::Tracked { count, seed } => {
                Box::new(tracked::TrackedParticles::new(&self.problem, count, seed, units, gas, device)?)
            }
            Method::Kinetic(settings) => {
                Box::new(kinetic::Kinetic::new(&self.problem, settings, units, device)?)
            }
        })
    }

    /// Refuses to be distributed over `ranks` processes, if it cannot be.
    pub fn check_ranks(&self, ranks: usize) -> Result<()> {
        let (parts, what) = match self.method {
            _ if ranks == 1 => return Ok(()),
            Method::Kinetic(_) => {
                return Err(Error::input("`Kinetic` does not run over several ranks. Run it in one process"));
            }
            Method::Moments { ref scheme, .. } if scheme.facts().is_implicit => {
                return Err(Error::input(
                    "`LagrangeProjection(acoustics: Implicit)` does not run over several ranks. Use `acoustics: Explicit`, \
                     or run it in one process",
                ));
            }
            Method::Moments { .. } => {
                (Shape::of(&self.problem.grid).planes(), "layers of cells along its last axis")
            }
            Method::Tracked { count, .. } => (count, "particles"),
        };
        let refusal = format!("it has {parts} {what}, too few for {ranks} ranks. Use {parts} at most");
        if parts < ranks { Err(Error::input(refusal)) } else { Ok(()) }
    }

    pub fn memory(&self, device: &Device, gas: &Grid) -> Result<Memory> {
        let own = match self.method {
            Method::Moments { closure, ref scheme } => {
                let discretization = self.discretization(closure, scheme, gas, device.ranks.partition);
                // The host holds the inflow's table in f64, and a second one while it is replaced. Of the
                // crossings it holds up to four.
                Memory::on_host(
                    (discretization.inflow_length() * 16 + discretization.crossings_length() * 32) as f64,
                ) + scheme.memory(&discretization, device)?
            }
            Method::Tracked { count, .. } => tracked::memory(&self.problem, count, gas, device),
            Method::Kinetic(settings) => kinetic::memory(&self.problem, &settings, device)?,
        };
        let tables = [
            self.problem.target().map(|target| target.memory(device)),
            self.problem.filter_width.map(|_| Filtered::memory(gas, device)),
        ];
        Ok(tables.into_iter().flatten().fold(own, |total, table| total + table))
    }

    /// What it needs of two scratch buffers on a GPU, which all populations share: the blended gas, and the sums of the
    /// windows of a filter or a slice.
    pub fn shared_bytes(&self, facts: &Facts, precision: Precision, gas: &Grid) -> [usize; 2] {
        match self.method {
            Method::Moments { closure, ref scheme } => {
                let discretization = self.discretization(closure, scheme, gas, Partition::default());
                let windows = self.problem.grid.count().min(gpu::MOST_WINDOWS);
                let source = gpu::gas_source(&discretization, facts, precision);
                [source.bytes(gas, precision), windows * discretization.moments() * precision.bytes()]
            }
            Method::Tracked { count, .. } => {
                [tracked::gas_source(&self.problem, count, gas, facts, precision).bytes(gas, precision), 0]
            }
            Method::Kinetic(_) => [0; 2],
        }
    }

    /// Bytes that an update reads and writes in the device's memory.
    pub fn bytes_moved(&self, device: &Device, gas: &Grid) -> Result<f64> {
        let Device { gpu, precision, slabs, .. } = device;
        match self.method {
            Method::Moments { closure, ref scheme } => scheme.bytes_moved(
                &self.discretization(closure, scheme, gas, device.ranks.partition),
                gpu.as_ref().map(|gpu| gpu.facts()),
                *precision,
                *slabs,
            ),
            Method::Tracked { count, .. } => {
                let frames = (gas.count() * precision.bytes()) as f64 / count as f64;
                Ok((2 * self.problem.grid.dims) as f64 * ((4 + precision.bytes()) as f64 + frames))
            }
            Method::Kinetic(_) => Ok(kinetic::bytes_moved(*precision)),
        }
    }

    /// The kernels that a GPU like `facts` would run.
    pub fn shaders(&self, facts: &Facts, precision: Precision, gas: &Grid) -> Result<Vec<Shader>> {
        let mut shaders = match self.method {
            Method::Moments { closure, ref scheme } => {
                let discretization = self.discretization(closure, scheme, gas, Partition::default());
                let own = scheme.shaders(&discretization, facts, precision)?;
                own.into_iter().chain([GpuFilter::shader(&discretization, precision)]).collect()
            }
            Method::Tracked { count, .. } => tracked::shaders(&self.problem, count, gas, facts, precision),
            Method::Kinetic(settings) => kinetic::shaders(&self.problem, &settings, facts, precision)?,
        };
        shaders.extend(self.problem.filter_width.iter().flat_map(|_| Filtered::shaders(gas, precision)));
        Ok(shaders)
    }

    /// The fields that output offers.
    pub fn fields(&self) -> Vec<Field> {
        match self.method {
            Method::Moments { closure, .. } => closure.fields(self.problem.grid.dims),
            Method::Tracked { .. } | Method::Kinetic(_) => Field::all(self.problem.grid.dims).collect(),
        }
    }

    /// Cells, cells of phase space or particles that one step updates.
    pub fn updates(&self) -> usize {
        match self.method {
            Method::Moments { .. } => self.problem.grid.count(),
            Method::Tracked { count, .. } => count,
            Method::Kinetic(settings) => self.problem.grid.count() * settings.velocities.count(),
        }
    }
}

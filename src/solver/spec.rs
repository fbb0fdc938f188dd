//! All that makes a population, and what follows from it before anything is allocated.

use super::initial::Extremes;
use super::lagrange_projection::Coefficients;
use super::moments::{Scheme, Sweeps, Transport};
use super::{Inflow, Initial, Population, inflow, kinetic, tracked};
use crate::carrier::{self, Carrier, Filtered, FormulaSpec};
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::grid::{Grid, Partition, Precision, Shape, power_of_two_below};
use crate::physics::{ClosureKind, Drag, Field, Units};
use crate::text;

/// To the subgrid model, a density this far below the largest is a vacuum.
const THINNEST: f64 = 1e-12;

/// How a population is described and advanced.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Moments { closure: ClosureKind, transport: Transport },
    Tracked { count: usize, seed: u64 },
    Kinetic(kinetic::Settings),
}

impl Method {
    /// The default Courant number, and the largest that a case may ask for.
    pub fn cfl_range(self) -> (f64, f64) {
        match self {
            Self::Moments { transport, .. } => transport.cfl_range(),
            Self::Tracked { .. } => (tracked::DEFAULT_CFL, tracked::LARGEST_CFL),
            Self::Kinetic(_) => (kinetic::DEFAULT_CFL, kinetic::LARGEST_CFL),
        }
    }

    /// Whether the steps up to an output are made equal. Otherwise only the last is shortened, which suits
    /// schemes whose diffusion grows as their Courant number falls.
    pub fn evens_steps(self) -> bool {
        matches!(
            self,
            Self::Tracked { .. }
                | Self::Kinetic(_)
                | Self::Moments {
                    transport: Transport::Muscl { .. }
                        | Transport::Hancock
                        | Transport::Galerkin { .. }
                        | Transport::Triangles,
                    ..
                }
        )
    }
}

#[derive(Debug, Clone)]
pub struct Spec {
    pub grid: Grid,
    pub method: Method,
    pub drag: Drag,
    pub initial: Initial,
    pub inflows: Vec<Inflow>,
    /// The internal energy that a hybrid population relaxes to.
    pub target_energy: Option<Formula>,
    pub subgrid: Option<Coefficients>,
    /// The side of the box over which the gas is averaged for this population.
    pub filter_width: Option<f64>,
    /// Of the case: when it ends, and whether it fixes the step.
    pub end: f64,
    pub is_step_fixed: bool,
}

impl Spec {
    /// n = 1, at rest and cold.
    pub fn uniform(grid: Grid, method: Method, drag: Drag) -> Self {
        let (initial, inflows) = (Initial::Formulas(Vec::new()), Vec::new());
        Self {
            grid,
            method,
            drag,
            initial,
            inflows,
            target_energy: None,
            subgrid: None,
            filter_width: None,
            end: 0.0,
            is_step_fixed: false,
        }
    }

    pub fn is_tracked(&self) -> bool {
        matches!(self.method, Method::Tracked { .. })
    }

    fn target(&self) -> Option<carrier::Spec> {
        let components = vec![self.target_energy.clone()?];
        Some(carrier::Spec::Formula(FormulaSpec {
            grid: self.grid,
            components,
            scalar: Some("target_energy"),
        }))
    }

    pub(super) fn target_table(&self, device: &Device) -> Result<Option<Carrier>> {
        self.target().map(|target| Carrier::new(&target, self.end, device)).transpose()
    }

    fn scheme(&self, closure: ClosureKind, transport: Transport, gas: &Grid, partition: Partition) -> Scheme {
        let of_gas = self.subgrid.as_ref().map(|_| (*gas, gas.dims));
        let table = self.target().map(|target| (target.stored_grid(), 1)).or(of_gas);
        let inflow = [0, 1, 2].map(|axis| self.inflows.iter().any(|inflow| inflow.axis == axis));
        Scheme { grid: self.grid, closure, transport, gas: *gas, table, inflow, partition }
    }

    /// Checks the values that it is given, and finds the units that bring the whole run to order one.
    /// `place` is its key in the case.
    pub fn survey(&self, place: &str, gas_speed: f64, device: &Device) -> Result<Units> {
        if let Method::Kinetic(settings) = self.method {
            return settings.survey(self, place);
        }
        let Self { grid, drag, end, .. } = self;
        let at = |key: &'static str| move |error: Error| error.at(format!("{place}{key}"));
        let start = self.initial.survey_partition(grid, device.ranks.partition).map_err(at(".initial"))?;
        let start = device.ranks.all(&[start])?.into_iter().fold(start, Extremes::merge);
        let most = start.merge(inflow::survey(&self.inflows, grid, *end).map_err(at(""))?);
        let mut speed = most.speed.max(if drag.feels_gas() { gas_speed } else { 0.0 });
        if let Some(subgrid) = &self.subgrid {
            if start.least_density <= THINNEST * start.density {
                return Err(at(".initial")(Error::input(format!(
                    "n falls to {}, and the subgrid model cannot hold a vacuum: its velocity has the term ∇n/n. \
                     Add a background density above {THINNEST:e} of the largest, or remove `subgrid`",
                    text::number(start.least_density, 3)
                ))));
            }
            speed = speed.max(subgrid.survey(grid, drag.tau).map_err(at(".subgrid"))?);
        }
        let target = self.target_table(&Device { gpu: None, ..device.clone() }).map_err(at(".model"))?;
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
            Method::Moments { closure, transport } => Box::new(Sweeps::new(
                self.scheme(closure, transport, gas, device.ranks.partition),
                self,
                units,
                device,
            )?),
            Method::Tracked { count, seed } => {
                Box::new(tracked::TrackedParticles::new(self, count, seed, units, gas, device)?)
            }
            Method::Kinetic(settings) => Box::new(kinetic::Kinetic::new(self, settings, units, device)?),
        })
    }

    /// Refuses to be spread over `ranks` processes, if it cannot be.
    pub fn check_ranks(&self, ranks: usize) -> Result<()> {
        let (parts, what) = match self.method {
            _ if ranks == 1 => return Ok(()),
            Method::Kinetic(_) => {
                return Err(Error::input("`Kinetic` does not run over several ranks. Run it in one process"));
            }
            Method::Moments { transport, .. } if transport.is_implicit() => {
                return Err(Error::input(
                    "`LagrangeProjection(acoustics: Implicit)` does not run over several ranks. Use `acoustics: Explicit`, \
                     or run it in one process",
                ));
            }
            Method::Moments { .. } => (Shape::of(&self.grid).planes(), "layers of cells along its last axis"),
            Method::Tracked { count, .. } => (count, "particles"),
        };
        let refusal = format!("it has {parts} {what}, too few for {ranks} ranks. Use {parts} at most");
        if parts < ranks { Err(Error::input(refusal)) } else { Ok(()) }
    }

    pub fn memory(&self, device: &Device, gas: &Grid) -> Result<Memory> {
        let own = match self.method {
            Method::Moments { closure, transport } => {
                self.scheme(closure, transport, gas, device.ranks.partition).memory(device)?
            }
            Method::Tracked { count, .. } => tracked::memory(self, count, gas, device),
            Method::Kinetic(settings) => kinetic::memory(self, &settings, device)?,
        };
        let tables = [
            self.target().map(|target| target.memory(device)),
            self.filter_width.map(|_| Filtered::memory(gas, device)),
        ];
        Ok(tables.into_iter().flatten().fold(own, |total, table| total + table))
    }

    /// Bytes that an update reads and writes in the device's memory.
    pub fn bytes_moved(&self, device: &Device, gas: &Grid) -> Result<f64> {
        let Device { gpu, precision, slabs, .. } = device;
        match self.method {
            Method::Moments { closure, transport } => self
                .scheme(closure, transport, gas, device.ranks.partition)
                .bytes_moved(gpu.as_ref().map(|gpu| gpu.facts()), *precision, *slabs),
            Method::Tracked { count, .. } => {
                let frames = (gas.count() * precision.bytes()) as f64 / count as f64;
                Ok((2 * self.grid.dims) as f64 * ((4 + precision.bytes()) as f64 + frames))
            }
            Method::Kinetic(_) => Ok(kinetic::bytes_moved(*precision)),
        }
    }

    /// The kernels that a GPU like `facts` would run.
    pub fn shaders(&self, facts: &Facts, precision: Precision, gas: &Grid) -> Result<Vec<Shader>> {
        let mut shaders = match self.method {
            Method::Moments { closure, transport } => {
                self.scheme(closure, transport, gas, Partition::default()).shaders(facts, precision)?
            }
            Method::Tracked { .. } => tracked::shaders(&self.grid, gas, precision),
            Method::Kinetic(settings) => kinetic::shaders(self, &settings, facts, precision)?,
        };
        shaders.extend(self.filter_width.iter().flat_map(|_| Filtered::shaders(gas, precision)));
        Ok(shaders)
    }

    /// The fields that output offers.
    pub fn fields(&self) -> Vec<Field> {
        match self.method {
            Method::Moments { closure, .. } => closure.fields(self.grid.dims),
            Method::Tracked { .. } | Method::Kinetic(_) => Field::all(self.grid.dims).collect(),
        }
    }

    /// Cells, cells of phase space or particles that one step updates.
    pub fn updates(&self) -> usize {
        match self.method {
            Method::Moments { .. } => self.grid.count(),
            Method::Tracked { count, .. } => count,
            Method::Kinetic(settings) => self.grid.count() * settings.velocities.count(),
        }
    }
}

//! The methods that carry a population of particles, behind one trait.

mod initial;
pub mod lagrangian;
pub mod muscl;
mod tally;
mod watch;

use std::ops::Range;

pub use initial::Initial;
pub use tally::Tally;

use crate::carrier::Gas;
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::{Grid, Precision};
use crate::physics::{ClosureKind, Drag, Field, Gaussian, Limiter, Units};

/// One population on one back end. All arguments and results are in the user's units.
pub trait Population: Send {
    /// The longest step that keeps waves within `cfl` cells, in a gas that is at most this fast on each axis.
    fn largest_step(&self, cfl: f64, gas_speed: [f64; 3]) -> f64;

    /// When `advance(step, ..)` needs the gas, relative to the population's present time.
    fn gas_time(&self, step: f64) -> f64;

    /// Takes one step. A step of 0 only completes what the last one put off.
    fn advance(&mut self, step: f64, gas: &Gas) -> Result<()>;

    /// Whether nothing has been put off, so that the state may be observed.
    fn is_settled(&self) -> bool;

    /// The sums over the cells, after averaging the conserved moments over `boxes` boxes an axis.
    fn tally(&mut self, boxes: [usize; 3]) -> Result<Tally>;

    /// Appends to `cells` the states in `planes` of the grid's [`Shape`](crate::grid::Shape):
    /// all of each plane, or those at `columns`, given as indices within a plane.
    fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()>;

    /// The sizes of its density and velocity.
    fn units(&self) -> Units;

    /// Repairs of the covariance that rounding does not explain, so far.
    fn clamps(&self) -> u64;

    /// Peak storage, on the GPU if it runs there.
    fn bytes(&self) -> usize;
}

/// How a population is described and advanced.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// Finite volumes, at first order if there is no limiter.
    Muscl {
        closure: ClosureKind,
        limiter: Option<Limiter>,
    },
    Lagrangian {
        count: usize,
        seed: u64,
    },
}

impl Method {
    /// The default Courant number, and the largest that a case may ask for.
    pub fn cfl_range(self) -> (f64, f64) {
        match self {
            Self::Muscl { .. } => (muscl::DEFAULT_CFL, muscl::LARGEST_CFL),
            Self::Lagrangian { .. } => (lagrangian::DEFAULT_CFL, lagrangian::LARGEST_CFL),
        }
    }

    /// The Courant number that a fixed step must stay within.
    pub fn stable_cfl(self) -> f64 {
        match self {
            // Rounding in the variance adds a few parts in a thousand to the speed of a cold beam.
            Self::Muscl { .. } => 1.01 * muscl::LARGEST_CFL,
            Self::Lagrangian { .. } => f64::INFINITY,
        }
    }
}

/// All that makes a population.
#[derive(Debug, Clone)]
pub struct Spec {
    pub grid: Grid,
    pub method: Method,
    pub drag: Drag,
    pub initial: Initial,
}

impl Spec {
    fn muscl(&self, closure: ClosureKind, limiter: Option<Limiter>, gas: &Grid) -> muscl::Scheme {
        muscl::Scheme { grid: self.grid, closure, limiter, gas: *gas }
    }

    pub fn build(&self, device: &Device, units: Units, gas: &Grid) -> Result<Box<dyn Population>> {
        Ok(match self.method {
            Method::Muscl { closure, limiter } => {
                let scheme = self.muscl(closure, limiter, gas);
                Box::new(muscl::Muscl::new(scheme, self, units, device)?)
            }
            Method::Lagrangian { count, seed } => {
                Box::new(lagrangian::Lagrangian::new(self, count, seed, units, gas, device)?)
            }
        })
    }

    pub fn memory(&self, device: &Device, gas: &Grid) -> Result<Memory> {
        match self.method {
            Method::Muscl { closure, limiter } => self.muscl(closure, limiter, gas).memory(device),
            Method::Lagrangian { count, .. } => Ok(lagrangian::memory(self, count, gas, device)),
        }
    }

    /// Bytes that an update reads and writes in the device's memory.
    pub fn bytes_moved(&self, device: &Device, gas: &Grid) -> Result<f64> {
        let Device { gpu, precision, slabs, .. } = device;
        match self.method {
            Method::Muscl { closure, limiter } => self.muscl(closure, limiter, gas).bytes_moved(
                gpu.as_ref().map(|gpu| gpu.facts()),
                *precision,
                *slabs,
            ),
            Method::Lagrangian { count, .. } => {
                let frames = (gas.count() * precision.bytes()) as f64 / count as f64;
                Ok((2 * self.grid.dims) as f64 * ((4 + precision.bytes()) as f64 + frames))
            }
        }
    }

    /// The kernels that a GPU like `facts` would run.
    pub fn shaders(&self, facts: &Facts, precision: Precision, gas: &Grid) -> Result<Vec<Shader>> {
        match self.method {
            Method::Muscl { closure, limiter } => self.muscl(closure, limiter, gas).shaders(facts, precision),
            Method::Lagrangian { .. } => Ok(lagrangian::shaders(&self.grid, gas, precision)),
        }
    }

    /// The fields that output offers.
    pub fn fields(&self) -> Vec<Field> {
        match self.method {
            Method::Muscl { closure, .. } => closure.fields(self.grid.dims),
            Method::Lagrangian { .. } => Field::all(self.grid.dims).collect(),
        }
    }

    /// Cells or particles that one step updates.
    pub fn updates(&self) -> usize {
        match self.method {
            Method::Muscl { .. } => self.grid.count(),
            Method::Lagrangian { count, .. } => count,
        }
    }
}

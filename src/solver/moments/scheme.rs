//! What shapes the kernels of a moment population.

use std::ops::Range;

use super::{Transport, cpu, gpu_layout, triangles};
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::{Grid, Partition, Precision, Rule, Slabs, gauss_rule};
use crate::physics::{self, ClosureKind, Field, Gaussian, Limiter, Moments, Units};
use crate::solver::Initial;
use crate::solver::lagrange_projection::{self, Bundles};

#[derive(Debug, Clone, Copy)]
pub struct Scheme {
    pub grid: Grid,
    pub closure: ClosureKind,
    pub transport: Transport,
    /// The grid that the gas is tabulated on.
    pub gas: Grid,
    /// The grid and the components of the tables that cells take up, if they do.
    pub table: Option<(Grid, usize)>,
    /// The axes that have an inflow.
    pub inflow: [bool; 3],
    /// The part of the grid that this rank holds.
    pub partition: Partition,
}

impl Scheme {
    /// Ten moments and no more, in a still gas.
    pub fn plain(grid: Grid) -> Self {
        let (closure, transport) =
            (ClosureKind::Anisotropic, Transport::Muscl { limiter: Some(Limiter::Minmod) });
        Self {
            grid,
            closure,
            transport,
            gas: grid.with_cells([1; 3]),
            table: None,
            inflow: [false; 3],
            partition: Partition::default(),
        }
    }

    /// Where a cell's states lie along an axis.
    pub fn rule(&self) -> Rule {
        gauss_rule(self.transport.nodes())
    }

    /// The grid that has a cell for each state.
    pub fn stored(&self) -> Grid {
        match self.transport {
            Transport::Triangles => self.grid.with_cells([6 * self.grid.cells[0], self.grid.cells[1], 1]),
            _ => self.grid.refined(self.transport.nodes()),
        }
    }

    pub fn slabs(&self, count: usize) -> Slabs {
        Slabs::new(&self.grid, count, self.transport.nodes(), self.transport.halo())
            .distributed(self.partition)
    }

    /// The first components of a stored state, which are those that are observed.
    pub fn moments(&self) -> usize {
        self.closure.components(self.grid.dims)
    }

    /// The moments, and any groups of coefficients.
    fn groups(&self) -> Vec<Vec<Field>> {
        let mut groups = vec![self.closure.state_fields(self.grid.dims)];
        if let Transport::LagrangeProjection(_) = self.transport {
            groups.extend(lagrange_projection::coefficient_fields(self.closure, self.grid.dims));
        }
        groups
    }

    /// All components of a stored state.
    pub fn components(&self) -> usize {
        self.groups().iter().map(Vec::len).sum()
    }

    /// For each component of a state whose normal is `axis`, its index in the stored state.
    pub fn permutation(&self, axis: usize) -> Vec<usize> {
        self.groups().iter().fold(Vec::new(), |mut places, group| {
            let first = places.len();
            let place = |field: &Field| group.iter().position(|other| *other == field.swap_x_with(axis));
            places.extend(group.iter().filter_map(place).map(|place| first + place));
            places
        })
    }

    /// The sign that each component takes in a mirror normal to the first axis.
    pub fn mirror_signs(&self) -> Vec<f64> {
        let odd = |field: &Field| matches!(field, Field::Velocity(0) | Field::Covariance(0, 1 | 2));
        self.groups().concat().iter().map(|field| if odd(field) { -1.0 } else { 1.0 }).collect()
    }

    /// Where the inflow table's entry for `end` of the first line along `axis` starts. An entry is 1 if the end
    /// is open, and then a state. With an axis of 3, this is the table's length.
    pub fn inflow_start(&self, axis: usize, end: usize) -> usize {
        let nodes = self.grid.refined(self.transport.nodes());
        let side = |axis: usize| if self.inflow[axis] { nodes.count() / nodes.cells[axis] } else { 0 };
        let before: usize = (0..axis).map(|axis| 2 * side(axis)).sum();
        (before + if end > 0 { side(axis) } else { 0 }) * (1 + self.moments())
    }

    /// The moments of `initial` for the states `range` of [`Scheme::stored`].
    pub fn project(&self, initial: &Initial, range: Range<usize>, units: Units) -> Result<Vec<Moments>> {
        match self.transport {
            Transport::Triangles => initial.moments_at(
                &self.grid,
                range,
                &|index| triangles::sample_point(&self.grid, index),
                units,
            ),
            _ => initial.nodal_moments(&self.grid, self.transport.nodes(), range, units),
        }
    }

    /// Writes `moments` as the first components of `w`.
    pub fn pack(&self, moments: &Moments, w: &mut [f64]) {
        // The spread of a pressureless gas's velocity within a cell is not heat.
        let is_cold = self.transport.hybrid().is_some() && moments.heat == 0.0;
        self.closure.pack(self.grid.dims, &if is_cold { moments.cooled() } else { *moments }, w);
    }

    /// The distribution that the moments `w` stand for.
    pub fn unpack(&self, w: &[f64], precision: Precision) -> Gaussian {
        let may_be_negative = matches!(self.transport, Transport::LagrangeProjection(_));
        let mut state = self.closure.unpack(self.grid.dims, w, !may_be_negative);
        if let Some(medium) = self.transport.hybrid() {
            let (heat, kinetic) =
                (2.0 * state.get(Field::InternalEnergy), state.u.iter().map(|u| u * u).sum());
            if medium.warmth(state.n, heat, kinetic, physics::margin(precision)) <= 0.0 {
                state.covariance = Default::default();
            }
        }
        state
    }

    pub fn memory(&self, device: &Device) -> Result<Memory> {
        let real = device.precision.bytes();
        let inflow = Memory::on_host((self.inflow_start(3, 0) * 16) as f64);
        if self.transport == Transport::Triangles {
            let bytes = triangles::bytes(self, device.precision) as f64;
            let binding = device.gpu.as_ref().map_or(f64::INFINITY, |gpu| gpu.facts().binding as f64);
            if bytes / 2.0 > binding {
                let [needs, has] = [bytes / 2.0, binding].map(crate::text::bytes);
                return Err(crate::error::Error::input(format!(
                    "its triangles need {needs} in one buffer, and this GPU binds {has}. Use fewer `cells`, or --backend cpu"
                )));
            }
            return Ok(inflow + Memory::on(device, bytes));
        }
        let Some(gpu) = &device.gpu else {
            return Ok(inflow + Memory::on_host(cpu::bytes(self, device) as f64));
        };
        let solve = (4 * self.solved_faces() * real) as f64;
        let state =
            self.gpu_bytes(gpu.facts(), device.precision, device.slabs)? + self.inflow_start(3, 0) * real;
        Ok(inflow + Memory { host: solve, gpu: state as f64 + solve })
    }

    /// Faces that a GPU sends to the host in one sweep, at most.
    pub fn solved_faces(&self) -> usize {
        if self.transport.is_implicit() { Bundles::most_values(&self.grid) } else { 0 }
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
        if self.transport == Transport::Triangles {
            return Ok((triangles::STATES_MOVED * self.components() * precision.bytes()) as f64);
        }
        let sweeps = self.grid.active_axes().count() as f64;
        let layout = gpu.map(|facts| gpu_layout::Layout::new(self, facts, precision, slabs)).transpose()?;
        let states = layout.map_or(2.0 * sweeps, |layout| layout.states_moved());
        let halos = (states - sweeps) / sweeps.max(1.0);
        let gas = halos * (2 * self.grid.dims * self.gas.count()) as f64 / self.grid.count() as f64;
        let per_cell = self.stored().count() / self.grid.count() * self.components();
        Ok((states * per_cell as f64 + gas) * precision.bytes() as f64)
    }

    pub fn shaders(&self, facts: &Facts, precision: Precision) -> Result<Vec<Shader>> {
        if self.transport == Transport::Triangles {
            return Ok(triangles::shaders(self, precision));
        }
        Ok(gpu_layout::Layout::new(self, facts, precision, None)?.shaders())
    }
}

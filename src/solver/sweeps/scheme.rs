//! What shapes the kernels of a moment population, and the list of schemes.

use std::marker::PhantomData;

use super::pencil::{Parts, relax, speeds};
use super::{Kernels, cpu, gpu_layout};
use crate::device::cpu::{Vector, WithVector};
use crate::device::gpu::{Facts, Shader};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::{Grid, Precision};
use crate::physics::closure::with_closure;
use crate::physics::suliciu::{LEAST_SOUND, Medium};
use crate::physics::{self, ClosureKind, Field, Gaussian, Isotropic, Limiter, Moments, Monokinetic, Units};
use crate::solver::bouchut::Bouchut;
use crate::solver::hancock::Hancock;
use crate::solver::lagrange_projection::{self, Acoustics, Bundles, LagrangeProjection};
use crate::solver::muscl::Muscl;
use crate::solver::suliciu::Suliciu;

/// What a sweep does to a line of cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transport {
    /// Without a limiter it is first order: no slopes, and one Euler stage in place of Heun's two.
    Muscl {
        limiter: Option<Limiter>,
    },
    Hancock,
    Suliciu {
        second_order: bool,
        medium: Medium,
    },
    Bouchut {
        second_order: bool,
    },
    LagrangeProjection(lagrange_projection::Settings),
}

impl Transport {
    /// The default Courant number, which is that of the scheme's paper, and the most that it can take.
    pub fn cfl_range(self) -> (f64, f64) {
        match self {
            Self::Muscl { .. } => (0.45, 0.5),
            Self::Hancock => (0.9, 0.95),
            Self::Bouchut { .. } => (0.5, 1.0),
            Self::Suliciu { .. } | Self::LagrangeProjection(_) => (0.5, 0.5),
        }
    }

    /// The same for states held in `units`.
    pub fn over(self, units: Units) -> Self {
        let Self::Suliciu { second_order, medium: Medium { law, threshold } } = self else { return self };
        let energy = units.velocity * units.velocity;
        let least = LEAST_SOUND * LEAST_SOUND / law.numbers()[0];
        let threshold = threshold.map(|threshold| (threshold / energy).max(least));
        Self::Suliciu { second_order, medium: Medium { law: law.over(units.density * energy), threshold } }
    }

    /// What the cells hold, if each is gas or pressureless.
    pub fn hybrid(self) -> Option<Medium> {
        if let Self::Suliciu { medium, .. } = self { medium.threshold.map(|_| medium) } else { None }
    }

    pub fn is_implicit(self) -> bool {
        matches!(self, Self::LagrangeProjection(settings) if settings.acoustics == Acoustics::Implicit)
    }

    pub fn is_second_order(self) -> bool {
        match self {
            Self::Muscl { limiter } => limiter.is_some(),
            Self::Hancock => true,
            Self::Suliciu { second_order, .. } | Self::Bouchut { second_order } => second_order,
            Self::LagrangeProjection(settings) => settings.second_order,
        }
    }

    /// Whether the speeds of its waves follow from single cells. Otherwise the sweeps find them at the faces.
    pub fn has_cell_speeds(self) -> bool {
        matches!(self, Self::Muscl { .. } | Self::Hancock | Self::Bouchut { .. })
    }
}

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
}

impl Scheme {
    /// Ten moments and no more, in a still gas.
    pub fn plain(grid: Grid) -> Self {
        let (closure, transport) =
            (ClosureKind::Anisotropic, Transport::Muscl { limiter: Some(Limiter::Minmod) });
        Self { grid, closure, transport, gas: grid.with_cells([1; 3]), table: None, inflow: [false; 3] }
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
        let side =
            |axis: usize| if self.inflow[axis] { self.grid.count() / self.grid.cells[axis] } else { 0 };
        let before: usize = (0..axis).map(|axis| 2 * side(axis)).sum();
        (before + if end > 0 { side(axis) } else { 0 }) * (1 + self.moments())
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

    /// Starts the sweep along `axis` with the scheme's own WGSL, which defines `advance`.
    pub(super) fn sweep_shader(&self, name: &str, precision: Precision, axis: usize) -> Shader {
        let closure = |limiter| physics::shader(name, precision, self.closure, self.grid.dims, limiter);
        match self.transport {
            Transport::Muscl { limiter } => closure(limiter.unwrap_or(Limiter::Minmod))
                .include(include_str!("../../../shaders/physics/hll.wgsl"))
                .include(include_str!("../../../shaders/solver/muscl.wgsl")),
            Transport::Hancock => closure(Limiter::MonotonizedCentral)
                .real("LEEWAY", physics::hancock::LEEWAY)
                .real("MOST_LEAVING", physics::hancock::MOST_LEAVING)
                .include(include_str!("../../../shaders/physics/hancock.wgsl"))
                .include(include_str!("../../../shaders/solver/hancock.wgsl")),
            Transport::Suliciu { medium, .. } => physics::suliciu::with_constants(closure(Limiter::Minmod))
                .flag("HYBRID", medium.threshold.is_some())
                .include(medium.law.wgsl())
                .include(include_str!("../../../shaders/solver/suliciu.wgsl")),
            Transport::Bouchut { .. } => closure(Limiter::Minmod)
                .real("WIDEST", physics::bouchut::WIDEST)
                .include(include_str!("../../../shaders/physics/bouchut.wgsl"))
                .include(include_str!("../../../shaders/solver/bouchut.wgsl")),
            Transport::LagrangeProjection(settings) => {
                let states = physics::states_shader(
                    name,
                    precision,
                    self.grid.dims,
                    self.components(),
                    Limiter::MonotonizedCentral,
                );
                physics::subgrid::with_constants(states)
                    .flag("TENSOR", self.moments() > self.grid.dims + 2)
                    .flag("IS_IMPLICIT", self.transport.is_implicit())
                    .flag("IS_PRESERVING", settings.is_preserving)
                    .flags("DRAGS", &settings.drags(&self.grid, axis))
                    .count("SWEEPS", self.grid.active_axes().count())
                    .count("LANES", Bundles::new(&self.grid, axis).lanes)
                    .include(include_str!("../../../shaders/solver/lagrange_projection.wgsl"))
            }
        }
    }

    pub(super) fn cpu_kernels(&self, device: &Device) -> Box<dyn Kernels> {
        device.cpu.with_vector(device.precision, Build(self, device))
    }
}

/// Makes the CPU's kernels, once the vector type is known.
struct Build<'a>(&'a Scheme, &'a Device);

impl WithVector for Build<'_> {
    type Output = Box<dyn Kernels>;

    fn call<V: Vector>(self, zero: V) -> Box<dyn Kernels> {
        let Self(scheme, device) = self;
        macro_rules! kernels {
            ($n:expr, |$longest:pat_param| $pencil:expr, $relax:expr, $speeds:expr) => {
                cpu::kernels::<V, $n>(
                    scheme,
                    device,
                    zero,
                    Parts { pencil: &|$longest| Box::new($pencil), relax: $relax, speeds: $speeds },
                )
            };
        }
        // Evaluates `$body` for the closure and dimension at hand, out of those listed with their components.
        macro_rules! select {
            (|$C:ident, $D:ident, $N:ident| $body:expr; $($kind:ident $dims:literal $n:literal),*) => {
                match (scheme.closure, scheme.grid.dims) {
                    $((ClosureKind::$kind, $dims) => {
                        type $C = $kind<$D>;
                        const $D: usize = $dims;
                        const $N: usize = $n;
                        $body
                    })*
                    _ => unreachable!("a case pairs a scheme only with closures that it takes"),
                }
            };
        }
        match scheme.transport {
            Transport::Muscl { limiter } => with_closure!(scheme.closure, scheme.grid.dims, |C, N| {
                kernels!(
                    N,
                    |longest| Muscl::<C, V, N>::new(limiter, zero, longest),
                    Some(relax::<C, V, N>),
                    Some(speeds::<C, V, N>)
                )
            }),
            Transport::Hancock => with_closure!(scheme.closure, scheme.grid.dims, |C, N| {
                kernels!(
                    N,
                    |longest| Hancock::<C, V, N>::new(zero, longest),
                    Some(relax::<C, V, N>),
                    Some(speeds::<C, V, N>)
                )
            }),
            Transport::Suliciu { second_order, medium } => select!(
                |C, D, N| kernels!(N, |longest| Suliciu::<V, D, N>::new(medium, second_order, zero, longest), Some(relax::<C, V, N>), None);
                Monokinetic 1 2, Monokinetic 2 3, Monokinetic 3 4, Isotropic 1 3, Isotropic 2 4, Isotropic 3 5
            ),
            Transport::Bouchut { second_order } => select!(
                |C, D, N| kernels!(N, |_| Bouchut::<C> { second_order, closure: PhantomData }, Some(relax::<C, V, N>), Some(speeds::<C, V, N>));
                Monokinetic 1 2, Monokinetic 2 3, Monokinetic 3 4
            ),
            Transport::LagrangeProjection(settings) => {
                macro_rules! subgrid {
                    ($($dims:literal $tensor:literal $n:literal),*) => {
                        match (scheme.grid.dims, scheme.components()) {
                            $(($dims, $n) => kernels!(
                                $n, |longest| LagrangeProjection::<V, $dims, $tensor, $n>::new(settings, &scheme.grid, zero, longest), None, None
                            ),)*
                            _ => unreachable!("a case gives the subgrid model a Gaussian closure"),
                        }
                    };
                }
                subgrid!(1 false 6, 2 false 8, 3 false 10, 2 true 14, 3 true 23)
            }
        }
    }
}

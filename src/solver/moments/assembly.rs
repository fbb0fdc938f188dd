//! Each scheme's kernels: its WGSL, and its Rust for the closure and the vector type at hand.

use std::marker::PhantomData;

use super::pencil::{Parts, relax, speeds};
use super::{Kernels, Scheme, Transport, cpu, gpu, triangles};
use crate::device::Device;
use crate::device::cpu::{Vector, WithVector};
use crate::device::gpu::Shader;
use crate::error::Result;
use crate::grid::Precision;
use crate::physics::closure::with_closure;
use crate::physics::galerkin::Line;
use crate::physics::{self, ClosureKind, Isotropic, Limiter, Monokinetic};
use crate::solver::bouchut::Bouchut;
use crate::solver::galerkin::Galerkin;
use crate::solver::hancock::Hancock;
use crate::solver::lagrange_projection::{Bundles, LagrangeProjection};
use crate::solver::muscl::Muscl;
use crate::solver::suliciu::Suliciu;

impl Scheme {
    /// Starts the sweep along `axis` with the scheme's own WGSL, which defines `advance_nodes`.
    pub(super) fn sweep_shader(&self, name: &str, precision: Precision, axis: usize) -> Shader {
        let closure = |limiter| physics::shader(name, precision, self.closure, self.grid.dims, limiter);
        let finite_volume = match self.transport {
            Transport::Galerkin { degree } => {
                let line = Line::of(degree).wgsl(closure(Limiter::Minmod));
                return line.include(include_str!("../../../shaders/solver/galerkin.wgsl"));
            }
            Transport::Triangles => unreachable!("triangles have kernels of their own"),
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
        };
        finite_volume.include(include_str!("../../../shaders/solver/moments/one_node.wgsl"))
    }

    pub(super) fn kernels(&self, device: &Device) -> Result<Box<dyn Kernels>> {
        match &device.gpu {
            None => Ok(device.cpu.with_vector(device.precision, Build(self, device))),
            Some(gpu) if self.transport == Transport::Triangles => triangles::on_gpu(self, gpu, device),
            Some(gpu) => Ok(Box::new(gpu::GpuKernels::new(self, gpu, device)?)),
        }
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
            Transport::Galerkin { degree } => with_closure!(scheme.closure, scheme.grid.dims, |C, N| {
                kernels!(
                    N,
                    |longest| Galerkin::<C, V, N>::new(degree, zero, longest),
                    Some(relax::<C, V, N>),
                    Some(speeds::<C, V, N>)
                )
            }),
            Transport::Suliciu { second_order, medium } => select!(
                |C, D, N| kernels!(N, |longest| Suliciu::<V, D, N>::new(medium, second_order, zero, longest), Some(relax::<C, V, N>), None);
                Monokinetic 1 2, Monokinetic 2 3, Monokinetic 3 4, Isotropic 1 3, Isotropic 2 4, Isotropic 3 5
            ),
            Transport::Triangles => {
                select!(|C, D, N| triangles::on_cpu::<C, V, N>(scheme, device, zero); Monokinetic 2 3, Isotropic 2 4)
            }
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

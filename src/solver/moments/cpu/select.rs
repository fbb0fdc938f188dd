//! Choosing a scheme's CPU kernels for the closure and the vector type at hand.

use crate::device::Device;
use crate::device::cpu::{Vector, WithVector};
use crate::physics::{Closure, ClosureKind, Listed, WithClosure};
use crate::solver::moments::{Discretization, Kernels};

/// The generic half of a [`Scheme`](crate::solver::moments::Scheme).
pub trait CpuScheme {
    /// The closures that the scheme takes, on both back ends. A case is held to this list, and kernels are compiled
    /// for these closures alone.
    const CLOSURES: &[ClosureKind];
    /// The numbers of dimensions that kernels are compiled for.
    const FEWEST_DIMS: usize = 1;
    const MOST_DIMS: usize = 3;

    /// The kernels for the closure `C`, which has `N` moments in `D` dimensions.
    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels>;
}

/// A [`CpuScheme`] in a form that a trait object can have.
pub trait OnCpu {
    fn closures(&self) -> &'static [ClosureKind];
    fn cpu_kernels(&self, discretization: &Discretization, device: &Device) -> Box<dyn Kernels>;
}

impl<S: CpuScheme> OnCpu for S {
    fn closures(&self) -> &'static [ClosureKind] {
        S::CLOSURES
    }

    fn cpu_kernels(&self, discretization: &Discretization, device: &Device) -> Box<dyn Kernels> {
        device.cpu.with_vector(device.precision, Selection { scheme: self, discretization, device })
    }
}

struct Selection<'a, S> {
    scheme: &'a S,
    discretization: &'a Discretization,
    device: &'a Device,
}

impl<S: CpuScheme> WithVector for Selection<'_, S> {
    type Output = Box<dyn Kernels>;

    fn call<V: Vector>(self, zero: V) -> Self::Output {
        self.discretization.closure.with(self.discretization.grid.dims, (self, zero))
    }
}

impl<S: CpuScheme, V: Vector> WithClosure for (Selection<'_, S>, V) {
    type Output = Box<dyn Kernels>;

    fn call<C: Closure<N> + Listed, const D: usize, const N: usize>(self) -> Self::Output {
        let (Selection { scheme, discretization, device }, zero) = self;
        // The condition is a constant, so the pairs that fail it are not compiled.
        if const { C::KIND.is_among(S::CLOSURES) && S::FEWEST_DIMS <= D && D <= S::MOST_DIMS } {
            scheme.kernels::<C, V, D, N>(discretization, device, zero)
        } else {
            unreachable!("a case pairs a scheme only with the closures that it takes")
        }
    }
}

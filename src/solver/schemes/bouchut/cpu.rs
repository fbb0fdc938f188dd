//! Bouchut's kinetic scheme on the CPU: one stage at either order. Twin of `sweep.wgsl`.

use std::marker::PhantomData;

use super::Bouchut;
use super::physics::{kinetic_slopes, leaving};
use crate::device::Device;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::{Closure, ClosureKind, DENSITY};
use crate::solver::moments::cpu::{Along, CellKernels, CpuScheme, Pencil, sweep_kernels};
use crate::solver::moments::{Discretization, Kernels};
use crate::solver::step_report::StepReport;

impl CpuScheme for Bouchut {
    const CLOSURES: &[ClosureKind] = &[ClosureKind::Monokinetic];

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        sweep_kernels::<V, N>(discretization, device, zero, CellKernels::of::<C, N>(), &|_| {
            Box::new(BouchutPencil::<C> { is_second_order: self.is_second_order, closure: PhantomData })
        })
    }
}

struct BouchutPencil<C> {
    is_second_order: bool,
    closure: PhantomData<C>,
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for BouchutPencil<C> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        line[0][0].vectorize(
            #[inline(always)]
            || {
                let (zero, ratio) = (line[0][0].constant(0.0), line[0][0].constant(along.ratio));
                let (mut behind, mut p) =
                    (C::raw_primitives(&line[HALO - 2]), C::raw_primitives(&line[HALO - 1]));
                let (mut upward, mut entering) = ([zero; N], [zero; N]);
                let mut at_low_end = zero;
                for i in HALO - 1..=line.len() - HALO {
                    upcoming.fetch(1);
                    let ahead = C::raw_primitives(&line[i + 1]);
                    let slope = if self.is_second_order {
                        kinetic_slopes::<C, V, N>(&behind, &p, &ahead, ratio)
                    } else {
                        [zero; N]
                    };
                    // This cell's low face completes the cell behind, which has been read by now.
                    let downward = leaving(&p, &slope, -1.0, ratio);
                    for c in 0..N {
                        let crossing = upward[c] - downward[c];
                        line[i - 1][c] = line[i - 1][c] + (entering[c] - crossing);
                        entering[c] = crossing;
                    }
                    if i == HALO {
                        at_low_end = entering[DENSITY];
                    }
                    (upward, behind, p) = (leaving(&p, &slope, 1.0, ratio), p, ahead);
                }
                along.count_stage(&[at_low_end, entering[DENSITY]], 1.0);
            },
        );
        StepReport::default()
    }
}

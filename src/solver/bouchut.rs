//! Bouchut's kinetic scheme on the CPU: one stage at either order. Twin of `shaders/solver/bouchut.wgsl`.

use std::marker::PhantomData;

use super::moments::{Along, Pencil};
use super::step_report::StepReport;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::HALO;
use crate::physics::Closure;
use crate::physics::bouchut::{kinetic_slopes, leaving};

pub struct Bouchut<C> {
    pub second_order: bool,
    pub closure: PhantomData<C>,
}

impl<C: Closure<N>, V: Vector, const N: usize> Pencil<V, N> for Bouchut<C> {
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        line[0][0].vectorize(
            #[inline(always)]
            || {
                let (zero, ratio) = (line[0][0].constant(0.0), line[0][0].constant(along.ratio));
                let (mut behind, mut p) =
                    (C::raw_primitives(&line[HALO - 2]), C::raw_primitives(&line[HALO - 1]));
                let (mut upward, mut entering) = ([zero; N], [zero; N]);
                for i in HALO - 1..=line.len() - HALO {
                    upcoming.fetch(1);
                    let ahead = C::raw_primitives(&line[i + 1]);
                    let slope = if self.second_order {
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
                    (upward, behind, p) = (leaving(&p, &slope, 1.0, ratio), p, ahead);
                }
            },
        );
        StepReport::default()
    }
}

//! What the CPU does to single cells: drag, wave speeds, and the check of their health.
//! Twin of `shaders/solver/moments/split_drag.wgsl`.
//!
//! States come as one run of vectors, with the components of each state together.

use crate::device::cpu::Vector;
use crate::physics::{Closure, DragMap, velocity};
use crate::solver::step_report::BLOWN_UP;

/// Applies drag to each of a row's blocks, towards the gas in that block.
type ApplyDrag<V> = fn(&mut [V], &[[V; 3]], &DragMap);
/// Finds the fastest wave along each axis, in any of the states.
type Speeds<V> = fn(&[V]) -> [f32; 3];

/// A closure's kernels on single cells.
#[derive(Clone, Copy)]
pub struct CellKernels<V> {
    pub(super) apply_drag: ApplyDrag<V>,
    pub(super) speeds: Speeds<V>,
}

impl<V: Vector> CellKernels<V> {
    pub fn of<C: Closure<N>, const N: usize>() -> Option<Self> {
        Some(Self { apply_drag: apply_drag::<C, V, N>, speeds: speeds::<C, V, N> })
    }
}

fn apply_drag<C: Closure<N>, V: Vector, const N: usize>(
    blocks: &mut [V],
    gas: &[[V; 3]],
    drag_map: &DragMap,
) {
    gas[0][0].vectorize(
        #[inline(always)]
        || {
            let drag_map = *drag_map;
            for (w, gas) in blocks.as_chunks_mut::<N>().0.iter_mut().zip(gas) {
                C::apply_drag(w, &drag_map, gas);
            }
        },
    );
}

pub fn speeds<C: Closure<N>, V: Vector, const N: usize>(states: &[V]) -> [f32; 3] {
    let [x, y, z] = states[0].vectorize(
        #[inline(always)]
        || {
            let mut speed = [states[0].constant(0.0); 3];
            for w in states.as_chunks::<N>().0 {
                let p = C::raw_primitives(w);
                for i in 0..C::DIMS {
                    speed[i] = speed[i].max(p[velocity(i)].abs() + C::sound_speed(&p, i));
                }
            }
            speed
        },
    );
    [x.largest(), y.largest(), z.largest()]
}

#[inline(never)]
pub fn has_blown_up<V: Vector>(states: &[V]) -> bool {
    let sum = states[0].vectorize(
        #[inline(always)]
        || {
            // A sum keeps a NaN, where a maximum may drop it.
            let mut sum = states[0].constant(0.0);
            let (fours, rest) = states.as_chunks();
            for [a, b, c, d] in fours {
                sum = sum + ((a.abs() + b.abs()) + (c.abs() + d.abs()));
            }
            for value in rest {
                sum = sum + value.abs();
            }
            sum
        },
    );
    !sum.lanes().iter().all(|&lane| lane.into() < BLOWN_UP)
}

//! What a scheme provides on the CPU: one sweep of a bundle of pencils, with a pencil in each vector lane.

use std::ops::Range;

use crate::device::cpu::{Upcoming, Vector};
use crate::grid::Boundary;
use crate::physics::galerkin::Bounds;
use crate::physics::{Closure, DragMap, velocity};
use crate::solver::step_report::{BLOWN_UP, StepReport};

/// A scheme with one thread's work space. States have the sweep's axis first.
pub trait Pencil<V, const N: usize>: Send {
    /// Advances the cells of `line`, which has `along.halo` ghosts at each end, and meanwhile fetches `upcoming`.
    /// Returns the clamps and what it has seen of the speeds.
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport;
}

/// What a sweep knows of its axis.
pub struct Along<V, const N: usize> {
    pub ratio: f64,
    /// The scheme's own parameters, as its WGSL twin gets them.
    pub numbers: [f64; 3],
    pub bounds: Bounds,
    pub is_last: bool,
    pub axis: usize,
    pub boundary: Boundary,
    /// Ghost cells at each end of the line.
    pub halo: usize,
    /// Cells between each end of the line and the domain's boundary.
    pub to_boundary: [usize; 2],
    /// For each end, 1 in the lanes that have an inflow, and its state.
    pub inflow: [Option<(V, [V; N])>; 2],
}

impl<V: Vector, const N: usize> Along<V, N> {
    /// Of a line of `cells`, those past each end of the domain.
    #[inline(always)]
    pub fn ghosts(&self, cells: usize) -> [Range<usize>; 2] {
        let [below, above] = self.to_boundary.map(|inside| self.halo.saturating_sub(inside));
        [0..below, cells - above..cells]
    }

    /// 1 in the lanes whose ghosts past `end` evolve, and 0 in those that `fill_ghosts` sets.
    pub fn evolving(&self, end: usize, any: V) -> V {
        let is_open = self.inflow[end].map_or(any.constant(0.0), |inflow| inflow.0);
        (-is_open + 1.0) * f64::from(self.boundary != Boundary::Outflow)
    }

    /// Sets the ghost cells past an outflow or an inflow. Periodic and mirrored ones evolve into what they
    /// stand for, but these must be set before each stage.
    #[inline(always)]
    pub fn fill_ghosts(&self, line: &mut [[V; N]]) {
        let [below, above] = self.ghosts(line.len());
        for (edge, ghosts, inflow) in
            [(below.end, below, &self.inflow[0]), (above.start - 1, above, &self.inflow[1])]
        {
            for ghost in ghosts {
                if self.boundary == Boundary::Outflow {
                    line[ghost] = line[edge];
                }
                if let Some((is_open, state)) = inflow {
                    for c in 0..N {
                        line[ghost][c] = is_open.if_below(is_open.constant(0.5), line[ghost][c], state[c]);
                    }
                }
            }
        }
    }
}

/// Drag on each of a row's blocks, towards the gas in that block.
pub type Relax<V, const N: usize> = fn(&mut [[V; N]], &[[V; 3]], &DragMap);
/// The fastest wave along each axis, in any of the states.
pub type Speeds<V, const N: usize> = fn(&[[V; N]]) -> [f32; 3];

/// All that differs between schemes.
pub struct Parts<'a, V, const N: usize> {
    /// Makes a pencil for lines of up to this many states.
    pub pencil: &'a dyn Fn(usize) -> Box<dyn Pencil<V, N>>,
    /// Absent if the sweeps hold the drag.
    pub relax: Option<Relax<V, N>>,
    /// Absent if the sweeps find the speeds.
    pub speeds: Option<Speeds<V, N>>,
}

pub fn relax<C: Closure<N>, V: Vector, const N: usize>(
    blocks: &mut [[V; N]],
    gas: &[[V; 3]],
    drag_map: &DragMap,
) {
    gas[0][0].vectorize(
        #[inline(always)]
        || {
            let drag_map = *drag_map;
            for (w, gas) in blocks.iter_mut().zip(gas) {
                drag_map.relax::<C, V, N>(w, gas);
            }
        },
    );
}

pub fn speeds<C: Closure<N>, V: Vector, const N: usize>(states: &[[V; N]]) -> [f32; 3] {
    let speed = states[0][0].vectorize(
        #[inline(always)]
        || {
            let mut speed = [states[0][0].constant(0.0); 3];
            for w in states {
                let p = C::raw_primitives(w);
                for i in 0..C::DIMS {
                    speed[i] = speed[i].max(p[velocity(i)].abs() + C::sound_speed(&p, i));
                }
            }
            speed
        },
    );
    speed.map(Vector::largest)
}

pub fn has_blown_up<V: Vector, const N: usize>(states: &[[V; N]]) -> bool {
    let sum = states[0][0].vectorize(
        #[inline(always)]
        || {
            // A sum keeps a NaN, where a maximum may drop it.
            let mut sum = states[0][0].constant(0.0);
            for w in states {
                let mut size = w[0].abs();
                for value in &w[1..] {
                    size = size + value.abs();
                }
                sum = sum + size;
            }
            sum
        },
    );
    !sum.lanes().iter().all(|&lane| lane.into() < BLOWN_UP)
}

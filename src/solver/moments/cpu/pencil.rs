//! What a scheme provides on the CPU: one sweep of a bundle of pencils, with a pencil in each vector lane.

use std::cell::Cell;
use std::ops::Range;

use crate::device::cpu::{Upcoming, Vector, large_filled};
use crate::grid::Ends;
use crate::solver::moments::{Parameters, VelocityRange};
use crate::solver::step_report::StepReport;

/// A scheme with one thread's work space. A state has `N` components, with the sweep's axis first.
pub trait Pencil<V, const N: usize>: Send {
    /// Advances the cells of `line`, which has `along.halo` ghost cells at each end, and meanwhile fetches `upcoming`.
    /// Reports the clamps, and the wave speeds if the scheme finds them at the faces.
    fn sweep(&mut self, line: &mut [[V; N]], along: &Along<V>, upcoming: &mut Upcoming<[V; N]>)
    -> StepReport;
}

/// What a sweep knows of its axis.
pub struct Along<'a, V> {
    /// Δt/Δx.
    pub ratio: f64,
    pub parameters: &'a dyn Parameters,
    pub velocity_range: VelocityRange,
    pub is_last: bool,
    pub axis: usize,
    pub boundary: Ends,
    /// Ghost cells at each end of the line.
    pub halo: usize,
    /// Cells between each end of the line and the domain's boundary.
    pub to_boundary: [usize; 2],
    /// For each end that has an inflow: a vector that is 1 in the lanes where the end is open, and then the state.
    pub inflow: [Option<&'a [V]>; 2],
    /// For each end of the line and each lane, the density that the stages so far have sent along the axis. It is empty
    /// where nobody counts it.
    pub end_fluxes: [&'a [Cell<f64>]; 2],
}

impl<V: Vector> Along<'_, V> {
    /// Which of a line's `cells` lie past each end of the domain.
    #[inline(always)]
    pub fn ghosts(&self, cells: usize) -> [Range<usize>; 2] {
        let [below, above] = self.to_boundary;
        [0..self.halo.saturating_sub(below), cells - self.halo.saturating_sub(above)..cells]
    }

    /// A scheme reports each stage here: the density that it sends through the first and the last face of the line's
    /// own cells. Then the stage keeps `fraction` of the change since the step's start.
    #[inline(never)]
    pub fn count_stage(&self, fluxes: &[V; 2], fraction: f64) {
        for (sums, flux) in self.end_fluxes.iter().zip(fluxes) {
            for (sum, &lane) in sums.iter().zip(flux.lanes()) {
                sum.set((sum.get() + lane.into()) * fraction);
            }
        }
    }

    /// Sets the ghost cells past an outflow or an inflow. Periodic and mirrored ones evolve into what they
    /// stand for, but these must be set before each stage.
    #[inline(always)]
    pub fn fill_ghosts<const N: usize>(&self, line: &mut [[V; N]]) {
        self.fill_ghosts_of(line.as_flattened_mut(), N);
    }

    #[inline(never)]
    pub(super) fn fill_ghosts_of(&self, line: &mut [V], components: usize) {
        let lets_out = self.boundary.0.map(|end| end.lets_out());
        if lets_out == [false; 2] && self.inflow[0].is_none() {
            return;
        }
        let [below, above] = self.ghosts(line.len() / components);
        let ends = [(below.end, below, self.inflow[0]), (above.start - 1, above, self.inflow[1])];
        line[0].vectorize(
            #[inline(always)]
            || {
                for ((edge, ghosts, inflow), lets_out) in ends.into_iter().zip(lets_out) {
                    for ghost in ghosts {
                        if lets_out {
                            line.copy_within(edge * components..(edge + 1) * components, ghost * components);
                        }
                        if let Some([is_open, state @ ..]) = inflow {
                            for (value, entering) in line[ghost * components..].iter_mut().zip(state) {
                                *value = is_open.if_below(is_open.constant(0.5), *value, *entering);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Zeroes `values`, which belong to ghost cells past `end`, in the lanes whose ghosts `fill_ghosts` sets.
    #[inline(never)]
    pub fn clear_where_set(&self, end: usize, values: &mut [V]) {
        let Some(&any) = values.first() else { return };
        any.vectorize(
            #[inline(always)]
            || {
                let is_open = if let Some(inflow) = self.inflow[end] { inflow[0] } else { any.constant(0.0) };
                let evolves = (-is_open + 1.0) * f64::from(!self.boundary.0[end].lets_out());
                for value in values {
                    *value = *value * evolves;
                }
            },
        );
    }
}

/// Work space of `count` vectors. Pencils keep their arrays in such runs, so that one copy of this code serves all.
#[inline(never)]
pub fn zeros<V: Vector>(zero: V, count: usize) -> Vec<V> {
    large_filled(zero, count)
}

/// Takes `K` groups of `N` items off the front of `room`.
#[inline(always)]
pub fn carve<'a, T, const N: usize, const K: usize>(room: &mut &'a mut [T]) -> &'a mut [[T; N]; K] {
    let (taken, rest) = std::mem::take(room).split_at_mut(N * K);
    *room = rest;
    taken.as_chunks_mut().0.first_chunk_mut().expect("it has just that length")
}

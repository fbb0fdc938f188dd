//! The range of velocities that a population can have: transport never widens it, and drag maps it.

use serde::{Deserialize, Serialize};

use crate::carrier::Gas;
use crate::device::Ranks;
use crate::error::Result;
use crate::grid::{Boundary, Grid};
use crate::physics::{DENSITY, DragMap, VACUUM, velocity};

/// The lowest and the highest velocity along each axis.
pub type VelocityRange = [[f64; 3]; 2];

/// The range so far, in scaled units. It is empty until it has included a state.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct VelocityBounds(Option<VelocityRange>);

impl VelocityBounds {
    #[inline]
    pub fn include(&mut self, w: &[f64], dims: usize) {
        if w[DENSITY] >= VACUUM {
            let u =
                std::array::from_fn(|axis| if axis < dims { w[velocity(axis)] / w[DENSITY] } else { 0.0 });
            self.widen(u);
        }
    }

    #[inline]
    fn widen(&mut self, u: [f64; 3]) {
        let [lowest, highest] = self.0.get_or_insert([u; 2]);
        for axis in 0..3 {
            (lowest[axis], highest[axis]) = (lowest[axis].min(u[axis]), highest[axis].max(u[axis]));
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        other.0.into_iter().flatten().for_each(|u| self.widen(u));
        self
    }

    /// The greatest magnitude along each axis.
    pub fn speeds(&self) -> [f64; 3] {
        let [lowest, highest] = self.0.unwrap_or_default();
        std::array::from_fn(|axis| highest[axis].max(-lowest[axis]))
    }

    /// Includes what the other ranks have.
    pub fn join(&mut self, ranks: &Ranks) -> Result<()> {
        ranks.all(self.0.as_slice().as_flattened())?.into_iter().for_each(|u| self.widen(u));
        Ok(())
    }

    pub fn apply_drag(&mut self, drag_map: &DragMap, gas: &Gas) {
        for (bounds, sign) in self.0.iter_mut().flatten().zip([-1.0, 1.0]) {
            for (axis, (bound, speed)) in bounds.iter_mut().zip(gas.speed()).enumerate() {
                *bound = drag_map.damp(*bound) + drag_map.kick(sign * speed, axis);
            }
        }
    }

    /// Includes what walls reflect, and gives the bounds with `normal` as the first axis.
    ///
    /// They are widened by 1/cells of their range. A smooth peak rises above its nodes by O(Δx²), and to clip it
    /// would cost an order of accuracy.
    pub fn for_sweep(&mut self, grid: &Grid, normal: usize) -> VelocityRange {
        let Some([lowest, highest]) = &mut self.0 else { return VelocityRange::default() };
        for axis in grid.active_axes().filter(|&axis| grid.boundary[axis].has(Boundary::Wall)) {
            highest[axis] = highest[axis].max(-lowest[axis]);
            lowest[axis] = -highest[axis];
        }
        let cells = grid.cells.into_iter().fold(1, usize::max) as f64;
        [(*lowest, -1.0), (*highest, 1.0)].map(|(bound, sign)| {
            let mut wider: [f64; 3] =
                std::array::from_fn(|i| bound[i] + sign * (highest[i] - lowest[i]) / cells);
            wider.swap(0, normal);
            wider
        })
    }
}

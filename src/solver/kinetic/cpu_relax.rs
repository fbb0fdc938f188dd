//! The Fokker–Planck step on the CPU, with a cell in each lane. Twin of `shaders/solver/kinetic/relax.wgsl`.

use std::ops::Range;

use super::kernels::FokkerPlanckStep;
use super::settings::Settings;
use crate::device::cpu::Vector;
use crate::grid::Real;
use crate::physics::kinetic::{Pivot, pivot, restoring_fraction};

/// One thread's scratch.
pub struct Relaxer<V> {
    zero: V,
    is_corrected: bool,
    face_tilts: Vec<f64>,
    pivots: [Vec<Pivot<V>>; 2],
    /// The velocities of one vector of cells, twice.
    tile: Vec<V>,
    defect: Vec<V>,
}

/// Applies (I − λL)⁻¹ along the rows of `tile`. Two rows go together, since each step waits for the one before.
#[inline(always)]
fn sweep_along_x<V: Vector>(tile: &mut [V], pivots: &[Pivot<V>], zero: V) {
    for rows in tile.chunks_exact_mut(2 * pivots.len()) {
        let (first, second) = rows.split_at_mut(pivots.len());
        let mut carried = [zero; 2];
        let mut forward = zero;
        for ((a, b), pivot) in first.iter_mut().zip(second.iter_mut()).zip(pivots) {
            carried = [forward.mul_add(carried[0], *a), forward.mul_add(carried[1], *b)];
            ([*a, *b], forward) = (carried, pivot.forward);
        }
        for ((a, b), pivot) in first.iter_mut().zip(second.iter_mut()).zip(pivots).rev() {
            carried = [
                pivot.backward.mul_add(carried[0], pivot.inverse * *a),
                pivot.backward.mul_add(carried[1], pivot.inverse * *b),
            ];
            [*a, *b] = carried;
        }
    }
}

/// The same across the rows, for all columns at once.
#[inline(always)]
fn sweep_along_y<V: Vector>(tile: &mut [V], pivots: &[Pivot<V>]) {
    let cells = pivots.len();
    for (m, pivot) in pivots[..cells - 1].iter().enumerate() {
        let (row, above) = tile[m * cells..][..2 * cells].split_at_mut(cells);
        for (value, above) in row.iter().zip(above) {
            *above = pivot.forward.mul_add(*value, *above);
        }
    }
    for value in &mut tile[(cells - 1) * cells..] {
        *value = pivots[cells - 1].inverse * *value;
    }
    for (m, pivot) in pivots[..cells - 1].iter().enumerate().rev() {
        let (row, above) = tile[m * cells..][..2 * cells].split_at_mut(cells);
        for (value, above) in row.iter_mut().zip(above) {
            *value = pivot.backward.mul_add(*above, pivot.inverse * *value);
        }
    }
}

/// The sums of the values and of their sizes.
#[inline(always)]
fn totals<V: Vector>(tile: &[V], cells: usize, zero: V) -> [V; 2] {
    let mut totals = [zero; 2];
    for row in tile.chunks_exact(cells) {
        let mut sums = [zero; 2];
        for &value in row {
            sums = [sums[0] + value, sums[1] + value.abs()];
        }
        totals = [totals[0] + sums[0], totals[1] + sums[1]];
    }
    totals
}

impl<V: Vector> Relaxer<V> {
    pub fn new(zero: V, settings: &Settings) -> Self {
        let velocities = settings.velocities;
        let pivots = vec![Pivot { forward: zero, inverse: zero, backward: zero }; velocities.cells];
        Self {
            zero,
            is_corrected: settings.is_corrected,
            face_tilts: velocities.face_tilts(),
            pivots: [pivots.clone(), pivots],
            tile: vec![zero; velocities.count()],
            defect: vec![zero; velocities.count()],
        }
    }

    /// `row` holds the grid's cells of these `numbers`.
    #[inline(always)]
    pub(super) fn relax_row(&mut self, row: &mut [V], collision: &FokkerPlanckStep, numbers: Range<usize>) {
        let tilts = &collision.tilts[numbers];
        let zero = self.zero;
        let cells = self.face_tilts.len();
        let blocks = tilts.len().div_ceil(V::LEN);
        // Summed as in `totals`, but in the order of memory, which brings the row into the cache.
        let (mut before, mut sums) = (vec![zero; blocks], vec![zero; blocks]);
        for lines in row.chunks_exact(cells * blocks) {
            for line in lines.chunks_exact(blocks) {
                for (sum, &value) in sums.iter_mut().zip(line) {
                    *sum = *sum + value;
                }
            }
            for (total, sum) in before.iter_mut().zip(&mut sums) {
                (*total, *sum) = (*total + *sum, zero);
            }
        }
        for (block, tilts) in tilts.chunks(V::LEN).enumerate() {
            self.factor(collision.rate, tilts);
            for (value, line) in self.tile.iter_mut().zip(row.chunks_exact(blocks)) {
                *value = line[block];
            }
            if collision.is_reversed {
                self.tile.reverse();
            }
            self.solve();
            if collision.is_reversed {
                self.tile.reverse();
            }
            let [after, size] = totals(&self.tile, cells, zero);
            let fraction = restoring_fraction(before[block], after, size);
            for (value, line) in self.tile.iter().zip(row.chunks_exact_mut(blocks)) {
                line[block] = value.abs().mul_add(fraction, *value);
            }
        }
    }

    #[inline(always)]
    fn factor(&mut self, rate: f64, tilts: &[[f64; 2]]) {
        let one = self.zero.constant(1.0);
        let last = self.face_tilts.len() - 1;
        for (axis, pivots) in self.pivots.iter_mut().enumerate() {
            let mut tilt = one;
            let mut excess = one;
            for (lane, tilts) in tilt.lanes_mut().iter_mut().zip(tilts) {
                *lane = Real::of(tilts[axis]);
            }
            let untilt = tilt.recip();
            for (m, (factors, &face)) in pivots.iter_mut().zip(&self.face_tilts).enumerate() {
                *factors = pivot(&mut excess, one.constant(if m < last { rate } else { 0.0 }), untilt * face);
            }
        }
    }

    /// f′ = R₂R₁S. The correction is w = f′ − R₁f′, and f = f′ + w − R₂w.
    #[inline(always)]
    fn solve(&mut self) {
        let Self { zero, pivots: [along_x, along_y], tile, defect, .. } = self;
        sweep_along_x(tile, along_x, *zero);
        sweep_along_y(tile, along_y);
        if self.is_corrected {
            defect.copy_from_slice(tile);
            sweep_along_x(defect, along_x, *zero);
            for (split, defect) in tile.iter_mut().zip(defect.iter_mut()) {
                *defect = *split - *defect;
                *split = *split + *defect;
            }
            sweep_along_y(defect, along_y);
            for (value, defect) in tile.iter_mut().zip(defect.iter()) {
                *value = *value - *defect;
            }
        }
    }
}

//! A distribution f(x, v) that is carried, and relaxes by the Fokker–Planck operator, after Goudon et al. (2011).
//! Twin of `shaders/physics/kinetic.wgsl`.

use crate::device::cpu::Lanes;

pub const WGSL: &str = include_str!("../../shaders/physics/kinetic.wgsl");

/// The cells of one velocity axis, from −`max` to `max`. Both axes have the same.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Velocities {
    /// An even number, so that none is at rest and each has a mirror image.
    pub cells: usize,
    pub max: f64,
}

impl Velocities {
    /// The cells of both axes together. The index of a pair is `along_x + cells * along_y`.
    #[inline]
    pub fn count(self) -> usize {
        self.cells * self.cells
    }

    #[inline]
    pub fn spacing(self) -> f64 {
        2.0 * self.max / self.cells as f64
    }

    #[inline]
    pub fn centre(self, index: usize) -> f64 {
        (index as f64 + 0.5 - 0.5 * self.cells as f64) * self.spacing()
    }

    /// The cell on each axis of the pair `index`.
    pub fn pair(self, index: usize) -> [usize; 2] {
        [index % self.cells, index / self.cells]
    }

    /// Whether either of the pair is an outermost cell.
    #[inline(always)]
    pub fn is_edge(self, [u, v]: [usize; 2]) -> bool {
        u == 0 || v == 0 || u + 1 == self.cells || v + 1 == self.cells
    }

    /// One factor of the unit-temperature Maxwellian about `mean`, at the centres.
    pub fn maxwellian(self, mean: f64) -> Vec<f64> {
        let height = std::f64::consts::TAU.sqrt().recip();
        (0..self.cells).map(|m| height * (-0.5 * (self.centre(m) - mean).powi(2)).exp()).collect()
    }

    /// The Maxwellian about `mean` on both axes, scaled so that its sum gives exactly the density `n`.
    pub fn equilibrium(self, n: f64, mean: [f64; 2]) -> Vec<f64> {
        let [along_x, along_y] = mean.map(|mean| self.maxwellian(mean.clamp(-self.max, self.max)));
        let scale = n / (along_x.iter().sum::<f64>() * along_y.iter().sum::<f64>() * self.spacing().powi(2));
        along_y.iter().flat_map(|y| along_x.iter().map(move |x| scale * x * y)).collect()
    }

    /// The flux from cell m + 1 to cell m is (a f_{m+1} − f_m/a)/Δv, with a = `tilt(v)`/`tilt(u)`: v is their face's
    /// velocity, and u the fluid's. So the sampled Maxwellian has no flux at all.
    /// This is the operator of Goudon et al. (2011), eq. (27), written for f itself.
    #[inline]
    pub fn tilt(self, velocity: f64) -> f64 {
        (0.5 * self.spacing() * velocity).exp()
    }

    /// The tilt of each cell's upper face.
    pub fn face_tilts(self) -> Vec<f64> {
        (0..self.cells).map(|m| self.tilt(self.centre(m) + 0.5 * self.spacing())).collect()
    }

    /// r of [`pivot`], for `span` over the relaxation time. The exponential makes up for what the differences take
    /// from the rate at which momentum relaxes. Without it, BDF2 falls to first order.
    pub fn rate(self, stiffness: f64) -> f64 {
        let square = self.spacing().powi(2);
        stiffness * (square / 8.0).exp() / square
    }
}

/// One step of a backward difference formula: a_next = ā + span · rate, with the explicit rates taken at â.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bdf {
    pub span: f64,
    /// The reach of [`Bdf::extend`] that gives ā, and the one that gives â.
    pub carried: f64,
    pub ahead: f64,
}

impl Bdf {
    /// A step of second order after a step of `last`, which need not be as long. Without one it is of first order.
    pub fn new(step: f64, last: Option<f64>) -> Self {
        let ratio = last.map_or(0.0, |last| step / last);
        let fraction = (1.0 + 2.0 * ratio).recip();
        Self { span: step * (1.0 + ratio) * fraction, carried: ratio * ratio * fraction, ahead: ratio }
    }

    /// The line through the last two values, `reach` steps past the current one.
    #[inline(always)]
    pub fn extend<L: Lanes>(current: L, previous: L, reach: L) -> L {
        (current - previous).mul_add(reach, current)
    }
}

/// The value on a cell's downstream face, with van Leer's slope.
#[inline(always)]
pub fn face_value<L: Lanes>(upstream: L, own: L, downstream: L) -> L {
    let (behind, ahead) = (own - upstream, downstream - own);
    let product = behind * ahead;
    let zero = own.constant(0.0);
    own + zero.if_below(product, product / (behind + ahead), zero)
}

/// What enters and what leaves the third of four cells in the order of the flow, for each unit of Courant number.
#[inline(always)]
pub fn faces<L: Lanes>([far, near, own, next]: [L; 4]) -> [L; 2] {
    [face_value(far, near, own), face_value(near, own, next)]
}

/// One row of the factors of I − λL along a velocity axis. The forward pass is y_{m+1} = S_{m+1} + forward·y_m,
/// and the backward pass f_m = inverse·y_m + backward·f_{m+1}.
#[derive(Clone, Copy)]
pub struct Pivot<L> {
    pub forward: L,
    pub inverse: L,
    pub backward: L,
}

/// The pivot of a cell whose upper face has the tilt a. `rate` is 0 in the last cell, and `excess` is carried from
/// one cell to the next, starting at 1. Nothing is subtracted, so f32 keeps the mass at any stiffness.
#[inline(always)]
pub fn pivot<L: Lanes>(excess: &mut L, rate: L, tilt: L) -> Pivot<L> {
    let upwards = rate / tilt;
    let inverse = (*excess + upwards).recip();
    let backward = rate * tilt * inverse;
    *excess = backward * *excess + 1.0;
    Pivot { forward: upwards * inverse, inverse, backward }
}

/// The fraction of |f| to add to each value, so that a sum of `after` becomes `before`. `size` is the sum of |f|.
/// The pivots round alike in every step, and in f32 the mass would otherwise drift.
#[inline(always)]
pub fn restoring_fraction<L: Lanes>(before: L, after: L, size: L) -> L {
    (before - after) / size.at_least(1e-30)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unequal_steps_differentiate_a_parabola_exactly() {
        let value = |t: f64| 1.0 + 2.0 * t + 3.0 * t * t;
        let last = 0.4;
        let step = 0.7;
        let bdf = Bdf::new(step, Some(last));
        let next = Bdf::extend(value(0.0), value(-last), bdf.carried) + bdf.span * (2.0 + 6.0 * step);
        assert!((next - value(step)).abs() < 1e-14);
    }
}

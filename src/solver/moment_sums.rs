//! Sums over the boxes of a grid, from which the statistics follow. Twin of
//! `shaders/solver/moments/moment_sums.wgsl`.

use crate::device::gpu::{Buffer, Gpu};
use crate::error::Result;
use crate::physics::{Units, VACUUM};

/// A population, averaged over boxes.
pub struct BoxSums {
    /// The means over all boxes, in the user's units.
    pub means: MomentSums,
    /// Each box, with x varying fastest, if a list was asked for.
    pub contents: Vec<BoxContents>,
    /// The units of `contents`.
    pub units: Units,
}

/// One box, in scaled units. A GPU writes it as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct BoxContents {
    pub n: f32,
    pub velocity: [f32; 3],
    /// tr P = n tr Σ.
    pub pressure: f32,
}

impl BoxContents {
    /// A buffer to which a kernel can write `count` of them.
    pub fn buffer(gpu: &Gpu, count: usize) -> Result<Buffer> {
        gpu.scratch("the boxes' contents", count.max(1) * size_of::<Self>())
    }

    /// Appends the first `count` of `buffer` to `list`.
    pub fn fetch(gpu: &Gpu, buffer: &Buffer, count: usize, list: &mut Vec<Self>) -> Result<()> {
        let first = list.len();
        list.resize(first + count, Self::default());
        gpu.read(buffer, 0, bytemuck::cast_slice_mut(&mut list[first..]))
    }
}

/// Means over all boxes once `finished`; plain sums before.
#[derive(Debug, Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct MomentSums {
    pub n: f64,
    pub momentum: [f64; 3],
    /// n² relative to the square of the mean density: the segregation.
    pub n_squared: f64,
    /// n tr M / 2.
    pub energy: f64,
    /// n tr Σ / 2.
    pub internal: f64,
    pub n_min: f64,
    pub n_max: f64,
}

impl MomentSums {
    pub const EMPTY: Self = Self {
        n: 0.0,
        momentum: [0.0; 3],
        n_squared: 0.0,
        energy: 0.0,
        internal: 0.0,
        n_min: f64::INFINITY,
        n_max: f64::NEG_INFINITY,
    };

    /// One box, from its scaled n, nu and n tr M.
    #[inline]
    pub fn of_box(n: f64, momentum: &[f64], second_trace: f64) -> Self {
        let kinetic = momentum.iter().map(|q| q * q).sum::<f64>() / n.max(VACUUM);
        let internal = if n < VACUUM { 0.0 } else { 0.5 * (second_trace - kinetic).max(0.0) };
        let momentum = crate::grid::padded(momentum, 0.0);
        Self { n, momentum, n_squared: n * n, energy: 0.5 * second_trace, internal, n_min: n, n_max: n }
    }

    /// What the sums of one box say of it.
    #[inline]
    pub fn contents(&self) -> BoxContents {
        let velocity =
            self.momentum.map(|momentum| if self.n > 0.0 { (momentum / self.n) as f32 } else { 0.0 });
        BoxContents { n: self.n as f32, velocity, pressure: 2.0 * self.internal as f32 }
    }

    #[inline]
    pub fn merge(self, other: Self) -> Self {
        Self {
            n: self.n + other.n,
            momentum: std::array::from_fn(|axis| self.momentum[axis] + other.momentum[axis]),
            n_squared: self.n_squared + other.n_squared,
            energy: self.energy + other.energy,
            internal: self.internal + other.internal,
            n_min: self.n_min.min(other.n_min),
            n_max: self.n_max.max(other.n_max),
        }
    }

    /// Turns sums over `boxes` boxes into means in the user's units. An empty domain counts as uniform.
    pub fn finished(self, boxes: usize, units: Units) -> Self {
        let (boxes, Units { density, velocity }) = (boxes as f64, units);
        Self {
            n: self.n / boxes * density,
            momentum: self.momentum.map(|q| q / boxes * density * velocity),
            n_squared: if self.n > 0.0 { self.n_squared * boxes / (self.n * self.n) } else { 1.0 },
            energy: self.energy / boxes * density * velocity * velocity,
            internal: self.internal / boxes * density * velocity * velocity,
            n_min: self.n_min * density,
            n_max: self.n_max * density,
        }
    }
}

//! The working precision, and host arrays held in it.

use serde::{Deserialize, Serialize};

/// The floating-point type of the state.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision.
    #[default]
    F32,
    /// Double precision. On a GPU it needs Vulkan and an adapter that offers it.
    F64,
}

impl Precision {
    pub(crate) const fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }
}

/// `f32` or `f64`.
pub trait Real: fearless_simd::SimdFloatElement + rustfft::FftNum + bytemuck::Pod + Into<f64> {
    const PRECISION: Precision;
    /// `value`, rounded to this type.
    fn of(value: f64) -> Self;
    fn of_integer(value: i32) -> Self;
    /// The nearest integer, held within ±2³⁰. Unlike `as`, it compiles to vector instructions.
    fn nearest_integer(self) -> i32;
}

macro_rules! real {
    ($type:ty, $precision:ident) => {
        impl Real for $type {
            const PRECISION: Precision = Precision::$precision;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $type
            }
            #[inline(always)]
            fn of_integer(value: i32) -> Self {
                value as $type
            }
            #[inline(always)]
            fn nearest_integer(self) -> i32 {
                const BOUND: $type = (1 << 30) as $type;
                let above = if self > -BOUND { self } else { -BOUND };
                let within = if above < BOUND { above } else { BOUND };
                // SAFETY: `within` is a number in range, since a NaN fails the first comparison.
                unsafe { within.round_ties_even().to_int_unchecked() }
            }
        }
    };
}
real!(f32, F32);
real!(f64, F64);

/// An array whose precision is chosen at run time.
#[derive(Debug, Clone, PartialEq)]
pub enum Reals {
    F32(Vec<f32>),
    F64(Vec<f64>),
}

impl Reals {
    pub fn zeros(precision: Precision, len: usize) -> Self {
        match precision {
            Precision::F32 => Self::F32(vec![0.0; len]),
            Precision::F64 => Self::F64(vec![0.0; len]),
        }
    }

    pub fn collect(precision: Precision, values: impl IntoIterator<Item = f64>) -> Self {
        let mut reals = Self::zeros(precision, 0);
        reals.extend(values);
        reals
    }

    pub fn extend(&mut self, more: impl IntoIterator<Item = f64>) {
        match self {
            Self::F32(values) => values.extend(more.into_iter().map(f32::of)),
            Self::F64(values) => values.extend(more),
        }
    }

    #[inline]
    pub fn precision(&self) -> Precision {
        match self {
            Self::F32(_) => Precision::F32,
            Self::F64(_) => Precision::F64,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.bytes().len() / self.precision().bytes()
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        match self {
            Self::F32(values) => values[index].into(),
            Self::F64(values) => values[index],
        }
    }

    #[inline]
    pub fn set(&mut self, index: usize, value: f64) {
        match self {
            Self::F32(values) => values[index] = value as f32,
            Self::F64(values) => values[index] = value,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = f64> {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::F32(values) => bytemuck::cast_slice(values),
            Self::F64(values) => bytemuck::cast_slice(values),
        }
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::F32(values) => bytemuck::cast_slice_mut(values),
            Self::F64(values) => bytemuck::cast_slice_mut(values),
        }
    }

    /// The values, for a caller that knows their type.
    #[inline]
    pub fn as_slice<T: Real>(&self) -> &[T] {
        assert_eq!(T::PRECISION, self.precision());
        bytemuck::cast_slice(self.bytes())
    }

    #[inline]
    pub fn as_mut_slice<T: Real>(&mut self) -> &mut [T] {
        assert_eq!(T::PRECISION, self.precision());
        bytemuck::cast_slice_mut(self.bytes_mut())
    }
}

/// A unit that brings `value` into [1, 2) without rounding anything. 1 for a value of 0.
pub fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    if value.is_normal() { f64::from_bits(value.to_bits() & EXPONENT) } else { 1.0 }
}

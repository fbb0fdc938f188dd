//! Vector lanes: one text of the physics serves f32 and f64, any vector width, and plain `f64`.
//!
//! Kernels must be inlined whole into [`Vector::vectorize`] to be compiled for the chosen instruction
//! set. Hence `#[inline(always)]`, and `for` loops in place of closures, in all that they call.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Level, Select, Simd, SimdFloat, SimdMask};

use crate::grid::{Precision, Real};

/// The most lanes that any instruction set has.
pub const MOST_LANES: usize = 16;

/// Arithmetic on one or several numbers at once.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    type Real: Real;

    /// `value` in every lane. An existing vector is the proof that the processor has such vectors.
    fn constant(self, value: f64) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// self · factor + term, fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// In each lane, `then` where `self < bound`, and `otherwise` elsewhere.
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self;

    /// Whether every lane is above zero. A short cut that it allows must change no lane's result: which cells share a
    /// vector depends on the ranks.
    fn is_positive(self) -> bool;

    /// self − a·b.
    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        (-a).mul_add(b, self)
    }

    /// self · factor + term, for constants.
    #[inline(always)]
    fn affine(self, factor: f64, term: f64) -> Self {
        self.mul_add(self.constant(factor), self.constant(term))
    }

    #[inline(always)]
    fn at_least(self, floor: f64) -> Self {
        self.max(self.constant(floor))
    }

    #[inline(always)]
    fn at_most(self, ceiling: f64) -> Self {
        self.min(self.constant(ceiling))
    }

    #[inline(always)]
    fn clamp(self, low: Self, high: Self) -> Self {
        self.max(low).min(high)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.constant(1.0) / self
    }
}

impl Lanes for f64 {
    type Real = f64;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        if self < bound { then } else { otherwise }
    }
    #[inline(always)]
    fn is_positive(self) -> bool {
        self > 0.0
    }
}

/// Lanes that are a register of the processor.
pub trait Vector: Lanes + Send + Sync + 'static {
    const LEN: usize;

    fn lanes(&self) -> &[Self::Real];
    fn lanes_mut(&mut self) -> &mut [Self::Real];
    /// The lanes of both, alternating: the first half and the second.
    fn interleave(self, other: Self) -> (Self, Self);
    /// Runs `kernel` compiled for this vector's instruction set.
    fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// The largest lane, or 0.
    #[inline(never)]
    fn largest(self) -> f32 {
        self.lanes().iter().fold(0.0, |most, &lane| lane.into().max(most)) as f32
    }
}

/// Transposes the square matrix in the first `V::LEN` vectors of `rows`.
#[inline(always)]
pub fn transpose<V: Vector>(rows: &mut [V; MOST_LANES]) {
    for _ in 0..V::LEN.ilog2() {
        let before = *rows;
        for i in 0..V::LEN / 2 {
            (rows[2 * i], rows[2 * i + 1]) = before[i].interleave(before[i + V::LEN / 2]);
        }
    }
}

/// A `fearless_simd` vector as [`Lanes`].
#[derive(Clone, Copy)]
struct Register<S, V>(V, PhantomData<S>);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd, V: SimdFloat<S, Element: Real>> $name for Register<S, V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), PhantomData)
            }
        }
        impl<S: Simd, V: SimdFloat<S, Element: Real>> $name<f64> for Register<S, V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd, V: SimdFloat<S>> Neg for Register<S, V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, PhantomData)
    }
}

impl<S: Simd, V: SimdFloat<S, Element: Real>> Lanes for Register<S, V> {
    type Real = V::Element;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(V::splat(self.0.token(), Real::of(value)), PhantomData)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0), PhantomData)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0), PhantomData)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs(), PhantomData)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt(), PhantomData)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0), PhantomData)
    }
    #[inline(always)]
    fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_lt(bound.0).select(then.0, otherwise.0), PhantomData)
    }
    #[inline(always)]
    fn is_positive(self) -> bool {
        self.0.simd_gt(self.constant(0.0).0).all_true()
    }
}

impl<S: Simd, V: SimdFloat<S, Element: Real>> Vector for Register<S, V> {
    const LEN: usize = V::LEN;

    #[inline(always)]
    fn lanes(&self) -> &[V::Element] {
        self.0.as_slice()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [V::Element] {
        self.0.as_mut_slice()
    }
    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        let (low, high) = self.0.interleave(other.0);
        (Self(low, PhantomData), Self(high, PhantomData))
    }
    #[inline(always)]
    fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.token().vectorize(kernel)
    }
}

/// Code that is generic over the vector type, which is known only at run time.
pub trait WithVector {
    type Output;
    fn call<V: Vector>(self, zero: V) -> Self::Output;
}

/// Calls `code` with the widest vector that `level` offers.
///
/// SSE4.2 adds nothing that the kernels use, so it shares the baseline's code and the build is shorter.
pub fn with_vector<W: WithVector>(level: Level, precision: Precision, code: W) -> W::Output {
    fn with<S: Simd, W: WithVector>(simd: S, precision: Precision, code: W) -> W::Output {
        use fearless_simd::SimdBase;
        match precision {
            Precision::F32 => code.call(Register::<S, _>(S::f32s::splat(simd, 0.0), PhantomData)),
            Precision::F64 => code.call(Register::<S, _>(S::f64s::splat(simd, 0.0), PhantomData)),
        }
    }
    #[cfg(target_arch = "x86_64")]
    match (level.as_avx512(), level.as_avx2()) {
        (Some(avx512), _) => with(avx512, precision, code),
        (None, Some(avx2)) => with(avx2, precision, code),
        (None, None) => with(level.as_sse2().expect("every x86-64 processor has SSE2"), precision, code),
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => with(simd, precision, code))
}

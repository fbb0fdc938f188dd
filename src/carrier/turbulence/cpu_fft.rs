//! Fourier transforms of one line in each lane of a vector, so that no pass moves a number between lanes.
//! Twin of `shaders/carrier/turbulence/transform.wgsl`.
//!
//! Values are in their natural order in physical space, and mode m lies at `place(m)`. The inverse transform decimates in
//! time and the forward one in frequency, so neither has to reorder anything.
//!
//! No kernel of the turbulence fuses a product with a sum, so this chaotic flow has the same bits on every instruction set.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::{Add, Sub};
use std::sync::Arc;

use num_complex::Complex;
use rustfft::{Fft, FftPlanner};

use super::radices::{digit_reversal, factorise};
use crate::device::cpu::Vector;
use crate::grid::Real;

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub struct ComplexLanes<V> {
    pub re: V,
    pub im: V,
}

impl<V: Vector> Add for ComplexLanes<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Vector> Sub for ComplexLanes<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<V: Vector> ComplexLanes<V> {
    #[inline(always)]
    pub fn times(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// self · factor + term.
    #[inline(always)]
    pub fn times_plus(self, factor: V, term: Self) -> Self {
        self.times(factor) + term
    }

    /// self + i·other, and self − i·other.
    #[inline(always)]
    pub fn with_i_times(self, other: Self) -> [Self; 2] {
        [
            Self { re: self.re - other.im, im: self.im + other.re },
            Self { re: self.re + other.im, im: self.im - other.re },
        ]
    }

    #[inline(always)]
    fn turned(self, twiddle: Complex<V::Real>) -> Self {
        let (cos, sin) = (self.re.constant(twiddle.re.into()), self.re.constant(twiddle.im.into()));
        Self { re: self.re * cos - self.im * sin, im: self.re * sin + self.im * cos }
    }

    /// i times its conjugate. The inverse transform of such values is i times the conjugate of their forward one.
    #[inline(always)]
    fn swapped(self) -> Self {
        Self { re: self.im, im: self.re }
    }

    pub fn lane(&self, lane: usize) -> Complex<V::Real> {
        Complex::new(self.re.lanes()[lane], self.im.lanes()[lane])
    }

    pub fn set_lane(&mut self, lane: usize, value: Complex<V::Real>) {
        (self.re.lanes_mut()[lane], self.im.lanes_mut()[lane]) = (value.re, value.im);
    }
}

/// The transforms of one length.
pub struct LineTransform<T> {
    places: Vec<usize>,
    method: Method<T>,
}

enum Method<T> {
    /// The passes of the inverse transform, in their order.
    Passes(Vec<Pass<T>>),
    /// A length with a prime factor above 5 is transformed one lane at a time: the inverse, and the forward transform.
    EachLane([Arc<dyn Fft<T>>; 2]),
}

/// It joins, or parts, `radix` transforms of length `span`.
struct Pass<T> {
    radix: usize,
    span: usize,
    /// For each offset within a span, the turns of all parts but the first.
    twiddles: Vec<Complex<T>>,
}

impl<T: Real> LineTransform<T> {
    pub fn new(length: usize) -> Self {
        // A pass of 8 or 2 has no twiddles, since it comes first.
        let first = [(8, 3), (2, 1)]
            .into_iter()
            .find(|row| length.trailing_zeros() % 2 == 1 && length.trailing_zeros() >= row.1);
        let first = first.map(|row| row.0);
        let Some(rest) = factorise(length / first.unwrap_or(1), &[4, 3, 5]) else {
            let mut planner = FftPlanner::new();
            let plans = [planner.plan_fft_inverse(length), planner.plan_fft_forward(length)];
            return Self { places: (0..length).collect(), method: Method::EachLane(plans) };
        };
        let radices = Vec::from_iter(first.into_iter().chain(rest));
        let pass = |index: usize| {
            let (radix, span) = (radices[index], radices[..index].iter().product::<usize>());
            let turns = (0..span).flat_map(|offset| (1..radix).map(move |part| offset * part));
            let turns = turns.map(|turn| (TAU * turn as f64 / (span * radix) as f64).sin_cos());
            Pass {
                radix,
                span,
                twiddles: turns.map(|(sin, cos)| Complex::new(T::of(cos), T::of(sin))).collect(),
            }
        };
        Self {
            places: digit_reversal(&radices),
            method: Method::Passes((0..radices.len()).map(pass).collect()),
        }
    }

    /// Where mode `m` lies in a line. It may be negative.
    pub fn place(&self, m: isize) -> usize {
        self.places[m.rem_euclid(self.places.len() as isize) as usize]
    }

    pub fn to_physical<V: Vector<Real = T>>(&self, line: &mut [ComplexLanes<V>]) {
        self.transform::<V, false>(line);
    }

    /// It does not divide by the length.
    pub fn to_modes<V: Vector<Real = T>>(&self, line: &mut [ComplexLanes<V>]) {
        self.transform::<V, true>(line);
    }

    #[inline(never)]
    fn transform<V: Vector<Real = T>, const FORWARD: bool>(&self, line: &mut [ComplexLanes<V>]) {
        let line = &mut line[..self.places.len()];
        let passes = match &self.method {
            Method::Passes(passes) => passes,
            Method::EachLane(plans) => {
                return transform_each_lane(plans[usize::from(FORWARD)].as_ref(), line);
            }
        };
        line[0].re.vectorize(
            #[inline(always)]
            || {
                for index in 0..passes.len() {
                    let pass = &passes[if FORWARD { passes.len() - 1 - index } else { index }];
                    match (pass.radix, pass.span) {
                        (8, _) => first_butterflies::<V, 8, FORWARD>(line),
                        (2, _) => first_butterflies::<V, 2, FORWARD>(line),
                        (4, 1) => first_butterflies::<V, 4, FORWARD>(line),
                        (4, _) => butterflies::<V, 4, FORWARD>(line, pass),
                        (3, _) => butterflies::<V, 3, FORWARD>(line, pass),
                        _ => butterflies::<V, 5, FORWARD>(line, pass),
                    }
                }
            },
        );
    }
}

fn transform_each_lane<V: Vector>(plan: &dyn Fft<V::Real>, line: &mut [ComplexLanes<V>]) {
    let mut lanes = Vec::with_capacity(V::LEN * line.len());
    (0..V::LEN).for_each(|lane| lanes.extend(line.iter().map(|value| value.lane(lane))));
    plan.process(&mut lanes);
    for (lane, values) in lanes.chunks(line.len()).enumerate() {
        line.iter_mut().zip(values).for_each(|(stored, &value)| stored.set_lane(lane, value));
    }
}

#[inline(always)]
fn swapped_if<V: Vector, const SWAPS: bool>(value: ComplexLanes<V>) -> ComplexLanes<V> {
    if SWAPS { value.swapped() } else { value }
}

/// The pass whose span is 1.
#[inline(always)]
fn first_butterflies<V: Vector, const RADIX: usize, const FORWARD: bool>(line: &mut [ComplexLanes<V>]) {
    for group in line.as_chunks_mut::<RADIX>().0 {
        let mut x = *group;
        for q in 0..RADIX {
            x[q] = swapped_if::<V, FORWARD>(x[q]);
        }
        small_transform(&mut x);
        for q in 0..RADIX {
            group[q] = swapped_if::<V, FORWARD>(x[q]);
        }
    }
}

#[inline(always)]
fn butterflies<V: Vector, const RADIX: usize, const FORWARD: bool>(
    line: &mut [ComplexLanes<V>],
    pass: &Pass<V::Real>,
) {
    let span = pass.span;
    for group in line.chunks_exact_mut(RADIX * span) {
        let mut rest = group;
        let parts: [&mut [ComplexLanes<V>]; RADIX] = std::array::from_fn(
            #[inline(always)]
            |_| {
                let part;
                (part, rest) = std::mem::take(&mut rest).split_at_mut(span);
                part
            },
        );
        for (offset, twiddles) in (0..span).zip(pass.twiddles.chunks_exact(RADIX - 1)) {
            let mut x = [parts[0][offset]; RADIX];
            for q in 0..RADIX {
                x[q] = swapped_if::<V, FORWARD>(parts[q][offset]);
                if !FORWARD && q > 0 {
                    x[q] = x[q].turned(twiddles[q - 1]);
                }
            }
            small_transform(&mut x);
            for q in 0..RADIX {
                if FORWARD && q > 0 {
                    x[q] = x[q].turned(twiddles[q - 1]);
                }
                parts[q][offset] = swapped_if::<V, FORWARD>(x[q]);
            }
        }
    }
}

#[inline(always)]
fn transform_four<V: Vector>([a, b, c, d]: [ComplexLanes<V>; 4]) -> [ComplexLanes<V>; 4] {
    let [first, third] = (a - c).with_i_times(b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

/// The inverse transform of 2, 3, 4, 5 or 8 values.
#[inline(always)]
fn small_transform<V: Vector>(x: &mut [ComplexLanes<V>]) {
    let one = x[0].re;
    match x {
        [a, b] => (*a, *b) = (*a + *b, *a - *b),
        [a, b, c] => {
            let (sum, difference) = (*b + *c, (*b - *c).times(one.constant(0.75f64.sqrt())));
            [*b, *c] = sum.times_plus(one.constant(-0.5), *a).with_i_times(difference);
            *a = *a + sum;
        }
        [a, b, c, d] => [*a, *b, *c, *d] = transform_four([*a, *b, *c, *d]),
        [a, b, c, d, e] => {
            let [(sin_1, cos_1), (sin_2, cos_2)] = [(0.2 * TAU).sin_cos(), (0.4 * TAU).sin_cos()];
            let (cos_1, cos_2, sin_1, sin_2) =
                (one.constant(cos_1), one.constant(cos_2), one.constant(sin_1), one.constant(sin_2));
            let (outer, inner, outer_odd, inner_odd) = (*b + *e, *c + *d, *b - *e, *c - *d);
            let even = outer.times_plus(cos_1, inner.times_plus(cos_2, *a));
            [*b, *e] = even.with_i_times(outer_odd.times_plus(sin_1, inner_odd.times(sin_2)));
            let even = outer.times_plus(cos_2, inner.times_plus(cos_1, *a));
            [*c, *d] = even.with_i_times(inner_odd.times_plus(-sin_1, outer_odd.times(sin_2)));
            *a = *a + (outer + inner);
        }
        _ => {
            let even = transform_four([x[0], x[2], x[4], x[6]]);
            let odd = transform_four([x[1], x[3], x[5], x[7]]);
            // The turns by ⅛ and ⅜ are (1 + i)/√2 and −(1 − i)/√2.
            let root = one.constant(FRAC_1_SQRT_2);
            let (first, third) = (odd[1].with_i_times(odd[1])[0], odd[3].with_i_times(odd[3])[1]);
            (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (x[1], x[5]) = (first.times_plus(root, even[1]), first.times_plus(-root, even[1]));
            [x[2], x[6]] = even[2].with_i_times(odd[2]);
            (x[3], x[7]) = (third.times_plus(-root, even[3]), third.times_plus(root, even[3]));
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::device::cpu::{Cpu, WithVector};
    use crate::grid::Precision;

    /// The largest error of either transform of this length, against its definition.
    struct Error(usize);

    impl WithVector for Error {
        type Output = f64;
        fn call<V: Vector>(self, zero: V) -> f64 {
            let (length, transform) = (self.0, LineTransform::<V::Real>::new(self.0));
            let given = |lane: usize, i: usize| Complex64::cis((i * i + 3 * lane) as f64 * 0.7) + 0.3;
            let mut worst = 0.0f64;
            for sign in [1.0, -1.0] {
                let places = |i: usize| [transform.place(i as isize), i];
                let [from, to] = if sign > 0.0 { [0, 1] } else { [1, 0] };
                let mut line = vec![ComplexLanes { re: zero, im: zero }; length];
                for (lane, i) in (0..V::LEN).flat_map(|lane| (0..length).map(move |i| (lane, i))) {
                    let value = given(lane, i);
                    line[places(i)[from]]
                        .set_lane(lane, Complex::new(Real::of(value.re), Real::of(value.im)));
                }
                if sign > 0.0 {
                    transform.to_physical(&mut line)
                } else {
                    transform.to_modes(&mut line)
                }
                for (lane, j) in
                    [0, V::LEN - 1].into_iter().flat_map(|lane| (0..length).map(move |j| (lane, j)))
                {
                    let turn =
                        |i: usize| Complex64::cis(sign * TAU * (i * j % length) as f64 / length as f64);
                    let exact: Complex64 = (0..length).map(|i| given(lane, i) * turn(i)).sum();
                    let found = line[places(j)[to]].lane(lane);
                    worst = worst.max((Complex64::new(found.re.into(), found.im.into()) - exact).norm());
                }
            }
            worst / length as f64
        }
    }

    #[test]
    fn every_length_gives_the_sums_that_define_the_transform() {
        for cpu in Cpu::new(Some(1)).unwrap().instruction_sets() {
            for length in (4..=50).chain([64, 96, 128, 160, 225]) {
                for (precision, tolerance) in [(Precision::F32, 3e-7), (Precision::F64, 2e-15)] {
                    let error = cpu.with_vector(precision, Error(length));
                    assert!(error < tolerance, "{length} in {precision:?}: {error:e}");
                }
            }
        }
    }
}

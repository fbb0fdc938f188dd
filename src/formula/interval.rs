//! Interval arithmetic (Moore 1966).
//!
//! Nothing is rounded outwards. Rounding is monotone, so the ends still hold what a formula gives in f64.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The numbers from `low` to `high`, either of which may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// Between two numbers in either order. Nothing is known of a NaN.
    pub fn new(a: f64, b: f64) -> Self {
        if a <= b {
            Self { low: a, high: b }
        } else if b < a {
            Self { low: b, high: a }
        } else {
            Self::ALL
        }
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn is_zero(self) -> bool {
        self.low == 0.0 && self.high == 0.0
    }

    pub fn has_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    pub fn has_both_signs(self) -> bool {
        self.low < 0.0 && 0.0 < self.high
    }

    pub fn width(self) -> f64 {
        if self.is_point() { 0.0 } else { self.high - self.low }
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.high.abs().max(self.low.abs())
    }

    /// The smallest absolute value.
    pub fn mignitude(self) -> f64 {
        if self.has_zero() { 0.0 } else { self.low.abs().min(self.high.abs()) }
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The part within a function's domain. Without one, it is left to give NaN.
    pub fn within(self, low: f64, high: f64) -> Self {
        if self.high < low || high < self.low {
            self
        } else {
            Self { low: self.low.max(low), high: self.high.min(high) }
        }
    }

    /// The image under a function that only rises, or only falls.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::new(function(self.low), function(self.high))
    }

    pub fn abs(self) -> Self {
        Self { low: self.mignitude(), high: self.magnitude() }
    }

    pub fn square(self) -> Self {
        self.abs().map(|a| a * a)
    }

    pub fn recip(self) -> Self {
        Self::ONE / self
    }

    pub fn power(self, exponent: f64) -> Self {
        match exponent {
            0.0 => Self::ONE,
            1.0 => self,
            2.0 => self.square(),
            _ if exponent % 2.0 == 0.0 => self.abs().map(|a| a.powf(exponent)),
            _ if exponent.fract() != 0.0 => self.within(0.0, f64::INFINITY).map(|a| a.powf(exponent)),
            _ if exponent < 0.0 && self.has_zero() => self.power(-exponent).recip(),
            _ => self.map(|a| a.powf(exponent)),
        }
    }

    /// Whether it holds `phase` plus some whole number of periods.
    pub fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    pub fn sin(self) -> Self {
        self.wave(f64::sin, 0.5 * PI)
    }

    pub fn cos(self) -> Self {
        self.wave(f64::cos, 0.0)
    }

    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.map(function).within(-1.0, 1.0);
        Self {
            low: if self.meets(crest + PI, TAU) { -1.0 } else { ends.low },
            high: if self.meets(crest, TAU) { 1.0 } else { ends.high },
        }
    }
}

/// A product in which zero outweighs infinity, which only stands for a number that is not known.
pub fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        self.map(|a| product(a, other.low)).hull(self.map(|a| product(a, other.high)))
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        match (other.low, other.high) {
            _ if other.has_both_signs() || other.is_zero() => Self::ALL,
            (0.0, high) => self * Self::new(high.recip(), f64::INFINITY),
            (low, 0.0) => self * Self::new(f64::NEG_INFINITY, low.recip()),
            (low, high) => self.map(|a| a / low).hull(self.map(|a| a / high)),
        }
    }
}

//! What a formula can do within a box of space and a span of time, and how each operation changes that.
//!
//! The derivatives follow the chain rule, in intervals. They hold between the formula's jumps and kinks, which lie
//! where some part of it changes sign. Such a surface is a *front* if it moves through space.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI};

use super::interval::{Interval, product};

#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub value: Interval,
    /// The most by which two values at one point differ.
    pub change: f64,
    /// The derivatives along the axes, per cell.
    slopes: [Interval; 3],
    /// The first two derivatives in time.
    pub rate: Interval,
    pub curvature: Interval,
    pub breaks: Breaks,
}

/// The jumps and kinks that a point may meet. A speed is in cells per unit of time. It is 0 if there are none, and
/// infinite unless they are fronts that pass each point once.
#[derive(Debug, Clone, Copy, Default)]
pub struct Breaks {
    pub jump_speed: f64,
    pub kink_speed: f64,
    /// The axes along which their times vary.
    pub axes: [bool; 3],
    /// Tells one front of jumps from another, since a pulse may lie between two.
    mark: f64,
}

impl Breaks {
    const ANY: Self =
        Self { jump_speed: f64::INFINITY, kink_speed: f64::INFINITY, axes: [false; 3], mark: 0.0 };

    fn and(self, other: Self) -> Self {
        let are_two = self.jump_speed > 0.0 && other.jump_speed > 0.0 && self.mark != other.mark;
        Self {
            jump_speed: if are_two { f64::INFINITY } else { self.jump_speed.max(other.jump_speed) },
            kink_speed: self.kink_speed.max(other.kink_speed),
            axes: from_fn(|axis| self.axes[axis] || other.axes[axis]),
            mark: self.mark.max(other.mark),
        }
    }
}

impl Bounds {
    pub fn constant(value: f64) -> Self {
        Self::steady(Interval::new(value, value))
    }

    /// The coordinate along `axis`, whose cells have `spacing`.
    pub fn coordinate(value: Interval, axis: usize, spacing: f64) -> Self {
        let slopes = from_fn(|other| Interval::point(if other == axis { spacing } else { 0.0 }));
        Self { slopes, ..Self::steady(value) }
    }

    pub fn time(value: Interval) -> Self {
        Self { change: value.width(), rate: Interval::ONE, ..Self::steady(value) }
    }

    fn steady(value: Interval) -> Self {
        let zero = Interval::ZERO;
        Self { value, change: 0.0, slopes: [zero; 3], rate: zero, curvature: zero, breaks: Breaks::default() }
    }

    /// The number that it is at all places and times, if there is one.
    pub fn as_constant(&self) -> Option<f64> {
        (self.value.is_point() && self.slopes == [Interval::ZERO; 3]).then_some(self.value.low)
    }

    /// Draws what follows from each bound for the others.
    pub fn tidied(self) -> Self {
        let is_flat = self.rate.is_zero() && self.breaks.jump_speed == 0.0;
        match self.change.min(self.value.width()) {
            change if change > 0.0 && !is_flat => Self { change, ..self },
            _ => Self { slopes: self.slopes, ..Self::steady(self.value) },
        }
    }

    /// Whether each point's value only rises or only falls, and so lies between its first and its last.
    pub fn is_monotone(&self) -> bool {
        self.breaks.jump_speed == 0.0 && !self.rate.has_both_signs()
    }

    /// A smooth function of it, which has these values, and first and second derivatives.
    fn chain(self, value: Interval, first: Interval, second: Interval) -> Self {
        let has_pole = value.magnitude().is_infinite() && self.change > 0.0;
        Self {
            value,
            change: if has_pole { f64::INFINITY } else { product(first.magnitude(), self.change) },
            slopes: self.slopes.map(|slope| first * slope),
            rate: first * self.rate,
            curvature: second * self.rate.square() + first * self.curvature,
            breaks: if has_pole {
                self.breaks.and(Breaks { axes: self.axes(), ..Breaks::ANY })
            } else {
                self.breaks
            },
        }
    }

    fn axes(&self) -> [bool; 3] {
        self.slopes.map(|slope| !slope.is_zero())
    }

    /// How fast its level surfaces move.
    fn front_speed(&self) -> f64 {
        match self.rate {
            rate if rate.is_zero() => 0.0,
            rate if rate.has_both_signs() => f64::INFINITY,
            rate => {
                let steepness: f64 = self.slopes.iter().map(|slope| slope.mignitude()).sum();
                (rate.magnitude() / steepness).min(f64::INFINITY)
            }
        }
    }

    /// The breaks of what jumps as it passes some levels. It has `gap` to go from one jump to the next.
    fn jumps(&self, gap: f64) -> Breaks {
        if self.rate.is_zero() {
            return self.breaks;
        }
        Breaks {
            jump_speed: self.front_speed().max(self.rate.magnitude() / gap).max(self.breaks.jump_speed),
            axes: from_fn(|axis| self.breaks.axes[axis] || self.axes()[axis]),
            mark: self.value.magnitude() + self.value.width(),
            ..self.breaks
        }
    }

    /// The breaks of what jumps as it passes zero. If it jumps itself, as a sawtooth does, it starts from an extreme.
    fn jumps_at_zero(&self) -> Breaks {
        let from_extreme = self.value.high.min(-self.value.low).abs();
        self.jumps(if self.breaks.jump_speed > 0.0 { from_extreme } else { f64::INFINITY })
    }

    /// The breaks of what has a kink as it passes zero.
    fn kinks_at_zero(&self) -> Breaks {
        let kink_speed = self.front_speed();
        let axes = if kink_speed > 0.0 { self.axes() } else { [false; 3] };
        self.breaks.and(Breaks { kink_speed, axes, ..Breaks::default() })
    }

    /// A function of it that is flat between its jumps.
    fn steps(self, value: Interval, breaks: Breaks) -> Self {
        Self { change: if self.change > 0.0 { f64::INFINITY } else { 0.0 }, breaks, ..Self::steady(value) }
    }

    /// What is here the one and there the other.
    fn either(self, other: Self) -> Self {
        Self {
            value: self.value.hull(other.value),
            change: self.change.max(other.change),
            slopes: from_fn(|axis| self.slopes[axis].hull(other.slopes[axis])),
            rate: self.rate.hull(other.rate),
            curvature: self.curvature.hull(other.curvature),
            breaks: self.breaks.and(other.breaks),
        }
    }

    pub fn negative(self) -> Self {
        let slopes = self.slopes.map(|slope| -slope);
        Self { value: -self.value, slopes, rate: -self.rate, curvature: -self.curvature, ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            change: self.change + other.change,
            slopes: from_fn(|axis| self.slopes[axis] + other.slopes[axis]),
            rate: self.rate + other.rate,
            curvature: self.curvature + other.curvature,
            breaks: self.breaks.and(other.breaks),
        }
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.negative())
    }

    pub fn times(self, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        let cross = self.rate * other.rate;
        Self {
            value: a * b,
            change: product(a.magnitude(), other.change) + product(b.magnitude(), self.change),
            slopes: from_fn(|axis| a * other.slopes[axis] + b * self.slopes[axis]),
            rate: a * other.rate + b * self.rate,
            curvature: a * other.curvature + b * self.curvature + cross + cross,
            breaks: self.breaks.and(other.breaks),
        }
    }

    pub fn over(self, other: Self) -> Self {
        let inverse = other.value.recip();
        let square = inverse.square();
        let inverse = other.chain(inverse, -square, Interval::point(2.0) * square * inverse);
        Self { value: self.value / other.value, ..self.times(inverse) }
    }

    pub fn power(self, exponent: Self) -> Self {
        if !exponent.value.is_point() {
            let size = exponent.times(self.abs().ln()).exp();
            // A negative number has whole powers, whose signs alternate.
            let change = if self.change + exponent.change > 0.0 { f64::INFINITY } else { 0.0 };
            return if self.value.low < 0.0 { Self { change, ..size.either(size.negative()) } } else { size };
        }
        let (a, p) = (self.value, exponent.value.low);
        let [first, second] = [p, p * (p - 1.0)].map(Interval::point);
        self.chain(a.power(p), first * a.power(p - 1.0), second * a.power(p - 2.0))
    }

    pub fn sin(self) -> Self {
        let value = self.value.sin();
        self.chain(value, self.value.cos(), -value)
    }

    pub fn cos(self) -> Self {
        let value = self.value.cos();
        self.chain(value, -self.value.sin(), -value)
    }

    pub fn tan(self) -> Self {
        let value = if self.value.meets(FRAC_PI_2, PI) { Interval::ALL } else { self.value.map(f64::tan) };
        let first = Interval::ONE + value.square();
        self.chain(value, first, (value + value) * first)
    }

    pub fn asin(self) -> Self {
        let a = self.value.within(-1.0, 1.0);
        let first = (Interval::ONE - a.square()).power(-0.5);
        self.chain(a.map(f64::asin), first, a * first.power(3.0))
    }

    pub fn acos(self) -> Self {
        Self { value: self.value.within(-1.0, 1.0).map(f64::acos), ..self.asin().negative() }
    }

    pub fn atan(self) -> Self {
        let a = self.value;
        let first = (Interval::ONE + a.square()).recip();
        self.chain(a.map(f64::atan), first, -(a + a) * first.square())
    }

    pub fn sinh(self) -> Self {
        let value = self.value.map(f64::sinh);
        self.chain(value, self.value.abs().map(f64::cosh), value)
    }

    pub fn cosh(self) -> Self {
        let value = self.value.abs().map(f64::cosh);
        self.chain(value, self.value.map(f64::sinh), value)
    }

    pub fn tanh(self) -> Self {
        let value = self.value.map(f64::tanh);
        let first = self.value.abs().map(|a| a.cosh().powi(-2));
        self.chain(value, first, -(value + value) * first)
    }

    pub fn exp(self) -> Self {
        let value = self.value.map(f64::exp);
        self.chain(value, value, value)
    }

    pub fn ln(self) -> Self {
        self.logarithm(f64::ln, 1.0)
    }

    pub fn log2(self) -> Self {
        self.logarithm(f64::log2, LN_2)
    }

    pub fn log10(self) -> Self {
        self.logarithm(f64::log10, LN_10)
    }

    fn logarithm(self, function: fn(f64) -> f64, ln_base: f64) -> Self {
        let a = self.value.within(0.0, f64::INFINITY);
        let first = (a * Interval::point(ln_base)).recip();
        self.chain(a.map(function), first, -first * a.recip())
    }

    pub fn sqrt(self) -> Self {
        let value = self.value.within(0.0, f64::INFINITY).map(f64::sqrt);
        let first = (value + value).recip();
        self.chain(value, first, Interval::point(-2.0) * first.square() * first)
    }

    pub fn abs(self) -> Self {
        match self.value {
            a if a.low >= 0.0 => self,
            a if a.high <= 0.0 => self.negative(),
            a => Self { value: a.abs(), breaks: self.kinks_at_zero(), ..self.either(self.negative()) },
        }
    }

    /// For `floor`, `ceil` and `round`.
    pub fn rounded(self, function: fn(f64) -> f64) -> Self {
        self.steps(self.value.map(function), self.jumps(1.0))
    }

    pub fn sign(self) -> Self {
        self.steps(self.value.map(|a| f64::from(a > 0.0) - f64::from(a < 0.0)), self.jumps_at_zero())
    }

    pub fn atan2(self, x: Self) -> Self {
        let y = self;
        if x.value.low > 0.0 {
            return y.over(x).atan();
        }
        if !y.value.has_zero() {
            return Self::constant(FRAC_PI_2.copysign(y.value.low)).minus(x.over(y).atan());
        }
        // It jumps across the negative x axis.
        let value = Interval::new(-PI, PI);
        let turning = y.over(x).atan();
        match y.change + x.change {
            0.0 => Self { slopes: turning.slopes, ..Self::steady(value) },
            _ if x.value.high < 0.0 => {
                Self { value, change: f64::INFINITY, breaks: y.jumps_at_zero().and(x.breaks), ..turning }
            }
            _ => {
                let breaks = Breaks { axes: from_fn(|axis| x.axes()[axis] || y.axes()[axis]), ..Breaks::ANY };
                Self { value, change: f64::INFINITY, breaks, ..turning }
            }
        }
    }

    pub fn hypot(self, other: Self) -> Self {
        let (a, b, two) = (self.value.abs(), other.value.abs(), Self::constant(2.0));
        let root = self.power(two).plus(other.power(two)).sqrt();
        // Its derivatives stay finite at the origin.
        let bounded = |own: Interval, a: Interval, b: Interval| {
            let most = a.magnitude().hypot(b.magnitude());
            own.within(-most, most)
        };
        Self {
            value: Interval::new(a.low.hypot(b.low), a.high.hypot(b.high)),
            change: self.change.hypot(other.change),
            slopes: from_fn(|axis| bounded(root.slopes[axis], self.slopes[axis], other.slopes[axis])),
            rate: bounded(root.rate, self.rate, other.rate),
            ..root
        }
    }

    pub fn modulo(self, period: Self) -> Self {
        let period = period.abs();
        let Some(length) = period.as_constant().filter(|length| *length > 0.0) else {
            let rest = self.minus(period.times(self.over(period).rounded(f64::floor)));
            return Self { value: rest.value.within(0.0, period.value.high), ..rest };
        };
        let [low, high] = [self.value.low, self.value.high].map(|a| a.rem_euclid(length));
        if low <= high && self.value.width() < (1.0 - 1e-9) * length {
            return Self { value: Interval { low, high }, ..self };
        }
        let wrapped = self.steps(Interval::new(0.0, length), self.jumps(length));
        Self { slopes: self.slopes, rate: self.rate, curvature: self.curvature, ..wrapped }
    }

    pub fn max(self, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        match () {
            () if a.low >= b.high => self,
            () if b.low >= a.high => other,
            () => Self {
                value: Interval { low: a.low.max(b.low), high: a.high.max(b.high) },
                breaks: self.minus(other).kinks_at_zero(),
                ..self.either(other)
            },
        }
    }

    pub fn min(self, other: Self) -> Self {
        self.negative().max(other.negative()).negative()
    }

    /// A comparison, which `holds` or not if it is less than `other`, equal to it, and greater.
    pub fn compare(self, other: Self, holds: [bool; 3]) -> Self {
        let excess = self.minus(other);
        let possible = [excess.value.low < 0.0, excess.value.has_zero(), excess.value.high > 0.0];
        let may_be = |truth: bool| (0..3).any(|order| possible[order] && holds[order] == truth);
        let value = Interval::new(f64::from(!may_be(false)), f64::from(may_be(true)));
        excess.steps(value, excess.jumps_at_zero())
    }

    /// `if(self, then, otherwise)`.
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        match self.value {
            condition if !condition.has_zero() => then,
            condition if condition.is_zero() => otherwise,
            _ if self.change == 0.0 => then.either(otherwise),
            _ => {
                let both = then.either(otherwise);
                Self { change: f64::INFINITY, breaks: both.breaks.and(self.jumps_at_zero()), ..both }
            }
        }
    }
}

//! A parsed formula: its values at many points at a time, and its bounds over a box.

use super::bounds::Bounds;
use super::interval::Interval;
use super::parser::{self, Op};
use crate::error::Result;

/// The variables of a formula in space, then time.
pub const SPACE_TIME: [&str; 4] = ["x", "y", "z", "t"];

/// The number of t among them.
pub const TIME: usize = 3;

/// A parsed expression.
#[derive(Debug, Clone)]
pub struct Formula {
    program: Vec<Op>,
}

/// A variable's or a result's values at a run of points.
#[derive(Debug, Clone)]
pub enum Values {
    /// The same at every point, and so computed once.
    Uniform(f64),
    Each(Vec<f64>),
}

impl Values {
    #[inline]
    pub fn at(&self, point: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(values) => values[point],
        }
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Uniform(value) => Self::Uniform(function(value)),
            Self::Each(values) => Self::Each(values.into_iter().map(function).collect()),
        }
    }

    fn zip(self, right: Self, function: fn(f64, f64) -> f64) -> Self {
        match (self, right) {
            (left, Self::Uniform(b)) => left.map(|a| function(a, b)),
            (Self::Uniform(a), right) => right.map(|b| function(a, b)),
            (Self::Each(left), Self::Each(right)) => {
                Self::Each(left.into_iter().zip(right).map(|(a, b)| function(a, b)).collect())
            }
        }
    }
}

impl Formula {
    /// Parses `text`, in which `variables` may appear.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self> {
        parser::parse(text, variables).map(|program| Self { program })
    }

    pub fn constant(value: f64) -> Self {
        Self { program: vec![Op::Constant(value)] }
    }

    /// The formula with variable number `variable` held at `value`.
    pub fn with_constant(mut self, variable: usize, value: f64) -> Self {
        let uses = self.program.iter_mut().filter(|op| matches!(op, Op::Variable(used) if *used == variable));
        uses.for_each(|op| *op = Op::Constant(value));
        self
    }

    /// The formula where `condition` holds, and zero elsewhere.
    pub fn only_where(self, condition: &Self) -> Self {
        Self { program: [&condition.program[..], &self.program, &[Op::Constant(0.0), Op::Choose]].concat() }
    }

    /// The program's own `text`, in which each name stands for one of `parts`.
    pub fn compose(text: &str, parts: &[(&str, &Self)]) -> Self {
        let names: Vec<&str> = parts.iter().map(|part| part.0).collect();
        let outer = parser::parse(text, &names).expect("the program's own formulas are well formed");
        let expand =
            |op: Op| if let Op::Variable(part) = op { parts[part].1.program.clone() } else { vec![op] };
        Self { program: outer.into_iter().flat_map(expand).collect() }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.program[..], [Op::Constant(0.0)])
    }

    /// Whether variable number `variable` appears.
    pub fn uses(&self, variable: usize) -> bool {
        self.program.iter().any(|op| matches!(op, Op::Variable(used) if *used == variable))
    }

    /// The axes whose coordinates appear.
    pub fn axes(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.uses(axis))
    }

    /// The formula's values, given those of its variables in the order that `parse` had them.
    pub fn evaluate(&self, variables: &[Values]) -> Values {
        let mut stack: Vec<Values> = Vec::new();
        let pop = |stack: &mut Vec<Values>| stack.pop().expect("the parser puts operands first");
        for op in &self.program {
            let result = match *op {
                Op::Constant(value) => Values::Uniform(value),
                Op::Variable(index) => variables[index].clone(),
                Op::Unary((function, _)) => pop(&mut stack).map(function),
                Op::Binary((function, _)) => {
                    let right = pop(&mut stack);
                    pop(&mut stack).zip(right, function)
                }
                Op::Choose => {
                    let (otherwise, then, condition) = (pop(&mut stack), pop(&mut stack), pop(&mut stack));
                    let taken =
                        condition.clone().zip(then, |c, value| if c == 0.0 { 0.0 } else { value + 0.0 * c });
                    let other = condition.zip(otherwise, |c, value| if c == 0.0 { value } else { 0.0 });
                    taken.zip(other, |a, b| a + b)
                }
            };
            stack.push(result);
        }
        pop(&mut stack)
    }

    /// The bounds of a formula in [`SPACE_TIME`].
    pub(super) fn bounds(&self, [x, y, z]: [Bounds; 3], time: Interval) -> Bounds {
        let plain = self.bounds_with(&[x, y, z, Bounds::time(time)], &mut |_| {});
        if plain.breaks.jump_speed + plain.breaks.kink_speed == 0.0 {
            return plain;
        }
        // Bounds are too wide where t appears twice, which would make a jump seem near long before it is. But a part
        // that is monotone lies between its values at the two ends.
        let [first, last] = [time.low, time.high].map(|time| {
            let mut values = Vec::with_capacity(self.program.len());
            self.bounds_with(&[x, y, z, Bounds::constant(time)], &mut |part| values.push(part.value));
            values
        });
        let mut ends = first.into_iter().zip(last).map(|(first, last)| first.hull(last));
        self.bounds_with(&[x, y, z, Bounds::time(time)], &mut |part| {
            if let Some(ends) = ends.next().filter(|_| part.is_monotone()) {
                part.value = part.value.within(ends.low, ends.high);
            }
        })
    }

    /// `amend` sees the result of each instruction in turn.
    fn bounds_with(&self, variables: &[Bounds], amend: &mut dyn FnMut(&mut Bounds)) -> Bounds {
        let mut stack: Vec<Bounds> = Vec::with_capacity(8);
        let pop = |stack: &mut Vec<Bounds>| stack.pop().expect("the parser puts operands first");
        for op in &self.program {
            let mut result = match *op {
                Op::Constant(value) => Bounds::constant(value),
                Op::Variable(index) => variables[index],
                Op::Unary((function, rule)) => {
                    let a = pop(&mut stack);
                    a.as_constant().map_or_else(|| rule(a).tidied(), |a| Bounds::constant(function(a)))
                }
                Op::Binary((function, rule)) => {
                    let (b, a) = (pop(&mut stack), pop(&mut stack));
                    let constants = a.as_constant().zip(b.as_constant());
                    constants.map_or_else(|| rule(a, b).tidied(), |(a, b)| Bounds::constant(function(a, b)))
                }
                Op::Choose => {
                    let (otherwise, then) = (pop(&mut stack), pop(&mut stack));
                    pop(&mut stack).choose(then, otherwise).tidied()
                }
            };
            amend(&mut result);
            stack.push(result);
        }
        pop(&mut stack)
    }
}

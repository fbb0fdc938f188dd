//! The expression language of case files, evaluated for many points at a time.

mod parser;

use crate::error::Result;
use parser::Op;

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

    pub fn is_zero(&self) -> bool {
        matches!(self.program[..], [Op::Constant(0.0)])
    }

    /// Whether variable number `variable` appears.
    pub fn uses(&self, variable: usize) -> bool {
        self.program.iter().any(|op| matches!(op, Op::Variable(used) if *used == variable))
    }

    /// The formula's values, given those of its variables in the order that `parse` had them.
    pub fn evaluate(&self, variables: &[Values]) -> Values {
        let mut stack: Vec<Values> = Vec::new();
        let pop = |stack: &mut Vec<Values>| stack.pop().expect("the parser puts operands first");
        for op in &self.program {
            let result = match *op {
                Op::Constant(value) => Values::Uniform(value),
                Op::Variable(index) => variables[index].clone(),
                Op::Unary(function) => pop(&mut stack).map(function),
                Op::Binary(function) => {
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
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_three(text: &str) -> f64 {
        Formula::parse(text, &["x"]).unwrap().evaluate(&[Values::Each(vec![0.0, 3.0])]).at(1)
    }

    fn refusal(text: &str) -> String {
        Formula::parse(text, &["x"]).unwrap_err().to_string()
    }

    #[test]
    fn precedence_is_mathematical() {
        for (text, value) in [
            ("-x^2", -9.0),
            ("2^x^2", 512.0),
            ("2^-1", 0.5),
            ("-2**2", -4.0),
            ("12/x/2", 2.0),
            ("1 - x - 1", -3.0),
            ("2*-x + +1", -5.0),
            ("1 + 2*(x > 2) + (x <= 2) + (x == 3)", 4.0),
            ("1 + 1 < x", 1.0),
            ("max(1, x, 2) - min(x, .5e1)", 0.0),
            ("cos(pi) + sqrt(abs(-x*3)) + log(exp(2))", 4.0),
            ("if(x < 0, sqrt(-x), 7)", 7.0),
            ("mod(-1, x) + sign(0)", 2.0),
        ] {
            assert_eq!(at_three(text), value, "{text}");
        }
    }

    #[test]
    fn a_value_that_is_no_number_is_not_hidden() {
        for text in ["min(1, sqrt(-x))", "max(sqrt(-x), 1)", "sqrt(-x) < 1", "if(sqrt(-x), 1, 2)"] {
            assert!(at_three(text).is_nan(), "{text}");
        }
    }

    #[test]
    fn mistakes_are_placed_and_explained() {
        assert!(refusal("2*sine(x)").contains("character 3") && refusal("2*sine(x)").contains("`sin`?"));
        assert!(refusal("2x").contains("`*`"));
        assert!(refusal("0 < x < 1").contains("(a < x)*(x < b)"));
        assert!(refusal("(x").contains("`)`"));
        assert!(refusal("sin(x, 1)").contains("1 argument"));
        assert!(refusal("").contains("a number"));
        assert!(refusal("é").contains("character 1"));
    }

    #[test]
    fn size_and_depth_are_bounded() {
        for deep in ["(".repeat(5000), "-".repeat(5000), "x^".repeat(4000), "sin(".repeat(2000)] {
            assert!(refusal(&deep).contains("nested more than 64"));
        }
        assert!(refusal(&"x+".repeat(40_000)).contains("65536 characters"));
        assert_eq!(at_three(&format!("{}0", "x+".repeat(30_000))), 90_000.0);
    }
}

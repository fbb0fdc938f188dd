//! Recursive descent from a formula's text to a stack program.

use super::bounds::Bounds;
use crate::error::{Error, Result};
use crate::text;

const MOST_CHARACTERS: usize = 65_536;
const DEEPEST: usize = 64;

/// A function of numbers, and the same of their bounds.
type Unary = (fn(f64) -> f64, fn(Bounds) -> Bounds);
type Binary = (fn(f64, f64) -> f64, fn(Bounds, Bounds) -> Bounds);

/// One instruction of a stack machine.
#[derive(Debug, Clone, Copy)]
pub enum Op {
    Constant(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
    /// `if(condition, then, otherwise)`. The branch not taken may be NaN.
    Choose,
}

const UNARY: [(&str, Unary); 20] = [
    ("sin", (f64::sin, Bounds::sin)),
    ("cos", (f64::cos, Bounds::cos)),
    ("tan", (f64::tan, Bounds::tan)),
    ("asin", (f64::asin, Bounds::asin)),
    ("acos", (f64::acos, Bounds::acos)),
    ("atan", (f64::atan, Bounds::atan)),
    ("sinh", (f64::sinh, Bounds::sinh)),
    ("cosh", (f64::cosh, Bounds::cosh)),
    ("tanh", (f64::tanh, Bounds::tanh)),
    ("exp", (f64::exp, Bounds::exp)),
    ("log", (f64::ln, Bounds::ln)),
    ("ln", (f64::ln, Bounds::ln)),
    ("log2", (f64::log2, Bounds::log2)),
    ("log10", (f64::log10, Bounds::log10)),
    ("sqrt", (f64::sqrt, Bounds::sqrt)),
    ("abs", (f64::abs, Bounds::abs)),
    ("floor", (f64::floor, |a| a.rounded(f64::floor))),
    ("ceil", (f64::ceil, |a| a.rounded(f64::ceil))),
    ("round", (f64::round, |a| a.rounded(f64::round))),
    ("sign", (|a| if a == 0.0 { 0.0 } else { a.signum() }, Bounds::sign)),
];

const POWER: Binary = (power, Bounds::power);
const BINARY: [(&str, Binary); 4] = [
    ("atan2", (f64::atan2, Bounds::atan2)),
    ("hypot", (f64::hypot, Bounds::hypot)),
    ("pow", POWER),
    ("mod", (f64::rem_euclid, Bounds::modulo)),
];

/// Functions of two or more arguments. A NaN passes through, so that it is reported.
const FOLDS: [(&str, Binary); 2] = [
    ("min", (|a, b| if a < b || a.is_nan() { a } else { b }, Bounds::min)),
    ("max", (|a, b| if a > b || a.is_nan() { a } else { b }, Bounds::max)),
];

/// Longer signs come before their prefixes.
const COMPARISONS: [(&str, Binary); 6] = [
    ("<=", (|a, b| truth(a, b, a <= b), |a, b| a.compare(b, [true, true, false]))),
    (">=", (|a, b| truth(a, b, a >= b), |a, b| a.compare(b, [false, true, true]))),
    ("==", (|a, b| truth(a, b, a == b), |a, b| a.compare(b, [false, true, false]))),
    ("!=", (|a, b| truth(a, b, a != b), |a, b| a.compare(b, [true, false, true]))),
    ("<", (|a, b| truth(a, b, a < b), |a, b| a.compare(b, [true, false, false]))),
    (">", (|a, b| truth(a, b, a > b), |a, b| a.compare(b, [false, false, true]))),
];
const SUMS: [(&str, Binary); 2] = [("+", (|a, b| a + b, Bounds::plus)), ("-", (|a, b| a - b, Bounds::minus))];
const PRODUCTS: [(&str, Binary); 2] =
    [("*", (|a, b| a * b, Bounds::times)), ("/", (|a, b| a / b, Bounds::over))];

fn truth(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

pub(super) fn parse(text: &str, variables: &[&str]) -> Result<Vec<Op>> {
    if text.len() > MOST_CHARACTERS {
        return Err(Error::input(format!(
            "a formula may have {MOST_CHARACTERS} characters at most. Give the field as an .npz file"
        )));
    }
    let mut parser = Parser { text, rest: text, variables, depth: 0, program: Vec::new() };
    parser.comparison()?;
    if !parser.rest.trim().is_empty() {
        return Err(
            parser.fault("expected an operator or the end. Write products with `*`, decimals with `.`")
        );
    }
    Ok(parser.program)
}

/// Each method parses one rule of the grammar from the start of `rest`, and appends its instructions to `program`.
struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    variables: &'a [&'a str],
    depth: usize,
    program: Vec<Op>,
}

impl<'a> Parser<'a> {
    fn fault(&self, message: &str) -> Error {
        let rest = self.rest.trim_start();
        let column = self.text[..self.text.len() - rest.len()].chars().count() + 1;
        let near: String = rest.chars().take(12).collect();
        let near = if near.is_empty() { "its end".into() } else { format!("{near:?}") };
        Error::input(format!("at character {column} of the formula ({near}): {message}"))
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn eat_one_of(&mut self, operators: &[(&str, Binary)]) -> Option<Op> {
        operators.iter().find(|(sign, _)| self.eat(sign)).map(|(_, function)| Op::Binary(*function))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn comparison(&mut self) -> Result<()> {
        self.sum()?;
        if let Some(op) = self.eat_one_of(&COMPARISONS) {
            self.sum()?;
            self.program.push(op);
            if self.eat_one_of(&COMPARISONS).is_some() {
                return Err(self.fault("comparisons do not chain. Write a < x < b as (a < x)*(x < b)"));
            }
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<()> {
        self.left_to_right(&SUMS, |parser| parser.left_to_right(&PRODUCTS, Self::signed))
    }

    fn left_to_right(
        &mut self,
        operators: &[(&str, Binary)],
        operand: fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        operand(self)?;
        while let Some(op) = self.eat_one_of(operators) {
            operand(self)?;
            self.program.push(op);
        }
        Ok(())
    }

    /// A power with any signs before it. Every recursion passes through here.
    fn signed(&mut self) -> Result<()> {
        if self.depth > DEEPEST {
            return Err(self.fault(&format!("it is nested more than {DEEPEST} deep. Write it flatter")));
        }
        self.depth += 1;
        if self.eat("-") {
            self.signed()?;
            self.program.push(Op::Unary((|a| -a, Bounds::negative)));
        } else if self.eat("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.eat("^") || self.eat("**") {
                self.signed()?;
                self.program.push(Op::Binary(POWER));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<()> {
        if self.eat("(") {
            self.comparison()?;
            return self.close();
        }
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some('a'..='z' | 'A'..='Z') => self.name(),
            _ => Err(self.fault("expected a number, a name or `(`")),
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.eat(")") { Ok(()) } else { Err(self.fault("expected an operator or `)`")) }
    }

    fn number(&mut self) -> Result<()> {
        let mut previous = ' ';
        let end = self.rest.find(|next: char| {
            let exponent_sign = matches!(next, '+' | '-') && matches!(previous, 'e' | 'E');
            previous = next;
            !(matches!(next, '0'..='9' | '.' | 'e' | 'E') || exponent_sign)
        });
        let end = end.unwrap_or(self.rest.len());
        let value = self.rest[..end].parse().map_err(|_| self.fault("expected a number such as 1.5e-3"))?;
        self.take(end);
        self.program.push(Op::Constant(value));
        Ok(())
    }

    fn name(&mut self) -> Result<()> {
        let end = self.rest.find(|next: char| !next.is_ascii_alphanumeric() && next != '_');
        let end = end.unwrap_or(self.rest.len());
        let functions = UNARY.iter().map(|f| f.0).chain(BINARY.iter().chain(&FOLDS).map(|f| f.0));
        let known: Vec<&str> = self.variables.iter().copied().chain(["pi", "if"]).chain(functions).collect();
        let name = &self.rest[..end];
        if !known.contains(&name) {
            let name: String = name.chars().take(40).collect();
            return Err(self.fault(&format!("unknown name `{name}`. {}", text::suggest(&name, &known))));
        }
        let name = self.take(end);
        match self.variables.iter().position(|variable| *variable == name) {
            Some(index) => self.program.push(Op::Variable(index)),
            None if name == "pi" => self.program.push(Op::Constant(std::f64::consts::PI)),
            None => self.call(name)?,
        }
        Ok(())
    }

    fn call(&mut self, name: &str) -> Result<()> {
        if !self.eat("(") {
            return Err(self.fault(&format!("expected `(` after `{name}`")));
        }
        let mut count = 0;
        while count == 0 || self.eat(",") {
            self.comparison()?;
            count += 1;
        }
        let binary = |table: &[(&str, Binary)]| table.iter().find(|f| f.0 == name).map(|f| Op::Binary(f.1));
        let (fits, wanted, ops) = if let Some((_, function)) = UNARY.iter().find(|f| f.0 == name) {
            (count == 1, "1 argument", vec![Op::Unary(*function)])
        } else if let Some(op) = binary(&BINARY) {
            (count == 2, "2 arguments", vec![op])
        } else if let Some(op) = binary(&FOLDS) {
            (count >= 2, "2 or more arguments", vec![op; count - 1])
        } else {
            (count == 3, "3 arguments", vec![Op::Choose])
        };
        if !fits {
            return Err(self.fault(&format!("`{name}` takes {wanted}, not {count}")));
        }
        self.program.extend(ops);
        self.close()
    }
}

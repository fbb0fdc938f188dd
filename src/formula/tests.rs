//! Parsing, values and bounds.

use super::interval::Interval;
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
    let bracketed = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(at_three(&bracketed(64)), 3.0);
    assert!(refusal(&bracketed(65)).contains("nested more than 64"));
    assert!(refusal(&"x+".repeat(40_000)).contains("65536 characters"));
    assert_eq!(at_three(&format!("{}0", "x+".repeat(30_000))), 90_000.0);
}

/// Numbers from 0 to 1, by Knuth's linear congruence.
fn draw(state: &mut u64) -> f64 {
    *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    (*state >> 11) as f64 / (1u64 << 53) as f64
}

/// A formula in x and t, in which any function or operator may appear.
fn random_text(depth: usize, state: &mut u64) -> String {
    let mut pick = |list: &'static str| {
        let words: Vec<&str> = list.split(' ').collect();
        words[(draw(state) * words.len() as f64) as usize]
    };
    if depth == 0 {
        return pick("t t t x (x-t) (3*t) 0.5 2 3 (-1) (-2)").into();
    }
    let form = pick(
        "sin(@) cos(@) tan(@) asin(@) acos(@) atan(@) sinh(@) cosh(@) tanh(@) exp(@) log(@) log2(@) log10(@) sqrt(@) \
         abs(@) floor(@) ceil(@) round(@) sign(@) (-@) atan2(@,@) hypot(@,@) pow(@,@) (@^3) (@^-2) (@^1.5) mod(@,@) \
         min(@,@) max(@,@) (@<@) (@<=@) (@>@) (@>=@) (@==@) (@!=@) (@+@) (@-@) (@*@) (@*@) (@/@) if(@,@,@) if(@<@,@,@)",
    );
    let mut parts = form.split('@');
    let first = parts.next().unwrap().to_string();
    parts.fold(first, |text, part| text + &random_text(depth - 1, state) + part)
}

fn line(points: usize) -> Lattice {
    let xs = (0..points).map(|i| (i as f64 + 0.5) / points as f64).collect();
    Lattice { coordinates: [xs, vec![0.0], vec![0.0]], spacing: [1.0 / points as f64; 3] }
}

#[test]
fn bounds_hold_the_values_their_change_and_their_differences() {
    let (mut state, lattice, mut smooth) = (1, line(64), 0);
    for round in 0..20_000 {
        let text = random_text(1 + round % 3, &mut state);
        let formula = Formula::parse(&text, &SPACE_TIME).unwrap();
        let (from, length) = (4.0 * draw(&mut state) - 1.0, 10f64.powf(0.5 - 2.5 * draw(&mut state)));
        let first = (48.0 * draw(&mut state)) as usize;
        let count = if round % 2 == 0 { 1 } else { 16 };
        let bounds =
            lattice.bounds(&formula, Block([[first, first + count], [0, 1], [0, 1]]), [from, from + length]);
        let point = first + (count as f64 * draw(&mut state)) as usize;
        let value = |i: usize| {
            lattice.value(
                &formula,
                Block([[point, point + 1], [0, 1], [0, 1]]),
                from + length * i as f64 / 8.0,
            )
        };
        let values: [f64; 9] = std::array::from_fn(value);
        if !values.iter().all(|value| value.abs() < 1e6) {
            continue;
        }
        let noise = 1e-9 * values.iter().fold(1.0, |most, value| value.abs().max(most));
        let holds = |interval: Interval, value: f64, per: f64| {
            assert!(
                interval.low - noise / per <= value / per && value / per <= interval.high + noise / per,
                "{text} at point {point} from {from} for {length}: {} is not in {interval:?} of {bounds:?}",
                value / per
            );
        };
        let step = length / 8.0;
        for (i, value) in values.into_iter().enumerate() {
            holds(bounds.value, value, 1.0);
            holds(Interval::new(0.0, bounds.change), (value - values[0]).abs(), 1.0);
            if i >= 1 && bounds.breaks.jump_speed == 0.0 {
                holds(bounds.rate, value - values[i - 1], step);
            }
            if i >= 2 && bounds.breaks.jump_speed + bounds.breaks.kink_speed == 0.0 {
                holds(bounds.curvature, value - 2.0 * values[i - 1] + values[i - 2], step * step);
                smooth +=
                    usize::from(bounds.curvature.magnitude().is_finite() && !bounds.curvature.is_zero());
            }
        }
    }
    assert!(smooth > 10_000, "{smooth}");
}

/// The ends of the spans from 0 to 1 over which `text` is linear within 1e-4, at 64 points.
fn span_ends(text: &str) -> Vec<f64> {
    let formulas = vec![Formula::parse(text, &SPACE_TIME).unwrap()];
    let variation = Variation { lattice: line(64), keys: vec!["u"], formulas };
    let accuracy = Accuracy { tolerance: 1e-4, is_linear: true, travel: 0.5, stride: 1.0 };
    let mut ends = vec![0.0];
    while let Some(&time) = ends.last().filter(|time| **time < 1.0) {
        ends.push(variation.span_end([time, 1.0], accuracy, &[1.0]));
        assert!(ends.len() < 5000, "{text}");
    }
    ends
}

#[test]
fn spans_are_about_as_few_as_can_be() {
    // A curvature of c needs √(c/8e-4) spans, a jump needs two, and a front two for each cell.
    for (text, fewest) in [
        ("t - t", 1),
        ("sin(9*x)*t", 1),
        ("sin(9*x) + 1e-6*sin(1e12*t)", 1),
        ("t*t - t < -0.21", 5),
        ("mod(t, 0.1) < 0.01", 39),
        ("sin(2*pi*(x - 3*t))", 667),
        ("exp(-((x - t)/0.1)^2)", 500),
        ("(-1)^floor(4.5*t)", 9),
        ("x < t", 128),
        ("(x < t) + 2*(x >= t)", 128),
        ("abs(x - t) < 0.1", 128),
        ("max(0, 1 - 10*abs(x - t))", 128),
        ("sqrt(t)", 71),
    ] {
        let spans = span_ends(text).len() - 1;
        assert!(spans as f64 <= 2.2 * f64::from(fewest), "{text}: {spans}");
    }
}

#[test]
fn no_pulse_hides_within_a_span() {
    let has_end_within =
        |ends: &[f64], from: f64, length: f64| ends.iter().any(|end| (from..from + length).contains(end));
    assert!(has_end_within(&span_ends("exp(-((t - 0.3)/1e-9)^2)"), 0.3, 1e-10));
    assert!(has_end_within(&span_ends("(abs(x - 0.3) < 0.01)*(t > 0.7)*(t < 0.7 + 1e-10)"), 0.7, 1e-10));
    // These pass each point far sooner than they cross a cell.
    for text in ["(t > x)*(t < x + 1e-6)", "abs(t - x - 5e-7) < 5e-7", "mod(t - x, 2) < 1e-6"] {
        let ends = span_ends(text);
        assert!(line(64).coordinates[0].iter().all(|x| has_end_within(&ends, *x, 1e-6)), "{text}");
    }
}

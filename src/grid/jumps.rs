//! Means of functions that may jump, such as a condition.

use super::gauss_rule;

/// Equal parts of an interval. Each may hold one jump.
const PARTS: usize = 8;

/// The mean of `function` over an interval. Jumps are found by bisection, so it is exact for steps.
pub fn mean_across_jumps([low, high]: [f64; 2], function: &mut dyn FnMut(f64) -> f64) -> f64 {
    let edge = |part: usize| low + (high - low) * part as f64 / PARTS as f64;
    let values: [f64; PARTS + 1] = std::array::from_fn(|part| function(edge(part)));
    let mut integral = 0.0;
    for part in 0..PARTS {
        let ends = [edge(part), edge(part + 1)];
        let jump = find_jump(ends, [values[part], values[part + 1]], function).unwrap_or(ends[1]);
        for (from, to) in [(ends[0], jump), (jump, ends[1])].into_iter().filter(|(from, to)| to > from) {
            for (offset, weight) in gauss_rule(2) {
                integral += (to - from) * weight * function(from + (0.5 + offset) * (to - from));
            }
        }
    }
    integral / (high - low)
}

/// Follows the half with the greater change, for as long as that has nearly all of it.
fn find_jump(mut ends: [f64; 2], mut values: [f64; 2], function: &mut dyn FnMut(f64) -> f64) -> Option<f64> {
    for _ in 0..44 {
        let (middle, change) = (0.5 * (ends[0] + ends[1]), (values[1] - values[0]).abs());
        if change == 0.0 {
            return None;
        }
        let value = function(middle);
        let replaced = usize::from((value - values[0]).abs() > (values[1] - value).abs());
        (ends[replaced], values[replaced]) = (middle, value);
        if (values[1] - values[0]).abs() < 0.75 * change {
            return None;
        }
    }
    Some(0.5 * (ends[0] + ends[1]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_and_cubics_are_exact() {
        let mean = |mut function: fn(f64) -> f64| mean_across_jumps([0.0, 2.0], &mut function);
        assert!((mean(|x| f64::from((0.3..1.0).contains(&x))) - 0.35).abs() < 1e-13);
        assert!((mean(|x| x.powi(3)) - 2.0).abs() < 1e-13);
        assert!((mean(|x| if x < 1.1 { x } else { 5.0 }) - 2.5525).abs() < 1e-13);
    }
}

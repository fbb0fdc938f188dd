//! Preconditioned conjugate gradients, for a matrix that is known only by what it does.

use crate::error::{Error, Result};
use crate::text;

/// The paper's cases take under 50.
const MOST_ITERATIONS: usize = 5000;

/// Four partial sums, so that the additions need not wait for each other.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a.as_chunks::<4>();
    let (b, b_rest) = b.as_chunks::<4>();
    let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

/// Improves `solution` until the residual is `tolerance` times `source`, in the 2-norm.
pub fn solve(
    matrix: &dyn Fn(&[f64]) -> Vec<f64>,
    precondition: &mut dyn FnMut(&[f64]) -> Vec<f64>,
    source: &[f64],
    mut solution: Vec<f64>,
    tolerance: f64,
) -> Result<Vec<f64>> {
    // Residuals are held relative to this, so that the squares of a flow that dies out do not underflow.
    let unit = source.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0);
    if unit < 1e-280 {
        return Ok(vec![0.0; source.len()]);
    }
    let wanted = tolerance.powi(2) * source.iter().map(|value| (value / unit).powi(2)).sum::<f64>();
    let mut residual: Vec<f64> =
        source.iter().zip(matrix(&solution)).map(|(b, ax)| (b - ax) / unit).collect();
    let (mut direction, mut last_alignment) = (vec![0.0; source.len()], 1.0);
    let mut left = dot(&residual, &residual);
    for _ in 0..MOST_ITERATIONS {
        if left <= wanted || !left.is_finite() {
            break;
        }
        let preconditioned = precondition(&residual);
        let alignment = dot(&residual, &preconditioned);
        let kept = alignment / std::mem::replace(&mut last_alignment, alignment);
        direction.iter_mut().zip(preconditioned).for_each(|(old, new)| *old = new + kept * *old);
        let response = matrix(&direction);
        let length = alignment / dot(&direction, &response);
        solution
            .iter_mut()
            .zip(&direction)
            .for_each(|(value, direction)| *value += unit * length * direction);
        residual.iter_mut().zip(response).for_each(|(value, response)| *value -= length * response);
        left = dot(&residual, &residual);
    }
    if left <= wanted {
        return Ok(solution);
    }
    Err(Error::run(format!(
        "the iteration did not converge: its relative residual is {}, and should be {tolerance:e}. Check `loading`, \
         `viscosity` and the units of n, or lower `cfl`",
        text::number(tolerance * (left / wanted).sqrt(), 3)
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_solves_the_system_and_anything_else_is_an_error() {
        let solve = |matrix: [[f64; 2]; 2], source: [f64; 2]| {
            let apply = |x: &[f64]| matrix.iter().map(|row| dot(row, x)).collect();
            solve(&apply, &mut <[f64]>::to_vec, &source, vec![0.0; 2], 1e-13)
        };
        for size in [1.0, 1e-200] {
            let x = solve([[4.0, 1.0], [1.0, 3.0]], [size, 2.0 * size]).unwrap();
            assert!((x[0] / size - 1.0 / 11.0).abs() + (x[1] / size - 7.0 / 11.0).abs() < 1e-14, "{x:?}");
        }
        for (matrix, source) in
            [([[1.0, 1.0], [1.0, 1.0]], [1.0, 0.0]), ([[1.0, 0.0], [0.0, 1.0]], [f64::NAN, 0.0])]
        {
            assert!(solve(matrix, source).unwrap_err().to_string().contains("did not converge"));
        }
    }
}

//! The distribution of a sample of values.

use serde::{Deserialize, Serialize};

const BINS: f64 = 60.0;

/// The middle of each bin, and the probability density there.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Histogram(pub Vec<[f64; 2]>);

/// The range of `values` without the fractions `tails` at its low and high ends. It reorders them.
pub fn central_range(values: &mut [f64], tails: [f64; 2]) -> Option<[f64; 2]> {
    let last = values.len().checked_sub(1)?;
    let [below, above] = tails.map(|tail| (tail * last as f64) as usize);
    Some([below, last - above].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1))
}

impl Histogram {
    /// The histogram of the finite `values` without their `tails`. It is empty if they differ only by rounding.
    /// If all are multiples of a `quantum`, each bin holds equally many multiples, or the curve would have teeth.
    pub fn of(mut values: Vec<f64>, tails: [f64; 2], quantum: Option<f64>) -> Self {
        values.retain(|value| value.is_finite());
        let varies = |[low, high]: &[f64; 2]| high - low > 1e-5 * low.abs().max(high.abs());
        let Some([low, high]) = central_range(&mut values, tails)
            .filter(varies)
            .or_else(|| central_range(&mut values, [0.0; 2]).filter(varies))
        else {
            return Self::default();
        };
        let even = (high - low) / BINS * (1.0 + 1e-9);
        let (start, width) =
            quantum.map_or((low, even), |step| (low - 0.5 * step, (even / step).ceil() * step));
        let mut counts = vec![0.0; ((high - start) / width) as usize + 1];
        for value in values.iter().filter(|value| **value >= start) {
            counts.get_mut(((value - start) / width) as usize).into_iter().for_each(|count| *count += 1.0);
        }
        let point = |(bin, count): (usize, f64)| {
            [start + (bin as f64 + 0.5) * width, count / (values.len() as f64 * width)]
        };
        Self(counts.into_iter().enumerate().map(point).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_values_have_a_flat_density() {
        let Histogram(reals) =
            Histogram::of((0..60_000).map(|i| f64::from(i) / 15_000.0).collect(), [0.01; 2], None);
        assert!(reals.len() == 60 && reals.iter().all(|point| (point[1] - 0.25).abs() < 1e-3), "{reals:?}");
        // A hundred counts do not divide into sixty bins.
        let Histogram(counts) =
            Histogram::of((0..100).map(|i| 0.1 * f64::from(i)).collect(), [0.0; 2], Some(0.1));
        assert!(
            counts.len() == 50 && counts.iter().all(|point| (point[1] - 0.1).abs() < 1e-12),
            "{counts:?}"
        );
        assert!(Histogram::of(vec![1.0, 1.0 + 1e-7], [0.0; 2], None).0.is_empty());
    }
}

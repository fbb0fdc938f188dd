//! Comparing numbers, and drawing them.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// Pairs the items of two lists, which must be equally long and not empty. `zip` would drop the excess unseen.
#[track_caller]
pub fn zip_equal<A, B>(
    a: impl IntoIterator<Item = A>,
    b: impl IntoIterator<Item = B>,
) -> impl Iterator<Item = (A, B)> {
    let (a, b) = (Vec::from_iter(a), Vec::from_iter(b));
    assert!(!a.is_empty() && a.len() == b.len(), "the lists have {} and {} items", a.len(), b.len());
    a.into_iter().zip(b)
}

/// The largest difference.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    largest(zip_equal(a, b).map(|(a, b)| a - b))
}

/// The mean magnitude of the differences.
pub fn mean_distance(a: &[f64], b: &[f64]) -> f64 {
    mean(zip_equal(a, b).map(|(a, b)| (a - b).abs()))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    assert!(count > 0.0, "the mean of no values");
    sum / count
}

#[track_caller]
pub fn assert_near(value: f64, exact: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!(
        (value - exact).abs() <= tolerance,
        "{value:e} is not within {tolerance:e} of {exact:e}: {what:?}"
    );
}

/// Random choices from a seed.
pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.next_u64() as usize % bound
    }

    /// From 0 to 1.
    pub fn fraction(&mut self) -> f64 {
        self.below(1 << 20) as f64 / f64::from(1 << 20)
    }
}

//! Interpolation along one axis, from the positions that a file has to others.

use crate::grid::Reals;

/// For each new position, the old values that make it, with their weights.
#[derive(Debug, Clone)]
pub struct Resampling(Vec<Vec<(usize, f64)>>);

/// How values between and beyond the old positions are found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    /// Linear, and constant beyond the ends, so that a density stays positive and a covariance semidefinite.
    Bounded,
    Linear,
    /// Cubic where there are two values on each side, and linear near the ends.
    Cubic,
}

impl Resampling {
    /// Both lists rise. On a periodic axis the values repeat after `period`.
    pub fn new(from: &[f64], to: &[f64], period: Option<f64>, order: Order) -> Self {
        let mut nodes: Vec<(usize, f64)> = from.iter().copied().enumerate().collect();
        if let Some(period) = period {
            // A last value that is the first one again is left out.
            let near = 0.1 * from.get(1).map_or(period, |second| second - from[0]).min(period);
            nodes.retain(|node| node.0 == 0 || node.1 < from[0] + period - near);
            let shifted = |shift: f64| nodes.iter().map(move |&(index, at)| (index, at + shift));
            nodes = shifted(-period).chain(shifted(0.0)).chain(shifted(period)).collect();
        }
        let weights = |&target: &f64| {
            let target = if order == Order::Bounded {
                target.max(nodes[0].1).min(nodes[nodes.len() - 1].1)
            } else {
                target
            };
            let above = nodes.partition_point(|node| node.1 <= target).min(nodes.len() - 1).max(1);
            let wide = above.checked_sub(2).and_then(|first| nodes.get(first..first + 4));
            let near = wide
                .filter(|_| order == Order::Cubic)
                .unwrap_or(&nodes[above - 1..nodes.len().min(above + 1)]);
            let lagrange = |at: f64| {
                near.iter()
                    .filter(|other| other.1 != at)
                    .map(|other| (target - other.1) / (at - other.1))
                    .product()
            };
            near.iter().map(|&(index, at)| (index, lagrange(at))).collect()
        };
        Self(to.iter().map(weights).collect())
    }

    /// The new values along `axis` of an array with these `lengths`, which it updates. x varies fastest.
    pub fn apply(&self, values: &Reals, lengths: &mut [usize; 3], axis: usize) -> Reals {
        let stride: usize = lengths[..axis].iter().product();
        let old = std::mem::replace(&mut lengths[axis], self.0.len());
        let mut new = Reals::zeros(values.precision(), lengths.iter().product());
        for (line, first) in (0..new.len()).step_by(stride).enumerate() {
            let weights = &self.0[line % self.0.len()];
            let start = line / self.0.len() * old * stride;
            for offset in 0..stride {
                let terms = weights
                    .iter()
                    .map(|&(index, weight)| weight * values.get(start + index * stride + offset));
                new.set(first + offset, terms.sum());
            }
        }
        new
    }
}

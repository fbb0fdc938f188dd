//! The order and limit that three grids imply, if f = f* + C·hᵖ: Sabat et al. (2019), appendix A.2.

use super::table::Verdict;

/// What three values on ever finer grids imply.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trend {
    pub verdict: Verdict,
    /// p, if the sequence converges.
    pub order: Option<f64>,
    /// f* less the finest grid's value, likewise.
    pub remainder: Option<f64>,
}

impl Trend {
    /// `cells` increase, and `changes` are those from each grid to the next. Up to `noise`, a change is rounding.
    pub fn of(cells: [usize; 3], changes: [f64; 2], noise: f64) -> Self {
        let without_order = |verdict: Verdict| Self { verdict, order: None, remainder: None };
        if changes[1].abs() <= noise {
            return without_order(Verdict::Rounding);
        }
        if changes[0].abs() <= noise {
            return without_order(Verdict::Diverges);
        }
        let observed = changes[1] / changes[0];
        if observed < 0.0 {
            return without_order(Verdict::Oscillates);
        }
        // The ratio of the changes at order p. It falls steadily with p, and for one refinement ratio r it is r⁻ᵖ.
        let [coarse, fine] = [0, 1].map(|i| (cells[i + 1] as f64 / cells[i] as f64).ln());
        let ratio = |p: f64| -(-p * fine).exp_m1() / (p * coarse).exp_m1();
        // An order below the first bound would print as 0.00, with a limit that means nothing.
        let (mut low, mut high) = (0.005, 1e12);
        if observed >= ratio(low) {
            return without_order(Verdict::Diverges);
        }
        for _ in 0..64 {
            let middle = f64::sqrt(low * high);
            *(if ratio(middle) > observed { &mut low } else { &mut high }) = middle;
        }
        Self {
            verdict: Verdict::Converges,
            order: Some(low),
            remainder: Some(changes[1] / (low * fine).exp_m1()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_is_recovered_at_any_ratios() {
        // On the last ladder the changes grow, although the sequence converges.
        for (cells, order) in [([16, 32, 64], 2.0), ([10, 30, 40], 4.5), ([16, 20, 80], 0.7)] {
            let f = cells.map(|cells| 3.0 - 50.0 * (cells as f64).powf(-order));
            let trend = Trend::of(cells, [f[1] - f[0], f[2] - f[1]], 1e-15);
            assert!((trend.order.unwrap() - order).abs() < 1e-9, "{trend:?}");
            assert!((f[2] + trend.remainder.unwrap() - 3.0).abs() < 1e-9, "{trend:?}");
        }
    }

    #[test]
    fn other_sequences_get_a_verdict_and_no_numbers() {
        for (changes, verdict) in [
            ([1.0, -0.25], Verdict::Oscillates),
            ([-1.0, -2.0], Verdict::Diverges),
            ([1.0, 1.0], Verdict::Diverges),
            ([0.0, 1.0], Verdict::Diverges),
            ([0.0, 0.0], Verdict::Rounding),
            ([1e-9, -1e-8], Verdict::Rounding),
        ] {
            assert_eq!(
                Trend::of([8, 16, 32], changes, 1e-7),
                Trend { verdict, order: None, remainder: None }
            );
        }
    }
}

//! Linear and logarithmic scales, and their ticks.

use crate::text;

/// `range`, with a margin of `fraction` of its width at each end.
pub fn widened([low, high]: [f64; 2], fraction: f64) -> [f64; 2] {
    [low - fraction * (high - low), high + fraction * (high - low)]
}

/// A map from values to places along an axis or a colour bar.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    pub range: [f64; 2],
    pub log: bool,
}

impl Scale {
    pub fn linear(range: [f64; 2]) -> Self {
        Self { range, log: false }
    }

    /// The place of `value`: 0 at the low end and 1 at the high end. It is not clamped.
    #[inline]
    pub fn fraction(&self, value: f64) -> f64 {
        let stretch = |value: f64| if self.log { value.max(f64::MIN_POSITIVE).ln() } else { value };
        (stretch(value) - stretch(self.range[0])) / (stretch(self.range[1]) - stretch(self.range[0]))
    }

    /// About `wanted` round values, as their places and labels.
    pub fn ticks(&self, wanted: f64) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        let values: Vec<f64> = if self.log && high / low >= 8.0 {
            let decades = (high / low).log10();
            let multiples: &[f64] = if 3.0 * decades <= wanted + 2.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let stride = (decades / (wanted + 2.0)).ceil() as i32;
            let powers =
                (low.log10().floor() as i32..=high.log10().ceil() as i32).filter(|power| power % stride == 0);
            powers
                .flat_map(|power| multiples.iter().map(move |multiple| multiple * 10f64.powi(power)))
                .collect()
        } else {
            let rough = (high - low) / wanted;
            let decade = 10f64.powf(rough.log10().floor());
            let step =
                [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * decade * 1.4 >= rough).unwrap_or(10.0)
                    * decade;
            (0..=2 * wanted as i32 + 2).map(|i| ((low / step).floor() + f64::from(i)) * step).collect()
        };
        let tick = |value: f64| (self.fraction(value), text::number(value, 12).replace('-', "−"));
        values.into_iter().map(tick).filter(|(fraction, _)| (-1e-9..=1.0 + 1e-9).contains(fraction)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(range: [f64; 2], log: bool) -> Vec<String> {
        Scale { range, log }.ticks(5.0).into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_and_inside() {
        assert_eq!(labels([-0.5, 0.5], false), ["−0.4", "−0.2", "0", "0.2", "0.4"]);
        assert_eq!(labels([0.0, 5.0], false), ["0", "1", "2", "3", "4", "5"]);
        assert_eq!(labels([0.1, 10.0], true), ["0.1", "0.2", "0.5", "1", "2", "5", "10"]);
        assert_eq!(labels([3e-4, 20.0], true), ["0.001", "0.01", "0.1", "1", "10"]);
    }
}

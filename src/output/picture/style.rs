//! How a slice's values become colours.

use serde::{Deserialize, Serialize};

/// A logarithmic scale that is found from the data goes down to this fraction of the greatest value at most.
const LOG_FLOOR: f64 = 1e-4;

/// Perceptually uniform colour maps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColourMap {
    Viridis,
    Inferno,
    Magma,
    Cividis,
    Greys,
    /// Diverging, with white at zero.
    BlueRed,
}

impl ColourMap {
    /// The colour at `fraction` of the way from the low end to the high end.
    pub fn colour(self, fraction: f64) -> [u8; 3] {
        let fraction = fraction.clamp(0.0, 1.0);
        let (gradient, fraction) = match self {
            Self::Viridis => (colorous::VIRIDIS, fraction),
            Self::Inferno => (colorous::INFERNO, fraction),
            Self::Magma => (colorous::MAGMA, fraction),
            Self::Cividis => (colorous::CIVIDIS, fraction),
            Self::Greys => (colorous::GREYS, fraction),
            Self::BlueRed => (colorous::RED_BLUE, 1.0 - fraction),
        };
        gradient.eval_continuous(fraction).into_array()
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Style {
    pub log: bool,
    /// The range of the colours. By default it is found from the data.
    pub range: Option<[f64; 2]>,
    pub colour_map: ColourMap,
}

/// The range that shows all of `values`. It is symmetric for a diverging map, and never empty.
pub fn value_range<'a>(values: impl Iterator<Item = &'a f64>, style: &Style) -> [f64; 2] {
    let (low, high) = values
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)));
    let size = low.abs().max(high.abs());
    if !size.is_normal() || (style.log && high <= 0.0) {
        return [
            if style.log {
                0.1
            } else if style.colour_map == ColourMap::BlueRed {
                -1.0
            } else {
                0.0
            },
            1.0,
        ];
    }
    if style.colour_map == ColourMap::BlueRed && !style.log {
        [-size, size]
    } else if high - low < 1e-5 * size {
        // What is left is rounding, which should not look like structure.
        [low - 0.5 * size, high + 0.5 * size]
    } else {
        [if style.log { low.max(LOG_FLOOR * high) } else { low }, high]
    }
}

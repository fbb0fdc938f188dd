//! The values that stand for none.

use super::header::Header;
use crate::grid::Reals;

const MARKED: &str = "That marks a gap. Fill the gaps in the file";
const SUSPECT: &str = "That looks like a marker of missing values. Fill the gaps in the file; or, if it is meant, \
                       use `Files(paths: [..], missing: [])`";

/// Whether programs commonly write `value` where they have none.
fn is_usual_marker(value: f64) -> bool {
    let size = value.abs();
    let narrow = value.abs() as f32;
    let text = format!("{narrow:e}");
    let digits = text.split('e').next().unwrap_or_default();
    (size >= 99.0 && digits.chars().all(|digit| "9.".contains(digit)))
        || (size >= 1e10 && digits == "1")
        || [32767.0, 32768.0, 65535.0, 2147483648.0, 9.96921e36, f32::MAX].contains(&narrow)
}

/// The first of `values` that is a gap, and why. Their `header` declares some markers, and the case may have `stated`
/// others. If it has not, a library's default fill counts, and in a velocity so does a usual marker that dwarfs all
/// other values.
pub fn first_gap(
    values: &Reals,
    header: &Header,
    stated: Option<&[f64]>,
    is_velocity: bool,
) -> Option<(usize, &'static str)> {
    let first = |is_gap: &dyn Fn(f64) -> bool, why| values.iter().position(is_gap).map(|cell| (cell, why));
    if let Some(cell) = values.iter().position(|value| !(-1e100..1e100).contains(&value)) {
        return Some((cell, "Every value must be a finite number, below 1e100 in size"));
    }
    // A marker that was stored in f32 has been rounded.
    let markers = header.markers.iter().chain(stated.unwrap_or_default()).filter(|marker| !marker.is_nan());
    let marked = markers.filter_map(|&marker| first(&|value| value as f32 == marker as f32, MARKED)).min();
    if marked.is_some() || stated.is_some() {
        return marked;
    }
    let [low, high] = header.valid;
    let is_invalid = |value: f64| {
        low.is_some_and(|low| (value as f32) < low as f32)
            || high.is_some_and(|high| value as f32 > high as f32)
    };
    let invalid = || {
        first(
            &is_invalid,
            "That is outside the file's valid range. Fill the gaps in the file; or, if it is \
        meant, use `Files(paths: [..], missing: [])`",
        )
    };
    (header.default_fill.and_then(|fill| first(&|value| value == fill, SUSPECT)))
        .or_else(|| low.or(high).and_then(|_| invalid()))
        .or_else(|| is_velocity.then(|| outlying_marker(values))?.map(|cell| (cell, SUSPECT)))
}

fn outlying_marker(values: &Reals) -> Option<usize> {
    let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    if !is_usual_marker(largest) {
        return None;
    }
    let others = values.iter().map(f64::abs).filter(|size| *size < largest);
    let others =
        others.fold(0.0, |most, size| if size > most && !is_usual_marker(size) { size } else { most });
    let is_outlying = largest > 10.0 * others && (others > 0.0 || largest >= 1e10);
    values.iter().position(|value| value.abs() == largest).filter(|_| is_outlying)
}

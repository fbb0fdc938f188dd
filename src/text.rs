//! Numbers and lists as messages and pictures show them.

use std::fmt::Display;

/// `value` to `digits` significant digits, with no trailing zeros.
pub fn number(value: f64, digits: usize) -> String {
    exact(round_to_digits(value, digits))
}

/// A fraction in per cent, to two digits.
pub fn percent(fraction: f64) -> String {
    format!("{} %", number(100.0 * fraction, 2))
}

/// The shortest text that reads back as `value`.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-4..1e6).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// The nearest number that has `digits` significant decimal digits.
pub fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A size in the binary unit that suits it.
pub fn bytes(count: f64) -> String {
    const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = ((count.max(1.0).log2() / 10.0) as usize).min(UNITS.len() - 1);
    format!("{} {}", number(count / 1024f64.powi(power as i32), 3), UNITS[power])
}

/// A duration as a person would say it.
pub fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        0..10 => format!("{} s", number((seconds * 100.0).round() / 100.0, 2)),
        10..120 => format!("{whole} s"),
        120..3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole % 3600 / 60),
    }
}

/// The items with `separator` between them.
pub fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    let mut joined = String::new();
    for (index, item) in items.into_iter().enumerate() {
        append(&mut joined, if index == 0 { "" } else { separator }, &item);
    }
    joined
}

/// The part of [`join`] that is compiled once for all types of item.
fn append(joined: &mut String, separator: &str, item: &dyn Display) {
    *joined += separator;
    *joined += &item.to_string();
}

/// The remedy for a word that is not one of `valid`: the nearest of them, and the whole list.
pub fn suggest(word: &str, valid: &[&str]) -> String {
    let likeness =
        |name: &str| strsim::normalized_damerau_levenshtein(&word.to_lowercase(), &name.to_lowercase());
    let choices = join(valid.iter().map(|name| format!("`{name}`")), ", ");
    match valid.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) >= 0.4 => {
            format!("Did you mean `{nearest}`? The choices are {choices}")
        }
        _ => format!("The choices are {choices}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!(number(0.1 + 0.2, 6), "0.3");
        assert_eq!(number(-1.23456e-7, 3), "-1.23e-7");
        assert_eq!(number(-0.0, 3), "0");
        assert_eq!(bytes(40.0 * 512f64.powi(3)), "5 GiB");
    }
}

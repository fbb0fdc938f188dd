//! `*` in the names of files and arrays. Matches are put in order with their numbers read as numbers.

use std::path::PathBuf;

use glob::Pattern;

use crate::error::{Error, Result};

/// `pattern` as the `glob` crate takes it, with nothing special but `*`.
fn escaped(pattern: &str) -> String {
    let mut escaped = pattern.split('*').map(Pattern::escape).collect::<Vec<_>>().join("*");
    while escaped.contains("**") {
        escaped = escaped.replace("**", "*");
    }
    escaped
}

/// The files that `pattern` stands for. There is at least one, though a plain path may not exist.
pub fn files(pattern: &str) -> Result<Vec<PathBuf>> {
    if !pattern.contains('*') || std::fs::exists(pattern).is_ok_and(|exists| exists) {
        return Ok(vec![pattern.into()]);
    }
    let found = glob::glob(&escaped(pattern)).into_iter().flatten().flatten();
    let found = in_order(pattern, found.map(|path| path.to_string_lossy().into()));
    if found.is_empty() {
        return Err(Error::input(format!("no file matches {pattern}. Paths are relative to the case file")));
    }
    Ok(found.into_iter().map(PathBuf::from).collect())
}

/// The `names` that `pattern` stands for.
pub fn names(pattern: &str, names: &[String]) -> Vec<String> {
    let pattern = pattern.trim_start_matches('/');
    let matcher = Pattern::new(&escaped(pattern)).unwrap_or_default();
    in_order(pattern, names.iter().filter(|name| matcher.matches(name)).cloned())
}

/// Sorts `names` so that `u_9` comes before `u_10`, and `t0.25` before `t0.5`. What comes before the first `*` of
/// `pattern` is no part of a number.
pub fn in_order(pattern: &str, names: impl Iterator<Item = String>) -> Vec<String> {
    let key = |name: &String| {
        let mut key = Vec::new();
        let mut is_fraction = false;
        for run in name
            .strip_prefix(pattern.split('*').next().unwrap_or_default())
            .unwrap_or(name)
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        {
            if run[0].is_ascii_digit() && !is_fraction {
                key.resize(key.len() + 32usize.saturating_sub(run.len()), b'0');
            }
            is_fraction = run == b"." && key.last().is_some_and(u8::is_ascii_digit);
            // A number that ends comes before one that goes on, whatever follows it.
            key.extend(if run[0].is_ascii_digit() || is_fraction { None } else { Some(0) });
            key.extend(run);
        }
        key
    };
    let mut names: Vec<String> = names.collect();
    names.sort_by_cached_key(key);
    names
}

/// The first of `names` whose number breaks their even steps, if they differ by a number.
pub fn out_of_step(names: &[String]) -> Option<&String> {
    let first = names.first()?;
    let is_digit = |c: char| c.is_ascii_digit();
    let common = first.char_indices().find(|&(at, c)| !names.iter().all(|name| name[at..].starts_with(c)))?.0;
    let start = first[..common].trim_end_matches(is_digit).len();
    let number = |name: &String| name[start..].split(|c| !is_digit(c)).next()?.parse::<i64>().ok();
    let numbers = names.iter().map(number).collect::<Option<Vec<_>>>()?;
    let steps: Vec<i64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let least = *steps.iter().min().filter(|least| **least > 0)?;
    names.get(1 + steps.iter().position(|step| *step != least)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_in_names_are_read_as_numbers() {
        let sorted =
            ["t0.npy", "t0.25.npy", "t0.5.npy", "t0.55.npy", "t2.npy", "t2.5.npy", "t010.npy", "u1.npy"];
        assert_eq!(super::in_order("*", sorted.iter().rev().map(|name| name.to_string())), sorted);
        let sorted = ["hit128.1.npy", "hit128.2.npy", "hit128.10.npy"].map(String::from);
        assert_eq!(super::in_order("hit128.*.npy", sorted.iter().rev().cloned()), sorted);
        assert_eq!(super::out_of_step(&sorted), Some(&sorted[2]));
        assert_eq!(super::out_of_step(&sorted[..2]), None);
    }
}

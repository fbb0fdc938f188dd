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

/// Sorts `names` so that `u_9` comes before `u_10`, `t0.25` before `t0.5`, and `hit128.9` before `hit128.10`. What comes
/// before the first `*` of `pattern` is no part of a number.
pub fn in_order(pattern: &str, names: impl Iterator<Item = String>) -> Vec<String> {
    let prefix = pattern.split('*').next().unwrap_or_default();
    let mut names: Vec<String> = names.collect();
    let mut tails: Vec<Vec<[&[u8]; 2]>> = Vec::new();
    for name in &names {
        let runs = runs(name, prefix);
        for (count, at) in (0..runs.len()).filter(|&at| follows_point(&runs, at)).enumerate() {
            tails.resize_with(tails.len().max(count + 1), Vec::new);
            tails[count].push([runs[at - 2], runs[at]]);
        }
    }
    let are_counters: Vec<bool> = tails.iter().map(|tails| are_counters(tails)).collect();
    names.sort_by_cached_key(|name| {
        let runs = runs(name, prefix);
        let mut are_counters = are_counters.iter();
        let is_fraction: Vec<bool> = (0..runs.len())
            .map(|at| follows_point(&runs, at) && are_counters.next() == Some(&false))
            .collect();
        let mut key = Vec::new();
        for (at, run) in runs.iter().enumerate() {
            if run[0].is_ascii_digit() && !is_fraction[at] {
                key.resize(key.len() + 32usize.saturating_sub(run.len()), b'0');
            }
            // A number that ends comes before one that goes on, whatever follows it.
            if !run[0].is_ascii_digit() && is_fraction.get(at + 1) != Some(&true) {
                key.push(0);
            }
            key.extend(*run);
        }
        key
    });
    names
}

/// The runs of digits and of other bytes in `name`, after its `prefix`.
fn runs<'a>(name: &'a str, prefix: &str) -> Vec<&'a [u8]> {
    let rest = name.strip_prefix(prefix).unwrap_or(name);
    rest.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).collect()
}

/// Whether the run `at` is digits that follow a number and a point.
fn follows_point(runs: &[&[u8]], at: usize) -> bool {
    at >= 2 && runs[at - 1] == b"."
}

/// Whether the digits after a point count files, and are no fraction. Each of `tails` has the digits before and after it.
fn are_counters(tails: &[[&[u8]; 2]]) -> bool {
    // A fraction is written to a fixed width, when both readings agree, or else without trailing zeros.
    if tails.iter().any(|[_, tail]| tail.len() > 1 && tail.ends_with(b"0")) {
        return !tails.iter().any(|[_, tail]| tail.len() > 1 && tail.starts_with(b"0"));
    }
    let number = |[head, tail]: &[&[u8]; 2]| {
        let is_plain = *head == tails[0][0] && (tail.len() == 1 || !tail.starts_with(b"0"));
        str::from_utf8(tail).ok().filter(|_| is_plain)?.parse::<u32>().ok()
    };
    let Some(mut numbers) = tails.iter().map(number).collect::<Option<Vec<_>>>() else { return false };
    numbers.sort_unstable();
    // Even steps in fractions, such as 0.25, 0.5 and 0.75, are not even ones in their digits.
    numbers.len() > 2 && numbers.windows(2).all(|pair| pair[1] - pair[0] == numbers[1] - numbers[0])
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
        assert_eq!(super::in_order("*.npy", sorted.iter().rev().cloned()), sorted);
        let eighths = ["hit128.8.npy", "hit128.16.npy", "hit128.24.npy"].map(String::from);
        assert_eq!(super::in_order("*", eighths.iter().rev().cloned()), eighths);
        assert_eq!(super::out_of_step(&sorted), Some(&sorted[2]));
        assert_eq!(super::out_of_step(&sorted[..2]), None);
    }
}

//! `*` in the names of files and arrays. Matches are put in order with their numbers read as numbers.

use std::path::PathBuf;

use glob::Pattern;

use crate::error::{Error, Result};

/// As the `glob` crate takes it, with nothing special but `*`.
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
    let found = in_order(found.map(|path| path.to_string_lossy().into()));
    if found.is_empty() {
        return Err(Error::input(format!("no file matches {pattern}. Paths are relative to the case file")));
    }
    Ok(found.into_iter().map(PathBuf::from).collect())
}

/// Those of `names` that `pattern` stands for.
pub fn names(pattern: &str, names: &[String]) -> Vec<String> {
    let pattern = Pattern::new(&escaped(pattern.trim_start_matches('/'))).unwrap_or_default();
    in_order(names.iter().filter(|name| pattern.matches(name)).cloned())
}

/// So `u_9` comes before `u_10`, and `t0.25` before `t0.5`.
pub fn in_order(names: impl Iterator<Item = String>) -> Vec<String> {
    let key = |name: &String| {
        let (mut key, mut is_fraction) = (Vec::new(), false);
        for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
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

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_in_names_are_read_as_numbers() {
        let sorted =
            ["t0.npy", "t0.25.npy", "t0.5.npy", "t0.55.npy", "t2.npy", "t2.5.npy", "t010.npy", "u1.npy"];
        assert_eq!(super::in_order(sorted.iter().rev().map(|name| name.to_string())), sorted);
    }
}

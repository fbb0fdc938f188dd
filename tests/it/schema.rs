//! The keys and choices that the program takes, against the manual. They are learnt from its error messages.

use std::collections::BTreeSet;
use std::path::Path;

use motes::Case;

/// What the program offers in place of `slip`, when that stands at the `@` of the case `text`.
/// It is `None` unless the slip is refused as an unknown `kind` of name.
fn offered(text: &str, slip: &str, kind: &str) -> Option<Vec<String>> {
    let message = Case::parse(&text.replace('@', slip), &[]).unwrap_err().to_string();
    let remedy = message.lines().next()?.split_once(&format!("unknown {kind} `Zzzz`"))?.1;
    let names = remedy.split_once("The choices are ").unwrap_or_else(|| panic!("{message}")).1;
    Some(names.split(". ").next()?.split('`').skip(1).step_by(2).map(String::from).collect())
}

/// The choices for the value at the `@` of the case `text`. Reading stops there, so nothing else need be given.
pub fn choices(text: &str) -> Option<Vec<String>> {
    offered(text, "Zzzz", "choice")
}

/// The keys that may stand at the `@` of the case `text`, which is between round brackets.
fn keys(text: &str) -> Option<Vec<String>> {
    offered(text, "Zzzz: 0", "key")
}

/// Every key and choice within the value at the `@` of the case `text`. `outer` has the lists of names that lead
/// to it, since a value may hold another of its own type.
fn names_within(text: &str, outer: &[Vec<String>]) -> BTreeSet<String> {
    // The value is taken as it is, as a list, and as a map of names.
    let names_in_shape = |shape: &str| {
        let text = text.replace('@', shape);
        let (names, is_choice) = match choices(&text) {
            Some(names) => (names, true),
            None => (keys(&text.replace('@', "(@)"))?, false),
        };
        let mut found = BTreeSet::from_iter(names.clone());
        if !outer.contains(&names) {
            let outer = [outer, std::slice::from_ref(&names)].concat();
            for name in &names {
                // A choice has either keys of its own or one value in its brackets.
                let places = if is_choice {
                    vec![format!("{name}@"), format!("{name}(@)")]
                } else {
                    vec![format!("({name}: @)")]
                };
                found.extend(places.iter().flat_map(|place| names_within(&text.replace('@', place), &outer)));
            }
        }
        Some(found)
    };
    ["@", "[@]", r#"{"p": @}"#].into_iter().find_map(names_in_shape).unwrap_or_default()
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[test]
fn the_case_reference_has_every_key_and_choice_and_no_other() {
    let names = names_within("@", &[]);
    // One from each kind of place: in a choice, a map, a list, and a value that is read on its own.
    for name in ["viscosity", "Minmod", "tracers", "where", "Diagonal", "Big", "Tensor", "syz", "Global"] {
        assert!(names.contains(name), "{name} is not among {names:?}");
    }
    let read = |page| std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let pages = ["docs/case.md", "docs/input-files.md"].map(read).concat();
    let shown: BTreeSet<&str> = pages.split('`').skip(1).step_by(2).flat_map(words).collect();
    assert_eq!(Vec::from_iter(names.iter().filter(|name| !shown.contains(name.as_str()))), [""; 0]);

    let mut tabled = Vec::new();
    let mut is_table_of_keys = false;
    for line in pages.lines() {
        let first_cell = line.strip_prefix('|').and_then(|row| row.split('|').next()).map(str::trim_end);
        is_table_of_keys =
            first_cell.is_some_and(|cell| is_table_of_keys || cell.to_lowercase().ends_with("key"));
        tabled.extend(
            first_cell.filter(|cell| is_table_of_keys && cell.ends_with('`')).into_iter().flat_map(words),
        );
    }
    assert!(tabled.len() > 50, "{tabled:?}");
    tabled.iter().for_each(|key| assert!(names.contains(*key), "{key} is no key"));
}

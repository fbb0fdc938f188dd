//! Saying where the texts of two cases differ, by the paths of their keys.

use std::ops::Range;

use super::outline;
use crate::text;

/// A value that is not the same in two cases.
pub struct Difference {
    /// The dotted path of its key.
    pub path: String,
    /// The value in each case, shortened to fit a line.
    pub values: [String; 2],
}

/// The innermost values in which two cases differ. Both texts must be in the layout of `CaseFile::to_text`.
pub fn differences(cases: [&str; 2]) -> Vec<Difference> {
    let mut found = Vec::new();
    compare(&mut Vec::new(), cases.map(|case| Some(WrittenValue { case, span: 0..case.len() })), &mut found);
    found
}

/// A value in the text of a case.
#[derive(Clone)]
struct WrittenValue<'a> {
    case: &'a str,
    span: Range<usize>,
}

impl WrittenValue<'_> {
    fn text(&self) -> &str {
        &self.case[self.span.clone()]
    }

    fn on_one_line(&self) -> String {
        text::join(self.text().lines().map(str::trim), " ")
    }

    /// The name before its bracket.
    fn choice(&self) -> &str {
        self.text().split(['(', '{', '[']).next().unwrap_or_default()
    }

    /// Its keys and their values, unless it is a plain value or a list of plain values.
    fn entries(&self) -> Option<Vec<(String, Self)>> {
        let entries = outline::container(self.case, self.span.clone())?.entries;
        let is_plain_list = self.text().starts_with('[') && !self.text().contains('(');
        let is_plain =
            is_plain_list || (!self.choice().is_empty() && entries.len() == 1 && entries[0].key == "0");
        let child = |entry: outline::OutlineEntry| (entry.key, Self { case: self.case, span: entry.value });
        (!is_plain).then(|| entries.into_iter().map(child).collect())
    }
}

/// Adds to `found` the differences between two `values` at `path`. `None` is a key that is left out.
fn compare(path: &mut Vec<String>, values: [Option<WrittenValue>; 2], found: &mut Vec<Difference>) {
    if let [Some(old), Some(new)] = &values {
        if old.on_one_line() == new.on_one_line() {
            return;
        }
        if let (true, Some(old), Some(new)) = (old.choice() == new.choice(), old.entries(), new.entries()) {
            let added = new.iter().filter(|(key, _)| old.iter().all(|(other, _)| other != key));
            for (key, _) in old.iter().chain(added) {
                let values =
                    [&old, &new].map(|entries| Some(entries.iter().find(|entry| entry.0 == *key)?.1.clone()));
                path.push(key.clone());
                compare(path, values, found);
                path.pop();
            }
            return;
        }
    }
    let shown = |value: Option<WrittenValue>| match value.map(|value| value.on_one_line()) {
        Some(text) if text.chars().count() > 60 => text.chars().take(58).chain("..".chars()).collect(),
        text => text.unwrap_or("left out".into()),
    };
    found.push(Difference { path: path.join("."), values: values.map(shown) });
}

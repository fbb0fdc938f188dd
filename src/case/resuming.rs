//! Whether a case may go on from a run of another.

use std::borrow::Cow;
use std::ops::Range;

use super::source::Source;
use super::{Case, as_text, outline};
use crate::error::{Error, Result};
use crate::text;

/// The differences that an error lists.
const SHOWN: usize = 4;

/// A value in the text of a case.
#[derive(Clone)]
struct Value<'a>(&'a str, Range<usize>);

/// Its path, and the value in the saved case and in the new one.
struct Difference(Vec<String>, [String; 2]);

impl Case {
    /// This case as it goes on from a run of the case `saved`. Where it leaves a scheme open, it keeps the saved one.
    pub(crate) fn continuing(&self, saved: &str) -> Result<Cow<'_, Self>> {
        // Written again, it has the form that this version gives.
        let earlier = Source::new("its case", saved, 0)?.parse()?;
        let (saved, mut found) = (as_text(&earlier)?, Vec::new());
        let [old, new] = [&saved, &self.text].map(|text| Value(text, 0..text.len()));
        compare(&mut Vec::new(), [Some(old), Some(new)], &mut found);
        if found.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let (source, folder, partition) = &self.origin;
        let mut file = source.clone().parse()?;
        let is_open = |name: &str| {
            file.particles.0.iter().any(|(other, entry)| other == name && entry.scheme.is_none())
        };
        found.retain(|Difference(path, _)| !matches!(&path[..], [_, name, key, ..] if key == "scheme" && is_open(name)));
        if found.is_empty() {
            for (name, entry) in &mut file.particles.0 {
                let saved = earlier.particles.0.iter().find(|(other, _)| other == name);
                entry.scheme = entry.scheme.or(saved.and_then(|(_, saved)| saved.scheme));
            }
            return Self::check(source.clone(), file, folder, *partition).map(Cow::Owned);
        }
        let line = |Difference(path, [old, new]): &Difference| {
            format!("\n  `{}` was {old}, and is now {new}", path.join("."))
        };
        let more =
            if found.len() > SHOWN { format!("\n  and {} more", found.len() - SHOWN) } else { String::new() };
        Err(Error::input(format!(
            "the case differs from the one that ran:{}{more}\nOnly `time`, `output`, and a population's `cfl` and `exact` may change. \
             Resume the case.ron in that folder, or choose another --out",
            found.iter().take(SHOWN).map(line).collect::<String>()
        )))
    }
}

impl Value<'_> {
    /// On one line.
    fn text(&self) -> String {
        text::join(self.0[self.1.clone()].lines().map(str::trim), " ")
    }

    /// The name before its bracket.
    fn choice(&self) -> &str {
        self.0[self.1.clone()].split(['(', '{', '[']).next().unwrap_or_default()
    }

    /// Its keys and their values, unless it is a plain value or a list.
    fn entries(&self) -> Option<Vec<(String, Self)>> {
        let entries = outline::container(self.0, self.1.clone())?.entries;
        let is_list = self.0[self.1.clone()].starts_with('[') && !self.text().contains('(');
        let is_plain = is_list || (!self.choice().is_empty() && entries.len() == 1 && entries[0].key == "0");
        (!is_plain).then(|| entries.into_iter().map(|entry| (entry.key, Self(self.0, entry.value))).collect())
    }
}

fn compare(path: &mut Vec<String>, values: [Option<Value>; 2], found: &mut Vec<Difference>) {
    let keys: Vec<&str> = path.iter().map(String::as_str).collect();
    if matches!(keys[..], ["time" | "output"] | ["particles", _, "cfl" | "exact"]) {
        return;
    }
    if let [Some(old), Some(new)] = &values {
        // Files may have moved. They are known by what they hold.
        let is_read = |value: &Value| matches!(value.choice(), "File" | "Files");
        if old.text() == new.text() || (is_read(old) && is_read(new)) {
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
    let shown = |value: Option<Value>| match value.map(|value| value.text()) {
        Some(text) if text.chars().count() > 60 => text.chars().take(58).chain("..".chars()).collect(),
        text => text.unwrap_or("left out".into()),
    };
    found.push(Difference(path.clone(), values.map(shown)));
}

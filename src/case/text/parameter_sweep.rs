//! Parameter sweeps: an entry of `particles` with lists for its keys stands for a population for each combination.
//!
//! One item of a list is read by blanking the rest of the list. So nothing moves, and a fault keeps its line and
//! column.

use std::ops::Range;

use super::outline;
use crate::case::schema::{CaseFile, Drag, MOST_POPULATIONS, Population, ron_options};
use crate::text;

/// The keys that may have lists, in the order of the parts of a name. The last varies fastest.
const KEYS: [&str; 4] = ["drag", "model", "scheme", "cells"];

/// A list of values for `key`, with the spans of the whole and of each item.
struct SweptList {
    key: &'static str,
    span: Range<usize>,
    items: Vec<Range<usize>>,
}

/// Where a swept population is written: its entry, and the item of each list.
#[derive(Debug, Clone)]
pub struct SweepOrigin {
    pub name: String,
    pub entry: String,
    pub items: Vec<(&'static str, Range<usize>)>,
}

/// The offset at which reading stopped, and why.
pub type ParseStop = (usize, ron::Error);

fn read<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, ParseStop> {
    ron_options().from_str(text).map_err(|error| {
        // ron counts lines and characters from 1. Its span ends just past the fault.
        let (line, column) = (error.span.end.line.max(1) - 1, error.span.end.col.max(1) - 1);
        let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
        let offset = start + text[start..].chars().take(column).map(char::len_utf8).sum::<usize>();
        (if text[offset..].trim().is_empty() { text.trim_end().len() } else { offset }, error.code)
    })
}

/// The list that the value in `span` is, if it makes a parameter sweep over `key`.
fn list_at(text: &str, key: &'static str, span: Range<usize>) -> Option<SweptList> {
    let outline::Container { bracket, inside, entries } = outline::container(text, span)?;
    let items: Vec<_> = entries.into_iter().map(|entry| entry.value).collect();
    match (key, bracket, &items[..]) {
        // As in `Stokes([1, 3])`.
        ("drag", b'(', [inner]) if text[inner.clone()].starts_with('[') => list_at(text, key, inner.clone()),
        ("cells", _, [first, ..]) if !text[first.clone()].starts_with('[') => None,
        (_, b'[', [_, ..]) => Some(SweptList { key, span: outline::bracketed(text, inside - 1)?, items }),
        _ => None,
    }
}

fn lists_of(text: &str, entry: Range<usize>) -> Vec<SweptList> {
    let keys =
        outline::container(text, entry).filter(|found| found.bracket == b'(').map(|found| found.entries);
    let list = |key| list_at(text, key, keys.iter().flatten().find(|given| given.key == key)?.value.clone());
    KEYS.into_iter().filter_map(list).collect()
}

/// The `span` of `text`, with only the given item of each list.
fn choosing<'a>(
    text: &str,
    span: Range<usize>,
    choices: impl Iterator<Item = (&'a SweptList, usize)>,
) -> String {
    let mut chosen = text[span.clone()].to_string();
    for (list, item) in choices {
        for rest in [list.span.start..list.items[item].start, list.items[item].end..list.span.end] {
            chosen.replace_range(rest.start - span.start..rest.end - span.start, &" ".repeat(rest.len()));
        }
    }
    chosen
}

/// What a population's name says of its `key`.
fn word(key: &str, population: &Population) -> String {
    match (key, population.drag) {
        ("drag", Some(Drag::Stokes(stokes))) => format!("st{}", text::exact(stokes)),
        ("drag", Some(Drag::Tau(tau))) => format!("tau{}", text::exact(tau)),
        ("drag", _) => "free".into(),
        ("model", _) => population.model.short_name().into(),
        ("scheme", _) => population.scheme.map_or("default".into(), |scheme| scheme.key().to_lowercase()),
        _ => {
            let cells = Vec::from_iter(population.cells.iter().flatten().map(|count| count.0));
            let is_even = cells.iter().all(|count| *count == cells[0]);
            text::join(cells.iter().take(if is_even { 1 } else { 3 }), "x")
        }
    }
}

/// The populations that the entry at `span` stands for.
fn expand(
    text: &str,
    name: &str,
    span: Range<usize>,
    lists: &[SweptList],
) -> Result<Vec<(SweepOrigin, Population)>, ParseStop> {
    let population = |items: &[usize]| {
        read::<Population>(&choosing(text, span.clone(), lists.iter().zip(items.iter().copied())))
            .map_err(|(offset, error)| (span.start + offset, error))
    };
    // Each combination has its name so far, and its item of each list so far.
    let mut combinations = vec![(name.to_string(), Vec::new())];
    for (place, list) in lists.iter().enumerate() {
        let alone =
            |item: usize| Vec::from_iter((0..lists.len()).map(|at| if at == place { item } else { 0 }));
        let found =
            (0..list.items.len()).map(|item| population(&alone(item))).collect::<Result<Vec<_>, _>>()?;
        if let Some(item) = (0..found.len()).find(|&item| found[..item].contains(&found[item])) {
            return Err((
                list.items[item].start,
                ron::Error::Message("the list has this twice. Remove one".into()),
            ));
        }
        let words = Vec::from_iter(found.iter().map(|one| word(list.key, one)));
        // Items that share a word, such as two limiters, are numbered.
        let unique = |item: usize| {
            let alike = |words: &[String], word: &String| words.iter().filter(|other| *other == word).count();
            let word = &words[item];
            if alike(&words, word) > 1 {
                format!("{word}-{}", alike(&words[..=item], word))
            } else {
                word.clone()
            }
        };
        let extend = |(name, items): (String, Vec<usize>)| {
            (0..words.len())
                .map(move |item| (format!("{name}-{}", unique(item)), [&items[..], &[item]].concat()))
        };
        combinations = combinations.into_iter().flat_map(extend).collect();
    }
    let finish = |(full, items): (String, Vec<usize>)| {
        let chosen =
            lists.iter().zip(&items).map(|(list, item)| (list.key, list.items[*item].clone())).collect();
        Ok((SweepOrigin { name: full, entry: name.into(), items: chosen }, population(&items)?))
    };
    combinations.into_iter().map(finish).collect()
}

/// What to add to the message about a fault at `path`, if a parameter sweep may have been meant there.
pub fn hint(text: &str, path: &str) -> &'static str {
    let key = path.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let value = String::from_iter(text[outline::follow(text, key).0].split_whitespace());
    let is = |last: &str| key.ends_with(last);
    match value.as_str() {
        _ if !path.starts_with("particles.") => "",
        list if list.ends_with("[]") || list.ends_with("[])") => ". A list needs an item",
        list if is(".cells") && list.starts_with('[') && !list.starts_with("[[") => {
            ". To sweep over grids, give a list of lists"
        }
        list if list.starts_with('[') && !KEYS.into_iter().chain([".inflow"]).any(is) => {
            ". A sweep lists whole values of `drag`, `model`, `scheme` or `cells`"
        }
        list if is(".drag") && list.contains(',') && !list.contains('[') => {
            ". To sweep, give a list, as in `Stokes([1, 2])`"
        }
        _ => "",
    }
}

/// Reads a case, with its parameter sweeps expanded.
pub fn parse(text: &str) -> Result<(CaseFile, Vec<SweepOrigin>), ParseStop> {
    let (span, rest) = outline::follow(text, "particles");
    let entries = outline::container(text, span).filter(|found| rest.is_empty() && found.bracket == b'{');
    let spans = entries.into_iter().flat_map(|found| found.entries).map(|entry| entry.value);
    let swept: Vec<_> = spans.map(|span| (lists_of(text, span.clone()), span)).collect();
    let firsts = swept.iter().flat_map(|(lists, _)| lists).map(|list| (list, 0));
    let mut file: CaseFile = read(&choosing(text, 0..text.len(), firsts))?;

    let mut origins = Vec::new();
    let mut total = 0.0;
    for (index, (name, first)) in std::mem::take(&mut file.particles.0).into_iter().enumerate() {
        let (lists, span) = swept.get(index).map_or((&[][..], 0..0), |(lists, span)| (lists, span.clone()));
        let fault = |message: String| (span.start, ron::Error::Message(message));
        total += lists.iter().map(|list| list.items.len() as f64).product::<f64>();
        if total > MOST_POPULATIONS as f64 {
            return Err(fault(format!(
                "the lists make more than {MOST_POPULATIONS} populations. Split the case"
            )));
        }
        let mut members = Vec::from_iter(lists.is_empty().then(|| (name.clone(), first)));
        if members.is_empty() {
            for (origin, population) in expand(text, &name, span.clone(), lists)? {
                members.push((origin.name.clone(), population));
                origins.push(origin);
            }
        }
        for (name, population) in members {
            file.particles.admit(&name).map_err(fault)?;
            file.particles.0.push((name, population));
        }
    }
    Ok((file, origins))
}

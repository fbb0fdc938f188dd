//! A case's text: reading it, splicing overrides into it, parsing it, and saying where a fault lies.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::outline::DEEPEST;
use super::overrides::{self, TextEdit};
use super::{encoding, outline, parameter_sweep, slips};
use crate::case::schema::{CaseFile, explain};
use crate::error::{Error, Result};

/// A run writes each population of a parameter sweep out in full, and its `case.ron` must be read again.
const MOST_BYTES: usize = 32 << 20;

/// A case's text, with enough of its origin to point at the place of any fault.
#[derive(Debug, Clone)]
pub struct CaseText {
    /// The file's name in messages.
    name: String,
    text: String,
    /// The parts of `text` that overrides wrote, and those overrides.
    overrides: Vec<(Range<usize>, String)>,
    /// Where each population that a parameter sweep makes is written. It is filled by parsing.
    origins: Vec<parameter_sweep::SweepOrigin>,
}

impl CaseText {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes));
        let name = path.display();
        read.map_err(|e| {
            Error::input(format!(
                "cannot read {name}: {e}. Check the path; `motes new` writes a case to start from"
            ))
        })?;
        let text = if bytes.len() > MOST_BYTES { String::new() } else { encoding::decode(&bytes) };
        Self::new(&name.to_string(), &text, bytes.len())
    }

    /// `bytes` is the size of what `text` was decoded from.
    pub fn new(name: &str, text: &str, bytes: usize) -> Result<Self> {
        if bytes > MOST_BYTES {
            return Err(Error::input(format!(
                "{name}: a case file may have {} MiB at most. Put large data in .npz files",
                MOST_BYTES >> 20
            )));
        }
        Ok(Self {
            name: name.into(),
            text: encoding::plain_lines(text),
            overrides: Vec::new(),
            origins: Vec::new(),
        })
    }

    /// A warning if `text`, which a run saves as its case, is too long to be read again.
    pub fn doubt_of_size(text: &str) -> Option<String> {
        (text.len() > MOST_BYTES).then(|| {
            format!(
                "with its sweeps written out, the case has over {} MiB, so the case.ron among its results cannot be run. \
                 Resume from this file, with the same overrides",
                MOST_BYTES >> 20
            )
        })
    }

    /// Applies the override `PATH=VALUE`, adding the keys on the path that the case leaves out.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let label = format!("--set {}", assignment.chars().take(200).collect::<String>());
        let edit = overrides::edit(&self.text, assignment)
            .map_err(|words| Error::input(format!("{label}: {words}")))?;
        // If the case cannot be parsed, that is the fault to report.
        let Some(TextEdit { span, new }) = edit else { return self.parse().map(drop) };
        // Keeping the line breaks keeps the line numbers of the rest.
        let new = new + &"\n".repeat(self.text[span.clone()].matches('\n').count());
        self.text.replace_range(span.clone(), &new);
        let moved = |offset: usize| {
            if offset >= span.end { offset + new.len() - span.len() } else { offset.min(span.start) }
        };
        self.overrides.iter_mut().for_each(|(range, _)| *range = moved(range.start)..moved(range.end));
        self.overrides.push((span.start..span.start + new.len(), label));
        Ok(())
    }

    /// Parses the text of a case that a run has saved, whose size needs no check.
    pub fn parse_saved(text: &str) -> Result<CaseFile> {
        Self::new("its case", text, 0)?.parse()
    }

    /// The case's keys and values, with its parameter sweeps expanded.
    pub fn parse(&mut self) -> Result<CaseFile> {
        if outline::depth(&self.text) > DEEPEST {
            return Err(Error::input(format!(
                "{}: brackets are nested more than {DEEPEST} deep. No case needs that",
                self.name
            )));
        }
        let (file, origins) = parameter_sweep::parse(&self.text).map_err(|(offset, error)| {
            let fix = slips::fix(&self.text, offset, &|text| {
                parameter_sweep::parse(text).err().map(|(offset, _)| offset)
            });
            // Where a name is wanted, a comma is to blame only if it lies between digits.
            let lacks_name =
                error == ron::Error::ExpectedIdentifier && !slips::follows_decimal_comma(&self.text, offset);
            let message = match (explain(&error), fix.or(lacks_name.then(|| "Give one name here".into()))) {
                (message, Some(fix)) if !message.starts_with("unknown") => {
                    format!("{}. {fix}", message.split(". ").next().unwrap_or_default())
                }
                (message, _) => message,
            };
            let path = outline::path_at(&self.text, offset);
            self.fault_at(offset, &path, &(message + parameter_sweep::hint(&self.text, &path)))
        })?;
        self.origins = origins;
        Ok(file)
    }

    /// The name of the entry of `particles` that the population `name` comes from.
    pub fn entry_of<'a>(&'a self, name: &'a str) -> &'a str {
        self.origins.iter().find(|origin| origin.name == name).map_or(name, |origin| &origin.entry)
    }

    /// The span of as much of the dotted `path` as the text has. The path of a population from a parameter sweep
    /// leads to its entry, and to its own item of each list.
    fn span(&self, path: &str) -> Range<usize> {
        let written = |origin: &parameter_sweep::SweepOrigin| {
            let rest = path.strip_prefix("particles.")?.strip_prefix(&origin.name)?;
            let key = if rest.is_empty() { "" } else { rest.strip_prefix('.')?.split('.').next()? };
            let entry = outline::follow(&self.text, &format!("particles.{}{rest}", origin.entry)).0;
            let item = origin.items.iter().find(|item| item.0 == key);
            Some((origin.name.len(), item.map_or(entry, |item| item.1.clone())))
        };
        let swept = self.origins.iter().filter_map(written).max_by_key(|found| found.0);
        swept.map_or_else(|| outline::follow(&self.text, path).0, |found| found.1)
    }

    /// As [`CaseText::fault`], for a list of numbers that is too long.
    pub fn list_fault(&self, path: &str, message: &str) -> Error {
        let fix = slips::decimal_comma(&self.text[self.span(path)]);
        let message = fix.map_or(message.into(), |fix| format!("{message}. {fix}"));
        self.fault(path, &(message + parameter_sweep::hint(&self.text, path)))
    }

    /// An error about the value at the dotted `path`, placed at as much of the path as the text has.
    pub fn fault(&self, path: &str, message: &str) -> Error {
        self.fault_at(self.span(path).start, path, message)
    }

    fn fault_at(&self, offset: usize, path: &str, message: &str) -> Error {
        let path = if path.is_empty() { String::new() } else { format!("{}: ", path.escape_debug()) };
        if let Some((_, label)) =
            self.overrides.iter().rev().find(|(range, _)| (range.start..=range.end).contains(&offset))
        {
            return Error::input(format!("{label}: {path}{message}"));
        }
        let line = self.text[..offset].matches('\n').count() + 1;
        let start = self.text[..offset].rfind('\n').map_or(0, |at| at + 1);
        let column = self.text[start..offset].chars().count();
        let skipped = column.saturating_sub(80);
        let shown = self.text[start..].chars().take_while(|&c| c != '\n').skip(skipped).take(110);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let name = &self.name;
        let caret = " ".repeat(column - skipped);
        Error::input(format!(
            "{name}:{line}:{}: {path}{message}\n  line {line:<4}| {shown}\n           | {caret}^",
            column + 1
        ))
    }
}

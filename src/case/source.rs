//! A case's text: reading it, splicing overrides into it, parsing it, and saying where a fault lies.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::schema::CaseFile;
use super::{encoding, outline, slips, sweep};
use crate::error::{Error, Result};
use crate::text;

const MOST_BYTES: usize = 1 << 20;
const DEEPEST: usize = 32;

#[derive(Debug, Clone)]
pub struct Source {
    /// The file's name in messages.
    name: String,
    text: String,
    /// The parts of `text` that overrides wrote, and those overrides.
    overrides: Vec<(Range<usize>, String)>,
    /// Of the populations that sweeps make, once it has been parsed.
    origins: Vec<sweep::Origin>,
}

pub fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
}

impl Source {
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
        Self::new(&name.to_string(), &encoding::decode(&bytes), bytes.len())
    }

    /// `bytes` is the size of what `text` was decoded from.
    pub fn new(name: &str, text: &str, bytes: usize) -> Result<Self> {
        if bytes > MOST_BYTES {
            return Err(Error::input(format!(
                "{name}: a case file may have 1 MiB at most. Put large data in .npz files"
            )));
        }
        Ok(Self {
            name: name.into(),
            text: encoding::plain_lines(text),
            overrides: Vec::new(),
            origins: Vec::new(),
        })
    }

    /// Applies `PATH=VALUE`, adding the keys on the path that the case leaves out.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let label = format!("--set {}", assignment.chars().take(200).collect::<String>());
        let fault = |message: &str| Error::input(format!("{label}: {message}"));
        let Some((path, value)) =
            assignment.split_once('=').filter(|(path, value)| !path.is_empty() && !value.trim().is_empty())
        else {
            return Err(fault("expected PATH=VALUE, such as time.end=10"));
        };
        let path = path.trim().replace('[', ".").replace([']', '"'], "");
        if path.split('.').count() > DEEPEST
            || outline::depth(value) > DEEPEST
            || ron::value::RawValue::from_ron(value).is_err()
        {
            let quoting = "Keep its quotes from the shell, as in KEY='\"sin(x)\"'";
            return Err(fault(&format!(
                "the value is not one RON value. {}",
                slips::decimal_comma(value).unwrap_or(quoting.into())
            )));
        }
        let (span, rest) = outline::follow(&self.text, &path);
        let (span, new) = match outline::container(&self.text, span.clone()) {
            _ if rest.is_empty() => (span, value.replace('\n', " ")),
            Some(outline::Container { bracket: bracket @ (b'(' | b'{'), inside, entries }) => {
                let (key, deeper) = rest.split_once('.').unwrap_or((rest, ""));
                if bracket == b'{' && !deeper.is_empty() {
                    let names: Vec<&str> = entries.iter().map(|entry| entry.key.as_str()).collect();
                    return Err(fault(&format!(
                        "there is no population `{key}`. {}",
                        text::suggest(key, &names)
                    )));
                }
                let keys = deeper.rsplit('.').filter(|key| !key.is_empty());
                let nested = keys.fold(value.replace('\n', " "), |inner, key| format!("({key}: {inner})"));
                (
                    inside..inside,
                    if bracket == b'{' { format!("{key:?}: {nested},") } else { format!("{key}: {nested},") },
                )
            }
            // If the case cannot be parsed, that is the fault to report.
            _ if span.len() == self.text.len() => return self.parse().map(drop),
            _ => {
                let parent = path[..path.len() - rest.len()].trim_end_matches('.');
                return Err(fault(&format!("`{parent}` has no part `{rest}`. Set the whole of `{parent}`")));
            }
        };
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

    pub fn parse(&mut self) -> Result<CaseFile> {
        if outline::depth(&self.text) > DEEPEST {
            return Err(Error::input(format!(
                "{}: brackets are nested more than {DEEPEST} deep. No case needs that",
                self.name
            )));
        }
        let (file, origins) = sweep::parse(&self.text).map_err(|(offset, error)| {
            let fix =
                slips::fix(&self.text, offset, &|text| sweep::parse(text).err().map(|(offset, _)| offset));
            let message = match (explain(&error), fix) {
                (message, Some(fix)) if !message.starts_with("unknown") => {
                    format!("{}. {fix}", message.split(". ").next().unwrap_or_default())
                }
                (message, _) => message,
            };
            let path = outline::path_at(&self.text, offset);
            self.fault_at(offset, &path, &(message + sweep::hint(&self.text, &path)))
        })?;
        self.origins = origins;
        Ok(file)
    }

    /// The entry that the population `name` comes from.
    pub fn entry_of<'a>(&'a self, name: &'a str) -> &'a str {
        self.origins.iter().find(|origin| origin.name == name).map_or(name, |origin| &origin.entry)
    }

    /// As much of the dotted `path` as the text has. That of a swept population leads to its entry and items.
    fn span(&self, path: &str) -> Range<usize> {
        let written = |origin: &sweep::Origin| {
            let rest = path.strip_prefix("particles.")?.strip_prefix(&origin.name)?;
            let key = if rest.is_empty() { "" } else { rest.strip_prefix('.')?.split('.').next()? };
            let entry = outline::follow(&self.text, &format!("particles.{}{rest}", origin.entry)).0;
            let item = origin.items.iter().find(|item| item.0 == key);
            Some((origin.name.len(), item.map_or(entry, |item| item.1.clone())))
        };
        let swept = self.origins.iter().filter_map(written).max_by_key(|found| found.0);
        swept.map_or_else(|| outline::follow(&self.text, path).0, |found| found.1)
    }

    /// As [`Source::fault`], for a list of numbers that is too long.
    pub fn list_fault(&self, path: &str, message: &str) -> Error {
        let fix = slips::decimal_comma(&self.text[self.span(path)]);
        let message = fix.map_or(message.into(), |fix| format!("{message}. {fix}"));
        self.fault(path, &(message + sweep::hint(&self.text, path)))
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
        let (line, start) = (
            self.text[..offset].matches('\n').count() + 1,
            self.text[..offset].rfind('\n').map_or(0, |at| at + 1),
        );
        let column = self.text[start..offset].chars().count();
        let skipped = column.saturating_sub(80);
        let shown = self.text[start..].chars().take_while(|&c| c != '\n').skip(skipped).take(110);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let (name, caret) = (&self.name, " ".repeat(column - skipped));
        Error::input(format!(
            "{name}:{line}:{}: {path}{message}\n  line {line:<4}| {shown}\n           | {caret}^",
            column + 1
        ))
    }
}

/// The offset at which reading stopped, and why.
pub type Stop = (usize, ron::Error);

pub fn read<T: serde::de::DeserializeOwned>(text: &str) -> std::result::Result<T, Stop> {
    ron_options().from_str(text).map_err(|error| {
        // ron counts lines and characters from 1. Its span ends just past the fault.
        let (line, column) = (error.span.end.line.max(1) - 1, error.span.end.col.max(1) - 1);
        let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
        let offset = start + text[start..].chars().take(column).map(char::len_utf8).sum::<usize>();
        (if text[offset..].trim().is_empty() { text.trim_end().len() } else { offset }, error.code)
    })
}

/// ron's error, with the remedy.
pub fn explain(error: &ron::Error) -> String {
    use ron::Error::*;
    let clip = |word: &str| word.chars().take(64).collect::<String>();
    match error {
        NoSuchStructField { expected, found, .. } => {
            format!("unknown key `{}`. {}", clip(found), text::suggest(&clip(found), expected))
        }
        NoSuchEnumVariant { expected, found, .. } => {
            format!("unknown choice `{}`. {}", clip(found), text::suggest(&clip(found), expected))
        }
        MissingStructField { field, .. } => format!("the key `{field}` is missing. Add it"),
        DuplicateStructField { field, .. } => format!("the key `{field}` is given twice. Remove one"),
        ExpectedNamedStructLike("CaseFile") | ExpectedDifferentStructName { expected: "CaseFile", .. } => {
            "expected a case: `(domain: .., particles: .., time: ..)`. `motes new` writes one to start from"
                .into()
        }
        ExpectedNamedStructLike(_) | ExpectedStructLike => {
            "expected keys and values in round brackets: `(key: value, ..)`".into()
        }
        Message(message) => message.chars().take(300).collect(),
        ExpectedArray => "expected a list in square brackets, such as `[64, 64]`".into(),
        ExpectedMap => "expected named populations in braces: `{\"name\": (model: ..)}`".into(),
        ExpectedString => "expected text in double quotes".into(),
        ExpectedFloat => "expected a number, such as 0.5 or 1e-3".into(),
        ExpectedIdentifier => {
            "expected the name of a key or a choice, without quotes. Decimals take a point, not a comma"
                .into()
        }
        SuggestRawIdentifier(_) => "expected the name of a choice. Correct the RON syntax here".into(),
        ExpectedComma => "expected a comma or a closing bracket. Add the one that is missing".into(),
        other => format!(
            "{}. Correct the RON syntax here",
            other.to_string().chars().take(300).collect::<String>()
        ),
    }
}

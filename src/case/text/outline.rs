//! Finding a value in RON text by its path. `ron::Value` cannot serve: it drops variant names and places.

use std::ops::Range;

/// The deepest that a case's brackets may nest. It bounds the parser's recursion.
pub const DEEPEST: usize = 32;

/// A struct, variant, map or list.
pub struct Container {
    /// `(`, `{` or `[`.
    pub bracket: u8,
    /// The offset just after the opening bracket.
    pub inside: usize,
    pub entries: Vec<OutlineEntry>,
}

/// One field, item or entry of a [`Container`].
pub struct OutlineEntry {
    /// The key without quotes, or the index where there is no key.
    pub key: String,
    pub value: Range<usize>,
}

/// The byte ranges of the tokens in `span`. A string is one token, and comments are skipped.
fn tokens(text: &str, span: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let bytes = &text.as_bytes()[..span.end];
    let mut at = span.start;
    let find = move |from: usize, pattern: &[u8]| {
        let found = bytes
            .get(from..)
            .and_then(|rest| rest.windows(pattern.len()).position(|window| window == pattern));
        found.map_or(bytes.len(), |offset| from + offset + pattern.len())
    };
    std::iter::from_fn(move || {
        loop {
            let start = at;
            let rest = bytes.get(at..).filter(|rest| !rest.is_empty())?;
            let hashes = rest[1..].iter().take_while(|&&byte| rest[0] == b'r' && byte == b'#').count();
            at = match rest {
                [b'/', b'/', ..] => find(at, b"\n"),
                [b'/', b'*', ..] => end_of_comment(bytes, at),
                [b'#', b'!', ..] => find(at, b"]"),
                [b'r', ..] if rest.get(1 + hashes) == Some(&b'"') => {
                    find(at + hashes + 2, &[b"\"", &rest[1..=hashes]].concat())
                }
                [b'"', ..] => {
                    let mut escaped = false;
                    let closes = |&byte: &u8| {
                        !std::mem::replace(&mut escaped, false)
                            && (byte == b'"' || {
                                escaped = byte == b'\\';
                                false
                            })
                    };
                    rest[1..].iter().position(closes).map_or(bytes.len(), |offset| at + offset + 2)
                }
                _ => {
                    at + rest
                        .iter()
                        .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_' || **byte >= 0x80)
                        .count()
                        .max(1)
                }
            };
            if !(rest[0].is_ascii_whitespace() || matches!(rest, [b'/', b'/' | b'*', ..] | [b'#', b'!', ..]))
            {
                return Some(start..at);
            }
        }
    })
}

/// The offset just past the block comment that starts `at` an offset. Such comments nest.
fn end_of_comment(bytes: &[u8], mut at: usize) -> usize {
    let mut depth = 0;
    while at < bytes.len() {
        let change = i32::from(bytes[at..].starts_with(b"/*")) - i32::from(bytes[at..].starts_with(b"*/"));
        depth += change;
        at += 1 + change.unsigned_abs() as usize;
        if depth == 0 {
            break;
        }
    }
    at
}

fn change_of_depth(text: &str, token: &Range<usize>) -> isize {
    match text.as_bytes()[token.start] {
        b'(' | b'[' | b'{' => 1,
        b')' | b']' | b'}' => -1,
        _ => 0,
    }
}

/// How deeply brackets nest in `text`.
pub fn depth(text: &str) -> usize {
    let levels = tokens(text, 0..text.len()).scan(0isize, |level, token| {
        *level += change_of_depth(text, &token);
        Some(*level)
    });
    levels.max().unwrap_or(0).max(0) as usize
}

/// The span from the opening bracket at `start` to the one that closes it.
pub fn bracketed(text: &str, start: usize) -> Option<Range<usize>> {
    let mut level = 0;
    let closes = |token: &Range<usize>| {
        level += change_of_depth(text, token);
        level <= 0
    };
    tokens(text, start..text.len()).find(closes).map(|token| start..token.end).filter(|span| span.len() > 1)
}

/// The container that the value in `span` is, if it is one. `Some(..)` is looked through.
pub fn container(text: &str, span: Range<usize>) -> Option<Container> {
    let mut tokens = tokens(text, span);
    let is_opening = |token: &Range<usize>| matches!(&text[token.clone()], "(" | "[" | "{");
    let mut open = tokens.next()?;
    if &text[open.clone()] == "Some" {
        open = tokens.nth(1)?;
    }
    if !is_opening(&open) {
        open = tokens.next().filter(is_opening)?;
    }
    let mut found = Container { bracket: text.as_bytes()[open.start], inside: open.end, entries: Vec::new() };
    let mut depth = 0;
    // The key and the span so far of the entry that is being read.
    let (mut key, mut value) = (None, None::<Range<usize>>);
    for token in tokens {
        match &text[token.clone()] {
            ":" if depth == 0 && key.is_none() => {
                key = value.take().map(|key| text[key].trim_matches('"').to_string())
            }
            sign @ ("," | ")" | "]" | "}") if depth == 0 => {
                if let Some(value) = value.take() {
                    found.entries.push(OutlineEntry {
                        key: key.take().unwrap_or_else(|| found.entries.len().to_string()),
                        value,
                    });
                }
                if sign != "," {
                    break;
                }
            }
            sign => {
                depth += i32::from(is_opening(&token)) - i32::from(matches!(sign, ")" | "]" | "}"));
                value = Some(value.map_or(token.start, |value| value.start)..token.end);
            }
        }
    }
    Some(found)
}

/// Follows the dotted `path` as far as the text has it. Returns that value's span, and the rest of the path.
pub fn follow<'a>(text: &str, mut path: &'a str) -> (Range<usize>, &'a str) {
    let mut span = 0..text.len();
    while !path.is_empty() {
        // A population's name may hold dots, so the longest key that fits is taken.
        let rest = |entry: &OutlineEntry| {
            path.strip_prefix(&entry.key)
                .and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') })
        };
        let entries = container(text, span.clone()).map_or(Vec::new(), |container| container.entries);
        let Some(step) = entries
            .iter()
            .filter_map(|entry| Some((entry.value.clone(), rest(entry)?)))
            .min_by_key(|step| step.1.len())
        else {
            break;
        };
        (span, path) = step;
    }
    (span, path)
}

/// The dotted path of the innermost value that holds `offset`.
pub fn path_at(text: &str, offset: usize) -> String {
    let holder = |span| {
        container(text, span)?
            .entries
            .into_iter()
            .find(|entry| (entry.value.start..=entry.value.end).contains(&offset))
    };
    let keys = std::iter::successors(holder(0..text.len()), |entry| holder(entry.value.clone()));
    crate::text::join(keys.map(|entry| entry.key.escape_debug().take(64).collect::<String>()), ".")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_and_comments_hide_their_brackets() {
        let text = r##"#![enable(implicit_some)] ( // a: (
            a: Formula(u: "max(1, \")\"", /* /* ] */ v: 0, */ v: r#"x"("#),
            b: {"st0.5": Some((c: [1, -2.5e3])), "st0": ()},
        )"##;
        let value = |path| {
            let (span, rest) = follow(text, path);
            (&text[span], rest)
        };
        assert_eq!(value("a.u"), (r#""max(1, \")\"""#, ""));
        assert_eq!(value("a.v"), (r##"r#"x"("#"##, ""));
        assert_eq!(value("b.st0.5.c.1"), ("-2.5e3", ""));
        assert_eq!(value("b.st0.d.e"), ("()", "d.e"));
        assert_eq!(path_at(text, text.find("2.5").unwrap()), "b.st0.5.c.1");
        assert_eq!(depth(text), 5);
    }
}

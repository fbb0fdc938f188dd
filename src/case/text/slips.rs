//! Common slips in RON, and their exact fixes. A fix is offered only if the text is then read further.

use std::ops::Range;

use super::outline;

/// Characters from word processors and other languages, and what RON has for them.
const LOOKALIKES: [(&str, &str); 7] = [
    ("“”„'‘’", "\""),
    ("−–", "-"),
    ("\u{a0}\u{202f}", " "),
    ("=", ":"),
    (";", ","),
    ("\\", "/"),
    ("#", "//"),
];
/// A slip lies within this many bytes before the place where reading stops.
const REACH: usize = 200;

/// The remedy for a `text` that is read only up to `offset`. `stops_at` gives that offset for another text, unless
/// it is read to its end.
pub fn fix(text: &str, offset: usize, stops_at: &dyn Fn(&str) -> Option<usize>) -> Option<String> {
    if offset < text.trim_end().len() && stops_at(&format!("({text})")).is_none() {
        return Some("Put the whole case between `(` and `)`".into());
    }
    if text[offset..].trim_start().starts_with(['*', '^']) || text[offset..].starts_with('/') {
        return Some("Only formulas in quotes take arithmetic: give the number".into());
    }
    if let Some(fix) = numpy_scalar(&text[..offset], &text[offset..]) {
        return Some(fix);
    }
    edits(text, offset).into_iter().find_map(|(span, new)| {
        let edited = [&text[..span.start], &new, &text[span.end..]].concat();
        // The same place in the edited text, and the end of the word that is there.
        let past = (offset.max(span.end) + new.len()).saturating_sub(span.len());
        let word = edited.get(past..)?.find(|c: char| !c.is_alphanumeric()).unwrap_or(0);
        let is_better =
            new != text[span.clone()] && stops_at(&edited).is_none_or(|stop| stop > past + word + 1);
        is_better.then(|| format!("Write `{}` for `{}`", shown(&new), shown(&text[span])))
    })
}

/// The fix for a `value` that is no RON at all. `is_sound` tells whether another text is.
pub fn fix_value(value: &str, is_sound: &dyn Fn(&str) -> bool) -> Option<String> {
    let mut with_points = value.to_string();
    decimals(value, 0..value.len()).for_each(|span| {
        with_points.replace_range(span.clone(), &value[span].replace(',', "."));
    });
    let scalar = || value.find("np.").and_then(|at| numpy_scalar(&value[..at], &value[at..]));
    decimal_comma(value).filter(|_| is_sound(&with_points)).or_else(scalar)
}

/// The fix for a number as NumPy prints it in a list, such as `np.float64(1.0)`, that lies where the two texts meet.
fn numpy_scalar(before: &str, after: &str) -> Option<String> {
    let head = &before[before.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '.').len()..];
    let call = format!("{head}{}", after.split_inclusive(')').next()?);
    let number = call.trim_start().strip_prefix("np.")?.split_once('(')?.1.strip_suffix(')')?;
    number.parse::<f64>().ok()?;
    Some(format!("Write `{}` for `{}`", shown(number), shown(call.trim_start())))
}

/// Whether `offset` lies in the digits after a comma that has digits before it.
pub fn follows_decimal_comma(text: &str, offset: usize) -> bool {
    decimals(text, 0..offset).next_back().is_some_and(|span| span.end >= offset)
}

/// The fix for a decimal comma in a list, which is read as one entry too many.
pub fn decimal_comma(list: &str) -> Option<String> {
    let span = decimals(list, 0..list.len()).next()?;
    Some(format!("If `{}` is one number, write `{}`", &list[span.clone()], list[span].replace(',', ".")))
}

fn shown(text: &str) -> String {
    text.chars().take(120).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Digits, a comma and digits, within `span`.
fn decimals(text: &str, span: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let number = move |(at, _): (usize, &str)| {
        let at = span.start + at;
        let start = text[..at].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let end = text.len() - text[at + 1..].trim_start_matches(|c: char| c.is_ascii_digit()).len();
        (start < at && end > at + 1 && !text[..start].ends_with('.')).then_some(start..end)
    };
    text[span.clone()].match_indices(',').filter_map(number)
}

/// Spans of the line that holds `offset`, or that start in it, and what might be meant by each.
fn edits(text: &str, offset: usize) -> Vec<(Range<usize>, String)> {
    let boundary = |at: usize| (at..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len());
    let start = text[..offset].rfind('\n').map_or(0, |at| at + 1).max(boundary(offset.saturating_sub(REACH)));
    let end = text[offset..].find('\n').map_or(text.len(), |at| offset + at).min(boundary(offset + REACH));
    let near = start..boundary(offset + 2).min(end);
    let mut edits: Vec<_> = decimals(text, near.clone())
        .rev()
        .take(2)
        .map(|span| (span.clone(), text[span].replace(',', ".")))
        .collect();
    // Brackets of the wrong kind.
    for (at, _) in text[near.clone()].rmatch_indices(['(', '[', '{']).take(2) {
        let Some(span) = outline::bracketed(text, start + at) else { continue };
        let inside = &text[span.start + 1..span.end - 1];
        edits.extend(
            [
                format!("[{inside}]"),
                format!("[({inside})]"),
                format!("({inside})"),
                format!("{{{inside}}}"),
                format!("Ends({inside})"),
            ]
            .map(|new| (span.clone(), new)),
        );
    }
    for (slips, meant) in LOOKALIKES {
        let line = &text[start..end];
        if let Some((first, last)) =
            line.find(|c| slips.contains(c)).zip(line.rmatch_indices(|c| slips.contains(c)).next())
        {
            let span = start + first..start + last.0 + last.1.len();
            edits.push((span.clone(), text[span].replace(|c| slips.contains(c), meant)));
        }
    }
    // The value at the fault: a Fortran exponent, another letter case, or missing or needless quotes or brackets.
    let is_plain = |c: char| !c.is_whitespace() && !",:()[]{}".contains(c);
    let word = start + text[start..offset].trim_end_matches(is_plain).len()
        ..end - text[offset..end].trim_start_matches(is_plain).len();
    let old = &text[word.clone()];
    if !old.is_empty() && old.matches('"').count() != 1 {
        let exponent = if old.starts_with(|c: char| c.is_ascii_digit()) {
            old.replace(['d', 'D'], "e")
        } else {
            old.into()
        };
        let meant = [
            exponent,
            old.to_lowercase(),
            old.trim_matches('"').into(),
            format!("\"{old}\""),
            format!("[{old}]"),
            format!("Tau({old})"),
        ];
        edits.extend(meant.map(|new| (word.clone(), new)));
    }
    edits
}

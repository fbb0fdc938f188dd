//! The text of a table: its encoding, its separator, and the spelling of its numbers.

use std::borrow::Cow;

/// The lines that are looked at to find the separator.
const SAMPLE: usize = 200;

/// Whether a file that starts so is no text.
pub fn is_binary(start: &[u8]) -> bool {
    let is_control = |byte: &u8| *byte < b' ' && !b"\t\n\r\x0c\x1a".contains(byte);
    utf16_order(start).is_none() && start.iter().any(is_control)
}

/// How to read a unit of a file in UTF-16, as spreadsheets save "Unicode text".
fn utf16_order(start: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match start {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, 1..=0x7f, 0, 1..=0x7f, 0, ..] => {
            Some(u16::from_le_bytes)
        }
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// The text in UTF-8, UTF-16 or Latin-1, with a line feed after each line.
pub fn decode(bytes: Vec<u8>) -> String {
    let text = match utf16_order(&bytes) {
        Some(unit) => {
            String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(unit)))
        }
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect()),
    };
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
    if text.contains(['\u{feff}', '\u{1a}']) { text.replace(['\u{feff}', '\u{1a}'], "") } else { text }
}

/// What parts the fields of a line. A space stands for any run of spaces and tabs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Separator(char);

impl Separator {
    pub const SPACE: Self = Self(' ');
    pub const ALL: [Self; 5] = [Self(';'), Self('\t'), Self('|'), Self(','), Self::SPACE];

    /// The one that makes the most rows of numbers of the lines in `text`, if any does.
    pub fn of(text: &str) -> Option<Self> {
        let lines = || text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
        let sample: Vec<&str> = lines().take(SAMPLE).chain(lines().rev().take(SAMPLE)).collect();
        // A decimal comma can make a comma look like the separator, but then fewer fields are numbers.
        let score = |separator: &Self| -> f64 {
            let share = |line: &&str| {
                let fields = separator.split(line);
                let numbers = count_numbers(&fields);
                let filled = fields.iter().filter(|field| !field.is_empty()).count();
                if numbers < 2 { 0.0 } else { numbers as f64 / filled as f64 }
            };
            sample.iter().map(share).sum()
        };
        let scores = Self::ALL.iter().rev().map(|separator| (*separator, score(separator)));
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > 0.0).map(|best| best.0)
    }

    /// The fields of `line`, without their quotes.
    pub fn split(self, line: &str) -> Vec<&str> {
        let mut is_quoted = false;
        let fields = line.split(|c: char| {
            is_quoted ^= c == '"';
            !is_quoted && (c == self.0 || (self == Self::SPACE && c == '\t'))
        });
        let fields = fields.filter(|field| self != Self::SPACE || !field.trim().is_empty());
        fields.map(|field| field.trim().trim_start_matches('=').trim_matches(['"', '\'']).trim()).collect()
    }
}

pub fn count_numbers(fields: &[&str]) -> usize {
    fields.iter().filter(|field| !field.is_empty() && number(field).is_some()).count()
}

/// How a number is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Spelling {
    Whole,
    /// With this decimal mark.
    Decimal(char),
    /// With one mark that may also part thousands, as in `1,250`.
    Ambiguous(char),
}

/// The number in `field`. One that is marked as missing is NaN.
pub fn number(field: &str) -> Option<(f64, Spelling)> {
    const GAPS: [&str; 11] = ["", "-", "--", "?", "na", "n/a", "#n/a", "#nv", "null", "none", "#div/0!"];
    let is_plain = |byte: u8| byte.is_ascii_digit() || b".+-eE".contains(&byte);
    let mut text = Cow::from(field);
    let mut mark = '.';
    let mut is_grouped = false;
    if field.len() < 2 || !field.bytes().all(is_plain) || field == "--" {
        if GAPS.iter().any(|gap| field.eq_ignore_ascii_case(gap)) {
            return Some((f64::NAN, Spelling::Whole));
        }
        let mut plain = field.replace(['−', '–'], "-").replace(['d', 'D'], "e");
        if let Some(at) = plain.rfind([',', '.']).filter(|&at| plain[at..].starts_with(',')) {
            mark = ',';
            plain = format!("{}.{}", plain[..at].replace('.', ","), &plain[at + 1..]);
        }
        let whole = plain.split('.').next().unwrap_or_default();
        let mut groups = whole.split([',', '\'', '’', '\u{a0}', '\u{202f}']).skip(1).peekable();
        is_grouped = groups.peek().is_some();
        if !groups.all(|group| group.len() == 3) {
            return None;
        }
        text = plain.replace([',', '\'', '’', '\u{a0}', '\u{202f}'], "").into();
    }
    let spelling = match text.trim_start_matches(['+', '-']).split_once('.') {
        None => Spelling::Whole,
        Some((whole, fraction))
            if !is_grouped
                && (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && fraction.len() == 3 =>
        {
            Spelling::Ambiguous(mark)
        }
        Some(_) => Spelling::Decimal(mark),
    };
    Some((text.parse().ok()?, spelling))
}

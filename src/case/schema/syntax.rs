//! The dialect of RON that cases are written in, and its parser's errors in plain words.

use crate::text;

/// An optional value is written without `Some(..)`.
pub fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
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

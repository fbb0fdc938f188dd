//! An override, `--set PATH=VALUE`, as an edit of a case's text.

use std::ops::Range;

use super::outline::{self, Container, DEEPEST};
use super::slips;
use crate::text;

/// Text to put in the place of `span`.
pub struct TextEdit {
    pub span: Range<usize>,
    pub new: String,
}

/// The edit of `case` that `assignment` asks for, or `None` if `case` has no outline to follow. An `Err` says what is
/// wrong with the assignment.
pub fn edit(case: &str, assignment: &str) -> Result<Option<TextEdit>, String> {
    let Some((path, value)) =
        assignment.split_once('=').filter(|(path, value)| !path.is_empty() && !value.trim().is_empty())
    else {
        return Err("expected PATH=VALUE, such as time.end=10".into());
    };
    let path = path.trim().replace('[', ".").replace([']', '"'], "");
    let is_sound =
        |value: &str| outline::depth(value) <= DEEPEST && ron::value::RawValue::from_ron(value).is_ok();
    if path.split('.').count() > DEEPEST || !is_sound(value) {
        let quoting = "Keep its quotes from the shell, as in KEY='\"sin(x)\"'";
        return Err(format!(
            "the value is not one RON value. {}",
            slips::fix_value(value, &is_sound).unwrap_or(quoting.into())
        ));
    }
    let value = value.replace('\n', " ");
    let (span, missing) = outline::follow(case, &path);
    match outline::container(case, span.clone()) {
        _ if missing.is_empty() => Ok(Some(TextEdit { span, new: value })),
        Some(container @ Container { bracket: b'(' | b'{', .. }) => {
            insertion(&container, missing, value).map(Some)
        }
        _ if span.len() == case.len() => Ok(None),
        _ => {
            let parent = path[..path.len() - missing.len()].trim_end_matches('.');
            Err(format!("`{parent}` has no part `{missing}`. Set the whole of `{parent}`"))
        }
    }
}

/// The edit that adds `value` to `container`, under the dotted path `missing`.
fn insertion(container: &Container, missing: &str, value: String) -> Result<TextEdit, String> {
    let (key, deeper) = missing.split_once('.').unwrap_or((missing, ""));
    // The only map in a case is that of the populations.
    let is_map = container.bracket == b'{';
    if is_map && !deeper.is_empty() {
        let names: Vec<&str> = container.entries.iter().map(|entry| entry.key.as_str()).collect();
        return Err(format!("there is no population `{key}`. {}", text::suggest(key, &names)));
    }
    let inner_keys = deeper.rsplit('.').filter(|key| !key.is_empty());
    let nested = inner_keys.fold(value, |inner, key| format!("({key}: {inner})"));
    let new = if is_map { format!("{key:?}: {nested},") } else { format!("{key}: {nested},") };
    Ok(TextEdit { span: container.inside..container.inside, new })
}

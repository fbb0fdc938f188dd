//! Phrases that several parts of the page use.

use crate::report::results::Results;
use crate::text;

/// `words` without repeats, in their order.
pub fn distinct(words: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::BTreeSet::new();
    words.into_iter().filter(|word| seen.insert(word.clone())).collect()
}

/// When and on what the distributions and errors were taken.
pub fn survey_time_and_boxes(folders: &[Results]) -> String {
    let taken = folders.iter().map(|results| &results.survey).filter(|survey| !survey.populations.is_empty());
    text::join(
        distinct(
            taken.map(|survey| format!("t = {} on {} boxes", text::number(survey.time, 6), survey.boxes)),
        ),
        "; ",
    )
}

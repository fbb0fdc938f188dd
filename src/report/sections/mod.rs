//! The parts of the page, in their order.

mod carrier;
mod inertia;
mod slices;
mod statistics;
mod tables;

use maud::Markup;

use super::members::{self, Member};
use super::plots::Plots;
use super::results::Results;
use crate::error::Result;
use crate::text;

/// The heading and body of each part that has anything to show.
pub fn all(folders: &[Results], plots: &mut Plots) -> Result<Vec<(&'static str, Markup)>> {
    let members = Member::all(folders);
    let groups = members::groups(&members);
    let sections = [
        ("Run", tables::runs(folders)),
        ("Against inertia", inertia::section(folders, &members, plots)?),
        ("Slices", slices::section(folders, &groups, plots)?),
        ("Over time", statistics::over_time(folders, &groups, plots)?),
        ("Distributions", statistics::distributions(folders, &groups, plots)?),
        ("Errors", tables::errors(folders, &members, plots)?),
        ("Carrier", carrier::section(folders, plots)?),
        ("Health", tables::health(folders, &members)),
        ("Speed", tables::speed(&members)),
        ("Case", tables::cases(folders)),
    ];
    Ok(sections.into_iter().filter(|(_, body)| !body.0.is_empty()).collect())
}

/// The different things that are said, in order.
fn distinct(words: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::BTreeSet::new();
    words.into_iter().filter(|word| seen.insert(word.clone())).collect()
}

/// When and on what the distributions and errors were taken.
fn surveyed(folders: &[Results]) -> String {
    let taken = folders.iter().map(|results| &results.survey).filter(|survey| !survey.populations.is_empty());
    text::join(
        distinct(
            taken.map(|survey| format!("t = {} on {} boxes", text::number(survey.time, 6), survey.boxes)),
        ),
        "; ",
    )
}

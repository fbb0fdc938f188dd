//! The parts of the page, in their order.

mod carrier;
mod deposits;
mod health;
mod inertia;
mod slices;
mod statistics;
mod tables;
mod words;

use maud::Markup;

use super::members::{self, Member};
use super::plots::Plots;
use super::results::Results;
use crate::error::Result;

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
        ("Deposits", deposits::section(folders, &groups, plots)?),
        ("Errors", tables::errors(folders, &members, plots)?),
        ("Carrier", carrier::section(folders, plots)?),
        ("Health", health::section(folders, &members)),
        ("Speed", tables::speed(&members)),
        ("Case", tables::cases(folders)),
    ];
    Ok(sections.into_iter().filter(|(_, body)| !body.0.is_empty()).collect())
}

//! The parts that are tables: the runs, their errors and speed, and their cases.

use maud::{Markup, html};

use crate::error::Result;
use crate::report::members::Member;
use crate::report::plots::Plots;
use crate::report::results::Results;
use crate::report::sheet::{Sheet, figure};
use crate::text;

/// An entry of the summary as text.
fn words(value: &serde_json::Value) -> String {
    value.as_str().map_or_else(|| figure(value.as_f64(), 15), String::from)
}

pub fn runs(folders: &[Results]) -> Markup {
    let row = |results: &Results| {
        let summary = &results.summary;
        let tables = results.statistics.iter().chain([&results.carrier]);
        let reached =
            tables.filter_map(|table| table.last("time")).chain(summary["time"].as_f64()).fold(0.0, f64::max);
        vec![
            if folders.len() > 1 { results.label.clone() } else { String::new() },
            format!(
                "{} at t = {} of {}",
                results.status,
                text::number(reached, 6),
                text::number(results.setup.end, 6)
            ),
            results.setup.carrier.clone(),
            words(&summary["backend"]).to_uppercase(),
            words(&summary["adapter"]),
            words(&summary["precision"]),
            words(&summary["threads"]),
            figure(summary["ranks"].as_f64().filter(|ranks| *ranks > 1.0), 15),
            summary["wall_seconds"].as_f64().map(text::duration).unwrap_or_default(),
            words(&summary["version"]),
        ]
    };
    let headings = [
        "Folder",
        "Status",
        "Carrier",
        "Kernels",
        "Hardware",
        "Precision",
        "Threads",
        "Ranks",
        "Time taken",
        "Version",
    ];
    html! {
        (Sheet::new(&headings, folders.iter().map(row)).html())
        @for error in folders.iter().filter_map(|results| results.summary["error"].as_str()) { p.warning { (error) } }
    }
}

pub fn errors(folders: &[Results], members: &[Member], plots: &mut Plots) -> Result<Markup> {
    let row = |member: &Member| {
        let (reference, errors) = member.findings()?.errors.as_ref()?;
        let fractions = [
            errors.density,
            errors.noise,
            errors.velocity,
            errors.segregation,
            errors.total_energy,
            errors.internal_energy,
            errors.mass.unwrap_or(f64::NAN),
        ];
        let names = [member.label.clone(), reference.clone(), member.entry.inertia.clone()];
        Some(names.into_iter().chain(fractions.map(|fraction| figure(100.0 * fraction, 3))).collect())
    };
    let headings = [
        "Population",
        "Against",
        "Inertia",
        "Density (%)",
        "Noise (%)",
        "Velocity (%)",
        "Segregation (%)",
        "Total energy (%)",
        "Internal energy (%)",
        "Mass (%)",
    ];
    let sheet = Sheet::new(&headings, members.iter().filter_map(row));
    Ok(html! {
        @if !sheet.is_empty() {
            p {
                "Each closure against tracked particles of the same inertia, at " (super::words::survey_time_and_boxes(folders)) ". "
                "The density's error is the mean of |n − n_tracked| over the mean of n_tracked; counting noise alone would give about "
                "the next column. The velocity's is a root mean square, weighted by mass, over that of the tracked velocity. The others are signed, "
                "and the mass's is relative to the mass at the start. An error is left out where there is nothing to compare with."
            }
            (plots.show_sheet("errors", &sheet)?)
        }
    })
}

pub fn speed(members: &[Member]) -> Markup {
    let row = |member: &Member| {
        let entry = member.entry;
        let cost = &member.results.summary["particles"][&entry.name];
        vec![
            member.label.clone(),
            entry.model.clone(),
            entry.inertia.clone(),
            entry.scheme.clone(),
            entry.cells.clone(),
            words(&cost["steps"]),
            figure(cost["seconds"].as_f64(), 3),
            figure(cost["updates_per_second"].as_f64(), 3),
            cost["bytes"].as_f64().map(text::bytes).unwrap_or_default(),
        ]
    };
    let headings = [
        "Population",
        "Model",
        "Inertia",
        "Scheme",
        "Cells",
        "Steps",
        "Seconds",
        "Updates a second",
        "Memory",
    ];
    html! { @if !members.is_empty() { (Sheet::new(&headings, members.iter().map(row)).html()) } }
}

pub fn cases(folders: &[Results]) -> Markup {
    html! {
        @for results in folders {
            details open[results.case.lines().count() <= 80] { summary { (results.label) "/case.ron" } pre { (results.case) } }
        }
    }
}

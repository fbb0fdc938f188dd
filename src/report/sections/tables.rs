//! The parts that are tables: the runs, their errors, health and speed, and their cases.

use maud::{Markup, html};

use crate::error::Result;
use crate::report::members::Member;
use crate::report::plots::Plots;
use crate::report::results::Results;
use crate::report::sheet::{Sheet, figure};
use crate::text;

/// The largest drift of the mass that raises no warning. Rounding in f32 moves the mass by far less.
const DRIFT: f64 = 1e-3;
/// The most repairs that raise no warning, as a fraction of all updates.
const REPAIRS: f64 = 1e-4;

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
    ];
    let sheet = Sheet::new(&headings, members.iter().filter_map(row));
    Ok(html! {
        @if !sheet.is_empty() {
            p {
                "Each closure against tracked particles of the same inertia, at " (super::words::survey_time_and_boxes(folders)) ". "
                "The density's error is the mean of |n − n_tracked| over the mean of n_tracked; counting noise alone would give about "
                "the next column. The velocity's is a root mean square, weighted by mass, over that of the tracked velocity. The last three are signed."
            }
            (plots.show_sheet("errors", &sheet)?)
        }
    })
}

/// The greatest change of the mass, as a fraction of the first.
fn drift(member: &Member) -> Option<f64> {
    let masses = member.statistics.column("mass");
    let first = masses.first().filter(|first| **first > 0.0 && member.entry.is_closed)?;
    Some(masses.iter().map(|mass| (mass / first - 1.0).abs()).fold(0.0, f64::max))
}

fn repair_fraction(member: &Member) -> Option<f64> {
    Some(
        member.statistics.last("clamps")?
            / (member.statistics.last("steps")?.max(1.0) * member.entry.updates),
    )
}

/// The warnings that follow from the statistics of `member`.
fn concerns(member: &Member) -> impl Iterator<Item = String> {
    let name = &member.label;
    let drift = drift(member).filter(|drift| *drift > DRIFT).map(|drift| {
        format!(
            "{name}: the mass has drifted by {} % in a closed box. Try --precision f64.",
            figure(100.0 * drift, 2)
        )
    });
    let repairs = repair_fraction(member).filter(|fraction| *fraction > REPAIRS).map(|fraction| {
        format!(
            "{name}: {} % of the updates needed a repair. Try Hancock, a lower cfl, or f64.",
            figure(100.0 * fraction, 2)
        )
    });
    let noise = member.entry.particles_in_box.filter(|count| *count < 4.0 && !member.entry.is_tracer).map(|count| {
        format!("{name}: a box holds {} particles, so its distributions and the errors against it are mostly noise. Track more, or set a coarser output.filter.", figure(count, 2))
    });
    [drift, repairs, noise].into_iter().flatten()
}

pub fn health(folders: &[Results], members: &[Member]) -> Markup {
    let row = |member: &Member| {
        let Member { entry, statistics, results, .. } = member;
        let resolution = results.carrier.mean("kolmogorov_length").map(|length| entry.spacing / length);
        vec![
            member.label.clone(),
            if entry.is_closed { figure(drift(member), 2) } else { "open box".into() },
            figure(statistics.last("clamps"), 15),
            figure(statistics.column("n_min").iter().copied().reduce(f64::min), 3),
            figure(statistics.column("n_max").iter().copied().reduce(f64::max), 3),
            figure(resolution.filter(|_| !member.is_tracked()), 3),
            figure(entry.particles_in_box, 3),
        ]
    };
    let of_folder = |results: &Results| {
        let later = results.summary["warnings"].as_array().into_iter().flatten().map(words);
        let prefix = if folders.len() > 1 { format!("{}: ", results.label) } else { String::new() };
        Vec::from_iter(
            results.setup.warnings.iter().cloned().chain(later).map(|warning| format!("{prefix}{warning}")),
        )
    };
    let warnings =
        Vec::from_iter(folders.iter().flat_map(of_folder).chain(members.iter().flat_map(concerns)));
    let headings =
        ["Population", "Mass drift", "Clamps", "Least n", "Greatest n", "Cell over η", "Particles in a box"];
    html! {
        @for warning in &warnings { p.warning { (warning) } }
        @if warnings.is_empty() { p { "There are no warnings." } }
        @for results in folders {
            @if let Some(resolution) = results.carrier.mean("kmax_eta") {
                p { @if folders.len() > 1 { (results.label) ": " } "The carrier has k_max·η = " (figure(resolution, 3)) "; about 1 or more resolves it." }
            }
        }
        (Sheet::new(&headings, members.iter().map(row)).html())
    }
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

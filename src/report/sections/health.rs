//! The warnings of each run, and the figures behind them.

use maud::{Markup, html};

use super::words;
use crate::report::members::Member;
use crate::report::results::Results;
use crate::report::sheet::{Sheet, figure};
use crate::stats::doubts;

/// Whether its table is of a version that neither counted what crosses the sides nor checked its statistics.
fn is_unchecked(member: &Member) -> bool {
    member.statistics.last("mass").is_some() && member.statistics.last("mass_in").is_none()
}

/// The greatest |mass − start − in + out|, as a fraction of the most that was there or entered.
fn drift(member: &Member) -> Option<f64> {
    let [mass, entered, left] = ["mass", "mass_in", "mass_out"].map(|name| member.statistics.column(name));
    let at = |column: &[f64], row: usize| column.get(row).copied().unwrap_or(0.0);
    let start = |row: usize| mass[row] - at(entered, row) + at(left, row);
    let most = mass.iter().chain(entered).copied().reduce(f64::max)?.max(start(0));
    Some((0..mass.len()).map(|row| (start(row) - start(0)).abs()).fold(0.0, f64::max) / most)
}

/// Whether its tables tell if its mass is kept.
fn has_budget(member: &Member) -> bool {
    member.entry.is_closed || !is_unchecked(member)
}

/// The warnings that can still be found in the table of an unchecked `member`.
fn late_warnings(member: &Member) -> impl Iterator<Item = String> + use<> {
    let Member { entry, statistics, .. } = member;
    let updates = statistics.last("steps").unwrap_or(0.0).max(1.0) * entry.updates;
    let found = [
        drift(member).filter(|_| has_budget(member)).and_then(doubts::mass_drift),
        statistics.last("clamps").and_then(|clamps| doubts::repairs(clamps / updates)),
        entry.particles_in_box.filter(|_| !entry.is_tracer).and_then(doubts::few_particles),
    ];
    let name = entry.name.clone();
    found.into_iter().flatten().map(move |words| format!("population \"{name}\": {words}"))
}

/// The warnings of one folder, whose populations are among `members`.
fn warnings(results: &Results, members: &[Member]) -> Vec<String> {
    let given = results.summary["warnings"].as_array().into_iter().flatten();
    let mut all = results.setup.warnings.clone();
    all.extend(given.filter_map(|warning| warning.as_str().map(String::from)));
    let own = members.iter().filter(|member| std::ptr::eq(member.results, results));
    let unchecked = Vec::from_iter(own.filter(|member| is_unchecked(member)));
    all.extend(unchecked.iter().flat_map(|member| late_warnings(member)));
    if !unchecked.is_empty() {
        all.push(
            "an earlier version wrote these results, and made fewer checks. Run the case again for all"
                .into(),
        );
    }
    words::distinct(all)
}

pub fn section(folders: &[Results], members: &[Member]) -> Markup {
    let row = |member: &Member| {
        let Member { entry, statistics, results, .. } = member;
        let resolution = results.carrier.mean("kolmogorov_length").map(|length| entry.spacing / length);
        let crossed = |column: &str| figure(statistics.last(column).filter(|_| !entry.is_closed), 4);
        vec![
            member.label.clone(),
            crossed("mass_in"),
            crossed("mass_out"),
            if has_budget(member) { figure(drift(member), 2) } else { "open box".into() },
            figure(statistics.last("clamps"), 15),
            figure(statistics.column("n_min").iter().copied().reduce(f64::min), 3),
            figure(statistics.column("n_max").iter().copied().reduce(f64::max), 3),
            figure(resolution.filter(|_| !member.is_tracked()), 3),
            figure(entry.particles_in_box, 3),
        ]
    };
    let prefix =
        |results: &Results| if folders.len() > 1 { format!("{}: ", results.label) } else { String::new() };
    let warnings = Vec::from_iter(folders.iter().flat_map(|results| {
        warnings(results, members).into_iter().map(move |warning| prefix(results) + &warning)
    }));
    let headings = [
        "Population",
        "Mass in",
        "Mass out",
        "Mass drift",
        "Clamps",
        "Least n",
        "Greatest n",
        "Cell over η",
        "Particles in a box",
    ];
    html! {
        @for warning in &warnings { p.warning { (warning) } }
        @if warnings.is_empty() { p { "There are no warnings." } }
        @for results in folders {
            @if let Some(resolution) = results.carrier.mean("kmax_eta") {
                p { (prefix(results)) "The carrier has k_max·η = " (figure(resolution, 3)) "; about 1 or more resolves it." }
            }
        }
        (Sheet::new(&headings, members.iter().map(row)).html())
    }
}

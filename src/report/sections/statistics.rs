//! The populations' statistics over time, and their distributions.

use maud::{Markup, html};

use super::words;
use crate::error::Result;
use crate::output::{Curve, LinePlot};
use crate::report::members::{Group, Member};
use crate::report::plots::Plots;
use crate::report::results::Results;
use crate::stats::{Distributions, Histogram};
use crate::text;

/// The column of `stats.csv`, its title, and its axis's label.
pub const STATISTICS: [[&str; 3]; 3] = [
    ["segregation", "Segregation", "⟨n²⟩/⟨n⟩²"],
    ["total_energy", "Total energy", "energy per unit mass"],
    ["internal_energy", "Internal energy", "energy per unit mass"],
];

fn chart(
    group: &Group,
    title: &str,
    labels: [&str; 2],
    points: &dyn Fn(&Member) -> Vec<[f64; 2]>,
) -> LinePlot {
    let curves = group.members.iter().map(|(member, pen)| Curve {
        label: member.label.clone(),
        pen: *pen,
        points: points(member),
    });
    LinePlot::new(&group.caption(title), labels, curves.collect())
}

fn has_tracked(groups: &[Group]) -> bool {
    groups.iter().flat_map(|group| &group.members).any(|(member, _)| member.is_tracked())
}

pub fn over_time(folders: &[Results], groups: &[Group], plots: &mut Plots) -> Result<Markup> {
    let charts = |group| {
        STATISTICS.map(|[column, title, label]| {
            chart(group, title, ["t", label], &|member| member.statistics.points("time", column))
        })
    };
    let boxes = |results: &Results| {
        results
            .setup
            .filter
            .as_ref()
            .map_or("each population's cells".into(), |filter| format!("{filter} boxes"))
    };
    Ok(html! {
        @if !groups.is_empty() {
            p { "On " (text::join(words::distinct(folders.iter().map(boxes)), "; ")) "." @if has_tracked(groups) { " The counting noise of tracked particles is taken out." } }
            @for group in groups { (plots.show(charts(group).into())?) }
        }
    })
}

pub fn distributions(folders: &[Results], groups: &[Group], plots: &mut Plots) -> Result<Markup> {
    let charts = |group| {
        let of = |name: &str, pick: fn(&Distributions) -> &Histogram, is_log: bool| {
            let points = |member: &Member| {
                member.findings().map_or(Vec::new(), |found| pick(&found.distributions).0.clone())
            };
            LinePlot {
                logs: [false, is_log],
                ..chart(group, &format!("Distribution of {name}"), [name, "probability density"], &points)
            }
        };
        [
            of("n", |all| &all.density, true),
            of("u", |all| &all.velocity, false),
            of("tr P", |all| &all.pressure, true),
        ]
    };
    let shown = html! { @for group in groups { (plots.show(charts(group).into())?) } };
    Ok(html! {
        @if !shown.0.is_empty() {
            p {
                "At " (words::survey_time_and_boxes(folders)) ". u is that of the boxes that hold particles, and tr P is n tr Σ. "
                "The farthest tails are left out."
                @if has_tracked(groups) { " Counting noise widens the distributions of tracked particles." }
            }
            (shown)
        } @else if !groups.is_empty() && folders.iter().all(|results| results.survey.populations.is_empty()) {
            p { "There are none yet. A run takes them, and the errors, at the end of each quarter." }
        }
    })
}

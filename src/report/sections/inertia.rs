//! The final statistics against the Stokes number.

use maud::{Markup, html};

use super::statistics::STATISTICS;
use super::words;
use crate::error::Result;
use crate::output::{Curve, LinePlot};
use crate::report::members::{Member, pens};
use crate::report::plots::Plots;
use crate::report::results::Results;
use crate::text;

/// Populations that differ only in their inertia, from light to heavy. They may come from several folders.
fn families<'a>(members: &'a [Member<'a>]) -> Vec<Vec<&'a Member<'a>>> {
    let mut families: Vec<Vec<&Member>> = Vec::new();
    let is_shown =
        |member: &&Member| member.entry.tau.is_finite() && !member.entry.is_tracer && !member.has_failed();
    for member in members.iter().filter(is_shown) {
        let fits = |family: &&mut Vec<&Member>| {
            family[0].is_akin_to(member) && family.iter().all(|other| other.entry.tau != member.entry.tau)
        };
        match families.iter_mut().find(fits) {
            Some(family) => family.push(member),
            None => families.push(vec![member]),
        }
    }
    families.iter_mut().for_each(|family| family.sort_by(|a, b| a.entry.tau.total_cmp(&b.entry.tau)));
    families
}

/// Where τ equals the flow's time scales, in Kolmogorov times.
fn marks(folders: &[Results]) -> Vec<(f64, String)> {
    let mark = |name: &str, time: fn(&Results) -> Option<f64>| {
        let at = folders.iter().find_map(|results| Some(time(results)? / results.setup.kolmogorov_time?))?;
        Some((at, format!("τ = {name}")))
    };
    let marks = [
        mark("τ_K", |results| results.setup.kolmogorov_time),
        mark("τ_L", Results::lagrangian_time),
        mark("τ_eddy", |results| results.carrier.mean("eddy_time")),
    ];
    marks.into_iter().flatten().collect()
}

pub fn section(folders: &[Results], members: &[Member], plots: &mut Plots) -> Result<Markup> {
    let families = families(members);
    if families.iter().all(|family| family.len() < 2) {
        return Ok(html! {});
    }
    let has_stokes = folders.iter().all(|results| results.setup.kolmogorov_time.is_some());
    let (across, name) = if has_stokes { ("Stokes number", "St") } else { ("relaxation time τ", "τ") };
    let inertia = |member: &Member| {
        let unit = member.results.setup.kolmogorov_time.filter(|_| has_stokes).unwrap_or(1.0);
        text::round_to_digits(member.entry.tau / unit, 10)
    };
    let label = |family: &[&Member]| {
        let is_alone = families.iter().filter(|other| other[0].method() == family[0].method()).count() == 1;
        if is_alone {
            family[0].method()
        } else {
            format!("{} ({}, ..)", family[0].method(), family[0].label)
        }
    };
    let chart = |title: &str, up: &str, value: &dyn Fn(&Member) -> Option<f64>| {
        let curves =
            families.iter().zip(pens(families.iter().map(|family| family[0]))).map(|(family, pen)| {
                let points = family.iter().filter_map(|member| Some([inertia(member), value(member)?]));
                Curve { label: label(family), pen, points: points.collect() }
            });
        let marks = if has_stokes { marks(folders) } else { Vec::new() };
        LinePlot {
            logs: [true, false],
            marks,
            ..LinePlot::new(&format!("{title} against {name}"), [across, up], curves.collect())
        }
    };
    let charts =
        STATISTICS.map(|[column, title, up]| chart(title, up, &|member| member.statistics.last(column)));
    let internal_fraction = chart("Energy partition", "internal over total energy", &|member| {
        Some(member.statistics.last("internal_energy")? / member.statistics.last("total_energy")?)
    });
    let error = chart("Density error", "mean |n − n_tracked| over mean n", &|member| {
        Some(member.findings()?.errors.as_ref()?.1.density)
    });
    let times = families.iter().flatten().filter_map(|member| member.statistics.last("time"));
    Ok(html! {
        p { "The last statistics, at t = " (text::join(words::distinct(times.map(|time| text::number(time, 6))), ", ")) "." }
        (plots.show(charts.into_iter().chain([internal_fraction, error]).collect())?)
    })
}

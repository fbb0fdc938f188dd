//! The gas: its scales, its spectrum, and the distribution of its local time scale.

use maud::{Markup, html};

use crate::error::Result;
use crate::output::{Curve, LinePlot, Pen};
use crate::report::plots::Plots;
use crate::report::results::Results;
use crate::report::sheet::{Sheet, figure};

/// Columns of `carrier/stats.csv`, and their headings.
const SCALES: [(&str, &str); 9] = [
    ("energy", "Energy"),
    ("dissipation", "Dissipation"),
    ("u_rms", "u′"),
    ("kolmogorov_time", "τ_K"),
    ("kolmogorov_length", "η"),
    ("taylor_reynolds", "Re_λ"),
    ("integral_length", "L"),
    ("eddy_time", "τ_eddy"),
    ("divergence", "Divergence"),
];

/// E(k), averaged over the times of the statistics.
fn mean_spectrum(results: &Results) -> Vec<[f64; 2]> {
    let mut points = results.spectrum.points("wavenumber", "spectrum");
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mean = |shell: &[[f64; 2]]| {
        [shell[0][0], shell.iter().map(|point| point[1]).sum::<f64>() / shell.len() as f64]
    };
    points.chunk_by(|a, b| a[0] == b[0]).map(mean).collect()
}

pub fn section(folders: &[Results], plots: &mut Plots) -> Result<Markup> {
    let moving = Vec::from_iter(folders.iter().filter(|results| results.carrier.last("time").is_some()));
    if moving.is_empty() {
        return Ok(html! {});
    }
    let row = |results: &&Results| {
        let means =
            SCALES.iter().map(|(column, _)| results.carrier.mean(column)).chain([results.lagrangian_time()]);
        let cost = ["steps", "seconds"]
            .map(|key| results.summary["carrier"][key].as_f64().filter(|value| *value > 0.0));
        let figures = means.map(|mean| figure(mean, 3)).chain([figure(cost[0], 15), figure(cost[1], 3)]);
        [if folders.len() > 1 { results.label.clone() } else { String::new() }]
            .into_iter()
            .chain(figures)
            .collect()
    };
    let headings = Vec::from_iter(
        ["Folder"].into_iter().chain(SCALES.map(|scale| scale.1)).chain(["τ_L", "Steps", "Seconds"]),
    );
    let chart = |title: &str, labels: [&str; 2], points: fn(&Results) -> Vec<[f64; 2]>| {
        let curve = |(index, results): (usize, &&Results)| Curve {
            label: if folders.len() > 1 { results.label.clone() } else { "carrier".into() },
            pen: Pen::Coloured { colour: index, dashes: index },
            points: points(results),
        };
        LinePlot::new(title, labels, moving.iter().enumerate().map(curve).collect())
    };
    let mark = |name: &str, at: Option<f64>| {
        Vec::from_iter(at.filter(|_| moving.len() == 1).map(|at| (at, name.to_string())))
    };
    let charts = [
        LinePlot {
            logs: [true, true],
            marks: mark("1/η", moving[0].carrier.mean("kolmogorov_length").map(f64::recip)),
            ..chart("Energy spectrum", ["k", "E(k)"], mean_spectrum)
        },
        LinePlot {
            marks: mark("τ_K", moving[0].setup.kolmogorov_time),
            ..chart("Distribution of the local time scale", ["1/√(s:s)", "probability density"], |results| {
                results.survey.time_scales.0.clone()
            })
        },
        chart("Energy of the carrier", ["t", "energy per unit mass"], |results| {
            results.carrier.points("time", "energy")
        }),
        LinePlot {
            marks: mark("τ_L", moving[0].lagrangian_time()),
            ..chart(
                "Correlation of the tracers",
                ["lag", "correlation of the velocity"],
                Results::tracer_correlation,
            )
        },
    ];
    Ok(html! {
        p { "The scales and the spectrum are means over the times of the statistics." }
        (Sheet::new(&headings, moving.iter().map(row)).html())
        (plots.show(charts.into())?)
    })
}

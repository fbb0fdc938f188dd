//! The picture of a study: each population's error against its cells.

use super::table::{DENSITY_DIFFERENCE, Row, Series, Table};
use crate::output::{Curve, LogPlot};
use crate::text;

/// The density's series, or the first one where `exact` does not name the density.
fn shown(table: &Table) -> &Series {
    table.series.iter().find(|series| series.quantity == DENSITY_DIFFERENCE).unwrap_or(&table.series[0])
}

fn meaning(series: &Series) -> String {
    match series.quantity {
        DENSITY_DIFFERENCE => "change of n from the rung before".into(),
        field => format!("error of {field}"),
    }
}

/// Zero has no place on a logarithmic axis.
fn points(series: &Series) -> Vec<[f64; 2]> {
    let point = |row: &Row| Some([row.cells as f64, row.l1.or(row.value).filter(|error| error.is_normal())?]);
    series.rows.iter().filter_map(point).collect()
}

/// A line just below the series, at the round order nearest to its last.
fn guide(series: &Series) -> Option<Curve> {
    let observed = series.rows.iter().rev().find_map(|row| row.order_l1.or(row.order))?;
    let (order, points) = (if observed < 0.75 { 0.5 } else { observed.round().min(12.0) }, points(series));
    let constant = 0.6 * points.iter().map(|[cells, error]| error * cells.powf(order)).reduce(f64::min)?;
    let ends = [points.first()?, points.last()?].map(|&[cells, _]| [cells, constant / cells.powf(order)]);
    Some(Curve { label: format!("order {order}"), points: ends.into() })
}

pub fn plot(tables: &[Table], case_name: &str, end: f64) -> LogPlot {
    let series: Vec<&Series> = tables.iter().map(shown).collect();
    let is_alike = series.iter().all(|other| other.quantity == series[0].quantity);
    let curve = |(table, series): (&Table, &&Series)| {
        let (name, points) = (&table.population, points(series));
        let label = if is_alike { name.clone() } else { format!("{name}: {}", meaning(series)) };
        Curve { label: if points.is_empty() { label + " (zero)" } else { label }, points }
    };
    // Below the lowest curve, the guide is out of the others' way.
    let lowest = series
        .iter()
        .filter_map(|series| guide(series))
        .min_by(|a, b| a.points[1][1].total_cmp(&b.points[1][1]));
    LogPlot {
        title: [format!("{case_name}: grid convergence"), format!("t = {}", text::number(end, 8))],
        labels: [
            "cells".into(),
            if is_alike { format!("L1 {}", meaning(series[0])) } else { "L1 norm".into() },
        ],
        curves: tables.iter().zip(&series).map(curve).collect(),
        guide: lowest,
    }
}

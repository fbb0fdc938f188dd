//! The picture of a study: each population's error against its cells.

use std::io::{self, Write};

use super::table::{DENSITY_DIFFERENCE, LadderTable, QuantitySeries, RungRow};
use crate::output::{Curve, LinePlot, Pen, write_log_plot};
use crate::text;

/// The density's series, or the first one where `exact` does not name the density.
fn shown(table: &LadderTable) -> &QuantitySeries {
    table.series.iter().find(|series| series.quantity == DENSITY_DIFFERENCE).unwrap_or(&table.series[0])
}

fn meaning(series: &QuantitySeries) -> String {
    match series.quantity {
        DENSITY_DIFFERENCE => "change of n from the rung before".into(),
        field => format!("error of {field}"),
    }
}

/// The cells and the error of each rung, but for errors of zero, which have no place on a logarithmic axis.
fn points(series: &QuantitySeries) -> Vec<[f64; 2]> {
    let point =
        |row: &RungRow| Some([row.cells as f64, row.l1.or(row.value).filter(|error| error.is_normal())?]);
    series.rows.iter().filter_map(point).collect()
}

/// A line just below the series, at the round order nearest to its last.
fn guide(series: &QuantitySeries) -> Option<Curve> {
    let observed = series.rows.iter().rev().find_map(|row| row.order_l1.or(row.order))?;
    let order = if observed < 0.75 { 0.5 } else { observed.round().min(12.0) };
    let points = points(series);
    let constant = 0.6 * points.iter().map(|[cells, error]| error * cells.powf(order)).reduce(f64::min)?;
    let ends = [points.first()?, points.last()?].map(|&[cells, _]| [cells, constant / cells.powf(order)]);
    Some(Curve { label: format!("order {order}"), pen: Pen::Reference(0), points: ends.into() })
}

/// Writes the picture as a PNG.
pub fn write_plot(tables: &[LadderTable], case_name: &str, end: f64, file: &mut dyn Write) -> io::Result<()> {
    let series: Vec<&QuantitySeries> = tables.iter().map(shown).collect();
    let is_alike = series.iter().all(|other| other.quantity == series[0].quantity);
    let curve = |(index, (table, series)): (usize, (&LadderTable, &&QuantitySeries))| {
        let name = &table.population;
        let points = points(series);
        let label = if is_alike { name.clone() } else { format!("{name}: {}", meaning(series)) };
        Curve {
            label: if points.is_empty() { label + " (zero)" } else { label },
            pen: Pen::Coloured { colour: index, dashes: 0 },
            points,
        }
    };
    // Below the lowest curve, the guide is out of the others' way.
    let lowest = series
        .iter()
        .filter_map(|series| guide(series))
        .min_by(|a, b| a.points[1][1].total_cmp(&b.points[1][1]));
    let plot = LinePlot {
        title: format!("{case_name}: grid convergence"),
        labels: [
            "cells".into(),
            if is_alike { format!("L1 {}", meaning(series[0])) } else { "L1 norm".into() },
        ],
        curves: tables.iter().zip(&series).enumerate().map(curve).chain(lowest).collect(),
        logs: [true; 2],
        ..LinePlot::default()
    };
    write_log_plot(&plot, &format!("t = {}", text::number(end, 8)), file)
}

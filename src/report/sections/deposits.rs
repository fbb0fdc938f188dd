//! What has stuck to the `Sticky` sides.

use maud::{Markup, html};

use super::words;
use crate::error::Result;
use crate::output::{Curve, LinePlot};
use crate::report::members::{Group, Member};
use crate::report::plots::Plots;
use crate::report::results::Results;
use crate::report::sheet::{Sheet, figure};
use crate::stats::Deposit;
use crate::text;

fn deposits<'a>(member: &Member<'a>) -> &'a [Deposit] {
    member.findings().map_or(&[], |found| &found.deposits)
}

/// A plot for each side and each axis along it.
fn charts(group: &Group) -> Vec<LinePlot> {
    let mut charts: Vec<LinePlot> = Vec::new();
    for (member, pen) in &group.members {
        for deposit in deposits(member) {
            for (axis, points) in &deposit.profiles {
                let title = group.caption(&format!("Deposit at {} along {axis}", deposit.side));
                let curve = Curve { label: member.label.clone(), pen: *pen, points: points.clone() };
                match charts.iter_mut().find(|chart| chart.title == title) {
                    Some(chart) => chart.curves.push(curve),
                    None => charts.push(LinePlot::new(&title, [axis, "mass on a unit of area"], vec![curve])),
                }
            }
        }
    }
    charts
}

pub fn section(folders: &[Results], groups: &[Group], plots: &mut Plots) -> Result<Markup> {
    let rows = groups.iter().flat_map(|group| &group.members).flat_map(|(member, _)| {
        let row =
            |deposit: &Deposit| vec![member.label.clone(), deposit.side.clone(), figure(deposit.mass, 4)];
        deposits(member).iter().map(row)
    });
    let sheet = Sheet::new(&["Population", "Side", "Mass"], rows);
    let times = words::distinct(folders.iter().map(|results| text::number(results.survey.time, 6)));
    Ok(html! {
        @if !sheet.is_empty() {
            p { "What has stuck to each side by t = " (text::join(times, "; ")) "." }
            (plots.show_sheet("deposits", &sheet)?)
            @for group in groups { (plots.show(charts(group))?) }
        }
    })
}

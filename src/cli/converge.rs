//! `motes converge`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::RangedU64ValueParser;
use serde_json::json;

use super::progress::{self, Progress};
use super::signals::Signal;
use super::{CaseArguments, DeviceArguments, describe};
use crate::case::MOST_CELLS_AN_AXIS;
use crate::convergence::{self, LadderTable, RungRow, Study, Verdict};
use crate::error::Result;
use crate::output::Folder;

const TABLE_FILE: &str = "converge.csv";
const PLOT_FILE: &str = "converge.png";

#[derive(clap::Args)]
pub struct ConvergeArguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The rungs, as in 16,32,64: cells on the first axis that has more than one. Other such axes scale in
    /// proportion [default: a quarter, a half and the whole of each population's grid]
    #[arg(long, value_name = "N,N,..", value_delimiter = ',', value_parser = cell_count())]
    cells: Vec<usize>,
    /// Refine only this population. It may be repeated [default: all moment populations]
    #[arg(long, value_name = "NAME")]
    population: Vec<String>,
    /// The folder for the table and the plot [default: out/, the case's name and -converge]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceArguments,
    /// Replace the results in the folder. Files that no run wrote are kept
    #[arg(long)]
    overwrite: bool,
    /// Print only warnings, errors and what --json asks for
    #[arg(long)]
    quiet: bool,
    /// Print the table as JSON
    #[arg(long)]
    json: bool,
}

fn cell_count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(2..=MOST_CELLS_AN_AXIS as u64)
}

pub fn converge(arguments: &ConvergeArguments) -> Result<ExitCode> {
    let case = arguments.case.load(arguments.quiet, &Default::default())?;
    let device = arguments.device.open()?;
    let stem = arguments.case.case.file_stem().unwrap_or_default();
    let root = arguments.out.clone().unwrap_or_else(|| {
        let mut name = stem.to_os_string();
        name.push("-converge");
        Path::new("out").join(name)
    });
    let study = Study::prepare(&case, &arguments.cells, &arguments.population, &device)?;
    study.warnings.iter().for_each(|warning| note!("warning: {warning}"));
    let mut planned = [TABLE_FILE, PLOT_FILE].into_iter().map(String::from);
    let folder = Folder::claim(&root, true)?;
    folder.check_results(arguments.overwrite, &study.case.inputs, "")?;
    folder.check_planned(&mut planned)?;
    folder.create()?.iter().for_each(|warning| note!("warning: {warning}"));
    folder.clear()?;

    let signal = Signal::default();
    signal.catch();
    let mut progress = (!arguments.quiet).then(|| {
        note!("{}", describe(&device, Some(&study.case)));
        Progress::new(case.carrier.spin_up(), case.end, None)
    });
    let tables = study.run(&mut |event| {
        progress::show(event, progress.as_mut());
        !signal.has_come()
    })?;
    drop(progress);
    let Some(tables) = tables else {
        note!("Interrupted before the end, so there is nothing to compare");
        return Ok(signal.exit_code());
    };

    // The table is printed first, so that a full disk does not lose it.
    if arguments.json {
        let summary = device.labelled(json!({
            "time": case.end,
            "populations": convergence::json(&tables),
        }));
        say!("{summary:#}");
    } else if !arguments.quiet {
        tables.iter().for_each(print);
    }
    folder.write_text(TABLE_FILE, &convergence::csv(&tables))?;
    folder.write(PLOT_FILE, &mut |file| {
        convergence::write_plot(&tables, &stem.to_string_lossy(), case.end, file)
    })?;
    if !arguments.quiet {
        note!("Wrote {TABLE_FILE} and {PLOT_FILE} in {}", root.display());
    }
    Ok(ExitCode::SUCCESS)
}

fn print(table: &LadderTable) {
    let boxes = table.boxes.as_ref().map_or(String::new(), |boxes| format!(", on {boxes} boxes"));
    say!("\n{}: {}", table.population, table.description);
    let headings: &[&str] = match &table.against {
        Some(reference) => {
            say!("Errors against {reference}{boxes}");
            &["L1", "order", "L2", "order", "max", "order"]
        }
        None => {
            say!("Grid convergence index{boxes}");
            &["value", "order", "extrapolated", "rel. error"]
        }
    };
    let mut lines: Vec<(&str, Vec<String>, &str)> = vec![(
        "",
        ["cells", "steps", "seconds"].iter().chain(headings).map(|&word| word.into()).collect(),
        "",
    )];
    for series in &table.series {
        for (index, row) in series.rows.iter().enumerate() {
            let quantity = if index == 0 { series.quantity } else { "" };
            lines.push((quantity, entries(row, table.against.is_some()), remark(row)));
        }
    }
    let name_width = lines.iter().map(|line| line.0.len()).max().unwrap_or(0);
    let width = |column: usize| 2 + lines.iter().map(|line| line.1[column].len()).max().unwrap_or(0);
    for (quantity, entries, remark) in &lines {
        let columns: String =
            entries.iter().enumerate().map(|(column, entry)| format!("{entry:>0$}", width(column))).collect();
        say!("{}", format!("  {quantity:<name_width$}{columns}  {remark}").trim_end());
    }
}

fn entries(row: &RungRow, has_exact: bool) -> Vec<String> {
    let real = |value: Option<f64>, decimals: usize| {
        value.map_or(String::new(), |value| format!("{value:.decimals$e}"))
    };
    let order = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.2}"));
    let mut entries = vec![row.cells.to_string(), row.steps.to_string(), format!("{:.3}", row.seconds)];
    if has_exact {
        let norms = [(row.l1, row.order_l1), (row.l2, row.order_l2), (row.max, row.order_max)];
        entries.extend(norms.into_iter().flat_map(|norm| [real(norm.0, 3), order(norm.1)]));
    } else {
        entries.extend([
            real(row.value, 7),
            order(row.order),
            real(row.extrapolated, 7),
            real(row.extrapolated_error, 2),
        ]);
    }
    entries
}

fn remark(row: &RungRow) -> &'static str {
    match row.verdict {
        None | Some(Verdict::Converges) => "",
        Some(Verdict::Oscillates) => "oscillates: no order",
        Some(Verdict::Diverges) => "diverges: no order",
        Some(Verdict::Rounding) => "converged to rounding",
    }
}

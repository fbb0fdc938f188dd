//! The subfolder of plots. It has a list and a lock of its own, so that it can be written while a run holds the folder.

use std::collections::BTreeSet;
use std::path::Path;

use maud::{Markup, html};

use super::chart;
use super::sheet::Sheet;
use crate::error::Result;
use crate::output::{Folder, LinePlot};

const PLOTS: &str = "plots";

pub struct Plots {
    pub folder: Folder,
    /// The names that this report has taken.
    stems: BTreeSet<String>,
}

impl Plots {
    /// Removes the plots of an earlier report. Its animations stay.
    pub fn open(root: &Path) -> Result<Self> {
        let folder = Folder::claim(&root.join(PLOTS), true)?.disposable();
        folder.create()?;
        folder.remove(&|file| !file.ends_with(".gif"))?;
        Ok(Self { folder, stems: BTreeSet::new() })
    }

    /// Removes all that reports have saved in `root`.
    pub fn discard(root: &Path) -> Result<()> {
        let path = root.join(PLOTS);
        if path.is_dir() { Folder::claim(&path, true)?.dissolve() } else { Ok(()) }
    }

    /// A name from `words` that is safe on every system, and is not yet taken.
    pub fn stem(&mut self, words: &str) -> String {
        let words = words.to_lowercase().replace(" = ", "").replace('τ', "tau");
        let parts = words.split(|c: char| !c.is_ascii_alphanumeric() && c != '.' && c != '_');
        let plain =
            crate::text::join(parts.map(|part| part.trim_matches('.')).filter(|part| !part.is_empty()), "-");
        let mut names =
            (1..).map(
                |number| if number == 1 { format!("{plain:.180}") } else { format!("{plain:.180}-{number}") },
            );
        names.find(|name| self.stems.insert(name.clone())).unwrap_or_default()
    }

    /// Saves the chart and its numbers, and returns the names of the files.
    pub fn save(&mut self, chart: &LinePlot) -> Result<Markup> {
        let stem = self.stem(&chart.title);
        self.folder.write_text(&format!("{stem}.svg"), &(chart::svg(chart).0 + "\n"))?;
        self.folder.write(&format!("{stem}.csv"), &mut |file| chart::sheet(chart).write_csv(file))?;
        Ok(html! { (PLOTS) "/" (stem) ".svg, .csv" })
    }

    /// Saves the `charts` that show anything, and lays them out.
    pub fn show(&mut self, mut charts: Vec<LinePlot>) -> Result<Markup> {
        charts.retain(|chart| !chart.is_empty());
        Ok(html! {
            @if !charts.is_empty() {
                div.charts { @for chart in &charts { figure { (chart::svg(chart)) figcaption.file { (self.save(chart)?) } } } }
            }
        })
    }

    pub fn show_sheet(&mut self, name: &str, sheet: &Sheet) -> Result<Markup> {
        let stem = self.stem(name);
        self.folder.write(&format!("{stem}.csv"), &mut |file| sheet.write_csv(file))?;
        Ok(html! { (sheet.html()) p.file { (PLOTS) "/" (stem) ".csv" } })
    }
}

//! `report.html` and its plots. They are made from the files of one run or more, and from nothing else.
//!
//! All markup is built with `maud`, which escapes every value, so text from a case or a path stays text.

mod animation;
mod chart;
mod members;
mod plots;
mod records;
mod results;
mod sections;
mod sheet;

use std::path::{Path, PathBuf};

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub use plots::Plots;
pub use records::{Findings, PROGRESS_FILE, Record, Setup, SliceFrame, Survey, record_files};

use crate::error::Result;
use crate::output::Folder;
use crate::output::names::REPORT_FILE;
use crate::text;
use results::Results;

/// The page may load nothing from anywhere.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// The tag by which a page is known to be a report, and not the user's own.
const SIGNATURE: &str = r#"<meta name="generator" content="motes">"#;

/// The results that one page shows.
pub struct Report(Vec<Results>);

impl Report {
    /// Reads the folders `roots`. Each is labelled by its last name, or by its whole path if another has that name too.
    pub fn read(roots: &[PathBuf]) -> Result<Self> {
        let last =
            |root: &PathBuf| Some(root.canonicalize().ok()?.file_name()?.to_string_lossy().into_owned());
        let names = Vec::from_iter(roots.iter().map(last));
        let read = |(root, name): (&PathBuf, &Option<String>)| {
            let is_unique = names.iter().filter(|other| *other == name).count() == 1;
            Results::read(root, name.clone().filter(|_| is_unique).unwrap_or(root.display().to_string()))
        };
        roots.iter().zip(&names).map(read).collect::<Result<_>>().map(Self)
    }

    /// Whether the folder `root` has a page that no report wrote, whatever the folder lists.
    pub fn is_blocked(root: &Path) -> bool {
        let path = root.join(REPORT_FILE);
        path.symlink_metadata().is_ok()
            && !std::fs::read_to_string(path).is_ok_and(|page| page.contains(SIGNATURE))
    }

    /// Writes the page and its plots. With a frame rate it also saves the animations, and returns how many.
    pub fn write(&self, folder: &Folder, frames_a_second: Option<u32>) -> Result<usize> {
        let mut plots = Plots::open(folder.root())?;
        let page = self.page(&mut plots)?;
        folder.write_text(REPORT_FILE, &page.0)?;
        let Some(rate) = frames_a_second else { return Ok(0) };
        let prefix = |results: &Results| if self.0.len() > 1 { results.label.clone() } else { String::new() };
        self.0.iter().map(|results| animation::save_all(results, &prefix(results), rate, &mut plots)).sum()
    }

    fn page(&self, plots: &mut Plots) -> Result<Markup> {
        let title = text::join(self.0.iter().map(|results| &results.label), ", ");
        let sections = sections::all(&self.0, plots)?;
        let anchor = |heading: &str| heading.to_lowercase().replace(' ', "-");
        Ok(html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    (PreEscaped(SIGNATURE))
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · motes" }
                    style { (PreEscaped(include_str!("../../assets/report.css"))) }
                }
                body {
                    h1 { (title) }
                    nav { @for (heading, _) in &sections { a href={"#" (anchor(heading))} { (heading) } } }
                    @for (heading, body) in &sections { section id=(anchor(heading)) { h2 { (heading) } (body) } }
                    script { (PreEscaped(include_str!("../../assets/report.js"))) }
                }
            }
        })
    }
}

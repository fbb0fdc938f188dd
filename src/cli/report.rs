//! `motes report`.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::output::Folder;
use crate::output::names::{CASE_FILE, REPORT_FILE};
use crate::report::Report;

#[derive(clap::Args)]
pub struct ReportArguments {
    /// The folders of runs, which may still be going on
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The folder for report.html and its plots [default: DIR; for several, out/report]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also save each series of slices as a GIF
    #[arg(long)]
    animate: bool,
    /// Frames a second of the animations
    #[arg(long, value_name = "N", default_value_t = 5, requires = "animate", value_parser = clap::value_parser!(u32).range(1..=50))]
    frame_rate: u32,
}

pub fn report(arguments: &ReportArguments) -> Result<()> {
    let report = Report::read(&arguments.folders)?;
    let root = match (&arguments.out, &arguments.folders[..]) {
        (Some(root), _) | (None, [root]) => root.clone(),
        _ => ["out", "report"].iter().collect(),
    };
    check_replaceable(&root, &arguments.folders)?;
    // A run lists its report from its start, and writes it only at its end.
    let folder = if Folder::is_in_use(&root) {
        Folder::borrow(&root, REPORT_FILE)
    } else {
        Folder::claim(&root, true)?
    };
    folder.create()?;
    if !folder.lists(REPORT_FILE) {
        folder.adopt(REPORT_FILE)?;
    }
    let animations = report.write(&folder, arguments.animate.then_some(arguments.frame_rate))?;
    note!("Wrote {}, and its plots in {}", root.join(REPORT_FILE).display(), root.join("plots").display());
    match (arguments.animate, animations) {
        (false, _) => {}
        (true, 0) => {
            note!("warning: no series has two pictures, so there is no animation. Give a slice an `every`")
        }
        (true, count) => note!(
            "Among them {}",
            if count == 1 { "is an animation".into() } else { format!("are {count} animations") }
        ),
    }
    Ok(())
}

/// Refuses a page in `root` that is the user's own, or that of a run which is not among those `shown`.
fn check_replaceable(root: &Path, shown: &[PathBuf]) -> Result<()> {
    let is_shown = shown.iter().any(|folder| folder.canonicalize().ok() == root.canonicalize().ok());
    let obstacle = if Report::is_blocked(root) {
        format!("{REPORT_FILE}, which no run wrote")
    } else if [REPORT_FILE, CASE_FILE].iter().all(|file| root.join(file).exists()) && !is_shown {
        "the report of another run".into()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("{} holds {obstacle}. Move it, or choose another --out", root.display())))
}

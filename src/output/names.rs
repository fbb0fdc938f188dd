//! The files that a run writes and its report reads, by their paths within the folder.

pub const CASE_FILE: &str = "case.ron";
pub const SUMMARY_FILE: &str = "summary.json";
pub const REPORT_FILE: &str = "report.html";
pub const SPECTRUM_FILE: &str = "carrier/spectrum.csv";
pub const CORRELATION_FILE: &str = "carrier/correlation.csv";
pub const SPUN_UP_FILE: &str = "carrier/spun_up.motes";

pub fn stats_file(owner: &str) -> String {
    format!("{owner}/stats.csv")
}

/// File number `number` of a series.
pub fn numbered(stem: &str, number: usize, extension: &str) -> String {
    format!("{stem}_{number:04}.{extension}")
}

/// The stem, number and extension of such a file.
pub fn parts_of(file: &str) -> Option<(&str, usize, &str)> {
    let (stem, rest) = file.rsplit_once('_')?;
    let (number, extension) = rest.split_once('.')?;
    Some((stem, number.parse::<u32>().ok()? as usize, extension))
}

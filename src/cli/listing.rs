//! A folder's files as a few lines of text.

use std::collections::BTreeMap;

use crate::output::names::parts_of;
use crate::text;

/// One line for each subfolder, with each numbered series given as a pattern and a count.
pub fn list_files(files: &mut dyn Iterator<Item = String>) -> Vec<String> {
    // For each subfolder and pattern, the first name and the count.
    let mut folders = BTreeMap::<String, BTreeMap<String, (String, usize)>>::new();
    for file in files.filter(|file| !file.starts_with('.')) {
        let (folder, name) = file.split_at(file.find('/').map_or(0, |slash| slash + 1));
        let numbered = parts_of(name).map(|(stem, _, extension)| format!("{stem}_*.{extension}"));
        let series = folders.entry(folder.into()).or_default().entry(numbered.unwrap_or(name.into()));
        series.or_insert((name.into(), 0)).1 += 1;
    }
    let series = |(pattern, (first, count)): (String, (String, usize))| {
        if count > 1 { format!("{pattern} ({count})") } else { first }
    };
    let line = |(folder, names): (String, BTreeMap<_, _>)| {
        format!("{folder:<12} {}", text::join(names.into_iter().map(series), ", "))
    };
    folders.into_iter().map(line).map(|line| line.trim_start().into()).collect()
}

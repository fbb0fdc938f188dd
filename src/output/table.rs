//! CSV files whose rows reach the disk as they are made. The first column is the time.

use std::fs::{self, OpenOptions};
use std::io::Write;

use super::folder::Folder;
use crate::error::{Error, Result};
use crate::text::{exact, join};

/// Appends rows of named values to the table `name`. In a new one, the first row's names are the header.
pub fn append(folder: &Folder, name: &str, rows: &[Vec<(&str, f64)>]) -> Result<()> {
    let lines: String =
        rows.iter().map(|row| join(row.iter().map(|column| exact(column.1)), ",") + "\n").collect();
    if !(folder.lists(name) && folder.holds(name)) {
        let header = join(rows[0].iter().map(|column| column.0), ",");
        return folder.write_text(name, &format!("{header}\n{lines}"));
    }
    let path = folder.root().join(name);
    let appended = OpenOptions::new().append(true).open(&path).and_then(|mut file| {
        let whole = file.metadata()?.len();
        // A full disk takes part of a row.
        file.write_all(lines.as_bytes()).inspect_err(|_| _ = file.set_len(whole))
    });
    appended.map_err(|cause| Error::writing(&path, cause))
}

/// Removes the rows after `time`, and a last one that is not whole.
pub fn cut(folder: &Folder, name: &str, time: f64) -> Result<()> {
    let path = folder.root().join(name);
    let bytes = fs::read(&path).map_err(|cause| Error::writing(&path, cause))?;
    let stays = |line: &&[u8]| {
        let first = String::from_utf8_lossy(line.split(|byte| *byte == b',').next().unwrap_or_default());
        line.ends_with(b"\n") && first.parse().ok().is_none_or(|row_time: f64| row_time <= time)
    };
    match bytes.split_inclusive(|byte| *byte == b'\n').take_while(stays).map(<[u8]>::len).sum::<usize>() {
        0 => folder.remove_one(name),
        kept if kept == bytes.len() => Ok(()),
        kept => folder.write(name, &mut |file| file.write_all(&bytes[..kept])),
    }
}

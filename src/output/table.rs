//! CSV files whose rows reach the disk as they are made. The first column is the time.

use std::fs;
use std::io::{BufRead, BufReader, Write};

use super::folder::Folder;
use crate::error::{Error, Result};
use crate::text::{exact, join};

/// A function that gives the value of a new column in an old row, which it reads by the names of its columns. It is
/// called for the rows in order.
pub type Backfill<'a> = &'a mut dyn FnMut(&str, &dyn Fn(&str) -> f64) -> f64;

/// Appends rows of named values to the table `name`. In a new one, the first row's names are the header.
pub fn append(folder: &Folder, name: &str, rows: &[Vec<(&str, f64)>]) -> Result<()> {
    append_with(folder, name, rows, &mut |_, _| f64::NAN)
}

/// As [`append`]. A table of an earlier version may lack some columns. They go last, and its rows get them from
/// `backfill`.
pub fn append_with(folder: &Folder, name: &str, rows: &[Vec<(&str, f64)>], backfill: Backfill) -> Result<()> {
    let names = Vec::from_iter(rows[0].iter().map(|column| column.0));
    if !folder.has_written(name) {
        return folder.write_text(name, &format!("{}\n{}", names.join(","), lines(&names, rows)));
    }
    let path = folder.root().join(name);
    let mut header = String::new();
    let read = fs::File::open(&path).and_then(|file| BufReader::new(file).read_line(&mut header));
    read.map_err(|cause| Error::writing(&path, cause))?;
    let old = Vec::from_iter(header.trim_end().split(','));
    let new = Vec::from_iter(names.into_iter().filter(|name| !old.contains(name)));
    if !new.is_empty() {
        widen(folder, name, &old, &new, backfill)?;
    }
    folder.append(name, &lines(&[old, new].concat(), rows), "")
}

/// The text of `rows` under `header`. A value that a row lacks is NaN.
fn lines(header: &[&str], rows: &[Vec<(&str, f64)>]) -> String {
    let line = |row: &Vec<(&str, f64)>| {
        let value =
            |name: &&str| row.iter().find(|column| column.0 == *name).map_or(f64::NAN, |column| column.1);
        join(header.iter().map(value).map(exact), ",") + "\n"
    };
    rows.iter().map(line).collect()
}

/// Writes the table again, with the columns `new` after its `old` ones.
fn widen(folder: &Folder, name: &str, old: &[&str], new: &[&str], backfill: Backfill) -> Result<()> {
    let path = folder.root().join(name);
    let text = fs::read_to_string(&path).map_err(|cause| Error::writing(&path, cause))?;
    let mut wider = [old, new].concat().join(",") + "\n";
    for line in text.lines().skip(1) {
        let value = |name: &str| {
            let entry = old.iter().zip(line.split(',')).find(|(column, _)| **column == name);
            entry.and_then(|(_, text)| text.parse().ok()).unwrap_or(f64::NAN)
        };
        wider += &format!("{line},{}\n", join(new.iter().map(|column| exact(backfill(column, &value))), ","));
    }
    folder.write_text(name, &wider)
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

//! The output folder. It lists every file that a run makes, so that `--overwrite` removes those alone.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, ErrorKind, Result};
use crate::text;

/// The list of files: one path a line, relative to the folder.
const MANIFEST: &str = ".motes-files";
/// Added to a file's name until it is whole.
const PARTIAL: &str = ".partial";

pub struct Folder {
    root: PathBuf,
    files: Mutex<BTreeSet<String>>,
}

/// The files that an earlier run listed. A line that leads out of the folder is not one of them.
fn listed(root: &Path) -> BTreeSet<String> {
    let inside = |line: &&str| {
        !line.is_empty() && Path::new(line).components().all(|part| matches!(part, Component::Normal(_)))
    };
    fs::read_to_string(root.join(MANIFEST))
        .unwrap_or_default()
        .lines()
        .filter(inside)
        .map(String::from)
        .collect()
}

impl Folder {
    /// Refuses a folder in which a run would destroy something. `planned` lists the files that the run will
    /// write, and `inputs` those that it reads.
    pub fn check(
        root: &Path,
        overwrite: bool,
        mut planned: impl Iterator<Item = String>,
        inputs: &[PathBuf],
    ) -> Result<()> {
        let (earlier, name) = (listed(root), root.display());
        let refuse = |message: String| Err(Error::input(message));
        if !root.exists() {
            return Ok(());
        }
        if !root.is_dir() {
            return refuse(format!("{name} is a file. Give a folder with --out"));
        }
        if !earlier.is_empty() && !overwrite {
            return refuse(format!(
                "{name} holds results. Add --overwrite to replace them, or choose another --out"
            ));
        }
        if let Some(file) =
            planned.find(|file| !earlier.contains(file) && root.join(file).symlink_metadata().is_ok())
        {
            return refuse(format!(
                "{name} holds {file}, which no run wrote, so not even --overwrite replaces it. Move it, or choose another --out"
            ));
        }
        match earlier
            .iter()
            .find(|file| fs::canonicalize(root.join(file)).is_ok_and(|path| inputs.contains(&path)))
        {
            Some(file) => refuse(format!(
                "the case reads {file} in {name}, which --overwrite would remove. Copy it elsewhere, or choose another --out"
            )),
            None => Ok(()),
        }
    }

    /// Makes the folder, and removes what an earlier run wrote in it.
    pub fn create(root: &Path) -> Result<Self> {
        let refusal = |e: io::Error| Error::writing(root, e).into_kind(ErrorKind::Input);
        fs::create_dir_all(root).map_err(refusal)?;
        for file in listed(root) {
            for path in [root.join(format!("{file}{PARTIAL}")), root.join(&file)] {
                fs::remove_file(path).or_else(|e| {
                    if e.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(refusal(e)) }
                })?;
            }
            // This fails, as it should, while the subfolder holds anything else.
            _ = file.split_once('/').map(|(subfolder, _)| fs::remove_dir(root.join(subfolder)));
        }
        File::create(root.join(MANIFEST)).map_err(refusal)?;
        Ok(Self { root: root.into(), files: Mutex::default() })
    }

    /// The files written so far, relative to the folder.
    pub fn files(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lists `name` and makes its subfolder.
    fn register(&self, name: &str) -> io::Result<()> {
        if self.files().insert(name.into()) {
            OpenOptions::new()
                .append(true)
                .open(self.root.join(MANIFEST))?
                .write_all(format!("{name}\n").as_bytes())?;
        }
        self.root.join(name).parent().map_or(Ok(()), fs::create_dir_all)
    }

    /// Writes a file, which takes its name only once it is whole.
    pub fn write(&self, name: &str, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        let (path, partial) = (self.root.join(name), self.root.join(format!("{name}{PARTIAL}")));
        let written = self.register(name).and_then(|()| {
            let mut file = BufWriter::new(File::create(&partial)?);
            fill(&mut file)?;
            drop(file.into_inner()?);
            fs::rename(&partial, &path)
        });
        written.map_err(|cause| {
            _ = fs::remove_file(&partial);
            Error::writing(&path, cause)
        })
    }
}

/// A CSV file whose rows reach the disk as they are made.
pub struct Table {
    name: String,
    is_started: bool,
}

impl Table {
    pub fn new(name: String) -> Self {
        Self { name, is_started: false }
    }

    /// Appends rows of named values. The first row's names are the header.
    pub fn append(&mut self, folder: &Folder, rows: &[Vec<(&str, f64)>]) -> Result<()> {
        let mut lines = String::new();
        for row in rows {
            if !std::mem::replace(&mut self.is_started, true) {
                lines += &(text::join(row.iter().map(|column| column.0), ",") + "\n");
            }
            lines += &(text::join(row.iter().map(|column| text::exact(column.1)), ",") + "\n");
        }
        let path = folder.root.join(&self.name);
        let append =
            |()| OpenOptions::new().append(true).create(true).open(&path)?.write_all(lines.as_bytes());
        folder.register(&self.name).and_then(append).map_err(|cause| Error::writing(&path, cause))
    }
}

//! An open file of arrays, in any format.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::element::ValueSink;
use super::formats::{self, Raw};
use super::header::{Format, Header, UNNAMED, check_memory, quoted};
use crate::error::{Error, Result};
use crate::text;

/// The coordinates in an array of them: the one index along which it varies, and its values there.
pub type MeshLine = Option<(usize, Vec<f64>)>;

pub struct Archive {
    pub name: String,
    path: PathBuf,
    /// The file's size and the time of its last change, when it was opened.
    stamp: (u64, Option<SystemTime>),
    format: Box<dyn Format>,
    pub(super) is_npz: bool,
    names: Vec<String>,
    /// The names by their lower case, with and without their groups. A file may hold thousands.
    by_path: HashMap<String, Vec<usize>>,
    by_base: HashMap<String, usize>,
    headers: HashMap<String, Arc<Header>>,
    pub(super) mesh_lines: HashMap<String, MeshLine>,
}

/// The groups that `key` is in, with their last slash, and its own name.
pub fn split_key(key: &str) -> (&str, &str) {
    key.split_at(key.rfind('/').map_or(0, |slash| slash + 1))
}

/// An error about the array `key` of `file`. `words` follow its name.
pub fn fault(file: &str, key: &str, words: impl Display) -> Error {
    let array = if key == UNNAMED { "its array".into() } else { format!("the array `{}`", quoted(key)) };
    Error::input(format!("{file}: {array} {words}"))
}

impl Archive {
    /// Opens a file by what it holds, whatever it is called, for a domain of `dims` axes.
    pub fn open(path: &Path, raw: Option<&Raw>, dims: usize) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable =
            |e| Error::input(format!("cannot read {name}: {e}. Paths are relative to the case file"));
        let refusal = |words: String| Error::input(format!("{name} {words}"));
        // Opening a pipe would wait for ever.
        let facts = std::fs::metadata(path).map_err(unreadable)?;
        if !facts.is_file() {
            return Err(refusal("is not a file. Give the path of one".into()));
        }
        let file = File::open(path).map_err(unreadable)?;
        let (format, is_npz) = formats::open(file, path, facts.len(), raw, dims).map_err(refusal)?;
        let names = format.names();
        let mut by_path: HashMap<String, Vec<usize>> = HashMap::new();
        let mut by_base = HashMap::new();
        for (index, key) in names.iter().enumerate() {
            by_path.entry(key.to_lowercase()).or_default().push(index);
            let shortest = by_base.entry(split_key(key).1.to_lowercase()).or_insert(index);
            if key.len() < names[*shortest].len() {
                *shortest = index;
            }
        }
        Ok(Self {
            name,
            path: path.into(),
            stamp: (facts.len(), facts.modified().ok()),
            format,
            is_npz,
            names,
            by_path,
            by_base,
            headers: HashMap::new(),
            mesh_lines: HashMap::new(),
        })
    }

    /// Whether this is the file at `path`, and that has not changed since it was opened.
    pub fn is_current(&self, path: &Path) -> bool {
        self.path == path
            && path.metadata().is_ok_and(|facts| (facts.len(), facts.modified().ok()) == self.stamp)
    }

    /// The names of its arrays.
    pub fn arrays(&self) -> &[String] {
        &self.names
    }

    /// The first of those names, for a message.
    pub fn listing(&self) -> String {
        format!("{:?}", &self.names[..self.names.len().min(20)])
    }

    /// Whether it has the array `key`, or a link or a vector's component of that name.
    pub fn has(&self, key: &str) -> bool {
        self.in_any_case(key).any(|name| name == key) || self.format.has_alias(key)
    }

    /// The arrays whose names differ from `key` in letter case at most.
    pub fn in_any_case(&self, key: &str) -> impl Iterator<Item = &String> + use<'_> {
        self.by_path.get(&key.to_lowercase()).into_iter().flatten().map(|&index| &self.names[index])
    }

    /// The arrays called `name`, in any letter case, that are nearest to the array `key`: those in its group, or else
    /// in a group around it, or else anywhere.
    pub(super) fn beside(&self, key: &str, name: &str) -> Vec<String> {
        let ends = key.rmatch_indices('/').map(|(slash, _)| slash + 1).chain([0]);
        let mut near =
            ends.map(|end| Vec::from_iter(self.in_any_case(&format!("{}{name}", &key[..end])).cloned()));
        let anywhere =
            || self.by_base.get(&name.to_lowercase()).map(|&index| vec![self.names[index].clone()]);
        near.find(|found| !found.is_empty()).or_else(anywhere).unwrap_or_default()
    }

    /// An error about the array `key`. `words` follow its name.
    pub fn fault(&self, key: &str, words: impl Display) -> Error {
        fault(&self.name, key, words)
    }

    /// What had to be assumed to read the file.
    pub(super) fn remark(&self) -> Option<String> {
        self.format.remark()
    }

    /// The header of the array `key`. It refuses an array that is empty, or claims more than the file can hold.
    pub(super) fn header(&mut self, key: &str) -> Result<Arc<Header>> {
        if let Some(header) = self.headers.get(key) {
            return Ok(Arc::clone(header));
        }
        let header = Arc::new(self.format.header(key).map_err(|words| self.fault(key, words))?);
        if header.shape.contains(&0) {
            let shape = text::join(&header.shape, ", ");
            return Err(self.fault(key, format!("has the shape ({shape}), and so no values. Write them")));
        }
        self.headers.insert(key.into(), Arc::clone(&header));
        Ok(header)
    }

    /// The unpacked values `range` of the array `key`, counted in the order of the file. They are whole layers of it.
    pub(super) fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Result<()> {
        let packing = self.header(key)?.packing;
        let streamed = self.format.stream(key, range, &mut |values| match packing {
            Some(packing) => sink(&Vec::from_iter(values.iter().map(|&value| packing.unpack(value)))),
            None => sink(values),
        });
        streamed.map_err(|words| self.fault(key, words))
    }

    /// See [`Format::hole`].
    pub(super) fn hole(
        &mut self,
        key: &str,
        range: Range<usize>,
        is_strict: bool,
    ) -> Result<Option<(usize, String)>> {
        self.format.hole(key, range, is_strict).map_err(|words| self.fault(key, words))
    }

    /// Refuses to allocate `bytes` for the array `key` if they are not available.
    pub(super) fn check_memory(&self, key: &str, bytes: f64) -> Result<()> {
        check_memory(bytes).map_err(|words| self.fault(key, words))
    }

    /// All values of the array `key`, with NaN for those that the file marks as missing.
    pub(super) fn list(&mut self, key: &str) -> Result<Vec<f64>> {
        let header = self.header(key)?;
        let count = header.shape.iter().product();
        self.check_memory(key, 8.0 * count as f64)?;
        let is_gap = |value: &f64| header.markers.contains(value) || header.default_fill == Some(*value);
        let mut list = Vec::new();
        // A fill value of zero is some programs' default, and is a likely coordinate.
        self.stream(key, 0..count, &mut |values| {
            list.extend(
                values.iter().map(|value| if *value != 0.0 && is_gap(value) { f64::NAN } else { *value }),
            );
        })?;
        Ok(list)
    }
}

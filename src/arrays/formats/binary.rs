//! Arrays whose values lie in a row at a known place in a file, plain or deflated. NumPy's, MATLAB's, netCDF-3 and
//! raw files differ only in how they list such arrays.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use flate2::CrcReader;
use flate2::bufread::{DeflateDecoder, ZlibDecoder};

use crate::arrays::element::{Element, ValueSink};
use crate::arrays::header::{Format, Header, Outcome, UNNAMED, claimed_count, damaged};

/// Compressed arrays that are kept open part way: enough for the components of a velocity.
const MOST_CURSORS: usize = 3;

/// A file's arrays by name, each with its place or the reason that it cannot be read.
pub type Entries = BTreeMap<String, Outcome<Entry>>;
type Reader = Box<dyn Read + Send + Sync>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Compression {
    None,
    Deflate,
    Zlib,
}

/// A run of a file's bytes.
#[derive(Debug, Clone, Copy)]
pub struct Section {
    pub start: u64,
    pub bytes: u64,
    pub compression: Compression,
    /// The CRC-32 of its inflated bytes.
    pub checksum: Option<u32>,
}

impl Section {
    /// All bytes from `start` on, as they are.
    pub fn plain(start: u64) -> Self {
        Self { start, bytes: u64::MAX, compression: Compression::None, checksum: None }
    }

    /// Its inflated bytes.
    pub fn reader(self, mut file: File) -> io::Result<Reader> {
        file.seek(SeekFrom::Start(self.start))?;
        let stored = BufReader::new(file.take(self.bytes));
        Ok(match self.compression {
            Compression::None => Box::new(stored),
            Compression::Deflate => Box::new(DeflateDecoder::new(stored)),
            Compression::Zlib => Box::new(ZlibDecoder::new(stored)),
        })
    }
}

#[derive(Debug, Clone)]
pub struct Entry {
    pub header: Header,
    pub element: Element,
    pub section: Section,
    /// The section's inflated bytes before the values.
    pub offset: u64,
    /// The bytes from one index of the first axis to the next, if other arrays lie between.
    pub record_bytes: Option<u64>,
}

pub struct Binary {
    path: PathBuf,
    entries: Entries,
    /// The arrays whose checksums have been compared.
    verified: HashSet<String>,
    /// Compressed arrays, each with the byte that it has been read to. So a series in one array is inflated once.
    cursors: Vec<(String, u64, Reader)>,
}

impl Binary {
    pub fn new(path: &Path, entries: Entries) -> Self {
        Self { path: path.into(), entries, verified: HashSet::new(), cursors: Vec::new() }
    }

    fn entry(&self, key: &str) -> Outcome<Entry> {
        self.entries.get(key).cloned().unwrap_or_else(|| Err("is not in the file. Restore it".into()))
    }

    fn read(&mut self, key: &str, entry: &Entry, range: Range<usize>, sink: ValueSink) -> io::Result<()> {
        let Entry { element, section, .. } = *entry;
        let byte = |value: usize| entry.offset + (value * element.size) as u64;
        let mut file = File::open(&self.path)?;
        let is_plain = section.compression == Compression::None;
        if (section.checksum.is_some() || !is_plain) && !self.verified.contains(key) {
            let mut reader = CrcReader::new(section.reader(file)?);
            skip(&mut reader, byte(range.start))?;
            element.stream(&mut reader, range.len(), sink)?;
            skip(&mut reader, u64::MAX)?;
            if section.checksum.is_some_and(|checksum| checksum != reader.crc().sum()) {
                return Err(io::Error::other("its checksum is wrong"));
            }
            self.verified.insert(key.into());
        } else if is_plain {
            let run = if entry.record_bytes.is_some() { entry.header.stride(0) } else { usize::MAX };
            let mut next = range.start;
            while next < range.end {
                let count = (run - next % run).min(range.end - next);
                let record = (next / run) as u64 * entry.record_bytes.unwrap_or(0);
                file.seek(SeekFrom::Start(section.start + record + byte(next % run)))?;
                element.stream(&mut file, count, sink)?;
                next += count;
            }
        } else {
            let open =
                self.cursors.iter().position(|cursor| cursor.0 == key).map(|at| self.cursors.remove(at));
            let (position, mut reader) = match open {
                Some((_, position, reader)) if position <= byte(range.start) => (position, reader),
                _ => (0, section.reader(file)?),
            };
            skip(&mut reader, byte(range.start) - position)?;
            element.stream(&mut reader, range.len(), sink)?;
            self.cursors.insert(0, (key.into(), byte(range.end), reader));
            self.cursors.truncate(MOST_CURSORS);
        }
        Ok(())
    }
}

/// Passes over `bytes` bytes, or all that are left.
pub fn skip(reader: &mut dyn Read, bytes: u64) -> io::Result<()> {
    io::copy(&mut reader.take(bytes), &mut io::sink()).map(drop)
}

impl Format for Binary {
    fn names(&self) -> Vec<String> {
        self.entries.keys().cloned().collect()
    }

    fn header(&mut self, key: &str) -> Outcome<Header> {
        self.entry(key).map(|entry| entry.header)
    }

    fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Outcome<()> {
        let entry = self.entry(key)?;
        self.read(key, &entry, range, sink).map_err(damaged)
    }
}

/// What a file without a header holds. Its last axis varies fastest.
#[derive(Debug, Clone)]
pub struct Raw {
    pub shape: Vec<usize>,
    pub element: Element,
    /// Bytes before the values.
    pub offset: u64,
}

impl Raw {
    /// The one array of a file of `bytes` bytes.
    pub(super) fn entries(&self, bytes: f64) -> Outcome<Entries> {
        let Self { element, offset, .. } = *self;
        let values = claimed_count(&self.shape) * element.size as f64;
        let described = values + offset as f64;
        // Fortran's unformatted files have a record's length on both sides of it.
        if bytes != described && bytes != described + offset as f64 {
            let remedy = match bytes - values {
                8.0 => "It looks like one Fortran record: give `offset: 4`",
                _ => "Check `shape`, `type` and `offset`",
            };
            return Err(format!("has {bytes} bytes, but `raw` describes {described}. {remedy}"));
        }
        let header = Header::plain(self.shape.clone(), element.precision());
        let entry = Entry { header, element, section: Section::plain(0), offset, record_bytes: None };
        Ok([(UNNAMED.into(), Ok(entry))].into())
    }
}

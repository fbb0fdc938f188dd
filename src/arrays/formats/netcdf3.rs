//! The header of netCDF's classic files: versions 1, 2 (64-bit offsets) and 5 (64-bit data).

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read};

use super::binary::{Entries, Entry, Section, skip};
use crate::arrays::element::{ByteOrder, Element, Kind};
use crate::arrays::header::{Dimension, Header, Outcome, claimed_count, damaged, netcdf_fill};

/// The type of characters.
const CHAR: u64 = 2;
/// Only so many bytes of a name or an attribute are kept.
const LONGEST: u64 = 1024;
const MOST_AXES: u64 = 32;

pub fn is_one(start: &[u8]) -> bool {
    matches!(start, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// Each attribute's type and bytes.
type Attributes = HashMap<String, (u64, Vec<u8>)>;

struct Variable {
    name: String,
    dimensions: Vec<usize>,
    attributes: Attributes,
    kind: u64,
    start: u64,
}

/// Every item of a list takes bytes of the file, and lists grow only as their items are read. So a count that is
/// damaged meets the file's end, and allocates nothing.
struct Parser {
    file: BufReader<File>,
    version: u64,
}

impl Parser {
    fn integer(&mut self, size: usize) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact(&mut bytes[8 - size..])?;
        Ok(u64::from_be_bytes(bytes))
    }

    fn count(&mut self) -> io::Result<u64> {
        self.integer(if self.version == 5 { 8 } else { 4 })
    }

    /// A count of items of `size` bytes, and those items, which are padded to four bytes.
    fn bytes(&mut self, size: usize) -> io::Result<Vec<u8>> {
        let length = self.count()?.saturating_mul(size as u64).min(1 << 60);
        let mut bytes = vec![0; length.min(LONGEST) as usize];
        self.file.read_exact(&mut bytes)?;
        skip(&mut self.file, length.next_multiple_of(4) - bytes.len() as u64)?;
        Ok(bytes)
    }

    fn list<T>(&mut self, item: fn(&mut Self, String) -> io::Result<T>) -> io::Result<Vec<T>> {
        self.integer(4)?;
        let mut items = Vec::new();
        for _ in 0..self.count()? {
            let name = self.bytes(1)?;
            if name.is_empty() {
                return Err(io::Error::other("a name is empty"));
            }
            items.push(item(self, String::from_utf8_lossy(&name).into())?);
        }
        Ok(items)
    }

    fn attributes(&mut self) -> io::Result<Attributes> {
        let list = self.list(|parser, name| {
            let kind = parser.integer(4)?;
            Ok((name, (kind, parser.bytes(element(kind)?.size)?)))
        });
        list.map(Attributes::from_iter)
    }

    fn variable(&mut self, name: String) -> io::Result<Variable> {
        let rank = self.count()?;
        if rank > MOST_AXES {
            return Err(io::Error::other("an array has too many axes"));
        }
        let dimensions = (0..rank).map(|_| self.count().map(|id| id as usize)).collect::<io::Result<_>>()?;
        let attributes = self.attributes()?;
        let kind = self.integer(4)?;
        // The size that is stored here overflows for large arrays.
        self.count()?;
        let start = self.integer(if self.version == 1 { 4 } else { 8 })?;
        Ok(Variable { name, dimensions, attributes, kind, start })
    }
}

fn element(kind: u64) -> io::Result<Element> {
    let (kind, size) = match kind {
        1 => (Kind::Signed, 1),
        CHAR | 7 => (Kind::Unsigned, 1),
        3 => (Kind::Signed, 2),
        4 => (Kind::Signed, 4),
        5 => (Kind::Real, 4),
        6 => (Kind::Real, 8),
        8 => (Kind::Unsigned, 2),
        9 => (Kind::Unsigned, 4),
        10 => (Kind::Signed, 8),
        11 => (Kind::Unsigned, 8),
        _ => return Err(io::Error::other("it has a type that netCDF does not")),
    };
    Ok(Element { kind, size, order: ByteOrder::Big })
}

impl Variable {
    fn header(&self, shape: Vec<usize>, stored: Element) -> Header {
        let text = |name: &str| {
            let (_, bytes) = self.attributes.get(name).filter(|attribute| attribute.0 == CHAR)?;
            Some(String::from_utf8_lossy(bytes).into())
        };
        let numbers = |name: &str| {
            let (kind, bytes) = self.attributes.get(name).filter(|attribute| attribute.0 != CHAR)?;
            element(*kind).ok().map(|element| element.values(bytes))
        };
        let numbers = |name: &str| numbers(name).unwrap_or_default();
        Header::with_attributes(shape, stored, netcdf_fill(stored), &text, &numbers)
    }
}

pub fn entries(file: File, bytes: u64) -> Outcome<Entries> {
    read_entries(file, bytes as f64).map_err(damaged)
}

fn read_entries(file: File, room: f64) -> io::Result<Entries> {
    let mut parser = Parser { file: BufReader::new(file), version: 1 };
    parser.version = parser.integer(4)? & 0xff;
    let records = parser.count()? as usize;
    let dimensions = parser.list(|parser, name| Ok((name, parser.count()? as usize)))?;
    parser.attributes()?;
    let variables = parser.list(Parser::variable)?;
    if variables.iter().flat_map(|variable| &variable.dimensions).any(|&id| id >= dimensions.len()) {
        return Err(io::Error::other("an array has a dimension that the file lacks"));
    }

    // The dimension of length 0 is that of the records, in which the arrays that have it take turns.
    let has_records =
        |variable: &Variable| variable.dimensions.first().is_some_and(|&id| dimensions[id].1 == 0);
    let lengths =
        |variable: &Variable| Vec::from_iter(variable.dimensions.iter().map(|&id| dimensions[id].1));
    let run_bytes =
        |variable: &Variable| Ok(claimed_count(&lengths(variable)) * element(variable.kind)?.size as f64);
    let runs = variables.iter().filter(|variable| has_records(variable)).map(run_bytes);
    let record_bytes = match runs.collect::<io::Result<Vec<f64>>>()?[..] {
        [only] => only,
        ref runs => runs.iter().map(|run| (run / 4.0).ceil() * 4.0).sum(),
    };
    let scales: HashMap<&String, &Vec<usize>> =
        variables.iter().map(|variable| (&variable.name, &variable.dimensions)).collect();
    let dimension = |&id: &usize| {
        let name = &dimensions[id].0;
        let scale = scales.get(name).filter(|ids| ids[..] == [id]).map(|_| name.clone());
        Dimension { name: name.clone(), scale }
    };

    let mut entries = Entries::new();
    for variable in &variables {
        let element = element(variable.kind)?;
        let mut shape = lengths(variable);
        let mut end = variable.start as f64 + run_bytes(variable)?;
        if has_records(variable) {
            shape[0] = records;
            end += (records.max(1) - 1) as f64 * record_bytes;
        }
        let entry = if variable.kind == CHAR {
            Err("holds text. Write it as reals".into())
        } else if end > room {
            Err(damaged("the file is too short to hold its values"))
        } else {
            let dimensions = variable.dimensions.iter().map(dimension).collect();
            Ok(Entry {
                header: Header { dimensions, ..variable.header(shape, element) },
                element,
                section: Section::plain(variable.start),
                offset: 0,
                record_bytes: has_records(variable).then_some(record_bytes as u64),
            })
        };
        entries.insert(variable.name.clone(), entry);
    }
    Ok(entries)
}

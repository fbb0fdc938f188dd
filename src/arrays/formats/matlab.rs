//! The list of arrays in a MAT-file of level 5, which MATLAB saves by default, and as `-v6` and `-v7`. Those of
//! `-v7.3` are HDF5 files.

use std::fs::File;
use std::io::{self, Read};

use super::binary::{Compression, Entries, Entry, Section, skip};
use crate::arrays::element::{ByteOrder, Element, Kind};
use crate::arrays::header::{GREATEST_COMPRESSION, Header, Outcome, damaged};
use crate::grid::Precision;

const HEADER_BYTES: u64 = 128;
/// Two types of data element.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of array from `double` to `uint64`.
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const DOUBLE: u32 = 6;
/// The class of strings, tables and dates, whose header has no shape.
const OPAQUE: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
/// The most bytes of an array's flags, shape or name.
const LONGEST: u32 = 256;

pub fn is_one(start: &[u8]) -> bool {
    matches!(start.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI"))
}

/// The data elements in a run of bytes.
struct Elements {
    bytes: Box<dyn Read>,
    order: ByteOrder,
    position: u64,
}

impl Elements {
    fn take(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.position += count as u64;
        self.bytes.read_exact(&mut bytes).map(|()| bytes)
    }

    fn words(&self, bytes: &[u8]) -> Vec<u32> {
        let word = if self.order == ByteOrder::Big { u32::from_be_bytes } else { u32::from_le_bytes };
        bytes.as_chunks().0.iter().copied().map(word).collect()
    }

    fn word(&mut self) -> io::Result<u32> {
        self.take(4).map(|bytes| self.words(&bytes)[0])
    }

    /// The type and the bytes of the next element. A short one has both in one word.
    fn tag(&mut self) -> io::Result<(u32, u32)> {
        let first = self.word()?;
        Ok(if first >> 16 == 0 { (first, self.word()?) } else { (first & 0xffff, first >> 16) })
    }

    /// The contents of the next element, which is a part of an array's header.
    fn part(&mut self) -> io::Result<Vec<u8>> {
        let (_, length) = self.tag()?;
        if length > LONGEST {
            return Err(io::Error::other("an array's header is too long"));
        }
        let bytes = self.take(length as usize)?;
        self.take((self.position.next_multiple_of(8) - self.position) as usize).map(|_| bytes)
    }

    /// The name and the entry of the array whose flags come next, in `section` of at most `room` bytes.
    fn array(&mut self, section: Section, room: f64) -> io::Result<(String, Outcome<Entry>)> {
        let flags = self.part().map(|bytes| self.words(&bytes).first().copied().unwrap_or(0))?;
        let class = flags & 0xff;
        let lengths = if class == OPAQUE { Vec::new() } else { self.part()? };
        let shape: Vec<usize> = self.words(&lengths).into_iter().map(|length| length as usize).collect();
        let name = String::from_utf8_lossy(&self.part()?).into();
        if !NUMERIC.contains(&class) || flags & COMPLEX_FLAG != 0 {
            let words = "is not a full matrix of real numbers. Save each array as a variable of its own; for the \
                         fields of a struct, use `save(file, '-struct', name)`";
            return Ok((name, Err(words.into())));
        }
        // Whole numbers may be stored in a narrower type than their class.
        let (stored, length) = self.tag()?;
        let (kind, size) = match stored {
            1 | 3 | 5 => (Kind::Signed, 1 << (stored / 2)),
            2 | 4 | 6 => (Kind::Unsigned, 1 << (stored / 2 - 1)),
            7 => (Kind::Real, 4),
            9 => (Kind::Real, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(io::Error::other("an array has a type that MATLAB does not")),
        };
        let claimed = shape.iter().map(|&length| length as f64).product::<f64>() * size as f64;
        if claimed != f64::from(length) || claimed > room {
            return Err(io::Error::other("an array's size is not that of its shape"));
        }
        let element = Element { kind, size, order: self.order };
        let precision = if class == DOUBLE { Precision::F64 } else { element.precision() };
        let header = Header { is_fortran: true, ..Header::plain(shape, precision) };
        Ok((name, Ok(Entry { header, element, section, offset: self.position, record_bytes: None })))
    }
}

pub fn entries(file: File, bytes: u64) -> Outcome<Entries> {
    read_entries(&file, bytes).map_err(damaged)
}

fn read_entries(mut file: &File, bytes: u64) -> io::Result<Entries> {
    let mut mark = [0; 2];
    skip(&mut file, HEADER_BYTES - 2)?;
    file.read_exact(&mut mark)?;
    let order = if mark == *b"IM" { ByteOrder::Little } else { ByteOrder::Big };
    let elements = |section: Section| {
        io::Result::Ok(Elements { bytes: section.reader(file.try_clone()?)?, order, position: 0 })
    };
    let mut entries = Entries::new();
    let mut next = HEADER_BYTES;
    while next + 8 <= bytes {
        let (kind, length) = elements(Section::plain(next))?.tag()?;
        let mut section = Section { bytes: length.into(), ..Section::plain(next + 8) };
        next = section.start + section.bytes;
        if next > bytes || ![MATRIX, COMPRESSED].contains(&kind) {
            return Err(io::Error::other("an array is cut short"));
        }
        let mut room = f64::from(length);
        if kind == COMPRESSED {
            section.compression = Compression::Zlib;
            room *= GREATEST_COMPRESSION;
        }
        let mut inside = elements(section)?;
        if kind == COMPRESSED {
            inside.tag()?;
        }
        let (name, entry) = inside.array(section, room)?;
        // MATLAB keeps its objects in an array without a name.
        if !name.is_empty() {
            entries.insert(name, entry);
        }
    }
    Ok(entries)
}

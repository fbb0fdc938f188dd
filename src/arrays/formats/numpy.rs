//! NumPy's `.npy` files, and the `.npz` files that hold several of them.

use std::fs::File;
use std::io::{self, BufReader, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use zip::{CompressionMethod, ZipArchive};

use super::binary::{Compression, Entries, Entry, Section};
use crate::arrays::element::{ByteOrder, Element, Kind};
use crate::arrays::header::{GREATEST_COMPRESSION, Header, Outcome, UNNAMED, damaged};

pub const MAGIC: &[u8] = b"\x93NUMPY";

pub fn npy_entries(mut file: File, bytes: f64) -> Outcome<Entries> {
    Ok([(UNNAMED.into(), Ok(entry(&mut file, Section::plain(0), bytes)?))].into())
}

pub fn npz_entries(file: File, bytes: f64) -> Outcome<Entries> {
    let mut zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let names: Vec<String> = zip.file_names().flatten().map(String::from).collect();
    if names.iter().any(|name| name.starts_with("xl/") || name == "content.xml") {
        return Err("is a spreadsheet's own file. Save the sheet as CSV".into());
    }
    let mut member = |name: &str| {
        let mut member = zip.by_name(name).map_err(damaged)?;
        let (compression, gain) = match member.compression() {
            CompressionMethod::Stored => (Compression::None, 1.0),
            _ => (Compression::Deflate, GREATEST_COMPRESSION),
        };
        let start = member.data_start().ok_or_else(|| damaged("it has no values"))?;
        let section =
            Section { start, bytes: member.compressed_size(), compression, checksum: Some(member.crc32()) };
        let room = (member.size() as f64).min(bytes * gain);
        entry(&mut member, section, room)
    };
    Ok(names.iter().filter_map(|name| Some((name.strip_suffix(".npy")?.into(), member(name)))).collect())
}

/// Reads the header of the array in `section`, which has at most `room` bytes.
fn entry(file: &mut dyn Read, section: Section, room: f64) -> Outcome<Entry> {
    let bytes = checked_bytes(file).map_err(damaged)?;
    let parsed = NpyHeader::from_reader(bytes.as_slice()).map_err(damaged)?;
    let description = parsed.dtype().descr();
    let element = element(&parsed.dtype()).filter(|element| element.is_known());
    let element =
        element.ok_or_else(|| format!("has the type {description}. Convert it with .astype(float)"))?;
    let shape: Vec<usize> = parsed.shape().iter().map(|&length| length as usize).collect();
    if shape.iter().map(|&length| length as f64).product::<f64>() * element.size as f64 + bytes.len() as f64
        > room
    {
        return Err(damaged("it is shorter than its header says"));
    }
    let mut header = Header::plain(shape, element.precision());
    header.is_fortran = parsed.order() == Order::Fortran;
    // Dates and durations have their unit in their type, as `<M8[ms]` has.
    if let Some(unit) = description.split(['[', ']']).nth(1) {
        let unit = match unit {
            "m" => "minutes",
            "M" => "months",
            "Y" => "years",
            "W" => "weeks",
            other => other,
        };
        let since = if description.contains("M8") { " since 1970-01-01" } else { "" };
        header.texts.insert("units", format!("{unit}{since}"));
    }
    Ok(Entry { header, element, section, offset: bytes.len() as u64, record_bytes: None })
}

fn element(dtype: &DType) -> Option<Element> {
    let DType::Plain(plain) = dtype else { return None };
    let kind = match plain.type_char() {
        TypeChar::Float => Kind::Real,
        TypeChar::Int | TypeChar::DateTime | TypeChar::TimeDelta => Kind::Signed,
        TypeChar::Uint | TypeChar::Bool => Kind::Unsigned,
        _ => return None,
    };
    let order = if plain.endianness() == Endianness::Big { ByteOrder::Big } else { ByteOrder::Little };
    Some(Element { kind, size: plain.size_field() as usize, order })
}

/// The bytes of the header, if it is short and flat enough to be parsed in bounded time and memory.
fn checked_bytes(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut header = vec![0; 12];
    reader.read_exact(&mut header)?;
    let length = match header[6] {
        1 => 10 + usize::from(u16::from_le_bytes([header[8], header[9]])),
        _ => 12 + u32::from_le_bytes([header[8], header[9], header[10], header[11]]) as usize,
    };
    let refusal = || io::Error::other("its header is not that of a plain array");
    if !(12..=4096).contains(&length) {
        return Err(refusal());
    }
    header.resize(length, 0);
    reader.read_exact(&mut header[12..])?;
    let text = String::from_utf8_lossy(&header[10..]);
    let elements: f64 = text
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|digits| digits.parse::<f64>().ok())
        .map(|n| n.max(1.0))
        .product();
    if text.matches(['(', '[', '{']).count() > 4 || elements > 1e18 { Err(refusal()) } else { Ok(header) }
}

//! The header of NumPy's `.npy` format.

use std::io::{self, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::element::{ByteOrder, Element, Kind};
use super::header::{Header, damaged};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// Reads the header of a file of at most `room` bytes. It also returns the type, and the header's length.
pub fn header(file: &mut dyn Read, room: f64) -> Result<(Header, Element, u64), String> {
    let bytes = checked_bytes(file).map_err(damaged)?;
    let parsed = NpyHeader::from_reader(bytes.as_slice()).map_err(damaged)?;
    let element = element(&parsed.dtype()).filter(|element| element.is_known());
    let element = element
        .ok_or_else(|| format!("has the type {}. Convert it with .astype(float)", parsed.dtype().descr()))?;
    let shape: Vec<usize> = parsed.shape().iter().map(|&length| length as usize).collect();
    if shape.iter().map(|&length| length as f64).product::<f64>() * element.size as f64 + bytes.len() as f64
        > room
    {
        return Err(damaged("it is shorter than its header says"));
    }
    let is_fortran = parsed.order() == Order::Fortran;
    Ok((
        Header { shape, is_fortran, precision: element.precision(), ..Header::default() },
        element,
        bytes.len() as u64,
    ))
}

fn element(dtype: &DType) -> Option<Element> {
    let DType::Plain(plain) = dtype else { return None };
    let kind = match plain.type_char() {
        TypeChar::Float => Kind::Real,
        TypeChar::Int => Kind::Signed,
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

//! VTK's image data and rectilinear grids, as arrays with named dimensions. The two syntaxes of its files are read in
//! `vtk_xml` and `vtk_legacy`.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::bufread::ZlibDecoder;

use crate::arrays::element::{ByteOrder, Element, Kind, ValueSink};
use crate::arrays::header::{
    Dimension, Format, GREATEST_COMPRESSION, Header, Outcome, check_memory, claimed_count, damaged, quoted,
};
use crate::grid::{AXES, Precision};

/// The arrays by which VTK hides points or cells, or says that a probe found nothing there.
const GHOSTS: &str = "vtkGhostType";
const VALID_POINTS: &str = "vtkValidPointMask";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Encoding {
    Ascii,
    /// The values' bytes alone.
    Plain,
    /// Bytes that start with their own sizes, as they are or in base 64.
    Raw,
    Base64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Compressor {
    Zlib,
    Lz4,
}

/// An array as the file stores it.
#[derive(Debug, Clone)]
pub struct DataArray {
    pub name: String,
    pub element: Element,
    pub components: usize,
    pub component_names: Vec<String>,
    pub is_on_cells: bool,
    pub encoding: Encoding,
    /// Where it is in the file.
    pub bytes: Range<usize>,
}

/// The points along one axis.
#[derive(Debug, Clone)]
pub enum Points {
    Even { first: f64, spacing: f64 },
    Listed(DataArray),
}

pub struct Vtk {
    pub file: Vec<u8>,
    /// The type of the sizes before an array's bytes.
    pub sizes: Element,
    pub compressor: Option<Compressor>,
    /// The number of points on each axis.
    pub counts: [usize; 3],
    pub points: [Points; 3],
    pub time: Option<DataArray>,
    pub arrays: BTreeMap<String, DataArray>,
}

/// What a name stands for.
enum Named<'a> {
    /// An array, or one component of it.
    Array(&'a DataArray, Option<usize>),
    /// An axis's points, or its cells' centres.
    Coordinates(usize, bool),
    Time(&'a DataArray),
}

/// The refusal of a data set of the type `kind`.
pub fn not_a_grid(kind: &str) -> String {
    let remedy = match kind.to_lowercase().as_str() {
        "collection" => "Give the files that it lists, with `*` for their numbers",
        "polydata" => "Particles or a surface cannot be read: give values in the cells of a grid",
        _ => "Resample it to an image, and save that as one .vti file",
    };
    format!("is a VTK file of the type {}, not image data. {remedy}", quoted(kind))
}

impl Vtk {
    /// One point, with no arrays.
    pub fn new(file: Vec<u8>) -> Self {
        Self {
            file,
            sizes: Element { kind: Kind::Unsigned, size: 4, order: ByteOrder::Little },
            compressor: None,
            counts: [1; 3],
            points: std::array::from_fn(|_| Points::Even { first: 0.0, spacing: 1.0 }),
            time: None,
            arrays: BTreeMap::new(),
        }
    }

    /// Refuses a grid that is too large for the file to hold any array on it.
    pub fn checked(self) -> Outcome<Self> {
        let gain = if self.compressor.is_some() { GREATEST_COMPRESSION } else { 1.0 };
        if self.arrays.is_empty() {
            return Err("has no array on its points or cells. Add one".into());
        }
        let widest = self.arrays.values().map(|array| array.components).fold(1, usize::max);
        let claimed = claimed_count(&[0, 1, 2].map(|axis| self.length(axis, true))) * widest as f64;
        if self.counts.contains(&0) || claimed > gain * self.file.len() as f64 {
            return Err(damaged("the file is too short to hold its values"));
        }
        Ok(self)
    }

    fn length(&self, axis: usize, is_on_cells: bool) -> usize {
        self.counts[axis].saturating_sub(usize::from(is_on_cells)).max(1)
    }

    fn shape(&self, array: &DataArray) -> Vec<usize> {
        [2, 1, 0].map(|axis| self.length(axis, array.is_on_cells)).into()
    }

    fn coordinates_name(axis: usize, is_on_cells: bool) -> String {
        format!("{} of the {}", AXES[axis], if is_on_cells { "cells" } else { "points" })
    }

    fn named<'a>(&'a self, key: &str) -> Option<Named<'a>> {
        let arrays = || self.arrays.values();
        let labelled = |array: &'a DataArray| {
            let DataArray { component_names, components, .. } = array;
            let index = component_names.iter().take(*components).position(|name| name == key)?;
            Some(Named::Array(array, Some(index)))
        };
        let of_velocity = || {
            let index = ["u", "v", "w"].iter().position(|name| *name == key)?;
            let velocity = arrays().find(|array| array.name.eq_ignore_ascii_case("velocity"))?;
            (index < velocity.components).then_some(Named::Array(velocity, Some(index)))
        };
        let mut coordinates = (0..6).map(|number| (number / 2, number % 2 == 1));
        (coordinates.find(|&(axis, is_on_cells)| Self::coordinates_name(axis, is_on_cells) == key))
            .map(|(axis, is_on_cells)| Named::Coordinates(axis, is_on_cells))
            .or_else(|| self.time.as_ref().filter(|_| key == "time").map(Named::Time))
            .or_else(|| self.arrays.get(key).map(|array| Named::Array(array, None)))
            .or_else(|| arrays().find_map(labelled))
            .or_else(of_velocity)
    }

    /// Hands the `count` values of `array` to `sink`.
    fn decode(&self, array: &DataArray, count: usize, sink: ValueSink) -> Outcome<()> {
        let stored = self.file.get(array.bytes.clone()).ok_or_else(cut_short)?;
        if array.encoding == Encoding::Ascii {
            let mut words = stored.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            for _ in 0..count {
                let word = String::from_utf8_lossy(words.next().ok_or_else(cut_short)?);
                sink(&[word.parse().map_err(|_| damaged(format!("`{word}` is no number")))?]);
            }
            return words.next().map_or(Ok(()), |_| Err(damaged("it has more values than its grid")));
        }
        let length = count * array.element.size;
        let bytes = match array.encoding {
            Encoding::Base64 => &self.unwrap(&from_base64(stored)?, length)?,
            Encoding::Raw => &self.unwrap(stored, length)?,
            _ => stored,
        };
        array.element.stream(&mut &*bytes, count, sink).map_err(damaged)
    }

    /// The `length` bytes that `stored` holds after its sizes.
    fn unwrap(&self, stored: &[u8], length: usize) -> Outcome<Vec<u8>> {
        let wrong_size = || damaged("its size is not that of its grid");
        let sizes = |count: usize| {
            let (head, rest) =
                stored.split_at_checked(count.saturating_mul(self.sizes.size)).ok_or_else(cut_short)?;
            Outcome::Ok((Vec::from_iter(self.sizes.values(head).into_iter().map(|size| size as usize)), rest))
        };
        check_memory(length as f64)?;
        let (first, rest) = sizes(1)?;
        let Some(compressor) = self.compressor else {
            return rest.get(..length).filter(|_| first == [length]).map(Vec::from).ok_or_else(wrong_size);
        };
        // The number of blocks, the size of a block and of the last one, and then the stored size of each.
        let (sizes, mut rest) = sizes(first[0].saturating_add(3))?;
        let mut bytes = Vec::new();
        for &size in &sizes[3..] {
            let block;
            (block, rest) = rest.split_at_checked(size).ok_or_else(cut_short)?;
            let start = bytes.len();
            let room = sizes[1].min(length - start).min(size * GREATEST_COMPRESSION as usize);
            let inflated = if compressor == Compressor::Zlib {
                ZlibDecoder::new(block).take(room as u64 + 1).read_to_end(&mut bytes).map_err(damaged)?
            } else {
                bytes.resize(start + room, 0);
                lz4_flex::block::decompress_into(block, &mut bytes[start..]).map_err(damaged)?
            };
            if inflated != room {
                return Err(wrong_size());
            }
        }
        if bytes.len() == length { Ok(bytes) } else { Err(wrong_size()) }
    }

    fn coordinates(&self, axis: usize, is_on_cells: bool) -> Outcome<Vec<f64>> {
        let mut points = Vec::new();
        match self.points[axis] {
            Points::Even { first, spacing } => {
                points.extend((0..self.counts[axis]).map(|i| first + i as f64 * spacing))
            }
            Points::Listed(ref array) => {
                self.decode(array, self.counts[axis], &mut |run| points.extend(run))?
            }
        }
        let centres = || points.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        Ok(if is_on_cells && points.len() > 1 { centres() } else { points })
    }
}

fn cut_short() -> String {
    damaged("it is cut short")
}

/// VTK encodes an array's sizes and its bytes apart, so there may be padding within the text.
fn from_base64(text: &[u8]) -> Outcome<Vec<u8>> {
    let text: Vec<u8> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    for part in text.chunk_by(|a, b| *a != b'=' || *b == b'=') {
        STANDARD.decode_vec(part, &mut bytes).map_err(damaged)?;
    }
    Ok(bytes)
}

impl Format for Vtk {
    fn names(&self) -> Vec<String> {
        let arrays = self.arrays.keys().filter(|name| ![GHOSTS, VALID_POINTS].contains(&name.as_str()));
        arrays.cloned().chain(self.time.as_ref().map(|_| "time".into())).collect()
    }

    fn has_alias(&self, key: &str) -> bool {
        matches!(self.named(key), Some(Named::Array(_, Some(_))))
    }

    fn header(&mut self, key: &str) -> Outcome<Header> {
        Ok(match self.named(key).ok_or("is not in the file. Restore it")? {
            Named::Time(_) => Header::plain(Vec::new(), Precision::F64),
            Named::Coordinates(axis, is_on_cells) => {
                Header::plain(vec![self.length(axis, is_on_cells)], Precision::F64)
            }
            Named::Array(array, component) => {
                let mut header = Header::plain(self.shape(array), array.element.precision());
                let dimension = |axis: usize| Dimension {
                    name: AXES[axis].into(),
                    scale: Some(Self::coordinates_name(axis, array.is_on_cells)),
                };
                header.dimensions = [2, 1, 0].map(dimension).into();
                if component.is_none() && array.components > 1 {
                    header.shape.push(array.components);
                    header.dimensions.push(Dimension::of_components());
                }
                header
            }
        })
    }

    fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Outcome<()> {
        if range.len() != self.header(key)?.shape.iter().product::<usize>() {
            return Err("has one time, as VTK's arrays do. Remove `t` from `axes`".into());
        }
        match self.named(key).ok_or("is not in the file. Restore it")? {
            Named::Time(array) => self.decode(array, 1, sink),
            Named::Coordinates(axis, is_on_cells) => {
                self.coordinates(axis, is_on_cells).map(|list| sink(&list))
            }
            Named::Array(array, None) => self.decode(array, range.len(), sink),
            Named::Array(array, Some(component)) => {
                let mut indices = (0..array.components).cycle();
                self.decode(array, range.len() * array.components, &mut |run| {
                    sink(&Vec::from_iter(run.iter().copied().filter(|_| indices.next() == Some(component))));
                })
            }
        }
    }

    fn hole(&mut self, key: &str, range: Range<usize>, _: bool) -> Outcome<Option<(usize, String)>> {
        let Some(Named::Array(array, _)) = self.named(key) else { return Ok(None) };
        let count: usize = self.shape(array).iter().product();
        let hidden = if array.is_on_cells { 32 } else { 2 };
        for name in [VALID_POINTS, GHOSTS] {
            let Some(mask) = self.arrays.get(name).filter(|mask| mask.is_on_cells == array.is_on_cells)
            else {
                continue;
            };
            let is_gap = |flag: &f64| if name == GHOSTS { *flag as u8 & hidden != 0 } else { *flag == 0.0 };
            let mut gaps = Vec::new();
            self.decode(mask, count, &mut |run| gaps.extend(run.iter().map(is_gap)))?;
            if let Some(first) = gaps.iter().position(|is_gap| *is_gap) {
                return Ok(Some((
                    first * (range.len() / count),
                    format!("`{name}` says so. Fill the gaps in the file"),
                )));
            }
        }
        Ok(None)
    }
}

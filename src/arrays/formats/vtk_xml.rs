//! VTK's `.vti` and `.vtr` files. They are not true XML, as raw bytes may follow the tags, so only the tags are read.

use std::ops::Range;

use super::vtk::{Compressor, DataArray, Encoding, Points, Vtk, not_a_grid};
use crate::arrays::element::{ByteOrder, Element, Kind};
use crate::arrays::header::{Outcome, damaged, quoted};

pub fn is_one(start: &[u8]) -> bool {
    start.windows(8).take(1024).any(|window| window == b"<VTKFile")
}

/// The text between `<` and `>`.
struct Tag {
    text: String,
    /// The bytes from its end to the next tag.
    contents: Range<usize>,
}

impl Tag {
    /// The first tag from the byte `start` on.
    fn find(file: &[u8], start: usize) -> Option<Self> {
        let next =
            |mark: u8, from: usize| file[from..].iter().position(|byte| *byte == mark).map(|at| from + at);
        let open = next(b'<', start)?;
        let close = next(b'>', open)?;
        let text = String::from_utf8_lossy(&file[open + 1..close]).into();
        Some(Self { text, contents: close + 1..next(b'<', close).unwrap_or(file.len()) })
    }

    fn name(&self) -> &str {
        self.text.split_whitespace().next().unwrap_or_default()
    }

    fn get(&self, attribute: &str) -> Option<&str> {
        let mut rest = self.text.split_once(char::is_whitespace)?.1;
        loop {
            let (name, after) = rest.split_once('=')?;
            let mut after = after.trim_start().chars();
            let quote = after.next()?;
            let value;
            (value, rest) = after.as_str().split_once(quote)?;
            if name.trim() == attribute {
                return Some(value);
            }
        }
    }

    fn numbers<const N: usize>(&self, attribute: &str, default: Option<[f64; N]>) -> Outcome<[f64; N]> {
        let parse = |text: &str| {
            let numbers =
                text.split_whitespace().map(|word| word.parse().ok().filter(|x: &f64| x.is_finite()));
            numbers.collect::<Option<Vec<f64>>>()?.try_into().ok()
        };
        self.get(attribute).map_or(default, parse).ok_or_else(|| damaged(format!("its {attribute} is wrong")))
    }

    /// The array that a `DataArray` tag describes, if it holds numbers. One that is appended has only its offset.
    fn array(&self, order: ByteOrder, is_on_cells: bool) -> Option<DataArray> {
        let (kind, bits) = [("Float", Kind::Real), ("Int", Kind::Signed), ("UInt", Kind::Unsigned)]
            .into_iter()
            .find_map(|(prefix, kind)| Some((kind, self.get("type")?.strip_prefix(prefix)?)))?;
        let element = Element { kind, size: bits.parse::<usize>().ok()? / 8, order };
        let (encoding, bytes) = match self.get("format")? {
            "ascii" => (Encoding::Ascii, self.contents.clone()),
            "binary" => (Encoding::Base64, self.contents.clone()),
            _ => (Encoding::Raw, self.get("offset")?.trim().parse().ok()?..0),
        };
        let components = self.get("NumberOfComponents").map_or(Some(1), |count| count.trim().parse().ok())?;
        let label = |index| self.get(&format!("ComponentName{index}")).map(String::from);
        (element.is_known() && components > 0).then(|| DataArray {
            name: self.get("Name").unwrap_or_default().into(),
            element,
            components,
            component_names: (0..9).map_while(label).collect(),
            is_on_cells,
            encoding,
            bytes,
        })
    }
}

pub fn open(file: Vec<u8>) -> Outcome<Vtk> {
    let mut vtk = Vtk::new(file);
    // Each array, after the tag that it stands in.
    let mut arrays: Vec<(String, DataArray)> = Vec::new();
    let mut section = String::new();
    let mut extent = None;
    let mut image = None;
    let mut next = 0;
    while let Some(tag) = Tag::find(&vtk.file, next) {
        next = tag.contents.end;
        match tag.name() {
            "VTKFile" => read_root(&mut vtk, &tag)?,
            "ImageData" => image = Some(tag),
            "Piece" if extent.is_some() => return Err("has several pieces. Save it as one".into()),
            "Piece" => extent = Some(tag.numbers::<6>("Extent", None)?),
            name @ ("PointData" | "CellData" | "FieldData" | "Coordinates") => section = name.into(),
            "DataArray" => {
                arrays.extend(
                    tag.array(vtk.sizes.order, section == "CellData").map(|array| (section.clone(), array)),
                );
            }
            "AppendedData" => {
                locate_appended(&vtk.file, &tag, &mut arrays)?;
                break;
            }
            _ => {}
        }
    }
    let extent = extent.ok_or_else(|| damaged("it has no piece"))?;
    vtk.counts = [0, 1, 2].map(|axis| (extent[2 * axis + 1] - extent[2 * axis] + 1.0) as usize);
    let mut listed = Vec::new();
    for (section, array) in arrays {
        match section.as_str() {
            "Coordinates" => listed.push(Points::Listed(array)),
            "FieldData" if ["timevalue", "time"].contains(&array.name.to_lowercase().as_str()) => {
                vtk.time = Some(array)
            }
            "FieldData" => {}
            _ => drop(vtk.arrays.insert(array.name.clone(), array)),
        }
    }
    vtk.points = match image {
        Some(tag) => image_points(&tag, extent)?,
        None => listed.try_into().map_err(|_| damaged("it lacks the coordinates of an axis"))?,
    };
    vtk.checked()
}

fn read_root(vtk: &mut Vtk, tag: &Tag) -> Outcome<()> {
    let kind = tag.get("type").unwrap_or_default();
    if !["ImageData", "RectilinearGrid"].contains(&kind) {
        return Err(not_a_grid(kind));
    }
    vtk.sizes.size = if tag.get("header_type") == Some("UInt64") { 8 } else { 4 };
    vtk.sizes.order =
        if tag.get("byte_order") == Some("BigEndian") { ByteOrder::Big } else { ByteOrder::Little };
    vtk.compressor = match tag.get("compressor").unwrap_or_default() {
        "" => None,
        "vtkZLibDataCompressor" => Some(Compressor::Zlib),
        "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
        other => return Err(format!("is compressed by {}. Save it with ZLib, LZ4 or none", quoted(other))),
    };
    Ok(())
}

fn image_points(image: &Tag, extent: [f64; 6]) -> Outcome<[Points; 3]> {
    let origin = image.numbers("Origin", Some([0.0; 3]))?;
    let spacing = image.numbers("Spacing", Some([1.0; 3]))?;
    let direction = image.numbers("Direction", Some([1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]))?;
    if (0..9).any(|entry| entry % 4 != 0 && direction[entry].abs() > 1e-6) {
        return Err("is an image that is turned by its Direction. Resample it along x, y and z".into());
    }
    Ok([0, 1, 2].map(|axis| {
        let spacing = spacing[axis] * direction[4 * axis];
        Points::Even { first: origin[axis] + extent[2 * axis] * spacing, spacing }
    }))
}

/// Turns the offsets of the appended arrays into their bytes in the `file`. Each ends where the next starts.
fn locate_appended(file: &[u8], tag: &Tag, arrays: &mut [(String, DataArray)]) -> Outcome<()> {
    let mark = file[tag.contents.clone()].iter().position(|byte| *byte == b'_');
    let start = tag.contents.start + 1 + mark.ok_or_else(|| damaged("its appended data has no start"))?;
    let is_raw = tag.get("encoding") == Some("raw");
    let mut appended: Vec<_> =
        arrays.iter_mut().map(|(_, array)| array).filter(|array| array.encoding == Encoding::Raw).collect();
    appended.sort_by_key(|array| std::cmp::Reverse(array.bytes.start));
    let mut end = if is_raw { file.len() } else { tag.contents.end };
    for array in appended {
        array.bytes = array.bytes.start.saturating_add(start)..end;
        array.encoding = if is_raw { Encoding::Raw } else { Encoding::Base64 };
        end = array.bytes.start;
    }
    Ok(())
}

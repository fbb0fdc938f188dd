//! VTK's older `.vtk` files of structured points or a rectilinear grid, in ASCII or binary.

use std::str::FromStr;

use super::vtk::{DataArray, Encoding, Points, Vtk, not_a_grid};
use crate::arrays::element::{ByteOrder, Element, Kind};
use crate::arrays::header::{Outcome, damaged};

pub const MAGIC: &[u8] = b"# vtk DataFile";

struct Parser<'a> {
    file: &'a [u8],
    next: usize,
    is_binary: bool,
}

impl<'a> Parser<'a> {
    /// Passes over the bytes that satisfy `test`, and returns them.
    fn pass(&mut self, test: fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.file[self.next..];
        let length = rest.iter().take_while(|byte| test(byte)).count();
        self.next += length;
        &rest[..length]
    }

    fn word(&mut self) -> &'a [u8] {
        self.pass(u8::is_ascii_whitespace);
        self.pass(|byte| !byte.is_ascii_whitespace())
    }

    fn text(&mut self) -> String {
        String::from_utf8_lossy(self.word()).replace("%20", " ")
    }

    /// The rest of the line.
    fn line(&mut self) -> &'a [u8] {
        let line = self.pass(|byte| *byte != b'\n');
        self.next = self.file.len().min(self.next + 1);
        line.trim_ascii()
    }

    fn number<T: FromStr>(&mut self) -> Outcome<T> {
        let word = self.text();
        word.parse().map_err(|_| damaged(format!("`{word}` stands in place of a number")))
    }

    fn three<T: FromStr>(&mut self) -> Outcome<[T; 3]> {
        Ok([self.number()?, self.number()?, self.number()?])
    }

    fn element(&mut self) -> Outcome<Element> {
        let name = self.text().to_lowercase();
        let whole =
            if name.contains("unsigned") || name.contains("uint") { Kind::Unsigned } else { Kind::Signed };
        let (kind, size) = match name.trim_start_matches("unsigned_") {
            "float" => (Kind::Real, 4),
            "double" => (Kind::Real, 8),
            "char" | "signed_char" => (whole, 1),
            "short" => (whole, 2),
            "int" | "vtkidtype" => (whole, 4),
            "long" | "vtktypeint64" | "vtktypeuint64" => (whole, 8),
            _ => return Err(damaged(format!("`{name}` is no type of number"))),
        };
        Ok(Element { kind, size, order: ByteOrder::Big })
    }

    /// The array whose values come next, with its `tuples` and `components`.
    fn array(
        &mut self,
        name: String,
        element: Element,
        [tuples, components]: [usize; 2],
    ) -> Outcome<DataArray> {
        let start = self.next;
        let count = tuples.saturating_mul(components);
        let length = count.saturating_mul(if self.is_binary { element.size } else { 1 });
        if components == 0 || length > self.file.len() - start {
            return Err(damaged("it is cut short"));
        }
        if self.is_binary {
            self.next += length;
        } else {
            (0..count).for_each(|_| _ = self.word());
        }
        let bytes = start..self.next;
        // Notes on the array may follow, up to an empty line.
        if self.word() == b"METADATA" {
            self.line();
            while !self.line().is_empty() {}
        } else {
            self.next = bytes.end;
        }
        let encoding = if self.is_binary { Encoding::Plain } else { Encoding::Ascii };
        Ok(DataArray {
            name,
            element,
            components,
            component_names: Vec::new(),
            is_on_cells: false,
            encoding,
            bytes,
        })
    }

    /// The array whose type ends this line.
    fn typed_array(&mut self, name: String, shape: [usize; 2]) -> Outcome<DataArray> {
        let element = self.element()?;
        self.line();
        self.array(name, element, shape)
    }

    /// The arrays that `keyword` starts, where the grid has `tuples` points or cells.
    fn arrays(&mut self, keyword: &str, tuples: usize) -> Outcome<Vec<DataArray>> {
        let name = self.text();
        let array = match keyword {
            "VECTORS" | "NORMALS" => self.typed_array(name, [tuples, 3]),
            "TENSORS6" => self.typed_array(name, [tuples, 6]),
            "TENSORS" => self.typed_array(name, [tuples, 9]),
            "SCALARS" => {
                let element = self.element()?;
                let components = String::from_utf8_lossy(self.line()).parse().unwrap_or(1);
                if self.file[self.next..].trim_ascii_start().starts_with(b"LOOKUP_TABLE") {
                    self.word();
                    self.line();
                }
                self.array(name, element, [tuples, components])
            }
            "FIELD" => {
                let count: usize = self.number()?;
                let member = |_| {
                    let name = self.text();
                    let components = self.number()?;
                    let tuples = self.number()?;
                    self.typed_array(name, [tuples, components])
                };
                return (0..count).map(member).collect();
            }
            _ => Err(damaged(format!("`{keyword}` is not understood"))),
        };
        Ok(vec![array?])
    }
}

pub fn open(file: Vec<u8>) -> Outcome<Vtk> {
    let mut vtk = Vtk::new(Vec::new());
    let mut parser = Parser { file: &file, next: 0, is_binary: false };
    // The version and the title.
    parser.line();
    parser.line();
    parser.is_binary = parser.word().eq_ignore_ascii_case(b"BINARY");
    let mut origin = [0.0; 3];
    let mut spacing = [1.0; 3];
    let mut listed = [None, None, None];
    // Whether the arrays that follow are on cells, and their length.
    let mut section = None;
    loop {
        let keyword = parser.text().to_uppercase();
        match keyword.as_str() {
            "" => break,
            "DATASET" => match parser.text().to_uppercase().as_str() {
                "STRUCTURED_POINTS" | "RECTILINEAR_GRID" => {}
                other => return Err(not_a_grid(other)),
            },
            "DIMENSIONS" => vtk.counts = parser.three()?,
            "ORIGIN" => origin = parser.three()?,
            "SPACING" | "ASPECT_RATIO" => spacing = parser.three()?,
            "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => {
                let count = parser.number()?;
                listed[usize::from(keyword.as_bytes()[0] - b'X')] =
                    Some(parser.typed_array(String::new(), [count, 1])?);
            }
            "POINT_DATA" | "CELL_DATA" => {
                let is_on_cells = keyword == "CELL_DATA";
                let count: usize = parser.number()?;
                let lengths =
                    vtk.counts.map(|points| points.saturating_sub(is_on_cells.into()).max(1) as f64);
                if count as f64 != lengths.iter().product::<f64>() {
                    return Err(damaged(format!("its {keyword} does not fit its DIMENSIONS")));
                }
                section = Some((is_on_cells, count));
            }
            _ => {
                for array in parser.arrays(&keyword, section.map_or(0, |(_, count)| count))? {
                    if let Some((is_on_cells, _)) = section {
                        vtk.arrays.insert(array.name.clone(), DataArray { is_on_cells, ..array });
                    } else if ["timevalue", "time"].contains(&array.name.to_lowercase().as_str()) {
                        vtk.time = Some(array);
                    }
                }
            }
        }
    }
    let even = |axis: usize| Points::Even { first: origin[axis], spacing: spacing[axis] };
    vtk.points = [0, 1, 2].map(|axis| listed[axis].take().map_or(even(axis), Points::Listed));
    Vtk { file, ..vtk }.checked()
}

//! A text table with a row for each point of a grid, in any order, as arrays with named dimensions.

use std::ops::Range;

use super::table_columns::{Column, Columns};
use crate::arrays::element::ValueSink;
use crate::arrays::header::{Dimension, Format, Header, Outcome};
use crate::grid::Precision;
use crate::text;

/// The columns that place a row, from the slowest axis of the arrays to the fastest.
const COORDINATES: [&str; 4] = ["t", "z", "y", "x"];

pub struct Table {
    /// The distinct values of each coordinate that the table has, rising.
    axes: Vec<Column>,
    /// The other columns, in the order of the grid.
    columns: Vec<Column>,
    /// The places that a column of flags marks as invalid, rising, and that column's name.
    flagged: Option<(Vec<usize>, String)>,
    remark: Option<String>,
}

impl Table {
    pub fn parse(text: &str, dims: usize) -> Outcome<Self> {
        let Columns { mut columns, lines, has_header } = Columns::read(text, dims)?;
        let names = text::join(columns.iter().map(|column| &column.name), ", ");
        let remark = (!has_header).then(|| format!("its columns are taken as {names}"));
        if lines.is_empty() {
            return Err("has no rows of numbers under its header. Add them".into());
        }
        for index in 1..columns.len() {
            if let Some(first) = columns[..index].iter().position(|other| other.name == columns[index].name) {
                columns[first].fault = Some("is the title of two columns. Keep one".into());
            }
        }
        let mut axes = Vec::new();
        for name in COORDINATES {
            let Some(at) = columns.iter().position(|column| column.name == name) else { continue };
            let column = columns.remove(at);
            let gap = column.values.iter().position(|value| !value.is_finite());
            let gap =
                gap.map(|row| format!("has no value in line {}. Give one, or remove the line", lines[row]));
            if let Some(fault) = column.fault.clone().or(gap) {
                return Err(format!("is a table whose `{name}` {fault}"));
            }
            axes.push(column);
        }
        let rows = arrange(&mut axes, &lines)?;
        columns.retain(|column| !column.name.is_empty());
        for column in &mut columns {
            column.values = rows.iter().map(|&row| column.values[row]).collect();
        }
        Ok(Self { flagged: columns.iter().find_map(flagged), axes, columns, remark })
    }

    fn column(&self, key: &str) -> Outcome<&Column> {
        let column = self.axes.iter().chain(&self.columns).find(|column| column.name == key);
        let column = column.ok_or("is not in the file. Restore it")?;
        column.fault.clone().map_or(Ok(column), Err)
    }
}

/// The places that `column` marks as invalid, if it is one of the columns of flags that PIV programs write.
fn flagged(column: &Column) -> Option<(Vec<usize>, String)> {
    let is_invalid: fn(f64) -> bool = match column.name.to_lowercase().replace([' ', '_'], "").as_str() {
        "isvalid" | "valid" | "chc" | "vectortype" | "vtkvalidpointmask" => |flag| flag <= 0.0,
        // Programs disagree on whether 1 hides a vector or keeps it, but a mask that is all alike hides none.
        "mask" if column.values.contains(&0.0) => |flag| flag != 0.0,
        _ => return None,
    };
    let places = Vec::from_iter((0..column.values.len()).filter(|&place| is_invalid(column.values[place])));
    (!places.is_empty()).then(|| (places, column.name.clone()))
}

/// The distinct `values`, rising. Neighbours count as one if they are no further apart than `tolerance` times the
/// widest step.
fn levels(values: &[f64], tolerance: f64) -> Vec<f64> {
    let mut levels = values.to_vec();
    levels.sort_unstable_by(f64::total_cmp);
    let near = tolerance * levels.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    levels.dedup_by(|next, kept| *next - *kept <= near);
    levels
}

/// Replaces the values of the `axes` by their levels, and returns the row of each point of that grid.
fn arrange(axes: &mut [Column], lines: &[usize]) -> Outcome<Vec<usize>> {
    let grid_at = |tolerance| Vec::from_iter(axes.iter().map(|axis| levels(&axis.values, tolerance)));
    let points = |grid: &[Vec<f64>]| grid.iter().map(|levels| levels.len() as f64).product::<f64>();
    let mut grid = grid_at(0.0);
    if points(&grid) > lines.len() as f64 {
        // Rounding may have spelled one coordinate in several ways.
        grid = grid_at(0.02);
    }
    if points(&grid) > 4.0 * lines.len() as f64 {
        return Err(format!(
            "has {} points that do not lie on a grid, as particles or scattered measurements do not. Give a row for \
             each point of a grid",
            lines.len()
        ));
    }
    let describe = |mut place: usize| {
        let coordinate = |(axis, levels): (&Column, &Vec<f64>)| {
            let level = levels[place % levels.len()];
            place /= levels.len();
            format!("{} = {}", axis.name, text::number(level, 7))
        };
        text::join(axes.iter().zip(&grid).rev().map(coordinate), ", ")
    };
    let mut rows = vec![usize::MAX; points(&grid) as usize];
    for row in 0..lines.len() {
        let place = axes.iter().zip(&grid).fold(0, |place, (axis, levels)| {
            place * levels.len() + levels.partition_point(|level| *level <= axis.values[row]) - 1
        });
        if let Some(earlier) = lines.get(std::mem::replace(&mut rows[place], row)) {
            return Err(format!(
                "has the point {} twice, in lines {earlier} and {}. Keep one, or add a column `t` if they are two times",
                describe(place),
                lines[row]
            ));
        }
    }
    if let Some(place) = rows.iter().position(|row| *row == usize::MAX) {
        return Err(format!(
            "is missing the row for the point {}. Fill the gaps in the file",
            describe(place)
        ));
    }
    axes.iter_mut().zip(grid).for_each(|(axis, levels)| axis.values = levels);
    Ok(rows)
}

impl Format for Table {
    fn names(&self) -> Vec<String> {
        self.axes.iter().rev().chain(&self.columns).map(|column| column.name.clone()).collect()
    }

    fn header(&mut self, key: &str) -> Outcome<Header> {
        let is_axis = COORDINATES.contains(&key);
        let axes = || self.axes.iter().filter(|axis| !is_axis || axis.name == key);
        Ok(Header {
            dimensions: axes().map(|axis| Dimension::with_scale(&axis.name)).collect(),
            texts: [("units", self.column(key)?.units.clone())].into(),
            ..Header::plain(axes().map(|axis| axis.values.len()).collect(), Precision::F64)
        })
    }

    fn stream(&mut self, key: &str, range: Range<usize>, sink: ValueSink) -> Outcome<()> {
        self.column(key).map(|column| sink(&column.values[range]))
    }

    fn hole(&mut self, _: &str, range: Range<usize>, is_strict: bool) -> Outcome<Option<(usize, String)>> {
        let Some((places, name)) = self.flagged.as_ref().filter(|_| is_strict) else { return Ok(None) };
        let first = places.get(places.partition_point(|place| *place < range.start));
        let words = format!(
            "The column `{name}` marks it. Fill the gaps in the file; or, to use such vectors as they are, give \
             `Files(paths: [..], missing: [])`"
        );
        Ok(first.filter(|place| range.contains(place)).map(|place| (*place, words)))
    }

    fn remark(&self) -> Option<String> {
        self.remark.clone()
    }
}

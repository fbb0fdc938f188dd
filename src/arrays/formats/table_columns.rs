//! The columns of a text table: their names and units, and the numbers in them.

use super::table_text::{Separator, Spelling, count_numbers, number};
use crate::arrays::header::{Outcome, quoted};
use crate::arrays::units;
use crate::grid::AXES;

const VELOCITY: [&str; 3] = ["u", "v", "w"];
const MOST_COLUMNS: usize = 1000;

#[derive(Debug, Default)]
pub struct Column {
    /// `x`, `y`, `z`, `t`, `u`, `v` or `w` if its title means one of those, and else the title.
    pub name: String,
    pub units: String,
    pub values: Vec<f64>,
    /// Why it cannot be used. That matters only if it is needed.
    pub fault: Option<String>,
}

impl Column {
    /// The column with a title such as `x`, `X [mm]`, `Velocity u (m/s)` or `Points:0`.
    fn titled(title: &str) -> Self {
        let (name, units) = title.split_once(['[', '(', '/']).unwrap_or((title, ""));
        let mut words: Vec<&str> =
            name.split([' ', '_', '-', ':', '.', ',']).filter(|word| !word.is_empty()).collect();
        let mut units = units.trim_end_matches([']', ')']).trim().to_string();
        if let [_, .., last] = words[..]
            && (units::is_known(last) || last == "px" || last == "pixel")
        {
            units = if units.is_empty() { last.into() } else { format!("{last}/{units}") };
            words.pop();
        }
        let plain = words.concat().to_lowercase();
        let meaning = (0..3).find_map(|axis| {
            let [x, u] = [AXES[axis], VELOCITY[axis]];
            let is = |patterns: &str| {
                let spelled = patterns.replace('X', x).replace('U', u).replace('#', &axis.to_string());
                spelled.split(' ').any(|name| name == plain)
            };
            let is_position = is("X Xpos posX Xposition positionX Xcoord Xcoordinate coordinateX points#");
            let is_velocity =
                is("U uX vX velX Uvel velocityU Uvelocity velocityX Xvelocity Ucomponent velocity# u#");
            (is_position.then_some(x)).or(is_velocity.then_some(u))
        });
        let name = match meaning {
            // `u1` may count from 0 or from 1.
            Some(_) if plain.len() == 2 && plain.ends_with(char::is_numeric) && !name.contains(':') => plain,
            Some(meaning) => meaning.into(),
            None if plain == "t" && name.trim() == "T" && !units::is_known(&units) => "T".into(),
            None if ["t", "time"].contains(&plain.as_str()) => "t".into(),
            None if plain == "n" => plain,
            None => name.trim().into(),
        };
        Self { name, units, ..Self::default() }
    }
}

/// The columns that `line` gives the titles of, if it is a header. A header may have another separator than the rows.
fn header(line: &str, separator: Separator) -> Option<Vec<Column>> {
    let mut line = line.trim_start_matches(['#', '%', '!']);
    // Tecplot's header has other settings beside the list of its variables.
    if let Some(at) = line.to_ascii_uppercase().find("VARIABLES") {
        let list = line[at..].split_once('=')?.1;
        line =
            list[..list.to_ascii_uppercase().find("ZONE").unwrap_or(list.len())].trim_end_matches([',', ' ']);
    }
    [separator].into_iter().chain(Separator::ALL).find_map(|separator| {
        let mut titles: Vec<String> = Vec::new();
        for field in separator.split(line).into_iter().take(MOST_COLUMNS) {
            match titles.last_mut() {
                Some(title) if separator == Separator::SPACE && field.starts_with(['[', '(']) => {
                    *title += field
                }
                _ => titles.push(field.into()),
            }
        }
        let columns: Vec<Column> = titles.iter().map(|title| Column::titled(title)).collect();
        let is_header =
            columns.len() > 1 && columns.iter().any(|column| AXES.contains(&column.name.as_str()));
        (is_header && !line.contains(" = ")).then_some(columns)
    })
}

/// The refusal of text that may not be meant as a table at all.
fn no_table(words: &str) -> String {
    format!("is not an .npz, HDF5, netCDF, MATLAB or VTK file. As a text table, it {words}")
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%', '!']) || line.trim_start().starts_with("//")
}

/// The number of `fields` up to the last that is not empty.
fn width(fields: &[&str]) -> usize {
    fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
}

pub struct Columns {
    pub columns: Vec<Column>,
    /// The number of each row's line.
    pub lines: Vec<usize>,
    pub has_header: bool,
}

impl Columns {
    /// Without a header, the columns are the coordinates and then the velocity in `dims` dimensions.
    pub fn read(text: &str, dims: usize) -> Outcome<Self> {
        let separator = Separator::of(text).ok_or_else(|| {
            no_table("has no rows of numbers. Give columns such as x, y, u and v, parted by commas, semicolons or spaces")
        })?;
        let is_row = |line: &str| {
            let fields = separator.split(line);
            let numbers = count_numbers(&fields);
            !is_comment(line)
                && numbers >= 2
                && 2 * numbers >= fields.iter().filter(|field| !field.is_empty()).count()
        };
        // Settings above the header may look like rows, and a title may look like a header.
        let mut found = None;
        let mut first_row = None;
        for (index, line) in text.lines().enumerate().take(1000) {
            if !is_row(line) {
                found = header(line, separator).map(|columns| (index + 1, columns)).or(found);
            } else if found.as_ref().is_some_and(|(_, columns)| separator.split(line).len() >= columns.len())
            {
                break;
            } else {
                first_row.get_or_insert(index);
            }
        }
        let has_header = found.is_some();
        let (start, columns) = match found {
            Some(found) => found,
            None => {
                let first = first_row.ok_or_else(|| {
                    no_table("has no row of numbers in its first 1000 lines. Shorten its heading")
                })?;
                (first, untitled(text, first, separator, dims).map_err(|words| no_table(&words))?)
            }
        };
        let mut table = Self { columns, lines: Vec::new(), has_header };
        table.read_rows(text, start, separator)?;
        Ok(table)
    }

    fn read_rows(&mut self, text: &str, start: usize, separator: Separator) -> Outcome<()> {
        let titled =
            self.columns.iter().rposition(|column| !column.name.is_empty()).map_or(0, |last| last + 1);
        let mut marks = Vec::from_iter(self.columns.iter().map(|_| Marks::default()));
        for (line, row) in (1..).zip(text.lines()).skip(start).filter(|(_, row)| !is_comment(row)) {
            let fields = separator.split(row);
            if !fields.iter().any(|field| number(field).is_some_and(|(value, _)| !value.is_nan())) {
                if self.lines.is_empty() {
                    self.take_units(&fields);
                }
                continue;
            }
            // Notes above and below the rows start with a word.
            let is_note = 2 * count_numbers(&fields) < titled && number(fields[0]).is_none();
            if is_note || fields[0].eq_ignore_ascii_case("zone") {
                continue;
            }
            if fields.len() < titled || width(&fields) > self.columns.len() {
                return Err(format!(
                    "has {} fields in line {line}, and {titled} columns. Give each row a value for each column, and \
                     use a separator that is not the decimal mark",
                    fields.len()
                ));
            }
            self.lines.push(line);
            for ((column, marks), field) in self.columns.iter_mut().zip(&mut marks).zip(fields).take(titled) {
                let read = number(field);
                if let Some((_, spelling)) = read {
                    marks.note(spelling, line);
                } else if column.fault.is_none() {
                    column.fault = Some(format!(
                        "has `{}` in line {line}, which is no number. Correct it, or remove the line",
                        quoted(field)
                    ));
                }
                column.values.push(read.map_or(f64::NAN, |(value, _)| value));
            }
        }
        self.columns.truncate(titled);
        let is_comma_sure = marks.iter().any(|marks| marks.sure[1].is_some());
        let is_point_sure = marks.iter().any(|marks| marks.sure[0].is_some());
        for (column, marks) in self.columns.iter_mut().zip(marks) {
            column.fault = column.fault.take().or_else(|| marks.fault([is_point_sure, is_comma_sure]));
        }
        Ok(())
    }

    /// Takes the units from a row that has them beneath the titles.
    fn take_units(&mut self, fields: &[&str]) {
        for (column, field) in
            self.columns.iter_mut().zip(fields).filter(|(column, _)| column.units.is_empty())
        {
            column.units = field.trim_matches(['[', ']', '(', ')']).into();
        }
    }
}

/// The first lines on which a column has a point and a comma: surely as a decimal mark, or perhaps not.
#[derive(Default)]
struct Marks {
    sure: [Option<usize>; 2],
    unsure: [Option<usize>; 2],
    has_whole_numbers: bool,
}

impl Marks {
    fn note(&mut self, spelling: Spelling, line: usize) {
        match spelling {
            Spelling::Whole => self.has_whole_numbers = true,
            Spelling::Decimal(mark) => _ = self.sure[usize::from(mark == ',')].get_or_insert(line),
            Spelling::Ambiguous(mark) => _ = self.unsure[usize::from(mark == ',')].get_or_insert(line),
        }
    }

    /// The fault of a mark that may part thousands. `is_sure` says which marks are decimal ones elsewhere in the table.
    fn fault(&self, is_sure: [bool; 2]) -> Option<String> {
        let doubts = [is_sure[1], is_sure[0] || (!is_sure[1] && self.has_whole_numbers)];
        let mark =
            (0..2).find(|&mark| doubts[mark] && self.sure[mark].is_none() && self.unsure[mark].is_some())?;
        Some(format!(
            "has a {} in line {} that may be a decimal mark, or may part thousands. Write the table with one decimal \
             mark, and no marks for thousands",
            ["point", "comma"][mark],
            self.unsure[mark]?
        ))
    }
}

/// The columns of a table without a header, whose rows start at the line `first`.
fn untitled(text: &str, first: usize, separator: Separator, dims: usize) -> Outcome<Vec<Column>> {
    let names = [&AXES[..dims], &VELOCITY[..dims]].concat();
    let wanted = names.join(", ");
    let mut lines = text.lines();
    let above = lines
        .by_ref()
        .take(first)
        .map(|line| separator.split(line))
        .filter(|fields| width(fields) > 0)
        .last();
    let row = separator.split(lines.next().unwrap_or_default());
    let count = width(&row);
    if let Some(titles) = above.filter(|titles| width(titles) == count && !titles[0].starts_with("#DaVis")) {
        return Err(format!(
            "has the columns {}, and none of them is a coordinate. Give them titles such as {wanted}",
            quoted(titles.join(", "))
        ));
    }
    if count != names.len() {
        return Err(format!(
            "has {count} columns and no header. Without one, they must be {wanted}. Add a first line that names them"
        ));
    }
    Ok(names.into_iter().map(Column::titled).collect())
}

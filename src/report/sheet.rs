//! Rows of text under headings, as HTML and as CSV.

use std::io::{self, Write};

use maud::{Markup, html};

use crate::text;

pub struct Sheet {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
}

/// An entry, which is empty where there is no number.
pub fn figure(value: impl Into<Option<f64>>, digits: usize) -> String {
    value.into().filter(|value| value.is_finite()).map_or(String::new(), |value| text::number(value, digits))
}

impl Sheet {
    pub fn new(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self {
            headings: headings.iter().map(|heading| heading.to_string()).collect(),
            rows: rows.into_iter().collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The sheet as a table. Columns without entries are left out.
    pub fn html(&self) -> Markup {
        let filled = Vec::from_iter(
            (0..self.headings.len()).filter(|&at| self.rows.iter().any(|row| !row[at].is_empty())),
        );
        html! {
            div.sheet { table {
                thead { tr { @for &at in &filled { th { (self.headings[at]) } } } }
                tbody { @for row in &self.rows { tr { @for &at in &filled { td { (row[at]) } } } } }
            } }
        }
    }

    pub fn write_csv(&self, file: &mut dyn Write) -> io::Result<()> {
        // A spreadsheet would run a folder's name that looks like a formula.
        let plain = |entry: &String| {
            let is_formula =
                entry.starts_with(['=', '+', '-', '@', '\t', '\r']) && entry.parse::<f64>().is_err();
            format!("{}{entry}", if is_formula { "'" } else { "" })
        };
        let mut writer = csv::Writer::from_writer(file);
        [&self.headings]
            .into_iter()
            .chain(&self.rows)
            .try_for_each(|row| writer.write_record(row.iter().map(plain)))?;
        writer.flush()
    }
}

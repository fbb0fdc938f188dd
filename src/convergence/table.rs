//! The results of a study, and their forms as CSV and JSON.

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::text;

/// The quantity that stands for the density's error where there is no exact solution.
pub const DENSITY_DIFFERENCE: &str = "n_difference";

/// How a sequence behaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Converges,
    Oscillates,
    /// The changes shrink too slowly for any order above zero.
    Diverges,
    /// Rounding explains the error, or the last change.
    Rounding,
}

/// One quantity on one rung. The names are the columns that `docs/usage.md` describes.
#[derive(Debug, Clone, Default, Serialize)]
pub struct RungRow {
    pub cells: usize,
    pub steps: u64,
    pub seconds: f64,
    pub l1: Option<f64>,
    pub l2: Option<f64>,
    pub max: Option<f64>,
    pub order_l1: Option<f64>,
    pub order_l2: Option<f64>,
    pub order_max: Option<f64>,
    pub value: Option<f64>,
    pub order: Option<f64>,
    pub extrapolated: Option<f64>,
    pub extrapolated_error: Option<f64>,
    pub verdict: Option<Verdict>,
}

/// One quantity on all rungs.
pub struct QuantitySeries {
    pub quantity: &'static str,
    /// A row for each rung, from coarse to fine.
    pub rows: Vec<RungRow>,
}

/// The results of one population.
pub struct LadderTable {
    pub population: String,
    /// Its model and scheme in words.
    pub description: String,
    /// Its exact solution in words, if it has one.
    pub against: Option<String>,
    /// The boxes that it was averaged over, if any.
    pub boxes: Option<String>,
    pub series: Vec<QuantitySeries>,
}

fn columns(row: &RungRow) -> Map<String, Value> {
    json!(row).as_object().cloned().unwrap_or_default()
}

/// All tables as one CSV file. Nothing needs quotes, since a population's name is a letter or digit and then only
/// those, `_`, `-` and `.`.
pub fn csv(tables: &[LadderTable]) -> String {
    let entry =
        |value: &Value| value.as_f64().map_or_else(|| value.as_str().unwrap_or("").into(), text::exact);
    let mut lines = format!("population,quantity,{}\n", text::join(columns(&RungRow::default()).keys(), ","));
    for table in tables {
        for QuantitySeries { quantity, rows } in &table.series {
            for row in rows {
                let entries = text::join(columns(row).values().map(entry), ",");
                lines += &format!("{},{quantity},{entries}\n", table.population);
            }
        }
    }
    lines
}

/// The rows by population, and then by quantity.
pub fn json(tables: &[LadderTable]) -> Value {
    let quantities = |table: &LadderTable| {
        table.series.iter().map(|series| (series.quantity, json!(series.rows))).collect::<Value>()
    };
    tables.iter().map(|table| (table.population.as_str(), quantities(table))).collect()
}

//! The top level of a case, with its `domain` and `time`.

use serde::{Deserialize, Serialize};

use super::carrier::Carrier;
use super::output::Output;
use super::population::Population;
use super::syntax::ron_options;
use super::values::{Count, Named};
use crate::error::{Error, Result};
use crate::grid::Boundary;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CaseFile {
    pub domain: Domain,
    #[serde(default)]
    pub carrier: Carrier,
    pub gravity: Option<Vec<f64>>,
    pub particles: Named<Population>,
    pub time: Time,
    #[serde(default)]
    pub output: Output,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Domain {
    pub cells: Vec<Count>,
    pub size: Vec<f64>,
    pub origin: Option<Vec<f64>>,
    pub boundary: Option<Vec<AxisBoundary>>,
}

/// One kind for both ends of an axis, or a kind for each.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Boundary")]
pub enum AxisBoundary {
    Periodic,
    Outflow,
    Wall,
    Open,
    Sticky,
    Ends(Boundary, Boundary),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Time {
    pub end: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cfl: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<f64>,
}

impl CaseFile {
    /// The case as RON text, in the layout of a folder's `case.ron`.
    pub fn to_text(&self) -> Result<String> {
        let style = ron::ser::PrettyConfig::new().depth_limit(3).compact_arrays(true).new_line("\n");
        let text =
            ron_options().to_string_pretty(self, style).map_err(|error| Error::input(error.to_string()))?;
        Ok(text + "\n")
    }
}

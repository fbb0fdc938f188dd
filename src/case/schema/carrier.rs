//! A case's `carrier`.

use std::fmt;

use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::values::{Count, Expression, count, first_seed};
use crate::arrays::ByteOrder;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Carrier {
    #[default]
    Still,
    Formula {
        #[serde(skip_serializing_if = "Option::is_none")]
        u: Option<Expression>,
        #[serde(skip_serializing_if = "Option::is_none")]
        v: Option<Expression>,
        #[serde(skip_serializing_if = "Option::is_none")]
        w: Option<Expression>,
        cells: Option<Cells>,
    },
    File(String),
    Files {
        paths: Vec<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        arrays: Option<Vec<String>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        axes: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        raw: Option<RawLayout>,
        #[serde(skip_serializing_if = "Option::is_none")]
        times: Option<Vec<f64>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        interval: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        start: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        missing: Option<Vec<f64>>,
    },
    Synthetic {
        cells: Option<Cells>,
        rms: f64,
        spectrum: Option<Expression>,
        #[serde(skip_serializing_if = "Option::is_none")]
        kolmogorov_time: Option<f64>,
        #[serde(default = "first_seed")]
        seed: u64,
    },
    Turbulence {
        cells: Option<Cells>,
        viscosity: f64,
        dissipation: f64,
        band: Option<Vec<f64>>,
        energy: Option<f64>,
        #[serde(default)]
        initial: TurbulenceStart,
        #[serde(default)]
        spin_up: f64,
        #[serde(default = "first_seed")]
        seed: u64,
    },
    NavierStokes {
        viscosity: f64,
        loading: f64,
        #[serde(default)]
        lid: f64,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawLayout {
    pub shape: Vec<Count>,
    pub r#type: RawType,
    pub byte_order: ByteOrder,
    #[serde(default)]
    pub offset: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum RawType {
    F16,
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum TurbulenceStart {
    #[default]
    Random,
    TaylorGreen,
    File(String),
}

/// A carrier's cells: one count for every axis, or a list.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Cells {
    Each(Count),
    List(Vec<Count>),
}

impl<'de> Deserialize<'de> for Cells {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrList;
        impl<'de> Visitor<'de> for NumberOrList {
            type Value = Cells;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a number of cells, or a list with one for each axis")
            }
            fn visit_f64<E: Error>(self, value: f64) -> Result<Cells, E> {
                count(value).map(Cells::Each)
            }
            fn visit_u64<E: Error>(self, value: u64) -> Result<Cells, E> {
                self.visit_f64(value as f64)
            }
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Cells, A::Error> {
                std::iter::from_fn(|| list.next_element().transpose())
                    .collect::<Result<_, _>>()
                    .map(Cells::List)
            }
        }
        deserializer.deserialize_any(NumberOrList)
    }
}

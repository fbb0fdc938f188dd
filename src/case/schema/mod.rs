//! The case file's keys and values, as they are written. `docs/case.md` describes them.

mod model;

use serde::{Deserialize, Serialize};

pub use model::{Mesh, Model, Scheme};

use super::output_schema::Output;
use super::values::{Count, Expression, Named};
use crate::arrays::ByteOrder;
use crate::grid::Boundary;

#[derive(Debug, Clone, Serialize, Deserialize)]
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

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Domain {
    pub cells: Vec<Count>,
    pub size: Vec<f64>,
    pub origin: Option<Vec<f64>>,
    pub boundary: Option<Vec<Boundary>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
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
        initial: Start,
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

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawLayout {
    pub shape: Vec<Count>,
    pub r#type: RawType,
    pub byte_order: ByteOrder,
    #[serde(default)]
    pub offset: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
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

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub enum Start {
    #[default]
    Random,
    TaylorGreen,
    File(String),
}

/// A carrier's cells: one count for every axis, or a list.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Cells {
    Each(Count),
    List(Vec<Count>),
}

fn first_seed() -> u64 {
    1
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Population {
    pub model: Model,
    pub drag: Option<Drag>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<Scheme>,
    pub cells: Option<Vec<Count>>,
    pub cfl: Option<f64>,
    pub initial: Option<Initial>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Exact>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflow: Option<Vec<Inflow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subgrid: Option<Subgrid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter_width: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Inflow {
    pub side: Side,
    pub r#where: Option<Expression>,
    pub state: Initial,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Side {
    XLow,
    XHigh,
    YLow,
    YHigh,
    ZLow,
    ZHigh,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subgrid {
    pub stress: Coefficient,
    pub time_scale: Coefficient,
}

#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
pub enum Coefficient {
    Number(f64),
    Formula(Expression),
    From(Source),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Source {
    File(String),
    Filter,
    Tensor {
        #[serde(skip_serializing_if = "Option::is_none")]
        sxx: Option<Box<Coefficient>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        syy: Option<Box<Coefficient>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        szz: Option<Box<Coefficient>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        sxy: Option<Box<Coefficient>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        sxz: Option<Box<Coefficient>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        syz: Option<Box<Coefficient>>,
    },
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Drag {
    Tau(f64),
    Stokes(f64),
    Free,
}

/// Declares `Initial` and `Exact`, whose `Formula` has an optional key for each field.
macro_rules! initial {
    ($($field:ident)*) => {
        #[derive(Debug, Clone, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[expect(clippy::large_enum_variant, reason = "there is one for each population")]
        pub enum Initial {
            Formula { $(#[serde(skip_serializing_if = "Option::is_none")] $field: Option<Expression>),* },
            File(String),
            /// f as a formula in `u` and `v`, for the inflow of a kinetic population.
            Distribution(Expression),
        }

        #[derive(Debug, Clone, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[expect(clippy::large_enum_variant, reason = "there is one for each population")]
        pub enum Exact {
            Formula { $(#[serde(skip_serializing_if = "Option::is_none")] $field: Option<Expression>),* },
            File(String),
            Population(String),
        }

        impl Exact {
            /// The same formulas as a state, if it has any.
            pub fn state(&self) -> Option<Initial> {
                let Self::Formula { $($field),* } = self else { return None };
                ($($field.is_some())||*).then(|| Initial::Formula { $($field: $field.clone()),* })
            }
        }

        impl Initial {
            /// n = 1, at rest and cold.
            pub fn uniform() -> Self {
                Self::Formula { $($field: (stringify!($field) == "n").then(|| Expression("1".into()))),* }
            }

            /// The fields that have a formula, by name.
            pub fn formulas(&self) -> Vec<(&'static str, &Expression)> {
                let Self::Formula { $($field),* } = self else { return Vec::new() };
                [$($field.as_ref().map(|text| (stringify!($field), text))),*].into_iter().flatten().collect()
            }
        }
    };
}
initial!(n u v w sxx syy szz sxy sxz syz e);

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Time {
    pub end: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cfl: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<f64>,
}

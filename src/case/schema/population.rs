//! One entry of a case's `particles`, apart from its `model` and `scheme`.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::model::Model;
use super::syntax::{explain, ron_options};
use super::values::{Count, Expression};
use crate::solver::schemes::SchemeChoice as Scheme;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Inflow {
    pub side: InflowSide,
    pub r#where: Option<Expression>,
    pub state: Initial,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum InflowSide {
    XLow,
    XHigh,
    YLow,
    YHigh,
    ZLow,
    ZHigh,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subgrid {
    pub stress: Coefficient,
    pub time_scale: Coefficient,
}

/// A coefficient of the subgrid model.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Coefficient {
    Number(f64),
    Formula(Expression),
    From(CoefficientSource),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum CoefficientSource {
    File(String),
    Files {
        paths: Vec<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        axes: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        missing: Option<Vec<f64>>,
    },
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

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Drag {
    Tau(f64),
    Stokes(f64),
    Free,
}

/// Declares `Initial` and `Exact`, whose `Formula` has an optional key for each field.
macro_rules! initial {
    ($($field:ident)*) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub enum Initial {
            Formula { $(#[serde(skip_serializing_if = "Option::is_none")] $field: Option<Expression>),* },
            File(String),
            Files {
                paths: Vec<String>,
                #[serde(skip_serializing_if = "Option::is_none")]
                axes: Option<String>,
                #[serde(skip_serializing_if = "Option::is_none")]
                missing: Option<Vec<f64>>,
            },
            /// f as a formula in `u` and `v`, for the inflow of a kinetic population.
            Distribution(Expression),
        }

        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub enum Exact {
            Formula { $(#[serde(skip_serializing_if = "Option::is_none")] $field: Option<Expression>),* },
            File(String),
            Files {
                paths: Vec<String>,
                #[serde(skip_serializing_if = "Option::is_none")]
                axes: Option<String>,
                #[serde(skip_serializing_if = "Option::is_none")]
                missing: Option<Vec<f64>>,
            },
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

            /// The same state, with no spaces in its formulas, so that they do not count when two are compared.
            pub fn without_spaces(&self) -> Self {
                let Self::Formula { $($field),* } = self else { return self.clone() };
                Self::Formula { $($field: $field.as_ref().map(|text| Expression(text.0.replace(' ', "")))),* }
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

/// An untagged enum would lose the names of choices, and with them the hints. So the first character decides.
impl<'de> Deserialize<'de> for Coefficient {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<ron::value::RawValue>::deserialize(deserializer)?;
        let text = raw.trim().get_ron();
        let options = ron_options();
        let read = match text.chars().next() {
            Some('"' | 'r') => options.from_str(text).map(Self::Formula),
            Some('A'..='Z') => options.from_str(text).map(Self::From),
            _ => options.from_str(text).map(Self::Number),
        };
        read.map_err(|error| D::Error::custom(explain(&error.code)))
    }
}

impl CoefficientSource {
    /// Each entry of a `Tensor`, given or not, in the order of `Field::all`. Other sources have none.
    pub fn tensor_entries(&mut self) -> Vec<&mut Option<Box<Coefficient>>> {
        let Self::Tensor { sxx, syy, szz, sxy, sxz, syz } = self else { return Vec::new() };
        vec![sxx, syy, szz, sxy, sxz, syz]
    }
}

/// The keys of `Files` where it names files of fields. `File` has one path, and none of the others.
pub struct FileKeys<'a> {
    pub paths: &'a mut [String],
    pub axes: Option<&'a str>,
    pub missing: Option<&'a [f64]>,
}

macro_rules! file_keys {
    ($($choice:ident)*) => {$(
        impl $choice {
            /// The keys of `File` or `Files`, if it is one of those.
            pub fn files(&mut self) -> Option<FileKeys<'_>> {
                match self {
                    Self::File(path) => Some(FileKeys { paths: std::slice::from_mut(path), axes: None, missing: None }),
                    Self::Files { paths, axes, missing } => {
                        Some(FileKeys { paths, axes: axes.as_deref(), missing: missing.as_deref() })
                    }
                    _ => None,
                }
            }
        }
    )*};
}
file_keys!(Initial Exact CoefficientSource);

//! A case's `output`.

use serde::{Deserialize, Serialize};

use super::values::{Count, WallTime};
use crate::output::{ColourMap, Phase};
use crate::stats::Normal;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Output {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter: Option<Vec<Count>>,
    pub stats: Option<Stats>,
    pub slices: Option<Vec<Slice>>,
    pub fields: Option<Fields>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub particles: Option<Particles>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checkpoint: Option<Checkpoint>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tracers: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub report: Option<bool>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stats {
    pub every: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fields {
    pub every: Option<f64>,
    pub formats: Option<Vec<FieldFormat>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub names: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells: Option<Vec<Count>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum FieldFormat {
    Npz,
    Vti,
    Hdf5,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Particles {
    pub every: Option<f64>,
    pub formats: Option<Vec<ParticleFormat>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<Count>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum ParticleFormat {
    Npz,
    Vtp,
    Hdf5,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    pub every: Option<f64>,
    pub wall: Option<WallTime>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Slice {
    pub field: Option<String>,
    pub normal: Normal,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<f64>,
    pub every: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub log: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<Vec<f64>>,
    pub shared_range: bool,
    pub colour_map: Option<ColourMap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub streamlines: Option<Phase>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arrows: Option<Phase>,
}

//! The families of kernels, and the small case that runs each.

use crate::case::Case;
use crate::error::Result;

pub struct KernelFamily {
    pub name: &'static str,
    text: &'static str,
    /// The slabs on the GPU. The CPU always has one.
    pub slabs: Option<usize>,
}

macro_rules! family {
    ($name:literal) => {
        KernelFamily { name: $name, text: include_str!(concat!("cases/", $name, ".ron")), slabs: None }
    };
}

pub const FAMILIES: [KernelFamily; 12] = [
    family!("hancock"),
    family!("muscl"),
    family!("galerkin"),
    family!("triangles"),
    family!("suliciu"),
    family!("bouchut"),
    family!("subgrid"),
    family!("tracked"),
    family!("kinetic"),
    family!("turbulence"),
    family!("statistics"),
    // They are of unequal thickness, and one is thinner than its halo.
    KernelFamily { name: "slabs", slabs: Some(3), ..family!("hancock") },
];

impl KernelFamily {
    pub fn case(&self, overrides: &[&str]) -> Result<Case> {
        Case::parse(self.text, overrides)
    }
}

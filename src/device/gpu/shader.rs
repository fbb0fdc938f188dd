//! Assembling a kernel's WGSL, and laying out its parameters.

use crate::grid::{Precision, Reals};
use crate::text;

/// Threads in a workgroup of the kernels that do not tile.
pub const WORKGROUP: usize = 256;

/// One kernel's source: a generated header of constants, then WGSL files. Only numbers are written
/// into it, never a user's text. Its entry point is `main`.
#[derive(Debug, Clone)]
pub struct Shader {
    pub name: String,
    pub source: String,
}

impl Shader {
    pub fn new(name: &str, precision: Precision) -> Self {
        let enable = if precision == Precision::F64 { "enable wgpu_f64;\n" } else { "" };
        let source = format!("{enable}alias real = {};\n", precision.name());
        Self { name: name.into(), source }
            .include(include_str!("../../../shaders/device.wgsl"))
            .count("WORKGROUP", WORKGROUP)
    }

    fn constant(mut self, name: &str, value: String) -> Self {
        self.source += &format!("const {name} = {value};\n");
        self
    }

    pub fn count(self, name: &str, value: usize) -> Self {
        self.constant(name, format!("{value}u"))
    }

    pub fn flag(self, name: &str, value: bool) -> Self {
        self.constant(name, value.to_string())
    }

    pub fn real(self, name: &str, value: f64) -> Self {
        self.constant(name, format!("real({value:e})"))
    }

    pub fn counts(self, name: &str, values: &[usize]) -> Self {
        self.constant(name, format!("array({})", text::join(values.iter().map(|v| format!("{v}u")), ", ")))
    }

    pub fn flags(self, name: &str, values: &[bool]) -> Self {
        self.constant(name, format!("array({})", text::join(values, ", ")))
    }

    pub fn reals(self, name: &str, values: &[f64]) -> Self {
        self.constant(
            name,
            format!("array({})", text::join(values.iter().map(|v| format!("real({v:e})")), ", ")),
        )
    }

    pub fn include(mut self, wgsl: &str) -> Self {
        self.source += &format!("\n{wgsl}\n");
        self
    }
}

/// The bytes of a kernel's uniform struct, written in groups that each start on a vector's boundary.
#[derive(Debug, Clone)]
pub struct Params {
    precision: Precision,
    pub(super) bytes: Vec<u8>,
}

impl Params {
    pub fn new(precision: Precision) -> Self {
        Self { precision, bytes: Vec::new() }
    }

    /// `u32` members. In WGSL the first takes `@align(16)`.
    pub fn counts<const N: usize>(self, values: [usize; N]) -> Self {
        self.group(bytemuck::cast_slice(&values.map(|value| value as u32)), 16)
    }

    /// A `vec3<real>`, or `real` members at the start of a struct or after one.
    pub fn reals<const N: usize>(self, values: [f64; N]) -> Self {
        let precision = self.precision;
        self.group(Reals::collect(precision, values).bytes(), 4 * precision.bytes())
    }

    fn group(mut self, bytes: &[u8], alignment: usize) -> Self {
        self.bytes.resize(self.bytes.len().next_multiple_of(alignment), 0);
        self.bytes.extend(bytes);
        self
    }
}

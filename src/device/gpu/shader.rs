//! Assembling a kernel's WGSL.

use super::params::Params;
use crate::grid::Precision;
use crate::text;

/// Threads in a workgroup of the kernels that do not tile.
pub const WORKGROUP: usize = 256;

/// The binding of the uniform `sizes`, clear of those that the kernels number themselves.
pub(super) const SIZES_BINDING: u32 = 31;
/// The binding of the uniform `dispatch_part`, as `shaders/device.wgsl` has it.
pub(super) const PART_BINDING: u32 = 30;

/// One kernel's source: generated declarations, and WGSL files. Only numbers are written into it, never a
/// user's text. Its entry point is `main`.
///
/// A *constant* is part of the source, so each value of it is compiled anew. It suits what selects code, bounds an
/// unrolled loop or shapes workgroup memory. A *size* is a member of the uniform `sizes`: it is fixed for the kernel's
/// life, but kernels that differ only in their sizes are compiled once.
#[derive(Debug, Clone)]
pub struct Shader {
    pub name: String,
    /// A complete WGSL module.
    pub source: String,
    pub(super) sizes: Params,
    /// Where in `source` the next member of `struct Sizes` goes, once that is declared.
    sizes_end: Option<usize>,
    has_divisors: bool,
}

impl Shader {
    pub fn new(name: &str, precision: Precision) -> Self {
        let enable = if precision == Precision::F64 { "enable wgpu_f64;\n" } else { "" };
        let source = format!("{enable}alias real = {};\n", precision.name());
        Self { name: name.into(), source, sizes: Params::new(), sizes_end: None, has_divisors: false }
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

    /// Adds `sizes.name`, a `u32`.
    pub fn size(mut self, name: &str, value: usize) -> Self {
        self.sizes = self.sizes.count(name, value);
        self.declare_size(&format!("{name}: u32"))
    }

    /// Adds `sizes.name`, a vector of two to four `u32`.
    pub fn sizes(mut self, name: &str, values: impl AsRef<[usize]>) -> Self {
        self.sizes = self.sizes.counts(name, &values);
        self.declare_size(&format!("{name}: vec{}<u32>", values.as_ref().len()))
    }

    /// Adds `sizes.name`, a `Divisor` from 1 to 2³¹, for `divide` in `shaders/divisor.wgsl`.
    pub fn divisor(mut self, name: &str, value: usize) -> Self {
        if !std::mem::replace(&mut self.has_divisors, true) {
            self = self.include(include_str!("../../../shaders/divisor.wgsl"));
        }
        let divisor = Params::new()
            .count("value", value)
            .real("reciprocal", (1.0 - 3.0 * f64::from(f32::EPSILON)) / value as f64)
            .count("multiplier", (1usize << 21).div_ceil(value.max(1)));
        self.sizes = self.sizes.nested(name, divisor);
        self.declare_size(&format!("@align(16) {name}: Divisor"))
    }

    fn declare_size(mut self, member: &str) -> Self {
        let end = *self.sizes_end.get_or_insert_with(|| {
            self.source += &format!("@group(0) @binding({SIZES_BINDING}) var<uniform> sizes: Sizes;\n");
            self.source += "struct Sizes {\n}\n";
            self.source.len() - "}\n".len()
        });
        let line = format!("    {member},\n");
        self.source.insert_str(end, &line);
        self.sizes_end = Some(end + line.len());
        self
    }

    pub fn include(mut self, wgsl: &str) -> Self {
        self.source += &format!("\n{wgsl}\n");
        self
    }
}

//! What a kernel expects of a dispatch, as naga reads it from the WGSL. Rust holds no second copy of a layout.

use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};
use wgpu::naga::{self, AddressSpace, ArraySize, Scalar, TypeInner};

use super::params::{ParamValue, Params};
use super::shader::SIZES_BINDING;

/// The bindings of a kernel's entry point. Errors are plain text, to which the caller adds the kernel's name.
#[derive(Debug, Default)]
pub(super) struct KernelInterface {
    pub params: UniformLayout,
    pub sizes: UniformLayout,
    /// The bindings that the entry point uses, in rising order. wgpu refuses any other.
    pub bindings: Vec<u32>,
    #[cfg(test)]
    pub workgroup_threads: usize,
}

/// Where the values of a uniform lie. It is empty if the kernel declares no such uniform.
#[derive(Debug, Default)]
pub(super) struct UniformLayout {
    members: Vec<UniformMember>,
    bytes: usize,
}

/// A scalar or a vector, at any depth of structs and arrays.
#[derive(Debug)]
struct UniformMember {
    name: String,
    offset: usize,
    scalar: Scalar,
    entries: usize,
}

/// Parses `source`, and reads its interface.
pub(super) fn reflect(source: &str) -> Result<(naga::Module, KernelInterface), String> {
    let module = naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
    // Only the analysis of which globals are used is wanted here. wgpu validates the module in full.
    let analysis = Validator::new(ValidationFlags::empty(), Capabilities::all()).validate(&module);
    let analysis = analysis.map_err(|error| error.emit_to_string(source))?;
    let main = module.entry_points.iter().position(|entry| entry.name == "main").ok_or("it has no `main`")?;

    let mut interface = KernelInterface::default();
    for (handle, variable) in module.global_variables.iter() {
        let Some(binding) = variable.binding.as_ref().map(|resource| resource.binding) else { continue };
        if !analysis.get_entry_point(main)[handle].is_empty() {
            interface.bindings.push(binding);
        }
        match (variable.space, binding) {
            (AddressSpace::Uniform, 0) => interface.params = UniformLayout::new(&module, variable)?,
            (AddressSpace::Uniform, SIZES_BINDING) => {
                interface.sizes = UniformLayout::new(&module, variable)?
            }
            _ => {}
        }
    }
    interface.bindings.sort_unstable();
    #[cfg(test)]
    {
        interface.workgroup_threads =
            module.entry_points[main].workgroup_size.iter().product::<u32>() as usize;
    }
    Ok((module, interface))
}

impl UniformLayout {
    fn new(module: &naga::Module, variable: &naga::GlobalVariable) -> Result<Self, String> {
        let inner = &module.types[variable.ty].inner;
        let is_struct = matches!(inner, TypeInner::Struct { .. });
        let name = if is_struct { String::new() } else { variable.name.clone().unwrap_or_default() };
        let mut layout = Self { members: Vec::new(), bytes: inner.size(module.to_ctx()) as usize };
        layout.add_members(module, inner, name, 0).map(|()| layout)
    }

    /// Adds the scalars and vectors of the value `name`, which has the type `inner` and starts at `offset`.
    fn add_members(
        &mut self,
        module: &naga::Module,
        inner: &TypeInner,
        name: String,
        offset: usize,
    ) -> Result<(), String> {
        match *inner {
            TypeInner::Scalar(scalar) => {
                self.members.push(UniformMember { name, offset, scalar, entries: 1 })
            }
            TypeInner::Vector { size, scalar } => {
                self.members.push(UniformMember { name, offset, scalar, entries: size as usize });
            }
            TypeInner::Struct { ref members, .. } => {
                let dot = if name.is_empty() { "" } else { "." };
                for member in members {
                    let name = format!("{name}{dot}{}", member.name.as_deref().unwrap_or_default());
                    let offset = offset + member.offset as usize;
                    self.add_members(module, &module.types[member.ty].inner, name, offset)?;
                }
            }
            TypeInner::Array { base, size: ArraySize::Constant(length), stride } => {
                for index in 0..length.get() as usize {
                    let offset = offset + index * stride as usize;
                    self.add_members(module, &module.types[base].inner, format!("{name}[{index}]"), offset)?;
                }
            }
            _ => return Err(format!("`{name}` is not a scalar, a vector, an array or a struct")),
        }
        Ok(())
    }

    /// The uniform's bytes. `params` must hold each member once, and nothing else.
    pub fn encode(&self, params: &Params) -> Result<Vec<u8>, String> {
        let mut bytes = vec![0; self.bytes];
        let mut is_given = vec![false; self.members.len()];
        for (name, value) in &params.values {
            let index = self.members.iter().position(|member| member.name == *name);
            let index = index.ok_or_else(|| format!("`{name}` is not in the WGSL"))?;
            if std::mem::replace(&mut is_given[index], true) {
                return Err(format!("`{name}` is given twice"));
            }
            self.members[index].write(value, &mut bytes)?;
        }
        match is_given.iter().position(|is_given| !is_given) {
            Some(index) => Err(format!("`{}` is not given", self.members[index].name)),
            None => Ok(bytes),
        }
    }
}

impl UniformMember {
    fn write(&self, value: &ParamValue, uniform: &mut [u8]) -> Result<(), String> {
        let Self { name, offset, scalar, entries } = self;
        let places = uniform[*offset..].chunks_mut(scalar.width.into());
        match (value, *scalar) {
            (ParamValue::Reals(reals), Scalar::F32) if reals.len() == *entries => {
                places
                    .zip(reals)
                    .for_each(|(place, &real)| place.copy_from_slice(&(real as f32).to_ne_bytes()));
            }
            (ParamValue::Reals(reals), Scalar::F64) if reals.len() == *entries => {
                places.zip(reals).for_each(|(place, real)| place.copy_from_slice(&real.to_ne_bytes()));
            }
            (ParamValue::Counts(counts), Scalar::U32) if counts.len() == *entries => {
                for (place, &count) in places.zip(counts) {
                    let count = u32::try_from(count).map_err(|_| format!("`{name}` cannot hold {count}"))?;
                    place.copy_from_slice(&count.to_ne_bytes());
                }
            }
            _ => return Err(format!("`{name}` is {entries} of {:?}, and is given {value:?}", scalar.kind)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::gpu::Shader;
    use crate::grid::{Precision, Reals};

    const KERNEL: &str = "
        struct Inner { keep: real, fall: vec3<real> }
        struct Params { planes: u32, inner: Inner, blend: real, rows: array<vec4<real>, 2>, cells: vec2<u32>, last: u32 }
        @group(0) @binding(0) var<uniform> params: Params;
        @group(0) @binding(1) var<storage, read> unused: array<u32>;
        @group(0) @binding(2) var<storage, read_write> result: u32;
        @compute @workgroup_size(8, 4) fn main() { result = params.planes; }";

    fn interface(precision: Precision) -> KernelInterface {
        reflect(&Shader::new("test", precision).size("unread", 1).include(KERNEL).source).unwrap().1
    }

    /// All members but `blend`, in another order than the struct's.
    fn without_blend() -> Params {
        Params::new()
            .flag("last", true)
            .counts("cells", [20, 30])
            .nested("inner", Params::new().real("keep", 0.1).reals("fall", [2.0, 3.0, 4.0]))
            .reals("rows[1]", [10.0, 11.0, 12.0, 13.0])
            .reals("rows[0]", [6.0, 7.0, 8.0, 9.0])
            .count("planes", 7)
    }

    #[test]
    fn members_lie_at_the_offsets_that_wgsl_gives_them() {
        // By hand: a vector of three or four is aligned to four scalars, and a struct like its widest member.
        for (precision, [keep, fall, blend, rows, cells, size]) in
            [(Precision::F32, [16, 32, 48, 64, 96, 112]), (Precision::F64, [32, 64, 96, 128, 192, 224])]
        {
            let mut expected = vec![0u8; size];
            let mut put = |at: usize, bytes: &[u8]| expected[at..at + bytes.len()].copy_from_slice(bytes);
            put(0, &7u32.to_ne_bytes());
            put(keep, Reals::collect(precision, [0.1]).bytes());
            put(fall, Reals::collect(precision, [2.0, 3.0, 4.0]).bytes());
            put(blend, Reals::collect(precision, [5.0]).bytes());
            put(rows, Reals::collect(precision, (6..14).map(f64::from)).bytes());
            put(cells, bytemuck::cast_slice(&[20u32, 30, 1]));
            assert_eq!(interface(precision).params.encode(&without_blend().real("blend", 5.0)), Ok(expected));
        }
    }

    #[test]
    fn a_member_that_is_missing_unknown_repeated_or_of_another_type_is_refused() {
        for precision in [Precision::F32, Precision::F64] {
            let interface = interface(precision);
            let whole = without_blend().real("blend", 5.0);
            for (params, message) in [
                (without_blend(), "`blend` is not given"),
                (whole.clone().real("ratio", 1.0), "`ratio` is not in the WGSL"),
                (whole.clone().real("inner", 1.0), "`inner` is not in the WGSL"),
                (whole.clone().reals("rows[2]", [0.0; 4]), "`rows[2]` is not in the WGSL"),
                (whole.real("inner.keep", 1.0), "`inner.keep` is given twice"),
                (without_blend().count("blend", 1), "`blend` is 1 of Float"),
                (without_blend().reals("blend", [1.0, 2.0]), "`blend` is 1 of Float"),
                (Params::new().real("planes", 1.0), "`planes` is 1 of Uint"),
                (Params::new().count("cells", 1), "`cells` is 2 of Uint"),
                (Params::new().count("planes", 1 << 32), "`planes` cannot hold 4294967296"),
            ] {
                let error = interface.params.encode(&params).unwrap_err();
                assert!(error.starts_with(message), "{error}");
            }
        }
    }

    #[test]
    fn only_the_bindings_that_main_uses_are_listed() {
        let interface = interface(Precision::F32);
        assert_eq!(interface.bindings, [0, 2]);
        assert_eq!(interface.workgroup_threads, 32);
    }
}

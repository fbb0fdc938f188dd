//! A checksum of a buffer, taken on the device.

use crate::device::gpu::{Buffer, Gpu, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::Precision;

/// The words that a workgroup of `checksum` adds up.
const GROUP_WORDS: usize = 64 * WORKGROUP;

pub fn checksum_shader(precision: Precision) -> Shader {
    Shader::new("checksum", precision)
        .count("GROUP_WORDS", GROUP_WORDS)
        .include(include_str!("../../../../shaders/solver/moments/checksum.wgsl"))
        .include(include_str!("../../../../shaders/solver/group_sum.wgsl"))
}

pub fn checksum(gpu: &Gpu, buffer: &Buffer, precision: Precision) -> Result<u32> {
    let words = buffer.size() as usize / 4;
    let mut parts = vec![0u32; words.div_ceil(GROUP_WORDS)];
    let output = gpu.scratch("a reduction", 4 * parts.len())?;
    let kernel = gpu.kernel(&checksum_shader(precision))?;
    gpu.dispatch(&kernel, &Params::new().count("words", words), &[buffer, &output], parts.len())?;
    gpu.read(&output, 0, bytemuck::cast_slice_mut(&mut parts))?;
    Ok(parts.into_iter().fold(0, u32::wrapping_add))
}

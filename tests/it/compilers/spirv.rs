//! Khronos's `spirv-val` on naga's SPIR-V. Mesa's software adapter runs invalid SPIR-V that other drivers refuse.

use std::process::Command;

use naga::back::spv;

use super::kernels::{Kernel, assert_all_pass, in_both_precisions};
use crate::support::*;

fn translate(kernel: &Kernel) -> Result<Vec<u32>, String> {
    let options = spv::Options {
        lang_version: (1, 3),
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: false,
        emit_int_div_checks: false,
        ..Default::default()
    };
    spv::write_vec(&kernel.module, &kernel.info, &options, None).map_err(|error| error.to_string())
}

fn validate(words: &[u32]) -> Result<(), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytemuck::cast_slice(words)).unwrap();
    let against =
        |rules| Outcome::of(Command::new("spirv-val").args(["--target-env", rules]).arg(file.path()));
    // A recent spirv-val stops at this fault of naga's, which wgpu silences. That leaves the rules of SPIR-V itself.
    let vulkan = against("vulkan1.1");
    let outcome =
        if vulkan.stderr.contains("StandaloneSpirv-None-10684") { against("spv1.3") } else { vulkan };
    if outcome.status == Some(0) { Ok(()) } else { Err(outcome.stderr) }
}

#[test]
#[ignore = "needs spirv-val: tests/run --full"]
fn every_kernel_is_valid_spirv() {
    assert_all_pass(&in_both_precisions(), |kernel| validate(&translate(kernel)?));
}

#[test]
#[ignore = "needs spirv-val: tests/run --full"]
fn an_instruction_of_the_wrong_type_is_found() {
    // The first words of OpFAdd and OpIAdd: their length and their code.
    const ADD_REALS: u32 = 5 << 16 | 129;
    const ADD_INTEGERS: u32 = 5 << 16 | 128;
    let source = "@group(0) @binding(0) var<storage, read_write> x: f32;
        @compute @workgroup_size(1) fn main() { x += 1.0; }";
    let mut words = translate(&Kernel::new("planted", source)).unwrap();
    assert_eq!(validate(&words), Ok(()));
    *words.iter_mut().find(|word| **word == ADD_REALS).unwrap() = ADD_INTEGERS;
    assert!(validate(&words).unwrap_err().contains("IAdd"));
}

//! naga's translations for DirectX 12 and Metal. No compiler of either language reads them here.

use naga::back::{hlsl, msl};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::kernels::{Kernel, SINGLE, assert_all_pass, in_both_precisions};

/// The writers take for granted that a module asks only for what their language has.
fn check_within(kernel: &Kernel, capabilities: Capabilities) -> Result<(), String> {
    let mut validator = Validator::new(ValidationFlags::empty(), capabilities);
    validator.validate(&kernel.module).map(drop).map_err(|error| format!("{:?}", error.into_inner()))
}

/// For shader model 5.1, which is FXC's.
fn to_hlsl(kernel: &Kernel) -> Result<(), String> {
    check_within(kernel, hlsl::supported_capabilities())?;
    let options = hlsl::Options { shader_model: hlsl::ShaderModel::V5_1, ..Default::default() };
    let written = hlsl::Writer::new(String::new(), &options, &Default::default()).write(
        &kernel.module,
        &kernel.info,
        None,
    );
    let entry_point = written.map_err(|error| error.to_string())?.entry_point_names.remove(0);
    entry_point.map(drop).map_err(|error| error.to_string())
}

fn to_metal(kernel: &Kernel) -> Result<(), String> {
    check_within(kernel, msl::supported_capabilities())?;
    let options = msl::Options { lang_version: (2, 0), ..Default::default() };
    let written = msl::write_string(&kernel.module, &kernel.info, &options, &Default::default());
    let entry_point = written.map_err(|error| error.to_string())?.1.entry_point_names.remove(0);
    entry_point.map(drop).map_err(|error| error.to_string())
}

#[test]
#[ignore = "slow: tests/run --full"]
fn every_kernel_translates_to_hlsl() {
    assert_all_pass(&in_both_precisions(), to_hlsl);
}

/// Metal has no f64, so the program never gives it those kernels.
#[test]
#[ignore = "slow: tests/run --full"]
fn every_kernel_in_f32_translates_to_metal() {
    assert_all_pass(&Vec::from_iter(&*SINGLE), to_metal);
}

#[test]
fn what_a_language_lacks_is_found() {
    let double = Kernel::new(
        "planted",
        "enable wgpu_f64; @group(0) @binding(0) var<storage, read_write> x: f64;
        @compute @workgroup_size(1) fn main() { x += 1.0; }",
    );
    assert_eq!(to_hlsl(&double), Ok(()));
    assert!(to_metal(&double).unwrap_err().contains("FLOAT64"));
    // wgpu would put a number in its place, but the program gives it none.
    let unset = Kernel::new(
        "planted",
        "override STEP: f32; @group(0) @binding(0) var<storage, read_write> x: f32;
        @compute @workgroup_size(1) fn main() { x += STEP; }",
    );
    for translate in [to_hlsl, to_metal] {
        assert!(translate(&unset).unwrap_err().contains("override"));
    }
}

//! `motes selftest` on SwiftShader: a second Vulkan driver, with its own compiler and WebGPU's least workgroup.

use super::chromium::library;
use crate::support::*;

fn selftest(more: &[&str]) -> Outcome {
    let manifest = library("vk_swiftshader_icd.json");
    let desk = Desk::with_case("");
    let mut command = desk.command(&[&["selftest", "--adapter", "SwiftShader"], more].concat());
    // Older loaders know only the second name.
    command.env("VK_DRIVER_FILES", &manifest).env("VK_ICD_FILENAMES", &manifest);
    // The kernels are compiled as a user's are.
    Outcome::of(command.env("WGPU_BACKEND", "vulkan").env_remove("MOTES_CHECK_SHADERS"))
}

#[test]
#[ignore = "needs Chromium: tests/run --full"]
fn every_family_agrees_with_the_cpu() {
    println!("{}", selftest(&[]).expect(0, &["Adapter  SwiftShader", "slabs       agrees"]).stdout);
    selftest(&["--precision", "f64"]).expect(2, &["f64 is not offered"]);
}

//! The kernels before other compilers and drivers than the default adapter's: see docs/checking-kernels.md.
//!
//! Tests that are slow or need a tool are marked `ignore`, and `tests/run --full` asks for those whose tool it has.
//! Each check has a second test, which plants a fault for it to find.

mod chromium;
mod fxc;
mod kernels;
// wgpu has no Vulkan there.
#[cfg(not(target_vendor = "apple"))]
mod layer;
#[cfg(not(target_vendor = "apple"))]
mod planted;
mod spirv;
mod swiftshader;
mod tint;
mod translations;

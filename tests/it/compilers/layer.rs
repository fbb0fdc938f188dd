//! `motes selftest` under Khronos's validation layer: its checks of synchronisation, and its detector of races.

use std::process::Command;

use serde_json::json;

use super::chromium::library;
use super::planted;
use crate::support::*;

const LAYER: &str = "VK_LAYER_KHRONOS_validation";
/// Settings of the layer.
type Checks = &'static [(&'static str, &'static str)];

const SYNCHRONISATION: Checks = &[
    ("VK_LAYER_VALIDATE_SYNC", "1"),
    // Without this, the layer overlooks what kernels read and write.
    ("VK_LAYER_SYNCVAL_SHADER_ACCESSES_HEURISTIC", "1"),
];
const RACES: Checks = &[
    ("VK_LAYER_GPUAV_ENABLE", "1"),
    ("VK_LAYER_GPUAV_SHARED_MEMORY_DATA_RACE", "1"),
    // The code that these add to a kernel takes a software adapter minutes to compile.
    ("VK_LAYER_GPUAV_DESCRIPTOR_CHECKS", "0"),
    ("VK_LAYER_GPUAV_POST_PROCESS_DESCRIPTOR_INDEXING", "0"),
    ("VK_LAYER_GPUAV_SHADER_SANITIZER", "0"),
    ("VK_LAYER_GPUAV_BUFFER_ADDRESS_OOB", "0"),
];
/// naga gives a layout to arrays that need none. wgpu silences this too.
const KNOWN: &str = "VUID-StandaloneSpirv-None-10684";
/// It tells a copy of this test program to run a planted kernel, and whether with the fault.
const PLANT_VARIABLE: &str = "MOTES_PLANT";

/// The errors that the layer reports with `checks` on. They do not change the status, which must be 0.
fn errors_of(mut command: Command, checks: Checks) -> Vec<String> {
    let desk = Desk::with_case("");
    let layer = json!({
        "name": LAYER, "type": "GLOBAL", "library_path": library("libVkLayer_khronos_validation.so"),
        "api_version": "1.3.0", "implementation_version": "1", "description": "validation",
    });
    let manifest = json!({"file_format_version": "1.2.0", "layer": layer});
    std::fs::write(desk.path("layer.json"), manifest.to_string()).unwrap();
    command.envs(checks.iter().copied()).env("VK_LAYER_PATH", desk.path("")).envs([
        ("WGPU_BACKEND", "vulkan"),
        ("VK_INSTANCE_LAYERS", LAYER),
        ("VK_LAYER_DEBUG_ACTION", "VK_DBG_LAYER_ACTION_LOG_MSG"),
        ("VK_LAYER_REPORT_FLAGS", "error,info"),
        ("VK_LAYER_MESSAGE_ID_FILTER", KNOWN),
    ]);
    // The loader passes in silence over a layer that it cannot load, so the layer's greeting is required.
    let outcome =
        Outcome::of(command.env_remove("MOTES_CHECK_SHADERS")).expect(0, &["Validation Information"]);
    println!("{}", outcome.stdout);
    outcome.stdout.split("Validation Error").skip(1).map(String::from).collect()
}

fn assert_selftest_is_clean(checks: Checks) {
    let desk = Desk::with_case("");
    let errors = errors_of(desk.command(&["selftest"]), checks);
    assert!(errors.is_empty(), "the layer reports {} errors, which are printed above", errors.len());
}

/// Runs the calling test again in two processes under the layer, in which it runs `plant` without and with its fault.
fn assert_found(plant: fn(bool), checks: Checks, words: &str) {
    if let Ok(value) = std::env::var(PLANT_VARIABLE) {
        return plant(value == "true");
    }
    let [sound, faulty] = ["false", "true"].map(|is_faulty| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command
            .args(["--ignored", "--exact", std::thread::current().name().unwrap()])
            .env(PLANT_VARIABLE, is_faulty);
        errors_of(command, checks)
    });
    assert!(sound.is_empty(), "{sound:?}");
    assert!(faulty.iter().any(|error| error.contains(words)), "{faulty:?}");
}

#[test]
#[ignore = "needs Chromium: tests/run --full"]
fn no_family_misuses_vulkan_or_lacks_a_barrier() {
    assert_selftest_is_clean(SYNCHRONISATION);
}

#[test]
#[ignore = "needs Chromium: tests/run --full"]
fn a_missing_barrier_between_dispatches_is_found() {
    assert_found(planted::two_dispatches, SYNCHRONISATION, "SYNC-HAZARD");
}

#[test]
#[ignore = "needs Chromium: tests/run --thorough"]
fn no_family_races_in_workgroup_memory() {
    assert_selftest_is_clean(RACES);
}

#[test]
#[ignore = "needs Chromium: tests/run --thorough"]
fn a_kernel_that_races_in_workgroup_memory_is_found() {
    assert_found(planted::exchange_in_a_workgroup, RACES, "race");
}

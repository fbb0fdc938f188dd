//! Tint, Chromium's compiler of WGSL. Unlike naga, it proves that all threads of a workgroup reach each barrier.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::kernels::{Kernel, SINGLE, assert_no_faults};
use crate::support::*;

const FLAGS: [&str; 11] = [
    "--headless",
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    "--enable-unsafe-swiftshader",
    "--enable-logging=stderr",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    // The page is a file, so no name need be looked up.
    "--host-resolver-rules=MAP * ~NOTFOUND",
];
/// What `tint.html` logs before its answer.
const MARK: &str = "tint-answer:";
const PATIENCE: Duration = Duration::from_secs(600);

/// Tint's errors in each kernel.
fn compile(kernels: &[&Kernel]) -> Vec<Result<(), String>> {
    let desk = Desk::with_case("");
    let sources = serde_json::json!(Vec::from_iter(kernels.iter().map(|kernel| &kernel.source)));
    std::fs::write(desk.path("sources.js"), format!("const SOURCES = {sources};")).unwrap();
    std::fs::write(desk.path("tint.html"), include_str!("tint.html")).unwrap();
    let is_root = Outcome::of(Command::new("id").arg("-u")).stdout.trim() == "0";
    let mut browser = Command::new("chromium")
        .args(FLAGS)
        // Its sandbox does not start as root.
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", desk.path("profile").display()))
        .arg(format!("file://{}", desk.path("tint.html").display()))
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let log = BufReader::new(browser.stderr.take().unwrap());
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut lines = log.lines().map_while(Result::ok).inspect(|line| eprintln!("{line:.200}"));
        _ = sender.send(lines.find_map(|line| Some(line.split_once(MARK)?.1.split('"').next()?.to_string())));
    });
    let answer = receiver.recv_timeout(PATIENCE);
    browser.kill().and_then(|()| browser.wait()).unwrap();
    let answer = BASE64_STANDARD.decode(answer.ok().flatten().expect("Chromium gave no answer")).unwrap();
    let errors: Vec<String> = serde_json::from_slice(&answer)
        .unwrap_or_else(|_| panic!("the page failed: {}", String::from_utf8_lossy(&answer)));
    errors.into_iter().map(|error| if error.is_empty() { Ok(()) } else { Err(error) }).collect()
}

/// WGSL itself has no f64.
#[test]
#[ignore = "needs Chromium: tests/run --full"]
fn every_kernel_in_f32_passes_tint() {
    let kernels = Vec::from_iter(&*SINGLE);
    assert_no_faults(&kernels, compile(&kernels));
}

#[test]
#[ignore = "needs Chromium: tests/run --full"]
fn a_barrier_that_some_threads_skip_is_found() {
    let [sound, planted] = ["group.x", "thread"].map(|index| {
        let source = format!(
            "@compute @workgroup_size(64)
            fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {{
                if {index} < 9u {{ workgroupBarrier(); }}
            }}"
        );
        Kernel::new(index, &source)
    });
    let outcomes = compile(&[&sound, &planted]);
    assert!(matches!(&outcomes[..], [Ok(()), Err(error)] if error.contains("uniform")), "{outcomes:?}");
}

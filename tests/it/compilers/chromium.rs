//! Finding the Vulkan driver and the validation layer that come with Debian's Chromium.

use std::path::PathBuf;

const FOLDER_VARIABLE: &str = "MOTES_CHROMIUM_LIBRARIES";

pub fn library(name: &str) -> PathBuf {
    let path =
        PathBuf::from(std::env::var_os(FOLDER_VARIABLE).unwrap_or("/usr/lib/chromium".into())).join(name);
    assert!(
        path.exists(),
        "{} is missing. Install Debian's chromium, or set {FOLDER_VARIABLE}",
        path.display()
    );
    path
}

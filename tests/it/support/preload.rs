//! Small libraries in C that a test loads into the program, to stand between it and the system.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::desk::{Desk, Outcome};

/// Compiles `tests/preload/NAME.c` into `desk`, and returns the value for `LD_PRELOAD`.
pub fn preload(desk: &Desk, compiler: &str, name: &str) -> PathBuf {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/preload/{name}.c"));
    let library = desk.path(&format!("{name}.so"));
    Outcome::of(Command::new(compiler).args(["-shared", "-fPIC", "-o"]).arg(&library).arg(source))
        .expect(0, &[]);
    library
}

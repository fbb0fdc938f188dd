//! `motes new` and `motes shaders`: the commands that write out what the binary embeds.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::carrier::Spec;
use crate::case::Case;
use crate::case::shipped::CASES;
use crate::device::gpu::{Facts, Shader};
use crate::disk;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::text;

/// Writes the shipped case `name`, or lists them all.
pub fn new(name: Option<&str>) -> Result<()> {
    let Some(name) = name else {
        say!("Shipped cases. `motes new NAME` writes one to NAME.ron.\n");
        for (name, case) in CASES {
            say!("  {name:<22} {}", case.lines().next().unwrap_or_default().trim_start_matches("// "));
        }
        return Ok(());
    };
    let name = name.trim_end_matches(".ron");
    let Some((_, case)) = CASES.iter().find(|case| case.0 == name) else {
        return Err(Error::input(format!(
            "there is no shipped case {name:?}. {}",
            text::suggest(name, &CASES.map(|case| case.0))
        )));
    };
    let file = format!("{name}.ron");
    fs::File::create_new(&file).and_then(|new| fill(new, case)).map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => Error::input(format!("{file} already exists. Move it away first")),
        _ => Error::writing(Path::new(&file), cause),
    })?;
    note!("Wrote {file}. To run it: motes run {file}");
    Ok(())
}

/// The kernels of a typical discrete GPU, whatever this machine has, each with the name of its owner.
pub fn kernels_of(case: &Case, precision: Precision) -> Result<Vec<(&str, Shader)>> {
    let facts = Facts::typical();
    let gas = case.carrier.stored_grid();
    let mut owners = Vec::new();
    if let Spec::Turbulence(spec) = &case.carrier {
        owners.push(("carrier", spec.shaders(&facts, precision)));
    }
    for population in &case.populations {
        owners.push((&population.name, population.spec.shaders(&facts, precision, &gas)?));
    }
    Ok(owners.into_iter().flat_map(|(owner, all)| all.into_iter().map(move |one| (owner, one))).collect())
}

pub fn shaders(case: &Case, folder: &Path, precision: Precision) -> Result<()> {
    let kernels = kernels_of(case, precision)?;
    fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    for (owner, shader) in kernels {
        let path = folder.join(format!("{owner}_{}.wgsl", shader.name));
        fs::File::create(&path)
            .and_then(|new| fill(new, &shader.source))
            .map_err(|cause| Error::writing(&path, cause))?;
        say!("{}", path.display());
    }
    Ok(())
}

fn fill(mut file: fs::File, text: &str) -> io::Result<()> {
    file.write_all(text.as_bytes())?;
    disk::close(file)
}

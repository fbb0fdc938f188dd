//! What the diagnostics that write series of arrays have in common. It is no diagnostic itself.

use crate::case::ArraySpec;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::output::{ArrayFormat, Folder, Places, Spool, list_series, series_file};
use crate::run::destination::Destination;
use crate::run::diagnostic::PlannedFiles;
use crate::stats::fields::FieldSink;

/// The files of the series `stem` in all formats of `spec`, with ParaView's list of those that are VTK.
pub fn files(stem: &str, spec: &ArraySpec, places: &Places) -> Vec<PlannedFiles> {
    let extensions = spec.formats.iter().flat_map(|format| format.extensions(places));
    let numbered =
        |&extension| PlannedFiles::Numbered { stem: stem.into(), extension, schedule: spec.schedule };
    let list = spec.formats.contains(&ArrayFormat::Vtk).then(|| PlannedFiles::One(series_file(stem)));
    extensions.map(numbered).chain(list).collect()
}

/// Collects the arrays `names`, of `length` values each, from the runs that `fill` hands to its sink. Large arrays
/// wait in `folder`. A rank that writes no files still calls `fill`, since the leader needs its values, but keeps none.
pub fn spool(
    folder: &Folder,
    names: Vec<&'static str>,
    length: usize,
    precision: Precision,
    fill: &mut dyn FnMut(FieldSink) -> Result<()>,
) -> Result<Spool> {
    let failure = |cause| Error::writing(folder.root(), cause);
    let length = if folder.is_own { length } else { 0 };
    let mut spool = Spool::new(names, length, precision, folder.root()).map_err(failure)?;
    fill(&mut |runs| if folder.is_own { spool.append(runs).map_err(failure) } else { Ok(()) })?;
    Ok(spool)
}

/// Rewrites ParaView's list of each series `OWNER/kind`, so that it ends where the history does.
pub fn rewind_lists(out: &Destination, kind: &str) -> Result<()> {
    for file in out.folder.files() {
        let stem = file.strip_suffix(".pvd").filter(|stem| stem.rsplit('/').next() == Some(kind));
        if let Some(stem) = stem {
            list_series(&out.folder, stem, out.history.times(stem))?;
        }
    }
    Ok(())
}

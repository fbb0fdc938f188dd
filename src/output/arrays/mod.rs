//! Fields and particles as files for other programs.

mod contents;
mod hdf5;
mod npz;
mod spool;
mod vtk;
mod xdmf;

pub use contents::{Arrays, Places};
pub use spool::Spool;

use super::folder::Folder;
use super::names::numbered;
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ArrayFormat {
    Npz,
    /// `.vti` for cells, and `.vtp` for points.
    Vtk,
    Hdf5,
}

impl ArrayFormat {
    /// The extensions of the files that it writes for each time.
    pub fn extensions(self, places: &Places) -> &'static [&'static str] {
        match (self, places) {
            (Self::Npz, _) => &["npz"],
            (Self::Vtk, Places::Cells(_)) => &["vti"],
            (Self::Vtk, Places::Points(_)) => &["vtp"],
            // XDMF has no points on a line.
            (Self::Hdf5, Places::Points(1)) => &["h5"],
            (Self::Hdf5, _) => &["h5", "xdmf"],
        }
    }
}

impl Arrays {
    /// Writes file number `number` of the series `stem`. A VTK file is added to the series' list, if it has one.
    pub fn write(&mut self, folder: &Folder, stem: &str, number: usize, format: ArrayFormat) -> Result<()> {
        let extensions = format.extensions(&self.places);
        let name = |extension: &str| numbered(stem, number, extension);
        let file = name(extensions[0]);
        match format {
            ArrayFormat::Npz => folder.write(&file, &mut |archive| npz::write(archive, self)),
            ArrayFormat::Vtk => {
                folder.write(&file, &mut |xml| vtk::write(xml, self))?;
                let list = series_file(stem);
                if !folder.has_written(&list) {
                    return Ok(());
                }
                folder.append(&list, &vtk::series_entry(self.time, last_part(&file)), vtk::SERIES_ENDING)
            }
            ArrayFormat::Hdf5 => {
                // The library closes its own descriptor unchecked. The draft's was open before, and hears of the errors.
                folder.make(&file, &mut |draft| {
                    hdf5::write(&draft.partial, self).map_err(|e| Error::writing(&draft.path, e))
                })?;
                let Some(sidecar) = extensions.get(1) else { return Ok(()) };
                folder.write_text(&name(sidecar), &xdmf::text(self, last_part(&file)))
            }
        }
    }
}

fn last_part(file: &str) -> &str {
    file.rsplit('/').next().unwrap_or(file)
}

/// The name of ParaView's list of the series `stem`.
pub fn series_file(stem: &str) -> String {
    format!("{stem}.pvd")
}

/// Writes ParaView's list of those VTK files of the series `stem` that the folder holds.
pub fn list_series(folder: &Folder, stem: &str, times: &[f64]) -> Result<()> {
    let entry = |(index, &time): (usize, &f64)| {
        let file = ["vti", "vtp"]
            .into_iter()
            .map(|kind| numbered(stem, index, kind))
            .find(|file| folder.holds(file))?;
        Some((time, last_part(&file).to_string()))
    };
    let entries: Vec<_> = times.iter().enumerate().filter_map(entry).collect();
    folder.write(&series_file(stem), &mut |xml| vtk::write_series(xml, &entries))
}

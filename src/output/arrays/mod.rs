//! Fields and particles as files for other programs.

mod hdf5;
mod npz;
mod spool;
mod vtk;
mod xdmf;

use std::io::Write;

pub use spool::Spool;

use super::Folder;
use super::names::numbered;
use crate::error::{Error, Result};
use crate::grid::Grid;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Format {
    Npz,
    /// `.vti` for cells, and `.vtp` for points.
    Vtk,
    Hdf5,
}

/// What the values of an array belong to.
#[derive(Debug, Clone, Copy)]
pub enum Places {
    Cells(Grid),
    /// Particles in a domain of so many axes. The first arrays are their coordinates.
    Points(usize),
}

impl Format {
    /// Those of the files that it writes for each time.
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

/// Named arrays of one length, at one time.
pub struct Arrays {
    pub places: Places,
    pub time: f64,
    pub values: Spool,
}

impl Arrays {
    /// Writes the last of the series `stem`, whose times so far are `times`.
    pub fn write(&mut self, folder: &Folder, stem: &str, times: &[f64], format: Format) -> Result<()> {
        let extensions = format.extensions(&self.places);
        let name = |extension: &str| numbered(stem, times.len() - 1, extension);
        let file = name(extensions[0]);
        match format {
            Format::Npz => folder.write(&file, |archive| npz::write(archive, self)),
            Format::Vtk => {
                folder.write(&file, |xml| vtk::write(xml, self))?;
                list_series(folder, stem, times)
            }
            Format::Hdf5 => {
                folder.make(&file, |partial, path| {
                    hdf5::write(partial, self).map_err(|e| Error::writing(path, e))
                })?;
                let sidecar =
                    |xml: &mut dyn Write| xml.write_all(xdmf::text(self, last_part(&file)).as_bytes());
                extensions[1..]
                    .iter()
                    .try_for_each(|extension| folder.write(&name(extension), |xml| sidecar(xml)))
            }
        }
    }

    /// The cell centres along each axis, if the places are cells.
    fn centres(&self) -> Vec<Vec<f64>> {
        let Places::Cells(grid) = self.places else { return Vec::new() };
        (0..grid.dims)
            .map(|axis| (0..grid.cells[axis]).map(|index| grid.centre(axis, index)).collect())
            .collect()
    }

    /// Of each array, from the axis that varies fastest.
    fn shape(&self) -> Vec<u64> {
        match self.places {
            Places::Cells(grid) => grid.cells[..grid.dims].iter().map(|&cells| cells as u64).collect(),
            Places::Points(_) => vec![self.values.length as u64],
        }
    }
}

fn last_part(file: &str) -> &str {
    file.rsplit('/').next().unwrap_or(file)
}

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
    folder.write(&series_file(stem), |xml| vtk::write_series(xml, &entries))
}

//! The formats of users' files. Each gives headers and values, and leaves their meaning to the modules above.

mod binary;
mod hdf5;
mod hdf5_holes;
mod hdf5_scales;
mod matlab;
mod netcdf3;
mod numpy;
mod table;
mod table_columns;
mod table_text;
mod vtk;
mod vtk_legacy;
mod vtk_xml;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

pub use binary::Raw;

use super::header::{Format, Outcome, check_memory, damaged};
use binary::Binary;

/// Opens `file`, of `bytes` bytes, by what it holds, for a domain of `dims` axes. It also tells whether the file is
/// an `.npz` file.
pub fn open(
    mut file: File,
    path: &Path,
    bytes: u64,
    raw: Option<&Raw>,
    dims: usize,
) -> Outcome<(Box<dyn Format>, bool)> {
    let mut start = Vec::new();
    (&file).take(hdf5::START).read_to_end(&mut start).and_then(|_| file.rewind()).map_err(damaged)?;
    let room = bytes as f64;
    let binary = |entries| Box::new(Binary::new(path, entries));
    // What is made from a file that is read whole can take several times its size.
    let whole = |copies: f64| check_memory(copies * room).and_then(|()| std::fs::read(path).map_err(damaged));
    let format: Box<dyn Format> = if let Some(raw) = raw {
        binary(raw.entries(room)?)
    } else if start.is_empty() {
        return Err("is empty. Write it again".into());
    } else if start.starts_with(numpy::MAGIC) {
        binary(numpy::npy_entries(file, room)?)
    } else if hdf5::is_one(&start) {
        Box::new(hdf5::Hdf5::open(path, room)?)
    } else if start.starts_with(b"PK") && table_text::is_binary(&start) {
        return Ok((binary(numpy::npz_entries(file, room)?), true));
    } else if netcdf3::is_one(&start) {
        binary(netcdf3::entries(file, bytes)?)
    } else if matlab::is_one(&start) {
        binary(matlab::entries(file, bytes)?)
    } else if start.starts_with(vtk_legacy::MAGIC) {
        Box::new(vtk_legacy::open(whole(1.0)?)?)
    } else if vtk_xml::is_one(&start) {
        Box::new(vtk_xml::open(whole(3.0)?)?)
    } else if !table_text::is_binary(&start) {
        Box::new(table::Table::parse(&table_text::decode(whole(10.0)?), dims)?)
    } else {
        return Err("is not an .npz, .npy, HDF5, netCDF, MATLAB (-v6 or later) or VTK file, or a text table. Save it as one; or, if it is \
                    a carrier in raw binary, describe it with `Files(paths: [..], raw: (..), axes: ..)`"
            .into());
    };
    Ok((format, false))
}

//! Fields as a NumPy `.npz` file.

use std::io::{self, Seek, Write};

use npyz::{AutoSerialize, Order, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::grid::{AXES, Grid, Reals};

/// Writes `arrays`, the cell centres and the time. Arrays are indexed [ix, iy, iz] and stored in Fortran
/// order, which is how the solver holds them.
pub fn write(file: impl Write + Seek, grid: &Grid, time: f64, arrays: &[(&str, Reals)]) -> io::Result<()> {
    let mut zip = ZipWriter::new(file);
    for (name, values) in arrays {
        match values {
            Reals::F32(values) => add(&mut zip, name, &grid.cells[..grid.dims], values)?,
            Reals::F64(values) => add(&mut zip, name, &grid.cells[..grid.dims], values)?,
        }
    }
    for (axis, name) in AXES.into_iter().enumerate().take(grid.dims) {
        let centres: Vec<f64> = (0..grid.cells[axis]).map(|index| grid.centre(axis, index)).collect();
        add(&mut zip, name, &[centres.len()], &centres)?;
    }
    add(&mut zip, "time", &[], &[time])?;
    zip.finish()?.flush()
}

fn add<T: AutoSerialize + Copy>(
    zip: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    shape: &[usize],
    values: &[T],
) -> io::Result<()> {
    // Turbulent fields hardly compress, and the same fields should give the same bytes: no deflate, no date.
    let options = SimpleFileOptions::DEFAULT
        .compression_method(CompressionMethod::Stored)
        .large_file(size_of_val(values) > 1 << 31);
    zip.start_file(format!("{name}.npy"), options)?;
    let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
    let order = if shape.len() > 1 { Order::Fortran } else { Order::C };
    let mut buffered = io::BufWriter::with_capacity(1 << 20, zip);
    let mut array =
        WriteOptions::new().default_dtype().shape(&shape).order(order).writer(&mut buffered).begin_nd()?;
    array.extend(values.iter().copied())?;
    array.finish()?;
    buffered.flush()
}

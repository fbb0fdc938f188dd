//! HDF5 with named axes, as xarray reads it. Fields are indexed [iz, iy, ix], since HDF5 has only C order.

use std::error::Error;
use std::io;
use std::path::Path;

use rust_hdf5::{DatatypeMessage, H5Dataset, H5File, H5Type, VarLenUnicode};

use super::contents::{Arrays, Places};
use super::spool::Spool;
use super::xdmf::POSITION;
use crate::grid::{AXES, Precision, Reals};

pub fn write(path: &Path, arrays: &mut Arrays) -> Result<(), Box<dyn Error>> {
    // The folder has its own lock. Without dates, the same fields give the same bytes.
    let file = H5File::options().no_locking().track_times(false).create(path)?;
    let filled = fill(&file, arrays);
    // Closing comes first, as a file that is merely dropped prints its errors.
    let closed = file.close_no_sync();
    filled.and(closed.map_err(Into::into))
}

/// A new array of the type `element`. The builder is large, so it is compiled for one Rust type and told of the others.
fn create(
    file: &H5File,
    name: &str,
    element: DatatypeMessage,
    shape: &[u64],
) -> rust_hdf5::Result<H5Dataset> {
    file.new_dataset::<f64>().datatype(element).shape(shape).create(name)
}

fn fill(file: &H5File, arrays: &mut Arrays) -> Result<(), Box<dyn Error>> {
    let shape: Vec<u64> = arrays.shape().into_iter().rev().collect();
    file.new_dataset::<f64>().scalar().create("time")?.write_raw(&[arrays.time])?;
    let mut axes = Vec::new();
    for (name, centres) in AXES.into_iter().zip(arrays.centres()).rev() {
        let scale = create(file, name, f64::hdf5_type(), &[centres.len() as u64])?;
        scale.write_raw(&centres)?;
        axes.push((name, scale));
    }
    if let Places::Points(_) = arrays.places {
        let scale = create(file, "particle", u32::hdf5_type(), &shape)?;
        for first in (0..shape[0]).step_by(1 << 20) {
            let numbers: Vec<u32> =
                (first..shape[0].min(first + (1 << 20))).map(|number| number as u32).collect();
            scale.write_slice(&[first], &[numbers.len() as u64], &numbers)?;
        }
        axes.push(("particle", scale));
    }
    axes.iter().try_for_each(|(name, scale)| scale.set_scale(Some(name)))?;
    for (index, name) in arrays.values.names.clone().into_iter().enumerate() {
        add(file, name, (&axes, &shape), &mut arrays.values, &[Some(index)])?;
    }
    let Places::Points(dims @ 2..) = arrays.places else { return Ok(()) };
    let scale = create(file, "axis", u32::hdf5_type(), &[3])?;
    scale.write_raw(&[0u32, 1, 2])?;
    scale.set_scale(Some("axis"))?;
    axes.push(("axis", scale));
    let coordinates = [0, 1, 2].map(|axis| (axis < dims).then_some(axis));
    add(file, POSITION, (&axes, &[shape[0], 3]), &mut arrays.values, &coordinates)
}

/// Adds the array `name`, over named `axes`. It has the `components` of `values`, with those of one place together.
fn add(
    file: &H5File,
    name: &str,
    (axes, shape): (&[(&str, H5Dataset)], &[u64]),
    values: &mut Spool,
    components: &[Option<usize>],
) -> Result<(), Box<dyn Error>> {
    let element = if values.precision == Precision::F32 { f32::hdf5_type() } else { f64::hdf5_type() };
    let set = create(file, name, element, shape)?;
    axes.iter().enumerate().try_for_each(|(axis, (_, scale))| set.attach_scale(axis, scale))?;
    let labels: Vec<&str> = axes.iter().map(|axis| axis.0).collect();
    let attribute =
        set.new_attr::<VarLenUnicode>().shape([labels.len() as u64]).create("DIMENSION_LABELS")?;
    attribute.write_string_array(&labels)?;
    // By this, xarray takes the time for a coordinate, and can join a series along it.
    set.new_attr::<VarLenUnicode>().shape(()).create("coordinates")?.write_string("time")?;
    let layer: u64 = shape[1..].iter().product();
    let (mut starts, mut counts) = (vec![0; shape.len()], shape.to_vec());
    values.read(components, layer as usize, &mut |run| {
        counts[0] = run.len() as u64 / layer;
        let written = match run {
            Reals::F32(values) => set.write_slice(&starts, &counts, values),
            Reals::F64(values) => set.write_slice(&starts, &counts, values),
        };
        starts[0] += counts[0];
        written.map_err(io::Error::other)
    })?;
    Ok(())
}

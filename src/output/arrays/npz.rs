//! NumPy's `.npz`. Fields are indexed [ix, iy, iz] and stored in Fortran order, which is how the solver holds them.

use std::io::{self, Seek, Write};

use npyz::{AutoSerialize, Order, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::contents::Arrays;
use crate::grid::{AXES, Precision};

/// A function that takes an array's values in runs.
type NpySink<'a, T> = &'a mut dyn FnMut(&[T]) -> io::Result<()>;

pub fn write(file: impl Write + Seek, arrays: &mut Arrays) -> io::Result<()> {
    let mut zip = ZipWriter::new(Fused { file, has_failed: false, place: 0 });
    let shape = arrays.shape();
    for (index, name) in arrays.values.names.clone().into_iter().enumerate() {
        let spool = &mut arrays.values;
        match spool.precision {
            Precision::F32 => add::<f32>(&mut zip, name, &shape, &mut |sink| {
                spool.read(&[Some(index)], 1, &mut |run| sink(run.as_slice()))
            }),
            Precision::F64 => add::<f64>(&mut zip, name, &shape, &mut |sink| {
                spool.read(&[Some(index)], 1, &mut |run| sink(run.as_slice()))
            }),
        }?;
    }
    for (name, centres) in AXES.into_iter().zip(arrays.centres()) {
        add(&mut zip, name, &[centres.len() as u64], &mut |sink| sink(&centres))?;
    }
    add(&mut zip, "time", &[], &mut |sink| sink(&[arrays.time]))?;
    zip.finish()?.flush()
}

/// Adds the array `name`, whose values `fill` hands to its sink.
fn add<T: AutoSerialize + Copy>(
    zip: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    shape: &[u64],
    fill: &mut dyn FnMut(NpySink<T>) -> io::Result<()>,
) -> io::Result<()> {
    // Turbulent fields hardly compress, and the same fields should give the same bytes: no deflate, no date.
    let options = SimpleFileOptions::DEFAULT
        .compression_method(CompressionMethod::Stored)
        .large_file(shape.iter().product::<u64>() * size_of::<T>() as u64 > 1 << 31);
    zip.start_file(format!("{name}.npy"), options)?;
    let order = if shape.len() > 1 { Order::Fortran } else { Order::C };
    let mut buffered = io::BufWriter::with_capacity(1 << 20, zip);
    let mut array =
        WriteOptions::new().default_dtype().shape(shape).order(order).writer(&mut buffered).begin_nd()?;
    fill(&mut |run| array.extend(run.iter().copied()))?;
    array.finish()?;
    buffered.flush()
}

/// A file that takes everything after its first error. A dropped `ZipWriter` goes on writing, and prints if that fails.
struct Fused<F> {
    file: F,
    has_failed: bool,
    place: u64,
}

impl<F> Fused<F> {
    fn unless_failed<T>(&mut self, pretence: T, act: impl FnOnce(&mut F) -> io::Result<T>) -> io::Result<T> {
        if self.has_failed {
            return Ok(pretence);
        }
        act(&mut self.file).inspect_err(|error| self.has_failed = error.kind() != io::ErrorKind::Interrupted)
    }
}

impl<F: Write> Write for Fused<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unless_failed(bytes.len(), |file| file.write(bytes))
            .inspect(|written| self.place += *written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.unless_failed((), F::flush)
    }
}

impl<F: Seek> Seek for Fused<F> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let place = if let io::SeekFrom::Start(place) = to { place } else { self.place };
        self.unless_failed(place, |file| file.seek(to)).inspect(|place| self.place = *place)
    }
}

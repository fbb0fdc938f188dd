//! Arrays on their way to their files.
//!
//! A back end gives all fields of a few planes at a time, and a file wants one whole field after another. Large
//! arrays are turned round in an unnamed file beside the results, so that memory never holds a second state.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::grid::{Precision, Reals};

/// Values that are read back at a time.
const RUN: usize = 1 << 18;

/// Named arrays of one length, which are filled side by side and read one at a time.
pub struct Spool {
    pub names: Vec<&'static str>,
    /// Values in each array.
    pub length: usize,
    pub precision: Precision,
    /// The values of each array that have been appended.
    filled: usize,
    file: SpooledTempFile,
}

impl Spool {
    /// Up to this many bytes, it stays in memory.
    pub const IN_MEMORY: usize = 16 << 20;

    pub fn new(
        names: Vec<&'static str>,
        length: usize,
        precision: Precision,
        folder: &Path,
    ) -> io::Result<Self> {
        let mut file = tempfile::spooled_tempfile_in(Self::IN_MEMORY, folder);
        file.set_len((names.len() * length * precision.bytes()) as u64)?;
        Ok(Self { names, length, precision, filled: 0, file })
    }

    pub fn array_bytes(&self) -> usize {
        self.length * self.precision.bytes()
    }

    fn seek(&mut self, array: usize, first: usize) -> io::Result<()> {
        self.file
            .seek(SeekFrom::Start((array * self.array_bytes() + first * self.precision.bytes()) as u64))
            .map(drop)
    }

    /// Adds the next values of each array.
    pub fn append(&mut self, runs: &[Reals]) -> io::Result<()> {
        for (array, run) in runs.iter().enumerate() {
            self.seek(array, self.filled)?;
            self.file.write_all(run.bytes())?;
        }
        self.filled += runs[0].len();
        Ok(())
    }

    /// Hands `sink` the `arrays` in runs of whole multiples of `unit`, with the values of one place together. `None`
    /// is an array of zeros.
    pub fn read(
        &mut self,
        arrays: &[Option<usize>],
        unit: usize,
        sink: &mut dyn FnMut(&Reals) -> io::Result<()>,
    ) -> io::Result<()> {
        let run = RUN.next_multiple_of(unit);
        for first in (0..self.length).step_by(run) {
            let mut values = Reals::zeros(self.precision, run.min(self.length - first));
            let mut interleaved =
                (arrays.len() > 1).then(|| Reals::zeros(self.precision, values.len() * arrays.len()));
            for (place, array) in
                arrays.iter().enumerate().filter_map(|(place, array)| Some((place, (*array)?)))
            {
                self.seek(array, first)?;
                self.file.read_exact(values.bytes_mut())?;
                if let Some(interleaved) = &mut interleaved {
                    values
                        .iter()
                        .enumerate()
                        .for_each(|(index, value)| interleaved.set(index * arrays.len() + place, value));
                }
            }
            sink(interleaved.as_ref().unwrap_or(&values))?;
        }
        Ok(())
    }
}

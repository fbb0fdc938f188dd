//! Finding a checkpoint's records by name, and holding them to their checksums.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::format::{BATCH, FIRST, FORMAT, LAST, MAGIC, heading};
use crate::error::Error;

const LONGEST_NAME: usize = 1024;

/// Why a checkpoint cannot be read.
#[derive(Debug)]
pub enum Fault {
    /// Its bytes are not those that were written, so an older one should be tried. The words name the file.
    Damaged(String),
    /// It may well be whole, but it cannot be opened or has a later format.
    Unusable(Error),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Damaged(words) => Self::input(format!("{words}. Use another copy of it")),
            Fault::Unusable(error) => error,
        }
    }
}

pub struct Reader {
    file: BufReader<File>,
    path: PathBuf,
    /// Where each record's contents start, and their length.
    records: BTreeMap<String, (u64, usize)>,
    checksum: crc32fast::Hasher,
}

impl Reader {
    /// Finds the records, and checks the version. It reads none of the others.
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let (size, file) = File::open(path)
            .and_then(|file| Ok((file.metadata()?.len(), BufReader::new(file))))
            .map_err(|cause| unreadable(path, &cause))?;
        let mut reader =
            Self { file, path: path.into(), records: BTreeMap::new(), checksum: Default::default() };
        if reader.take()? != *MAGIC {
            return Err(reader.damaged("it does not start as a checkpoint does"));
        }
        // The version comes first, as a later format may lay the rest out in another way.
        let mut next = reader.find_record(MAGIC.len() as u64, size)?;
        reader.seek(FIRST, size_of::<u32>())?;
        let format = u32::from_le_bytes(reader.take()?);
        reader.end()?;
        if format != FORMAT {
            return Err(Fault::Unusable(Error::input(format!(
                "{} has format {format}, and this version of motes reads up to {FORMAT}. Use the version that wrote it",
                path.display()
            ))));
        }
        while !reader.records.contains_key(LAST) {
            next = reader.find_record(next, size)?;
        }
        if next == size { Ok(reader) } else { Err(reader.damaged("it goes on past its end")) }
    }

    /// Lists the record at `offset` of a file of `size` bytes, and returns the offset of the next.
    fn find_record(&mut self, offset: u64, size: u64) -> Result<u64, Fault> {
        self.file.seek(SeekFrom::Start(offset)).map_err(|cause| unreadable(&self.path, &cause))?;
        let mut name = vec![0; (u32::from_le_bytes(self.take()?) as usize).min(LONGEST_NAME)];
        self.read(&mut name)?;
        let length = u64::from_le_bytes(self.take()?);
        let start = offset + 12 + name.len() as u64;
        if length > size || start + length + 4 > size {
            return Err(self.damaged("it is cut short"));
        }
        let name = String::from_utf8(name).ok().filter(|name| !self.records.contains_key(name));
        let name = name.ok_or_else(|| self.damaged("a record's name is garbled"))?;
        self.records.insert(name, (start, length as usize));
        Ok(start + length + 4)
    }

    /// Reads every record against its checksum.
    pub fn verify(&mut self) -> Result<(), Fault> {
        let mut records = Vec::from_iter(self.records.clone());
        let mut bytes = vec![0; BATCH];
        records.sort_by_key(|(_, place)| *place);
        for (name, (_, length)) in records {
            self.seek(&name, length)?;
            for first in (0..length).step_by(BATCH) {
                self.read(&mut bytes[..BATCH.min(length - first)])?;
            }
            self.end()?;
        }
        Ok(())
    }

    pub fn has(&self, name: &str) -> bool {
        self.records.contains_key(name)
    }

    pub(super) fn length(&self, prefix: &str, name: &str) -> Result<usize, Error> {
        let record = self.records.get(&format!("{prefix}{name}"));
        record.map(|record| record.1).ok_or_else(|| self.misfit(prefix, name))
    }

    /// The error for a record that is not what the case needs.
    pub(super) fn misfit(&self, prefix: &str, name: &str) -> Error {
        Error::input(format!(
            "{}: its record `{prefix}{name}` does not fit this case. Use the case that wrote it",
            self.path.display()
        ))
    }

    pub(super) fn start(&mut self, prefix: &str, name: &str, length: usize) -> Result<(), Error> {
        if self.length(prefix, name)? != length {
            return Err(self.misfit(prefix, name));
        }
        Ok(self.seek(&format!("{prefix}{name}"), length)?)
    }

    /// Goes to the contents of a record, and reads its heading again on the way so that the checksum covers it.
    fn seek(&mut self, name: &str, length: usize) -> Result<(), Fault> {
        let record = self.records.get(name).filter(|record| record.1 == length);
        let (start, _) = *record.ok_or_else(|| self.damaged("a record is missing"))?;
        let mut heading = heading(name, length);
        let moved = self.file.seek(SeekFrom::Start(start - heading.len() as u64));
        moved.map_err(|cause| unreadable(&self.path, &cause))?;
        self.checksum.reset();
        self.read(&mut heading)
    }

    pub(super) fn skip(&mut self, bytes: usize) -> Result<(), Fault> {
        self.file.seek_relative(bytes as i64).map_err(|cause| unreadable(&self.path, &cause))
    }

    pub(super) fn read(&mut self, bytes: &mut [u8]) -> Result<(), Fault> {
        self.file.read_exact(bytes).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.damaged("it is cut short"),
            _ => unreadable(&self.path, &cause),
        })?;
        self.checksum.update(bytes);
        Ok(())
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        self.read(&mut bytes).map(|()| bytes)
    }

    /// Compares the checksum of the record that has just been read.
    pub(super) fn end(&mut self) -> Result<(), Fault> {
        let found = self.checksum.clone().finalize();
        if u32::from_le_bytes(self.take()?) == found {
            Ok(())
        } else {
            Err(self.damaged("a checksum is wrong"))
        }
    }

    fn damaged(&self, how: &str) -> Fault {
        Fault::Damaged(format!("{} is damaged: {how}", self.path.display()))
    }
}

fn unreadable(path: &Path, cause: &io::Error) -> Fault {
    Fault::Unusable(Error::input(format!(
        "cannot read {}: {cause}. Check its path and permissions",
        path.display()
    )))
}

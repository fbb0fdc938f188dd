//! Writing a checkpoint's records, one after another.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};
use std::thread::JoinHandle;

use super::format::{FIRST, FORMAT, LAST, MAGIC, heading};
use crate::disk;
use crate::error::{Error, Result};

/// Bytes after which the disk is set to work on what has been written so far.
const STRETCH: usize = 32 << 20;

pub struct Writer {
    file: BufWriter<Arc<File>>,
    /// The file's name in messages.
    path: PathBuf,
    checksum: crc32fast::Hasher,
    unflushed: usize,
    /// A thread that waits for the disk each time that it is asked, while the next batches are made.
    flusher: (SyncSender<()>, JoinHandle<io::Result<()>>),
}

impl Writer {
    /// Writes to the empty `file`, which will be called `path`. Its owner syncs and closes it after [`Writer::finish`].
    pub fn new(file: &Arc<File>, path: &Path) -> Result<Self> {
        let (ask, asked) = mpsc::sync_channel(1);
        // A second descriptor could take an error with it when it is closed, so the thread shares this one.
        let shared = Arc::clone(file);
        let thread = std::thread::Builder::new()
            .spawn(move || asked.iter().try_for_each(|()| disk::sync(&shared)))
            .map_err(|cause| Error::writing(path, cause))?;
        let (file, flusher) = (BufWriter::new(Arc::clone(file)), (ask, thread));
        let mut writer =
            Self { file, path: path.into(), checksum: Default::default(), unflushed: 0, flusher };
        writer.write(MAGIC)?;
        writer.record(FIRST, &FORMAT.to_le_bytes()).map(|()| writer)
    }

    fn record(&mut self, name: &str, contents: &[u8]) -> Result<()> {
        self.start(name, contents.len())?;
        self.write(contents)?;
        self.end()
    }

    pub(super) fn start(&mut self, name: &str, length: usize) -> Result<()> {
        self.checksum.reset();
        self.write(&heading(name, length))
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.checksum.update(bytes);
        self.file.write_all(bytes).map_err(|cause| Error::writing(&self.path, cause))?;
        self.unflushed += bytes.len();
        if self.unflushed >= STRETCH && self.flusher.0.try_send(()).is_ok() {
            self.unflushed = 0;
        }
        Ok(())
    }

    pub(super) fn end(&mut self) -> Result<()> {
        self.write(&self.checksum.clone().finalize().to_le_bytes())
    }

    pub fn finish(mut self) -> Result<()> {
        self.record(LAST, &[])?;
        let Self { mut file, path, flusher: (ask, thread), .. } = self;
        drop(ask);
        // A failed flush is reported only once, so the thread's outcome counts.
        let flushed = thread.join().unwrap_or_else(|_| Err(io::Error::other("a thread has stopped")));
        file.flush().and(flushed).map_err(|cause| Error::writing(&path, cause))
    }
}

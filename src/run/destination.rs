//! Where diagnostics write: the folder, its history, and the thread that writes while the run goes on.

use std::io::{self, Write};
use std::sync::Arc;

use super::history::History;
use crate::error::Result;
use crate::output::{ArrayFormat, Arrays, Background, Folder, Spool, list_series, series_file};

/// A function that writes the contents of one file, on the background thread.
pub type FileContents = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + Send>;

pub struct Destination {
    pub folder: Arc<Folder>,
    pub history: History,
    background: Background,
}

impl Destination {
    pub fn new(folder: Arc<Folder>) -> Result<Self> {
        Ok(Self { folder, history: History::default(), background: Background::start()? })
    }

    /// Queues the file `name` for the background thread. `contents` holds about `bytes` until it is written.
    pub fn write_later(&mut self, name: String, bytes: usize, contents: FileContents) -> Result<()> {
        let folder = Arc::clone(&self.folder);
        self.background.make_room(bytes)?;
        self.background.push(bytes, Box::new(move || folder.write(&name, &mut |file| contents(file))))
    }

    /// Queues the next file of the series `stem` in each of `formats`, unless the series has one for `time`.
    /// `gather` is called for the arrays once the queue has room for them.
    pub fn write_arrays(
        &mut self,
        stem: &str,
        time: f64,
        formats: &[ArrayFormat],
        gather: &mut dyn FnMut(&Folder) -> Result<Arrays>,
    ) -> Result<()> {
        let Some(number) = self.history.add(stem, time) else { return Ok(()) };
        self.background.make_room(Spool::IN_MEMORY)?;
        let mut arrays = gather(&self.folder)?;
        let folder = Arc::clone(&self.folder);
        // ParaView's list grows by a line for each file. It is written whole only where there is none.
        let lacks_list =
            folder.is_own && formats.contains(&ArrayFormat::Vtk) && !folder.has_written(&series_file(stem));
        let times = lacks_list.then(|| self.history.times(stem).to_vec());
        let stem = stem.to_string();
        let formats = formats.to_vec();
        let job = move || {
            formats.into_iter().try_for_each(|format| arrays.write(&folder, &stem, number, format))?;
            times.map_or(Ok(()), |times| list_series(&folder, &stem, &times))
        };
        self.background.push(Spool::IN_MEMORY, Box::new(job))
    }

    /// Waits until every queued file has been written.
    pub fn wait(&mut self) -> Result<()> {
        self.background.finish()
    }
}

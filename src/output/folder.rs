//! The output folder. It lists every file that a run makes, so that `--overwrite` removes those alone, and it is
//! locked, so that one run at a time does.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::disk;
use crate::error::{Error, ErrorKind, Result};

/// The list of files: one path a line, relative to the folder. It also holds the lock, which ends with the process.
const MANIFEST: &str = ".motes-files";
/// Added to a file's name until it is whole.
const PARTIAL: &str = ".partial";

pub struct Folder {
    root: PathBuf,
    manifest: Mutex<Manifest>,
    /// False on the ranks that only help the leader. To them the folder is empty, and nothing is written.
    pub is_own: bool,
    /// Whether a file is on the disk before it takes its name.
    is_lasting: bool,
}

/// A file that is being written.
pub struct Draft {
    pub file: Arc<File>,
    /// Where it lies until it is whole.
    pub partial: PathBuf,
    /// Where it will lie, and so its name in messages.
    pub path: PathBuf,
}

/// The list of the files that runs have written.
#[derive(Default)]
struct Manifest {
    /// `None` until the folder has one.
    file: Option<File>,
    /// The length of the file, as far as its lines are whole.
    length: u64,
    names: BTreeSet<String>,
    /// Whether the file system has refused the lock.
    is_unlocked: bool,
}

impl Manifest {
    fn open(root: &Path, creates: bool) -> Result<Self> {
        let refusal = |e: io::Error| Error::writing(root, e).into_kind(ErrorKind::Input);
        let opened = OpenOptions::new()
            .read(true)
            .write(true)
            .create(creates)
            .truncate(false)
            .open(root.join(MANIFEST));
        let mut file = match opened {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !creates => return Ok(Self::default()),
            other => other.map_err(refusal)?,
        };
        let locked = file.try_lock();
        if let Err(TryLockError::WouldBlock) = locked {
            let name = root.display();
            return Err(Error::input(format!(
                "another run is writing {name}. Wait for it to end, or choose another --out"
            )));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(refusal)?;
        bytes.truncate(bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1));
        // A line that leads out of the folder is no file of a run.
        let inside = |line: &&str| {
            !line.is_empty() && Path::new(line).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let names = String::from_utf8_lossy(&bytes).lines().filter(inside).map(String::from).collect();
        Ok(Self { file: Some(file), length: bytes.len() as u64, names, is_unlocked: locked.is_err() })
    }

    fn add(&mut self, name: &str) -> io::Result<()> {
        let mut file = self.file.as_ref().ok_or(io::ErrorKind::NotFound)?;
        let line = format!("{name}\n");
        file.seek(SeekFrom::Start(self.length))?;
        file.write_all(line.as_bytes())?;
        self.length += line.len() as u64;
        self.names.insert(name.into());
        Ok(())
    }
}

impl Folder {
    /// Locks the folder if a run has been there. It writes nothing.
    pub fn claim(root: &Path, is_own: bool) -> Result<Self> {
        if !is_own {
            return Ok(Self { root: root.into(), manifest: Mutex::default(), is_own, is_lasting: true });
        }
        if root.exists() && !root.is_dir() {
            return Err(Error::input(format!("{} is a file. Give a folder with --out", root.display())));
        }
        Ok(Self {
            root: root.into(),
            manifest: Mutex::new(Manifest::open(root, false)?),
            is_own,
            is_lasting: true,
        })
    }

    /// Whether another process, or another `Folder`, holds the lock.
    pub fn is_in_use(root: &Path) -> bool {
        File::open(root.join(MANIFEST))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// A folder that is in use, for writing only the file `name`, which its holder has listed.
    pub fn borrow(root: &Path, name: &str) -> Self {
        let file = File::open(root.join(MANIFEST)).ok();
        let manifest = Mutex::new(Manifest { file, names: [name.into()].into(), ..Manifest::default() });
        Self { root: root.into(), manifest, is_own: true, is_lasting: true }
    }

    /// The same folder, for files that can be made again, and so are not worth a wait for the disk.
    pub fn disposable(self) -> Self {
        Self { is_lasting: false, ..self }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    fn manifest(&self) -> MutexGuard<'_, Manifest> {
        self.manifest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a run has written the file `name`, though it may be gone.
    pub fn lists(&self, name: &str) -> bool {
        self.manifest().names.contains(name)
    }

    /// Whether there is anything called `name`, whoever made it.
    pub fn holds(&self, name: &str) -> bool {
        self.is_own && self.root.join(name).symlink_metadata().is_ok()
    }

    /// The files that runs have written and that are still there, relative to the folder.
    pub fn files(&self) -> Vec<String> {
        self.manifest().names.iter().filter(|name| self.holds(name)).cloned().collect()
    }

    /// Refuses a folder that holds results, unless they may be overwritten and none is among `inputs`.
    /// `other` is any other remedy, with a comma after it.
    pub fn check_results(&self, overwrite: bool, inputs: &[PathBuf], other: &str) -> Result<()> {
        let files = self.files();
        let name = self.root.display();
        let inputs = BTreeSet::from_iter(inputs);
        if !files.is_empty() && !overwrite {
            return Err(Error::input(format!(
                "{name} holds results. Add {other}--overwrite to replace them, or choose another --out"
            )));
        }
        match files
            .iter()
            .find(|file| fs::canonicalize(self.root.join(file)).is_ok_and(|path| inputs.contains(&path)))
        {
            Some(file) => Err(Error::input(format!(
                "the case reads {file} in {name}, which --overwrite would remove. Copy it elsewhere, or choose another --out"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses a folder in which one of the `planned` files would replace a file of the user's.
    pub fn check_planned(&self, planned: &mut dyn Iterator<Item = String>) -> Result<()> {
        if !self.root.exists() {
            return Ok(());
        }
        for file in planned {
            if !self.lists(&file) && self.holds(&file) {
                return Err(Error::input(format!(
                    "{} holds {file}, which no run wrote, so not even --overwrite replaces it. Move it, or choose another --out",
                    self.root.display()
                )));
            }
        }
        Ok(())
    }

    /// Makes and locks the folder. It returns a warning if its file system has no locks.
    pub fn create(&self) -> Result<Option<String>> {
        let mut manifest = self.manifest();
        let name = self.root.display();
        if manifest.file.is_none() && self.is_own {
            fs::create_dir_all(&self.root)
                .map_err(|e| Error::writing(&self.root, e).into_kind(ErrorKind::Input))?;
            *manifest = Manifest::open(&self.root, true)?;
            if !manifest.names.is_empty() {
                return Err(Error::input(format!(
                    "another run has just written {name}. Choose another --out"
                )));
            }
        }
        Ok(manifest
            .is_unlocked
            .then(|| format!("{name} cannot be locked here. Make sure that no other run writes it")))
    }

    /// Removes the listed files that `is_stale`, and whatever was left half-written.
    pub fn remove(&self, is_stale: &dyn Fn(&str) -> bool) -> Result<()> {
        let mut names = Vec::from_iter(self.manifest().names.clone());
        // Checkpoints go before the results that they count on.
        names.sort_by_key(|name| name.contains('/'));
        for name in names {
            for file in [format!("{name}{PARTIAL}")].iter().chain(is_stale(&name).then_some(&name)) {
                self.remove_one(file)?;
            }
            // This fails, as it should, while the subfolder holds anything else.
            _ = name.split_once('/').map(|(subfolder, _)| fs::remove_dir(self.root.join(subfolder)));
        }
        Ok(())
    }

    pub fn remove_one(&self, name: &str) -> Result<()> {
        match fs::remove_file(self.root.join(name)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(Error::writing(&self.root.join(name), error))
            }
            _ => Ok(()),
        }
    }

    /// Removes all that runs have written.
    pub fn clear(&self) -> Result<()> {
        self.remove(&|_| true)?;
        let manifest = &mut *self.manifest();
        (manifest.length, manifest.names) = Default::default();
        manifest.file.iter().try_for_each(|file| file.set_len(0)).map_err(|e| Error::writing(&self.root, e))
    }

    /// Removes all that runs have written, the list of it, and the folder itself unless it holds anything else.
    pub fn dissolve(self) -> Result<()> {
        self.remove(&|_| true)?;
        *self.manifest() = Manifest::default();
        self.remove_one(MANIFEST).map(|()| _ = fs::remove_dir(&self.root))
    }

    /// Lists a file as a run's own.
    pub fn adopt(&self, name: &str) -> Result<()> {
        self.manifest().add(name).map_err(|cause| Error::writing(&self.root.join(MANIFEST), cause))
    }

    /// Has `fill` write a new file, which takes its name only once it has been synced and closed without error.
    pub fn make(&self, name: &str, fill: &mut dyn FnMut(&Draft) -> Result<()>) -> Result<()> {
        if !self.is_own {
            return Ok(());
        }
        let (path, partial) = (self.root.join(name), self.root.join(format!("{name}{PARTIAL}")));
        if !self.lists(name) {
            self.check_planned(&mut [name.into()].into_iter())
                .map_err(|error| error.into_kind(ErrorKind::Run))?;
            self.adopt(name)?;
        }
        let failure = |cause: io::Error| Error::writing(&path, cause);
        path.parent().map_or(Ok(()), fs::create_dir_all).map_err(failure)?;
        let file = Arc::new(File::create(&partial).map_err(failure)?);
        let draft = Draft { file, partial: partial.clone(), path: path.clone() };
        let made = fill(&draft).and_then(|()| self.settle(draft).map_err(failure));
        made.inspect_err(|_| _ = fs::remove_file(&partial))
    }

    fn settle(&self, Draft { file, partial, path }: Draft) -> io::Result<()> {
        let file = Arc::into_inner(file).ok_or_else(|| io::Error::other("it is still being written"))?;
        if self.is_lasting {
            disk::sync(&file)?;
        }
        disk::close(file)?;
        fs::rename(partial, path)
    }

    /// As [`Folder::make`], for a file that is written from its start to its end.
    pub fn write(
        &self,
        name: &str,
        fill: &mut dyn FnMut(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<()> {
        self.make(name, &mut |draft| {
            let mut file = BufWriter::new(draft.file.as_ref());
            fill(&mut file).and_then(|()| file.flush()).map_err(|cause| Error::writing(&draft.path, cause))
        })
    }

    /// Whether the file `name` is there, and a run's own.
    pub fn has_written(&self, name: &str) -> bool {
        self.lists(name) && self.holds(name)
    }

    /// Adds `text` to the file `name`, before the `ending` that it has and keeps. If that fails, it stays as it was.
    pub fn append(&self, name: &str, text: &str, ending: &str) -> Result<()> {
        let path = self.root.join(name);
        let end_with = |start: u64, text: &str| {
            // On Windows, a file that is opened for appending cannot be cut.
            let mut file = OpenOptions::new().write(true).open(&path)?;
            if text.is_empty() {
                file.set_len(start + ending.len() as u64)?;
            }
            file.seek(SeekFrom::Start(start))?;
            file.write_all([text, ending].concat().as_bytes())?;
            disk::close(file)
        };
        let appended = fs::metadata(&path).and_then(|whole| {
            let start = whole.len().saturating_sub(ending.len() as u64);
            // A full disk takes part of the text.
            end_with(start, text).inspect_err(|_| _ = end_with(start, ""))
        });
        appended.map_err(|cause| Error::writing(&path, cause))
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        self.write(name, &mut |file| file.write_all(text.as_bytes()))
    }

    /// Waits until the names of all files, and the rows of the tables, would outlast a power cut.
    pub fn flush(&self) -> Result<()> {
        let manifest = self.manifest();
        let failure = |name: &str, cause| Error::writing(&self.root.join(name), cause);
        for name in manifest.names.iter().filter(|name| name.ends_with(".csv") && self.holds(name)) {
            let table = OpenOptions::new().write(true).open(self.root.join(name));
            let synced = table.and_then(|file| disk::sync(&file).and_then(|()| disk::close(file)));
            synced.map_err(|cause| failure(name, cause))?;
        }
        manifest.file.iter().try_for_each(disk::sync).map_err(|cause| failure(MANIFEST, cause))?;
        let subfolders =
            BTreeSet::from_iter(manifest.names.iter().map(|name| name.split_once('/').unwrap_or_default().0));
        // Not every system can open a folder.
        subfolders.into_iter().try_for_each(|name| match File::open(self.root.join(name)) {
            Ok(folder) => disk::sync(&folder).map_err(|cause| failure(name, cause)),
            Err(_) => Ok(()),
        })
    }
}

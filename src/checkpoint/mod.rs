//! Saved state, as named records with checksums. `docs/checkpoints.md` has the format.
//!
//! Each type with state has one method, `save_or_load`, that names its fields. The same method saves and loads, so the
//! two cannot drift apart. The records' names, the fields of the values and the order within the arrays are the
//! format: a change to them needs a new version of it, and the old ones must still load.

mod format;
mod reader;
mod writer;

use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use reader::{Fault, Reader};
pub use writer::Writer;

use crate::device::Ranks;
use crate::device::cpu::Vector;
use crate::device::gpu::{Buffer, Gpu};
use crate::error::{Error, Result};
use crate::grid::{Precision, overlap_of, runs};
use format::BATCH;

const _: () = assert!(cfg!(target_endian = "little"), "arrays are saved as they lie in memory");

/// Which way the state goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Save,
    Load,
}

impl Direction {
    /// Copies `state` to `saved`, or back.
    #[inline(always)]
    pub fn copy<T: Copy>(self, state: &mut [T], saved: &mut [T]) {
        match self {
            Self::Save => saved.copy_from_slice(state),
            Self::Load => state.copy_from_slice(saved),
        }
    }

    /// Copies as many `vectors` as `saved` has room for.
    pub fn copy_vectors<V: Vector>(self, vectors: &mut [V], saved: &mut [u8]) {
        for (vector, saved) in vectors.iter_mut().zip(saved.chunks_exact_mut(V::LEN * size_of::<V::Real>())) {
            self.copy(bytemuck::cast_slice_mut(vector.lanes_mut()), saved);
        }
    }

    /// Copies a state that lies in `buffer`, from the byte `offset` on.
    pub fn copy_gpu(self, gpu: &Gpu, (buffer, offset): (&Buffer, usize), saved: &mut [u8]) -> Result<()> {
        match self {
            Self::Save => gpu.read(buffer, offset, saved),
            Self::Load => gpu.write(buffer, offset, saved),
        }
    }
}

/// A function that fills or empties the bytes of a range of an array's items. They are aligned for any real.
pub type Batch<'a, T = u8> = &'a mut dyn FnMut(Range<usize>, &mut [T]) -> Result<()>;

/// A checkpoint that is being saved or loaded.
pub struct Checkpoint<'a> {
    file: CheckpointFile<'a>,
    /// What the names of its records start with.
    prefix: String,
    /// For a distributed array: the ranks, and this rank's items.
    distributed: Option<(Ranks, Range<usize>)>,
}

/// The file of a checkpoint.
enum CheckpointFile<'a> {
    /// Only the leader has the file.
    Saving(Option<&'a mut Writer>),
    Loading(&'a mut Reader),
}

impl<'a> Checkpoint<'a> {
    pub fn saving(writer: Option<&'a mut Writer>) -> Self {
        Self { file: CheckpointFile::Saving(writer), prefix: String::new(), distributed: None }
    }

    pub fn loading(reader: &'a mut Reader) -> Self {
        Self { file: CheckpointFile::Loading(reader), prefix: String::new(), distributed: None }
    }

    pub fn direction(&self) -> Direction {
        if let CheckpointFile::Saving(_) = self.file { Direction::Save } else { Direction::Load }
    }

    /// The records under `name`.
    pub fn part(&mut self, name: &str) -> Checkpoint<'_> {
        Checkpoint { prefix: format!("{}{name}/", self.prefix), ..self.distributed(&Ranks::default(), 0..0) }
    }

    /// The same records, for an array of which each of `ranks` has only its `own` items. Every rank has a whole copy
    /// of any other array.
    pub fn distributed(&mut self, ranks: &Ranks, own: Range<usize>) -> Checkpoint<'_> {
        let file = match &mut self.file {
            CheckpointFile::Saving(writer) => CheckpointFile::Saving(writer.as_deref_mut()),
            CheckpointFile::Loading(reader) => CheckpointFile::Loading(reader),
        };
        Checkpoint {
            file,
            prefix: self.prefix.clone(),
            distributed: (!ranks.is_alone()).then(|| (ranks.clone(), own)),
        }
    }

    /// A small value, as RON text. Reals read back exactly.
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()> {
        match self.direction() {
            Direction::Save => self.save_text(name, ron::to_string(value)),
            Direction::Load => {
                self.load_text(name, &mut |text| ron::de::from_bytes(text).map(|read| *value = read).is_ok())
            }
        }
    }

    fn save_text(&mut self, name: &str, text: ron::Result<String>) -> Result<()> {
        self.list(name, &mut text.map_err(|error| Error::run(error.to_string()))?.into_bytes())
    }

    /// Hands the record `name` to `parse`, which returns whether it has understood it.
    fn load_text(&mut self, name: &str, parse: &mut dyn FnMut(&[u8]) -> bool) -> Result<()> {
        let mut text = Vec::new();
        self.list(name, &mut text)?;
        match &self.file {
            CheckpointFile::Loading(reader) if !parse(&text) => Err(reader.misfit(&self.prefix, name)),
            _ => Ok(()),
        }
    }

    /// Whether this checkpoint is being loaded, and has no record `name`. State that the format has gained keeps its
    /// default when an older checkpoint lacks it.
    pub fn lacks(&self, name: &str) -> bool {
        matches!(&self.file, CheckpointFile::Loading(reader) if !reader.has(&format!("{}{name}", self.prefix)))
    }

    /// The value `name` of a checkpoint that is being loaded.
    pub fn read<T: Serialize + DeserializeOwned + Default>(&mut self, name: &str) -> Result<T> {
        let mut value = T::default();
        self.value(name, &mut value).map(|()| value)
    }

    /// An array that takes the length of its record.
    pub fn list<T: bytemuck::Pod>(&mut self, name: &str, items: &mut Vec<T>) -> Result<()> {
        if let CheckpointFile::Loading(reader) = &self.file {
            items.resize(reader.length(&self.prefix, name)? / size_of::<T>(), T::zeroed());
        }
        self.slice(name, items)
    }

    /// An array whose length is known beforehand.
    pub fn slice<T: bytemuck::Pod>(&mut self, name: &str, items: &mut [T]) -> Result<()> {
        let direction = self.direction();
        self.array(name, items.len(), size_of::<T>(), &mut |range, saved| {
            direction.copy(bytemuck::cast_slice_mut(&mut items[range]), saved);
            Ok(())
        })
    }

    /// An array of `count` items of `item_bytes` each, in batches and in order.
    pub fn array(&mut self, name: &str, count: usize, item_bytes: usize, batch: Batch) -> Result<()> {
        let run = (BATCH / item_bytes).clamp(1, count.max(1));
        let mut held = vec![0u64; (run * item_bytes).div_ceil(8)];
        let own = self.distributed.as_ref().map_or(0..count, |(_, own)| own.clone());
        match &mut self.file {
            CheckpointFile::Saving(None) if self.distributed.is_none() => Ok(()),
            CheckpointFile::Saving(writer) => {
                writer.iter_mut().try_for_each(|writer| {
                    writer.start(&format!("{}{name}", self.prefix), count * item_bytes)
                })?;
                for range in runs(0..count, run).map(|range| overlap_of(&range, &own)) {
                    let bytes = &mut bytemuck::cast_slice_mut(&mut held)[..range.len() * item_bytes];
                    if !range.is_empty() {
                        batch(range, bytes)?;
                    }
                    let gathered = self
                        .distributed
                        .as_ref()
                        .map(|(ranks, _)| ranks.to_leader(bytes.to_vec()))
                        .transpose()?;
                    writer
                        .iter_mut()
                        .try_for_each(|writer| writer.write(gathered.as_deref().unwrap_or(bytes)))?;
                }
                writer.iter_mut().try_for_each(|writer| writer.end())
            }
            CheckpointFile::Loading(reader) => {
                reader.start(&self.prefix, name, count * item_bytes)?;
                reader.skip(own.start * item_bytes)?;
                for range in runs(own, run) {
                    let bytes = &mut bytemuck::cast_slice_mut(&mut held)[..range.len() * item_bytes];
                    reader.read(bytes)?;
                    batch(range, bytes)?;
                }
                // A part has no checksum of its own, but the leader has just verified the whole.
                if self.distributed.is_none() { Ok(reader.end()?) } else { Ok(()) }
            }
        }
    }

    /// As [`Checkpoint::array`], for a state that the host sees in f64, and that is saved in `precision`. An item has
    /// `width` reals.
    pub fn reals(
        &mut self,
        name: &str,
        [count, width]: [usize; 2],
        precision: Precision,
        batch: Batch<f64>,
    ) -> Result<()> {
        let direction = self.direction();
        let mut wide = Vec::new();
        self.array(name, count, width * precision.bytes(), &mut |range, saved| {
            if precision == Precision::F64 {
                return batch(range, bytemuck::cast_slice_mut(saved));
            }
            let saved: &mut [f32] = bytemuck::cast_slice_mut(saved);
            wide.clear();
            wide.extend(saved.iter().map(|&value| f64::from(value)));
            batch(range, &mut wide)?;
            if direction == Direction::Save {
                saved.iter_mut().zip(&wide).for_each(|(saved, &value)| *saved = value as f32);
            }
            Ok(())
        })
    }
}

//! Saved state, as named records with checksums. `docs/checkpoints.md` has the format.
//!
//! Whatever has state lists it once, in a method `save_or_load` that both saves and loads. The names, the fields of
//! the values and the order within the arrays are the format: a change to them needs a new [`FORMAT`], and the old
//! ones must still load.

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

/// The version of the format that is written.
const FORMAT: u32 = 1;
const MAGIC: &[u8; 8] = b"\x89MOTES\r\n";
/// The first record, which holds the version, and the last, which is empty.
const FIRST: &str = "format";
const LAST: &str = "end";
/// Bytes of an array that are held at a time, unless one of its items is larger. They stay in the cache.
const BATCH: usize = 4 << 20;

const _: () = assert!(cfg!(target_endian = "little"), "arrays are saved as they lie in memory");

/// Which way the state goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Save,
    Load,
}

impl Direction {
    #[inline(always)]
    pub fn copy<T: Copy>(self, state: &mut [T], saved: &mut [T]) {
        match self {
            Self::Save => saved.copy_from_slice(state),
            Self::Load => state.copy_from_slice(saved),
        }
    }

    /// The same for as many `vectors` as `saved` has room for.
    pub fn copy_vectors<V: Vector>(self, vectors: &mut [V], saved: &mut [u8]) {
        for (vector, saved) in vectors.iter_mut().zip(saved.chunks_exact_mut(V::LEN * size_of::<V::Real>())) {
            self.copy(bytemuck::cast_slice_mut(vector.lanes_mut()), saved);
        }
    }

    /// The same for a state that lies in `buffer`, from the byte `offset` on.
    pub fn copy_gpu(self, gpu: &Gpu, (buffer, offset): (&Buffer, usize), saved: &mut [u8]) -> Result<()> {
        match self {
            Self::Save => gpu.read(buffer, offset, saved),
            Self::Load => gpu.write(buffer, offset, saved),
        }
    }
}

/// Fills or empties the bytes of a range of an array's items. They are aligned for any real.
pub type Batch<'a, T = u8> = &'a mut dyn FnMut(Range<usize>, &mut [T]) -> Result<()>;

/// A checkpoint that is being saved or loaded.
pub struct Checkpoint<'a> {
    file: Side<'a>,
    /// What the names of its records start with.
    prefix: String,
    /// For an array that is spread over ranks: they, and this rank's items.
    distributed: Option<(Ranks, Range<usize>)>,
}

enum Side<'a> {
    /// Only the leader has the file.
    Saving(Option<&'a mut Writer>),
    Loading(&'a mut Reader),
}

impl<'a> Checkpoint<'a> {
    pub fn saving(writer: Option<&'a mut Writer>) -> Self {
        Self { file: Side::Saving(writer), prefix: String::new(), distributed: None }
    }

    pub fn loading(reader: &'a mut Reader) -> Self {
        Self { file: Side::Loading(reader), prefix: String::new(), distributed: None }
    }

    pub fn direction(&self) -> Direction {
        if let Side::Saving(_) = self.file { Direction::Save } else { Direction::Load }
    }

    /// The records under `name`.
    pub fn part(&mut self, name: &str) -> Checkpoint<'_> {
        Checkpoint { prefix: format!("{}{name}/", self.prefix), ..self.distributed(&Ranks::default(), 0..0) }
    }

    /// For an array of which each of `ranks` has only its `own` items. Of all others, every rank has a copy.
    pub fn distributed(&mut self, ranks: &Ranks, own: Range<usize>) -> Checkpoint<'_> {
        let file = match &mut self.file {
            Side::Saving(writer) => Side::Saving(writer.as_deref_mut()),
            Side::Loading(reader) => Side::Loading(reader),
        };
        Checkpoint {
            file,
            prefix: self.prefix.clone(),
            distributed: (!ranks.is_alone()).then(|| (ranks.clone(), own)),
        }
    }

    /// A small value, as RON text. Reals read back exactly.
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()> {
        let mut text = Vec::new();
        if self.direction() == Direction::Save {
            text = ron::to_string(value).map_err(|error| Error::run(error.to_string()))?.into_bytes();
        }
        self.list(name, &mut text)?;
        if let Side::Loading(reader) = &self.file {
            *value = ron::de::from_bytes(&text).map_err(|_| reader.misfit(&self.prefix, name))?;
        }
        Ok(())
    }

    /// The value `name` of a checkpoint that is being loaded.
    pub fn read<T: Serialize + DeserializeOwned + Default>(&mut self, name: &str) -> Result<T> {
        let mut value = T::default();
        self.value(name, &mut value).map(|()| value)
    }

    /// An array that takes the length of its record.
    pub fn list<T: bytemuck::Pod>(&mut self, name: &str, items: &mut Vec<T>) -> Result<()> {
        if let Side::Loading(reader) = &self.file {
            items.resize(reader.length(&self.prefix, name)? / size_of::<T>(), T::zeroed());
        }
        self.slice(name, items)
    }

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
            Side::Saving(None) if self.distributed.is_none() => Ok(()),
            Side::Saving(writer) => {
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
            Side::Loading(reader) => {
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

    /// The same for a state that the host sees in f64, and that is saved in `precision`. An item has `width` reals.
    pub fn reals(
        &mut self,
        name: &str,
        [count, width]: [usize; 2],
        precision: Precision,
        batch: Batch<f64>,
    ) -> Result<()> {
        let (direction, mut wide) = (self.direction(), Vec::new());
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

/// What comes before a record's contents.
fn heading(name: &str, length: usize) -> Vec<u8> {
    [&(name.len() as u32).to_le_bytes(), name.as_bytes(), &(length as u64).to_le_bytes()].concat()
}

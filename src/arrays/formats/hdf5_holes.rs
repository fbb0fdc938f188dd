//! The parts of an HDF5 data set that were never written, or whose source is gone. HDF5 reads them as a fill value,
//! which is zero by default.

use std::ops::Range;
use std::path::Path;

use rust_hdf5::{H5Dataset, H5File, VirtualMapping};

use crate::arrays::header::quoted;

const IF_MEANT: &str = "Write it; or, if the fill value is meant, use `Files(paths: [..], missing: [])`";

/// The index on each axis of the value `place` of an array.
fn indices(shape: &[u64], place: usize) -> Vec<u64> {
    let index = |axis: usize| place as u64 / shape[axis + 1..].iter().product::<u64>() % shape[axis];
    (0..shape.len()).map(index).collect()
}

fn place(shape: &[u64], indices: impl Iterator<Item = u64>) -> usize {
    shape.iter().zip(indices).fold(0, |place, (length, index)| place * length + index) as usize
}

/// A box of indices.
#[derive(Clone)]
struct Block(Vec<Range<u64>>);

impl Block {
    /// The block of the values `range`, which are whole layers.
    fn of(shape: &[u64], range: &Range<usize>) -> Self {
        let ends = indices(shape, range.start).into_iter().zip(indices(shape, range.end - 1));
        Self(ends.map(|(first, last)| first..last + 1).collect())
    }

    fn within(&self, other: &Self) -> Option<Self> {
        let common = self.0.iter().zip(&other.0).map(|(a, b)| a.start.max(b.start)..a.end.min(b.end));
        Some(Self(common.collect())).filter(|common| common.0.iter().all(|range| !range.is_empty()))
    }

    fn volume(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).product()
    }
}

/// The first place in `range` whose chunk the file does not hold.
pub fn unwritten_chunk(set: &H5Dataset, shape: &[u64], range: Range<usize>) -> Option<(usize, String)> {
    let chunk = set.chunk_dims().filter(|chunk| chunk.len() >= shape.len())?;
    let Block(wanted) = Block::of(shape, &range);
    let counts: Vec<u64> = wanted
        .iter()
        .zip(&chunk)
        .map(|(range, &size)| range.end.div_ceil(size) - range.start / size)
        .collect();
    let count = counts.iter().product::<u64>() as usize;
    let unwritten = |number: usize| {
        let mut at = indices(&counts, number);
        (0..at.len()).for_each(|axis| at[axis] += wanted[axis].start / chunk[axis]);
        set.read_chunk_raw_at(&at).err().filter(|error| error.to_string().contains("not been written"))?;
        Some(place(shape, (0..at.len()).map(|axis| wanted[axis].start.max(at[axis] * chunk[axis]))))
    };
    let first = (0..count).find_map(unwritten)?;
    // An array that is left unwritten as a whole is a way to store zeros.
    let is_blank = range.len() as u64 == shape.iter().product::<u64>()
        && (0..count).all(|number| unwritten(number).is_some());
    (!is_blank).then(|| (first, format!("That part was never written. {IF_MEANT}")))
}

/// Where a virtual data set takes its values from.
pub struct VirtualSources {
    mappings: Vec<VirtualMapping>,
    /// Each block that is mapped, with the number of its mapping, in the order of the first axis.
    blocks: Vec<(Block, usize)>,
    /// The greatest length of a block on the first axis.
    thickest: u64,
}

impl VirtualSources {
    pub fn of(set: &H5Dataset, shape: &[u64]) -> Option<Self> {
        let mappings = set.virtual_mappings().ok().filter(|all| !all.is_empty() && !shape.is_empty())?;
        let mut blocks = Vec::new();
        for (number, mapping) in mappings.iter().enumerate() {
            let selection = &mapping.virtual_selection;
            let boxes = match selection.unlim_dim() {
                Some(axis) => selection.clip_unlimited(shape[axis]).and_then(|part| part.to_boxes(shape)),
                None => selection.to_boxes(shape),
            };
            for (starts, counts) in boxes.unwrap_or_default() {
                let ranges = starts.into_iter().zip(counts).map(|(start, count)| start..start + count);
                blocks.push((Block(ranges.collect()), number));
            }
        }
        blocks.sort_by_key(|(block, _)| block.0[0].start);
        let thickest = blocks.iter().map(|(block, _)| block.0[0].end - block.0[0].start).max().unwrap_or(0);
        Some(Self { mappings, blocks, thickest })
    }

    /// A place in `range` whose source is gone, or, if `is_strict`, that has none. `path` is the virtual file's.
    pub fn hole(
        &self,
        path: &Path,
        shape: &[u64],
        range: Range<usize>,
        is_strict: bool,
    ) -> Option<(usize, String)> {
        let wanted = Block::of(shape, &range);
        let before = |layer: u64| self.blocks.partition_point(|(block, _)| block.0[0].start < layer);
        let near =
            &self.blocks[before(wanted.0[0].start.saturating_sub(self.thickest))..before(wanted.0[0].end)];
        let parts: Vec<_> =
            near.iter().filter_map(|(block, number)| Some((block.within(&wanted)?, *number))).collect();
        let mut checked = std::collections::HashSet::new();
        for (block, number) in parts.iter().filter(|(_, number)| checked.insert(*number)) {
            let mapping = &self.mappings[*number];
            if !has_source(path, mapping) {
                let [file, array] = [&mapping.source_file_name, &mapping.source_dset_name].map(quoted);
                let words = format!("Its source, `{array}` in {file}, is gone or cut short. Restore it");
                return Some((place(shape, block.0.iter().map(|range| range.start)), words));
            }
        }
        if !is_strict || parts.iter().map(|(block, _)| block.volume()).sum::<u64>() >= wanted.volume() {
            return None;
        }
        let mut next = range.start;
        while next < range.end {
            let at = indices(shape, next);
            let holds = |block: &&Block| block.0.iter().zip(&at).all(|(range, index)| range.contains(index));
            let Some(block) = parts.iter().map(|part| &part.0).find(holds) else {
                return Some((next, format!("That part of the virtual data set has no source. {IF_MEANT}")));
            };
            next += (block.0[at.len() - 1].end - at[at.len() - 1]) as usize;
        }
        None
    }
}

/// Whether the source of `mapping` is in one of the places where HDF5 looks for it, and is long enough.
fn has_source(path: &Path, mapping: &VirtualMapping) -> bool {
    // A numbered source that is missing ends the data set, and leaves no hole.
    if [&mapping.source_file_name, &mapping.source_dset_name].iter().any(|name| name.contains("%b")) {
        return true;
    }
    let name = mapping.source_file_name.replace("%%", "%");
    let source = if name == "." { path } else { Path::new(&name) };
    let relative = if source.is_absolute() { source.file_name().map_or(source, Path::new) } else { source };
    let folders = std::env::var_os("HDF5_VDS_PREFIX").unwrap_or_default();
    let folders = std::env::split_paths(&folders).chain(path.parent().map(Into::into));
    let mut places = folders.map(|folder| folder.join(relative)).chain([source.into()]);
    places.any(|file| {
        let set = || H5File::options().no_locking().open(&file)?.dataset(&mapping.source_dset_name)?.shape();
        let last = mapping.source_selection.bounds().map_or(Vec::new(), |bounds| bounds.1);
        file.is_file() && set().is_ok_and(|shape| last.iter().zip(shape).all(|(&last, length)| last < length))
    })
}

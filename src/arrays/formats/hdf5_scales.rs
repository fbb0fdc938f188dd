//! The dimensions of HDF5 data sets: their labels, netCDF's numbers for them, and the scales attached to them.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rust_hdf5::{H5Dataset, H5File};

use crate::arrays::header::{Dimension, Outcome};

/// An attribute's numbers, or none.
pub fn numbers(set: &H5Dataset, name: &str) -> Vec<f64> {
    let Ok(attribute) = set.attr(name) else { return Vec::new() };
    let whole =
        |_| attribute.read_numeric_as::<i64>().map(|whole| whole.into_iter().map(|i| i as f64).collect());
    attribute.read_numeric_as::<f64>().or_else(whole).unwrap_or_default()
}

pub fn text(set: &H5Dataset, name: &str) -> Option<String> {
    let attribute = set.attr(name).ok()?;
    attribute.read_string().ok().or_else(|| attribute.read_strings_lossy().ok()?.pop())
}

/// The scales of one data set: pairs of an index of the data set and the number of a scale.
type Attachments = Vec<(usize, usize)>;

struct Scale {
    key: String,
    /// What the scale calls itself.
    title: String,
    length: u64,
}

/// A file's dimension scales.
#[derive(Default)]
pub struct Scales {
    path: PathBuf,
    /// The byte from which the file's addresses count.
    base: u64,
    all: Vec<Scale>,
    /// The scales that netCDF writes for dimensions without coordinates. They look like arrays of zeros.
    bare: BTreeSet<String>,
    by_netcdf_number: HashMap<u64, usize>,
    /// Each set of scales that some data sets have, with those data sets' addresses.
    attachments: HashMap<Attachments, Vec<u64>>,
    /// The attachments by the `DIMENSION_LIST` of their data sets. It is made only if shapes do not tell them apart.
    by_dimension_list: OnceLock<HashMap<Vec<u8>, Attachments>>,
}

impl Scales {
    pub fn find(file: &H5File, path: &Path, names: &BTreeSet<String>) -> Self {
        let mut scales = Self { path: path.into(), base: file.userblock_size(), ..Self::default() };
        let mut attached: HashMap<u64, Attachments> = HashMap::new();
        for key in names {
            let Ok(set) = file.dataset(key) else { continue };
            let title = text(&set, "NAME").unwrap_or_default();
            if title.starts_with("This is a netCDF dimension") {
                scales.bare.insert(key.clone());
            }
            if set.attr("CLASS").is_err() {
                continue;
            }
            let number = scales.all.len();
            if let [id] = numbers(&set, "_Netcdf4Dimid")[..] {
                scales.by_netcdf_number.insert(id as u64, number);
            }
            for (address, index) in references(&set).unwrap_or_default() {
                attached.entry(address).or_default().push((index, number));
            }
            let length = set.shape().ok().and_then(|shape| shape.first().copied()).unwrap_or(1);
            scales.all.push(Scale { key: key.clone(), title, length });
        }
        for (address, pairs) in attached {
            scales.attachments.entry(pairs).or_default().push(address);
        }
        scales
    }

    pub fn is_bare(&self, key: &str) -> bool {
        self.bare.contains(key)
    }

    /// The dimensions of the data set `key`: one for each axis of its `shape`, or none.
    pub fn dimensions(&self, set: &H5Dataset, key: &str, shape: &[u64]) -> Outcome<Vec<Dimension>> {
        if shape.len() == 1 && set.attr("CLASS").is_ok() {
            return Ok(vec![Dimension::with_scale(key)]);
        }
        let numbered = numbers(set, "_Netcdf4Coordinates").into_iter().enumerate();
        let mut pairs: Vec<_> = numbered
            .filter_map(|(index, id)| Some((index, *self.by_netcdf_number.get(&(id as u64))?)))
            .collect();
        if pairs.len() != shape.len() {
            pairs = self.attached_to(set, shape)?;
        }
        let mut dimensions = vec![Dimension::default(); shape.len()];
        for (index, number) in pairs.into_iter().rev() {
            let Scale { key, title, .. } = &self.all[number];
            let is_bare = self.is_bare(key);
            let name = if is_bare || title.is_empty() || key.ends_with(title) { key } else { title };
            dimensions[index] = Dimension { name: name.clone(), scale: (!is_bare).then(|| key.clone()) };
        }
        let labels =
            set.attr("DIMENSION_LABELS").and_then(|labels| labels.read_strings()).unwrap_or_default();
        for (dimension, label) in dimensions.iter_mut().zip(labels).filter(|(_, label)| !label.is_empty()) {
            dimension.name = label;
        }
        if dimensions.iter().all(|dimension| dimension.name.is_empty()) {
            dimensions.clear();
        }
        Ok(dimensions)
    }

    /// A scale lists its data sets by address, and the HDF5 crate tells no data set's address. So a data set is
    /// known by its shape, or else by finding its `DIMENSION_LIST` at one of those addresses.
    fn attached_to(&self, set: &H5Dataset, shape: &[u64]) -> Outcome<Attachments> {
        let Ok(list) = set.attr("DIMENSION_LIST").and_then(|list| list.read_raw()) else {
            return Ok(Vec::new());
        };
        // Each of its entries starts with the number of scales on that axis.
        let counts = list.as_chunks::<16>().0.iter().map(|entry| little_endian(&entry[..4]) as usize);
        let fits = |pairs: &&Attachments| {
            let on = |index: usize| pairs.iter().filter(|pair| pair.0 == index).count();
            pairs.iter().all(|pair| pair.0 < shape.len()) && counts.clone().eq((0..shape.len()).map(on))
        };
        let has_lengths = |pairs: &&Attachments| {
            // An unlimited dimension without coordinates stays empty.
            pairs.iter().all(|&(index, number)| [0, shape[index]].contains(&self.all[number].length))
        };
        if let Some(found) = self.by_dimension_list.get().and_then(|known| known.get(&list)).filter(fits) {
            return Ok(found.clone());
        }
        let candidates: Vec<_> = self.attachments.keys().filter(fits).collect();
        let found = match candidates[..] {
            [] => return Ok(Vec::new()),
            [only] => Some(only),
            _ => self.by_dimension_list.get_or_init(|| self.dimension_lists()).get(&list).filter(fits),
        };
        let mut by_length = candidates.into_iter().filter(has_lengths);
        found.or_else(|| by_length.next().filter(|_| by_length.next().is_none())).cloned().ok_or_else(|| {
            "has dimension scales that cannot be told from those of other arrays. Write the file again as netCDF-4"
                .into()
        })
    }

    fn dimension_lists(&self) -> HashMap<Vec<u8>, Attachments> {
        let Ok(file) = File::open(&self.path) else { return HashMap::new() };
        let mut lists = HashMap::new();
        for (pairs, addresses) in &self.attachments {
            let found = addresses.iter().filter_map(|&address| dimension_list_at(&file, self.base, address));
            lists.extend(found.map(|list| (list, pairs.clone())));
        }
        lists
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The address and the index of each axis that a scale is attached to.
fn references(scale: &H5Dataset) -> Option<Vec<(u64, usize)>> {
    let list = scale.attr("REFERENCE_LIST").ok()?;
    let bytes = list.read_raw().ok()?;
    let size = bytes.len().checked_div(*list.shape().ok()?.first()? as usize).filter(|size| *size >= 12)?;
    let pair = |entry: &[u8]| (little_endian(&entry[..8]), little_endian(&entry[8..12]) as usize);
    Some(bytes.chunks_exact(size).map(pair).collect())
}

/// The value of the attribute `DIMENSION_LIST` in the object header at `address`, of version 1 or 2.
fn dimension_list_at(mut file: &File, base: u64, address: u64) -> Option<Vec<u8>> {
    const ATTRIBUTE: u8 = 0x0c;
    const CONTINUATION: u8 = 0x10;
    const MOST_BLOCKS: usize = 64;
    let mut read = |address: u64, length: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(base.checked_add(address)?)).ok()?;
        file.take(length.min(1 << 20)).read_to_end(&mut bytes).ok().map(|_| bytes)
    };
    let prefix: [u8; 40] = read(address, 40)?.try_into().ok()?;
    let is_new = prefix.starts_with(b"OHDR");
    let flag = |bit: u8, bytes: usize| if prefix[5] & bit != 0 { bytes } else { 0 };
    let (at, width) =
        if is_new { (6 + flag(0x20, 16) + flag(0x10, 4), 1 << (prefix[5] & 3)) } else { (8, 4) };
    let first = if is_new { at + width } else { 16 };
    // The bytes before a message's contents, and where among them its size is.
    let (envelope, size_at) = if is_new { (4 + flag(0x04, 2), 1) } else { (8, 2) };
    let mut blocks = vec![(address + first as u64, little_endian(&prefix[at..at + width]))];
    for _ in 0..MOST_BLOCKS {
        let (start, length) = blocks.pop()?;
        let block = read(start, length)?;
        let mut rest = block.strip_prefix(b"OCHK").unwrap_or(&block);
        while let Some((head, tail)) = rest.split_at_checked(envelope)
            && let Some((message, after)) =
                tail.split_at_checked(little_endian(&head[size_at..][..2]) as usize)
        {
            if head[0] == CONTINUATION && message.len() >= 16 {
                blocks.push((little_endian(&message[..8]), little_endian(&message[8..16])));
            } else if head[0] == ATTRIBUTE && message.len() > 9 {
                let name = 8 + usize::from(message[0] == 3);
                let padding = if message[0] == 1 { 8 } else { 1 };
                let sizes = [2, 4, 6].map(|at| little_endian(&message[at..at + 2]).next_multiple_of(padding));
                if message[name..].starts_with(b"DIMENSION_LIST\0") {
                    let value = message.get(name + sizes.iter().sum::<u64>() as usize..)?;
                    return Some(value[..value.len() / 16 * 16].to_vec());
                }
            }
            rest = after;
        }
    }
    None
}

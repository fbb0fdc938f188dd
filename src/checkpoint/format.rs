//! What the reader and the writer of checkpoints must agree on.

/// The version of the format that is written.
pub const FORMAT: u32 = 1;
pub const MAGIC: &[u8; 8] = b"\x89MOTES\r\n";
/// The first record, which holds the version, and the last, which is empty.
pub const FIRST: &str = "format";
pub const LAST: &str = "end";
/// Bytes of an array that are held at a time, unless one of its items is larger. They stay in the cache.
pub const BATCH: usize = 4 << 20;

/// What comes before a record's contents.
pub fn heading(name: &str, length: usize) -> Vec<u8> {
    [&(name.len() as u32).to_le_bytes(), name.as_bytes(), &(length as u64).to_le_bytes()].concat()
}

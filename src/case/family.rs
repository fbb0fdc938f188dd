//! Which populations differ only in their inertia, within one case or across several.

use std::collections::BTreeMap;

use super::schema::{CaseFile, Domain, Population};
use super::source::Source;
use crate::error::Result;

/// For each population of the case that a run has `saved`, a checksum of its entry, domain and carrier, but for its
/// `drag`. Other versions give other sums, so only those of one program may be compared. It opens no input file.
pub fn families(saved: &str) -> Result<BTreeMap<String, u32>> {
    let CaseFile { domain, carrier, gravity, particles, .. } = Source::new("its case", saved, 0)?.parse()?;
    // Each entry has its own cells.
    let shared = format!("{:?}", (Domain { cells: Vec::new(), ..domain }, carrier, gravity));
    let family =
        |entry| crc32fast::hash(format!("{shared}{:?}", Population { drag: None, ..entry }).as_bytes());
    Ok(particles.0.into_iter().map(|(name, entry)| (name, family(entry))).collect())
}

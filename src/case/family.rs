//! Which populations differ only in their inertia, within one case or across several.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::schema::{self, CaseFile};
use super::text::CaseText;
use crate::error::Result;

/// All that a case says of a population, but for its `drag`. Populations of equal families differ only in inertia.
pub struct Family {
    /// The domain without its cells, which each entry has for itself; the carrier; and gravity.
    surroundings: Arc<(schema::Domain, schema::Carrier, Option<Vec<f64>>)>,
    entry: schema::Population,
    /// A number that a run stores for its report. It stands in for the family only if the folder's case cannot be
    /// parsed, since another version of the program may give another number for the same family.
    pub checksum: u32,
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.entry == other.entry && self.surroundings == other.surroundings
    }
}

impl Family {
    /// The family of each population of the case that a run has `saved`. It opens no input file.
    pub fn all(saved: &str) -> Result<BTreeMap<String, Self>> {
        let CaseFile { domain, carrier, gravity, particles, .. } = CaseText::parse_saved(saved)?;
        let mut surroundings = (schema::Domain { cells: Vec::new(), ..domain }, carrier, gravity);
        let summed = format!("{surroundings:?}");
        if let schema::Carrier::Files { missing: Some(markers), .. } = &mut surroundings.1 {
            // A NaN marks nothing, and would make the carrier unequal to itself.
            markers.retain(|marker| !marker.is_nan());
        }
        let surroundings = Arc::new(surroundings);
        let family = |entry| {
            let entry = schema::Population { drag: None, ..entry };
            let checksum = crc32fast::hash(format!("{summed}{entry:?}").as_bytes());
            Self { surroundings: Arc::clone(&surroundings), entry, checksum }
        };
        Ok(particles.0.into_iter().map(|(name, entry)| (name, family(entry))).collect())
    }
}

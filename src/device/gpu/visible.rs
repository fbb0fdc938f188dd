//! The cards that a batch system has given this job. It names them in variables that only the makers' own toolkits read.

use super::facts::Facts;

/// Each variable, with the PCI number of the maker whose cards it counts. A later one counts within an earlier one's.
const VARIABLES: [(&str, u32); 4] = [
    ("CUDA_VISIBLE_DEVICES", 0x10de),
    ("ROCR_VISIBLE_DEVICES", 0x1002),
    ("HIP_VISIBLE_DEVICES", 0x1002),
    ("ZE_AFFINITY_MASK", 0x8086),
];

/// The variables that are set: the name, the maker and the value of each.
#[derive(Default)]
pub struct VisibleCards(Vec<(&'static str, u32, String)>);

impl VisibleCards {
    pub fn read(value_of: &dyn Fn(&str) -> Option<String>) -> Self {
        Self(VARIABLES.into_iter().filter_map(|(name, maker)| Some((name, maker, value_of(name)?))).collect())
    }

    /// The indices of those `adapters` that may be used.
    pub fn among(&self, adapters: &[&Facts]) -> Vec<usize> {
        let mut visible = Vec::from_iter(0..adapters.len());
        for (_, maker, list) in &self.0 {
            let before = visible.clone();
            visible.retain(|&index| {
                // Each interface lists a card once. Batch systems number the cards in the order of the bus.
                let is_alike = |other: &&usize| {
                    adapters[**other].maker == *maker && adapters[**other].api == adapters[index].api
                };
                let cards = || before.iter().filter(is_alike);
                let place = |index: usize| (&adapters[index].bus_address, index);
                let number = cards().filter(|other| place(**other) < place(index)).count();
                adapters[index].maker != *maker || is_listed(list, number, cards().count())
            });
        }
        visible
    }

    /// The variables and their values, for a message.
    pub fn describe(&self) -> String {
        crate::text::join(self.0.iter().map(|(name, _, list)| format!("{name}={list:?}")), " and ")
    }
}

/// Whether `list` has card `number` of `count`.
fn is_listed(list: &str, number: usize, count: usize) -> bool {
    // A list ends at an entry such as -1 or NoDevFiles.
    let is_card = |entry: &&str| {
        entry.starts_with(|c: char| c.is_ascii_digit())
            || entry.starts_with("GPU-")
            || entry.starts_with("MIG-")
    };
    let entries = Vec::from_iter(list.split(',').map(str::trim).take_while(is_card));
    // Intel's 1.0 is a part of card 1.
    let card = |entry: &&str| entry.split('.').next()?.parse::<usize>().ok();
    // A job that sees only its own cards may still have them by the machine's numbers, or by identifiers.
    let is_confined =
        entries.len() >= count && entries.iter().any(|entry| card(entry).is_none_or(|card| card >= count));
    is_confined || entries.iter().any(|entry| card(entry) == Some(number))
}

//! Which variants of a test run: a test gives each variant the first tier that takes it.

use motes::Options;

use super::library::{both, double};

/// A tier runs its own variants, and those of the tiers before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// `tests/run`.
    Quick,
    /// `tests/run --full`, as in CI.
    Full,
    /// `tests/run --thorough`: mostly GPU variants that need kernels of their own, since a software adapter takes
    /// seconds to compile each.
    Thorough,
    /// For a variant that no run has time for.
    Never,
}

impl Tier {
    fn of_this_run() -> Self {
        let asked = [("MOTES_THOROUGH", Self::Thorough), ("MOTES_FULL", Self::Full)];
        asked.into_iter().find(|(name, _)| std::env::var_os(name).is_some()).map_or(Self::Quick, |row| row.1)
    }

    pub fn is_reached(self) -> bool {
        self <= Self::of_this_run()
    }
}

/// The variants whose tier this run reaches. There must be one, or the test would check nothing.
#[track_caller]
pub fn variants<T>(rows: impl IntoIterator<Item = (Tier, T)>) -> Vec<T> {
    let reached = Vec::from_iter(rows.into_iter().filter(|row| row.0.is_reached()).map(|row| row.1));
    assert!(!reached.is_empty(), "{:?} has no variant", Tier::of_this_run());
    reached
}

/// [`variants`], with a rule that gives each item's tier.
#[track_caller]
pub fn variants_by<T>(items: impl IntoIterator<Item = T>, tier_of: impl Fn(&T) -> Tier) -> Vec<T> {
    variants(items.into_iter().map(|item| (tier_of(&item), item)))
}

/// The last of the [`variants`]: for a size that grows with the tier.
#[track_caller]
pub fn last_variant<T>(rows: impl IntoIterator<Item = (Tier, T)>) -> T {
    variants(rows).pop().unwrap()
}

/// The CPU's variant, and the GPU's from `tier` on.
pub fn gpu_from<T>(tier: Tier, [cpu, gpu]: [T; 2]) -> Vec<T> {
    variants([(Tier::Quick, cpu), (tier, gpu)])
}

/// The CPU in each precision, and the GPU in f32 and in f64 from these tiers on.
pub fn all_four_from(f32_tier: Tier, f64_tier: Tier) -> Vec<Options> {
    [gpu_from(f32_tier, both()), gpu_from(f64_tier, double())].concat()
}

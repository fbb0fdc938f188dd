//! The pairs of model and scheme that the tests run. `crate::pairing` holds them to those that the program takes.

use motes::Backend;

use super::tiers::{Tier, variants_by};

/// A model and a scheme, as a case writes them.
pub type Pair = (&'static str, &'static str);

pub const CLOSURES: [&str; 3] = ["Monokinetic", "IsotropicGaussian", "AnisotropicGaussian"];
pub const SCHEMES: [&str; 3] = ["FirstOrder", "Muscl(limiter: Minmod)", "Muscl(limiter: MonotonizedCentral)"];

pub const HANCOCK: &str = "Hancock";
pub const GALERKIN: [&str; 2] = ["Galerkin(degree: 1)", "Galerkin(degree: 2)"];
pub const TRIANGLES: &str = "Galerkin(degree: 1, mesh: Triangles)";
pub const TRIANGLE_PAIRS: [Pair; 2] = [(CLOSURES[0], TRIANGLES), (CLOSURES[1], TRIANGLES)];

/// The pairs of model and scheme that the relaxation and kinetic schemes add.
pub const OTHER_PAIRS: [Pair; 9] = [
    ("Monokinetic", "Suliciu(order: 1)"),
    ("Monokinetic", "Suliciu(order: 2)"),
    ("Monokinetic", "Bouchut(order: 1)"),
    ("Monokinetic", "Bouchut(order: 2)"),
    ("IsotropicGaussian", "Suliciu(order: 1)"),
    ("IsotropicGaussian", "Suliciu(order: 2)"),
    ("Hybrid(gamma: 1.4)", "Suliciu(order: 1)"),
    ("Hybrid(gamma: 1.4)", "Suliciu(order: 2)"),
    ("Hybrid(gamma: 2, stiffness: 0.01)", "Suliciu(order: 2)"),
];

/// Pairs that need the subgrid terms.
pub const SUBGRID_PAIRS: [Pair; 6] = [
    (CLOSURES[2], "LagrangeProjection(acoustics: Implicit, order: 2)"),
    (CLOSURES[1], "LagrangeProjection(acoustics: Explicit, order: 2)"),
    (CLOSURES[2], "LagrangeProjection(acoustics: Explicit, order: 1, impedance: Global)"),
    (CLOSURES[1], "LagrangeProjection(acoustics: Implicit, impedance: Local)"),
    (CLOSURES[1], "LagrangeProjection(acoustics: Explicit, preserving: false)"),
    (CLOSURES[2], "LagrangeProjection(acoustics: Implicit, preserving: false)"),
];

/// Every closure and every scheme's code, but not every pair of them: a software adapter takes seconds to compile
/// each. `twins` holds all pairs to the CPU's in 2D.
pub const COVERING_PAIRS: [Pair; 9] = [
    (CLOSURES[0], SCHEMES[0]),
    (CLOSURES[1], SCHEMES[1]),
    (CLOSURES[2], SCHEMES[2]),
    OTHER_PAIRS[3],
    OTHER_PAIRS[4],
    OTHER_PAIRS[8],
    (CLOSURES[2], HANCOCK),
    (CLOSURES[1], GALERKIN[0]),
    (CLOSURES[0], GALERKIN[1]),
];

/// The pairs of a closure and Hancock's or Galerkin's scheme, on the grid's own cells.
pub fn sharp_pairs() -> Vec<Pair> {
    CLOSURES
        .into_iter()
        .flat_map(|model| [HANCOCK, GALERKIN[0], GALERKIN[1]].map(|scheme| (model, scheme)))
        .collect()
}

/// Every pair of model and scheme that can hold a vacuum, in any dimension.
pub fn every_pair() -> Vec<Pair> {
    let muscl = CLOSURES.into_iter().flat_map(|model| SCHEMES.map(|scheme| (model, scheme)));
    muscl.chain(OTHER_PAIRS).chain(sharp_pairs()).collect()
}

/// The covering pairs, and all others from `tier` on.
pub fn every_pair_from(tier: Tier) -> Vec<Pair> {
    variants_by(every_pair(), |pair| if COVERING_PAIRS.contains(pair) { Tier::Quick } else { tier })
}

/// On the CPU, every pair in a full run. On a GPU, each of the covering pairs from its `gpu_tier` on.
pub fn pairs_on(backend: Backend, gpu_tier: impl Fn(&Pair) -> Tier) -> Vec<Pair> {
    if backend == Backend::Gpu { variants_by(COVERING_PAIRS, gpu_tier) } else { every_pair_from(Tier::Full) }
}

/// A population of `own` keys for each pair, named by its place.
pub fn populations(pairs: &[Pair], own: &str) -> String {
    let population = |(index, (model, scheme)): (usize, &Pair)| {
        format!(r#""{index}": (model: {model}, scheme: {scheme}, {own}),"#)
    };
    pairs.iter().enumerate().map(population).collect()
}

/// The sharp pairs of a 2D grid, as populations with `more` keys.
pub fn sharp_populations(more: &str) -> String {
    let population =
        |(index, (model, scheme))| format!(r#""s{index}": (model: {model}, scheme: {scheme}, {more}),"#);
    sharp_pairs().into_iter().chain(TRIANGLE_PAIRS).enumerate().map(population).collect()
}

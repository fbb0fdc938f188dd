//! Which schemes each model takes, in words. The schemes themselves are asked.

use crate::grid::Grid;
use crate::physics::ClosureKind;
use crate::solver::schemes::{Medium, PressureLaw, SchemeChoice, SchemeRequest};
use crate::text;

/// The closure whose moments the hybrid model holds.
pub const HYBRID_CLOSURE: ClosureKind = ClosureKind::IsotropicGaussian;

/// The schemes that take such a population, as a list in prose. It is empty if there is none.
pub fn schemes_for(closure: ClosureKind, is_hybrid: bool, has_subgrid: bool) -> String {
    let hybrid = is_hybrid.then_some(Medium { law: PressureLaw::Ideal { gamma: 1.4 }, threshold: Some(0.0) });
    let request = SchemeRequest { closure, hybrid, has_subgrid, grid: Grid::unit(&[2, 2]) };
    let taken = SchemeChoice::VARIANTS.iter().filter(|choice| choice.build(&request).is_ok());
    let mut keys: Vec<String> = taken.map(|choice| format!("`{}`", choice.key())).collect();
    keys.dedup();
    match keys.pop() {
        Some(last) if !keys.is_empty() => format!("{} or {last}", keys.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// One sentence with every model's schemes.
pub fn pairs() -> String {
    let of_closure = |&closure: &ClosureKind| {
        let plain = format!("`{}` takes {}", closure.key(), schemes_for(closure, false, false));
        match schemes_for(closure, false, true).as_str() {
            "" => plain,
            subgrid => format!("{plain}, and with `subgrid` {subgrid}"),
        }
    };
    format!(
        "{}; `Hybrid` takes {}; and `Kinetic` takes `Bdf`",
        text::join(ClosureKind::ALL.iter().map(of_closure), "; "),
        schemes_for(HYBRID_CLOSURE, true, false)
    )
}

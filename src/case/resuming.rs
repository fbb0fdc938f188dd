//! Whether a case may go on from a run of another.

use super::schema::{Carrier, CaseFile, Coefficient, CoefficientSource, FileKeys, TurbulenceStart};
use super::text::{Difference, differences};
use crate::error::{Error, Result};
use crate::text;

/// The most differences that an error lists.
const SHOWN: usize = 4;

/// Refuses a `new` case that differs from the `saved` one in more than a resumed run may change. Both have their
/// defaults filled in.
pub fn check_changes(saved: &CaseFile, new: &CaseFile) -> Result<()> {
    let (mut saved, mut new) = (saved.clone(), new.clone());
    level_allowed_changes(&mut saved, &mut new);
    if saved == new {
        return Ok(());
    }
    let found = differences([&saved.to_text()?, &new.to_text()?]);
    let line = |Difference { path, values: [old, new] }: &Difference| {
        format!("\n  `{path}` was {old}, and is now {new}")
    };
    let more =
        if found.len() > SHOWN { format!("\n  and {} more", found.len() - SHOWN) } else { String::new() };
    Err(Error::input(format!(
        "the case differs from the one that ran:{}{more}\nOnly `time`, `output`, and a population's `cfl` and `exact` may change. \
         Resume the case.ron in that folder, or choose another --out",
        found.iter().take(SHOWN).map(line).collect::<String>()
    )))
}

/// A warning if the statistics of the `new` case are taken over other boxes than those that were `saved` up to `time`.
pub fn changed_filter(saved: &CaseFile, new: &CaseFile, time: f64) -> Option<String> {
    let [was, is] = [saved, new].map(|file| match &file.output.filter {
        Some(boxes) => format!("[{}]", text::join(boxes.iter().map(|count| count.0), ", ")),
        None => "left out".into(),
    });
    (was != is).then(|| {
        format!(
            "`output.filter` was {was} up to t = {}, and is now {is}. In each stats.csv, `segregation` and \
             `internal_energy` have another meaning after that time. Compare only rows on one side of it, or run again",
            text::number(time, 6)
        )
    })
}

/// Gives the `saved` scheme to each population of `file` that leaves its scheme open in the case as `written`.
pub fn keep_open_schemes(file: &mut CaseFile, written: &CaseFile, saved: &CaseFile) {
    for (name, entry) in &mut file.particles.0 {
        if let (Some(written), Some(saved)) = (written.particles.get(name), saved.particles.get(name))
            && written.scheme.is_none()
        {
            entry.scheme = saved.scheme;
        }
    }
}

/// Makes the two cases equal in all that may change. That includes the paths of input files, since files may have
/// moved: a resumed run knows them by what they hold.
fn level_allowed_changes(saved: &mut CaseFile, new: &mut CaseFile) {
    new.time = saved.time.clone();
    new.output = saved.output.clone();
    match (&mut saved.carrier, &mut new.carrier) {
        (
            saved @ (Carrier::File(_) | Carrier::Files { .. }),
            new @ (Carrier::File(_) | Carrier::Files { .. }),
        ) => {
            // Neither is copied to the other, as `missing` may hold a NaN, which equals nothing.
            (*saved, *new) = (Carrier::Still, Carrier::Still);
        }
        (
            Carrier::Turbulence { initial: TurbulenceStart::File(saved), .. },
            Carrier::Turbulence { initial: TurbulenceStart::File(new), .. },
        ) => new.clone_from(saved),
        _ => {}
    }
    for (name, new) in &mut new.particles.0 {
        let Some(saved) = saved.particles.get(name) else { continue };
        new.cfl = saved.cfl;
        new.exact.clone_from(&saved.exact);
        if let (Some(mut saved), Some(new)) = (saved.initial.clone(), &mut new.initial) {
            level_files(saved.files(), new.files());
        }
        if let (Some(saved), Some(new)) = (&saved.subgrid, &mut new.subgrid) {
            level_paths(&saved.stress, &mut new.stress);
            level_paths(&saved.time_scale, &mut new.time_scale);
        }
    }
}

/// Gives the `new` coefficient the `saved` one's paths, wherever both read a file.
fn level_paths(saved: &Coefficient, new: &mut Coefficient) {
    use CoefficientSource::Tensor;
    let (Coefficient::From(saved), Coefficient::From(new)) = (saved, new) else { return };
    level_files(saved.clone().files(), new.files());
    if let (Tensor { .. }, Tensor { .. }) = (saved, &new) {
        let mut saved = saved.clone();
        for (saved, new) in saved.tensor_entries().into_iter().zip(new.tensor_entries()) {
            if let (Some(saved), Some(new)) = (saved, new) {
                level_paths(saved, new);
            }
        }
    }
}

/// Gives the `new` files the `saved` ones' paths.
fn level_files(saved: Option<FileKeys>, new: Option<FileKeys>) {
    if let (Some(saved), Some(new)) = (saved, new) {
        new.paths.iter_mut().zip(saved.paths).for_each(|(new, saved)| new.clone_from(saved));
    }
}

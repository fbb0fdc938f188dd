//! Checking one entry of `output.slices`.

use super::checker::{Bound, Checker};
use super::population::CasePopulation;
use super::schema::Slice;
use crate::carrier::{self, FluidField};
use crate::error::Result;
use crate::grid::{AXES, Grid};
use crate::output::{ColourMap, Marks, Phase, Schedule, Style, Subject};
use crate::physics::Field;
use crate::stats::{Cut, Normal};
use crate::text;

/// A series of pictures.
#[derive(Debug, Clone)]
pub struct SliceSpec {
    /// The files' names, before the frame number.
    pub stem: String,
    pub subject: Subject,
    /// A flow that is drawn over it.
    pub overlay: Option<(Marks, Phase)>,
    pub cut: Cut,
    pub schedule: Schedule,
    pub style: Style,
    /// Whether all frames of all populations get one range, found from the data.
    pub shared_range: bool,
}

/// The parts of a case that its outputs are checked against.
pub struct Scene<'a> {
    pub domain: &'a Grid,
    pub carrier: &'a carrier::Spec,
    pub populations: &'a [CasePopulation],
}

pub fn resolve(
    check: &Checker,
    path: &str,
    entry: &mut Slice,
    schedule: Schedule,
    scene: &Scene,
) -> Result<SliceSpec> {
    let domain = scene.domain;
    let key = |key: &str| format!("{path}.{key}");
    let subject = subject(check, path, entry, scene)?;
    let name = subject.name();
    if domain.dims == 1 && entry.normal == Normal::Diagonal {
        return Err(check
            .fault(&key("normal"), "a 1D domain has no diagonal. Leave `normal` out to draw the profile"));
    }
    match (entry.at, entry.normal.axis().filter(|&axis| axis < domain.dims && domain.dims > 1)) {
        (None, _) => {}
        (Some(_), None) => {
            return Err(check.fault(&key("at"), "this slice has no position to choose. Remove `at`"));
        }
        (Some(at), Some(axis)) => check_inside(check, &key("at"), domain, axis, at)?,
    }
    if entry.log && subject.is_signed() {
        return Err(check.fault(
            &key("log"),
            format!("`{name}` can be negative, so it has no logarithmic scale. Remove `log`"),
        ));
    }
    entry.name.as_ref().map(|name| check.name(&key("name"), name)).transpose()?;
    let bound = if entry.log { Bound::Positive } else { Bound::Any };
    let range = entry.range.as_ref().map(|range| check.interval(&key("range"), range, bound)).transpose()?;
    let colour_map = *entry.colour_map.get_or_insert(if subject.is_signed() {
        ColourMap::BlueRed
    } else {
        ColourMap::Viridis
    });
    Ok(SliceSpec {
        stem: entry.name.clone().unwrap_or(match subject {
            Subject::Distribution(_) => name.into(),
            _ => format!("{name}_{}", entry.normal.name()),
        }),
        subject,
        overlay: overlay(check, path, entry, scene)?,
        cut: Cut { normal: entry.normal, at: entry.at },
        schedule,
        style: Style { log: entry.log, range, colour_map },
        shared_range: entry.shared_range && range.is_none(),
    })
}

/// What the slice shows.
fn subject(check: &Checker, path: &str, entry: &mut Slice, scene: &Scene) -> Result<Subject> {
    let domain = scene.domain;
    let key = |key: &str| format!("{path}.{key}");
    let every = Field::all(domain.dims)
        .map(Subject::Particles)
        .chain(FluidField::ALL.map(Subject::Fluid))
        .chain([Subject::Distribution([0.0; 2])]);
    let is_offered = |subject: &Subject| {
        *subject == Subject::Particles(Field::Density)
            || scene.populations.iter().any(|population| subject.is_offered_by(&population.spec))
    };
    let name = entry.field.get_or_insert("n".into());
    let offered: Vec<Subject> = every.filter(is_offered).collect();
    let Some(&subject) = offered.iter().find(|subject| subject.name() == name) else {
        let names: Vec<&str> = offered.iter().map(|subject| subject.name()).collect();
        return Err(check
            .fault(&key("field"), format!("no population has this field. {}", text::suggest(name, &names))));
    };
    let Subject::Distribution(_) = subject else {
        let refusal = |_| {
            Err(check.fault(
                &key("point"),
                "only the distribution is drawn at a point. Remove `point`, or give `field: \"f\"`",
            ))
        };
        return entry.point.as_ref().map_or(Ok(subject), refusal);
    };
    if entry.normal != Normal::Z || entry.streamlines.or(entry.arrows).is_some() {
        return Err(check.fault(
            path,
            "`f` is drawn over the velocities, so it has no `normal`, `streamlines` or `arrows`. Remove them",
        ));
    }
    let middle = (0..2).map(|axis| domain.origin[axis] + 0.5 * domain.size[axis]).collect();
    let point = check.reals(&key("point"), entry.point.get_or_insert(middle), Bound::Any, 0.0)?;
    (0..2).try_for_each(|axis| check_inside(check, &key("point"), domain, axis, point[axis]))?;
    Ok(Subject::Distribution([point[0], point[1]]))
}

fn check_inside(check: &Checker, path: &str, domain: &Grid, axis: usize, at: f64) -> Result<()> {
    let (low, high) = (domain.origin[axis], domain.origin[axis] + domain.size[axis]);
    if (low..=high).contains(&at) {
        return Ok(());
    }
    Err(check.fault(path, format!("{} = {at} is outside the domain. Give {low} to {high}", AXES[axis])))
}

/// The flow that is drawn over the slice.
fn overlay(check: &Checker, path: &str, entry: &Slice, scene: &Scene) -> Result<Option<(Marks, Phase)>> {
    let (key, marks, phase) = match (entry.streamlines, entry.arrows) {
        (None, None) => return Ok(None),
        (Some(phase), None) => ("streamlines", Marks::Streamlines, phase),
        (None, Some(phase)) => ("arrows", Marks::Arrows, phase),
        _ => {
            return Err(check.fault(
                path,
                "`streamlines` and `arrows` would hide each other. Give each a slice of its own",
            ));
        }
    };
    let is_plane =
        entry.normal.plane().is_some_and(|plane| plane.iter().all(|&axis| scene.domain.cells[axis] > 1));
    let refusal = match phase {
        _ if !is_plane => {
            "they are drawn on a plane that faces an axis. Remove them, or choose another `normal`"
        }
        Phase::Carrier if scene.carrier.is_still() => "the carrier is at rest. Give `Particles`",
        _ => return Ok(Some((marks, phase))),
    };
    Err(check.fault(&format!("{path}.{key}"), refusal))
}

//! Checking the `output` of a case.

use super::Population;
use super::checker::{Bound, Checker};
use super::schema::{self, Format};
use crate::error::Result;
use crate::grid::{AXES, Grid};
use crate::output::{ColourMap, Outputs, Schedule, SliceSpec, Style};
use crate::physics::Field;
use crate::stats::{Cut, Normal};
use crate::text;

const MOST_TIMES: f64 = 1e6;
const MOST_SLICES: usize = 100;

pub fn resolve(
    check: &Checker,
    output: &mut schema::Output,
    domain: &Grid,
    end: f64,
    populations: &[Population],
) -> Result<Outputs> {
    let schedule = |path: &str, every: Option<f64>| {
        let path = format!("{path}.every");
        match every.map(|every| check.real(&path, every, Bound::Positive)).transpose()? {
            Some(every) if end / every > MOST_TIMES => Err(check.fault(
                &path,
                format!(
                    "that is more than a million outputs. Give {} or more",
                    text::number(end / MOST_TIMES, 3)
                ),
            )),
            every => Ok(Schedule { every, end }),
        }
    };
    let stats = output.stats.get_or_insert(schema::Stats { every: (end > 0.0).then_some(end) });
    let fields = output.fields.get_or_insert_default();
    let has_fields = fields.formats.get_or_insert(vec![Format::Npz]).contains(&Format::Npz);
    let entries = output.slices.get_or_insert(vec![schema::Slice::default()]);
    if entries.len() > MOST_SLICES {
        return Err(check.fault(
            "output.slices",
            format!("there are more than {MOST_SLICES} slices. Write fields instead"),
        ));
    }
    let mut slices: Vec<SliceSpec> = Vec::new();
    for (index, entry) in entries.iter_mut().enumerate() {
        let path = format!("output.slices.{index}");
        let slice = slice(check, &path, entry, domain, schedule(&path, entry.every)?, populations)?;
        if slices.iter().any(|other| other.stem.eq_ignore_ascii_case(&slice.stem)) {
            return Err(check.fault(
                &path,
                format!("two slices would both write {}_0000.png. Give each its own `name`", slice.stem),
            ));
        }
        slices.push(slice);
    }
    Ok(Outputs {
        filter: output.filter.as_ref().map(|filter| check.cells("output.filter", filter)).transpose()?,
        stats: schedule("output.stats", stats.every)?,
        fields: Some(schedule("output.fields", fields.every)?).filter(|_| has_fields),
        slices,
    })
}

fn slice(
    check: &Checker,
    path: &str,
    entry: &mut schema::Slice,
    domain: &Grid,
    schedule: Schedule,
    populations: &[Population],
) -> Result<SliceSpec> {
    let key = |key: &str| format!("{path}.{key}");
    let is_offered = |field: &Field| {
        *field == Field::Density
            || populations.iter().any(|population| population.spec.fields().contains(field))
    };
    let name = entry.field.get_or_insert("n".into());
    let Some(field) = Field::named(name).filter(is_offered) else {
        let offered: Vec<&str> = Field::all(domain.dims).filter(is_offered).map(Field::name).collect();
        return Err(check.fault(
            &key("field"),
            format!("no population has this field. {}", text::suggest(name, &offered)),
        ));
    };
    if domain.dims == 1 && entry.normal == Normal::Diagonal {
        return Err(check
            .fault(&key("normal"), "a 1D domain has no diagonal. Leave `normal` out to draw the profile"));
    }
    match (entry.at, entry.normal.axis().filter(|&axis| axis < domain.dims && domain.dims > 1)) {
        (None, _) => {}
        (Some(_), None) => {
            return Err(check.fault(&key("at"), "this slice has no position to choose. Remove `at`"));
        }
        (Some(at), Some(axis)) => {
            let (low, high) = (domain.origin[axis], domain.origin[axis] + domain.size[axis]);
            if !(low..=high).contains(&at) {
                return Err(check.fault(
                    &key("at"),
                    format!("{} = {at} is outside the domain. Give {low} to {high}", AXES[axis]),
                ));
            }
        }
    }
    if entry.log && field.is_signed() {
        return Err(check.fault(
            &key("log"),
            format!("`{name}` can be negative, so it has no logarithmic scale. Remove `log`"),
        ));
    }
    entry.name.as_ref().map(|name| check.name(&key("name"), name)).transpose()?;
    let bound = if entry.log { Bound::Positive } else { Bound::Any };
    let range = entry.range.as_ref().map(|range| check.interval(&key("range"), range, bound)).transpose()?;
    let colour_map = *entry.colour_map.get_or_insert(if field.is_signed() {
        ColourMap::BlueRed
    } else {
        ColourMap::Viridis
    });
    Ok(SliceSpec {
        stem: entry.name.clone().unwrap_or(format!("{name}_{}", entry.normal.name())),
        field,
        cut: Cut { normal: entry.normal, at: entry.at },
        schedule,
        style: Style { log: entry.log, range, colour_map },
        shared_range: entry.shared_range && range.is_none(),
    })
}

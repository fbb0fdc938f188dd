//! Checking the `output` of a case.

use super::checker::{Bound, Checker};
use super::schema::{self, Format};
use super::slices::{self, Scene};
use crate::error::Result;
use crate::output::{Outputs, Schedule, SliceSpec};
use crate::text;

const MOST_TIMES: f64 = 1e6;
const MOST_SLICES: usize = 100;

pub fn resolve(check: &Checker, output: &mut schema::Output, end: f64, scene: &Scene) -> Result<Outputs> {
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
        let slice = slices::resolve(check, &path, entry, schedule(&path, entry.every)?, scene)?;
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

//! The populations of all folders of a report, in the groups that are plotted together.

use super::records::{Findings, PopulationSetup};
use super::results::{Columns, Results};
use crate::output::Pen;

/// More curves than this in one plot are split by inertia.
const CROWDED: usize = 8;

/// One population of one folder.
#[derive(Clone)]
pub struct Member<'a> {
    /// Its name, after its folder's if there are several.
    pub label: String,
    pub results: &'a Results,
    pub entry: &'a PopulationSetup,
    pub statistics: &'a Columns,
}

/// Populations that are plotted together, each with its pen.
pub struct Group<'a> {
    /// The inertia of its members, in words. Empty if it is the only group.
    pub title: String,
    pub members: Vec<(Member<'a>, Pen)>,
}

impl Group<'_> {
    /// The title of its plot of `subject`.
    pub fn caption(&self, subject: &str) -> String {
        if self.title.is_empty() { subject.into() } else { format!("{subject}, {}", self.title) }
    }
}

impl<'a> Member<'a> {
    pub fn all(folders: &'a [Results]) -> Vec<Self> {
        let of_folder = |results: &'a Results| {
            results.setup.populations.iter().zip(&results.statistics).map(move |(entry, statistics)| {
                let label = if folders.len() > 1 {
                    format!("{}/{}", results.label, entry.name)
                } else {
                    entry.name.clone()
                };
                Self { label, results, entry, statistics }
            })
        };
        folders.iter().flat_map(of_folder).collect()
    }

    pub fn is_tracked(&self) -> bool {
        self.entry.particles_in_box.is_some()
    }

    /// Whether it was set aside before the end.
    pub fn has_failed(&self) -> bool {
        self.results.summary["particles"][&self.entry.name]["error"].is_string()
    }

    pub fn findings(&self) -> Option<&'a Findings> {
        self.results.survey.populations.get(&self.entry.name)
    }

    /// Whether the two differ only in their inertia, and have their statistics on the same boxes.
    pub fn is_akin_to(&self, other: &Self) -> bool {
        let is_same_family = match [self, other].map(|member| member.results.families.get(&member.entry.name))
        {
            [Some(own), Some(others)] => own == others,
            _ => self.entry.family == other.entry.family,
        };
        is_same_family
            && self.method() == other.method()
            && self.results.setup.filter == other.results.setup.filter
    }

    /// All that describes it but its inertia.
    pub fn method(&self) -> String {
        let PopulationSetup { model, scheme, cells, .. } = self.entry;
        format!("{model}, {scheme}, {cells}")
    }
}

/// A pen for each: dark ones for tracked particles, and colours for the others with a dash for each model.
pub fn pens<'a>(members: impl Iterator<Item = &'a Member<'a>>) -> Vec<Pen> {
    // The pens given so far to closures, and to tracked particles.
    let mut counts = [0, 0];
    let mut models = Vec::new();
    let pen = |member: &'a Member| {
        let count = &mut counts[usize::from(member.is_tracked())];
        *count += 1;
        if member.is_tracked() {
            return Pen::Reference(*count - 1);
        }
        let model = models.iter().position(|model| *model == &member.entry.model).unwrap_or_else(|| {
            models.push(&member.entry.model);
            models.len() - 1
        });
        Pen::Coloured { colour: *count - 1, dashes: model }
    };
    members.map(pen).collect()
}

/// The groups of `members`. Tracers only measure the flow, and are left out.
pub fn groups<'a>(members: &[Member<'a>]) -> Vec<Group<'a>> {
    let mut shown = Vec::from_iter(members.iter().filter(|member| !member.entry.is_tracer).cloned());
    let is_split = shown.len() > CROWDED && shown.iter().any(|member| member.entry.tau != shown[0].entry.tau);
    if is_split {
        shown.sort_by(|a, b| a.entry.tau.total_cmp(&b.entry.tau));
    }
    let group = |alike: &[Member<'a>]| Group {
        title: if is_split { alike[0].entry.inertia.clone() } else { String::new() },
        members: alike.iter().cloned().zip(pens(alike.iter())).collect(),
    };
    shown.chunk_by(|a, b| !is_split || a.entry.tau == b.entry.tau).map(group).collect()
}

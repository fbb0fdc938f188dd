//! The populations of all folders of a report, in the groups that are plotted together.

use super::chart::Pen;
use super::records::{Entry, Findings};
use super::results::{Results, Table};

/// More curves than this in one plot are split by inertia.
const CROWDED: usize = 8;

#[derive(Clone)]
pub struct Member<'a> {
    /// Its name, after its folder's if there are several.
    pub label: String,
    pub results: &'a Results,
    pub entry: &'a Entry,
    pub statistics: &'a Table,
}

pub struct Group<'a> {
    /// What its members share. Empty if it is the only group.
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

    pub fn findings(&self) -> Option<&'a Findings> {
        self.results.survey.populations.get(&self.entry.name)
    }

    /// All that describes it but its inertia.
    pub fn method(&self) -> String {
        let Entry { model, scheme, cells, .. } = self.entry;
        format!("{model}, {scheme}, {cells}")
    }
}

/// A pen for each: dark ones for tracked particles, and colours for the others with a dash for each model.
pub fn pens<'a>(members: impl Iterator<Item = &'a Member<'a>>) -> Vec<Pen> {
    let (mut counts, mut models) = ([0, 0], Vec::new());
    let pen = |member: &'a Member| {
        let count = &mut counts[usize::from(member.is_tracked())];
        *count += 1;
        if member.is_tracked() {
            return Pen::reference(*count - 1);
        }
        let model = models.iter().position(|model| *model == &member.entry.model).unwrap_or_else(|| {
            models.push(&member.entry.model);
            models.len() - 1
        });
        Pen::new(*count - 1, model)
    };
    members.map(pen).collect()
}

/// Tracers only measure the flow, and are left out.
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

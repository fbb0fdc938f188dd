//! The one list of a run's warnings. The terminal, `summary.json`, the report and the library all read it.

use crate::checkpoint::Checkpoint;
use crate::error::Result;

/// Warnings in the order in which they arose. It only grows, and checkpoints hold it.
#[derive(Default)]
pub struct Warnings {
    /// The subject and the words of each. A subject is warned of once, though its figures change.
    list: Vec<(String, String)>,
    /// How many this process has passed on.
    told: usize,
}

impl Warnings {
    /// Adds a warning whose words never change.
    pub fn add(&mut self, words: &str) {
        self.add_once(words, words.into());
    }

    /// Adds `words`, unless there is a warning of `subject`.
    pub fn add_once(&mut self, subject: &str, words: String) {
        if !self.has(subject) {
            self.list.push((subject.into(), words));
        }
    }

    /// As [`Warnings::add_once`], for a subject of the population `name`.
    pub fn add_for(&mut self, name: &str, subject: &str, words: &str) {
        self.add_once(&format!("{name}/{subject}"), format!("population \"{name}\": {words}"));
    }

    pub fn has(&self, subject: &str) -> bool {
        self.list.iter().any(|warning| warning.0 == subject)
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.list.iter().map(|warning| warning.1.as_str())
    }

    /// Those that no earlier call has given.
    pub fn untold(&mut self) -> impl Iterator<Item = &str> {
        let first = std::mem::replace(&mut self.told, self.list.len());
        self.all().skip(first)
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        if checkpoint.lacks("warnings") { Ok(()) } else { checkpoint.value("warnings", &mut self.list) }
    }
}

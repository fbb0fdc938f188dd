//! The crate's one error type.

use std::fmt::Display;
use std::path::Path;

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a case was refused or a run stopped. The message names the place, the cause and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Whether one population has broken down, on all ranks at once, and nothing else is harmed.
    is_breakdown: bool,
}

/// Whether an [`Error`] came before the run or during it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case, its files or the options cannot be used. Nothing was written.
    Input,
    /// The solution blew up, the device failed or a file could not be written.
    Run,
}

impl Error {
    /// Whether the error came before the run or during it.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into(), is_breakdown: false }
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Run, message: message.into(), is_breakdown: false }
    }

    /// The same error, as one that the other populations of a run outlive. Every rank must have met it in the same call.
    pub(crate) fn into_breakdown(self) -> Self {
        Self { is_breakdown: true, ..self }
    }

    pub(crate) fn is_breakdown(&self) -> bool {
        self.is_breakdown
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        let path = path.display();
        Self::run(format!("cannot write {path}: {cause}. Check the free space and permissions there"))
    }

    /// Puts the place in front of the message.
    pub(crate) fn at(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    pub(crate) fn into_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }
}

//! A list of the commands that a GPU is given, from which tests count bytes and threads.

/// One call of a method of `Gpu`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum GpuCommand {
    Allocate {
        what: String,
        bytes: usize,
    },
    /// `buffer_bytes` has the size of each buffer, from binding 1 on.
    Dispatch {
        kernel: String,
        groups: usize,
        workgroup_threads: usize,
        buffer_bytes: Vec<usize>,
    },
    Copy {
        bytes: usize,
    },
    Clear {
        bytes: usize,
    },
    Write {
        bytes: usize,
    },
    Read {
        bytes: usize,
    },
}

impl GpuCommand {
    /// The bytes that `commands` allocate.
    pub fn allocated(commands: &[Self]) -> usize {
        commands
            .iter()
            .map(|command| if let Self::Allocate { bytes, .. } = command { *bytes } else { 0 })
            .sum()
    }
}

#[derive(Default)]
pub(super) struct CommandLog {
    /// The commands so far, while a test records them.
    pub commands: Option<Vec<GpuCommand>>,
    /// Whether commands are only noted, and not carried out.
    pub is_dry: bool,
}

impl CommandLog {
    pub fn note(&mut self, command: GpuCommand) -> &Self {
        if let Some(commands) = &mut self.commands {
            commands.push(command);
        }
        self
    }
}

//! The command line: arguments, messages and exit status. Nothing else prints.

/// Prints a line to standard output. Unlike `println!`, it does not panic on a closed pipe.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write;
        if crate::cli::launch::speaks() {
            crate::cli::launch::note_printed(writeln!(std::io::stdout(), $($argument)*));
        }
    }};
}

/// Prints a line to standard error.
macro_rules! note {
    ($($argument:tt)*) => {{
        use std::io::Write;
        if crate::cli::launch::speaks() {
            _ = writeln!(std::io::stderr(), $($argument)*);
        }
    }};
}

mod bench;
mod check;
mod commands;
mod converge;
mod devices;
mod files;
mod launch;
mod listing;
mod progress;
mod report;
mod run;
mod selftest;
mod signals;

use std::path::PathBuf;

use clap::Args;

pub use commands::main;

use crate::case::Case;
use crate::device::{Backend, Device, Options, Ranks};
use crate::error::Result;
use crate::grid::Precision;
use crate::run::checkpoints::SavedDevice;
use crate::simulation::open_device;

#[derive(Args)]
struct CaseArguments {
    /// The case file
    case: PathBuf,
    /// Override a value of the case, as in --set particles.ag.drag='Stokes(3.0)'. It may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
}

impl CaseArguments {
    /// Loads the case, and prints its warnings. Unless `is_quiet`, it also prints what its files hold.
    fn load(&self, is_quiet: bool, ranks: &Ranks) -> Result<Case> {
        let case = Case::load_partition(
            &self.case,
            &self.set.iter().map(String::as_str).collect::<Vec<_>>(),
            ranks.partition,
        )?;
        case.notes.iter().filter(|_| !is_quiet).for_each(|words| note!("{words}"));
        case.warnings().for_each(|warning| note!("warning: {warning}"));
        Ok(case)
    }
}

#[derive(Args)]
struct DeviceArguments {
    /// Which kernels to use
    #[arg(long, value_enum, default_value_t)]
    backend: Backend,
    /// The floating-point type of the state [default: f32]
    #[arg(long, value_enum)]
    precision: Option<Precision>,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Slabs along the last axis [default: from the device's limits]
    #[arg(long, value_name = "N")]
    slabs: Option<usize>,
    /// The GPU, by its number in `motes devices` or part of its name. With a list such as 0,2, each rank of a machine
    /// takes the next [default: the best, and another for each rank]
    #[arg(long, value_name = "GPU")]
    adapter: Option<String>,
}

impl DeviceArguments {
    fn open(&self) -> Result<Device> {
        self.open_among(&Ranks::default(), SavedDevice::default())
    }

    /// Opens the device as one of `ranks`. What the flags leave open is as the run was `saved`.
    fn open_among(&self, ranks: &Ranks, saved: SavedDevice) -> Result<Device> {
        open_device(
            &Options {
                backend: self.backend,
                precision: self.precision.or(saved.precision).unwrap_or_default(),
                threads: self.threads,
                slabs: self.slabs,
                adapter: self.adapter.clone(),
            },
            ranks.clone(),
            saved.backend,
        )
    }
}

/// Which kernels run, and why.
fn describe(device: &Device, case: Option<&Case>) -> String {
    let name = device.adapter_name();
    let precision = device.precision.name();
    let threads = device.cpu.threads();
    let ranks = if device.ranks.is_alone() {
        String::new()
    } else {
        format!(", on each of {} ranks", device.ranks.partition.ranks)
    };
    let Some(gpu) = &device.gpu else {
        let reason = device.fallback.as_ref().map_or(String::new(), |reason| format!("\n  because {reason}"));
        return format!(
            "Using the CPU kernels: {name}, {threads} thread{}, {precision}{ranks}{reason}",
            if threads > 1 { "s" } else { "" }
        );
    };
    let mut text = format!("Using the GPU kernels: {name}, {precision}{ranks}");
    if gpu.facts().is_software() {
        text += "\n  This is a software adapter, for testing: --backend cpu is much faster";
    }
    if gpu.facts().compiles_with_fxc {
        text += "\n  DirectX 12 compiles them with FXC, which is slow at every start. Put dxcompiler.dll beside the \
                 program, or build with --features static-dxc";
    }
    if let Some(crate::carrier::Spec::Turbulence(spec)) = case.map(|case| &case.carrier)
        && let Some(reason) = spec.why_on_host(gpu.facts(), device.precision)
    {
        text += &format!("\n  The turbulence is computed on the CPU, which is slower, because {reason}");
    }
    text
}

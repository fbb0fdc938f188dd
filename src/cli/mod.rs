//! The command line: arguments, messages and exit status. Nothing else prints.

/// Prints a line to standard output. Unlike `println!`, it does not panic on a closed pipe.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stdout(), $($argument)*);
    }};
}

/// Prints a line to standard error.
macro_rules! note {
    ($($argument:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stderr(), $($argument)*);
    }};
}

mod bench;
mod check;
mod converge;
mod devices;
mod files;
mod progress;
mod run;
mod signals;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::device::Device;
use crate::{Backend, Case, ErrorKind, Options, Precision, Result};

/// Inertial particles in turbulence, on a GPU or the CPU.
#[derive(Parser)]
#[command(name = "motes", version, after_help = "To start:\n  motes new hit\n  motes run hit.ron")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case, and write its statistics, fields and pictures
    Run(run::Arguments),
    /// Validate a case, and print its grids, the memory that it needs and its outputs
    Check {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        device: DeviceArguments,
    },
    /// Run a case on a ladder of grids, and print its errors and observed orders
    Converge(converge::Arguments),
    /// Write a shipped case to NAME.ron; with no NAME, list them
    New {
        /// The shipped case
        name: Option<String>,
    },
    /// List the GPUs and the CPU, their limits, and the largest case that fits each
    Devices,
    /// Write each GPU kernel of a case as a WGSL file that compiles alone
    Shaders {
        #[command(flatten)]
        case: CaseArguments,
        /// The folder to write them to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// The floating-point type of the state
        #[arg(long, value_enum, default_value_t)]
        precision: Precision,
    },
    /// Measure the speed of each model and of the carrier on this machine
    Bench(bench::Arguments),
}

#[derive(Args)]
struct CaseArguments {
    /// The case file
    case: PathBuf,
    /// Override a value of the case, as in --set particles.ag.drag='Stokes(3.0)'. It may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
}

impl CaseArguments {
    fn load(&self, is_quiet: bool) -> Result<Case> {
        let case = Case::load(&self.case, &self.set.iter().map(String::as_str).collect::<Vec<_>>())?;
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
}

impl DeviceArguments {
    fn open(&self) -> Result<Device> {
        self.open_in(Precision::default())
    }

    /// `usual` is the precision if none is given.
    fn open_in(&self, usual: Precision) -> Result<Device> {
        Device::open(&Options {
            backend: self.backend,
            precision: self.precision.unwrap_or(usual),
            threads: self.threads,
            slabs: self.slabs,
        })
    }
}

/// Which kernels run, and why.
fn describe(device: &Device, case: Option<&Case>) -> String {
    let (name, precision, threads) = (device.adapter_name(), device.precision.name(), device.cpu.threads());
    let Some(gpu) = &device.gpu else {
        let reason = device.fallback.as_ref().map_or(String::new(), |reason| format!("\n  because {reason}"));
        return format!(
            "Using the CPU kernels: {name}, {threads} thread{}, {precision}{reason}",
            if threads > 1 { "s" } else { "" }
        );
    };
    let mut text = format!("Using the GPU kernels: {name}, {precision}");
    if gpu.facts().is_software() {
        text += "\n  This is a software adapter, for testing: --backend cpu is much faster";
    }
    if let Some(crate::carrier::Spec::Turbulence(spec)) = case.map(|case| &case.carrier)
        && let Some(reason) = spec.why_on_host(gpu.facts(), device.precision)
    {
        text += &format!("\n  The turbulence is computed on the CPU, which is slower, because {reason}");
    }
    text
}

/// The whole of the `motes` program.
pub fn main() -> ExitCode {
    signals::survive_file_size_limit();
    let done = |()| ExitCode::SUCCESS;
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check { case, device } => {
            case.load(false).and_then(|case| check::check(&case, &device.open()?)).map(done)
        }
        Command::Converge(arguments) => converge::converge(&arguments),
        Command::New { name } => files::new(name.as_deref()).map(done),
        Command::Devices => devices::list().map(done),
        Command::Shaders { case, out, precision } => {
            case.load(false).and_then(|case| files::shaders(&case, &out, precision)).map(done)
        }
        Command::Bench(arguments) => bench::bench(&arguments).map(done),
    };
    outcome.unwrap_or_else(|error| {
        note!("error: {error}");
        ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
    })
}

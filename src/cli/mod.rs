//! The command line: arguments, messages and exit status. Nothing else prints.

/// Prints a line to standard output. Unlike `println!`, it does not panic on a closed pipe.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write;
        if crate::cli::launch::speaks() {
            _ = writeln!(std::io::stdout(), $($argument)*);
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
mod converge;
mod devices;
mod files;
mod launch;
mod progress;
mod report;
mod run;
mod signals;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::case::Case;
use crate::device::{Backend, Device, Options, Ranks};
use crate::error::{Error, Result};
use crate::grid::Precision;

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
    #[command(after_help = "Examples:
  motes run hit.ron
  motes run hit.ron --set particles.ag.drag='Stokes(1.0)' --out out/st1
  motes run hit.ron --out out/long --resume --max-wall 23h")]
    Run(run::Arguments),
    /// Write report.html for a run, or for several together
    #[command(after_help = "Examples:
  motes report out/hit --animate
  motes report out/hit out/st1 --out out/both")]
    Report(report::Arguments),
    /// Validate a case, and print its grids, the memory that it needs and its outputs
    #[command(after_help = "Example:\n  motes check hit.ron --set domain.cells='[128, 128, 128]'")]
    Check {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        device: DeviceArguments,
    },
    /// Run a case on a ladder of grids, and print its errors and observed orders
    #[command(after_help = "Example:\n  motes converge smooth-wave.ron --cells 16,32,64 --precision f64")]
    Converge(converge::Arguments),
    /// Write a shipped case to NAME.ron; with no NAME, list them
    #[command(after_help = "Example:\n  motes new smooth-wave")]
    New {
        /// The shipped case
        name: Option<String>,
    },
    /// List the GPUs and the CPU, their limits, and the largest case that fits each
    Devices,
    /// Write each GPU kernel of a case as a WGSL file that compiles alone
    #[command(after_help = "Example:\n  motes shaders hit.ron --out kernels")]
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
    #[command(after_help = "Example:\n  motes bench --only anisotropic --cells 128")]
    Bench(bench::Arguments),
    /// Print the script that completes motes commands in a shell
    #[command(after_help = "Example, for ~/.bashrc:\n  source <(motes completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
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
        self.open_in(Precision::default(), &Ranks::default())
    }

    /// `usual` is the precision if none is given.
    fn open_in(&self, usual: Precision, ranks: &Ranks) -> Result<Device> {
        Device::open_among(
            &Options {
                backend: self.backend,
                precision: self.precision.unwrap_or(usual),
                threads: self.threads,
                slabs: self.slabs,
                adapter: self.adapter.clone(),
            },
            ranks.clone(),
        )
    }
}

/// Which kernels run, and why.
fn describe(device: &Device, case: Option<&Case>) -> String {
    let (name, precision, threads) = (device.adapter_name(), device.precision.name(), device.cpu.threads());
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
    let status = launch::among_ranks(|ranks| match Arguments::try_parse() {
        Ok(Arguments { command }) => execute(command, ranks),
        Err(usage) => {
            _ = launch::speaks().then(|| usage.print());
            Ok(ExitCode::from(usage.exit_code() as u8))
        }
    });
    crate::device::gpu::Adapter::close_all();
    status
}

fn execute(command: Command, ranks: &Ranks) -> Result<ExitCode> {
    let done = |()| ExitCode::SUCCESS;
    match command {
        Command::Run(arguments) => run::run(&arguments, ranks),
        Command::Check { case, device } => {
            check::check(&case.load(false, ranks)?, &device.open_in(Precision::default(), ranks)?).map(done)
        }
        _ if !ranks.is_alone() => {
            Err(Error::input("only `run` and `check` use several ranks. Start this without mpirun"))
        }
        Command::Converge(arguments) => converge::converge(&arguments),
        Command::Report(arguments) => report::report(&arguments).map(done),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "motes", &mut script);
            say!("{}", String::from_utf8_lossy(&script).trim_end());
            Ok(ExitCode::SUCCESS)
        }
        Command::New { name } => files::new(name.as_deref()).map(done),
        Command::Devices => devices::list().map(done),
        Command::Shaders { case, out, precision } => {
            files::shaders(&case.load(false, ranks)?, &out, precision).map(done)
        }
        Command::Bench(arguments) => bench::bench(&arguments).map(done),
    }
}

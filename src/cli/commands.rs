//! The subcommands, and which function serves each.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use super::{
    CaseArguments, DeviceArguments, bench, check, converge, devices, files, launch, report, run, selftest,
    signals,
};
use crate::device::Ranks;
use crate::error::{Error, Result};
use crate::grid::Precision;

/// Inertial particles in turbulence, on a GPU or the CPU.
#[derive(Parser)]
#[command(name = "motes", version, after_help = "To start:\n  motes new hit\n  motes run hit.ron")]
struct CommandLine {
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
    Run(run::RunArguments),
    /// Write report.html for a run, or for several together
    #[command(after_help = "Examples:
  motes report out/hit --animate
  motes report out/hit out/st1 --out out/both")]
    Report(report::ReportArguments),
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
    Converge(converge::ConvergeArguments),
    /// Write a shipped case to NAME.ron; with no NAME, list them
    #[command(after_help = "Example:\n  motes new smooth-wave")]
    New {
        /// The shipped case
        name: Option<String>,
    },
    /// List the GPUs and the CPU, their limits, and the largest case that fits each
    Devices,
    /// Check a GPU: hold every family of its kernels against the CPU's, on small cases
    #[command(after_help = "Example:\n  motes selftest --only turbulence")]
    Selftest(selftest::Arguments),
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

/// The whole of the `motes` program.
pub fn main() -> ExitCode {
    signals::survive_file_size_limit();
    let parsed = CommandLine::try_parse();
    // A shell within a job has a launcher's variables too, so only the commands that run a case heed them.
    let heeds_launcher = match parsed.as_ref().map(|line| &line.command) {
        Ok(Command::Run(_) | Command::Check { .. } | Command::Converge(_) | Command::Bench(_)) => true,
        Ok(_) => false,
        Err(usage) => usage.use_stderr(),
    };
    let work = |ranks: &Ranks| match parsed {
        Ok(CommandLine { command }) => execute(command, ranks),
        Err(usage) => {
            launch::speaks().then(|| launch::note_printed(usage.print()));
            Ok(ExitCode::from(usage.exit_code() as u8))
        }
    };
    let status = if heeds_launcher { launch::among_ranks(work) } else { launch::alone(work) };
    crate::device::gpu::Adapter::close_all();
    launch::unless_output_is_lost(status)
}

fn execute(command: Command, ranks: &Ranks) -> Result<ExitCode> {
    let done = |()| ExitCode::SUCCESS;
    match command {
        Command::Run(arguments) => run::run(&arguments, ranks),
        Command::Check { case, device } => {
            check::check(&case.load(false, ranks)?, &device.open_among(ranks, Default::default())?).map(done)
        }
        _ if !ranks.is_alone() => {
            Err(Error::input("only `run` and `check` use several ranks. Start this without mpirun"))
        }
        Command::Converge(arguments) => converge::converge(&arguments),
        Command::Report(arguments) => report::report(&arguments).map(done),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "motes", &mut script);
            say!("{}", String::from_utf8_lossy(&script).trim_end());
            Ok(ExitCode::SUCCESS)
        }
        Command::New { name } => files::new(name.as_deref()).map(done),
        Command::Devices => devices::list().map(done),
        Command::Selftest(arguments) => selftest::selftest(&arguments).map(done),
        Command::Shaders { case, out, precision } => {
            files::shaders(&case.load(false, ranks)?, &out, precision).map(done)
        }
        Command::Bench(arguments) => bench::bench(&arguments).map(done),
    }
}

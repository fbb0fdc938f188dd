//! `motes selftest`: every family of GPU kernels against the CPU's, in a report for a bug report.

mod comparison;
mod families;
#[cfg(test)]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use clap::builder::PossibleValuesParser;

use crate::carrier::Spec;
use crate::case::Case;
use crate::device::gpu::Facts;
use crate::device::{Backend, Device, Options, processor_name};
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::text;
use comparison::{Difference, Observations, tolerance};
use families::{FAMILIES, KernelFamily};

#[derive(clap::Args)]
pub struct Arguments {
    /// The GPU, by its number in `motes devices` or part of its name [default: the best]
    #[arg(long, value_name = "GPU")]
    adapter: Option<String>,
    /// The floating-point type of the state
    #[arg(long, value_enum, default_value_t)]
    precision: Precision,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Test only this family. It may be repeated
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(FAMILIES.map(|family| family.name)))]
    only: Vec<String>,
}

/// A family's difference between the back ends, and its tolerance.
type Compared = Result<(Difference, f64)>;

pub fn selftest(arguments: &Arguments) -> Result<()> {
    let Arguments { ref adapter, precision, threads, ref only } = *arguments;
    let options =
        Options { backend: Backend::Gpu, precision, threads, slabs: None, adapter: adapter.clone() };
    say_machine(&Device::open(&options)?);
    let is_wanted = |family: &&KernelFamily| only.is_empty() || only.iter().any(|name| name == family.name);
    let families = Vec::from_iter(FAMILIES.iter().filter(is_wanted));
    let start = Instant::now();
    let failed = failures(&families, &|family| compare(family, &options));
    let (count, seconds) = (families.len(), start.elapsed().as_secs_f64());
    say!("\n{} of {count} agree with the CPU, in {seconds:.1} s.", count - failed.len());
    if failed.is_empty() {
        return Ok(());
    }
    Err(Error::run(format!(
        "this GPU fails in {}. Use --backend cpu or another driver, and put the lines above in a bug report",
        text::join(failed, ", ")
    )))
}

fn say_machine(device: &Device) {
    let system = sysinfo::System::long_os_version().unwrap_or_else(|| std::env::consts::OS.into());
    say!("motes {}, {}", env!("CARGO_PKG_VERSION"), device.precision.name());
    say!("System   {system}, {}", std::env::consts::ARCH);
    say!("CPU      {}; threads: {}", processor_name(), device.cpu.threads());
    let Some(gpu) = &device.gpu else { return };
    let facts @ Facts { name, driver, kind, api, .. } = gpu.facts();
    say!("Adapter  {name} ({})", if facts.is_software() { "software".into() } else { format!("{kind:?}") });
    say!("Driver   {}", if driver.is_empty() { "not reported" } else { driver });
    say!("API      {api:?}{}", if facts.compiles_with_fxc { ", compiling with FXC" } else { "" });
    say!(
        "Limits   a workgroup of {} threads and {}; a binding of {}; memory {}; {}",
        facts.workgroup_threads,
        text::bytes(facts.workgroup_memory as f64),
        text::bytes(facts.binding as f64),
        facts.memory.map_or("not reported".into(), text::bytes),
        if facts.has_f64 { "f64" } else { "no f64" }
    );
}

/// Prints a line for each family as it ends, and returns the names of those that fail.
fn failures(families: &[&KernelFamily], compare: &dyn Fn(&KernelFamily) -> Compared) -> Vec<&'static str> {
    say!(
        "\n{:<12}{:<8}{:>8}{:>12}{:>11}  largest in",
        "family",
        "result",
        "seconds",
        "difference",
        "tolerance"
    );
    let mut failed = Vec::new();
    for family in families {
        let start = Instant::now();
        // A faulty driver can make wgpu panic, and the other families still tell something.
        let outcome = catch_unwind(AssertUnwindSafe(|| compare(family)))
            .unwrap_or_else(|_| Err(Error::run("it stopped at the internal error above")));
        let (agrees, detail) = match outcome {
            Ok((difference, tolerance)) => (
                difference.is_within(tolerance),
                format!("{:>12.1e}{tolerance:>11.0e}  {}", difference.size, difference.quantity),
            ),
            Err(error) => (false, format!("  {error}")),
        };
        let result = if agrees { "agrees" } else { "FAILS" };
        say!("{:<12}{result:<8}{:>8.1}{detail}", family.name, start.elapsed().as_secs_f64());
        failed.extend((!agrees).then_some(family.name));
    }
    failed
}

fn compare(family: &KernelFamily, options: &Options) -> Compared {
    let case = family.case(&[])?;
    // It is opened for each family, so that one which loses the device does not fail the rest.
    let gpu = Device::open(&Options { slabs: family.slabs, ..options.clone() })?;
    check_runs_on_gpu(&case, &gpu)?;
    let cpu = Device { gpu: None, slabs: None, ..gpu.clone() };
    let reference = Observations::of(&case, cpu).map_err(|error| error.at("on the CPU"))?;
    Ok((Observations::of(&case, gpu)?.difference_from(&reference)?, tolerance(&case, options.precision)))
}

/// Turbulence that falls back on the CPU would be compared with itself.
fn check_runs_on_gpu(case: &Case, device: &Device) -> Result<()> {
    match &case.carrier {
        Spec::Turbulence(spec) if !spec.runs_on_gpu(device) => {
            Err(Error::run("the GPU's limits are too low for it, so a run computes it on the CPU"))
        }
        _ => Ok(()),
    }
}

//! `motes check`.

use super::describe;
use super::listing::list_files;
use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::output::names::REPORT_FILE;
use crate::run::plan::{check_values, output_memory, planned_files};
use crate::run::{History, checkpoints};
use crate::simulation::MemoryPlan;
use crate::text::{self, number};

pub fn check(case: &Case, device: &Device) -> Result<()> {
    let plan = MemoryPlan::new(case, device, output_memory(case, device))?;
    check_values(case, device)?;
    say!("The case is valid, and runs to t = {}.\n{}\n", number(case.end, 15), describe(device, Some(case)));

    let width = case.populations().map(str::len).fold(12, usize::max);
    let row = |name: &str, memory: Memory, description: &str| {
        say!("  {name:<width$} {:>9}  {description}", text::bytes(memory.host + memory.gpu));
    };
    row("carrier", plan.carrier, &case.carrier.describe());
    for (population, memory) in case.populations.iter().zip(&plan.populations) {
        let scheme = &population.scheme;
        row(
            &population.name,
            *memory,
            &format!(
                "{}, {scheme}, {} cells",
                population.description(),
                population.spec.problem.grid.describe()
            ),
        );
    }
    row("output", plan.output, "arrays on their way to the disk");
    let Memory { host, gpu } = plan.total();
    say!(
        "\nMemory needed{}: {} of main memory ({} is available)",
        if device.ranks.is_alone() { "" } else { " by each rank" },
        text::bytes(host),
        text::bytes(device.free_memory())
    );
    if let Some(facts) = device.gpu.as_ref().map(|gpu| gpu.facts()) {
        let own = facts.memory.filter(|_| !facts.shares_host_memory());
        say!(
            "           and {} on the GPU{}",
            text::bytes(gpu),
            own.map_or(String::new(), |own| format!(" (it has {})", text::bytes(own)))
        );
    }
    say!("\nOutputs:");
    let saves = case.outputs.checkpoint.map_or(0, |times| times.count());
    let kept = (saves.saturating_sub(checkpoints::KEPT)..saves).map(checkpoints::file_name);
    let report = case.outputs.has_report.then(|| REPORT_FILE.into());
    for line in list_files(&mut planned_files(case, &History::default(), 0.0).chain(kept).chain(report)) {
        say!("  {line}");
    }
    Ok(())
}

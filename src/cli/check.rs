//! `motes check`.

use std::collections::BTreeMap;

use super::describe;
use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::output::names::{REPORT_FILE, parts_of};
use crate::simulation::plan::{Plan, check_values};
use crate::simulation::{History, checkpoints, planned_files};
use crate::text::{self, number};

pub fn check(case: &Case, device: &Device) -> Result<()> {
    let plan = Plan::new(case, device)?;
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
            &format!("{}, {scheme}, {} cells", population.description(), population.spec.grid.describe()),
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
    list_files(
        planned_files(case, &History::default(), 0.0)
            .chain(kept)
            .chain(case.outputs.has_report.then(|| REPORT_FILE.into())),
    )
    .iter()
    .for_each(|line| say!("  {line}"));
    Ok(())
}

/// One line for each subfolder, with each numbered series given as a pattern and a count.
pub fn list_files(files: impl Iterator<Item = String>) -> Vec<String> {
    let mut folders = BTreeMap::<String, BTreeMap<String, (String, usize)>>::new();
    for file in files.filter(|file| !file.starts_with('.')) {
        let (folder, name) = file.split_at(file.find('/').map_or(0, |slash| slash + 1));
        let numbered = parts_of(name).map(|(stem, _, extension)| format!("{stem}_*.{extension}"));
        let series = folders.entry(folder.into()).or_default().entry(numbered.unwrap_or(name.into()));
        series.or_insert((name.into(), 0)).1 += 1;
    }
    let series = |(pattern, (first, count)): (String, (String, usize))| {
        if count > 1 { format!("{pattern} ({count})") } else { first }
    };
    let line = |(folder, names): (String, BTreeMap<_, _>)| {
        format!("{folder:<12} {}", text::join(names.into_iter().map(series), ", "))
    };
    folders.into_iter().map(line).map(|line| line.trim_start().into()).collect()
}

//! `motes check`.

use std::collections::BTreeMap;

use super::describe;
use crate::carrier::Spec;
use crate::device::{Device, Memory, host_memory};
use crate::simulation::plan::{Plan, check_values};
use crate::simulation::{History, checkpoints, planned_files};
use crate::text::{self, number};
use crate::{Case, Result};

pub fn check(case: &Case, device: &Device) -> Result<()> {
    let plan = Plan::new(case, device)?;
    check_values(case, device)?;
    say!("The case is valid, and runs to t = {}.\n{}\n", number(case.end, 15), describe(device, Some(case)));

    let cells = case.carrier.grid().describe();
    let carrier = match &case.carrier {
        Spec::Still(_) => "still".into(),
        Spec::Formula(_) => format!("formula on {cells} cells"),
        Spec::Frozen(..) => format!("frozen on {cells} cells"),
        Spec::Series(spec) => format!("a series of {} snapshots on {cells} cells", spec.snapshots.len()),
        Spec::Synthetic(_) => format!("synthetic on {cells} cells"),
        Spec::NavierStokes(..) => "Navier–Stokes, solved with its population".into(),
        Spec::Turbulence(spec) if spec.power == 0.0 => format!("decaying turbulence on {cells} cells"),
        Spec::Turbulence(spec) => {
            format!("forced turbulence on {cells} cells, k_max·η = {}", number(spec.resolution(), 3))
        }
    };
    let kolmogorov =
        case.carrier.kolmogorov_time().map_or(String::new(), |time| format!(", τ_K = {}", number(time, 5)));
    row("carrier", plan.carrier, &(carrier + &kolmogorov));
    for (population, memory) in case.populations.iter().zip(&plan.populations) {
        let scheme = &population.scheme;
        row(
            &population.name,
            *memory,
            &format!("{}, {scheme}, {} cells", population.description, population.spec.grid.describe()),
        );
    }
    row("output", plan.output, "arrays on their way to the disk");
    let Memory { host, gpu } = plan.total();
    say!(
        "\nMemory needed{}: {} of main memory ({} is available)",
        if device.ranks.is_alone() { "" } else { " by each rank" },
        text::bytes(host),
        text::bytes(host_memory() / device.ranks.local.ranks as f64)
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
    list_files(planned_files(case, &History::default(), 0.0).chain(kept))
        .iter()
        .for_each(|line| say!("  {line}"));
    Ok(())
}

fn row(name: &str, memory: Memory, description: &str) {
    say!("  {name:<12} {:>9}  {description}", text::bytes(memory.host + memory.gpu));
}

/// One line for each subfolder, with each numbered series given as a pattern and a count.
pub fn list_files(files: impl Iterator<Item = String>) -> Vec<String> {
    let mut folders = BTreeMap::<String, BTreeMap<String, (String, usize)>>::new();
    for file in files {
        let (folder, name) = file.split_at(file.find('/').map_or(0, |slash| slash + 1));
        let numbered = name
            .rsplit_once('_')
            .and_then(|(stem, rest)| Some(format!("{stem}_*.{}", rest.split_once('.')?.1)));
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

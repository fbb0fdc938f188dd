//! The memory that a case needs, known before anything is allocated.

use crate::carrier;
use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::solver::tracked::MOST_PARTICLES;
use crate::solver::{Method, PopulationSpec};
use crate::stats::Statistics;
use crate::text;

/// The memory of each part of a case that fits its device.
pub struct MemoryPlan {
    pub carrier: Memory,
    pub populations: Vec<Memory>,
    /// What taking statistics and writing files need.
    pub output: Memory,
}

impl MemoryPlan {
    /// Refuses a case that does not fit `device` together with the `output_memory` of a run's diagnostics.
    pub fn new(case: &Case, device: &Device, output_memory: Memory) -> Result<Self> {
        check_ranks(case, device)?;
        let gas = case.carrier.stored_grid();
        let specs = || case.populations.iter().map(|population| &population.spec);
        let needs: Vec<Result<Memory>> = specs().map(|spec| spec.memory(device, &gas)).collect();
        // A grid that has no layout on this GPU still has a size, and if that is too large it is the better reason.
        let populations = specs()
            .zip(&needs)
            .map(|(spec, need)| need.clone().unwrap_or_else(|_| bare_memory(spec, device)))
            .collect();
        let shared = |index: usize| {
            let of_spec = |spec: &PopulationSpec| {
                Some(spec.shared_bytes(device.gpu.as_ref()?.facts(), device.precision, &gas)[index])
            };
            Memory::on(device, specs().filter_map(of_spec).fold(0, usize::max) as f64)
        };
        let output = output_memory
            + Memory::on_host(case.outputs.filter.map_or(0.0, Statistics::filter_bytes))
            + shared(1);
        let plan = Self { carrier: case.carrier.memory(device) + shared(0), populations, output };
        plan.check_fit(device)?;
        for (population, need) in case.populations.iter().zip(needs) {
            let place = format!("particles.{}", population.name);
            need.map_err(|error| error.at(&place))?;
            let boxes = case
                .outputs
                .filter
                .map_or(0, |filter| filter.iter().product())
                .max(population.spec.problem.grid.count());
            if population.spec.is_tracked() && boxes > MOST_PARTICLES {
                return Err(Error::input(format!(
                    "{place}: tracked particles are counted in {MOST_PARTICLES} cells at most. Use fewer"
                )));
            }
        }
        Ok(plan)
    }

    /// The memory of the carrier and the populations.
    pub fn state(&self) -> Memory {
        self.populations.iter().fold(self.carrier, |total, &need| total + need)
    }

    pub fn total(&self) -> Memory {
        self.state() + self.output
    }

    fn check_fit(&self, device: &Device) -> Result<()> {
        let fits = |needed: f64, available: f64, kind: &str| {
            let [needs, has] = [needed, available].map(text::bytes);
            let each = if device.ranks.is_alone() { "" } else { " for each rank" };
            let refusal = format!(
                "the case needs {needs} of {kind}{each}, and {has} is available. Use fewer `cells`, particles or populations"
            );
            if needed <= available { Ok(()) } else { Err(Error::input(refusal)) }
        };
        let Memory { host, gpu } = self.total();
        let free = device.free_memory();
        let Some(facts) = device.gpu.as_ref().map(|gpu| gpu.facts()) else {
            return fits(host, free, "memory");
        };
        if facts.shares_host_memory() {
            fits(host + gpu, free, "memory")?;
        }
        fits(gpu, facts.own_limit().unwrap_or(f64::INFINITY), "GPU memory")?;
        fits(host, free, "main memory")
    }
}

/// The size of a population's values alone, without halos, padding or spare slabs.
fn bare_memory(spec: &PopulationSpec, device: &Device) -> Memory {
    let values_a_cell = match spec.method {
        Method::Kinetic(settings) => 3 * settings.velocities.count(),
        _ => spec.fields().len(),
    };
    let cells_a_rank = spec.problem.grid.count() as f64 / device.ranks.partition.ranks as f64;
    Memory::on(device, cells_a_rank * (values_a_cell * device.precision.bytes()) as f64)
}

/// Refuses ranks that cannot run the case together. Each computes the carrier and the steps for itself, so all must
/// round alike.
fn check_ranks(case: &Case, device: &Device) -> Result<()> {
    let Device { ranks, precision, slabs, .. } = device;
    for population in &case.populations {
        population
            .spec
            .check_ranks(ranks.partition.ranks)
            .map_err(|error| error.at(format!("particles.{}", population.name)))?;
    }
    let is_chaotic = matches!(case.carrier, carrier::Spec::Turbulence(_));
    let card = device.gpu.as_ref().map(|gpu| (gpu.facts().binding, is_chaotic.then(|| &gpu.facts().name)));
    let hardware = format!("{card:?} {} {precision:?} {slabs:?}", device.cpu.lanes(*precision));
    for (text, what) in [(&case.text, "case"), (&hardware, "kind of GPU or processor, or other flags")] {
        if let Some(rank) = ranks.first_to_differ(text)? {
            return Err(Error::input(format!(
                "rank {rank} has another {what} than rank 0. Give all ranks the same"
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::gpu::{Adapter, Facts};
    use crate::device::{Backend, Options};

    #[test]
    fn the_papers_flow_at_1024_cubed_is_planned_in_51_gibibytes() {
        let cpu = Device::open(&Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
        let device = Device { gpu: Some(Adapter::dry_run(Facts::typical())), ..cpu };
        for (side, least, most) in [(512, 5.0, 6.6), (1024, 40.0, 51.0)] {
            let cells = format!("domain.cells=[{side}, {side}, {side}]");
            let case = Case::parse(include_str!("../../configs/hit-512.ron"), &[&cells]).unwrap();
            let planned =
                MemoryPlan::new(&case, &device, Memory::default()).unwrap().total().gpu / f64::from(1 << 30);
            println!("{side}: {planned:.2} GiB");
            assert!((least..=most).contains(&planned), "{side}: {planned}");
        }
    }
}

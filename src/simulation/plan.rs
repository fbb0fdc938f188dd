//! What a run will need and make, known before anything is allocated.

use super::rider::Rider;
use super::series::{Content, array_series};
use super::surveying;
use crate::carrier::{self, Carrier};
use crate::case::Case;
use crate::device::{Device, Memory};
use crate::error::{Error, ErrorKind, Result};
use crate::grid::{Grid, Shape};
use crate::output::Background;
use crate::solver::Method;
use crate::solver::tracked::{MOST_PARTICLES, TrackedParticles};
use crate::stats::Boxes;
use crate::text;

/// For each cell of a batch of output: its moments, its distribution and its fields.
const BATCH_BYTES: usize = 256;

/// The memory of a run that fits its device.
pub struct Plan {
    pub carrier: Memory,
    pub populations: Vec<Memory>,
    pub output: Memory,
}

impl Plan {
    /// Refuses a case that does not fit.
    pub fn new(case: &Case, device: &Device) -> Result<Self> {
        check_ranks(case, device)?;
        let gas = case.carrier.stored_grid();
        let needs: Vec<Result<Memory>> =
            case.populations.iter().map(|population| population.spec.memory(device, &gas)).collect();
        // A grid that has no layout on this GPU still has a size, and if that is too large it is the better reason.
        let bare = |index: usize| {
            let spec = &case.populations[index].spec;
            let values = if let Method::Kinetic(settings) = spec.method {
                3 * settings.velocities.count()
            } else {
                spec.fields().len()
            };
            Memory::on(
                device,
                spec.grid.count() as f64 / device.ranks.partition.ranks as f64
                    * (values * device.precision.bytes()) as f64,
            )
        };
        let populations = needs
            .iter()
            .enumerate()
            .map(|(index, need)| need.clone().unwrap_or_else(|_| bare(index)))
            .collect();
        let plan =
            Self { carrier: case.carrier.memory(device), populations, output: output_memory(case, device) };
        plan.check_fit(device)?;
        for (population, need) in case.populations.iter().zip(needs) {
            let place = format!("particles.{}", population.name);
            need.map_err(|error| error.at(&place))?;
            let boxes = case
                .outputs
                .filter
                .map_or(0, |filter| filter.iter().product())
                .max(population.spec.grid.count());
            if population.spec.is_tracked() && boxes > MOST_PARTICLES {
                return Err(Error::input(format!(
                    "{place}: tracked particles are counted in {MOST_PARTICLES} cells at most. Use fewer"
                )));
            }
        }
        Ok(plan)
    }

    /// That of the carrier and the populations.
    pub fn state(&self) -> Memory {
        self.populations.iter().fold(self.carrier, |total, &need| total + need)
    }

    pub fn total(&self) -> Memory {
        self.state() + self.output
    }

    fn check_fit(&self, device: &Device) -> Result<()> {
        let fits = |needed: f64, available: f64, kind: &str| {
            let (needs, has) = (text::bytes(needed), text::bytes(available));
            let each = if device.ranks.is_alone() { "" } else { " for each rank" };
            let refusal = format!(
                "the case needs {needs} of {kind}{each}, and {has} is available. Use fewer `cells`, particles or populations"
            );
            if needed <= available { Ok(()) } else { Err(Error::input(refusal)) }
        };
        let (Memory { host, gpu }, free) = (self.total(), device.free_memory());
        match device.gpu.as_ref().map(|gpu| gpu.facts()) {
            Some(facts) if !facts.shares_host_memory() => {
                fits(gpu, facts.memory.unwrap_or(f64::INFINITY), "GPU memory")
                    .and_then(|()| fits(host, free, "main memory"))
            }
            _ => fits(host + gpu, free, "memory"),
        }
    }
}

/// Refuses ranks that cannot share the case. Each computes the carrier and the steps for itself, so all must round alike.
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

/// Arrays on their way to the disk, slices kept for a shared range, the report's boxes, and the filter's tables.
fn output_memory(case: &Case, device: &Device) -> Memory {
    let (outputs, real) = (&case.outputs, device.precision.bytes());
    let specs = || case.populations.iter().map(|population| &population.spec);
    let in_flight = array_series(case).into_iter().map(|series| {
        let batch =
            |grid: Grid| (Shape::of(&grid).plane().max(1 << 18).min(grid.count()) * BATCH_BYTES) as f64;
        match series.content {
            Content::Gas(_) => batch(case.carrier.grid()),
            Content::Fields(index, _) => batch(case.populations[index].spec.grid),
            Content::Particles(index, count) => {
                (6 * real
                    * count.min(TrackedParticles::listed_at_once(
                        case.populations[index].spec.updates(),
                        device.ranks.partition.ranks,
                    ))) as f64
            }
        }
    });
    let in_flight =
        in_flight.reduce(f64::max).map_or(0.0, |batch| batch + (2.0 * batch).min(Background::BUDGET as f64));

    let face = |cells: [usize; 3]| {
        cells.iter().product::<usize>() as f64 / cells.into_iter().fold(usize::MAX, usize::min) as f64
    };
    let frames: usize = outputs
        .slices
        .iter()
        .map(|slice| {
            (if slice.shared_range { slice.schedule.count() } else { 0 } + 1) * slice.overlay.map_or(1, |_| 3)
        })
        .sum();
    let slices = 8.0 * frames as f64 * specs().map(|spec| face(spec.grid.cells)).sum::<f64>();
    let survey =
        if outputs.has_report { surveying::boxes(case).iter().product::<usize>() * Boxes::BYTES } else { 0 };
    Memory::on_host(
        in_flight + slices + survey as f64 + outputs.filter.map_or(0.0, |filter| 250.0 * face(filter)),
    )
}

/// Checks the values that a run would start from, without allocating the populations.
pub fn check_values(case: &Case, device: &Device) -> Result<()> {
    let on_host = Device { gpu: None, ..device.clone() };
    // Turbulence has no values to get wrong, and takes long to set up.
    let still = carrier::Spec::Still(case.carrier.grid().with_cells([1; 3]));
    let spec = if matches!(case.carrier, carrier::Spec::Turbulence(_)) { &still } else { &case.carrier };
    let checked = device.cpu.install(|| {
        let carrier = Carrier::new(spec, case.end, &on_host).map_err(|error| error.at("carrier"))?;
        if let carrier::Spec::Series(series) = spec {
            let mut used = series.pair_at(0.0)..series.pair_at(case.end) + 2;
            used.try_for_each(|number| series.read(number).map(drop)).map_err(|error| error.at("carrier"))?;
        }
        case.populations
            .iter()
            .try_for_each(|population| Rider::survey(population, &carrier, device).map(drop))
    });
    checked.map_err(|error| error.into_kind(ErrorKind::Input))
}

//! What a run will need and make, known before anything is allocated.

use super::rider::Rider;
use crate::carrier::{self, Carrier};
use crate::case::Case;
use crate::device::{Device, Memory, host_memory};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Background;
use crate::solver::Method;
use crate::solver::lagrangian::MOST_PARTICLES;
use crate::text;

/// The memory of a run that fits its device.
pub struct Plan {
    pub carrier: Memory,
    pub populations: Vec<Memory>,
    pub output: Memory,
}

impl Plan {
    /// Refuses a case that does not fit.
    pub fn new(case: &Case, device: &Device) -> Result<Self> {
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
            Memory::on(device, spec.grid.count() as f64 * (values * device.precision.bytes()) as f64)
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
            if matches!(population.spec.method, Method::Lagrangian { .. }) && boxes > MOST_PARTICLES {
                return Err(Error::input(format!(
                    "{place}: tracked particles are counted in {MOST_PARTICLES} cells at most. Use fewer"
                )));
            }
        }
        Ok(plan)
    }

    pub fn total(&self) -> Memory {
        self.populations.iter().fold(self.carrier + self.output, |total, &need| total + need)
    }

    fn check_fit(&self, device: &Device) -> Result<()> {
        let fits = |needed: f64, available: f64, kind: &str| {
            let (needs, has) = (text::bytes(needed), text::bytes(available));
            let refusal = format!(
                "the case needs {needs} of {kind}, and {has} is available. Use fewer `cells`, particles or populations"
            );
            if needed <= available { Ok(()) } else { Err(Error::input(refusal)) }
        };
        let Memory { host, gpu } = self.total();
        match device.gpu.as_ref().map(|gpu| gpu.facts()) {
            Some(facts) if !facts.shares_host_memory() => {
                fits(gpu, facts.memory.unwrap_or(f64::INFINITY), "GPU memory")
                    .and_then(|()| fits(host, host_memory(), "main memory"))
            }
            _ => fits(host + gpu, host_memory(), "memory"),
        }
    }
}

/// Copies of the fields on their way to the disk, slices kept for a shared range, and the filter's tables.
fn output_memory(case: &Case, device: &Device) -> Memory {
    let (outputs, carrier) = (&case.outputs, case.carrier.grid());
    let specs = || case.populations.iter().map(|population| &population.spec);
    let values = specs().map(|spec| spec.grid.count() as f64 * spec.fields().len() as f64);
    let values = values
        .chain(case.carrier.is_computed().then_some(carrier.count() as f64 * 2.0 * carrier.dims as f64));
    let copies: Vec<f64> = values
        .filter(|_| outputs.fields.is_some() || outputs.slices.iter().any(|slice| slice.overlay.is_some()))
        .map(|values| values * device.precision.bytes() as f64)
        .collect();
    let in_flight = copies
        .iter()
        .fold(0.0, |most, copy| copy.max(most))
        .max(copies.iter().sum::<f64>().min(Background::BUDGET as f64));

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
    Memory::on_host(in_flight + slices + outputs.filter.map_or(0.0, |filter| 250.0 * face(filter)))
}

/// Checks the values that a run would start from, without allocating the populations.
pub fn check_values(case: &Case, device: &Device) -> Result<()> {
    let on_host = Device { gpu: None, ..device.clone() };
    // Turbulence has no values to get wrong, and takes long to set up.
    let still = carrier::Spec::Still(case.carrier.grid().with_cells([1; 3]));
    let spec = if matches!(case.carrier, carrier::Spec::Turbulence(_)) { &still } else { &case.carrier };
    let checked = device.cpu.install(|| {
        let carrier = Carrier::new(spec, case.end, &on_host).map_err(|error| error.at("carrier"))?;
        case.populations
            .iter()
            .try_for_each(|population| Rider::survey(population, &carrier, device).map(drop))
    });
    checked.map_err(|error| error.into_kind(ErrorKind::Input))
}

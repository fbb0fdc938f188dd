//! `NAME/particles_0000.npz` and its like: the positions and velocities of tracked particles.

use super::array_series;
use crate::case::{Case, CasePopulation};
use crate::device::Device;
use crate::error::Result;
use crate::grid::{AXES, Precision};
use crate::output::{Arrays, Folder, Places, Schedule};
use crate::physics::Field;
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, DiagnosticMemory, OutputTime, PlannedFiles};
use crate::solver::tracked::TrackedParticles;
use crate::stats::fields::precision_for;

const KIND: &str = "particles";

pub struct ParticleFiles;

impl Diagnostic for ParticleFiles {
    fn schedules(&self, case: &Case) -> Vec<Schedule> {
        case.outputs.particles.iter().map(|choice| choice.files.schedule).collect()
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        let Some(choice) = &case.outputs.particles else { return Vec::new() };
        let files = |(_, population): (usize, &CasePopulation)| {
            array_series::files(
                &stem(population),
                &choice.files,
                &Places::Points(population.spec.problem.grid.dims),
            )
        };
        tracked(case).flat_map(files).collect()
    }

    fn memory(&self, case: &Case, device: &Device) -> DiagnosticMemory {
        let Some(choice) = &case.outputs.particles else { return DiagnosticMemory::default() };
        let at_once = tracked(case).map(|(_, population)| {
            let count = population.spec.updates();
            count.min(choice.most).min(TrackedParticles::listed_at_once(count, device.ranks.partition.ranks))
        });
        // A particle has three coordinates and three components of velocity at most.
        let batch = 6 * device.precision.bytes() * at_once.max().unwrap_or(0);
        DiagnosticMemory { batch: batch as f64, ..Default::default() }
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let case = now.case;
        let Some(choice) =
            case.outputs.particles.as_ref().filter(|choice| choice.files.schedule.includes(now.time))
        else {
            return Ok(());
        };
        for (index, population) in tracked(case) {
            if !now.state.populations[index].is_sound() {
                continue;
            }
            let count = population.spec.updates().min(choice.most);
            out.write_arrays(&stem(population), now.time, &choice.files.formats, &mut |folder| {
                gather(now, index, count, folder)
            })?;
        }
        Ok(())
    }

    fn rewind(&self, out: &Destination) -> Result<()> {
        array_series::rewind_lists(out, KIND)
    }
}

/// The tracked populations, with their numbers.
fn tracked(case: &Case) -> impl Iterator<Item = (usize, &CasePopulation)> {
    case.populations.iter().enumerate().filter(|(_, population)| population.spec.is_tracked())
}

fn stem(population: &CasePopulation) -> String {
    format!("{}/{KIND}", population.name)
}

/// The coordinates and then the velocities of `count` particles of population number `index`.
fn gather(now: &mut OutputTime, index: usize, count: usize, folder: &Folder) -> Result<Arrays> {
    let domain = now.case.carrier.grid();
    let axes = 0..domain.dims;
    let names =
        axes.clone().map(|axis| AXES[axis]).chain(axes.clone().map(|axis| Field::Velocity(axis).name()));
    // In a box that is far from 0, f32 would put the particles on a coarse lattice.
    let fits = axes.clone().all(|axis| {
        domain.origin[axis].abs() < 16.0 * domain.size[axis] && (1e-16..1e24).contains(&domain.size[axis])
    });
    let solver = &mut now.state.populations[index].solver;
    let precision = precision_for(solver.units(), if fits { now.device.precision } else { Precision::F64 });
    let particles = solver.tracked().expect("only tracked particles are listed");
    let values = array_series::spool(folder, names.collect(), count, precision, &mut |sink| {
        particles.list(count, precision, sink)
    })?;
    Ok(Arrays { places: Places::Points(domain.dims), time: now.time, values })
}

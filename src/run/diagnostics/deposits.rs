//! `NAME/deposit_y_low_0000.npz` and its like: what has stuck to each `Sticky` side, at the times of the fields.

use super::array_series;
use crate::case::{Case, CasePopulation, FieldChoice};
use crate::error::Result;
use crate::grid::{AXES, Boundary, Side};
use crate::output::{ArrayFormat, Arrays, Folder, Places, Schedule};
use crate::physics::Units;
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};
use crate::stats::fields::{self, precision_for};

pub struct DepositFiles;

impl Diagnostic for DepositFiles {
    /// The run stops for the fields anyway.
    fn schedules(&self, _case: &Case) -> Vec<Schedule> {
        Vec::new()
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        let Some(choice) = &case.outputs.fields else { return Vec::new() };
        let files = |(index, side): (usize, Side)| PlannedFiles::Numbered {
            stem: stem(&case.populations[index], side),
            extension: "npz",
            schedule: choice.files.schedule,
        };
        sticky_sides(case).map(files).collect()
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let OutputTime { case, time, .. } = *now;
        let Some(choice) = case.outputs.fields.as_ref().filter(|choice| choice.files.schedule.includes(time))
        else {
            return Ok(());
        };
        for (index, side) in sticky_sides(case) {
            if now.state.populations[index].is_sound() {
                out.write_arrays(
                    &stem(&case.populations[index], side),
                    time,
                    &[ArrayFormat::Npz],
                    &mut |folder| gather(now, index, side, choice, folder),
                )?;
            }
        }
        Ok(())
    }
}

/// Each `Sticky` side of each population, with that population's number.
fn sticky_sides(case: &Case) -> impl Iterator<Item = (usize, Side)> {
    case.populations.iter().enumerate().flat_map(|(index, population)| {
        population.spec.sides_that_are(Boundary::Sticky).map(move |side| (index, side))
    })
}

fn stem(population: &CasePopulation, side: Side) -> String {
    format!("{}/deposit_{}_{}", population.name, AXES[side.axis], ["low", "high"][side.end])
}

/// The deposit of population number `index`, as coarse as its fields.
fn gather(
    now: &mut OutputTime,
    index: usize,
    side: Side,
    choice: &FieldChoice,
    folder: &Folder,
) -> Result<Arrays> {
    let population = &mut now.state.populations[index];
    let grid = population.spec.problem.grid;
    let faces = grid.side(side);
    let boxes = choice.grid_for(faces);
    let stuck = population.solver.stuck_mass(side)?;
    let density = population.solver.units().density * grid.size[side.axis];
    let precision = precision_for(Units { density, velocity: 1.0 }, now.device.precision);
    // Only the leader has the values.
    let value = |face: usize| [stuck.get(face).copied().unwrap_or(0.0), 0.0, 0.0, 0.0];
    let values = array_series::spool(folder, vec!["n"], boxes.count(), precision, &mut |sink| {
        fields::of_values(
            &mut |range| Ok(range.map(value).collect()),
            [&faces, &boxes],
            &[0],
            precision,
            sink,
        )
    })?;
    Ok(Arrays { places: Places::Cells(boxes), time: now.time, values })
}

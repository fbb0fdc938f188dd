//! Gathering what one slice shows at the present time.

use super::State;
use super::rider::Rider;
use crate::carrier::Carrier;
use crate::case::Case;
use crate::error::Result;
use crate::grid::{Grid, Shape};
use crate::output::{Marks, Overlay, Phase, Picture, SliceSpec, Subject};
use crate::physics::Field;
use crate::solver::kinetic::Kinetic;
use crate::stats::{Axis, Cut, Section};
use crate::text::{self, number};

/// One picture for each population that has the subject, with its name.
pub fn take<'a>(slice: &SliceSpec, case: &'a Case, state: &mut State) -> Result<Vec<(&'a str, Picture)>> {
    let mut pictures = Vec::new();
    for (rider, entry) in state.riders.iter_mut().zip(&case.populations) {
        if !slice.subject.is_offered_by(&rider.spec) {
            continue;
        }
        let (grid, population) = (rider.spec.grid, rider.population.as_mut());
        let section = match (slice.subject, population.kinetic()) {
            (Subject::Particles(field), _) => slice.cut.take(population, &grid, field)?,
            (Subject::Fluid(field), Some(kinetic)) => {
                let values = kinetic.fluid().field(field);
                slice.cut.of_values(&grid, |cell| values[cell])
            }
            (Subject::Distribution(point), Some(kinetic)) => distribution(kinetic, point)?,
            (_, None) => unreachable!("only a kinetic population offers these"),
        };
        let flow =
            |(marks, phase)| overlay(&slice.cut, marks, phase, rider, (&state.carrier, case.carrier.grid()));
        let overlay = slice.overlay.filter(|_| section.axes.len() == 2).map(flow).transpose()?;
        let notes = [
            format!("t = {}", number(state.time, 8)),
            section.place.replace("= -", "= −"),
            overlay.as_ref().map_or(String::new(), Overlay::caption),
        ];
        let title = [
            format!("{}: {}", entry.name, entry.description()),
            text::join(notes.iter().filter(|note| !note.is_empty()), ",  "),
        ];
        let picture = Picture { section, label: slice.subject.label(), overlay, title, style: slice.style };
        pictures.push((entry.name.as_str(), picture));
    }
    Ok(pictures)
}

fn distribution(kinetic: &mut Kinetic, point: [f64; 2]) -> Result<Section> {
    let (grid, velocities) = (*kinetic.grid(), kinetic.settings().velocities);
    let cell = [0, 1].map(|axis| grid.locate(axis, point[axis]));
    let values =
        kinetic.distribution(cell[1])?[cell[0] * velocities.count()..][..velocities.count()].to_vec();
    let axis = |label: &str| Axis {
        label: label.into(),
        cells: velocities.cells,
        range: [-velocities.max, velocities.max],
    };
    let [x, y] = [0, 1].map(|axis| number(grid.centre(axis, cell[axis]), 3));
    Ok(Section::new(vec![axis("velocity u"), axis("velocity v")], values, format!("x = {x},  y = {y}")))
}

/// The velocity within the slice's plane. The carrier comes with the grid of its output.
fn overlay(
    cut: &Cut,
    marks: Marks,
    phase: Phase,
    rider: &mut Rider,
    (carrier, gas): (&Carrier, Grid),
) -> Result<Overlay> {
    let plane = cut.normal.plane().expect("a case has overlays only on planes");
    let (own, population) = (rider.spec.grid, rider.population.as_mut());
    let (owner, grid, [across, up]) = match (phase, population.kinetic()) {
        (Phase::Particles, _) => {
            let [across, up] = plane.map(|axis| cut.take(population, &own, Field::Velocity(axis)));
            ("particles", own, [across?.values, up?.values])
        }
        (Phase::Carrier, Some(kinetic)) => ("fluid", own, kinetic.fluid().velocity().clone()),
        (Phase::Carrier, None) => {
            let ((_, cells, _), planes) = (cut.cells(&gas), Shape::of(&gas).plane());
            // Only the planes that the slice meets are fetched, one at a time.
            let (mut components, mut held) = ([Vec::new(), Vec::new()], (usize::MAX, Vec::new()));
            for cell in cells {
                let first = cell - cell % planes;
                if held.0 != first {
                    held = (first, carrier.velocity(&gas, first..first + planes)?);
                }
                components
                    .iter_mut()
                    .zip(plane)
                    .for_each(|(u, axis)| u.push(held.1[(cell - first) * gas.dims + axis]));
            }
            ("gas", gas, components)
        }
    };
    let velocity = across.into_iter().zip(up).map(Into::into).collect();
    Ok(Overlay { marks, owner: owner.into(), cells: plane.map(|axis| grid.cells[axis]), velocity })
}

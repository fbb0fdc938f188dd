//! `NAME/STEM_0000.png`: pictures of slices, and the coarser copies of them that the report keeps.

use std::collections::BTreeMap;

use crate::carrier::Carrier;
use crate::case::{Case, SliceSpec};
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::{Grid, Shape};
use crate::output::names::numbered;
use crate::output::{Marks, Overlay, Phase, Picture, Schedule, Subject, value_range};
use crate::physics::Field;
use crate::report::SliceFrame;
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, DiagnosticMemory, OutputTime, PlannedFiles};
use crate::run::history::series_key;
use crate::simulation::{ClockedPopulation, SimulationState};
use crate::solver::kinetic::Kinetic;
use crate::stats::{Axis, Cut, Section, largest_face};
use crate::text::{self, number};

const EXTENSION: &str = "png";

#[derive(Default)]
pub struct SlicePictures {
    /// For the stem of each slice with `shared_range`, the names of its files so far and their pictures. They are
    /// kept to be drawn again at the end, when the range is known.
    kept: BTreeMap<String, Vec<(String, Picture)>>,
    /// For each such stem, the least and the greatest value of those pictures. They are found again after a resume.
    extremes: BTreeMap<String, [f64; 2]>,
}

impl Diagnostic for SlicePictures {
    fn schedules(&self, case: &Case) -> Vec<Schedule> {
        case.outputs.slices.iter().map(|slice| slice.schedule).collect()
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        let mut files = Vec::new();
        for population in &case.populations {
            for slice in
                case.outputs.slices.iter().filter(|slice| slice.subject.is_offered_by(&population.spec))
            {
                let stem = stem(slice, &population.name);
                files.push(PlannedFiles::Numbered { stem, extension: EXTENSION, schedule: slice.schedule });
            }
        }
        files
    }

    fn memory(&self, case: &Case, _device: &Device) -> DiagnosticMemory {
        let planes = |slice: &SliceSpec| {
            let pictures = 1 + if slice.shared_range { slice.schedule.count() } else { 0 };
            // An overlay adds two components of velocity to the field.
            pictures * if slice.overlay.is_some() { 3 } else { 1 }
        };
        let planes: usize = case.outputs.slices.iter().map(planes).sum();
        let cells: f64 =
            case.populations.iter().map(|population| largest_face(population.spec.problem.grid.cells)).sum();
        DiagnosticMemory { held: Memory::on_host(8.0 * planes as f64 * cells), batch: 0.0 }
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let OutputTime { case, time, .. } = *now;
        let mut due = case.outputs.slices.iter().filter(|slice| slice.schedule.includes(time));
        due.try_for_each(|slice| self.record_slice(slice, now, out))
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("shared_pictures", &mut self.kept)?;
        for (file, picture) in self.kept.values_mut().flatten() {
            let mut checkpoint = checkpoint.part(file);
            checkpoint.list("values", &mut picture.section.values)?;
            if let Some(overlay) = &mut picture.overlay {
                checkpoint.list("flow", &mut overlay.velocity)?;
            }
            if checkpoint.direction() == Direction::Load {
                // Its file may have been redrawn since, so the range that the file shows is not known.
                picture.style.range = None;
            }
        }
        Ok(())
    }

    /// Redraws the kept pictures whose files show another range than the final one.
    fn finish(&mut self, _case: &Case, out: &mut Destination) -> Result<()> {
        for pictures in std::mem::take(&mut self.kept).into_values() {
            let range = shared_range(&pictures);
            for (file, mut picture) in
                pictures.into_iter().filter(|(_, picture)| picture.style.range != range)
            {
                picture.style.range = range;
                draw(file, picture, out)?;
            }
        }
        Ok(())
    }
}

impl SlicePictures {
    fn record_slice(&mut self, slice: &SliceSpec, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let OutputTime { case, time, .. } = *now;
        let mut pictures = Vec::new();
        for (name, picture) in take(slice, case, now.state)? {
            let stem = stem(slice, name);
            let Some(number) = out.history.add(&series_key(&stem, EXTENSION), time) else { continue };
            let is_in_report =
                number % slice.schedule.count().div_ceil(SliceFrame::MOST) == 0 || time == case.end;
            if case.outputs.has_report && is_in_report {
                keep_for_report(&SliceFrame::stem(name, &slice.stem), SliceFrame::of(&picture, time), out)?;
            }
            pictures.push((numbered(&stem, number, EXTENSION), picture));
        }
        if slice.shared_range {
            // They are drawn at once on the range so far, so that a run that is killed still leaves pictures.
            let kept = self.kept.entry(slice.stem.clone()).or_default();
            let first_new = kept.len();
            kept.append(&mut pictures);
            let known = self.extremes.get(&slice.stem);
            let unseen = &kept[if known.is_some() { first_new } else { 0 }..];
            let values = unseen.iter().flat_map(|(_, picture)| &picture.section.values);
            // NaN stands for no value, since `min` and `max` pass it over.
            let extremes = values.fold(known.copied().unwrap_or([f64::NAN; 2]), |[low, high], &value| {
                [low.min(value), high.max(value)]
            });
            self.extremes.insert(slice.stem.clone(), extremes);
            let range = kept.first().map(|(_, first)| value_range(extremes.iter(), &first.style));
            kept[first_new..].iter_mut().for_each(|(_, picture)| picture.style.range = range);
            pictures = kept[first_new..].to_vec();
        }
        pictures.into_iter().try_for_each(|(file, picture)| draw(file, picture, out))
    }
}

/// The path of the pictures of one population, up to their number.
fn stem(slice: &SliceSpec, population: &str) -> String {
    format!("{}/{}", slice.subject.owner(population), slice.stem)
}

/// The range that shows the values of all `pictures`.
fn shared_range(pictures: &[(String, Picture)]) -> Option<[f64; 2]> {
    let values = pictures.iter().flat_map(|(_, picture)| &picture.section.values);
    pictures.first().map(|(_, first)| value_range(values, &first.style))
}

fn draw(file: String, picture: Picture, out: &mut Destination) -> Result<()> {
    out.write_later(file, 8 * picture.section.values.len(), Box::new(move |png| picture.write_png(png)))
}

fn keep_for_report(stem: &str, frame: SliceFrame, out: &mut Destination) -> Result<()> {
    let Some(number) = out.history.add(stem, frame.time) else { return Ok(()) };
    let name = numbered(stem, number, SliceFrame::EXTENSION);
    out.write_later(name, 8 * frame.section.values.len(), Box::new(move |file| frame.write(file)))
}

/// The name and the present picture of each population that has the slice's subject.
fn take<'a>(
    slice: &SliceSpec,
    case: &'a Case,
    state: &mut SimulationState,
) -> Result<Vec<(&'a str, Picture)>> {
    let mut pictures = Vec::new();
    for (population, entry) in state.populations.iter_mut().zip(&case.populations) {
        if !(population.is_sound() && slice.subject.is_offered_by(&population.spec)) {
            continue;
        }
        let grid = population.spec.problem.grid;
        let solver = population.solver.as_mut();
        let section = match (slice.subject, solver.kinetic()) {
            (Subject::Particles(field), _) => slice.cut.take(solver, &grid, field)?,
            (Subject::Fluid(field), Some(kinetic)) => {
                let values = kinetic.fluid().field(field);
                slice.cut.of_values(&grid, |cell| values[cell])
            }
            (Subject::Distribution(point), Some(kinetic)) => distribution(kinetic, point)?,
            (_, None) => unreachable!("only a kinetic population offers these"),
        };
        let flow = |(marks, phase)| {
            overlay(&slice.cut, marks, phase, population, &state.carrier, case.carrier.grid())
        };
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

/// A kinetic population's f over the velocities, in the cell that holds `point`.
fn distribution(kinetic: &mut Kinetic, point: [f64; 2]) -> Result<Section> {
    let grid = *kinetic.grid();
    let velocities = kinetic.settings().velocities;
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

/// The velocity within the slice's plane. `gas` is the grid on which the carrier is written.
fn overlay(
    cut: &Cut,
    marks: Marks,
    phase: Phase,
    population: &mut ClockedPopulation,
    carrier: &Carrier,
    gas: Grid,
) -> Result<Overlay> {
    let plane = cut.normal.plane().expect("a case has overlays only on planes");
    let own = population.spec.problem.grid;
    let solver = population.solver.as_mut();
    let (owner, grid, [across, up]) = match (phase, solver.kinetic()) {
        (Phase::Particles, _) => {
            let [across, up] = plane.map(|axis| cut.take(solver, &own, Field::Velocity(axis)));
            ("particles", own, [across?.values, up?.values])
        }
        (Phase::Carrier, Some(kinetic)) => ("fluid", own, kinetic.fluid().velocity().clone()),
        (Phase::Carrier, None) => ("gas", gas, gas_velocity(cut, plane, carrier, &gas)?),
    };
    let velocity = across.into_iter().zip(up).map(Into::into).collect();
    Ok(Overlay { marks, owner: owner.into(), cells: plane.map(|axis| grid.cells[axis]), velocity })
}

/// The gas's velocity along the two axes of `plane`, in each cell of the slice.
fn gas_velocity(cut: &Cut, plane: [usize; 2], carrier: &Carrier, gas: &Grid) -> Result<[Vec<f64>; 2]> {
    let (_, cells, _) = cut.cells(gas);
    let plane_cells = Shape::of(gas).plane();
    let mut components = [Vec::new(), Vec::new()];
    // Only the grid's planes that the slice meets are fetched, one at a time.
    let mut held_from = usize::MAX;
    let mut held = Vec::new();
    for cell in cells {
        let first = cell - cell % plane_cells;
        if held_from != first {
            held = carrier.velocity(gas, first..first + plane_cells)?;
            held_from = first;
        }
        components.iter_mut().zip(plane).for_each(|(u, axis)| u.push(held[(cell - first) * gas.dims + axis]));
    }
    Ok(components)
}

//! `NAME/fields_0000.npz` and its like: the cell averages of the carrier and of each population.

use super::array_series;
use crate::case::{Case, FieldChoice};
use crate::device::Device;
use crate::error::Result;
use crate::grid::{Grid, Shape};
use crate::output::{Arrays, Folder, Places, Schedule};
use crate::physics::Field;
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, DiagnosticMemory, OutputTime, PlannedFiles};
use crate::stats::fields::{self, precision_for};

const KIND: &str = "fields";
/// The bytes for each cell of a batch: its moments, its distribution and its fields.
const BATCH_BYTES: usize = 256;

pub struct FieldFiles;

impl Diagnostic for FieldFiles {
    fn schedules(&self, case: &Case) -> Vec<Schedule> {
        case.outputs.fields.iter().map(|choice| choice.files.schedule).collect()
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        let Some(choice) = &case.outputs.fields else { return Vec::new() };
        let files = |series: FieldSeries| {
            array_series::files(&series.stem, &choice.files, &Places::Cells(series.boxes))
        };
        FieldSeries::all(case, choice).into_iter().flat_map(files).collect()
    }

    fn memory(&self, case: &Case, _device: &Device) -> DiagnosticMemory {
        let series = case.outputs.fields.iter().flat_map(|choice| FieldSeries::all(case, choice));
        // A batch is 2¹⁸ cells, or one plane if that has more.
        let cells =
            series.map(|FieldSeries { grid, .. }| Shape::of(&grid).plane().max(1 << 18).min(grid.count()));
        DiagnosticMemory { batch: (cells.max().unwrap_or(0) * BATCH_BYTES) as f64, ..Default::default() }
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let case = now.case;
        let Some(choice) =
            case.outputs.fields.as_ref().filter(|choice| choice.files.schedule.includes(now.time))
        else {
            return Ok(());
        };
        for series in FieldSeries::all(case, choice) {
            if matches!(series.owner, FieldOwner::Population(index, _) if !now.state.populations[index].is_sound())
            {
                continue;
            }
            out.write_arrays(&series.stem, now.time, &choice.files.formats, &mut |folder| {
                series.gather(now, folder)
            })?;
        }
        Ok(())
    }

    fn rewind(&self, out: &Destination) -> Result<()> {
        array_series::rewind_lists(out, KIND)
    }
}

/// The files of the carrier, or of one population.
struct FieldSeries {
    /// The files' path, up to their number.
    stem: String,
    /// The grid that the fields are computed on.
    grid: Grid,
    /// The grid that they are written on, which may be coarser.
    boxes: Grid,
    owner: FieldOwner,
}

enum FieldOwner {
    /// The carrier, with the numbers of the chosen fields among its own.
    Carrier(Vec<usize>),
    /// The population of this number, with the chosen fields.
    Population(usize, Vec<Field>),
}

impl FieldSeries {
    /// A series for each owner that has any of the chosen fields.
    fn all(case: &Case, choice: &FieldChoice) -> Vec<Self> {
        let mut series = Vec::new();
        let mut add = |name: &str, grid: Grid, owner: FieldOwner| {
            series.push(Self { stem: format!("{name}/{KIND}"), grid, boxes: choice.grid_for(grid), owner });
        };
        let gas = case.carrier.fields();
        let chosen: Vec<usize> = (0..gas.len()).filter(|&index| choice.includes(gas[index])).collect();
        if !chosen.is_empty() {
            add("carrier", case.carrier.grid(), FieldOwner::Carrier(chosen));
        }
        for (index, population) in case.populations.iter().enumerate() {
            let mut chosen = population.spec.fields();
            chosen.retain(|field| choice.includes(field.name()));
            if !chosen.is_empty() {
                add(&population.name, population.spec.problem.grid, FieldOwner::Population(index, chosen));
            }
        }
        series
    }

    fn gather(&self, now: &mut OutputTime, folder: &Folder) -> Result<Arrays> {
        let grids = [&self.grid, &self.boxes];
        let length = self.boxes.count();
        let values = match &self.owner {
            FieldOwner::Carrier(chosen) => {
                let names = chosen.iter().map(|&index| now.case.carrier.fields()[index]).collect();
                let precision = now.device.precision;
                array_series::spool(folder, names, length, precision, &mut |sink| {
                    fields::of_values(&mut now.state.gas_reader(self.grid), grids, chosen, precision, sink)
                })
            }
            FieldOwner::Population(index, chosen) => {
                let names = chosen.iter().map(|field| field.name()).collect();
                let solver = now.state.populations[*index].solver.as_mut();
                let precision = precision_for(solver.units(), now.device.precision);
                array_series::spool(folder, names, length, precision, &mut |sink| {
                    fields::of_population(solver, grids, chosen, precision, sink)
                })
            }
        }?;
        Ok(Arrays { places: Places::Cells(self.boxes), time: now.time, values })
    }
}

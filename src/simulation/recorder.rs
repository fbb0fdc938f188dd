//! Writing what is due at each output time.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::rider::Rider;
use super::{State, pictures};
use crate::carrier::{self, Fluid, FluidField};
use crate::case::Case;
use crate::error::Result;
use crate::grid::{Grid, Precision, Reals};
use crate::output::{Background, Folder, Picture, Table, npz, value_range};
use crate::physics::Field;
use crate::stats::{self, Scales, Statistics};

const MOMENTUM: [&str; 3] = ["momentum_x", "momentum_y", "momentum_z"];

pub struct Recorder<'a> {
    case: &'a Case,
    precision: Precision,
    folder: Arc<Folder>,
    background: Background,
    carrier_table: Table,
    spectrum_table: Table,
    tables: Vec<Table>,
    /// For each slice with a shared range, its pictures so far and their files.
    kept: Vec<Vec<(String, Picture)>>,
}

fn stats_file(owner: &str) -> String {
    format!("{owner}/stats.csv")
}

fn fields_file(owner: &str, index: usize) -> String {
    format!("{owner}/fields_{index:04}.npz")
}

fn picture_file(owner: &str, stem: &str, index: usize) -> String {
    format!("{owner}/{stem}_{index:04}.png")
}

const SPECTRUM_FILE: &str = "carrier/spectrum.csv";

/// Every file that a finished run of `case` holds.
pub fn planned_files(case: &Case) -> impl Iterator<Item = String> {
    let outputs = &case.outputs;
    let fields = move |owner| {
        (0..outputs.fields.map_or(0, |fields| fields.count())).map(move |index| fields_file(owner, index))
    };
    let of_carrier = (!matches!(case.carrier, carrier::Spec::Still(_)))
        .then(|| stats_file("carrier"))
        .into_iter()
        .chain(matches!(case.carrier, carrier::Spec::Turbulence(_)).then(|| SPECTRUM_FILE.into()))
        .chain(fields("carrier").filter(|_| case.carrier.is_computed()));
    let of_populations = case.populations.iter().flat_map(move |population| {
        let slices = outputs.slices.iter().filter(|slice| slice.subject.is_offered_by(&population.spec));
        let pictures = slices.flat_map(|slice| {
            (0..slice.schedule.count())
                .map(|index| picture_file(slice.subject.owner(&population.name), &slice.stem, index))
        });
        [stats_file(&population.name)].into_iter().chain(fields(&population.name)).chain(pictures)
    });
    ["case.ron".into(), "summary.json".into()].into_iter().chain(of_carrier).chain(of_populations)
}

impl<'a> Recorder<'a> {
    pub fn new(case: &'a Case, precision: Precision, folder: Arc<Folder>) -> Result<Self> {
        Ok(Self {
            case,
            precision,
            folder,
            background: Background::start()?,
            carrier_table: Table::new(stats_file("carrier")),
            spectrum_table: Table::new(SPECTRUM_FILE.into()),
            tables: case
                .populations
                .iter()
                .map(|population| Table::new(stats_file(&population.name)))
                .collect(),
            kept: vec![Vec::new(); case.outputs.slices.len()],
        })
    }

    /// Writes whatever is due at the state's time.
    pub fn record(&mut self, state: &mut State) -> Result<()> {
        let (outputs, time, precision) = (&self.case.outputs, state.time, self.precision);
        if outputs.stats.index_of(time).is_some() {
            self.carrier_statistics(state)?;
            for (rider, table) in state.riders.iter_mut().zip(&mut self.tables) {
                table.append(&self.folder, &[statistics_row(rider, outputs.filter)?])?;
            }
        }
        for number in 0..outputs.slices.len() {
            self.pictures(number, state)?;
        }
        let Some(index) = outputs.fields.and_then(|fields| fields.index_of(time)) else { return Ok(()) };
        let (file, grid) = (fields_file("carrier", index), self.case.carrier.grid());
        if let Some(fluid) = state.fluid() {
            let gather =
                || Ok(FluidField::ALL.map(|field| Reals::collect(precision, fluid.field(field))).into());
            self.fields(file, grid, time, &FluidField::ALL.map(FluidField::name), gather)?;
        } else if self.case.carrier.is_computed() {
            let names: Vec<_> = (0..grid.dims).map(|axis| Field::Velocity(axis).name()).collect();
            self.fields(file, grid, time, &names, || state.carrier.velocity(&grid))?;
        }
        state.riders.iter_mut().try_for_each(|rider| {
            let (grid, fields) = (rider.spec.grid, rider.spec.fields());
            let gather = || stats::fields(rider.population.as_mut(), &grid, &fields, precision);
            let names: Vec<_> = fields.iter().map(|field| field.name()).collect();
            self.fields(fields_file(&rider.name, index), grid, time, &names, gather)
        })
    }

    /// Redraws the pictures that share a range, now that it is known, and waits for every file.
    pub fn finish(&mut self) -> Result<()> {
        let redrawn = std::mem::take(&mut self.kept).into_iter().try_for_each(|pictures| {
            let range = shared_range(&pictures);
            pictures.into_iter().filter(|(_, picture)| picture.style.range != range).try_for_each(
                |(file, mut picture)| {
                    picture.style.range = range;
                    self.draw(file, picture)
                },
            )
        });
        redrawn.and(self.background.finish())
    }

    fn carrier_statistics(&mut self, state: &mut State) -> Result<()> {
        let (carrier, time) = (&mut state.carrier, state.time);
        let mut row = vec![("time", time)];
        match &self.case.carrier {
            carrier::Spec::Still(_) => return Ok(()),
            carrier::Spec::Turbulence(spec) => {
                let (shells, first) = (carrier.shells()?, TAU / spec.grid.size[0]);
                row.extend(Scales::of(&shells, spec).0);
                let shell_row = |m: usize| {
                    vec![
                        ("time", time),
                        ("mode", m as f64),
                        ("wavenumber", m as f64 * first),
                        ("spectrum", shells[m].energy / first),
                    ]
                };
                self.spectrum_table
                    .append(&self.folder, &(1..shells.len()).map(shell_row).collect::<Vec<_>>())?;
            }
            carrier::Spec::NavierStokes(..) => {
                row.extend(state.fluid().into_iter().flat_map(Fluid::statistics))
            }
            other => row.extend([
                ("energy", carrier.energy()),
                ("u_rms", (2.0 * carrier.energy() / other.grid().dims as f64).sqrt()),
            ]),
        }
        self.carrier_table.append(&self.folder, &[row])
    }

    fn pictures(&mut self, number: usize, state: &mut State) -> Result<()> {
        let slice = &self.case.outputs.slices[number];
        let Some(index) = slice.schedule.index_of(state.time) else { return Ok(()) };
        let with_file = |(owner, picture)| (picture_file(owner, &slice.stem, index), picture);
        let mut pictures: Vec<_> =
            pictures::take(slice, self.case, state)?.into_iter().map(with_file).collect();
        if slice.shared_range {
            // They are drawn now on the range so far, so that a run that is killed still leaves pictures.
            let (kept, earlier) = (&mut self.kept[number], pictures.len());
            kept.append(&mut pictures);
            let (range, first) = (shared_range(kept), kept.len() - earlier);
            kept[first..].iter_mut().for_each(|(_, picture)| picture.style.range = range);
            pictures = kept[first..].to_vec();
        }
        pictures.into_iter().try_for_each(|(file, picture)| self.draw(file, picture))
    }

    fn draw(&mut self, file: String, picture: Picture) -> Result<()> {
        let folder = Arc::clone(&self.folder);
        self.background.push(8 * picture.section.values.len(), || {
            Ok(move || folder.write(&file, |png| picture.write_png(png)))
        })
    }

    fn fields(
        &mut self,
        file: String,
        grid: Grid,
        time: f64,
        names: &[&'static str],
        gather: impl FnOnce() -> Result<Vec<Reals>>,
    ) -> Result<()> {
        let folder = Arc::clone(&self.folder);
        self.background.push(grid.count() * names.len() * self.precision.bytes(), || {
            let arrays: Vec<_> = names.iter().copied().zip(gather()?).collect();
            Ok(move || folder.write(&file, |archive| npz::write(archive, &grid, time, &arrays)))
        })
    }
}

fn shared_range(pictures: &[(String, Picture)]) -> Option<[f64; 2]> {
    let values = pictures.iter().flat_map(|(_, picture)| &picture.section.values);
    pictures.first().map(|(_, first)| value_range(values, &first.style))
}

fn statistics_row(rider: &mut Rider, filter: Option<[usize; 3]>) -> Result<Vec<(&'static str, f64)>> {
    let stats = Statistics::of(rider.population.as_mut(), &rider.spec.grid, filter)?;
    let mut row = vec![
        ("time", rider.time),
        ("mass", stats.mass),
        ("n_min", stats.n_min),
        ("n_max", stats.n_max),
        ("segregation", stats.segregation),
        ("total_energy", stats.total_energy),
        ("internal_energy", stats.internal_energy),
    ];
    row.extend(MOMENTUM.into_iter().zip(stats.momentum).take(rider.spec.grid.dims));
    row.extend([("steps", rider.steps as f64), ("clamps", stats.clamps as f64)]);
    row.extend(stats.equilibrium_distance.map(|distance| ("equilibrium_distance", distance)));
    Ok(row)
}

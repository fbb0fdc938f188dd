//! Writing what is due at each output time.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::rider::Rider;
use super::series::{ArraySeries, History, array_series, picture_series};
use super::{State, checkpoints, gathering, pictures, surveying};
use crate::carrier;
use crate::case::Case;
use crate::checkpoint::{Checkpoint, Direction};
use crate::error::Result;
use crate::grid::Precision;
use crate::output::names::{CORRELATION_FILE, SPECTRUM_FILE, SPUN_UP_FILE, numbered, stats_file};
use crate::output::{Background, Folder, Picture, SliceSpec, Spool, list_series, table, value_range};
use crate::report::{Frame, Record};
use crate::solver::kinetic::Fluid;
use crate::stats::{Correlation, Scales, Statistics};

const MOMENTUM: [&str; 3] = ["momentum_x", "momentum_y", "momentum_z"];
/// In the history: all the tables, and the checkpoints at output times.
const TABLES: &str = "stats";
const CHECKPOINTS: &str = "checkpoint";

pub struct Recorder {
    precision: Precision,
    folder: Arc<Folder>,
    background: Background,
    history: History,
    /// For each slice with a shared range, its pictures so far and their files.
    kept: BTreeMap<String, Vec<(String, Picture)>>,
    correlation: Correlation,
}

impl Recorder {
    pub fn new(precision: Precision, folder: Arc<Folder>) -> Result<Self> {
        Ok(Self {
            precision,
            folder,
            background: Background::start()?,
            history: History::default(),
            kept: BTreeMap::new(),
            correlation: Correlation::default(),
        })
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    /// Writes whatever is due at the state's time, and has not been written for it yet.
    pub fn record(&mut self, case: &Case, state: &mut State) -> Result<()> {
        let (outputs, time) = (&case.outputs, state.time);
        if outputs.stats.index_of(time).is_some() && self.history.mark(TABLES, time) {
            self.carrier_statistics(case, state)?;
            for rider in &mut state.riders {
                table::append(
                    &self.folder,
                    &stats_file(&rider.name),
                    &[statistics_row(rider, outputs.filter)?],
                )?;
            }
            // At time 0, tracers have not yet taken up the velocity of the gas.
            if let Some(rider) = outputs.tracers.filter(|_| time > 0.0).map(|index| &mut state.riders[index])
            {
                let tracers = rider.population.tracked().expect("a case's tracers are tracked");
                let [lag, correlation] =
                    self.correlation.measure(&rider.name, tracers, rider.spec.updates(), time)?;
                table::append(
                    &self.folder,
                    CORRELATION_FILE,
                    &[vec![("time", time), ("lag", lag), ("correlation", correlation)]],
                )?;
            }
        }
        if time == 0.0 && case.carrier.spin_up() > 0.0 && self.history.mark(SPUN_UP_FILE, time) {
            let flow = |checkpoint: &mut Checkpoint| {
                state.carrier.exchange_flow(&mut checkpoint.part("carrier")).map(drop)
            };
            checkpoints::write(&self.folder, SPUN_UP_FILE, self.precision, flow)?;
        }
        for slice in outputs.slices.iter().filter(|slice| slice.schedule.index_of(time).is_some()) {
            self.pictures(slice, case, state)?;
        }
        for series in array_series(case).iter().filter(|series| series.spec.schedule.index_of(time).is_some())
        {
            if self.history.add(&series.stem, time).is_some() {
                self.arrays(series, case, state)?;
            }
        }
        if outputs.has_report && surveying::is_due(case, time) {
            surveying::take(case, state)?.save(&self.folder)?;
        }
        Ok(())
    }

    /// Notes a checkpoint at the output time `time`. It returns false if there has been one.
    pub fn mark_checkpoint(&mut self, time: f64) -> bool {
        self.history.mark(CHECKPOINTS, time)
    }

    /// Waits for every file so far.
    pub fn wait(&mut self) -> Result<()> {
        self.background.finish()
    }

    /// Redraws the pictures that share a range, now that it is known, and waits for every file.
    pub fn finish(&mut self) -> Result<()> {
        let redrawn = std::mem::take(&mut self.kept).into_values().try_for_each(|pictures| {
            let range = shared_range(&pictures);
            pictures.into_iter().filter(|(_, picture)| picture.style.range != range).try_for_each(
                |(file, mut picture)| {
                    picture.style.range = range;
                    self.draw(file, picture)
                },
            )
        });
        redrawn.and(self.wait())
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut checkpoint = checkpoint.part("output");
        checkpoint.value("history", &mut self.history)?;
        self.correlation.save_or_load(&mut checkpoint.part("tracers"))?;
        checkpoint.value("shared_pictures", &mut self.kept)?;
        for (file, picture) in self.kept.values_mut().flatten() {
            let mut checkpoint = checkpoint.part(file);
            checkpoint.list("values", &mut picture.section.values)?;
            picture
                .overlay
                .iter_mut()
                .try_for_each(|overlay| checkpoint.list("flow", &mut overlay.velocity))?;
            if checkpoint.direction() == Direction::Load {
                // Its file may have been redrawn since.
                picture.style.range = None;
            }
        }
        Ok(())
    }

    /// Takes the folder back to where a history that has been loaded ends.
    pub fn rewind(&self) -> Result<()> {
        let (folder, history) = (&self.folder, &self.history);
        folder.remove(|file| history.ends_before(file))?;
        let last_row = history.times(TABLES).last().copied().unwrap_or(f64::NEG_INFINITY);
        folder.files().iter().try_for_each(|file| match file.rsplit_once('.') {
            Some((_, "csv")) => table::cut(folder, file, last_row),
            Some((stem, "pvd")) => list_series(folder, stem, history.times(stem)),
            _ => Ok(()),
        })
    }

    fn carrier_statistics(&self, case: &Case, state: &mut State) -> Result<()> {
        let (carrier, time) = (&mut state.carrier, state.time);
        let mut row = vec![("time", time)];
        match &case.carrier {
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
                table::append(
                    &self.folder,
                    SPECTRUM_FILE,
                    &(1..shells.len()).map(shell_row).collect::<Vec<_>>(),
                )?;
            }
            carrier::Spec::NavierStokes(..) => {
                row.extend(state.fluid().into_iter().flat_map(Fluid::statistics))
            }
            other => row.extend([
                ("energy", carrier.energy()),
                ("u_rms", (2.0 * carrier.energy() / other.grid().dims as f64).sqrt()),
            ]),
        }
        table::append(&self.folder, &stats_file("carrier"), &[row])
    }

    fn pictures(&mut self, slice: &SliceSpec, case: &Case, state: &mut State) -> Result<()> {
        let (time, mut pictures) = (state.time, Vec::new());
        for (name, picture) in pictures::take(slice, case, state)? {
            let stem = format!("{}/{}", slice.subject.owner(name), slice.stem);
            let Some(number) = self.history.add(&picture_series(&stem), time) else { continue };
            let is_shown = number % slice.schedule.count().div_ceil(Frame::MOST) == 0 || time == case.end;
            if case.outputs.has_report && is_shown {
                self.keep_frame(&Frame::stem(name, &slice.stem), Frame::of(&picture, time))?;
            }
            pictures.push((numbered(&stem, number, "png"), picture));
        }
        if slice.shared_range {
            // They are drawn now on the range so far, so that a run that is killed still leaves pictures.
            let (kept, earlier) = (self.kept.entry(slice.stem.clone()).or_default(), pictures.len());
            kept.append(&mut pictures);
            let (range, first) = (shared_range(kept), kept.len() - earlier);
            kept[first..].iter_mut().for_each(|(_, picture)| picture.style.range = range);
            pictures = kept[first..].to_vec();
        }
        pictures.into_iter().try_for_each(|(file, picture)| self.draw(file, picture))
    }

    fn keep_frame(&mut self, stem: &str, frame: Frame) -> Result<()> {
        let Some(number) = self.history.add(stem, frame.time) else { return Ok(()) };
        let (folder, name) = (Arc::clone(&self.folder), numbered(stem, number, Frame::EXTENSION));
        self.background.push(8 * frame.section.values.len(), || {
            Ok(move || folder.write(&name, |file| frame.write(file)))
        })
    }

    fn draw(&mut self, file: String, picture: Picture) -> Result<()> {
        let folder = Arc::clone(&self.folder);
        self.background.push(8 * picture.section.values.len(), || {
            Ok(move || folder.write(&file, |png| picture.write_png(png)))
        })
    }

    fn arrays(&mut self, series: &ArraySeries, case: &Case, state: &mut State) -> Result<()> {
        let (folder, stem, formats) =
            (Arc::clone(&self.folder), series.stem.clone(), series.spec.formats.clone());
        self.background.push(Spool::IN_MEMORY, || {
            let mut arrays = gathering::gather(series, case, state, self.precision, &folder)?;
            let times = self.history.times(&stem).to_vec();
            Ok(move || {
                formats.into_iter().try_for_each(|format| arrays.write(&folder, &stem, &times, format))
            })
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

//! `carrier/stats.csv` for a carrier that moves, and `carrier/spectrum.csv` for turbulence.

use std::f64::consts::TAU;

use crate::carrier;
use crate::case::Case;
use crate::error::Result;
use crate::output::names::{SPECTRUM_FILE, stats_file};
use crate::output::{Schedule, table};
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};
use crate::run::history::STATISTICS_KEY;
use crate::solver::kinetic::Fluid;
use crate::stats::TurbulenceScales;

pub struct CarrierStatistics;

impl Diagnostic for CarrierStatistics {
    fn schedules(&self, case: &Case) -> Vec<Schedule> {
        vec![case.outputs.stats]
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        let table = PlannedFiles::One(stats_file("carrier"));
        match case.carrier {
            carrier::Spec::Still(_) => Vec::new(),
            carrier::Spec::Turbulence(_) => vec![table, PlannedFiles::One(SPECTRUM_FILE.into())],
            _ => vec![table],
        }
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        let time = now.time;
        if !(now.case.outputs.stats.includes(time) && out.history.mark(STATISTICS_KEY, time)) {
            return Ok(());
        }
        let mut row = vec![("time", time)];
        match &now.case.carrier {
            carrier::Spec::Still(_) => return Ok(()),
            carrier::Spec::Turbulence(spec) => {
                let shells = now.state.carrier.shells()?;
                row.extend(TurbulenceScales::of(&shells, spec).0);
                // The lowest wavenumber of the box is also the width of a shell.
                let shell_width = TAU / spec.grid.size[0];
                let shell_row = |mode: usize| {
                    vec![
                        ("time", time),
                        ("mode", mode as f64),
                        ("wavenumber", mode as f64 * shell_width),
                        ("spectrum", shells[mode].energy / shell_width),
                    ]
                };
                table::append(&out.folder, SPECTRUM_FILE, &Vec::from_iter((1..shells.len()).map(shell_row)))?;
            }
            carrier::Spec::NavierStokes(..) => {
                row.extend(now.state.fluid().into_iter().flat_map(Fluid::statistics))
            }
            other => {
                let energy = now.state.carrier.energy();
                row.extend([("energy", energy), ("u_rms", (2.0 * energy / other.grid().dims as f64).sqrt())]);
            }
        }
        table::append(&out.folder, &stats_file("carrier"), &[row])
    }
}

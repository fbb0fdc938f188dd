//! `carrier/spun_up.motes`: the turbulence at the end of its spin-up, from which other runs can start.

use crate::case::Case;
use crate::error::Result;
use crate::output::Schedule;
use crate::output::names::SPUN_UP_FILE;
use crate::run::checkpoints;
use crate::run::destination::Destination;
use crate::run::diagnostic::{Diagnostic, OutputTime, PlannedFiles};

pub struct SpunUpFlow;

impl Diagnostic for SpunUpFlow {
    /// Every run stops at time 0, so this needs no schedule.
    fn schedules(&self, _case: &Case) -> Vec<Schedule> {
        Vec::new()
    }

    fn files(&self, case: &Case) -> Vec<PlannedFiles> {
        Vec::from_iter((case.carrier.spin_up() > 0.0).then(|| PlannedFiles::One(SPUN_UP_FILE.into())))
    }

    fn record(&mut self, now: &mut OutputTime, out: &mut Destination) -> Result<()> {
        if !(now.time == 0.0 && now.case.carrier.spin_up() > 0.0 && out.history.mark(SPUN_UP_FILE, now.time))
        {
            return Ok(());
        }
        checkpoints::write(&out.folder, SPUN_UP_FILE, now.device.precision, &mut |checkpoint| {
            now.state.carrier.exchange_flow(&mut checkpoint.part("carrier")).map(drop)
        })
    }
}

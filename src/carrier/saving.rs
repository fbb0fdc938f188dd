//! The carrier in a checkpoint. What can be computed or read again is not saved.

use super::Carrier;
use crate::checkpoint::{Tape, Way};
use crate::error::{Error, Result};

impl Carrier {
    pub fn exchange(&mut self, tape: &mut Tape) -> Result<()> {
        if self.source.is_some() {
            self.exchange_frames(tape)?;
        }
        if self.is_read {
            let found = crc32fast::hash(self.latest().host.bytes());
            let mut saved = found;
            tape.value("checksum", &mut saved)?;
            if saved != found {
                return Err(Error::input(
                    "`carrier` does not have the values that the run had read from its files. Restore them, or start \
                     a new run",
                ));
            }
        }
        Ok(())
    }

    /// Saves only what another run needs to start from this flow. It returns whether there is any such thing.
    pub fn exchange_flow(&mut self, tape: &mut Tape) -> Result<bool> {
        self.source.as_mut().map_or(Ok(false), |source| source.exchange(tape))
    }

    fn exchange_frames(&mut self, tape: &mut Tape) -> Result<()> {
        let (mut times, way) = ([self.frames[0].time, self.frames[1].time], tape.way());
        tape.value("steps", &mut self.steps)?;
        tape.value("times", &mut times)?;
        if self.exchange_flow(tape)? {
            // A population may still be between the two frames.
            let earlier = &mut self.frames[0];
            tape.value("earlier_speed", &mut earlier.speed)?;
            let cell = self.grid.dims * earlier.host.precision().bytes();
            tape.array("earlier_frame", self.grid.count(), cell, &mut |cells, saved| {
                if let Some(gpu) = self.gpu.as_ref().filter(|_| earlier.host.len() == 0) {
                    return way.copy_gpu(gpu, (earlier.buffer(), cells.start * cell), saved);
                }
                way.copy(&mut earlier.host.bytes_mut()[cells.start * cell..cells.end * cell], saved);
                Ok(())
            })?;
            if way == Way::Load {
                earlier.time = times[0];
                earlier.upload(self.gpu.as_ref())?;
            }
        } else if way == Way::Load && self.steps > 0 {
            self.frames[1].time = times[0];
            self.fill_latest(0.0)?;
            self.frames.reverse();
        }
        self.frames[1].time = times[1];
        if way == Way::Load { self.fill_latest(0.0) } else { Ok(()) }
    }
}

//! The carrier in a checkpoint. What can be computed or read again is not saved.

use super::stepping::Carrier;
use crate::checkpoint::{Checkpoint, Direction};
use crate::error::{Error, Result};

impl Carrier {
    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        if self.source.is_some() {
            self.save_or_load_frames(checkpoint)?;
        }
        if self.is_read {
            let found = crc32fast::hash(self.latest().host.bytes());
            let mut saved = found;
            checkpoint.value("checksum", &mut saved)?;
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
    pub fn exchange_flow(&mut self, checkpoint: &mut Checkpoint) -> Result<bool> {
        self.source.as_mut().map_or(Ok(false), |source| source.save_or_load(checkpoint))
    }

    fn save_or_load_frames(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let mut times = [self.frames[0].time, self.frames[1].time];
        let direction = checkpoint.direction();
        checkpoint.value("steps", &mut self.steps)?;
        checkpoint.value("times", &mut times)?;
        if self.exchange_flow(checkpoint)? {
            // A population may still be between the two frames.
            let earlier = &mut self.frames[0];
            checkpoint.value("earlier_speed", &mut earlier.speed)?;
            let cell = self.grid.dims * earlier.host.precision().bytes();
            checkpoint.array("earlier_frame", self.grid.count(), cell, &mut |cells, saved| {
                if let Some(gpu) = self.gpu.as_ref().filter(|_| earlier.host.len() == 0) {
                    return direction.copy_gpu(gpu, (earlier.buffer(), cells.start * cell), saved);
                }
                direction.copy(&mut earlier.host.bytes_mut()[cells.start * cell..cells.end * cell], saved);
                Ok(())
            })?;
            if direction == Direction::Load {
                earlier.time = times[0];
                earlier.upload(self.gpu.as_ref())?;
            }
        } else if direction == Direction::Load && self.steps > 0 {
            self.frames[1].time = times[0];
            self.fill_latest(0.0)?;
            self.frames.reverse();
        }
        self.frames[1].time = times[1];
        if direction == Direction::Load { self.fill_latest(0.0) } else { Ok(()) }
    }
}

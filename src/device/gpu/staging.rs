//! A kept buffer that the host can map, through which bytes cross the bus.
//!
//! `Queue::write_buffer` would allocate one for each call, and wgpu loses the device if that fails.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use wgpu::{BufferUsages as Usage, MapMode, SubmissionIndex};

use super::open_device::OpenDevice;
use crate::error::Result;

pub(super) struct StagingBuffer {
    pub raw: wgpu::Buffer,
    mode: MapMode,
    /// The submission that uses it last, and what tells that it has been mapped since.
    mapping: Option<(Option<SubmissionIndex>, Receiver<()>)>,
}

impl StagingBuffer {
    pub fn for_reading(device: &OpenDevice, bytes: usize) -> Result<Self> {
        let raw = device.buffer("staging", bytes, Usage::MAP_READ | Usage::COPY_DST)?;
        Ok(Self { raw, mode: MapMode::Read, mapping: None })
    }

    pub fn for_writing(device: &OpenDevice, bytes: usize) -> Result<Self> {
        let raw = device.buffer("staging", bytes, Usage::MAP_WRITE | Usage::COPY_SRC)?;
        let mut staging = Self { raw, mode: MapMode::Write, mapping: None };
        staging.map_after(None, bytes);
        Ok(staging)
    }

    /// Asks for its first `bytes`, once `submission` has ended.
    pub fn map_after(&mut self, submission: Option<SubmissionIndex>, bytes: usize) {
        let (sender, mapped) = mpsc::channel();
        self.raw.map_async(self.mode, ..bytes as u64, move |_| _ = sender.send(()));
        self.mapping = Some((submission, mapped));
    }

    fn wait(&mut self, device: &OpenDevice) -> Result<()> {
        let Some((submission, mapped)) = self.mapping.take() else { return device.check() };
        // Another thread's poll may be the one that maps the buffer, so only the callback says that it is ready.
        let mut patience = Duration::ZERO;
        while mapped.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
            device.wait(submission.clone())?;
            patience = Duration::from_millis(1);
        }
        device.check()
    }

    /// Waits for the mapping, fills `bytes`, and hands the buffer back to the device.
    pub fn read(&mut self, device: &OpenDevice, bytes: &mut [u8]) -> Result<()> {
        self.wait(device)?;
        let view = self
            .raw
            .get_mapped_range(..bytes.len() as u64)
            .map_err(|error| device.lost(&error.to_string()))?;
        bytes.copy_from_slice(&view);
        drop(view);
        self.raw.unmap();
        Ok(())
    }

    /// Waits for the mapping, writes each of `pieces` at its offset, and hands the buffer back to the device.
    pub fn write(&mut self, device: &OpenDevice, pieces: [(usize, &[u8]); 2]) -> Result<()> {
        self.wait(device)?;
        let mut view = self.raw.get_mapped_range_mut(..).map_err(|error| device.lost(&error.to_string()))?;
        for (offset, bytes) in pieces {
            view.slice(offset..offset + bytes.len()).copy_from_slice(bytes);
        }
        drop(view);
        self.raw.unmap();
        Ok(())
    }
}

//! Recording work, submitting it in short pieces, and moving data across the bus.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};

use wgpu::BufferUsages as Usage;

use super::{Buffer, Gpu, Kernel, Params, lost};
use crate::error::{Error, Result};

/// Bytes between the parameters of two dispatches: a multiple of the portable binding alignment.
const PARAMS_STRIDE: usize = 512;
const MOST_DISPATCHES: usize = 256;
/// Workgroups after which a submission is cut, so that it stays far below a driver's watchdog time.
const SUBMISSION_GROUPS: usize = 1 << 16;
const IN_FLIGHT: usize = 3;
/// Bytes that cross the bus at a time, which bounds the staging memory.
const TRANSFER: usize = 16 << 20;

/// What has crossed the bus, apart from kernels' parameters.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Traffic {
    pub bytes_written: usize,
    pub bytes_read: usize,
    pub reads: usize,
}

/// Seconds of GPU time for each kernel.
pub type Profile = BTreeMap<String, f64>;

/// The work recorded since the last submission.
pub(super) struct Recorder {
    encoder: Option<wgpu::CommandEncoder>,
    params: Vec<u8>,
    groups: usize,
    uniforms: Buffer,
    staging: Buffer,
    in_flight: VecDeque<wgpu::SubmissionIndex>,
    traffic: Traffic,
    timer: Option<Timer>,
}

/// Two timestamps for each dispatch of a submission.
struct Timer {
    queries: wgpu::QuerySet,
    resolved: Buffer,
    kernels: Vec<String>,
    profile: Profile,
}

fn plain_buffer(device: &wgpu::Device, bytes: usize, usage: Usage) -> Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: bytes as u64,
        usage,
        mapped_at_creation: false,
    })
}

impl Recorder {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            encoder: None,
            params: Vec::new(),
            groups: 0,
            uniforms: plain_buffer(device, PARAMS_STRIDE * MOST_DISPATCHES, Usage::UNIFORM | Usage::COPY_DST),
            staging: plain_buffer(device, TRANSFER, Usage::MAP_READ | Usage::COPY_DST),
            in_flight: VecDeque::new(),
            traffic: Traffic::default(),
            timer: None,
        }
    }
}

fn encoder<'a>(slot: &'a mut Option<wgpu::CommandEncoder>, gpu: &Gpu) -> &'a mut wgpu::CommandEncoder {
    slot.get_or_insert_with(|| gpu.0.device.create_command_encoder(&Default::default()))
}

impl Gpu {
    /// Records `groups` workgroups of `kernel`.
    pub fn dispatch(
        &self,
        kernel: &Kernel,
        params: &Params,
        buffers: &[&Buffer],
        groups: usize,
    ) -> Result<()> {
        let recorder = &mut *self.recorder();
        let offset = recorder.params.len();
        recorder.params.extend(&params.bytes);
        recorder.params.resize(offset + PARAMS_STRIDE, 0);
        let size = wgpu::BufferSize::new(PARAMS_STRIDE as u64);
        let uniform = wgpu::BufferBinding { buffer: &recorder.uniforms, offset: offset as u64, size };
        let resources = [wgpu::BindingResource::Buffer(uniform)]
            .into_iter()
            .chain(buffers.iter().map(|b| b.as_entire_binding()));
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let descriptor = wgpu::BindGroupDescriptor {
            label: Some(&kernel.name),
            layout: &kernel.layout,
            entries: &entries,
        };
        let bindings = self.0.device.create_bind_group(&descriptor);

        let timestamp_writes = recorder.timer.as_mut().map(|timer| {
            let first = 2 * timer.kernels.len() as u32;
            timer.kernels.push(kernel.name.clone());
            wgpu::ComputePassTimestampWrites {
                query_set: &timer.queries,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            }
        });
        let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
        let mut pass = encoder(&mut recorder.encoder, self).begin_compute_pass(&descriptor);
        pass.set_pipeline(&kernel.pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        let rows = groups.div_ceil(65_535).max(1);
        pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
        drop(pass);

        recorder.groups += groups;
        if recorder.groups >= SUBMISSION_GROUPS || recorder.params.len() == PARAMS_STRIDE * MOST_DISPATCHES {
            self.submit(recorder)?;
        }
        Ok(())
    }

    /// Records a copy between two buffers, each given with a byte offset.
    pub fn copy(&self, from: (&Buffer, usize), to: (&Buffer, usize), bytes: usize) {
        let recorder = &mut *self.recorder();
        encoder(&mut recorder.encoder, self).copy_buffer_to_buffer(
            from.0,
            from.1 as u64,
            to.0,
            to.1 as u64,
            bytes as u64,
        );
    }

    /// Records zeroing `buffer`.
    pub fn clear(&self, buffer: &Buffer) {
        encoder(&mut self.recorder().encoder, self).clear_buffer(buffer, 0, None);
    }

    /// Sets the device to work on what has been recorded.
    pub fn start(&self) -> Result<()> {
        self.submit(&mut self.recorder())
    }

    /// Uploads `bytes` after the work recorded so far.
    pub fn write(&self, buffer: &Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        let recorder = &mut *self.recorder();
        self.submit(recorder)?;
        for (index, piece) in bytes.chunks(TRANSFER).enumerate() {
            self.0.queue.write_buffer(buffer, (offset + index * TRANSFER) as u64, piece);
            self.submit(recorder)?;
        }
        recorder.traffic.bytes_written += bytes.len();
        Ok(())
    }

    /// Waits for the work recorded so far, and fills `bytes` from `buffer`.
    pub fn read(&self, buffer: &Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        let recorder = &mut *self.recorder();
        if recorder.timer.is_some() {
            self.submit(recorder)?;
        }
        for (index, piece) in bytes.chunks_mut(TRANSFER).enumerate() {
            self.fetch(recorder, buffer, offset + index * TRANSFER, piece)?;
        }
        recorder.traffic.bytes_read += bytes.len();
        recorder.traffic.reads += 1;
        Ok(())
    }

    #[cfg(test)]
    pub fn traffic(&self) -> Traffic {
        self.recorder().traffic
    }

    /// Runs `work` and times its kernels on the device. The profile is empty without timestamp queries.
    pub fn profile(&self, work: impl FnOnce() -> Result<()>) -> Result<Profile> {
        let device = &self.0.device;
        self.submit(&mut self.recorder())?;
        self.recorder().timer = device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Timer {
            queries: device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count: 2 * MOST_DISPATCHES as u32,
            }),
            resolved: plain_buffer(device, 16 * MOST_DISPATCHES, Usage::QUERY_RESOLVE | Usage::COPY_SRC),
            kernels: Vec::new(),
            profile: Profile::new(),
        });
        let outcome = work().and_then(|()| self.submit(&mut self.recorder()));
        let timer = self.recorder().timer.take();
        outcome.map(|()| timer.map(|timer| timer.profile).unwrap_or_default())
    }

    fn fetch(&self, recorder: &mut Recorder, buffer: &Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        let size = bytes.len() as u64;
        encoder(&mut recorder.encoder, self).copy_buffer_to_buffer(
            buffer,
            offset as u64,
            &recorder.staging,
            0,
            size,
        );
        self.submit(recorder)?;
        recorder.staging.map_async(wgpu::MapMode::Read, ..size, |_| {});
        self.wait(None)?;
        recorder.in_flight.clear();
        let view = recorder.staging.get_mapped_range(..size).map_err(|e| Error::run(lost(&e.to_string())))?;
        bytes.copy_from_slice(&view);
        drop(view);
        recorder.staging.unmap();
        Ok(())
    }

    fn submit(&self, recorder: &mut Recorder) -> Result<()> {
        self.check()?;
        if !recorder.params.is_empty() {
            self.0.queue.write_buffer(&recorder.uniforms, 0, &recorder.params);
        }
        recorder.params.clear();
        recorder.groups = 0;
        let commands = recorder.encoder.take().map(wgpu::CommandEncoder::finish);
        recorder.in_flight.extend(self.0.queue.submit(commands));
        if recorder.in_flight.len() > IN_FLIGHT {
            self.wait(recorder.in_flight.pop_front())?;
        }
        if let Some(mut timer) = recorder.timer.take_if(|timer| !timer.kernels.is_empty()) {
            let mut ticks = vec![[0u64; 2]; timer.kernels.len()];
            encoder(&mut recorder.encoder, self).resolve_query_set(
                &timer.queries,
                0..2 * ticks.len() as u32,
                &timer.resolved,
                0,
            );
            self.fetch(recorder, &timer.resolved, 0, bytemuck::cast_slice_mut(&mut ticks))?;
            let tick = f64::from(self.0.queue.get_timestamp_period()) * 1e-9;
            for (kernel, [start, end]) in timer.kernels.drain(..).zip(ticks) {
                *timer.profile.entry(kernel).or_default() += end.saturating_sub(start) as f64 * tick;
            }
            recorder.timer = Some(timer);
        }
        self.check()
    }

    /// Waits for one submission, or for all.
    fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        // `poll` panics if the driver reports a loss while it waits, after the loss callback has run.
        let poll = || self.0.device.poll(wgpu::PollType::Wait { submission_index, timeout: None });
        let polled = catch_unwind(AssertUnwindSafe(poll));
        self.check()?;
        match polled {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(error)) => Err(Error::run(lost(&error.to_string()))),
            Err(_) => Err(Error::run(lost(""))),
        }
    }
}

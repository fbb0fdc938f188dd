//! One simulation's stream of commands: recording work, submitting it in short pieces, and crossing the bus.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use wgpu::BufferUsages as Usage;

use super::kernel::Pipeline;
use super::open_device::OpenDevice;
use crate::error::Result;

/// The portable alignment of a uniform binding.
const UNIFORM_ALIGNMENT: usize = 256;
const MOST_DISPATCHES: usize = 256;
/// Room for the parameters and sizes of a submission. Those of one dispatch seldom take more than 768 bytes.
const UNIFORM_BYTES: usize = 1024 * MOST_DISPATCHES;
/// Workgroups after which a submission is cut, so that it stays far below a driver's watchdog time.
const SUBMISSION_GROUPS: usize = 1 << 16;
const IN_FLIGHT: usize = 3;
/// Bytes that cross the bus at a time, which bounds the staging memory.
const TRANSFER: usize = 16 << 20;

/// Seconds of GPU time for each kernel.
pub type KernelTimes = BTreeMap<String, f64>;

/// What a dispatch binds at one binding.
pub(super) enum Argument<'a> {
    Uniform(&'a [u8]),
    Storage(&'a wgpu::Buffer),
}

/// The work recorded since the last submission, and the submissions that may still run.
pub(super) struct CommandStream {
    device: Arc<OpenDevice>,
    encoder: Option<wgpu::CommandEncoder>,
    dispatches: usize,
    groups: usize,
    /// What the next submission uploads to `uniforms`.
    uniform_bytes: Vec<u8>,
    uniforms: wgpu::Buffer,
    staging: wgpu::Buffer,
    in_flight: VecDeque<wgpu::SubmissionIndex>,
    timer: Option<KernelTimer>,
}

/// Two timestamps for each dispatch of a submission.
struct KernelTimer {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    kernels: Vec<String>,
    profile: KernelTimes,
}

impl CommandStream {
    pub fn new(device: Arc<OpenDevice>) -> Result<Self> {
        Ok(Self {
            encoder: None,
            dispatches: 0,
            groups: 0,
            uniform_bytes: Vec::new(),
            uniforms: device.buffer("uniforms", UNIFORM_BYTES, Usage::UNIFORM | Usage::COPY_DST)?,
            staging: device.buffer("staging", TRANSFER, Usage::MAP_READ | Usage::COPY_DST)?,
            in_flight: VecDeque::new(),
            timer: None,
            device,
        })
    }

    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.encoder.get_or_insert_with(|| self.device.raw.create_command_encoder(&Default::default()))
    }

    /// Records `groups` workgroups of the kernel `name`. Each argument comes with the number of its binding.
    pub fn dispatch(
        &mut self,
        name: &str,
        pipeline: &Pipeline,
        arguments: &[(u32, Argument)],
        groups: usize,
    ) -> Result<()> {
        let room = |(_, argument): &(u32, Argument)| match argument {
            Argument::Uniform(bytes) => bytes.len().next_multiple_of(UNIFORM_ALIGNMENT),
            Argument::Storage(_) => 0,
        };
        if self.uniform_bytes.len() + arguments.iter().map(room).sum::<usize>() > UNIFORM_BYTES {
            self.submit()?;
        }
        let bindings = self.bind(name, pipeline, arguments);

        let encoder =
            self.encoder.get_or_insert_with(|| self.device.raw.create_command_encoder(&Default::default()));
        let timestamp_writes = self.timer.as_mut().map(|timer| {
            let first = 2 * timer.kernels.len() as u32;
            timer.kernels.push(name.into());
            wgpu::ComputePassTimestampWrites {
                query_set: &timer.queries,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            }
        });
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        pass.set_pipeline(&pipeline.raw);
        pass.set_bind_group(0, &bindings, &[]);
        let rows = groups.div_ceil(65_535).max(1);
        pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
        drop(pass);

        self.dispatches += 1;
        self.groups += groups;
        if self.groups >= SUBMISSION_GROUPS || self.dispatches == MOST_DISPATCHES {
            self.submit()?;
        }
        Ok(())
    }

    /// Appends the uniforms to those of the submission, and binds all arguments.
    fn bind(&mut self, name: &str, pipeline: &Pipeline, arguments: &[(u32, Argument)]) -> wgpu::BindGroup {
        let mut entries = Vec::with_capacity(arguments.len());
        for (binding, argument) in arguments {
            let resource = match argument {
                Argument::Storage(buffer) => buffer.as_entire_binding(),
                Argument::Uniform(bytes) => {
                    let offset = self.uniform_bytes.len();
                    let size = bytes.len().next_multiple_of(UNIFORM_ALIGNMENT);
                    self.uniform_bytes.extend_from_slice(bytes);
                    self.uniform_bytes.resize(offset + size, 0);
                    wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                        buffer: &self.uniforms,
                        offset: offset as u64,
                        size: wgpu::BufferSize::new(size as u64),
                    })
                }
            };
            entries.push(wgpu::BindGroupEntry { binding: *binding, resource });
        }
        let layout = &pipeline.layout;
        self.device.raw.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some(name),
            layout,
            entries: &entries,
        })
    }

    /// Uploads `bytes` after the work recorded so far.
    pub fn write(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        self.submit()?;
        for (index, piece) in bytes.chunks(TRANSFER).enumerate() {
            self.device.queue.write_buffer(buffer, (offset + index * TRANSFER) as u64, piece);
            self.submit()?;
        }
        Ok(())
    }

    /// Waits for the work recorded so far, and fills `bytes` from `buffer`.
    pub fn read(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        // The timestamps pass through the staging buffer too, so they go first.
        if self.timer.is_some() {
            self.submit()?;
        }
        let mut pieces = bytes.chunks_mut(TRANSFER).enumerate();
        pieces.try_for_each(|(index, piece)| self.fetch(buffer, offset + index * TRANSFER, piece))
    }

    fn fetch(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        let size = bytes.len() as u64;
        let staging = self.staging.clone();
        self.encoder().copy_buffer_to_buffer(buffer, offset as u64, &staging, 0, size);
        self.submit()?;
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, ..size, move |_| _ = sender.send(()));
        // Another thread's poll may be the one that maps the buffer, so only the callback says that it is ready.
        loop {
            self.device.wait(self.in_flight.back().cloned())?;
            if mapped.recv_timeout(Duration::from_millis(1)) != Err(RecvTimeoutError::Timeout) {
                break;
            }
        }
        self.in_flight.clear();
        let view = staging.get_mapped_range(..size).map_err(|error| self.device.lost(&error.to_string()))?;
        bytes.copy_from_slice(&view);
        drop(view);
        staging.unmap();
        Ok(())
    }

    /// Sets the device to work on what has been recorded.
    pub fn submit(&mut self) -> Result<()> {
        self.device.check()?;
        if !self.uniform_bytes.is_empty() {
            self.device.queue.write_buffer(&self.uniforms, 0, &self.uniform_bytes);
        }
        self.uniform_bytes.clear();
        self.dispatches = 0;
        self.groups = 0;
        let commands = self.encoder.take().map(wgpu::CommandEncoder::finish);
        self.in_flight.extend(self.device.queue.submit(commands));
        if self.in_flight.len() > IN_FLIGHT {
            self.device.wait(self.in_flight.pop_front())?;
        }
        if let Some(mut timer) = self.timer.take_if(|timer| !timer.kernels.is_empty()) {
            self.read_timestamps(&mut timer)?;
            self.timer = Some(timer);
        }
        self.device.check()
    }

    /// Times the kernels from here on, if the device has timestamp queries.
    pub fn start_timing(&mut self) -> Result<()> {
        self.submit()?;
        if self.device.raw.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            let queries = self.device.raw.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count: 2 * MOST_DISPATCHES as u32,
            });
            let usage = Usage::QUERY_RESOLVE | Usage::COPY_SRC;
            let resolved = self.device.buffer("timestamps", 16 * MOST_DISPATCHES, usage)?;
            self.timer =
                Some(KernelTimer { queries, resolved, kernels: Vec::new(), profile: KernelTimes::new() });
        }
        Ok(())
    }

    pub fn finish_timing(&mut self) -> Result<KernelTimes> {
        let submitted = self.submit();
        let profile = self.timer.take().map(|timer| timer.profile);
        submitted.map(|()| profile.unwrap_or_default())
    }

    /// Adds the times of the last submission's kernels to the profile.
    fn read_timestamps(&mut self, timer: &mut KernelTimer) -> Result<()> {
        let mut ticks = vec![[0u64; 2]; timer.kernels.len()];
        self.encoder().resolve_query_set(&timer.queries, 0..2 * ticks.len() as u32, &timer.resolved, 0);
        self.fetch(&timer.resolved, 0, bytemuck::cast_slice_mut(&mut ticks))?;
        let tick = f64::from(self.device.queue.get_timestamp_period()) * 1e-9;
        for (kernel, [start, end]) in timer.kernels.drain(..).zip(ticks) {
            *timer.profile.entry(kernel).or_default() += end.saturating_sub(start) as f64 * tick;
        }
        Ok(())
    }
}

impl Drop for CommandStream {
    /// The device outlives the simulation, and frees a submission's buffers only when it is polled after it.
    fn drop(&mut self) {
        if let Some(last) = self.in_flight.pop_back().filter(|_| self.device.check().is_ok()) {
            _ = self.device.wait(Some(last));
        }
    }
}

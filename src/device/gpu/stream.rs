//! One simulation's stream of commands: recording work, submitting it in short pieces, and crossing the bus.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use wgpu::BufferUsages as Usage;

use super::kernel::Pipeline;
use super::open_device::OpenDevice;
use super::pacing::Pacing;
use super::staging::StagingBuffer;
use crate::error::Result;

/// The portable alignment of a uniform binding.
const UNIFORM_ALIGNMENT: usize = 256;
const MOST_DISPATCHES: usize = 256;
/// The most workgroups along one dimension of a dispatch, on any device.
const MOST_GROUPS: usize = 65_535;
/// Room for the uniforms of a submission. Those of one dispatch seldom take more than 1 KiB.
const UNIFORM_BYTES: usize = 1024 * MOST_DISPATCHES;
/// Submissions that may be under way. Each has a staging buffer for its uniforms and writes.
const IN_FLIGHT: usize = 3;
/// The most bytes that one submission writes, and that it reads.
const WRITE_BYTES: usize = 2 << 20;
const READ_BYTES: usize = 4 << 20;
/// A step needs a few dozen bind groups, and the next step needs the same.
const MOST_BIND_GROUPS: usize = 1024;

/// Seconds of GPU time for each kernel.
pub type KernelTimes = BTreeMap<String, f64>;

/// What a dispatch binds at one binding.
pub(super) enum Argument<'a> {
    Uniform(&'a [u8]),
    Storage(&'a wgpu::Buffer),
    /// The uniform `dispatch_part` of `shaders/device.wgsl`.
    Part,
}

#[derive(PartialEq, Eq, Hash)]
enum Resource {
    /// These bytes of the stream's uniforms.
    Uniform(Range<usize>),
    Storage(wgpu::Buffer),
}

/// The work recorded since the last submission, and the submissions that may still run.
pub(super) struct CommandStream {
    device: Arc<OpenDevice>,
    /// It stays open from one dispatch to the next, and must end before `encoder` takes another command.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: Option<wgpu::CommandEncoder>,
    dispatches: usize,
    groups: usize,
    pub pacing: Pacing,
    /// What the next submission uploads: to `uniforms`, and to the buffers that it writes.
    uniform_bytes: Vec<u8>,
    written_bytes: Vec<u8>,
    uniforms: wgpu::Buffer,
    bind_groups: HashMap<(wgpu::ComputePipeline, Vec<Resource>), wgpu::BindGroup>,
    /// The first is that of the next submission.
    uploads: VecDeque<StagingBuffer>,
    downloads: [StagingBuffer; 2],
    last_submission: Option<wgpu::SubmissionIndex>,
    submissions: u64,
    /// The bytes that have come back to the host.
    pub bytes_read: u64,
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
    pub fn new(device: Arc<OpenDevice>, pacing: Pacing) -> Result<Self> {
        let upload = |_| StagingBuffer::for_writing(&device, UNIFORM_BYTES + WRITE_BYTES);
        let download = || StagingBuffer::for_reading(&device, READ_BYTES);
        Ok(Self {
            pass: None,
            encoder: None,
            dispatches: 0,
            groups: 0,
            pacing,
            uniform_bytes: Vec::new(),
            written_bytes: Vec::new(),
            uniforms: device.buffer("uniforms", UNIFORM_BYTES, Usage::UNIFORM | Usage::COPY_DST)?,
            bind_groups: HashMap::new(),
            uploads: (0..IN_FLIGHT).map(upload).collect::<Result<_>>()?,
            downloads: [download()?, download()?],
            last_submission: None,
            submissions: 0,
            bytes_read: 0,
            timer: None,
            device,
        })
    }

    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        self.encoder.get_or_insert_with(|| self.device.raw.create_command_encoder(&Default::default()))
    }

    /// Lets go of the buffers that it has bound, which may have been dropped since.
    pub fn forget_bind_groups(&mut self) {
        self.bind_groups.clear();
    }

    /// Records `groups` workgroups of the kernel `name`, in parts that each fit a submission. Each argument comes with
    /// the number of its binding.
    pub fn dispatch(
        &mut self,
        name: &str,
        pipeline: &Pipeline,
        arguments: &[(u32, Argument)],
        groups: usize,
    ) -> Result<()> {
        let room = |(_, argument): &(u32, Argument)| match argument {
            Argument::Uniform(bytes) => bytes.len().next_multiple_of(UNIFORM_ALIGNMENT),
            Argument::Part => UNIFORM_ALIGNMENT,
            Argument::Storage(_) => 0,
        };
        let uniform_bytes = arguments.iter().map(room).sum::<usize>();
        let most_groups = self.pacing.most_groups();
        let parts = groups.div_ceil(most_groups.min(MOST_GROUPS));
        for part in (0..parts).map(|index| crate::grid::part(index, parts, groups)) {
            let is_full = self.dispatches == MOST_DISPATCHES || self.groups + part.len() > most_groups;
            if is_full || self.uniform_bytes.len() + uniform_bytes > UNIFORM_BYTES {
                self.submit()?;
            }
            let bindings = self.bind(name, pipeline, arguments, &part);
            let pass = self.pass_for(name);
            pass.set_pipeline(&pipeline.raw);
            pass.set_bind_group(0, &bindings, &[]);
            pass.dispatch_workgroups(part.len() as u32, 1, 1);
            self.dispatches += 1;
            self.groups += part.len();
        }
        Ok(())
    }

    /// The pass for a dispatch of the kernel `name`. One that is timed has a pass of its own.
    fn pass_for(&mut self, name: &str) -> &mut wgpu::ComputePass<'static> {
        let timestamp_writes = self.timer.as_mut().map(|timer| {
            self.pass = None;
            let first = 2 * timer.kernels.len() as u32;
            timer.kernels.push(name.into());
            wgpu::ComputePassTimestampWrites {
                query_set: &timer.queries,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            }
        });
        self.pass.get_or_insert_with(|| {
            let encoder = self
                .encoder
                .get_or_insert_with(|| self.device.raw.create_command_encoder(&Default::default()));
            encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes })
                .forget_lifetime()
        })
    }

    /// Appends the uniforms to those of the submission, and binds all arguments.
    fn bind(
        &mut self,
        name: &str,
        pipeline: &Pipeline,
        arguments: &[(u32, Argument)],
        part: &Range<usize>,
    ) -> wgpu::BindGroup {
        let mut uniform = |bytes: &[u8]| {
            let offset = self.uniform_bytes.len();
            self.uniform_bytes.extend_from_slice(bytes);
            self.uniform_bytes.resize(offset + bytes.len().next_multiple_of(UNIFORM_ALIGNMENT), 0);
            Resource::Uniform(offset..self.uniform_bytes.len())
        };
        let resources = Vec::from_iter(arguments.iter().map(|(_, argument)| match *argument {
            Argument::Storage(buffer) => Resource::Storage(buffer.clone()),
            Argument::Uniform(bytes) => uniform(bytes),
            Argument::Part => uniform(bytemuck::cast_slice(&[part.start as u32, part.len() as u32])),
        }));
        if self.bind_groups.len() == MOST_BIND_GROUPS {
            self.forget_bind_groups();
        }
        let create = |(_, resources): &(_, Vec<Resource>)| {
            let entries = arguments.iter().zip(resources).map(|(&(binding, _), resource)| {
                let resource = match resource {
                    Resource::Storage(buffer) => buffer.as_entire_binding(),
                    Resource::Uniform(bytes) => wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                        buffer: &self.uniforms,
                        offset: bytes.start as u64,
                        size: wgpu::BufferSize::new(bytes.len() as u64),
                    }),
                };
                wgpu::BindGroupEntry { binding, resource }
            });
            let (layout, entries) = (&pipeline.layout, &Vec::from_iter(entries));
            self.device.raw.create_bind_group(&wgpu::BindGroupDescriptor {
                label: Some(name),
                layout,
                entries,
            })
        };
        self.bind_groups.entry((pipeline.raw.clone(), resources)).or_insert_with_key(create).clone()
    }

    /// Records an upload of `bytes`.
    pub fn write(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        for (index, piece) in bytes.chunks(WRITE_BYTES).enumerate() {
            if self.written_bytes.len() + piece.len() > WRITE_BYTES {
                self.submit()?;
            }
            let (staging, staged_at) =
                (self.uploads[0].raw.clone(), UNIFORM_BYTES + self.written_bytes.len());
            self.written_bytes.extend_from_slice(piece);
            let target = (offset + index * WRITE_BYTES) as u64;
            self.encoder().copy_buffer_to_buffer(
                &staging,
                staged_at as u64,
                buffer,
                target,
                piece.len() as u64,
            );
        }
        self.device.check()
    }

    /// Waits for the work recorded so far, and fills `bytes` from `buffer`.
    pub fn read(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        // The timestamps pass through the staging buffers too, so they go first.
        if self.timer.is_some() {
            self.submit()?;
        }
        self.fetch(buffer, offset, bytes)
    }

    /// Submits the work so far, and a copy of the first `bytes` of `buffer` to `staging`. Returns that submission's number.
    pub fn request(
        &mut self,
        buffer: &wgpu::Buffer,
        staging: &mut StagingBuffer,
        bytes: usize,
    ) -> Result<u64> {
        self.encoder().copy_buffer_to_buffer(buffer, 0, &staging.raw, 0, bytes as u64);
        self.submit()?;
        staging.map_after(self.last_submission.clone(), bytes);
        Ok(self.submissions)
    }

    /// Waits for the submission of a [request](Self::request) alone, and fills `bytes`.
    pub fn collect(&mut self, staging: &mut StagingBuffer, submission: u64, bytes: &mut [u8]) -> Result<()> {
        self.bytes_read += bytes.len() as u64;
        staging.read(&self.device, bytes)?;
        if submission == self.submissions {
            self.pacing.note_idle();
        }
        Ok(())
    }

    /// While the host copies one piece, the next crosses the bus.
    fn fetch(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        self.bytes_read += bytes.len() as u64;
        let mut under_way: Option<(usize, &mut [u8])> = None;
        let mut pieces = bytes.chunks_mut(READ_BYTES).enumerate();
        loop {
            let next = pieces.next();
            if let Some((index, piece)) = &next {
                let (source, staging) =
                    ((offset + index * READ_BYTES) as u64, self.downloads[index % 2].raw.clone());
                self.encoder().copy_buffer_to_buffer(buffer, source, &staging, 0, piece.len() as u64);
                self.submit()?;
                self.downloads[index % 2].map_after(self.last_submission.clone(), piece.len());
            }
            if let Some((index, piece)) = std::mem::replace(&mut under_way, next) {
                self.downloads[index % 2].read(&self.device, piece)?;
                self.pacing.note_idle();
            }
            if under_way.is_none() {
                return Ok(());
            }
        }
    }

    /// Sets the device to work on what has been recorded.
    pub fn submit(&mut self) -> Result<()> {
        self.device.check()?;
        self.pass = None;
        let Some(recorded) = self.encoder.take() else { return Ok(()) };
        let upload = &mut self.uploads[0];
        upload.write(&self.device, [(0, &self.uniform_bytes), (UNIFORM_BYTES, &self.written_bytes)])?;
        let uniforms = (!self.uniform_bytes.is_empty()).then(|| {
            let mut encoder = self.device.raw.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(&upload.raw, 0, &self.uniforms, 0, self.uniform_bytes.len() as u64);
            encoder
        });
        let commands =
            Vec::from_iter(uniforms.into_iter().chain([recorded]).map(wgpu::CommandEncoder::finish));
        self.pacing.note_submitted(std::mem::take(&mut self.groups));
        self.last_submission = self.device.queue.submit(commands);
        upload.map_after(self.last_submission.clone(), UNIFORM_BYTES + WRITE_BYTES);
        self.submissions += 1;
        self.uploads.rotate_left(1);
        self.uniform_bytes.clear();
        self.written_bytes.clear();
        self.dispatches = 0;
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
        self.pass = None;
        if let Some(last) = self.last_submission.take().filter(|_| self.device.check().is_ok()) {
            _ = self.device.wait(Some(last));
        }
    }
}

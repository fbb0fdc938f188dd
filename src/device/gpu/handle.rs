//! What the solvers see of a GPU: buffers, kernels, and the commands that use them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use wgpu::BufferUsages as Usage;

use super::facts::Facts;
use super::kernel::Kernel;
#[cfg(test)]
use super::log::{CommandLog, GpuCommand};
use super::open_device::OpenDevice;
use super::pacing::Pacing;
use super::params::Params;
use super::shader::{PART_BINDING, SIZES_BINDING, Shader};
use super::staging::StagingBuffer;
use super::stream::{Argument, CommandStream, KernelTimes};
use crate::device::locking::lock;
use crate::error::{Error, Result};
use crate::text;

/// One simulation's handle on a device. Clones share its stream of commands, and other handles never see it.
#[derive(Clone)]
pub struct Gpu(Arc<GpuHandle>);

struct GpuHandle {
    device: Arc<OpenDevice>,
    facts: Facts,
    stream: Mutex<CommandStream>,
    scratch: Mutex<BTreeMap<&'static str, Buffer>>,
    #[cfg(test)]
    log: Mutex<CommandLog>,
}

/// Storage on the GPU.
#[derive(Debug, Clone)]
pub struct Buffer {
    raw: wgpu::Buffer,
    bytes: u64,
}

impl Buffer {
    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.bytes
    }
}

/// A few words that kernels write, and that the host asks for first and waits for later.
pub struct ReadBack {
    pub buffer: Buffer,
    staging: StagingBuffer,
    /// The submission that brings them, once they have been asked for.
    requested: Option<u64>,
}

/// In tests, notes a command in the log. In a dry run the calling function then returns, with `$skipped` if it has a result.
macro_rules! log {
    ($gpu:expr, $command:expr $(, $skipped:expr)?) => {
        #[cfg(test)]
        if $gpu.log().note($command).is_dry {
            return $($skipped)?;
        }
    };
}

impl Gpu {
    pub(super) fn new(device: Arc<OpenDevice>, facts: Facts) -> Result<Self> {
        Ok(Self(Arc::new(GpuHandle {
            stream: Mutex::new(CommandStream::new(Arc::clone(&device), Pacing::new(facts.is_software()))?),
            device,
            facts,
            scratch: Mutex::default(),
            #[cfg(test)]
            log: Mutex::default(),
        })))
    }

    pub fn facts(&self) -> &Facts {
        &self.0.facts
    }

    fn stream(&self) -> MutexGuard<'_, CommandStream> {
        lock(&self.0.stream)
    }

    /// A zeroed storage buffer.
    pub fn buffer(&self, what: &str, bytes: usize) -> Result<Buffer> {
        if bytes > self.facts().binding {
            let needed = text::bytes(bytes as f64);
            let limit = text::bytes(self.facts().binding as f64);
            return Err(Error::run(format!(
                "{what} needs {needed} in one piece, and this GPU binds {limit}. Use fewer cells, or --backend cpu"
            )));
        }
        let bytes = bytes.next_multiple_of(4).max(16);
        self.stream().forget_bind_groups();
        let allocate = |allocated: usize| {
            let raw =
                self.0.device.buffer(what, allocated, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST)?;
            Ok(Buffer { raw, bytes: bytes as u64 })
        };
        log!(self, GpuCommand::Allocate { what: what.into(), bytes }, allocate(0));
        allocate(bytes)
    }

    /// A buffer of `bytes` or more that is kept for all who ask for `what`. It holds whatever the last of them left.
    pub fn scratch(&self, what: &'static str, bytes: usize) -> Result<Buffer> {
        let mut kept = lock(&self.0.scratch);
        let large_enough = kept.remove(what).filter(|buffer| buffer.bytes >= bytes as u64);
        let buffer = large_enough.map_or_else(|| self.buffer(what, bytes), Ok)?;
        kept.insert(what, buffer.clone());
        Ok(buffer)
    }

    /// A [scratch](Self::scratch) buffer that starts with `bytes`.
    pub fn scratch_of(&self, what: &'static str, bytes: &[u8]) -> Result<Buffer> {
        let buffer = self.scratch(what, bytes.len())?;
        self.write(&buffer, 0, bytes).map(|()| buffer)
    }

    /// A storage buffer that holds `bytes`.
    pub fn buffer_of(&self, what: &str, bytes: &[u8]) -> Result<Buffer> {
        let buffer = self.buffer(what, bytes.len())?;
        self.write(&buffer, 0, bytes).map(|()| buffer)
    }

    /// The kernel of `shader`, compiled now unless the device has it. So a kernel that every step runs is refused
    /// before the run starts, and compiling it is not counted as stepping.
    pub fn kernel(&self, shader: &Shader) -> Result<Kernel> {
        let kernel = self.lazy_kernel(shader);
        #[cfg(test)]
        if self.log().is_dry {
            return Ok(kernel);
        }
        self.0.device.pipeline(&kernel)?;
        Ok(kernel)
    }

    /// The kernel of `shader`, compiled at its first dispatch. It suits one that many runs never use.
    pub fn lazy_kernel(&self, shader: &Shader) -> Kernel {
        lock(&self.0.device.programs).kernel(shader)
    }

    /// Records `groups` workgroups of `kernel`. The `buffers` are those of the bindings from 1 on, and any that the
    /// kernel does not use are passed over.
    pub fn dispatch(
        &self,
        kernel: &Kernel,
        params: &Params,
        buffers: &[&Buffer],
        groups: usize,
    ) -> Result<()> {
        let interface = kernel.interface()?;
        let params = interface.params.encode(params).map_err(|cause| kernel.defect(&cause))?;
        let sizes = interface.sizes.encode(&kernel.sizes).map_err(|cause| kernel.defect(&cause))?;
        let argument = |&binding: &u32| match binding {
            0 => Ok((binding, Argument::Uniform(&params))),
            SIZES_BINDING => Ok((binding, Argument::Uniform(&sizes))),
            PART_BINDING => Ok((binding, Argument::Part)),
            _ => match buffers.get(binding as usize - 1) {
                Some(buffer) => Ok((binding, Argument::Storage(&buffer.raw))),
                None => Err(kernel.defect(&format!("binding {binding} is given no buffer"))),
            },
        };
        let arguments = interface.bindings.iter().map(argument).collect::<Result<Vec<_>>>()?;
        log!(
            self,
            GpuCommand::Dispatch {
                kernel: kernel.name.clone(),
                groups,
                workgroup_threads: interface.workgroup_threads,
                buffer_bytes: buffers.iter().map(|buffer| buffer.bytes as usize).collect(),
            },
            Ok(())
        );
        let pipeline = self.0.device.pipeline(kernel)?;
        self.stream().dispatch(&kernel.name, pipeline, &arguments, groups)
    }

    /// Records a copy between two buffers, each given with a byte offset.
    pub fn copy(&self, from: (&Buffer, usize), to: (&Buffer, usize), bytes: usize) {
        log!(self, GpuCommand::Copy { bytes });
        let [source, target] = [from.1, to.1].map(|offset| offset as u64);
        self.stream().encoder().copy_buffer_to_buffer(&from.0.raw, source, &to.0.raw, target, bytes as u64);
    }

    /// Records zeroing `buffer`.
    pub fn clear(&self, buffer: &Buffer) {
        self.clear_first(buffer, buffer.bytes as usize);
    }

    pub fn clear_first(&self, buffer: &Buffer, bytes: usize) {
        log!(self, GpuCommand::Clear { bytes });
        self.stream().encoder().clear_buffer(&buffer.raw, 0, Some(bytes as u64));
    }

    /// Sets the device to work on what has been recorded.
    pub fn start(&self) -> Result<()> {
        self.stream().submit()
    }

    /// Uploads `bytes` after the work recorded so far.
    pub fn write(&self, buffer: &Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        log!(self, GpuCommand::Write { bytes: bytes.len() }, Ok(()));
        self.stream().write(&buffer.raw, offset, bytes)
    }

    /// Waits for the work recorded so far, and fills `bytes` from `buffer`.
    pub fn read(&self, buffer: &Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        log!(self, GpuCommand::Read { bytes: bytes.len() }, Ok(()));
        self.stream().read(&buffer.raw, offset, bytes)
    }

    pub fn read_back(&self, what: &str, bytes: usize) -> Result<ReadBack> {
        let buffer = self.buffer(what, bytes)?;
        let staging = StagingBuffer::for_reading(&self.0.device, buffer.bytes as usize)?;
        Ok(ReadBack { buffer, staging, requested: None })
    }

    /// Sets the device to work, and asks for `words` as that work leaves them, unless they have been asked for already.
    pub fn request(&self, words: &mut ReadBack) -> Result<()> {
        if words.requested.is_none() {
            let Buffer { raw, bytes } = &words.buffer;
            log!(self, GpuCommand::Read { bytes: *bytes as usize }, Ok(()));
            words.requested = Some(self.stream().request(raw, &mut words.staging, *bytes as usize)?);
        }
        Ok(())
    }

    /// Waits for `words`, but not for work that was recorded after their [request](Self::request).
    pub fn collect(&self, words: &mut ReadBack, bytes: &mut [u8]) -> Result<()> {
        self.request(words)?;
        let Some(submission) = words.requested.take() else { return Ok(()) };
        self.stream().collect(&mut words.staging, submission, bytes)
    }

    /// The bytes that have come back to the host through this handle.
    pub fn bytes_read(&self) -> u64 {
        self.stream().bytes_read
    }

    /// Runs `work` and times its kernels on the device. The profile is empty without timestamp queries.
    pub fn profile(&self, work: impl FnOnce() -> Result<()>) -> Result<KernelTimes> {
        self.stream().start_timing()?;
        let outcome = work();
        let profile = self.stream().finish_timing();
        outcome.and(profile)
    }

    /// Keeps the device from later simulations, after a failure that wgpu did not report.
    pub fn retire(&self) {
        self.0.device.retire();
    }
}

#[cfg(test)]
impl Gpu {
    pub(super) fn log(&self) -> MutexGuard<'_, CommandLog> {
        lock(&self.0.log)
    }

    pub(super) fn device(&self) -> &Arc<OpenDevice> {
        &self.0.device
    }

    /// Runs `work`, and returns its result and the commands that it gave through this handle.
    pub fn record<R>(&self, work: impl FnOnce() -> R) -> (R, Vec<GpuCommand>) {
        self.log().commands = Some(Vec::new());
        let result = work();
        (result, self.log().commands.take().unwrap_or_default())
    }

    /// The kernels that its device has compiled. Other tests add to them unless it is of `Adapter::private`.
    pub fn compilations(&self) -> usize {
        self.0.device.compilations.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Makes its next submissions as short as those of a very slow device.
    pub fn slow_down(&self) {
        self.stream().pacing.learn(1 << 20, 1e12);
    }

    /// Loses the device, as a driver reset would. It must be of `Adapter::private`, or other tests lose theirs.
    pub fn lose(&self) {
        self.0.device.raw.destroy();
    }
}

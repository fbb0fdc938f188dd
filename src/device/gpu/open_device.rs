//! An open device: what the simulations of a process share of a GPU.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, OnceLock};

use wgpu::ErrorFilter;

use super::kernel::{Kernel, Pipeline, ProgramCache};
use crate::error::{Error, Result};

pub(super) struct OpenDevice {
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    pub programs: Mutex<ProgramCache>,
    /// The first failure that wgpu reported outside [`Self::scoped`]. Every later wait returns it.
    fault: Arc<OnceLock<String>>,
    /// Whether a simulation has seen it misbehave, though wgpu reported nothing.
    is_retired: AtomicBool,
    #[cfg(test)]
    pub compilations: std::sync::atomic::AtomicUsize,
}

impl OpenDevice {
    pub fn new(adapter: &wgpu::Adapter, limits: &wgpu::Limits, name: &str) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features()
                & (wgpu::Features::SHADER_F64 | wgpu::Features::TIMESTAMP_QUERY),
            required_limits: limits.clone(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (raw, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|e| Error::input(format!("cannot open \"{name}\": {e}. Check its driver")))?;

        let fault = Arc::new(OnceLock::new());
        let on_error = Arc::clone(&fault);
        raw.on_uncaptured_error(Arc::new(move |error| _ = on_error.set(refusal(&error))));
        let on_loss = Arc::clone(&fault);
        raw.set_device_lost_callback(move |_, detail| _ = on_loss.set(loss(&detail)));
        Ok(Self {
            raw,
            queue,
            programs: Mutex::default(),
            fault,
            is_retired: AtomicBool::new(false),
            #[cfg(test)]
            compilations: Default::default(),
        })
    }

    /// Fails if the device has.
    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(Error::run(fault)))
    }

    /// Whether another simulation may use it. The poll brings out a loss that came while it was idle.
    pub fn is_sound(&self) -> bool {
        !self.is_retired.load(Ordering::Relaxed) && self.poll(wgpu::PollType::Poll).is_ok()
    }

    pub fn retire(&self) {
        self.is_retired.store(true, Ordering::Relaxed);
    }

    /// Notes that the device is lost, and returns the first failure that it had.
    pub fn lost(&self, detail: &str) -> Error {
        Error::run(self.fault.get_or_init(|| loss(detail)))
    }

    /// Runs `create`, and returns its errors to this caller alone: a refused buffer or kernel leaves the device
    /// sound for other simulations. wgpu keeps error scopes for each thread.
    fn scoped<T>(&self, create: impl FnOnce() -> T) -> Result<T> {
        let filters = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| self.raw.push_error_scope(filter));
        let created = create();
        let mut first_error = None;
        for scope in scopes.into_iter().rev() {
            first_error = first_error.or(pollster::block_on(scope.pop()));
        }
        self.check()?;
        first_error.map_or(Ok(created), |error| Err(Error::run(refusal(&error))))
    }

    /// A zeroed buffer.
    pub fn buffer(&self, what: &str, bytes: usize, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        let descriptor = wgpu::BufferDescriptor {
            label: Some(what),
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        };
        self.scoped(|| self.raw.create_buffer(&descriptor))
    }

    /// The pipeline of `kernel`, compiled now if it has not been.
    pub fn pipeline<'a>(&self, kernel: &'a Kernel) -> Result<&'a Pipeline> {
        kernel.pipeline(&|module| {
            #[cfg(test)]
            self.compilations.fetch_add(1, Ordering::Relaxed);
            self.scoped(|| Pipeline::new(&self.raw, &kernel.name, module))
        })
    }

    /// Waits for one submission, or for all.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        self.poll(wgpu::PollType::Wait { submission_index, timeout: None })
    }

    fn poll(&self, how: wgpu::PollType) -> Result<()> {
        // `poll` panics if the driver reports a loss while it waits, after the loss callback has run.
        match catch_silently(|| self.raw.poll(how)) {
            Some(Ok(_)) => self.check(),
            Some(Err(error)) => Err(self.lost(&error.to_string())),
            None => Err(self.lost("")),
        }
    }
}

/// What `work` returns, or `None` if it panics. That panic prints nothing, and all others reach the program's own hook.
fn catch_silently<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_SILENT: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    // A thread that is panicking may not set the hook.
    if !std::thread::panicking() {
        HOOK.call_once(|| {
            let earlier = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                if !IS_SILENT.get() {
                    earlier(panic);
                }
            }));
        });
    }
    IS_SILENT.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_SILENT.set(false);
    outcome.ok()
}

fn refusal(error: &wgpu::Error) -> String {
    match error {
        wgpu::Error::OutOfMemory { .. } => {
            "the GPU is out of memory. Use fewer cells or particles, or --backend cpu".into()
        }
        other => format!("the GPU refused a command. Try --backend cpu. The cause: {other}"),
    }
}

fn loss(detail: &str) -> String {
    let detail = if detail.is_empty() { String::new() } else { format!(" ({detail})") };
    format!(
        "the GPU was lost{detail}, as after a driver reset. Run again, or check the card with `motes selftest`"
    )
}

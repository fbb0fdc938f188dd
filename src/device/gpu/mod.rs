//! A GPU through wgpu: buffers, kernels and errors. No failure of the device panics.

mod adapter;
mod choice;
mod queue;
mod shader;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub use adapter::{Adapter, Facts};
pub use choice::Choice;
pub use queue::Profile;
pub use shader::{Params, Shader, WORKGROUP};
pub use wgpu::Buffer;

use crate::error::{Error, Result};
use crate::text;
use queue::Recorder;

/// An open adapter. Clones share it.
#[derive(Clone)]
pub struct Gpu(Arc<Shared>);

struct Shared {
    device: wgpu::Device,
    queue: wgpu::Queue,
    facts: Facts,
    /// The first failure that wgpu reported. Every later wait returns it.
    fault: Arc<OnceLock<String>>,
    recorder: Mutex<Recorder>,
    /// By their source. Populations that differ only in their numbers share all their kernels.
    kernels: Mutex<HashMap<String, Kernel>>,
}

/// A compiled [`Shader`]. Binding 0 is its parameters, and its buffers follow in order.
#[derive(Clone)]
pub struct Kernel {
    name: String,
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
}

impl Gpu {
    fn open(adapter: Adapter) -> Result<Self> {
        let Adapter { raw, limits, facts } = adapter;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: raw.features()
                & (wgpu::Features::SHADER_F64 | wgpu::Features::TIMESTAMP_QUERY),
            required_limits: limits,
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(raw.request_device(&descriptor))
            .map_err(|e| Error::input(format!("cannot open \"{}\": {e}. Check its driver", facts.name)))?;

        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&fault), Arc::clone(&fault));
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => {
                    "the GPU is out of memory. Use fewer cells or particles, or --backend cpu".into()
                }
                other => format!("the GPU refused a command. Try --backend cpu. The cause: {other}"),
            });
        }));
        device.set_device_lost_callback(move |_, detail| {
            on_loss.get_or_init(|| lost(&detail));
        });
        let recorder = Mutex::new(Recorder::new(&device));
        let gpu = Self(Arc::new(Shared { device, queue, facts, fault, recorder, kernels: Mutex::default() }));
        gpu.check().map(|()| gpu)
    }

    pub fn facts(&self) -> &Facts {
        &self.0.facts
    }

    fn check(&self) -> Result<()> {
        self.0.fault.get().map_or(Ok(()), |fault| Err(Error::run(fault)))
    }

    fn recorder(&self) -> MutexGuard<'_, Recorder> {
        self.0.recorder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A zeroed storage buffer.
    pub fn buffer(&self, what: &str, bytes: usize) -> Result<Buffer> {
        if bytes > self.facts().binding {
            let (needed, limit) = (text::bytes(bytes as f64), text::bytes(self.facts().binding as f64));
            return Err(Error::run(format!(
                "{what} needs {needed} in one piece, and this GPU binds {limit}. Use fewer cells, or --backend cpu"
            )));
        }
        let buffer = self.0.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(what),
            size: bytes.next_multiple_of(4).max(16) as u64,
            usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        self.check().map(|()| buffer)
    }

    /// A storage buffer that holds `bytes`.
    pub fn buffer_of(&self, what: &str, bytes: &[u8]) -> Result<Buffer> {
        let buffer = self.buffer(what, bytes.len())?;
        self.write(&buffer, 0, bytes).map(|()| buffer)
    }

    pub fn kernel(&self, shader: &Shader) -> Result<Kernel> {
        let mut kernels = self.0.kernels.lock().unwrap_or_else(PoisonError::into_inner);
        if !kernels.contains_key(&shader.source) {
            kernels.insert(shader.source.clone(), self.compile(shader)?);
        }
        Ok(kernels[&shader.source].clone())
    }

    fn compile(&self, shader: &Shader) -> Result<Kernel> {
        let label = Some(shader.name.as_str());
        let descriptor =
            wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl((&shader.source).into()) };
        // The injected loop counters stop drivers from unrolling, which would put every state in scratch memory.
        // SAFETY: the source is this crate's own. Its loops are counted, its divisors are counts of at least 1,
        // and its indices come from the sizes that the buffers were made with, or are clamped to them.
        let module = unsafe {
            self.0.device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked())
        };
        let pipeline = self.0.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: None,
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.check()?;
        Ok(Kernel { name: shader.name.clone(), layout: pipeline.get_bind_group_layout(0), pipeline })
    }

    /// Loses the device, as a driver reset would.
    #[cfg(test)]
    pub fn lose(&self) {
        self.0.device.destroy();
    }
}

fn lost(detail: &str) -> String {
    let detail = if detail.is_empty() { String::new() } else { format!(" ({detail})") };
    format!(
        "the GPU was lost{detail}, as after a driver reset. Run again with more --slabs, or --backend cpu"
    )
}

//! Compiling kernels, each source once for a device.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use wgpu::naga;

use super::interface::{KernelInterface, reflect};
use super::params::Params;
use super::shader::Shader;
use crate::device::locking::lock;
use crate::error::{Error, Result};

/// The most programs that a device keeps. A simulation uses a few dozen, and holds on to them itself.
pub(super) const MOST_PROGRAMS: usize = 512;
const CHECK_VARIABLE: &str = "MOTES_CHECK_SHADERS";

/// A [`Shader`] that can be dispatched. Binding 0 is its parameters, and its buffers follow in order.
#[derive(Clone)]
pub struct Kernel {
    pub(super) name: String,
    pub(super) sizes: Params,
    pub(super) program: Arc<Program>,
}

/// One source, and what is made of it on first use. A thread that needs a part which another is making waits for it.
pub(super) struct Program {
    source: Arc<str>,
    parsed: OnceLock<Result<ParsedProgram>>,
    pipeline: OnceLock<Result<Pipeline>>,
}

struct ParsedProgram {
    interface: KernelInterface,
    /// The compiler takes it.
    module: Mutex<Option<naga::Module>>,
}

pub(super) struct Pipeline {
    pub raw: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

/// The programs of a device by their source, each with the number of the look-up that last asked for it.
#[derive(Default)]
pub(super) struct ProgramCache {
    programs: HashMap<Arc<str>, (Arc<Program>, u64)>,
    lookups: u64,
}

impl ProgramCache {
    /// The kernel of `shader`. Nothing is compiled here, so the cache is never locked for long.
    pub fn kernel(&mut self, shader: &Shader) -> Kernel {
        // A failure may have been a passing lack of memory, so the next simulation tries again.
        let kept = self.programs.remove(shader.source.as_str()).filter(|(program, _)| !program.has_failed());
        let program = kept.map_or_else(|| Arc::new(Program::new(&shader.source)), |(program, _)| program);
        if self.programs.len() == MOST_PROGRAMS {
            let oldest = self.programs.values().map(|(_, lookup)| *lookup).min();
            self.programs.retain(|_, (_, lookup)| Some(*lookup) != oldest);
        }
        self.lookups += 1;
        self.programs.insert(Arc::clone(&program.source), (Arc::clone(&program), self.lookups));
        Kernel { name: shader.name.clone(), sizes: shader.sizes.clone(), program }
    }
}

impl Program {
    fn new(source: &str) -> Self {
        Self { source: source.into(), parsed: OnceLock::new(), pipeline: OnceLock::new() }
    }

    fn has_failed(&self) -> bool {
        self.pipeline.get().is_some_and(Result::is_err)
    }
}

impl Kernel {
    /// The error for a kernel that is not valid WGSL, or that is dispatched with the wrong arguments.
    pub(super) fn defect(&self, cause: &str) -> Error {
        Error::run(format!(
            "the GPU kernel `{}` has a defect. Try --backend cpu. The cause: {cause}",
            self.name
        ))
    }

    fn parsed(&self) -> Result<&ParsedProgram> {
        let parse = || {
            let (module, interface) = reflect(&self.program.source).map_err(|cause| self.defect(&cause))?;
            Ok(ParsedProgram { interface, module: Mutex::new(Some(module)) })
        };
        self.program.parsed.get_or_init(parse).as_ref().map_err(Error::clone)
    }

    pub(super) fn interface(&self) -> Result<&KernelInterface> {
        self.parsed().map(|parsed| &parsed.interface)
    }

    /// The pipeline, which `compile` makes unless a kernel of the same source has it already.
    pub(super) fn pipeline(&self, compile: &dyn Fn(naga::Module) -> Result<Pipeline>) -> Result<&Pipeline> {
        let make = || compile(lock(&self.parsed()?.module).take().unwrap_or_default());
        self.program.pipeline.get_or_init(make).as_ref().map_err(Error::clone)
    }
}

impl Pipeline {
    /// Compiles `module`. A failure goes to the device's error scope.
    pub fn new(device: &wgpu::Device, name: &str, module: naga::Module) -> Self {
        let label = Some(name);
        let source = wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module));
        // wgpu's loop counters stop drivers from unrolling, which would put every state in scratch memory.
        let checks = wgpu::ShaderRuntimeChecks {
            bounds_checks: cfg!(test) || std::env::var_os(CHECK_VARIABLE).is_some_and(|value| value == "1"),
            ..wgpu::ShaderRuntimeChecks::unchecked()
        };
        // SAFETY: the source is this crate's own. Its loops are counted, its divisors are counts of at least 1,
        // and its indices come from the sizes that the buffers were made with, or are clamped to them.
        let module = unsafe {
            device.create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label, source }, checks)
        };
        let raw = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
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
        Self { layout: raw.get_bind_group_layout(0), raw }
    }
}

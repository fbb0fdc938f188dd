//! Where the work runs: the processor, and perhaps a GPU.

pub mod cpu;
pub mod gpu;
mod host_memory;
mod locking;
pub mod ranks;
#[cfg(test)]
mod tests;

use std::ops::Add;

use crate::error::{Error, Result};
use crate::grid::Precision;
use cpu::Cpu;
use gpu::{Adapter, Choice, Gpu};
pub use host_memory::host_memory;
pub use ranks::Ranks;

/// Which kernels to use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one and it is not clearly slower, else the CPU kernels.
    #[default]
    Auto,
    /// A GPU, even a software adapter. It never falls back.
    Gpu,
    /// The CPU kernels.
    Cpu,
}

/// How to run a case. No option changes the physics.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Which kernels to use.
    pub backend: Backend,
    /// The floating-point type of the state.
    pub precision: Precision,
    /// CPU threads. By default, one for each core.
    pub threads: Option<usize>,
    /// Slabs along the last axis. By default, as few as the device's limits allow.
    pub slabs: Option<usize>,
    /// The GPU: its number in `motes devices`, or part of its name. By default, the best.
    pub adapter: Option<String>,
}

/// The hardware that [`Options`] resolve to.
#[derive(Clone)]
pub struct Device {
    pub cpu: Cpu,
    pub gpu: Option<Gpu>,
    pub precision: Precision,
    pub slabs: Option<usize>,
    pub ranks: Ranks,
    /// Why `auto` passed the GPUs by, if it did.
    pub fallback: Option<String>,
}

impl Device {
    /// This rank's part of the main memory that is left.
    pub fn free_memory(&self) -> f64 {
        host_memory::share_of_host_memory(self.ranks.local.ranks)
    }

    /// The keys that all JSON output starts with, and then those of `more`.
    pub fn labelled(&self, more: serde_json::Value) -> serde_json::Value {
        let own = serde_json::json!({
            "version": env!("CARGO_PKG_VERSION"), "backend": self.backend_name(), "adapter": self.adapter_name(),
            "precision": self.precision, "threads": self.cpu.threads(),
        });
        [own, more]
            .iter()
            .filter_map(serde_json::Value::as_object)
            .flatten()
            .map(|(key, value)| (key, value.clone()))
            .collect()
    }

    pub fn open(options: &Options) -> Result<Self> {
        Self::open_among(options, Ranks::default())
    }

    /// The ranks on one machine share its cores, and take different GPUs. Here `auto` takes any hardware GPU.
    pub fn open_among(options: &Options, ranks: Ranks) -> Result<Self> {
        let &Options { backend, precision, threads, slabs, .. } = options;
        let local = ranks.local;
        let choice = Choice::new(options.adapter.as_deref(), local.rank);
        if slabs == Some(0) {
            return Err(Error::input("--slabs 0 is out of range. Give 1 or more, or leave it out"));
        }
        let cpu = Cpu::new(threads.or_else(|| (local.ranks > 1).then(|| cores_for_each(local.ranks))))?;
        let (gpu, fallback) = match backend {
            Backend::Cpu => (None, None),
            Backend::Gpu => (Some(Adapter::choose(&choice, precision, true)?.open()?), None),
            Backend::Auto => {
                match Adapter::choose(&choice, precision, false).and_then(|adapter| adapter.open()) {
                    Ok(gpu) => (Some(gpu), None),
                    // Someone who names an adapter should hear that the name is wrong.
                    Err(error) if choice.is_wrong() => return Err(error),
                    Err(error) => (None, Some(error.to_string())),
                }
            }
        };
        Ok(Self { cpu, gpu, precision, slabs, ranks, fallback })
    }

    pub fn has_hardware_gpu(&self) -> bool {
        self.gpu.as_ref().is_some_and(|gpu| !gpu.facts().is_software())
    }

    pub fn backend_name(&self) -> &'static str {
        if self.gpu.is_some() { "gpu" } else { "cpu" }
    }

    /// The GPU's name, or the processor's.
    pub fn adapter_name(&self) -> String {
        self.gpu.as_ref().map_or_else(processor_name, |gpu| gpu.facts().name.clone())
    }
}

/// Bytes that something needs, as reals so that absurd grids do not overflow.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Memory {
    pub host: f64,
    pub gpu: f64,
}

impl Memory {
    pub fn on_host(bytes: f64) -> Self {
        Self { host: bytes, gpu: 0.0 }
    }

    /// `bytes` wherever the kernels of `device` run.
    pub fn on(device: &Device, bytes: f64) -> Self {
        if device.gpu.is_some() { Self { host: 0.0, gpu: bytes } } else { Self::on_host(bytes) }
    }
}

impl Add for Memory {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { host: self.host + other.host, gpu: self.gpu + other.gpu }
    }
}

pub fn processor_name() -> String {
    let mut system = sysinfo::System::new();
    system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
    system.cpus().first().map_or("CPU", |cpu| cpu.brand().trim()).to_string()
}

/// The threads for each of `ranks` on this machine. A launcher may have bound the process to fewer cores than that.
fn cores_for_each(ranks: usize) -> usize {
    let mut system = sysinfo::System::new();
    system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
    std::thread::available_parallelism().map_or(1, usize::from).min(system.cpus().len() / ranks).max(1)
}

//! Finding adapters.

use wgpu::DeviceType;

use super::{Choice, Gpu};
use crate::error::Result;
use crate::grid::Precision;

/// What sizes and tunes the kernels.
#[derive(Debug, Clone)]
pub struct Facts {
    pub name: String,
    pub kind: DeviceType,
    pub api: wgpu::Backend,
    pub has_f64: bool,
    /// Bytes that one storage binding holds.
    pub binding: usize,
    pub workgroup_memory: usize,
    pub workgroup_threads: usize,
    /// Bytes of memory of its own, where the driver tells.
    pub memory: Option<f64>,
}

impl Facts {
    /// What every discrete GPU offers.
    pub fn typical() -> Self {
        Self {
            name: "a typical GPU".into(),
            kind: DeviceType::DiscreteGpu,
            api: wgpu::Backend::Vulkan,
            has_f64: true,
            binding: (1 << 31) - 4,
            workgroup_memory: 32 << 10,
            workgroup_threads: 1024,
            memory: None,
        }
    }

    pub fn is_software(&self) -> bool {
        self.kind == DeviceType::Cpu
    }

    pub fn shares_host_memory(&self) -> bool {
        matches!(self.kind, DeviceType::Cpu | DeviceType::IntegratedGpu)
    }
}

/// A GPU that has not been opened.
pub struct Adapter {
    pub(super) raw: wgpu::Adapter,
    pub(super) limits: wgpu::Limits,
    pub facts: Facts,
}

impl Adapter {
    /// Every adapter, the most capable first.
    pub fn all() -> Vec<Self> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        // Fail an allocation cleanly, before the driver starts to page or loses the device.
        descriptor.memory_budget_thresholds.for_resource_creation = Some(98);
        let backends = descriptor.backends;
        let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        let mut adapters: Vec<Self> = found.into_iter().map(|raw| Self::new(raw.limits(), raw)).collect();
        let kinds =
            [DeviceType::DiscreteGpu, DeviceType::IntegratedGpu, DeviceType::VirtualGpu, DeviceType::Other];
        adapters.sort_by_key(|Self { facts, .. }| {
            let rank = kinds.iter().position(|kind| *kind == facts.kind).unwrap_or(kinds.len());
            (rank, facts.api != wgpu::Backend::Vulkan, std::cmp::Reverse(facts.memory.unwrap_or(0.0) as u64))
        });
        adapters
    }

    fn new(limits: wgpu::Limits, raw: wgpu::Adapter) -> Self {
        let info = raw.get_info();
        let facts = Facts {
            name: info.name,
            kind: info.device_type,
            api: info.backend,
            has_f64: raw.features().contains(wgpu::Features::SHADER_F64),
            binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) as usize,
            workgroup_memory: limits.max_compute_workgroup_storage_size as usize,
            workgroup_threads: limits
                .max_compute_invocations_per_workgroup
                .min(limits.max_compute_workgroup_size_x) as usize,
            memory: own_memory(&raw),
        };
        Self { raw, limits, facts }
    }

    /// The same adapter held to WebGPU's default limits, and to bindings of `binding` bytes.
    #[cfg(test)]
    pub fn restricted(self, binding: u64) -> Self {
        Self::new(wgpu::Limits { max_storage_buffer_binding_size: binding, ..Default::default() }, self.raw)
    }

    /// The adapter of `choice` among those that have `precision`.
    pub fn choose(choice: &Choice, precision: Precision, accept_software: bool) -> Result<Self> {
        let mut adapters = Self::all();
        let facts: Vec<&Facts> = adapters.iter().map(|adapter| &adapter.facts).collect();
        let index = choice.among(&facts, precision, accept_software)?;
        Ok(adapters.swap_remove(index))
    }

    pub fn open(self) -> Result<Gpu> {
        Gpu::open(self)
    }
}

/// The largest device-local heap. wgpu does not report it, but Vulkan does.
#[cfg(any(windows, target_os = "linux"))]
fn own_memory(adapter: &wgpu::Adapter) -> Option<f64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the handles are only read, while `adapter` keeps them alive.
    let properties = unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        vulkan
            .shared_instance()
            .raw_instance()
            .get_physical_device_memory_properties(vulkan.raw_physical_device())
    };
    let local =
        properties.memory_heaps_as_slice().iter().filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0);
    local.map(|heap| heap.size).max().map(|bytes| bytes as f64)
}

#[cfg(not(any(windows, target_os = "linux")))]
fn own_memory(_: &wgpu::Adapter) -> Option<f64> {
    None
}

//! Finding adapters, and choosing one.

use wgpu::DeviceType;

use super::Gpu;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::text;

const NAME_VARIABLE: &str = "WGPU_ADAPTER_NAME";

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

    /// The best adapter that has `precision`, or the one that `WGPU_ADAPTER_NAME` names.
    pub fn choose(precision: Precision, accept_software: bool) -> Result<Self> {
        let mut adapters = Self::all();
        if adapters.is_empty() {
            return Err(Error::input(
                "no GPU adapter was found. A GPU needs its Vulkan, Metal or DirectX 12 driver; to test without \
                 one, install Mesa's software driver (Debian: mesa-vulkan-drivers and libvulkan1)",
            ));
        }
        let names = text::join(adapters.iter().map(|adapter| format!("\"{}\"", adapter.facts.name)), ", ");
        let mut keep = |wanted: &dyn Fn(&Self) -> bool, otherwise: String| {
            adapters.retain(wanted);
            if adapters.is_empty() { Err(Error::input(otherwise)) } else { Ok(()) }
        };
        let name = wanted_name();
        keep(
            &Self::is_wanted,
            format!("{NAME_VARIABLE}={name:?} matches no adapter. Use part of one of: {names}"),
        )?;
        keep(
            &|adapter| accept_software || !adapter.facts.is_software(),
            format!(
                "no hardware GPU was found, and the CPU kernels are faster than the software adapter {names}"
            ),
        )?;
        keep(
            &|adapter| precision == Precision::F32 || adapter.facts.has_f64,
            format!("f64 is not offered by {names}. It runs with --backend cpu"),
        )?;
        Ok(adapters.swap_remove(0))
    }

    /// Whether there are adapters, and `WGPU_ADAPTER_NAME` matches none of them.
    pub fn is_misnamed() -> bool {
        !wanted_name().is_empty() && {
            let adapters = Self::all();
            !adapters.is_empty() && !adapters.iter().any(Self::is_wanted)
        }
    }

    fn is_wanted(&self) -> bool {
        self.facts.name.to_lowercase().contains(&wanted_name().to_lowercase())
    }

    pub fn open(self) -> Result<Gpu> {
        Gpu::open(self)
    }
}

fn wanted_name() -> String {
    std::env::var(NAME_VARIABLE).unwrap_or_default()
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

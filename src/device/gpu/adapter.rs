//! Finding adapters, and keeping each one's device open for the whole process.

use std::sync::{Arc, Mutex};

use wgpu::DeviceType;

use super::choice::Choice;
use super::facts::Facts;
use super::handle::Gpu;
use super::memory;
use super::open_device::OpenDevice;
use crate::device::locking::lock;
use crate::error::Result;
use crate::grid::Precision;

/// The adapters of this machine, once they have been looked for.
static ADAPTERS: Mutex<Vec<Adapter>> = Mutex::new(Vec::new());

/// A GPU of this machine. Clones share its device.
#[derive(Clone)]
pub struct Adapter {
    raw: wgpu::Adapter,
    limits: wgpu::Limits,
    pub facts: Facts,
    /// The device that was opened last.
    device: Arc<Mutex<Option<Arc<OpenDevice>>>>,
}

impl Adapter {
    /// Every adapter, the most capable first.
    pub fn all() -> Vec<Self> {
        let mut adapters = lock(&ADAPTERS);
        if adapters.is_empty() {
            *adapters = Self::enumerate();
        }
        adapters.clone()
    }

    /// Lets go of the adapters and their idle devices. Statics are not dropped at exit, and a driver may finish
    /// writing its shader cache only when it is closed.
    pub fn close_all() {
        lock(&ADAPTERS).clear();
    }

    fn enumerate() -> Vec<Self> {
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
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            name: info.name,
            maker: info.vendor,
            bus_address: info.device_pci_bus_id,
            kind: info.device_type,
            api: info.backend,
            has_f64: raw.features().contains(wgpu::Features::SHADER_F64),
            binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) as usize,
            workgroup_memory: limits.max_compute_workgroup_storage_size as usize,
            workgroup_threads: limits
                .max_compute_invocations_per_workgroup
                .min(limits.max_compute_workgroup_size_x) as usize,
            memory: memory::budget(&raw),
            // Shader model 6, which needs DXC, brings 64-bit integers or waves to any card that runs these kernels.
            compiles_with_fxc: info.backend == wgpu::Backend::Dx12
                && !raw.features().intersects(wgpu::Features::SUBGROUP | wgpu::Features::SHADER_INT64),
        };
        Self { raw, limits, facts, device: Arc::default() }
    }

    /// The adapter of `choice` among those that have `precision`.
    pub fn choose(choice: &Choice, precision: Precision, accept_software: bool) -> Result<Self> {
        let mut adapters = Self::all();
        let facts: Vec<&Facts> = adapters.iter().map(|adapter| &adapter.facts).collect();
        let index = choice.among(&facts, precision, accept_software)?;
        Ok(adapters.swap_remove(index))
    }

    /// A new handle on the adapter's device. The device is opened if there is none yet, or if it has failed.
    pub fn open(&self) -> Result<Gpu> {
        let mut kept = lock(&self.device);
        let device = match kept.take().filter(|device| device.is_sound()) {
            Some(device) => device,
            None => Arc::new(OpenDevice::new(&self.raw, &self.limits, &self.facts.name)?),
        };
        *kept = Some(Arc::clone(&device));
        Gpu::new(device, self.facts.clone())
    }
}

#[cfg(test)]
impl Adapter {
    /// The best adapter that has `precision`, with a device and kernels that no other test shares.
    pub fn private(precision: Precision) -> Self {
        let adapter = Self::choose(&Choice::default(), precision, true).unwrap();
        Self { device: Arc::default(), ..adapter }
    }

    /// The same adapter held to WebGPU's default limits, and to bindings of `binding` bytes. Its device is private.
    pub fn restricted(self, binding: u64) -> Self {
        Self::new(wgpu::Limits { max_storage_buffer_binding_size: binding, ..Default::default() }, self.raw)
    }

    /// A GPU like `facts` that only records: it compiles and runs nothing, its buffers take no memory, and reads
    /// leave their destination as it is. [`Gpu::record`] then counts the work of grids of any size.
    pub fn dry_run(facts: Facts) -> Gpu {
        let gpu = Self { facts, ..Self::private(Precision::F32) }.open().unwrap();
        gpu.log().is_dry = true;
        gpu
    }
}

impl Choice {
    /// Whether there are adapters, and it names none of them.
    pub fn is_wrong(&self) -> bool {
        self.is_given() && {
            let adapters = Adapter::all();
            !adapters.is_empty()
                && !adapters.iter().enumerate().any(|(index, adapter)| self.admits(index, &adapter.facts))
        }
    }
}

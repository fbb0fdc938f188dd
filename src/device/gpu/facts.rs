//! What the solver needs to know of an adapter.

use wgpu::DeviceType;

/// The properties and limits of an adapter, which size and tune the kernels.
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

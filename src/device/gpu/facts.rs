//! What the solver needs to know of an adapter.

use wgpu::DeviceType;

/// The properties and limits of an adapter, which size and tune the kernels.
#[derive(Debug, Clone)]
pub struct Facts {
    pub name: String,
    /// The driver's name and version.
    pub driver: String,
    /// The PCI number of its maker, and its place on the bus if the driver tells.
    pub maker: u32,
    pub bus_address: String,
    pub kind: DeviceType,
    pub api: wgpu::Backend,
    pub has_f64: bool,
    /// Bytes that one storage binding holds.
    pub binding: usize,
    pub workgroup_memory: usize,
    pub workgroup_threads: usize,
    /// Bytes of its memory that a program may use, where the driver tells.
    pub memory: Option<f64>,
    /// Whether DirectX 12 has found no DXC, and falls back on its old and slow compiler.
    pub compiles_with_fxc: bool,
}

impl Facts {
    /// What every discrete GPU offers.
    pub fn typical() -> Self {
        Self {
            name: "a typical GPU".into(),
            driver: String::new(),
            maker: 0,
            bus_address: String::new(),
            kind: DeviceType::DiscreteGpu,
            api: wgpu::Backend::Vulkan,
            has_f64: true,
            binding: (1 << 31) - 4,
            workgroup_memory: 32 << 10,
            workgroup_threads: 1024,
            memory: None,
            compiles_with_fxc: false,
        }
    }

    pub fn is_software(&self) -> bool {
        self.kind == DeviceType::Cpu
    }

    /// The bytes that it can hold, however much main memory is free. Under Vulkan, the heap of an integrated GPU may be
    /// only a small reserve, beyond which it uses main memory.
    pub fn own_limit(&self) -> Option<f64> {
        self.memory.filter(|_| !(self.shares_host_memory() && self.api == wgpu::Backend::Vulkan))
    }

    pub fn shares_host_memory(&self) -> bool {
        matches!(self.kind, DeviceType::Cpu | DeviceType::IntegratedGpu)
    }
}

//! The memory that a GPU lets a program use. wgpu does not report it, so each interface is asked.

/// In bytes, where the driver tells.
pub(super) fn budget(adapter: &wgpu::Adapter) -> Option<f64> {
    let bytes = match adapter.get_info().backend {
        #[cfg(any(windows, target_os = "linux"))]
        wgpu::Backend::Vulkan => of_vulkan(adapter),
        #[cfg(windows)]
        wgpu::Backend::Dx12 => of_directx(adapter),
        #[cfg(target_vendor = "apple")]
        wgpu::Backend::Metal => of_metal(adapter),
        _ => None,
    };
    bytes.filter(|&bytes| bytes > 0).map(|bytes| bytes as f64)
}

/// What other programs leave of the largest device-local heap, or else its size.
#[cfg(any(windows, target_os = "linux"))]
fn of_vulkan(adapter: &wgpu::Adapter) -> Option<u64> {
    use ash::vk;
    let mut budgets = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    // SAFETY: the handles are only read, while `adapter` keeps them alive. The second query is made only where both the
    // instance and the device have it.
    let properties = unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        let (instance, device) = (vulkan.shared_instance(), vulkan.raw_physical_device());
        let capabilities = vulkan.physical_device_capabilities();
        if instance.instance_api_version().min(capabilities.properties().api_version) >= vk::API_VERSION_1_1
            && capabilities.supports_extension(ash::ext::memory_budget::NAME)
        {
            let mut query = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budgets);
            instance.raw_instance().get_physical_device_memory_properties2(device, &mut query);
        }
        instance.raw_instance().get_physical_device_memory_properties(device)
    };
    let heaps = properties.memory_heaps_as_slice().iter().zip(budgets.heap_budget);
    let local = heaps.filter(|(heap, _)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    local.map(|(heap, budget)| if budget > 0 { budget } else { heap.size }).max()
}

/// The budget that Windows gives the process.
#[cfg(windows)]
fn of_directx(adapter: &wgpu::Adapter) -> Option<u64> {
    // The default segment group is the local one.
    let (group, mut answer) = (Default::default(), Default::default());
    // SAFETY: the handle is only read, while `adapter` keeps it alive, and `answer` outlives the call.
    unsafe { adapter.as_hal::<wgpu::hal::api::Dx12>()?.as_raw().QueryVideoMemoryInfo(0, group, &mut answer) }
        .ok()?;
    Some(answer.Budget)
}

/// The working set beyond which Metal starts to page.
#[cfg(target_vendor = "apple")]
fn of_metal(adapter: &wgpu::Adapter) -> Option<u64> {
    use objc2_metal::MTLDevice;
    // SAFETY: the handle is only read, while `adapter` keeps it alive.
    let metal = unsafe { adapter.as_hal::<wgpu::hal::api::Metal>() }?;
    Some(metal.raw_device().recommendedMaxWorkingSetSize())
}

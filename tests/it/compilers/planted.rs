//! Small wgpu programs that can be given a fault for the validation layer to find.

use wgpu::hal::api::Vulkan;
use wgpu::hal::vulkan;

const BUFFER: wgpu::BufferDescriptor = wgpu::BufferDescriptor {
    label: None,
    size: 256,
    usage: wgpu::BufferUsages::STORAGE,
    mapped_at_creation: false,
};

fn open() -> (wgpu::Device, wgpu::Queue) {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
    pollster::block_on(adapter.request_device(&descriptor)).unwrap()
}

/// Dispatches a kernel of `body` on each of `buffers` in turn, and waits.
fn run((device, queue): &(wgpu::Device, wgpu::Queue), body: &str, buffers: &[&wgpu::Buffer]) {
    let source = format!(
        "@group(0) @binding(0) var<storage, read_write> words: array<u32>;
        var<workgroup> passed: array<u32, 64>;
        @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {{ {body} }}"
    );
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: None,
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[],
            zero_initialize_workgroup_memory: false,
        },
        cache: None,
    });
    let layout = &pipeline.get_bind_group_layout(0);
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    for buffer in buffers {
        let entries = &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }];
        pass.set_bind_group(
            0,
            &device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries }),
            &[],
        );
        pass.dispatch_workgroups(1, 1, 1);
    }
    drop(pass);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
}

/// Two dispatches write one buffer. With the fault wgpu takes it for two buffers, and puts no barrier between them.
pub fn two_dispatches(is_faulty: bool) {
    let gpu = open();
    let buffer = gpu.0.create_buffer(&BUFFER);
    // SAFETY: the alias has the buffer's device and descriptor. It does not free the buffer, which outlives it.
    let alias = unsafe {
        let handle = buffer.as_hal::<Vulkan>().unwrap().raw_handle();
        gpu.0.create_buffer_from_hal::<Vulkan>(
            vulkan::Buffer::from_raw_externally_owned(handle, Box::new(|| ())),
            &BUFFER,
        )
    };
    run(&gpu, "words[thread] += 1u;", &[&buffer, if is_faulty { &alias } else { &buffer }]);
}

/// Each thread reads what another wrote. With the fault there is no barrier between the two.
pub fn exchange_in_a_workgroup(is_faulty: bool) {
    let gpu = open();
    let barrier = if is_faulty { "" } else { "workgroupBarrier();" };
    let body = format!("passed[thread] = thread; {barrier} words[thread] = passed[63u - thread];");
    run(&gpu, &body, &[&gpu.0.create_buffer(&BUFFER)]);
}

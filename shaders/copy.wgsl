// A plain copy, which measures the bandwidth that the other kernels are held against.

@group(0) @binding(0) var<uniform> count: u32;
@group(0) @binding(1) var<storage, read> originals: array<vec4<u32>>;
@group(0) @binding(2) var<storage, read_write> copies: array<vec4<u32>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index < count {
        copies[index] = originals[index];
    }
}

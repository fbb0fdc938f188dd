// What every kernel starts with.

// The host cuts a dispatch into parts that each fit a submission. This is the part that is running.
struct DispatchPart {
    first_group: u32,
    groups: u32,
}

@group(0) @binding(30) var<uniform> dispatch_part: DispatchPart;

// No barrier may lie behind a branch on this, even on its group: Tint counts the whole struct as non-uniform.
struct Thread {
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(local_invocation_index) local: u32,
}

fn group_index(thread: Thread) -> u32 {
    return dispatch_part.first_group + thread.group.x;
}

fn thread_index(thread: Thread) -> u32 {
    return group_index(thread) * WORKGROUP + thread.local;
}

// The bits of |value| as an f32. They sort as the numbers do, with infinity and NaN on top, so an
// integer maximum of them is exact and sees a blow-up without a floating-point test.
fn magnitude_bits(value: real) -> u32 {
    return bitcast<u32>(f32(value)) & 0x7fffffffu;
}

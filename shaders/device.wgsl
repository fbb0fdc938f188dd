// What every kernel starts with.

// Workgroups are dispatched as a block, since one dimension holds only 65535. The block may have a few
// more than were asked for.
struct Thread {
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) local: u32,
}

fn group_index(thread: Thread) -> u32 {
    return thread.group.x + thread.groups.x * (thread.group.y + thread.groups.y * thread.group.z);
}

fn thread_index(thread: Thread) -> u32 {
    return group_index(thread) * WORKGROUP + thread.local;
}

// The bits of |value| as an f32. They sort as the numbers do, with infinity and NaN on top, so an
// integer maximum of them is exact and sees a blow-up without a floating-point test.
fn magnitude_bits(value: real) -> u32 {
    return bitcast<u32>(f32(value)) & 0x7fffffffu;
}

// Counting particles by a key. Sorted particles mostly share their keys, so a workgroup counts its own first, and adds
// each count to the device's memory once. The including kernel declares `counts`.

// A key has the slot that its hash names, unless a lower key has that hash too.
var<workgroup> slot_keys: array<atomic<u32>, WORKGROUP>;
var<workgroup> slot_counts: array<atomic<u32>, WORKGROUP>;
var<workgroup> slot_starts: array<u32, WORKGROUP>;

// Adds 1 to `counts[key]`, unless the key is NONE, and returns the count before. Every thread must call it.
fn count_key(thread: Thread, key: u32) -> u32 {
    let slot = ((key * 2654435761u) >> 16u) % WORKGROUP;
    atomicStore(&slot_keys[thread.local], NONE);
    atomicStore(&slot_counts[thread.local], 0u);
    workgroupBarrier();
    atomicMin(&slot_keys[slot], key);
    workgroupBarrier();
    let has_slot = key != NONE && atomicLoad(&slot_keys[slot]) == key;
    var before = 0u;
    if has_slot {
        before = atomicAdd(&slot_counts[slot], 1u);
    } else if key != NONE {
        before = atomicAdd(&counts[key], 1u);
    }
    workgroupBarrier();
    let own_key = atomicLoad(&slot_keys[thread.local]);
    if own_key != NONE {
        slot_starts[thread.local] = atomicAdd(&counts[own_key], atomicLoad(&slot_counts[thread.local]));
    }
    workgroupBarrier();
    if has_slot {
        before += slot_starts[slot];
    }
    return before;
}

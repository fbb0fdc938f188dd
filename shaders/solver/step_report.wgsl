// The few words that go back to the host after each step. Twin of src/solver/step_report.rs.

struct StepReport {
    // As `magnitude_bits`: the fastest speed along each axis, the largest stored value, and three of a scheme's own.
    maxima: array<atomic<u32>, 7>,
    clamps: atomic<u32>,
    // The workgroups of the parts of dispatches that ran to their last.
    groups: atomic<u32>,
}

const LARGEST_VALUE = 3u;
const SCHEME_MAXIMA = 4u;

@group(0) @binding(1) var<storage, read_write> report: StepReport;

// A thread gathers its own maxima, and then its workgroup does, so that few atomics meet in the device's memory.
var<private> own_maxima: array<u32, 7>;
var<private> own_clamps: u32;
// The maxima, and then the clamps.
var<workgroup> group_report: array<atomic<u32>, 8>;

fn raise(slot: u32, bits: u32) {
    own_maxima[slot] = max(own_maxima[slot], bits);
}

fn confirm_dispatch(thread: Thread) {
    if thread.local == 0u && thread.group.x + 1u == dispatch_part.groups {
        atomicAdd(&report.groups, dispatch_part.groups);
    }
}

// Every thread of a workgroup of 8 or more calls this last.
fn send_report(thread: Thread) {
    if thread.local < 8u {
        atomicStore(&group_report[thread.local], 0u);
    }
    workgroupBarrier();
    for (var slot = 0u; slot < 7u; slot++) {
        if own_maxima[slot] != 0u {
            atomicMax(&group_report[slot], own_maxima[slot]);
        }
    }
    if own_clamps != 0u {
        atomicAdd(&group_report[7], own_clamps);
    }
    workgroupBarrier();
    if thread.local < 8u {
        let word = atomicLoad(&group_report[thread.local]);
        if word != 0u && thread.local < 7u {
            atomicMax(&report.maxima[thread.local], word);
        } else if word != 0u {
            atomicAdd(&report.clamps, word);
        }
    }
    confirm_dispatch(thread);
}

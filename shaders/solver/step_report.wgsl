// The few words that go back to the host after each step. Twin of src/solver/step_report.rs.

struct StepReport {
    // As `magnitude_bits`: the fastest speed along each axis, the largest stored value, and three of a scheme's own.
    maxima: array<atomic<u32>, 7>,
    clamps: atomic<u32>,
    // Dispatches that ran to their last workgroup.
    reports: atomic<u32>,
}

const LARGEST_VALUE = 3u;
const SCHEME_MAXIMA = 4u;

@group(0) @binding(1) var<storage, read_write> report: StepReport;

// Nearly all threads only read: the maximum soon stops changing.
fn raise(slot: u32, bits: u32) {
    if bits > atomicLoad(&report.maxima[slot]) {
        atomicMax(&report.maxima[slot], bits);
    }
}

fn confirm_dispatch(thread: Thread, groups: u32) {
    if thread.local == 0u && group_index(thread) + 1u == groups {
        atomicAdd(&report.reports, 1u);
    }
}

// Each cell's velocity, and the products of its components. Twin of src/carrier/filtered.rs.

@group(0) @binding(0) var<uniform> cells: u32;
@group(0) @binding(1) var<storage, read> frame: array<array<real, DIMS>>;
@group(0) @binding(2) var<storage, read_write> results: array<array<real, FIELDS>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cells {
        return;
    }
    for (var i = 0u; i < DIMS; i++) {
        results[cell][i] = frame[cell][i];
    }
    for (var k = 0u; k < FIELDS - DIMS; k++) {
        results[cell][DIMS + k] = frame[cell][ROWS[k]] * frame[cell][COLUMNS[k]];
    }
}

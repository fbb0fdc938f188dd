// From the means to the filtered velocity, and the stress that the filter removed. Twin of src/carrier/filtered.rs.

@group(0) @binding(0) var<uniform> cells: u32;
@group(0) @binding(1) var<storage, read> means: array<array<real, FIELDS>>;
@group(0) @binding(2) var<storage, read_write> velocity: array<array<real, DIMS>>;
@group(0) @binding(3) var<storage, read_write> diagonal: array<array<real, DIMS>>;
@group(0) @binding(4) var<storage, read_write> shear: array<real>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cells {
        return;
    }
    for (var k = 0u; k < FIELDS - DIMS; k++) {
        let stress = means[cell][DIMS + k] - means[cell][ROWS[k]] * means[cell][COLUMNS[k]];
        if k < DIMS {
            velocity[cell][k] = means[cell][k];
            diagonal[cell][k] = max(stress, 0.0);
        } else {
            shear[cell * DIMS + k - DIMS] = stress;
        }
    }
}

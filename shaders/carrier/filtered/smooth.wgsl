// The mean over `width` cells along one axis. Twin of src/carrier/filtered.rs.

struct Params {
    width: real,
    values: u32,
    // From one cell to the next along the axis, which has `cells`.
    stride: u32,
    cells: u32,
    wraps: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> inputs: array<real>;
@group(0) @binding(2) var<storage, read_write> results: array<real>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= params.values {
        return;
    }
    let cell = index / params.stride % params.cells;
    let reach = i32(-floor(0.5 - 0.5 * params.width));
    var sum: real = 0.0;
    for (var offset = -reach; offset <= reach; offset++) {
        let weight = min(0.5 * params.width + 0.5 - real(abs(offset)), 1.0) / params.width;
        // No box is wider than the domain.
        let wrapped = u32(i32(cell + params.cells) + offset) % params.cells;
        let other = select(u32(clamp(i32(cell) + offset, 0, i32(params.cells) - 1)), wrapped, params.wraps != 0u);
        sum += weight * inputs[index - cell * params.stride + other * params.stride];
    }
    results[index] = sum;
}

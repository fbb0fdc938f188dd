// Partial sums for the statistics. A run of threads takes a part of one plane, and the host adds the parts in f64.
// Twin of `sum_moments` in src/solver/moments/observe.rs.

struct Params {
    // Only cells count that have a faster wave than this along some axis.
    faster_than: vec3<real>,
    first_stored_plane: u32,
    threads: u32,
    first_result: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> states: array<real>;
@group(0) @binding(2) var<storage, read_write> results: array<Sums>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    let layer = divide(index, sizes.plane_threads);
    let plane = params.first_stored_plane + layer * SLOT_NODES[2];
    let threads = sizes.plane_threads.value;
    let end = select(0u, sizes.plane_cells, index < params.threads);
    var sums = empty_sums();
    for (var cell = index - layer * threads; cell < end; cell += threads) {
        let row = divide(cell, sizes.row_cells);
        let w = load_mean(cell - row * sizes.row_cells.value, row, plane);
        if !all(speeds(w) <= params.faster_than) {
            sums = merge(sums, sums_of_state(w));
        }
    }
    sums = sum_over_threads(sums, thread.local, sizes.part_threads);
    if index < params.threads && index % sizes.part_threads == 0u {
        results[(params.first_result + index) / sizes.part_threads] = sums;
    }
}

// Partial sums for the statistics. Each thread takes a few cells of one plane, and the host adds the
// parts in f64. Twin of src/solver/moment_sums.rs.

struct Params {
    // Only cells count that have a faster wave than this along some axis.
    faster_than: vec3<real>,
    first_stored_plane: u32,
    threads: u32,
    first_result: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> states: array<real>;
@group(0) @binding(2) var<storage, read_write> results: array<array<real, 9>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= params.threads {
        return;
    }
    var mass: real = 0.0;
    var momentum = array<real, 3>();
    var n_squared: real = 0.0;
    var energy: real = 0.0;
    var internal: real = 0.0;
    var n_min = HUGE;
    var n_max = -HUGE;
    let layer = divide(index, sizes.plane_threads);
    let plane = params.first_stored_plane + layer * SLOT_NODES[2];
    let threads = sizes.plane_threads.value;
    for (var cell = index - layer * threads; cell < sizes.plane_cells; cell += threads) {
        let row = divide(cell, sizes.row_cells);
        let w = load_mean(cell - row * sizes.row_cells.value, row, plane);
        if all(speeds(w) <= params.faster_than) {
            continue;
        }
        let n = w[DENSITY];
        let p = mean_flow(w);
        mass += n;
        for (var i = 0u; i < DIMS; i++) {
            momentum[i] += w[velocity(i)];
        }
        n_squared += n * n;
        energy += 0.5 * second_trace(w);
        internal += select(0.5 * max(second_trace(w) - p[DENSITY] * speed_squared(p), 0.0), 0.0, n < VACUUM);
        n_min = min(n_min, n);
        n_max = max(n_max, n);
    }
    results[params.first_result + index] =
        array<real, 9>(mass, momentum[0], momentum[1], momentum[2], n_squared, energy, internal, n_min, n_max);
}

// The weighted sum of the states in each window of each plane, for the filter and for slices.
// Twin of `sum_windows` in src/solver/moments/observe.rs.

struct Params {
    first_stored_plane: u32,
    threads: u32,
    first_result: u32,
    windows: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> states: array<real>;
@group(0) @binding(2) var<storage, read_write> results: array<State>;
@group(0) @binding(3) var<storage, read> windows: array<array<Span, 2>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= params.threads {
        return;
    }
    let along = windows[index % params.windows][0];
    let across = windows[index % params.windows][1];
    let plane = params.first_stored_plane + index / params.windows * SLOT_NODES[2];
    var sum: State;
    for (var j = 0u; j < across.count; j++) {
        for (var i = 0u; i < along.count; i++) {
            let w = load_mean(along.first + i, across.first + j, plane);
            for (var c = 0u; c < COMPONENTS; c++) {
                sum[c] += weight(across, j) * weight(along, i) * w[c];
            }
        }
    }
    results[params.first_result + index] = sum;
}
